"""How often plug-in limits from other estimates really hold, if the fit is the truth."""

import numpy as np
from scipy import special

from pointproc._base.arrays import HUGE, TINY, Array, batches, quiet
from pointproc.forecasting.laws import COARSE, Laws

_PATHS_FOR_EACH, _QUANTILES_IN_A_BATCH = 512, 500_000
_NEARLY_NEVER = 1e-15  # keeps a chance's normal score finite


def real_levels(laws: Laws, truth: Array, thetas: Array, ahead: Array, levels: Array) -> Array:
    """For each failure and nominal level, the mean chance under ``truth`` of a failure before a theta's quantile."""
    scores, total = special.ndtri(levels), np.zeros((len(ahead), len(levels)))
    with quiet():
        own = laws.quantiles(truth[None], ahead.repeat(len(levels)), np.tile(levels, len(ahead)), 4 * COARSE)[0]
        own = _logs(own).reshape(total.shape)
        # The same few paths serve every theta and the truth, so their error cancels in the ratio.
        rough = _logs(laws.sample_quantiles(truth[None], ahead, levels, _PATHS_FOR_EACH))
        for part in batches(len(thetas), _QUANTILES_IN_A_BATCH // total.size):
            lags = laws.sample_quantiles(thetas[part], ahead, levels, _PATHS_FOR_EACH)
            limits = own + _logs(lags) - rough
            for row, logs in enumerate(own):
                chances = special.ndtr(np.interp(limits[:, row], logs, scores))
                if logs[-1] == _logs(np.array(np.inf)):
                    # The failure may never come. Were "never" to count as certain, it would pull the other limits in.
                    ever = levels[logs < logs[-1]].max(initial=0.0)
                    chances = np.where(lags[:, row] < np.inf, np.minimum(chances, ever), np.maximum(levels, ever))
                total[row] += chances.sum(axis=0)
    return np.maximum.accumulate(np.clip(total / len(thetas), _NEARLY_NEVER, 1 - _NEARLY_NEVER), axis=1)


def _logs(lags: Array) -> Array:
    return np.asarray(np.log(np.clip(lags, TINY, HUGE)))
