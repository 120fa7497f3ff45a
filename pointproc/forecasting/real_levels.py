"""How often plug-in limits from other estimates really hold, if the fit is the truth."""

import numpy as np
from scipy import special

from pointproc._base.arrays import HUGE, TINY, Array, batches, quiet
from pointproc.forecasting.failure_times import COARSE, Laws
from pointproc.inference.fit import Fit
from pointproc.numerics.surface import through_a_surface

_PATHS_FOR_EACH, _QUANTILES_IN_A_BATCH = 512, 500_000
_NEARLY_NEVER = 1e-15  # keeps a chance's normal score finite
# The standard error that a surface may add to a level's normal score; 1,000 replicates alone leave about 0.01.
_SURFACE_ERROR, _MOST_PARAMETERS = 0.005, 8


def real_levels(laws: Laws, fit: Fit, thetas: Array, ahead: Array, levels: Array) -> Array:
    """For each failure and nominal level, the mean chance under the fit of a failure before a theta's quantile."""
    scores, total, truth = special.ndtri(levels), np.zeros((len(ahead), len(levels))), fit.theta[None]
    with quiet():
        own = laws.quantiles(truth, ahead.repeat(len(levels)), np.tile(levels, len(ahead)), 4 * COARSE)[0]
        own = _logs(own).reshape(total.shape)
        # The same few paths serve every theta and the truth, so their error cancels in the ratio.
        rough = _logs(laws.sample_quantiles(truth, ahead, levels, _PATHS_FOR_EACH))
        for part in batches(len(thetas), _QUANTILES_IN_A_BATCH // total.size):
            found = _log_quantiles(laws, fit, thetas[part], ahead, levels, own)
            limits = own + np.clip(found, _logs(0.0), _logs(np.inf)) - rough
            for row, logs in enumerate(own):
                chances = special.ndtr(np.interp(limits[:, row], logs, scores))
                if logs[-1] == _logs(np.inf):
                    # The failure may never come. Were "never" to count as certain, it would pull the other limits in.
                    ever = levels[logs < logs[-1]].max(initial=0.0)
                    chances = np.where(found[:, row] < np.inf, np.minimum(chances, ever), np.maximum(levels, ever))
                total[row] += chances.sum(axis=0)
    return np.maximum.accumulate(np.clip(total / len(thetas), _NEARLY_NEVER, 1 - _NEARLY_NEVER), axis=1)


def _log_quantiles(laws: Laws, fit: Fit, thetas: Array, ahead: Array, levels: Array, own: Array) -> Array:
    """Those from few paths at each theta. Where they take simulation, most are read off a surface in theta."""

    def at(rows: Array) -> Array:
        return np.asarray(np.log(laws.sample_quantiles(thetas[rows], ahead, levels, _PATHS_FOR_EACH)))

    if ahead.max() == 1:
        return at(np.arange(len(thetas)))
    points = fit._coordinates.points(thetas)
    if not 0 < points.shape[1] <= _MOST_PARAMETERS or not np.isfinite(points).all():
        return at(np.arange(len(thetas)))
    scores_per_log = 1 / np.gradient(own, special.ndtri(levels), axis=1)
    # Beyond the paths' reach a quantile is just the first or last of them.
    reached = np.minimum(levels, 1 - levels) > 1 / _PATHS_FOR_EACH

    def is_close(errors: Array) -> bool:
        uncertainty = np.sqrt((errors**2).mean(axis=0) / len(errors)) * scores_per_log
        return bool(reached.any() and (uncertainty[:, reached] < _SURFACE_ERROR).all())

    return through_a_surface(at, points, is_close)


def _logs(lags: Array | float) -> Array:
    return np.asarray(np.log(np.clip(lags, TINY, HUGE)))
