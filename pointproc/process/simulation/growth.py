"""Stopping a simulation as soon as it is plainly on course to pass the cap on events."""

from collections.abc import Callable

import numpy as np

from pointproc._base.arrays import Array
from pointproc._base.errors import ModelError
from pointproc.models.state import State
from pointproc.process.bound import BoundModel
from pointproc.process.simulation.simulator import Stop
from pointproc.process.spells.states import map_state

_FIRST_LOOK = 2048
# An extrapolation must pass the cap by this many of its standard errors, or else tenfold.
_ERRORS, _SURE_FACTOR = 6.0, 10.0


class ExplosionError(ModelError):
    """A simulation has passed its cap on events, or is on course to."""


class GrowthGuard:
    """Looks ahead whenever the number of steps doubles."""

    def __init__(self, bound: BoundModel, theta: Array, stop: Stop, cap: int) -> None:
        self._bound, self._theta, self._stop, self._cap = bound.at("lenient"), theta, stop, cap
        self.steps = self.events = 0
        self._earlier: tuple[Array, State] | None = None

    def count(self, failures: int, rows: Array, state: State) -> None:
        """A step with so many failures. ``state`` is that of the systems that go on, which are the ``rows``."""
        self.steps += 1
        self.events += failures
        expected = float(self.events)
        if self.steps >= _FIRST_LOOK // 2 and self.steps.bit_count() == 1 and len(rows):
            now = map_state(lambda array: np.broadcast_to(array, rows.shape), state)
            if self._earlier is not None:
                places = np.searchsorted(self._earlier[0], rows)
                to_come = self._least_to_come(rows, map_state(lambda a: a[places], self._earlier[1]), now)
                expected += np.minimum(to_come, self._stop.quota[rows] - now.count).sum()
            self._earlier = rows, now
        if expected > self._cap:
            raise ExplosionError(
                f"{type(self._bound.model).__name__} explodes or runs too long at these parameters: {self.events:,} "
                f"events by time {np.max(state.start):.6g}, on course to pass the cap of {self._cap:,} simulated "
                "events. Shorten the horizon, give failures, or raise max_events."
            )

    def count_leap(self, rows: Array, steps: int, state_after: Callable[[int], State]) -> None:
        """So many steps, in each of which every system failed, with a look wherever the loop would have taken one."""
        first, last = self.steps, self.steps + steps
        looks = (2**power for power in range(last.bit_length()))
        for step in [*(each for each in looks if max(first, _FIRST_LOOK // 4) < each < last), last]:
            self.events += (step - 1 - self.steps) * len(rows)
            self.steps = step - 1
            self.count(len(rows), rows, state_after(step - first))

    def _least_to_come(self, rows: Array, then: State, now: State) -> Array:
        """For each system, a number of further events that it is all but sure to pass."""
        deadline = self._stop.deadline[rows]
        # The count grows as a power of time, which the last doubling gives to about 1 / sqrt(steps) of its size.
        log_growth = np.log(2) * np.log(deadline / now.start) / np.log(now.start / then.start)
        margin = np.minimum(_ERRORS * (1 + log_growth / np.log(2)) / np.sqrt(self.steps), np.log(_SURE_FACTOR))
        power_law = self.steps * np.expm1(np.nan_to_num(log_growth, nan=np.inf) - np.nan_to_num(margin))
        mean = self._poisson_mean(then, now, deadline)
        return np.where(np.isnan(mean), power_law, mean - _ERRORS * np.sqrt(mean))

    def _poisson_mean(self, then: State, now: State, deadline: Array) -> Array:
        """The hazard left until the deadline, where the failures since ``then`` have not changed it; else NaN."""

        def hazard(state: State, until: Array) -> Array:
            return self._bound.evaluate("cumulative_hazard", self._theta, state, until - state.start, until.shape)

        finite = np.where(deadline < np.inf, deadline, now.start)
        try:
            whole, past, left = hazard(then, finite), hazard(then, now.start), hazard(now, finite)
        except ModelError:
            return np.full(len(deadline), np.nan)
        # A model with memory can be additive too, but then its hazard without failures falls short of the count.
        accounts_for_all = np.abs(past - self.steps / 2) < _ERRORS * np.sqrt(self.steps / 2)
        is_poisson = (deadline < np.inf) & np.isclose(whole, past + left, rtol=1e-8) & accounts_for_all
        return np.where(is_poisson & np.isfinite(left), left, np.nan)
