"""The delta-method interval."""

import attrs
import numpy as np
from scipy import special

from pointproc._base.arguments import probability_or_none
from pointproc._base.arrays import Seed, quiet
from pointproc.estimators.fit import Fit, coordinates_of
from pointproc.intervals.base import LagInterval, grid
from pointproc.intervals.future import COARSE, Future
from pointproc.intervals.prediction import Lags
from pointproc.intervals.request import Request
from pointproc.intervals.scarcity import large_sample_notes


@attrs.frozen
class DeltaInterval(LagInterval):
    """Plug-in quantiles, each moved outward by a normal quantile times its standard error.

    It is equation 19 of Leckey et al. (2020), with the lower limit cut at the present. It errs
    on the wide side.

    Parameters
    ----------
    region_alpha
        The error spent on the parameters; the two confidences multiply to the level. ``None``
        makes them equal.

    Examples
    --------
    >>> import pointproc as pp
    >>> fit = pp.MaximumLikelihood().fit(pp.BasquinW(), pp.datasets.simulated_beams())
    >>> DeltaInterval().predict(fit, pp.System(load=50, components=35), [1, 2, 5]).failures
    array([1, 2, 5])
    """

    region_alpha: float | None = attrs.field(default=None, validator=probability_or_none)
    _method = "delta method"

    def _lags(self, fit: Fit, future: Future, request: Request, rng: Seed) -> Lags:
        around = coordinates_of(fit, "DeltaInterval")
        region_alpha, alpha = request.split(self.region_alpha, "product")
        wanted = grid(request, alpha)
        with quiet():
            logs, spread = around.delta_method(
                lambda theta: np.log(future.quantiles(theta, *wanted, 4 * COARSE)[0]), future.smooth_step(request.ahead)
            )
            exact = future.is_exact(request.ahead)
            lags, errors = (np.exp(logs), 0 * spread) if exact else future.quantiles(fit.theta[None], *wanted)
            # A quantile that is infinite nearby has no standard error, and its limit moves all the way.
            margin = special.ndtri(1 - request.tail(region_alpha)) * np.nan_to_num(spread, nan=np.inf).reshape(-1, 3)
            factor = np.maximum(1 + np.where([True, False, True], margin * [-1, 0, 1], 0.0), 0.0)
            limits = np.where(factor > 0, lags.reshape(-1, 3) * factor, 0.0)
            cut = bool(request.wanted[0] and (factor[:, 0] == 0).any())
            note = "The delta method errs wide, so a limit is cut at the present; try the posterior predictive."
            errors = np.nan_to_num(errors.reshape(-1, 3) * factor, posinf=0.0)
        return Lags(limits, errors, (note,) * cut + large_sample_notes(fit))
