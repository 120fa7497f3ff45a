"""The mean cumulative function that a fitted model leads one to expect."""

import numpy as np

from pointproc._base.arrays import Array
from pointproc._base.errors import ModelError
from pointproc.data.dataset import Dataset, counted_failures
from pointproc.data.stopping import planned_stops
from pointproc.data.system import failures_before_entry
from pointproc.data.windows import Windows
from pointproc.fitting.fit import Fit
from pointproc.models.simulation import simulate_distorted
from pointproc.models.traits import has_closed_hazard, innermost, reads_past

_FAILURES, _FAILURES_IF_DEAR, _MOST_SYSTEMS = 20_000, 2_000, 20_000
_RUNAWAY = 30  # times the failures seen


def fitted_mean(fit: Fit, data: Dataset, times: Array, generator: np.random.Generator) -> Array:
    """Nelson's estimate at the times, from many simulated copies of the systems, each stopped by its original's rule.

    The compensator along the real histories would cost less, but under a model with memory it follows the data
    whether the model is right or not. It is NaN where no copy is left.
    """
    failures = max(counted_failures(data), 1)
    is_cheap = has_closed_hazard(innermost(fit.model)) and not reads_past(fit.model)
    wanted = _FAILURES if is_cheap else _FAILURES_IF_DEAR
    copies = max(min(-(-wanted // failures), _MOST_SYSTEMS // len(data)), 1)
    starts = [system.until(failures_before_entry(system)) for system in data] * copies
    quota, ends = (np.tile(each, copies) for each in planned_stops(data.systems))
    stops, most = (quota, np.minimum(ends, times.max())), _RUNAWAY * max(copies * failures, wanted)
    try:
        simulated = simulate_distorted(fit.model, fit.theta, starts, *stops, generator, None, most, fit.data._marks)
    except ModelError as error:
        raise ModelError(f"The fitted mean could not be simulated over the time watched. {error}") from error
    windows = Windows.of(simulated.systems)
    seen = np.sort(windows.times)
    begun = np.sort(np.where(windows.begin > 0, windows.begin, -np.inf)).searchsorted(seen)
    watched = begun - np.sort(windows.end).searchsorted(seen)
    mean = np.append(0.0, np.cumsum(1 / watched))[seen.searchsorted(times, "right")]
    return np.where(times <= windows.end.max(initial=0.0), mean, np.nan)
