"""The union of plug-in intervals over a region of parameters."""

from typing import Literal

import attrs
import numpy as np

from pointproc._base.arguments import check_type, one_of, probability_or_none
from pointproc._base.arrays import Array, Seed, quiet
from pointproc.estimators.fit import Fit
from pointproc.intervals.base import LagInterval, grid
from pointproc.intervals.future import COARSE, FINE, Future
from pointproc.intervals.prediction import Lags
from pointproc.intervals.request import Request
from pointproc.intervals.tolerant import TolerantQuantiles
from pointproc.regions.base import ConfidenceRegion, Objectives


@attrs.frozen
class UnionInterval(LagInterval):
    """From the lowest lower to the highest upper plug-in limit over a confidence region.

    It is equation 16 of Leckey et al. (2020), and 15 and 16 of Müller and Meyer (2022). It errs
    on the wide side.

    Parameters
    ----------
    region_alpha
        The error spent on the region. ``None`` splits the error evenly.
    split
        With ``"product"`` the two confidences multiply to the level, as in the first paper; with
        ``"sum"`` the two errors add up, as in the second.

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
    _method = "union"

    def _lags(self, fit: Fit, future: Future, request: Request, rng: Seed) -> Lags:
        region_alpha, alpha = request.split(self.region_alpha, self.split)
        plausible = self.region.build(fit, 1 - region_alpha, rng=rng)
        ahead, probability = grid(request, alpha)
        outward = np.tile(request.wanted * np.array([-1, 0, 1]), len(request.ahead))
        limits, exact = np.flatnonzero(outward), future.is_exact(ahead)
        lags, errors, tolerant = np.zeros(len(ahead)), np.zeros(len(ahead)), TolerantQuantiles(future)
        lags[1::3] = future.quantiles(fit.theta[None], request.ahead, np.array(0.5), FINE // 4)[0]

        def signed_logs(theta: Array, which: Array) -> Array:
            entries = limits[which]
            lags, _ = tolerant(_off_the_bounds(fit, theta), ahead[entries], probability[entries], COARSE)
            with quiet():
                return np.asarray(outward[entries] * np.log(lags))

        objectives = Objectives(signed_logs, len(limits), future.smooth_step(ahead), costly=True)
        largest, places = plausible._largest(objectives, len(fit.theta))
        with quiet():
            lags[limits] = np.exp(outward[limits] * largest)
        found = limits[np.isfinite(largest)]
        if not exact and places is not None and len(found):
            # Few paths find where a limit is extreme; many then say what it is.
            theta = _off_the_bounds(fit, places[np.isfinite(largest)])
            fine, spread = tolerant(theta, ahead[found, None], probability[found, None], FINE)
            known = ~np.isnan(fine[:, 0])
            lags[found[known]], errors[found[known]] = fine[known, 0], spread[known, 0]
        # The estimate need not lie in a robust region, and its median then not between the limits.
        lags[1::3] = np.clip(lags[1::3], lags[::3], np.where(request.wanted[2], lags[2::3], np.inf))
        notes = tolerant.notes()
        if not np.isfinite(largest).all():
            notes += ("The region is unbounded, or reaches a bound of the parameters, so a limit is 0 or infinite.",)
        return Lags(lags.reshape(-1, 3), errors.reshape(-1, 3), notes)


def _off_the_bounds(fit: Fit, theta: Array) -> Array:
    """A Wald region can touch a bound at which the model is undefined, so move a hair inside."""
    chart, positions = fit._coordinates.chart, fit._coordinates.free.positions
    if not chart.is_logarithmic.any():
        return theta
    free, centre = theta[:, positions], fit.theta[positions]
    touching = (chart.open_lower & (free <= chart.lower)) | (chart.open_upper & (free >= chart.upper))
    theta = theta.copy()
    theta[:, positions] = np.where(touching, free + 1e-12 * (centre - free), free)
    return theta
