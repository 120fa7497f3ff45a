"""The likelihood-ratio region."""

import attrs
from scipy import special

from pointproc._base.arguments import check_rng
from pointproc._base.arrays import Seed
from pointproc._base.notes import Note
from pointproc.inference.fit import Fit
from pointproc.regions.base import ConfidenceRegion
from pointproc.sets.base import ParameterSet
from pointproc.toolkit import Criterion, check_region, likelihood_maximum, set_from_function

_TOO_NARROW = Note(
    "At a discontinuity of the likelihood the chi-square quantile is too small, so the region's coverage is below "
    "its level. Bayes does not have this weakness.",
    "jump",
)


@attrs.frozen
class LikelihoodRatioRegion(ConfidenceRegion):
    """The likelihood-ratio confidence region.

    It holds the parameters whose log-likelihood is within half a chi-square quantile of the maximum. This is equation 8
    of Leckey et al. (2020). Its ``bounds()`` are the projections that Müller and Meyer (2022) list in Table II;
    `profile_intervals` are narrower.

    Examples
    --------
    >>> import pointproc as pp
    >>> fit = pp.MaximumLikelihood().fit(pp.BasquinW(), pp.datasets.simulated_beams())
    >>> LikelihoodRatioRegion().build(fit, 0.95).bounds().shape
    (2, 2)
    """

    def build(self, fit: Fit, level: float = 0.95, *, rng: Seed = None) -> ParameterSet:
        check_rng(rng)
        size = check_region(fit, level)
        fit = likelihood_maximum(fit, "A likelihood-ratio region")
        floor = fit.log_likelihood - special.chdtri(size, 1 - level) / 2
        notes = [_TOO_NARROW] if fit.covariance is None else []
        return set_from_function(fit, Criterion.of(fit), floor, level, "likelihood-ratio", notes=notes)
