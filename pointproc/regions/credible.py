"""The credible region of the deepest draws."""

from functools import partial

import attrs
import numpy as np

from pointproc._base.arrays import Array, Seed
from pointproc._base.errors import ArgumentError
from pointproc.estimators.fit import Fit, linear_coordinates_of
from pointproc.estimators.posterior import draws_of
from pointproc.numerics.halfspace import DeepSet
from pointproc.regions.base import ConfidenceRegion, ParameterSet
from pointproc.regions.cloud_set import CloudSet
from pointproc.regions.searched import check_request


def _whitened(centre: Array, inverse_basis: Array, points: Array) -> Array:
    # Summed elementwise, so that a draw maps to the same bits alone as in a batch.
    return np.asarray(((points - centre)[:, None, :] * inverse_basis).sum(axis=2))


def _member(deep: DeepSet, centre: Array, inverse_basis: Array, points: Array) -> Array:
    return deep.contains(_whitened(centre, inverse_basis, points))


@attrs.frozen
class CredibleRegion(ConfidenceRegion):
    """The smallest set of Tukey's halfspace depth that holds the given share of the posterior draws.

    This is the credible set of Müller and Meyer (2022). Depth is exact for one or two parameters.
    For more it is the least along 1,024 directions for each further parameter, which misplaces a
    few draws at the edge; the share of draws inside is still the level.

    Examples
    --------
    >>> import pointproc as pp
    >>> fit = pp.Bayes(draws=250).fit(pp.BasquinW(), pp.datasets.simulated_beams(), rng=0)
    >>> CredibleRegion().build(fit, 0.95).contains(fit.theta)
    True
    """

    def build(self, fit: Fit, level: float = 0.95, *, rng: Seed = None) -> ParameterSet:
        check_request(fit, level)
        draws = draws_of(fit)
        if draws is None:
            raise ArgumentError("CredibleRegion needs posterior draws, which this fit lacks. Fit by Bayes.")
        around = linear_coordinates_of(fit, "CredibleRegion")
        points, frame = around.points(draws), (around.centre, np.linalg.inv(around.basis))
        deep = DeepSet.holding(_whitened(*frame, points), level)
        far = np.full(len(around.centre), np.inf)
        return CloudSet(fit, level, "credible", around, partial(_member, deep, *frame), points[deep.members], far)
