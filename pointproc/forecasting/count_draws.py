"""What counts need if failures are few: draws under the reference prior, and limits that suit each plausible model."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from pointproc._base.arrays import Array, quiet
from pointproc._base.errors import ModelError
from pointproc.inference.fit import Fit
from pointproc.inference.posterior.sampler import resampled
from pointproc.inference.uncertainty.likelihood_draws import side_by_side
from pointproc.inference.uncertainty.reference_prior import log_reference_prior
from pointproc.process.spells.brackets import failure_times

_FEW_FOR_A_PRIOR = 60  # failures, beyond which the prior moves a 5% tail by about 0.01 or less
_FEW_FOR_A_CHOICE = 150  # with 90, models of the wrong kind still take much of an average's weight
_MOST_WEIGHT = 20.0  # times the mean, so that a few draws at which the model explodes cannot take over


def count_draws(fit: Fit, thetas: Array, *, are_normal: bool = False) -> Array:
    """Draws from the likelihood, or from its normal approximation, resampled to follow the reference posterior.

    Those of other estimators come back as they are, as do those from many failures.
    """
    is_few = fit._process.fewest_failures <= _FEW_FOR_A_PRIOR
    if is_few and fit._is_maximum and fit._factors:
        return side_by_side([count_draws(own, thetas[:, x.columns], are_normal=are_normal) for x, own in fit._factors])
    if not (fit._is_maximum and is_few and (share := _share_stopped_by_time(fit))):
        return thetas
    try:
        logs = log_reference_prior(fit, thetas)
    except ModelError:  # the formula need not hold for histories that neither the data nor the futures have
        logs = None
    if logs is None:
        return thetas
    logs, around = share * logs, fit._coordinates
    if are_normal:
        standard = np.linalg.lstsq(around.basis, (around.points(thetas) - around.centre).T)[0]
        with quiet():
            logs += fit._likelihood.at_whole(thetas) + (standard**2).sum(axis=0) / 2
    return resampled(thetas, np.minimum(special.softmax(logs), _MOST_WEIGHT / len(thetas)), len(thetas))


def _share_stopped_by_time(fit: Fit) -> float:
    """Of the fitted hazard. Where a failure stops the observation, its own or another's, the flat prior is right."""
    ends, times = np.array([each.end for each in fit.data]), failure_times(fit.data.systems)
    is_timed = np.array([each.is_censored for each in fit.data]) & ~np.isin(ends, times)
    is_timed &= ~fit._process.types.ended(fit.data.systems)
    hazards = fit._process.hazards(fit.theta)
    return float(hazards[is_timed[fit._process.spells.system]].sum() / hazards.sum()) if hazards.any() else 0.0


def leaves_model_open(failures: int) -> bool:
    """Whether they are too few to trust an average's weights with its tails."""
    return failures <= _FEW_FOR_A_CHOICE


def under_each_model(quantiles: Array, counts: Array, chances: Sequence[float], sizes: Sequence[int]) -> Array:
    """A mixture's quantiles, moved outwards until they hold under each of its models. The median stays.

    The models' futures follow each other in the rows of ``counts``, in numbers ``sizes`` that go by their weights. A
    model with half the weight of the heaviest is allowed twice the tail.
    """
    quantiles = quantiles.copy()
    for part in np.split(counts, np.cumsum(sizes)[:-1]) if len(sizes) > 1 else ():
        ordered = np.sort(part, axis=0)
        for row, chance in enumerate(chances):
            beyond = int(min(chance, 1 - chance) * max(sizes))
            if beyond < len(part) and chance < 0.5:
                quantiles[row] = np.minimum(quantiles[row], ordered[beyond])
            elif beyond < len(part) and chance > 0.5:
                quantiles[row] = np.maximum(quantiles[row], ordered[-1 - beyond])
    return quantiles
