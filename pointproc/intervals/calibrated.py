"""The plug-in interval, calibrated by a parametric bootstrap."""

import attrs
import numpy as np
from scipy import special

from pointproc._base.arguments import count_or_none
from pointproc._base.arrays import Array, Seed, quiet
from pointproc._base.errors import warn
from pointproc.estimators.bootstrap import Bootstrap, default_replicates
from pointproc.estimators.fit import Fit
from pointproc.intervals.base import LagInterval
from pointproc.intervals.future import COARSE, Future
from pointproc.intervals.prediction import Lags
from pointproc.intervals.request import Request
from pointproc.intervals.scarcity import large_sample_notes

# Nominal levels as normal scores, on which coverage is nearly linear.
_SCORES = np.concatenate([[-6, -5, -4, -3.5], np.linspace(-3, 3, 13), [3.5, 4, 5, 6, 7]])
_LEVELS = special.ndtr(_SCORES)
_REPLICATE_PATHS = 512


@attrs.frozen
class CalibratedInterval(LagInterval):
    """Plug-in limits at those nominal levels at which they really cover as asked.

    Data are simulated from the fit with their design and censoring, and refitted. Each
    replicate's plug-in limit is judged under the fit (Lawless and Fredette, 2005). Replicates
    without an estimate are counted in ``Prediction.failed_replicates``.

    Parameters
    ----------
    replicates
        By default 1,000, or 200 for an estimator that cannot refit in batches.

    Examples
    --------
    >>> import pointproc as pp
    >>> fit = pp.MaximumLikelihood().fit(pp.BasquinW(), pp.datasets.simulated_beams())
    >>> CalibratedInterval().predict(fit, pp.System(load=50, components=35), 5, rng=0).failed_replicates
    0
    """

    replicates: int | None = attrs.field(default=None, validator=count_or_none(10, 10**6))
    _method = "calibrated"

    def _lags(self, fit: Fit, future: Future, request: Request, rng: Seed) -> Lags:
        bootstrap = Bootstrap(fit, self.replicates or default_replicates(fit, 1000), np.random.default_rng(rng))
        estimates = [thetas for _, thetas in bootstrap]
        notes, ahead = bootstrap.report() + large_sample_notes(fit), request.ahead

        with quiet():
            own = _logs(
                future.quantiles(fit.theta[None], ahead.repeat(len(_LEVELS)), np.tile(_LEVELS, len(ahead)), 4 * COARSE)[
                    0
                ]
            )
            own = own.reshape(len(ahead), -1)
            # The same few paths serve every replicate and the fit, so their error cancels in the ratio.
            rough = _logs(future.sample_quantiles(fit.theta[None], ahead, _LEVELS, _REPLICATE_PATHS))
            covered = [
                _chance_below(
                    own + _logs(future.sample_quantiles(thetas, ahead, _LEVELS, _REPLICATE_PATHS)) - rough, own
                )
                for thetas in estimates
            ]
        real = special.ndtri(np.clip(sum(covered) / sum(map(len, estimates)), 1e-15, 1 - 1e-15))
        wanted = special.ndtri(request.probabilities(1 - request.level))
        scores = np.array([np.interp(wanted, np.maximum.accumulate(row), _SCORES) for row in real])
        lags, errors = future.quantiles(fit.theta[None], ahead.repeat(3), special.ndtr(scores).ravel())
        unreached = (scores >= _SCORES[-1]) | (scores <= _SCORES[0])
        lags = np.where(unreached, [0.0, 0.0, np.inf], lags.reshape(-1, 3))
        lags[:, 1] = np.where(
            unreached[:, 1], future.quantiles(fit.theta[None], ahead, np.array(0.5))[0][0], lags[:, 1]
        )
        lags[:, 1] = np.clip(lags[:, 1], lags[:, 0], lags[:, 2])
        # Each failure is calibrated alone, but a later one cannot come sooner.
        lags[np.argsort(ahead)] = np.maximum.accumulate(lags[np.argsort(ahead)])
        if unreached.any():
            notes += (
                "No plug-in limit reaches the level, as the estimate is uncertain or on a bound, so one is left open.",
            )
            warn(f"{notes[-1]} PosteriorPredictiveInterval does not have this weakness.")
        return Lags(lags, errors.reshape(-1, 3), notes, bootstrap.failed)


def _logs(lags: Array) -> Array:
    return np.asarray(np.log(np.clip(lags, 1e-300, 1e300)))


def _chance_below(limits: Array, own: Array) -> Array:
    """The fit's chance of a failure before each replicate's limit, summed over the replicates."""
    chances = [special.ndtr(np.interp(limits[:, row], quantiles, _SCORES)) for row, quantiles in enumerate(own)]
    return np.asarray(np.sum(chances, axis=1))
