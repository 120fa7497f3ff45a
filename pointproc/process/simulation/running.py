"""The spell that each of many paths is in: when it ends, and what follows it."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from pointproc._base.arrays import Array
from pointproc._base.errors import ModelError
from pointproc.models.state import State
from pointproc.process.bound import BoundModel
from pointproc.process.calls import invalid_result, period_read
from pointproc.process.fast.condensed_past import condensed
from pointproc.process.fast.smooth_kernel import has_closed_kernel
from pointproc.process.hazards.changes import arrived
from pointproc.process.inspections.uncertain_present import UncertainPresent
from pointproc.process.memory import Present
from pointproc.process.simulation.future_marks import NONE_TO_DRAW, MarkSource
from pointproc.process.spells.schedule import Course
from pointproc.process.spells.states import after_failure, altered, map_memory, map_state

# A closed form that subtracts the spell's start may round to below zero, by up to this share of the start.
_ROUNDING = 1e-9
_SURELY_LATER = 1.01  # far beyond the error of a quick rule


class RunningSpells(NamedTuple):
    """The spell that each of many paths is in, as arrays that broadcast. Waits count from the spells' starts.

    ``survived`` is the cumulative hazard that the spells have already outlived, unless their course knows it, or
    hazards count from the wait ``since``.
    """

    bound: BoundModel
    theta: Array
    state: State
    survived: Array | None = None
    since: Array | None = None

    @classmethod
    def from_present(cls, bound: BoundModel, theta: Array, present: Present | UncertainPresent) -> "RunningSpells":
        """Systems at their ends: many under ``theta`` (parameters, ..., 1), or one under (parameters, m, n)."""
        if theta.ndim == 2 or len(present.systems) > 1:
            state = present.state(bound, theta)
        else:
            state = present.state(bound, theta[..., None])
            state = state.with_memory(map_memory(lambda array: array[..., 0], state.memory))
        state, elapsed = _with_short_past(bound, theta, state), present.elapsed
        if state._course is not None or not elapsed.any():
            return cls(bound, theta, state)
        if bound.integrates and period_read(bound.model, theta, state):
            # Every step would integrate the periods up to now again. A change to the same values sums them once.
            if bound.follows_changes:
                never = np.zeros(elapsed.shape, dtype=bool)
                state = state.with_memory(bound.hook("memory_at_change", theta, state, elapsed, state, never))
            return cls(bound, theta, state, since=elapsed)
        hazard = bound.call("cumulative_hazard", theta, state, elapsed, np.broadcast(theta[0], elapsed).shape)
        hazard = np.where(elapsed > 0, hazard, 0.0)
        if (hazard == np.inf).any() if theta.ndim == 2 else (hazard == np.inf).all():
            raise ModelError(
                f"Under {type(bound.model).__name__} a system cannot have lasted to its end, since its cumulative "
                "hazard there is infinite. Check the unit of its times, or try another model."
            )
        return cls(bound, theta, state, hazard)

    def take(self, pick: Callable[[Array], Array], theta: Array | None = None) -> "RunningSpells":
        """The paths that ``pick`` takes from each array, under ``theta`` if that is not picked too."""
        so_far = (None if each is None else pick(each) for each in (self.survived, self.since))
        return RunningSpells(
            self.bound, pick(self.theta) if theta is None else theta, map_state(pick, self.state), *so_far
        )

    def wait_for(self, hazard: Array, time_left: Array | None = None) -> Array:
        """The waits at which so much more hazard has gathered, or ``inf``. ``hazard`` has the paths' shape.

        With ``time_left`` the formula need hold only that long, and a later failure may be ``inf``.
        """
        total = hazard if self.survived is None else self.survived + hazard
        if time_left is None or not (time_left < np.inf).any():
            return self._inverse(total)
        bound = self.bound
        if bound.searches_for_waits or (bound.integrates and period_read(bound.model, self.theta, self.state)):
            # A wait costs in proportion to its types or its periods, so those that end too late are not sought.
            later = self._replace(bound=self.bound.at("searching"))._outlasts(total / _SURELY_LATER, time_left)
            total = np.where(later, np.inf, total)
        try:
            return self._inverse(total)
        except ModelError:
            later = self._outlasts(total, time_left)
        return np.where(later, np.inf, self._inverse(np.where(later, 0.0, total)))

    def _outlasts(self, hazard: Array, time_left: Array) -> Array:
        limited = np.broadcast_to(time_left < np.inf, hazard.shape)
        return np.asarray(limited & (hazard >= self.evaluate("cumulative_hazard", np.where(limited, time_left, 0.0))))

    def survival(self, wait: Array, wanted: Array) -> tuple[Array, Array]:
        """The chance that each spell still runs at the wait, and its density there; 1 and 0 where not ``wanted``."""
        gathered = self.evaluate("cumulative_hazard", wait)
        exponent = -gathered if self.survived is None else self.survived - gathered
        survival = np.where(wanted, np.exp(np.minimum(exponent, 0.0)), 1.0)
        if np.isnan(survival.sum()):
            raise invalid_result(self.bound.model, "cumulative_hazard", survival, self.theta, self.state, wait)
        return survival, np.where(wanted & (survival > 0), self.evaluate("intensity", wait) * survival, 0.0)

    def marks_at(self, wait: Array, draw: MarkSource | None) -> Mapping[str, Array]:
        """Those of failures at these waits."""
        return NONE_TO_DRAW if draw is None else draw(self.bound, self.theta, self._closing(wait)[0], wait)

    def after(self, wait: Array, marks: Mapping[str, Array] = NONE_TO_DRAW) -> "RunningSpells":
        """The spells that follow failures at these waits."""
        (piece, course), memory = self._closing(wait), None
        if piece.memory is not None:
            memory = self.bound.hook("update_memory", self.theta, altered(piece, marks=marks), wait)
        state = after_failure(piece, wait, memory)
        if piece.past is not None:
            state = altered(state, past=piece.past.appended(state.start, marks))
            state = _with_short_past(self.bound, self.theta, state)
        return RunningSpells(self.bound, self.theta, state if course is None else altered(state, _course=course))

    def _closing(self, wait: Array) -> tuple[State, Course | None]:
        """The piece in which each wait ends, and the course from there."""
        if not (course := self.state._course):
            return self.state, None
        course = Course(course.schedule, course.reached(self.state.start, wait), course.last)
        return arrived(self.bound, self.theta, self.state, course.stage), course

    def evaluate(self, method: str, argument: Array) -> Array:
        bound, theta, state, _, since = self
        if since is None or method == "intensity":
            return bound.evaluate(method, theta, state, argument, argument.shape)
        if method == "cumulative_hazard":
            return bound.hazard_between(theta, state, since, np.maximum(argument, since))
        return bound.wait_after(theta, state, since, argument)

    def _inverse(self, hazard: Array) -> Array:
        wait = self.evaluate("inverse_cumulative_hazard", hazard)
        if not wait.min() >= 0:
            wait = np.where((wait < 0) & (wait > -_ROUNDING * self.state.start), 0.0, wait)
            if not wait.min() >= 0:
                raise invalid_result(
                    self.bound.model, "inverse_cumulative_hazard", wait, self.theta, self.state, hazard
                )
        return wait


def _with_short_past(bound: BoundModel, theta: Array, state: State) -> State:
    """A wrapper might ask its model about other parameters, and two models might share the past."""
    return condensed(bound.model, theta, state) if bound.is_plain_sum and has_closed_kernel(bound.model) else state


def picker(kept: Array, axis: int = -1) -> Callable[[Array], Array]:
    """It keeps some paths of each array that differs along their axis."""
    index: Any = (..., kept, *[slice(None)] * (-1 - axis))
    return lambda array: array[index] if np.ndim(array) >= -axis and array.shape[axis] == len(kept) else array
