"""The union of plug-in intervals over a region of parameters."""

from typing import Literal

import attrs

from pointproc._base.arguments import check_type, one_of, probability_or_none
from pointproc._base.arrays import Seed
from pointproc.inference.fit import Fit
from pointproc.intervals.base import PredictionInterval
from pointproc.regions.base import ConfidenceRegion
from pointproc.toolkit import Future, Limits, Request


@attrs.frozen
class UnionInterval(PredictionInterval):
    """A prediction interval from the lowest lower to the highest upper plug-in limit over a confidence region.

    It is equation 16 of Leckey et al. (2020), and 15 and 16 of Müller and Meyer (2022). It is conservative.

    Parameters
    ----------
    region_alpha
        The error probability allowed for the region. ``None`` splits it evenly between the region and the plug-in
        interval.
    split
        With ``"product"`` the two confidence levels multiply to the level, as in the first paper; with
        ``"sum"`` the two error probabilities add up, as in the second.

    Examples
    --------
    >>> import pointproc as pp
    >>> fit = pp.MaximumLikelihood().fit(pp.BasquinW(), pp.datasets.simulated_beams())
    >>> union = UnionInterval(pp.LikelihoodRatioRegion(), split="sum")
    >>> union.predict(fit, pp.System(load=50, components=35), 5).level
    0.9
    """

    region: ConfidenceRegion = attrs.field(
        validator=lambda _, __, region: check_type("region", region, ConfidenceRegion, "WaldRegion()")
    )
    region_alpha: float | None = attrs.field(default=None, validator=probability_or_none)
    split: Literal["product", "sum"] = attrs.field(default="product", validator=one_of("product", "sum"))
    method_name = "union"

    def limits(self, fit: Fit, future: Future, request: Request, rng: Seed) -> Limits:
        region_alpha, alpha = request.split(self.region_alpha, self.split)
        plausible = self.region.build(fit, 1 - region_alpha, rng=rng)
        return future.widest(request.probabilities(alpha), over=plausible, side=request.side)
