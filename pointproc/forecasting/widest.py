"""The extremes of predictive quantiles over a set of parameters."""

import numpy as np

from pointproc._base.arrays import Array, quiet
from pointproc._base.sharing import shared
from pointproc.forecasting.failure_times import COARSE, FINE, Laws
from pointproc.forecasting.limits import Limits
from pointproc.forecasting.log_linear_laws import LogLinearLaws
from pointproc.forecasting.tolerant import TolerantQuantiles
from pointproc.inference.fit import Fit
from pointproc.inference.objective.signs import ACROSS_A_GAP
from pointproc.sets.base import Objectives, ParameterSet


def widest(laws: Laws, fit: Fit, over: ParameterSet, failures: Array, probability: Array, wanted: Array) -> Limits:
    """``failures`` are counted ahead, and ``probability`` has three entries for each, of which some are ``wanted``."""
    ahead, outward = failures.repeat(3), np.tile(wanted * np.array([-1, 0, 1]), len(failures))
    limits, tolerant = np.flatnonzero(outward), TolerantQuantiles(laws)
    lags, errors = np.array([0.0, 0.0, np.inf] * len(failures)), np.zeros(len(ahead))
    lags[1::3] = _at_estimate(laws, fit, tuple(failures.tolist()), tuple(probability[1::3].tolist()))

    def signed_logs(theta: Array, which: Array) -> Array:
        entries = limits[which]
        lags, _ = tolerant(_off_the_bounds(fit, theta), ahead[entries], probability[entries], COARSE)
        with quiet():
            return np.asarray(outward[entries] * np.log(lags))

    slopes = laws.next_slopes() if isinstance(laws, LogLinearLaws) and failures.max() == 1 else None
    signed_slopes = None if slopes is None else outward[limits, None] * slopes
    objectives = Objectives(signed_logs, len(limits), laws.smooth_step(ahead), costly=True, slopes=signed_slopes)
    largest, places = over._largest(objectives, len(fit.theta))
    with quiet():
        lags[limits] = np.exp(outward[limits] * largest)
    found = limits[np.isfinite(largest)]
    if not laws.is_exact(ahead) and places is not None and len(found):
        # Few paths find where a limit is extreme; many then say what it is.
        theta = _off_the_bounds(fit, places[np.isfinite(largest)])
        fine, spread = tolerant(theta, ahead[found, None], probability[found, None], FINE)
        known = ~np.isnan(fine[:, 0])
        lags[found[known]], errors[found[known]] = fine[known, 0], spread[known, 0]
    # The estimate need not lie in a robust region, and its median then not between the limits.
    lags[1::3] = lags[1::3].clip(lags[::3], lags[2::3])
    notes = tolerant.notes() + tuple(note for note in getattr(over, "notes", ()) if ACROSS_A_GAP in note)
    if not np.isfinite(largest).all():
        notes += ("The region is unbounded, or reaches a bound of the parameters, so a limit is 0 or infinite.",)
    return Limits(lags.reshape(-1, 3), errors.reshape(-1, 3), notes)


@shared
def _at_estimate(laws: Laws, fit: Fit, failures: tuple[int, ...], probability: tuple[float, ...]) -> Array:
    """The middle quantiles, which are the same whatever the set."""
    return laws.quantiles(fit.theta[None], np.array(failures), np.array(probability), FINE // 4)[0]


def _off_the_bounds(fit: Fit, theta: Array) -> Array:
    """A Wald region can touch a bound at which the model is undefined, so move a hair inside."""
    chart, positions = fit._coordinates.chart, fit._coordinates.free.positions
    if chart.is_linear:
        return theta
    free, centre = theta[:, positions], fit.theta[positions]
    touching = (chart.open_lower & (free <= chart.lower)) | (chart.open_upper & (free >= chart.upper))
    theta = theta.copy()
    theta[:, positions] = np.where(touching, free + 1e-12 * (centre - free), free)
    return theta
