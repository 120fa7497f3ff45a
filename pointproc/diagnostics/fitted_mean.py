"""The mean cumulative function, and the cumulative incidence, that a fitted model leads one to expect."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np

from pointproc._base.arrays import Array, evenly_spaced, quiet
from pointproc._base.errors import ArgumentError, ModelError
from pointproc.data.dataset import Dataset, counted_failures
from pointproc.data.inspection_plan import InspectionPlan
from pointproc.data.stopping import planned_stops
from pointproc.data.system import System, failures_before_entry
from pointproc.diagnostics.cumulative_incidence import cumulative_incidence
from pointproc.diagnostics.mean_cumulative import MeanCumulative, mean_cumulative
from pointproc.inference.fit import Fit
from pointproc.inference.objective.compensator import CountsOnAGrid
from pointproc.process.simulation.future_marks import marks_to_draw
from pointproc.process.simulation.systems import simulate_distorted
from pointproc.process.spells.windows import Windows

_FAILURES, _FAILURES_IF_DEAR, _MOST_SYSTEMS = 10_000, 1_000, 4_000
_RUNAWAY = 30  # times the failures wanted
_NONE = 1e-6  # a share of a step that is only rounding


def fitted_mean(fit: Fit, data: Dataset, times: Array, generator: np.random.Generator) -> Array:
    """At close times, what Nelson's estimate tends to in simulated copies of the systems; NaN once none is left.

    The compensator along the real histories would cost less, but under a model with memory it follows the data
    whether the model is right or not. That of the copies has far less noise than their failures have.
    """
    copies = _copies(fit, data, float(times[-1]), generator)
    counts, windows = CountsOnAGrid(fit.model, copies, times, with_failures=False), Windows.of(_as_seen(copies, data))
    expected = np.diff(counts.so_far - counts(fit.theta))
    observed = np.diff(_time_since(windows.begin, times) - _time_since(windows.end, times))
    # Of each step, the part in which any system was observed.
    order = np.argsort(windows.begin)
    reached = np.maximum.accumulate(windows.end[order])
    begins = np.maximum(windows.begin[order], np.append(0.0, reached[:-1]))
    covered = np.diff(_time_since(begins, times) - _time_since(reached, times))
    with quiet():
        steps = np.where(covered > _NONE * np.diff(times), expected * covered / observed, 0.0)
    return np.where(np.append(0.0, times[:-1]) <= reached[-1], np.append(0.0, steps.cumsum()), np.nan)


def _as_seen(copies: Dataset, data: Dataset) -> Sequence[System]:
    """A copy whose last component fails counts as observed until the inspection that finds it, as in the data."""
    if not data._is_inspected:
        return copies.systems
    plan, originals = data._once(InspectionPlan), cycle(data[at] for at in _chosen(data).tolist())
    return [
        plan.as_seen(x, own) if x.n_failures == x.components else x for x, own in zip(copies, originals, strict=False)
    ]


def _chosen(data: Dataset) -> Array:
    return evenly_spaced(len(data), _MOST_SYSTEMS)


def fitted_means_by_type(
    fit: Fit,
    data: Dataset,
    names: Sequence[str | None],
    terminal: Sequence[str],
    times: Array,
    generator: np.random.Generator,
) -> list[Array]:
    """The estimates of `mean_cumulative` for these types, or with ``None`` for all, in one set of simulated copies."""
    going_on = [name for name in terminal if name not in fit._process.types.terminal]
    if going_on and any(system.components != 1 for system in data):
        raise ArgumentError(
            f"The estimate takes {going_on[0]!r} to end a system, but the model lets a system go on after it.",
            advice="Fit a model in which that type is terminal, or pass terminal=().",
        )
    copies = _copies(fit, data, float(times[-1]), generator)
    ends, seen = [name for name in terminal if name in copies.types], (None, *copies.types) * bool(copies.types)
    return [_at(times, mean_cumulative(copies, type=x, terminal=ends)) if x in seen else 0 * times for x in names]


def fitted_incidence(fit: Fit, data: Dataset, times: Array, generator: np.random.Generator) -> dict[str, Array]:
    """By type, the estimate of `cumulative_incidence` in simulated copies of the systems."""
    copies = _copies(fit, data, float(times[-1]), generator, first_only=True)
    curves = cumulative_incidence(copies) if copies.types else dict[str, MeanCumulative]()
    return {name: _at(times, curves[name]) if name in copies.types else 0 * times for name in fit._process.types.names}


def _at(times: Array, curve: MeanCumulative) -> Array:
    return np.asarray(np.append(0.0, curve.mean)[curve.times.searchsorted(times, "right")])


def _time_since(moments: Array, times: Array) -> Array:
    """At each time, summed over the moments before it."""
    moments = np.sort(moments)
    passed = moments.searchsorted(times)
    return np.asarray(passed * times - np.append(0.0, moments.cumsum())[passed])


def _copies(fit: Fit, data: Dataset, last: float, generator: np.random.Generator, first_only: bool = False) -> Dataset:
    """Each is stopped by its original's rule. Of a huge fleet an even choice serves."""
    if first_only:
        data = Dataset([system for system in data if not failures_before_entry(system)])
    failures = max(sum(len(system.times) > 0 for system in data) if first_only else counted_failures(data), 1)
    wanted = _FAILURES if fit._process.is_cheap_to_simulate else _FAILURES_IF_DEAR
    rounds = max(min(-(-wanted // failures), _MOST_SYSTEMS // len(data)), 1)
    chosen = _chosen(data)
    starts = [data[at].until(failures_before_entry(data[at])) for at in chosen.tolist()] * rounds
    quota, ends = (
        np.tile(each[chosen], rounds) for each in planned_stops(data.systems, terminal=fit._process.types.ending)
    )
    quota = np.minimum(quota, 1) if first_only else quota
    stops, most = (quota, np.minimum(ends, last)), _RUNAWAY * max(rounds * failures, wanted)
    try:
        return simulate_distorted(fit.model, fit.theta, starts, *stops, generator, None, most, marks_to_draw(fit.data))
    except ModelError as error:
        raise ModelError(f"The fitted mean could not be simulated over the time observed. {error}") from error
