"""How a path moves forward. Simulations, bootstrap replicates and predictions all take their steps here."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import attrs
import numpy as np

from pointproc._base.arrays import Array
from pointproc._base.errors import ModelError
from pointproc.models.base import IntensityModel
from pointproc.models.state import State, after_failure, altered, map_memory, map_state, stress_of, with_memory
from pointproc.process.calls import call, call_hook, invalid_result
from pointproc.process.hazards.changes import arrived, evaluate
from pointproc.process.memory import Present
from pointproc.process.simulation.future_marks import NONE_TO_DRAW, MarkDraw
from pointproc.process.spells.schedule import Course

# A closed form that subtracts the spell's start may round to below zero, by up to this share of the start.
_ROUNDING = 1e-9


class RunningSpells(NamedTuple):
    """The spell that each of many paths is in, as arrays that broadcast. Waits count from the spells' starts.

    ``survived`` is the cumulative hazard that the spells have already outlived, unless their course knows it.
    """

    model: IntensityModel
    theta: Array
    state: State
    survived: Array | None = None

    @classmethod
    def from_present(cls, model: IntensityModel, theta: Array, present: Present) -> "RunningSpells":
        """Systems at their ends: many under ``theta`` (parameters, ..., 1), or one under (parameters, m, n)."""
        if theta.ndim == 2 or len(present.systems) > 1:
            state = present.state(model, theta)
        else:
            state = present.state(model, theta[..., None])
            state = with_memory(state, map_memory(lambda array: array[..., 0], state.memory))
        elapsed = present.elapsed
        if state._course is not None or not elapsed.any():
            return cls(model, theta, state)
        hazard = call(model, "cumulative_hazard", theta, state, elapsed, np.broadcast(theta[0], elapsed).shape)
        hazard = np.where(elapsed > 0, hazard, 0.0)
        if (hazard == np.inf).any() if theta.ndim == 2 else (hazard == np.inf).all():
            raise ModelError(
                f"Under {type(model).__name__} a system cannot have lasted to its end, since its cumulative hazard "
                "there is infinite. Check the unit of its times, or try another model."
            )
        return cls(model, theta, state, hazard)

    def take(self, pick: Callable[[Array], Array], theta: Array) -> "RunningSpells":
        """The paths that ``pick`` takes from each array, under ``theta``."""
        survived = None if self.survived is None else pick(self.survived)
        return RunningSpells(self.model, theta, map_state(pick, self.state), survived)

    def among(self, kept: Array) -> "RunningSpells":
        """The paths of the systems that are kept, where systems lie along the last axis."""
        return self.take(lambda array: array[..., kept] if np.shape(array)[-1:] == kept.shape else array, self.theta)

    def wait_for(self, hazard: Array, time_left: Array | None = None) -> Array:
        """The waits at which so much more hazard has gathered, or ``inf``. ``hazard`` has the paths' shape.

        With ``time_left`` the formula need hold only that long, and a later failure may be ``inf``.
        """
        total = hazard if self.survived is None else self.survived + hazard
        try:
            return self._inverse(total)
        except ModelError:
            if time_left is None or not (time_left < np.inf).any():
                raise
        limited = np.broadcast_to(time_left < np.inf, total.shape)
        later = limited & (total >= self._call("cumulative_hazard", np.where(limited, time_left, 0.0)))
        return np.where(later, np.inf, self._inverse(np.where(later, 0.0, total)))

    def survival(self, wait: Array, wanted: Array) -> tuple[Array, Array]:
        """The chance that each spell still runs at the wait, and its density there; 1 and 0 where not ``wanted``."""
        gathered = self._call("cumulative_hazard", wait)
        exponent = -gathered if self.survived is None else self.survived - gathered
        survival = np.where(wanted, np.exp(np.minimum(exponent, 0.0)), 1.0)
        if np.isnan(survival.sum()):
            raise invalid_result(self.model, "cumulative_hazard", survival, self.theta, self.state, wait)
        return survival, np.where(wanted & (survival > 0), self._call("intensity", wait) * survival, 0.0)

    def after(self, wait: Array, draw: MarkDraw | None = None) -> tuple["RunningSpells", Mapping[str, Array]]:
        """The spells that follow failures at these waits, and the marks that ``draw`` gives the failures."""
        model, theta, piece, _ = self
        if course := piece._course:
            course = Course(course.schedule, course.reached(piece.start, wait), course.last)
            piece = arrived(model, theta, piece, course.stage)
        marks = NONE_TO_DRAW if draw is None else draw(model, theta, piece, wait)
        memory = piece.memory
        if memory is not None:
            memory = call_hook(model, "update_memory", theta, altered(piece, marks=marks), wait)
        state = after_failure(piece, wait, memory)
        if piece.past is not None:
            state = altered(state, past=piece.past.appended(state.start, marks))
        return RunningSpells(model, theta, state if course is None else altered(state, _course=course)), marks

    def _call(self, method: str, argument: Array) -> Array:
        return evaluate(self.model, method, self.theta, self.state, argument, argument.shape)

    def _inverse(self, hazard: Array) -> Array:
        wait = self._call("inverse_cumulative_hazard", hazard)
        if not wait.min() >= 0:
            wait = np.where((wait < 0) & (wait > -_ROUNDING * self.state.start), 0.0, wait)
            if not wait.min() >= 0:
                raise invalid_result(self.model, "inverse_cumulative_hazard", wait, self.theta, self.state, hazard)
        return wait


def coming_rates(model: IntensityModel, theta: Array, present: Present, steps: int) -> Array:
    """For one system under a birth process, the rates (rows, steps) of its next waits; ``theta`` is (rows, p)."""
    first = present.state_without_memory
    count = first.count + np.arange(steps)
    state = attrs.evolve(first, count=count, stress=stress_of(first.load, first.components, count))
    column, wait = theta.T[:, :, None], np.zeros(steps)
    rates = call(model, "intensity", column, state, wait, (len(theta), steps))
    if not rates.min() >= 0:
        raise invalid_result(model, "intensity", rates, column, state, wait)
    return rates
