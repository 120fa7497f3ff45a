"""The mean cumulative function that a fitted model leads one to expect."""

import numpy as np

from pointproc._base.arrays import Array, evenly_spaced, quiet
from pointproc._base.errors import ModelError
from pointproc.data.dataset import Dataset, counted_failures
from pointproc.data.stopping import planned_stops
from pointproc.data.system import failures_before_entry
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
    counts, windows = CountsOnAGrid(fit.model, copies, times, with_failures=False), Windows.of(copies.systems)
    expected = np.diff(counts.so_far - counts(fit.theta))
    watched = np.diff(_time_since(windows.begin, times) - _time_since(windows.end, times))
    # Of each step, the part in which any was watched.
    order = np.argsort(windows.begin)
    reached = np.maximum.accumulate(windows.end[order])
    begins = np.maximum(windows.begin[order], np.append(0.0, reached[:-1]))
    covered = np.diff(_time_since(begins, times) - _time_since(reached, times))
    with quiet():
        steps = np.where(covered > _NONE * np.diff(times), expected * covered / watched, 0.0)
    return np.where(np.append(0.0, times[:-1]) <= reached[-1], np.append(0.0, steps.cumsum()), np.nan)


def _time_since(moments: Array, times: Array) -> Array:
    """At each time, summed over the moments before it."""
    moments = np.sort(moments)
    passed = moments.searchsorted(times)
    return np.asarray(passed * times - np.append(0.0, moments.cumsum())[passed])


def _copies(fit: Fit, data: Dataset, last: float, generator: np.random.Generator) -> Dataset:
    """Each is stopped by its original's rule. Of a huge fleet an even choice serves."""
    failures = max(counted_failures(data), 1)
    wanted = _FAILURES if fit._process.is_cheap_to_simulate else _FAILURES_IF_DEAR
    rounds = max(min(-(-wanted // failures), _MOST_SYSTEMS // len(data)), 1)
    chosen = evenly_spaced(len(data), _MOST_SYSTEMS)
    starts = [data[at].until(failures_before_entry(data[at])) for at in chosen.tolist()] * rounds
    quota, ends = (
        np.tile(each[chosen], rounds) for each in planned_stops(data.systems, terminal=fit._process.types.terminal)
    )
    stops, most = (quota, np.minimum(ends, last)), _RUNAWAY * max(rounds * failures, wanted)
    try:
        return simulate_distorted(fit.model, fit.theta, starts, *stops, generator, None, most, marks_to_draw(fit.data))
    except ModelError as error:
        raise ModelError(f"The fitted mean could not be simulated over the time watched. {error}") from error
