"""When a simulation of a few long series leaps over many steps at once, and how far."""

from typing import NamedTuple

import numpy as np

from pointproc._base.arrays import Array
from pointproc._base.errors import ModelError
from pointproc.models.state import State, map_state
from pointproc.process.bound import simulates_itself
from pointproc.process.fast.leap_waits import Stretch, picked, simulated_stretch, states_along
from pointproc.process.simulation.running import RunningSpells

_FIRST_TRY, _MOST_SYSTEMS = 32, 32
_SHORTEST, _LONGEST = 256, 2**17  # steps; a leap is worth while from the first times the number of systems
_WORTH_OWN_WAY = 20_000


class Leap(NamedTuple):
    """For each system, a stretch in which it failed at least ``steps`` times."""

    steps: int
    stretches: list[Stretch]
    reaches_deadline: bool = False

    @property
    def times(self) -> Array:
        """A row for each system."""
        return np.array([each.states.start[1 : self.steps + 1] for each in self.stretches])

    def state(self, step: int) -> State:
        """That of all the systems after so many of the steps."""
        states = (picked(each.states, slice(step, step + 1)) for each in self.stretches)
        return map_state(lambda *arrays: np.hstack(arrays), *states)


class Leaper:
    """It leaps further after a success, and after a failure leaves ever more steps to the loop."""

    def __init__(self, generator: np.random.Generator, starts: Array, quota: Array, deadline: Array) -> None:
        self._generator, self._quota, self._deadline = generator, quota, deadline
        self._next_try, self._pause, self._length = _FIRST_TRY, _SHORTEST, _LONGEST
        self._last_seen, self._starts = 0, starts.copy()

    def leap(self, spells: RunningSpells, rows: Array, step: int, events_left: int) -> Leap | None:
        """After ``step`` steps of the systems ``rows``. Unless the model has its own way, it takes the loop's draws."""
        state = spells.state
        if step < self._next_try or len(rows) > _MOST_SYSTEMS or state._course is not None or state.past is not None:
            return None
        usual = (state.start - self._starts[rows]) / (step - self._last_seen)
        left = np.minimum(self._quota[rows] - state.count, 1.1 * (self._deadline[rows] - state.start) / usual).min()
        if not (left >= _SHORTEST * len(rows) and usual.min() > 0):
            self._next_try = step + _FIRST_TRY
            return None
        is_one_long = len(rows) == 1 and _WORTH_OWN_WAY <= left <= events_left
        if is_one_long and (leap := self._to_the_end(spells, rows[0], events_left)):
            return leap
        length = int(min(left, max(self._length, _SHORTEST * len(rows)), events_left // len(rows) + 1))
        before = self._generator.bit_generator.state
        stretches = self._stretches(spells, rows, self._generator.standard_exponential((length, len(rows))), usual)
        steps = min((each.steps for each in stretches), default=0)
        if steps < length:
            self._generator.bit_generator.state = before
            self._generator.standard_exponential((steps, len(rows)))
        self._learn(step, steps, length)
        if not steps:
            return None
        leap = Leap(steps, stretches)
        self._last_seen, self._starts[rows] = step + steps // 2, leap.state(steps // 2).start
        return leap

    def _to_the_end(self, spells: RunningSpells, row: int, events_left: int) -> Leap | None:
        """By the model's own way, which uses other draws than the loop."""
        model, theta, state, _ = spells
        if not simulates_itself(model):
            return None
        count, until = min(self._quota[row] - state.count.item(), events_left + 1), self._deadline[row] - state.start
        lags = model._lags_to_the_end(theta[:, 0], state, count, until.item(), self._generator)
        if lags is None:
            return None
        states = states_along(spells, np.diff(lags, prepend=0.0))
        assert states is not None
        return Leap(len(lags), [Stretch(len(lags), states)], reaches_deadline=len(lags) < count)

    def _stretches(self, spells: RunningSpells, rows: Array, draws: Array, usual: Array) -> list[Stretch]:
        state = map_state(lambda array: np.broadcast_to(array, rows.shape), spells.state)
        stretches = []
        try:
            for column, row in enumerate(rows):
                one = spells._replace(state=map_state(lambda array, column=column: array[[column]], state))
                stretches.append(simulated_stretch(one, draws[:, column], usual[column], self._deadline[row]))
                if not stretches[-1].steps:
                    return []
        except ModelError:
            return []  # a guess may be at fault; if the model is, the loop will say how
        return stretches

    def _learn(self, step: int, steps: int, length: int) -> None:
        self._length = min(3 * length, _LONGEST) if steps == length else min(2 * steps, length // 2)
        is_poor = steps < _SHORTEST // 2
        self._next_try, self._pause = step + steps + is_poor * self._pause, 2 * self._pause if is_poor else _SHORTEST
