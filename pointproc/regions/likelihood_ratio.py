"""The likelihood-ratio region, and profile intervals."""

from collections.abc import Callable
from functools import partial

import attrs
import numpy as np
from scipy import special

from pointproc._base.arrays import Array, Seed, quiet
from pointproc.estimators.criterion import Criterion
from pointproc.estimators.fit import Fit
from pointproc.estimators.maximum_likelihood import likelihood_maximum
from pointproc.models.fallbacks import effort
from pointproc.numerics.chart import Chart
from pointproc.numerics.cloud import fill
from pointproc.numerics.level_set import LevelSet
from pointproc.regions.base import ConfidenceRegion, ParameterSet
from pointproc.regions.cloud_set import CloudSet
from pointproc.regions.searched import check_request
from pointproc.regions.smooth_set import SmoothSet

_FAR_ERRORS = 1000.0
_TOO_NARROW = "At a jump the chi-square law is too short, so the region covers less often than it says. Bayes does not."


def _height(likelihood: Criterion, chart: Chart, points: Array) -> Array:
    return likelihood(chart.theta(points))


def _reaches(height: Callable[[Array], Array], floor: float, points: Array) -> Array:
    return height(points) >= floor


def _within(fit: Fit, level: float, degrees: int) -> ParameterSet:
    check_request(fit, level)
    fit = likelihood_maximum(fit, "A likelihood-ratio region")
    around, quantile = fit._coordinates, special.chdtri(degrees or fit.n_parameters, 1 - level)
    height, floor = partial(_height, fit._likelihood, around.chart), fit.log_likelihood - quantile / 2
    rivals = around.points(fit.other_maxima)
    peaks = np.vstack([around.centre, rivals[height(rivals) >= floor]])
    if fit.covariance is None:  # at a jump the set has corners and islands, which only a random search finds
        member, far = partial(_reaches, height, floor), around.horizon(_FAR_ERRORS)
        with effort("lenient"), quiet():
            points = fill(member, peaks, around.centre, around.basis, around.box, far, np.random.default_rng(0))
        return CloudSet(fit, level, "likelihood-ratio", around, member, points, far, notes=(_TOO_NARROW,))
    shape = LevelSet(height, floor, around.centre, around.basis, np.sqrt(quantile), around.box, False)
    return SmoothSet(fit, level, "likelihood-ratio", around, shape, peaks, is_convex=fit.model.log_linear)


@attrs.frozen
class LikelihoodRatioRegion(ConfidenceRegion):
    """The parameters whose log-likelihood is within half a chi-square quantile of the maximum.

    It is equation 8 of Leckey et al. (2020). Its ``bounds()`` are the projections that Müller and
    Meyer (2022) list in Table II; `profile_intervals` are narrower.

    Examples
    --------
    >>> import pointproc as pp
    >>> fit = pp.MaximumLikelihood().fit(pp.BasquinW(), pp.datasets.simulated_beams())
    >>> LikelihoodRatioRegion().build(fit, 0.95).bounds().shape
    (2, 2)
    """

    def build(self, fit: Fit, level: float = 0.95, *, rng: Seed = None) -> ParameterSet:
        return _within(fit, level, 0)


def profile_intervals(fit: Fit, level: float = 0.95) -> Array:
    """Profile-likelihood intervals, each valid on its own: one row of lower, upper per parameter.

    Examples
    --------
    >>> import pointproc as pp
    >>> fit = pp.MaximumLikelihood(fixed={"shape": 1}).fit(pp.PowerLaw(), [pp.System([2, 5], end=10)])
    >>> profile_intervals(fit)[0].round(2)
    array([ 1.62, 30.07])
    """
    return _within(fit, level, 1).bounds()
