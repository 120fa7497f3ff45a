"""The cumulative hazard and its inverse for a model that gives only its intensity."""

from functools import cached_property
from itertools import dropwhile
from typing import Any, Literal, NamedTuple

import numpy as np

from pointproc._base.arrays import Array, quiet
from pointproc._base.errors import ModelError
from pointproc.models.dates import PERIODS
from pointproc.models.multi_type import MultiTypeModel
from pointproc.models.state import State
from pointproc.numerics.roots import LONGEST, solve_increasing
from pointproc.process.calls import (
    call,
    closed_form_name,
    declared_jumps,
    example,
    invalid_result,
    method_name,
    period_read,
    shape_of,
)
from pointproc.process.fast.quick_quadrature import QuickQuadrature
from pointproc.process.hazards.breaks import Breaks
from pointproc.process.hazards.periodic import Periodic
from pointproc.process.hazards.quadrature import (
    Budget,
    Integrand,
    integrate,
    integrate_past_noise,
    invert_integral,
    rough_integral,
)
from pointproc.process.spells.states import altered, map_memory, map_state, state_arrays, state_shape

Effort = Literal["strict", "lenient", "searching", "rough"]
_BUDGETS = {
    "strict": Budget(1e-9, 2**14),
    "lenient": Budget(1e-9, 2**11),
    "searching": Budget(1e-6, 2**4),
    "rough": Budget(1e-6, 2**4),
}
FEW_INTEGRALS, _MANY_PIECES, _EARLY_PIECES = 64, 64, 10
# Of a spell's start, the share that a wait must be to keep seven digits; and of that, the share which keeps none.
_SOUND_SHARE, _LOST_SHARE = 1e-9, 1e-9
# In periods: an integral shorter than this holds no wave, one longer than this is worth a search for its twins,
# and a date farther than this has few digits for its phase.
_SHORT, _LONG, _FAR = 0.25, 3, 2**21
_PIECES_OF_A_PERIOD = 4  # for a few integrals
_FINEST_INVERSE = 1e-16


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


class _Flattened:
    """Arguments that broadcast, laid out as one list of separate problems, each of which begins at ``since``."""

    def __init__(
        self, model: Any, theta: Any, state: State, value: Any, since: Any = 0.0, cuts: Cuts = NO_CUTS
    ) -> None:
        self.shape = shape_of(theta, state, value, since)
        self.model = model
        self.theta = np.array([self._flat(row) for row in theta], dtype=float)
        self.state = map_state(self._flat, state)
        self.value, self.since = self._flat(value).astype(float), self._flat(since)
        self._cuts, has_cuts = cuts, any(map(len, cuts))  # a quick rule would step over what they are for
        self.effort, quick = state._accuracy or Accuracy()
        self.learned = quick.of(model) if quick and len(self.value) > FEW_INTEGRALS and not has_cuts else None
        self.period = period_read(model, theta, state) if len(self.value) else None

    def _flat(self, array: Any) -> Array:
        array = np.asarray(array)
        return (array if array.shape == self.shape else np.broadcast_to(array, self.shape)).ravel()

    def arguments(self, rows: Array) -> tuple[Array, State]:
        is_run = len(rows) > FEW_INTEGRALS and rows[-1] - rows[0] == len(rows) - 1 and (np.diff(rows) == 1).all()
        which = slice(rows[0], rows[-1] + 1) if is_run else rows
        return self.theta[:, which], map_state(lambda array: array[which], self.state)

    def function(self, method: str) -> Integrand:
        return lambda waits, rows: call(self.model, method, *self.arguments(rows), waits, waits.shape)

    def intensity_since(self, lags: Array, rows: Array) -> Array:
        return self.function("intensity")(self.since[rows] + lags, rows)

    @cached_property
    def _declared_jumps(self) -> int:
        declares = callable(self.model.jump_times) or np.size(self.model.jump_times)
        return _jump_waits(self.model, *self.arguments(np.arange(min(len(self.value), 1)))).shape[1] if declares else 0

    @property
    def has_breaks(self) -> bool:
        """Whether any are given, and not merely found."""
        return bool(self._declared_jumps or any(map(len, self._cuts)))

    @property
    def breaks(self) -> Breaks | None:
        """The cuts, and the jumps that the model declares, or else any that have been found."""
        start, declared = self.state.start, self._declared_jumps
        times, waits = self._cuts if declared or self.learned is None else (self.learned.times, self.learned.waits)

        def of(rows: Array) -> Array:
            jumps = [_jump_waits(self.model, *self.arguments(rows))] if declared else []
            return np.hstack([*jumps, times - start[rows, None], np.tile(waits, (len(rows), 1))])

        return Breaks(of, count, start) if (count := declared + len(times) + len(waits)) else None

    def _look_for_jumps(self, rows: Array, start: Array, stop: Array) -> None:
        if self.learned is not None and not self._declared_jumps:
            intensity = self.function("intensity")
            self.learned.look_for_jumps(lambda at, some: intensity(at, rows[some]), self.state.start[rows], start, stop)

    def area(self, rows: Array, start: Array, stop: Array, negligible: Array | float = 0.0) -> Array:
        """The intensity's integral for these problems, between waits."""
        intensity = self.function("intensity")
        self._look_for_jumps(rows, start, stop)
        if (breaks := self.breaks) is None:
            total = integrate(lambda waits, some: intensity(waits, rows[some]), start, stop, self.budget, negligible)
            return total if np.isfinite(total.sum()) else self._past_noise(total, rows, start, stop)
        return breaks.integrate(intensity, rows, start, stop, self.budget, negligible)

    def _past_noise(self, total: Array, rows: Array, start: Array, stop: Array) -> Array:
        """A formula that takes the wait as a difference of two times has no digits left at the shortest waits."""
        intensity, edge = self.function("intensity"), _SOUND_SHARE * self.state.start[rows]
        some = np.flatnonzero(~np.isfinite(total) & (start == 0) & (edge > 0) & (edge < stop))
        if len(some):
            with quiet():
                lost, sound = np.isfinite(intensity(np.array([[_LOST_SHARE], [1.0]]) * edge[some], rows[some]))
            some = some[sound & ~lost]
        if len(own := rows[some]):
            total[some] = integrate_past_noise(lambda at, i: intensity(at, own[i]), edge[some], stop[some], self.budget)
        return total

    def area_since(self, rows: Array, start: Array, stop: Array, negligible: Array) -> Array:
        """The same between lags after ``since``, which keep their digits where they are far shorter."""
        if self.breaks is not None or not self.since.any():
            return self.area(rows, self.since[rows] + start, self.since[rows] + stop, negligible)
        return integrate(
            lambda lags, some: self.intensity_since(lags, rows[some]), start, stop, self.budget, negligible
        )

    @property
    def are_few(self) -> bool:
        return self.effort == "strict" and len(self.value) <= FEW_INTEGRALS

    @property
    def budget(self) -> Budget:
        # A few integrals cost the same in many pieces, which a narrow pulse cannot slip through.
        few = self.are_few
        pieces = max(self.model.integration_pieces, _MANY_PIECES * few)
        budget = _BUDGETS[self.effort]._replace(pieces=pieces, early=_EARLY_PIECES * few)
        if self.learned is None:
            return budget
        return budget._replace(
            tolerance=max(budget.tolerance, self.learned.tolerance / 10), shortcut=self.learned.rules
        )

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


class _ByPeriods:
    """The same problems for an intensity that reads the date. Those that last long are integrated period by period."""

    def __init__(self, flat: _Flattened, period: str) -> None:
        assert flat.state._dates is not None
        self._flat, self._period, dates = flat, period, flat.state._dates._replace(latest=None)
        self.length = np.broadcast_to(dates.length(period), flat.value.shape)
        self._turns = dates.turns(period, flat.state.start, 0.0)

    def area_since(self, rows: Array, start: Array, stop: Array, negligible: Array) -> Array:
        since = self._flat.since[rows]
        return np.asarray(self.shared_area(rows[None], since + start, since + stop, negligible)[0])

    def shared_area(self, rows: Array, start: Array, stop: Array, negligible: Array | float = 0.0) -> Array:
        """The problems in a column of ``rows`` differ only in their parameters and their memory."""
        flat, length, total = self._flat, self.length[rows[0]], np.zeros(rows.shape)
        with quiet():
            span, turns = (stop - start) / length, self._turns[rows[0]] + start / length
            is_long = (span > np.where(turns > _FAR, 0.0, _SHORT)) & np.isfinite(span + turns)
        if len(short := np.flatnonzero(~is_long & (stop != start))):
            limits = (np.tile(np.broadcast_to(x, stop.shape)[short], len(rows)) for x in (start, stop, negligible))
            total[:, short] = flat.area(rows[:, short].ravel(), *limits).reshape(len(rows), -1)
        if len(long := np.flatnonzero(is_long)):
            twins = long[self._first_alike(rows[:, long], start[long], stop[long])] if span.mean() > _LONG else long
            own = long[twins == long]
            first, last = start[own, None], stop[own, None]
            jumps = flat.breaks.of(rows[0, own]) if flat.has_breaks and flat.breaks else first[:, :0]
            edges = np.hstack([first, np.sort(np.fmax(np.fmin(jumps, last), first)), last])
            owner, piece = np.nonzero(np.diff(edges) > 0)
            with quiet():
                areas = self._smooth_area(rows[:, own[owner]], edges[owner, piece], edges[owner, piece + 1])
            total[:, own] = np.add.reduceat(areas, owner.searchsorted(np.arange(len(own))), axis=1)
            total[:, long] = total[:, twins]
        return total

    def _first_alike(self, rows: Array, start: Array, stop: Array) -> Array:
        """For each column the first with the same problem, which a fleet has in all systems that never failed."""
        state = altered(self._flat.state, _dates=None)
        arrays = [*self._flat.theta, self._turns, self.length, *state_arrays(state)]
        arrays += [state.watched] * state.watched.ndim
        table = np.vstack([start, stop, *(array[rows] for array in arrays)])
        key = (np.cos(np.arange(len(table)))[:, None] * np.where(np.isfinite(table), table, 0.0)).sum(axis=0)
        _, firsts, which = np.unique(key, return_index=True, return_inverse=True)
        return np.where((table == table[:, firsts[which]]).all(axis=0), firsts[which], np.arange(len(stop)))

    def _smooth_area(self, rows: Array, start: Array, stop: Array) -> Array:
        flat, length, (days, begin) = self._flat, self.length[rows[0]], PERIODS[self._period]
        shared, turns = flat.state.with_memory(None), self._turns[rows[0]] + start / length
        is_far = (turns + (stop - start) / length).max() > _FAR

        def intensity(waits: Array, columns: Array, phases: Array) -> Array:
            own = rows[:, None, columns]
            state = map_state(lambda array: array[own[0, 0]], shared)
            state = state.with_memory(map_memory(lambda array: array[own], flat.state.memory))
            if is_far and state._dates:
                state = altered(state, _dates=state._dates._replace(latest=begin + (_FAR + phases) * days))
            return call(flat.model, "intensity", flat.theta[:, own], state, waits, (len(rows), *waits.shape))

        def plainly(copies: Array, columns: Array, until: Array) -> Array:
            return flat.area(rows[copies, columns], start[columns], until)

        budget = flat.budget._replace(
            tolerance=np.inf if flat.effort == "rough" else flat.budget.tolerance,
            pieces=flat.model.integration_pieces * (_PIECES_OF_A_PERIOD if flat.are_few else 1),
        )
        return Periodic(intensity, plainly, len(rows), start, turns % 1, length, budget).until(stop)


def integral(model: Any, theta: Any, state: State, wait: Any, since: Any = 0.0, cuts: Cuts = NO_CUTS) -> Array:
    """Of the intensity, between the waits ``since`` and ``wait``."""
    flat = _Flattened(model, theta, state, wait, since, cuts)
    intensity, stop = flat.function("intensity"), np.minimum(flat.value, LONGEST)
    if (period := flat.period) is not None:
        # Parameter vectors along the leading axes share the nodes, and so whatever is computed from the date alone.
        times = np.broadcast_shapes(state_shape(state.with_memory(None)), np.shape(wait), np.shape(since))
        own = flat.shape[len(flat.shape) - len(tuple(dropwhile(lambda size: size == 1, times))) :]
        rows = np.arange(len(stop)).reshape(-1, len(stop) if flat.has_breaks else int(np.prod(own)))
        total = _ByPeriods(flat, period).shared_area(rows, flat.since[rows[0]], stop[rows[0]]).ravel()
    elif flat.effort == "rough" and flat.breaks is None:
        return rough_integral(flat.intensity_since, stop - flat.since).reshape(flat.shape)
    else:
        total = flat.area(np.arange(len(stop)), flat.since, stop)
    endless = np.flatnonzero(flat.value == np.inf)
    if len(endless):
        with quiet():
            growing = stop[endless] * intensity(stop[None, endless], endless)[0] > 1e-9 * total[endless]
        total[endless[growing]] = np.inf
    return flat.checked(total, "wait")


def _guess(flat: _Flattened) -> Array:
    now = flat.state.start + flat.since
    return np.where(now > 0, now, 1.0)


def inverse_integral(
    model: Any, theta: Any, state: State, hazard: Any, since: Any = 0.0, cuts: Cuts = NO_CUTS
) -> Array:
    """The wait at which the intensity's integral from ``since`` reaches the hazard."""
    flat = _Flattened(model, theta, state, hazard, since, cuts)
    tolerance = 1e-12 if flat.learned is None else flat.learned.tolerance
    if (period := flat.period) is None:
        lag = invert_integral(flat.intensity_since, flat.area_since, flat.value, _guess(flat), tolerance)
    else:
        # The search ends with a step that is short against the wait, and it must be so against a period too.
        waves, tolerance = _ByPeriods(flat, period), max(tolerance**2, _FINEST_INVERSE)
        lag = invert_integral(flat.intensity_since, waves.area_since, flat.value, _guess(flat), tolerance, waves.length)
    return flat.checked(flat.since + lag, "hazard")


def inverse_of_closed_form(model: Any, theta: Any, state: State, hazard: Any) -> Array:
    """The wait at which the model's own cumulative hazard reaches the hazard."""
    flat = _Flattened(model, theta, state, hazard)
    intensity, target, guess = flat.function("intensity"), flat.value, _guess(flat)

    # Each step costs a sum over the past or the types, so the first is chosen with care.
    if state.past is not None or isinstance(model, MultiTypeModel):
        with quiet():
            at_first_rate = target / intensity(0 * target, np.arange(len(target)))
        guess = np.where((at_first_rate > 0) & (at_first_rate < np.inf), at_first_rate, guess)

    def gap(log_wait: Array, rows: Array) -> tuple[Array, Array]:
        wait = np.exp(log_wait)
        reached = np.maximum(flat.function("cumulative_hazard")(wait, rows), 0.0)
        return np.log(reached / target[rows]), wait * intensity(wait, rows) / reached

    wait, todo = target.copy(), np.flatnonzero((target != 0) & (target != np.inf))
    wait[todo] = np.exp(solve_increasing(lambda x, rows: gap(x, todo[rows]), np.log(guess[todo])))
    return flat.checked(wait, "hazard")


def _jump_waits(model: Any, theta: Array, state: State) -> Array:
    """For spells along one axis, the waits until each jump, as a row for each spell."""
    table = np.empty((len(state.start), len(times := declared_jumps(model, theta, state))))
    try:
        for column, time in enumerate(times):
            table[:, column] = time
    except (TypeError, ValueError) as error:
        raise ModelError(f"{type(model).__name__}.jump_times must give numbers, or one for each spell.") from error
    return np.asarray(table - state.start[:, None])
