"""How often plug-in limits from other estimates really hold, if the fit is the truth."""

import numpy as np
from scipy import special

from pointproc._base.arrays import HUGE, TINY, Array, batches, evenly_spaced, quiet
from pointproc.forecasting.failure_times import COARSE, FailureTimes
from pointproc.inference.fit import Fit

_PATHS_FOR_EACH, _QUANTILES_IN_A_BATCH = 512, 500_000
_THETAS_WITH_ALL_PATHS, _FEW_PATHS = 128, 64
_NEARLY_NEVER = 1e-15  # keeps a chance's normal score finite


def real_levels(coming: FailureTimes, fit: Fit, thetas: Array, ahead: Array, levels: Array) -> Array:
    """For each failure and nominal level, the mean chance under the fit of a failure before a theta's quantile."""
    scores, truth = special.ndtri(levels), fit.theta[None]

    def mean_chances(thetas: Array, paths: int) -> Array:
        # The same few paths serve every theta and the truth, so their error cancels in the ratio.
        baseline, total = _logs(coming.sample_quantiles(truth, ahead, levels, paths)), np.zeros(own.shape)
        for part in batches(len(thetas), _QUANTILES_IN_A_BATCH // total.size):
            found = coming.sample_quantiles(thetas[part], ahead, levels, paths)
            limits = own + _logs(found) - baseline
            for row, logs in enumerate(own):
                chances = special.ndtr(np.interp(limits[:, row], logs, scores))
                if logs[-1] == _logs(np.inf):
                    # The failure may never come. Were "never" to count as certain, it would pull the other limits in.
                    ever = levels[logs < logs[-1]].max(initial=0.0)
                    chances = np.where(found[:, row] < np.inf, np.minimum(chances, ever), np.maximum(levels, ever))
                total[row] += chances.sum(axis=0)
        return total / len(thetas)

    with quiet():
        own = coming.quantiles(truth, ahead.repeat(len(levels)), np.tile(levels, len(ahead)), 4 * COARSE)[0]
        own = _logs(own).reshape(len(ahead), len(levels))
        some = thetas[evenly_spaced(len(thetas), _THETAS_WITH_ALL_PATHS)] if ahead.max() > 1 else thetas
        chances = mean_chances(some, _PATHS_FOR_EACH)
        if len(some) < len(thetas):  # a control variate: few paths show how the others differ from these
            by_few_paths = (special.ndtri(mean_chances(each, _FEW_PATHS)) for each in (thetas, some))
            chances = special.ndtr(
                special.ndtri(chances) + np.nan_to_num(np.subtract(*by_few_paths), posinf=0, neginf=0)
            )
    return np.maximum.accumulate(np.clip(chances, _NEARLY_NEVER, 1 - _NEARLY_NEVER), axis=1)


def _logs(lags: Array | float) -> Array:
    return np.asarray(np.log(np.clip(lags, TINY, HUGE)))
