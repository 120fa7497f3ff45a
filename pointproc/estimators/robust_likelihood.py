"""A likelihood that expects outliers."""

from collections.abc import Iterable

import attrs
import numpy as np

from pointproc._base.aliases import Refit
from pointproc._base.arguments import check_rng
from pointproc._base.arrays import Array, Seed
from pointproc._base.notes import Note
from pointproc.data.dataset import Dataset
from pointproc.data.system import System
from pointproc.estimators.base import Estimator
from pointproc.inference.fit import Fit
from pointproc.inference.robust_fit import RobustFit
from pointproc.models.base import IntensityModel
from pointproc.models.parameter import Parameter
from pointproc.toolkit import Criterion, SpellArrays, batch_refit, maximise, median_estimate, warn

# Log odds of a long and of a short outlier against a clean spell, and the log of the long ones' excess size.
_EXTRA = (Parameter("long outliers"), Parameter("short outliers"), Parameter("outlier size"))
_STARTS, _START_IF_CLEAN = [[-3.5, -3.5, 2.0], [-1.5, -2.5, 4.0]], [-6.0, -6.0, 2.0]
_PSEUDO_COUNTS = np.array([8.0, 0.25, 0.25])
_LEAST_SIZE, _TYPICAL_SIZE, _SIZE_SPREAD = 6.0, 2.0, 2.0
_SHORT_SCALE, _SHORT_SHAPE = 1e-4, 0.2
# Where 60% of the spells are outliers, the fit can take those for the clean ones, and finds 58% to 68% clean.
_LEAST_CLEAN = 0.7


def _shares(extra: Array) -> tuple[Array, Array, Array]:
    long, short = np.exp(extra[0]), np.exp(extra[1])
    clean = 1 / (1 + long + short)
    return clean, clean * long, clean * short


def _parts(hazard: Array, spells: SpellArrays, extra: Array) -> tuple[Array, Array, Array]:
    """The density of a spell's hazard, or its survival under censoring, as clean, long and short, with shares."""
    clean, long, short = _shares(extra)
    scale = 3 * (_LEAST_SIZE + np.exp(extra[2]))
    base = scale / (scale + hazard)
    power = np.exp(_SHORT_SHAPE * np.log(hazard / _SHORT_SCALE))
    long_rate, short_rate = 4 / scale * base, _SHORT_SHAPE * power / hazard
    if not spells.all_failed:
        long_rate, short_rate = np.where(spells.failed, long_rate, 1.0), np.where(spells.failed, short_rate, 1.0)
    base = base * base
    return clean * np.exp(-hazard), long * base * base * long_rate, short * np.exp(-power) * short_rate


def _mixture(intensity: Array, hazard: Array, spells: SpellArrays, extra: Array) -> Array:
    clean, long, short = _parts(hazard, spells, extra)
    density = (clean + long + short) * (intensity if spells.all_failed else np.where(spells.failed, intensity, 1.0))
    # A wait of zero is a short outlier for certain, and says nothing about the rate.
    return np.asarray(np.log(density if spells.wait.all() else np.where(spells.wait == 0, _shares(extra)[2], density)))


def _chance_of_outlier(intensity: Array, hazard: Array, spells: SpellArrays, extra: Array) -> Array:
    clean, long, short = _parts(hazard, spells, extra)
    return np.asarray(np.nan_to_num((long + short) / (clean + long + short), nan=1.0))


def _log_prior(theta: Array, extra: Array) -> Array:
    counts = sum(count * np.log(share) for count, share in zip(_PSEUDO_COUNTS, _shares(extra), strict=True))
    return np.asarray(counts - 0.5 * ((extra[2] - _TYPICAL_SIZE) / _SIZE_SPREAD) ** 2)


@attrs.frozen
class RobustLikelihood(Estimator):
    """An outlier-robust estimator: maximum likelihood for a mixture in which any spell may be an outlier.

    A spell's cumulative hazard is Exp(1) if clean, Lomax with index 4 and an estimated mean of
    at least 6 if too long, and Weibull with shape 0.2 and scale 1e-4 if too short. The proportions of outliers are
    estimated with the parameters, under weak pseudo-counts, and the covariance allows for that.
    Predictions describe the clean process; if bursts are part of what you predict, use `TrendRenewal`.

    Examples
    --------
    >>> import pointproc as pp
    >>> fit = RobustLikelihood().fit(pp.BasquinW(), pp.datasets.simulated_beams())
    >>> fit.long_share < 0.1
    True
    """

    def fit(self, model: IntensityModel, data: Dataset | Iterable[System], *, rng: Seed = None) -> RobustFit:
        check_rng(rng)
        mixture = Criterion(model, data, _mixture, extra=_EXTRA, log_prior=_log_prior)
        best = maximise(
            mixture, near=median_estimate(model, mixture.data), extra_starts=_STARTS, information="observed"
        )
        (clean, long, short), notes = _shares(best.extra), best.notes
        if clean < _LEAST_CLEAN:
            doubt = f"Only {clean:.0%} of the spells look clean, too few to be sure that they are not the outliers."
            notes += (Note(f"{doubt} Try another model.", "poor_fit"),)
            warn(notes[-1])
        return RobustFit(
            model=mixture.model,
            data=mixture.data,
            theta=best.theta,
            log_likelihood=best.value - _log_prior(best.theta, best.extra),
            covariance=best.covariance,
            estimator=self,
            notes=notes,
            long_share=long,
            short_share=short,
            outlier_probability=mixture.by_spell([*best.theta, *best.extra], _chance_of_outlier),
        )

    def batch_refitter(self, fit: Fit) -> Refit | None:
        mixture = Criterion(fit.model, fit.data, _mixture, extra=_EXTRA, log_prior=_log_prior)
        return batch_refit(fit, mixture, extra_start=_START_IF_CLEAN)
