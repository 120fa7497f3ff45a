"""The cumulative hazard and its inverse for a model that gives only its intensity."""

from itertools import dropwhile
from typing import Any

import numpy as np

from pointproc._base.arrays import Array, quiet
from pointproc.models.multi_type import MultiTypeModel
from pointproc.models.state import State
from pointproc.numerics.roots import LONGEST, solve_increasing
from pointproc.process.hazards.by_periods import ByPeriods
from pointproc.process.hazards.integrals import Integrals
from pointproc.process.hazards.jumps import Spans
from pointproc.process.hazards.problems import (
    FEW_INTEGRALS,
    NO_CUTS,
    Accuracy,
    Cuts,
    Effort,
    IntegrationError,
    Problems,
)
from pointproc.process.hazards.quadrature import invert_integral, rough_integral
from pointproc.process.spells.states import state_shape

__all__ = [
    "FEW_INTEGRALS",
    "NO_CUTS",
    "Accuracy",
    "Cuts",
    "Effort",
    "IntegrationError",
    "integral",
    "inverse_integral",
    "inverse_of_closed_form",
]

_FINEST_INVERSE = 1e-16


def integral(model: Any, theta: Any, state: State, wait: Any, since: Any = 0.0, cuts: Cuts = NO_CUTS) -> Array:
    """Of the intensity, between the waits ``since`` and ``wait``."""
    flat = Integrals(model, theta, state, wait, since, cuts)
    intensity, stop = flat.function("intensity"), np.minimum(flat.value, LONGEST)
    if flat.effort == "rough" and flat.period is None and flat.given_breaks is None:
        return rough_integral(flat.intensity_since, stop - flat.since).reshape(flat.shape)
    columns = len(stop)
    if flat.period and not flat.given_breaks:
        # Parameter vectors along the leading axes share the nodes, and so whatever is computed from the date alone.
        times = np.broadcast_shapes(state_shape(state.with_memory(None)), np.shape(wait), np.shape(since))
        own = flat.shape[len(flat.shape) - len(tuple(dropwhile(lambda size: size == 1, times))) :]
        columns = int(np.prod(own))
    total = flat.while_learning(lambda: _areas(flat, Spans(np.arange(len(stop)), flat.since, stop), columns))
    endless = np.flatnonzero(flat.value == np.inf)
    if len(endless):
        with quiet():
            growing = stop[endless] * intensity(stop[None, endless], endless)[0] > 1e-9 * total[endless]
        total[endless[growing]] = np.inf
    return flat.checked(total, "wait")


def _areas(flat: Integrals, spans: Spans, columns: int) -> Array:
    if (total := flat.from_table(lambda table: table.hazards(flat.clock, spans))) is None:
        return _integrated(flat, spans, columns)
    total[spans.stop == spans.start] = 0.0
    if len(left := np.flatnonzero(np.isnan(total))):
        total[left] = _integrated(flat, spans.take(left), len(left))
    return total


def _integrated(flat: Integrals, spans: Spans, columns: int) -> Array:
    """Problems that lie so many ``columns`` apart differ only in their parameters and their memory."""
    flat.begin(spans, are_last=True)
    if flat.period is None:
        return flat.area(*spans)
    rows, start, stop = spans.rows.reshape(-1, columns), spans.start[:columns], spans.stop[:columns]
    return ByPeriods(flat, flat.period).shared_area(rows, start, stop).ravel()


def _guess(flat: Problems) -> Array:
    now = flat.state.start + flat.since
    return np.where(now > 0, now, 1.0)


def inverse_integral(
    model: Any, theta: Any, state: State, hazard: Any, since: Any = 0.0, cuts: Cuts = NO_CUTS
) -> Array:
    """The wait at which the intensity's integral from ``since`` reaches the hazard."""
    flat = Integrals(model, theta, state, hazard, since, cuts)
    return flat.checked(flat.while_learning(lambda: _waits(flat)), "hazard")


def _waits(flat: Integrals) -> Array:
    every = np.arange(len(flat.value))
    known = flat.from_table(lambda table: table.waits(flat.clock, every, flat.since, flat.value))
    hazard = flat.value if known is None else np.where(np.isnan(known), flat.value, 0.0)
    waves = None if flat.period is None else ByPeriods(flat, flat.period)

    def area(rows: Array, start: Array, stop: Array, negligible: Array) -> Array:
        flat.begin(Spans(rows, flat.since[rows] + start, flat.since[rows] + stop), are_last=False)
        return (waves or flat).area_since(rows, start, stop, negligible)

    tolerance, breaks = 1e-12 if flat.learned is None else flat.learned.tolerance, flat.breaks
    if waves:  # the search ends with a step that is short against the wait, and it must be so against a period too
        tolerance = max(tolerance**2, _FINEST_INVERSE)
    elif breaks:  # a last step across a jump errs by its length, and not by the square of that
        tolerance = max(tolerance**1.5, _FINEST_INVERSE)

    def jumps_before(rows: Array, lag: Array) -> Array:
        """None count for a wait beyond the last, from where the hazard may never grow again."""
        assert breaks is not None
        first, count = breaks.passed(rows, flat.since[rows], flat.since[rows] + lag)
        return np.where(first + count < len(breaks.times), count, 0)

    period, counter = waves.length if waves else None, jumps_before if breaks else None
    lag = invert_integral(flat.intensity_since, area, hazard, _guess(flat), tolerance, period, counter)
    return flat.since + lag if known is None else np.where(np.isnan(known), flat.since + lag, known)


def inverse_of_closed_form(model: Any, theta: Any, state: State, hazard: Any) -> Array:
    """The wait at which the model's own cumulative hazard reaches the hazard."""
    flat = Problems(model, theta, state, hazard)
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
