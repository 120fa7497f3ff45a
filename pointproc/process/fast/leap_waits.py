"""Many successive waits of one system at once: the very ones that a loop over the same draws would give.

The waits are guessed, and so the spells' states. Short runs of spells are then simulated side by side from those
states, which makes a better guess, since an error in a state matters less and less to later ones. Only the waits up to
the first whose hazard is not its draw are kept.
"""

from math import isqrt
from typing import NamedTuple

import numpy as np

from pointproc._base.arrays import BATCH, Array, batches
from pointproc.models.state import State, stress_of
from pointproc.process.bound import BoundModel
from pointproc.process.fast.affine_memory import affine_memories
from pointproc.process.hazards.numerical import FEW_INTEGRALS
from pointproc.process.simulation.running import RunningSpells, picker
from pointproc.process.spells.states import altered, map_state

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


def successive_waits(spells: RunningSpells, draws: Array, usual_wait: float, deadline: float) -> Succession:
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
    bound, theta, state, _ = spells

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
    bound, theta, first, _ = spells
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


def picked(states: State, columns: slice | Array) -> State:
    """What all the spells share stays as it is."""
    return map_state(lambda array: array[columns] if array.size > 1 else array, states)


def _misses(spells: RunningSpells, states: State, waits: Array, draws: Array, size: int = BATCH) -> Array:
    """How far each hazard is from its draw, as a multiple of what is allowed."""
    misses = np.empty(len(waits))
    for part in batches(len(waits), size):
        state, wait = picked(states, part), waits[part]
        hazard = spells.bound.call("cumulative_hazard", spells.theta, state, wait, wait.shape)
        misses[part] = np.abs(hazard - draws[part]) / (_MISS + _MISS_PER_FAILURE * state.count)
    return misses


def _rerun(spells: RunningSpells, states: State, waits: Array, draws: Array, usual_wait: float) -> Array:
    """Runs from every so many of the states. A run is left off once it has joined its earlier course."""
    length = 1 if states.memory is None else max(isqrt(len(waits)) // 2, _SHORTEST_RUN)
    waits, columns = waits.copy(), np.arange(0, len(waits), length)
    runs = spells._replace(state=picked(states, columns))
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
