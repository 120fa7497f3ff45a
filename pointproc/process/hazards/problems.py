"""A batch of numerical hazards as one list of problems, with their accuracy and the breaks that are given."""

from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from pointproc._base.arrays import Array, quiet
from pointproc._base.errors import ModelError
from pointproc.models.state import State
from pointproc.process.calls import (
    call,
    closed_form_name,
    declared_jumps,
    example,
    invalid_result,
    method_name,
    shape_of,
)
from pointproc.process.fast.quick_quadrature import QuickQuadrature
from pointproc.process.hazards.breaks import Breaks
from pointproc.process.hazards.quadrature import Integrand
from pointproc.process.spells.states import map_state

Effort = Literal["strict", "lenient", "searching", "rough"]
FEW_INTEGRALS = 64
_NUMBERS = float, int, np.number


class Accuracy(NamedTuple):
    """How hard a numerical hazard tries, which matters to callers that evaluate parameters that may be absurd.

    Only ``"strict"`` raises where it cannot reach its accuracy; the others give NaN, and give up sooner. ``"rough"``
    does not refine at all. With ``quick``, many integrals at once need be exact only to a Monte Carlo error.
    """

    effort: Effort = "strict"
    quick: QuickQuadrature | None = None


class IntegrationError(ModelError):
    """The intensity has no integral that can be computed at these parameters."""


class Cuts(NamedTuple):
    """Times on the clock, and waits, at which every integral is to be split."""

    times: Array = np.empty(0)
    waits: Array = np.empty(0)


NO_CUTS = Cuts()


class Problems:
    """Arguments that broadcast, laid out as one list of separate problems, each of which begins at ``since``."""

    def __init__(
        self, model: Any, theta: Any, state: State, value: Any, since: Any = 0.0, cuts: Cuts = NO_CUTS
    ) -> None:
        self.shape = shape_of(theta, state, value, since)
        self.model = model
        self.theta = np.array([self._flat(row) for row in theta], dtype=float)
        self.state = map_state(self._flat, state)
        self.value, self.since = self._flat(value).astype(float), self._flat(since)
        self.effort, self._cuts = (state._accuracy or Accuracy()).effort, cuts

    def _flat(self, array: Any) -> Array:
        array = np.asarray(array)
        if array.shape != self.shape:
            array, narrow = np.empty(self.shape, array.dtype), array
            array[...] = narrow
        return np.ravel(array)

    def arguments(self, rows: Array) -> tuple[Array, State]:
        is_run = len(rows) > FEW_INTEGRALS and rows[-1] - rows[0] == len(rows) - 1 and (rows[1:] > rows[:-1]).all()
        which = slice(rows[0], rows[-1] + 1) if is_run else rows
        return self.theta[:, which], map_state(lambda array: array[which], self.state)

    def function(self, method: str) -> Integrand:
        return lambda waits, rows: call(self.model, method, *self.arguments(rows), waits, waits.shape)

    def intensity_since(self, lags: Array, rows: Array) -> Array:
        return self.function("intensity")(self.since[rows] + lags, rows)

    @cached_property
    def _declared(self) -> tuple[Array, int]:
        """The times of the model's jumps that all spells share, and the number of those that differ."""
        if not (callable(self.model.jump_times) or np.size(self.model.jump_times)):
            return np.empty(0), 0
        shared, own = _declared_jumps(self.model, self.theta, self.state)
        return shared, len(own)

    @cached_property
    def given_breaks(self) -> Breaks | None:
        """The cuts, and the jumps that the model declares."""
        (shared, count), (times, waits), start = self._declared, self._cuts, self.state.start

        def own(rows: Array) -> Array:
            jumps = _declared_jumps(self.model, *self.arguments(rows))[1] if count else []
            own_times = (each - start[rows] for each in jumps)
            return np.column_stack([*own_times, times - start[rows, None], np.tile(waits, (len(rows), 1))])

        size = count + len(times) + len(waits)
        return Breaks(np.unique(shared), start, start, own, size) if size + len(shared) else None

    def checked(self, result: Array, argument: str) -> Array:
        if self.effort == "strict" and np.isnan(result).any():
            row = np.flatnonzero(np.isnan(result))[:1]
            theta, state = self.arguments(row)
            waits = self.since[row] + (self.value - self.since)[row] * np.linspace(1e-9, 1, 1000)[:, None]
            if argument == "hazard":
                waits = self.since[row] + np.logspace(-20, 20, 1000)[:, None]
            with quiet():
                intensity = self.function("intensity")(waits, row)
            if not (intensity >= 0).all():
                raise IntegrationError(*invalid_result(self.model, "intensity", intensity, theta, state, waits).args)
            raise IntegrationError(
                f"{method_name(self.model, 'intensity')} could not be integrated to 1e-8 at "
                f"{example(self.model, theta, state, self.value[row], row >= 0, argument)}: it oscillates too "
                f"fast, or has a pole within the spell. Write {closed_form_name(self.model)} in closed form."
            )
        return result.reshape(self.shape)


def _declared_jumps(model: Any, theta: Array, state: State) -> tuple[Array, list[Array]]:
    """For spells along one axis, the times that are single numbers, and an array for each of the others."""
    times = declared_jumps(model, theta, state)
    try:
        own = [np.broadcast_to(np.asarray(x, float), state.start.shape) for x in times if not isinstance(x, _NUMBERS)]
        shared = np.array([x for x in times if isinstance(x, _NUMBERS)], dtype=float)
    except (TypeError, ValueError) as error:
        raise ModelError(f"{type(model).__name__}.jump_times must give numbers, or one for each spell.") from error
    return shared[np.isfinite(shared)], own
