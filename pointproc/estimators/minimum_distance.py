"""The minimum-distance estimator."""

from collections.abc import Iterable

import attrs
import numpy as np
from scipy import special

from pointproc._base.arguments import check_rng
from pointproc._base.arrays import Array, Seed
from pointproc._base.notes import Note
from pointproc.data.dataset import Dataset
from pointproc.data.system import System
from pointproc.estimators.base import Estimator
from pointproc.estimators.maximum_likelihood import MaximumLikelihood
from pointproc.inference.fit import Fit
from pointproc.models.base import IntensityModel
from pointproc.toolkit import CompensatedCounts, ellipsoid, minimise, warn

_RARELY = 1e-3
_MORE_SYSTEMS = "It needs more systems than MaximumLikelihood does."
_DISAGREEMENT = Note(
    "The minimum-distance estimate lies further from the maximum-likelihood one than its covariance allows, so trust "
    "neither it nor its standard errors. Bursts in the model, or outliers in the data, can cause this.",
    "poor_fit",
)


@attrs.frozen
class MinimumDistance(Estimator):
    """The minimum-distance estimator, which brings the mean compensator closest to the mean counting process.

    The distance is the sum of squared gaps at all failure times, after Kopperschmidt and Stute
    (2013). With D(t) the compensator's gradient and w(s) its sum over the times from s on, the
    covariance is the sandwich ``A^-1 B A^-1``, where A sums ``D D'`` and B sums ``w w'`` over
    the failures. `wald_test` gives the test. Pooling the systems makes it far less precise than
    maximum likelihood, above all for covariates, and it is not robust. Under a model with bursts the compensator can
    simply follow the counts with a lag, and the minimum then lies far from the truth; there is a warning when the
    estimate disagrees with that of maximum likelihood.

    Examples
    --------
    >>> import pointproc as pp
    >>> fit = MinimumDistance().fit(pp.PowerLaw(), [System(range(1, 21))])
    >>> fit.theta.round(5)
    array([1., 1.])
    """

    def fit(self, model: IntensityModel, data: Dataset | Iterable[System], *, rng: Seed = None) -> Fit:
        check_rng(rng)
        likeliest = MaximumLikelihood().fit(model, data)
        gaps = CompensatedCounts(model, likeliest.data)

        def distance(thetas: Array) -> Array:
            return np.asarray((gaps(thetas) ** 2).mean(axis=-1) / len(gaps.failures))

        closest = minimise(distance, likeliest, name="The distance", advice=_MORE_SYSTEMS)
        gradient = closest.slopes(gaps)
        from_each_time_on = np.cumsum(gradient[:, ::-1], axis=1)[:, ::-1]
        weights = from_each_time_on[:, np.searchsorted(gaps.times, gaps.failures)]
        root = closest.basis @ np.linalg.pinv(gradient @ gradient.T) @ weights
        covariance = root @ root.T
        fit = closest.as_fit(self, covariance=covariance)

        plausible = ellipsoid(fit, covariance, special.chdtri(len(root), _RARELY), 1 - _RARELY, "Wald")
        if plausible.contains(likeliest.theta):
            return fit
        warn(_DISAGREEMENT)
        return attrs.evolve(fit, notes=(_DISAGREEMENT,))
