"""The Wald ellipsoid."""

import attrs
from scipy import special

from pointproc._base.arguments import check_rng
from pointproc._base.arrays import Seed
from pointproc.inference.fit import Fit
from pointproc.regions.base import ConfidenceRegion
from pointproc.sets.base import ParameterSet
from pointproc.toolkit import check_region, covariance_of, ellipsoid


@attrs.frozen
class WaldRegion(ConfidenceRegion):
    """The Wald confidence region, from the normal approximation to the estimate.

    It is the ellipsoid ``(theta - estimate)' covariance^-1 (theta - estimate) <= chi-square quantile``. This is
    equation 6 of Leckey et al. (2020), cut at the parameters' bounds.

    Examples
    --------
    >>> import pointproc as pp
    >>> fit = pp.MaximumLikelihood().fit(pp.BasquinW(), pp.datasets.simulated_beams())
    >>> WaldRegion().build(fit, 0.95).contains(fit.theta)
    True
    """

    def build(self, fit: Fit, level: float = 0.95, *, rng: Seed = None) -> ParameterSet:
        check_rng(rng)
        quantile = special.chdtri(check_region(fit, level), 1 - level)
        return ellipsoid(fit, covariance_of(fit, "WaldRegion"), quantile, level, "Wald")
