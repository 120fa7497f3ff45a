"""When a simulation of a few long series leaps over many steps at once, and how far."""

from typing import NamedTuple

import numpy as np

from pointproc._base.arrays import Array
from pointproc._base.errors import ModelError
from pointproc.models.state import State
from pointproc.process.fast.leap_waits import Succession, picked, successive_waits
from pointproc.process.simulation.running import RunningSpells
from pointproc.process.simulation.simulator import Simulator, Stop
from pointproc.process.spells.states import map_state

_FIRST_TRY, _MOST_SYSTEMS = 32, 32
_SHORTEST, _LONGEST = 256, 2**17  # steps; a leap is worth while from the first times the number of systems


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
        states = (picked(each.states, slice(step, step + 1)) for each in self.successions)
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
                successions.append(successive_waits(one, draws[:, column], usual[column], self._stop.deadline[row]))
                if not successions[-1].steps:
                    return []
        except ModelError:
            return []  # a guess may be at fault; if the model is, the loop will say how
        return successions

    def _learn(self, step: int, steps: int, length: int) -> None:
        self._length = min(3 * length, _LONGEST) if steps == length else min(2 * steps, length // 2)
        is_poor = steps < _SHORTEST // 2
        self._next_try, self._pause = step + steps + is_poor * self._pause, 2 * self._pause if is_poor else _SHORTEST
