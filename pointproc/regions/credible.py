"""The credible region of the deepest draws."""

import attrs

from pointproc._base.arguments import check_rng
from pointproc._base.arrays import Seed
from pointproc._base.errors import ArgumentError
from pointproc.inference.fit import Fit
from pointproc.regions.base import ConfidenceRegion
from pointproc.sets.base import ParameterSet
from pointproc.toolkit import check_region, set_from_points


@attrs.frozen
class CredibleRegion(ConfidenceRegion):
    """A credible region: the smallest set of Tukey's halfspace depth that holds the given share of posterior draws.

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
        check_rng(rng)
        check_region(fit, level)
        draws = getattr(fit, "draws", None)
        if draws is None:
            raise ArgumentError("CredibleRegion needs posterior draws, which this fit lacks. Fit by Bayes.")
        return set_from_points(fit, draws, level, "credible")
