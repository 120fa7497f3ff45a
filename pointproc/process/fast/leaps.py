"""Leaps over many steps of a few long series: the very waits that the simulator's loop would give for the same draws.

The waits are guessed, and so the spells' states. Short runs of spells are then simulated side by side from those
states, which makes a better guess, since an error in a state matters less and less to later ones. Only the waits up to
the first whose hazard is not its draw are kept.
"""

from math import isqrt
from typing import NamedTuple

import numpy as np

from pointproc._base.arrays import BATCH, Array, batches
from pointproc._base.errors import ModelError
from pointproc.models.state import State, stress_of
from pointproc.process.bound import BoundModel
from pointproc.process.fast.affine_memory import affine_memories
from pointproc.process.hazards.numerical import FEW_INTEGRALS
from pointproc.process.simulation.running import RunningSpells, picker
from pointproc.process.simulation.simulator import Simulator, Stop
from pointproc.process.spells.states import altered, map_state

_FIRST_TRY, _MOST_SYSTEMS = 32, 32
_SHORTEST, _LONGEST = 256, 2**17  # steps; a leap is worth while from the first times the number of systems
# After the first few, a pass must lower the mean log of the misses by so much, or by this share.
_MOST_PASSES, _FREE_PASSES, _LEAST_GAIN, _LEAST_SHARE = 30, 3, 0.3, 0.1
_SHORTEST_RUN = 48  # enough for a memory to forget most of where it began
# A hazard may miss its draw by this much, and by the rounding of a closed form that subtracts all earlier ones.
_MISS, _MISS_PER_FAILURE, _SAME_WAIT = 1e-9, 1e-14, 1e-11
_TRIAL, _FORMULAS = 8, ("cumulative_hazard", "intensity")


class Succession(NamedTuple):
    """How many waits hold, and the states at the start of their spells and of the next."""

    steps: int
    states: State


class Leap(NamedTuple):
    """For each of the systems in the ``rows``, at least ``steps`` failures in a row."""

    rows: Array
    steps: int
    successions: list[Succession]

    @property
    def times(self) -> Array:
        """A row for each system."""
        return np.array([each.states.start[1 : self.steps + 1] for each in self.successions])

    def state(self, step: int) -> State:
        """That of all the systems after so many of the steps."""
        states = (_picked(each.states, slice(step, step + 1)) for each in self.successions)
        return map_state(lambda *arrays: np.hstack(arrays), *states)


class Leaper:
    """It leaps further after a success, and after a failure leaves ever more steps to the loop."""

    def __init__(self, generator: np.random.Generator, starts: Array, stop: Stop) -> None:
        self._generator, self._stop = generator, stop
        self._next_try, self._pause, self._length = _FIRST_TRY, _SHORTEST, _LONGEST
        self._last_seen, self._starts = 0, starts.copy()

    def leap(self, simulator: Simulator, events_left: int) -> Leap | None:
        """Move the simulator on, if that pays. The draws are those that its own steps would take."""
        spells, rows, step = simulator.spells, simulator.rows, simulator.steps
        state, quota, deadline = spells.state, self._stop.quota, self._stop.deadline
        if step < self._next_try or not 0 < len(rows) <= _MOST_SYSTEMS or state._course or state.past is not None:
            return None
        usual = (state.start - self._starts[rows]) / (step - self._last_seen)
        left = np.minimum(quota[rows] - state.count, 1.1 * (deadline[rows] - state.start) / usual).min()
        if not (left >= _SHORTEST * len(rows) and usual.min() > 0):
            self._next_try = step + _FIRST_TRY
            return None
        length = int(min(left, max(self._length, _SHORTEST * len(rows)), events_left // len(rows) + 1))
        before = self._generator.bit_generator.state
        successions = self._successions(spells, rows, self._generator.standard_exponential((length, len(rows))), usual)
        steps = min((each.steps for each in successions), default=0)
        if steps < length:
            self._generator.bit_generator.state = before
            self._generator.standard_exponential((steps, len(rows)))
        self._learn(step, steps, length)
        if not steps:
            return None
        leap = Leap(rows, steps, successions)
        self._last_seen, self._starts[rows] = step + steps // 2, leap.state(steps // 2).start
        simulator.spells, simulator.steps = spells._replace(state=leap.state(steps)), step + steps
        simulator.keep(simulator.spells.state.count < quota[rows])
        return leap

    def _successions(self, spells: RunningSpells, rows: Array, draws: Array, usual: Array) -> list[Succession]:
        state = map_state(lambda array: np.broadcast_to(array, rows.shape), spells.state)
        successions = []
        try:
            for column, row in enumerate(rows):
                one = spells._replace(state=map_state(lambda array, column=column: array[[column]], state))
                successions.append(_successive_waits(one, draws[:, column], usual[column], self._stop.deadline[row]))
                if not successions[-1].steps:
                    return []
        except ModelError:
            return []  # a guess may be at fault; if the model is, the loop will say how
        return successions

    def _learn(self, step: int, steps: int, length: int) -> None:
        self._length = min(3 * length, _LONGEST) if steps == length else min(2 * steps, length // 2)
        is_poor = steps < _SHORTEST // 2
        self._next_try, self._pause = step + steps + is_poor * self._pause, 2 * self._pause if is_poor else _SHORTEST


def _successive_waits(spells: RunningSpells, draws: Array, usual_wait: float, deadline: float) -> Succession:
    """Of one system at the start of a plain spell, the failures for these Exp(1) draws, up to the deadline."""
    waits, error = _first_guess(spells, draws, usual_wait), np.inf
    for passes in range(_MOST_PASSES + 1):
        if (found := _states_along(spells, waits)) is None:
            return Succession(0, spells.state)
        states = found
        if passes or states.memory is None:
            wanted = int(np.searchsorted(states.start[1:], deadline, side="right"))
            misses = _misses(spells, states, waits[:wanted], draws)
            if (steps := _leading(misses < 1)) == wanted or passes == _MOST_PASSES:
                break
            before, error = error, np.log(misses[misses > 1]).sum() / wanted
            if passes > _FREE_PASSES and not before - error > min(_LEAST_GAIN, _LEAST_SHARE * before):
                break
        waits = _rerun(spells, states, waits, draws, usual_wait)
    if not spells.bound.has_closed_hazard:  # a few integrals at a time get the nodes that a loop would give each
        steps = _leading(_misses(spells, states, waits[:steps], draws, FEW_INTEGRALS) < 1)
    return Succession(steps, states)


def _leading(holds: Array) -> int:
    return len(holds) if holds.all() else int(holds.argmin())


def _first_guess(spells: RunningSpells, draws: Array, usual_wait: float) -> Array:
    """In a Poisson process no failure changes the hazard, so each time follows from the sum of the draws."""
    bound, theta, state = spells[:3]

    def as_if_poisson(draws: Array) -> Array:
        lags = spells.wait_for(totals := draws.cumsum())
        for _ in range(2):  # a numerical inverse is exact to a share of the whole lag, which is too little for a wait
            hazard, rate = (bound.call(name, theta, state, lags, lags.shape) for name in _FORMULAS)
            lags = lags - np.nan_to_num((hazard - totals) / rate, posinf=0.0, neginf=0.0)
        waits = np.diff(lags, prepend=0.0)
        return np.where((waits >= 0) & (waits < np.inf), waits, usual_wait)

    if state.memory is None and bound.has_closed_hazard:
        waits = as_if_poisson(draws[:_TRIAL])
        if (states := _states_along(spells, waits)) and (_misses(spells, states, waits, draws) < 1).all():
            return as_if_poisson(draws)
    return np.asarray(draws * usual_wait)


def _states_along(spells: RunningSpells, waits: Array) -> State | None:
    """At the start of each spell and after the last; ``None`` for a memory that needs a loop."""
    bound, theta, first = spells[:3]
    count = first.count + np.arange(len(waits) + 1)
    stress = np.broadcast_to(stress_of(first.load, first.components, count), count.shape)
    start, damage = np.append(first.start, waits).cumsum(), np.append(first.damage, stress[:-1] * waits).cumsum()
    states = altered(first, count=count, start=start, stress=stress, damage=damage)
    if first.memory is None:
        return states
    padded = np.append(waits, 1.0)

    def update(bound: BoundModel, memory: object) -> object:
        return bound.hook("update_memory", theta, states.with_memory(memory), padded)

    memory = affine_memories(bound, update, first.memory, np.zeros(1, dtype=int), count.shape)
    return None if memory is None else states.with_memory(memory)


def _picked(states: State, columns: slice | Array) -> State:
    """What all the spells share stays as it is."""
    return map_state(lambda array: array[columns] if array.size > 1 else array, states)


def _misses(spells: RunningSpells, states: State, waits: Array, draws: Array, size: int = BATCH) -> Array:
    """How far each hazard is from its draw, as a multiple of what is allowed."""
    misses = np.empty(len(waits))
    for part in batches(len(waits), size):
        state, wait = _picked(states, part), waits[part]
        hazard = spells.bound.call("cumulative_hazard", spells.theta, state, wait, wait.shape)
        misses[part] = np.abs(hazard - draws[part]) / (_MISS + _MISS_PER_FAILURE * state.count)
    return misses


def _rerun(spells: RunningSpells, states: State, waits: Array, draws: Array, usual_wait: float) -> Array:
    """Runs from every so many of the states. A run is left off once it has joined its earlier course."""
    length = 1 if states.memory is None else max(isqrt(len(waits)) // 2, _SHORTEST_RUN)
    waits, columns = waits.copy(), np.arange(0, len(waits), length)
    runs = spells._replace(state=_picked(states, columns))
    for step in range(1, length + 1):
        wait = runs.wait_for(draws[columns])
        wait = wait if wait.max() < np.inf else np.where(wait < np.inf, wait, usual_wait)
        going = (np.abs(wait - waits[columns]) > _SAME_WAIT * wait) & (columns + 1 < len(waits))
        waits[columns] = wait
        if step == length or not going.any():
            break
        if not going.all():
            runs, columns, wait = runs.take(picker(going)), columns[going], wait[going]
        runs, columns = runs.after(wait), columns + 1
    return waits
