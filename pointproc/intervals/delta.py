"""The delta-method interval."""

import attrs
import numpy as np
from scipy import special

from pointproc._base.arguments import probability_or_none
from pointproc._base.arrays import Seed
from pointproc.inference.fit import Fit
from pointproc.intervals.base import PredictionInterval
from pointproc.toolkit import Future, Limits, Request, large_sample_notes

_CUT = "The delta method is conservative, so a limit is cut at the present; try the posterior predictive interval."


@attrs.frozen
class DeltaInterval(PredictionInterval):
    """A prediction interval by the delta method.

    Each plug-in quantile is moved outward by a normal quantile times its standard error. It is equation 19 of Leckey et
    al. (2020), with the lower limit cut at the present. It is conservative.

    Parameters
    ----------
    region_alpha
        The error probability allowed for the parameters. Their confidence level and that of the plug-in interval
        multiply to the level asked for. ``None`` makes them equal.

    Examples
    --------
    >>> import pointproc as pp
    >>> fit = pp.MaximumLikelihood().fit(pp.BasquinW(), pp.datasets.simulated_beams())
    >>> DeltaInterval().predict(fit, pp.System(load=50, components=35), [1, 2, 5]).failures
    array([1, 2, 5])
    """

    region_alpha: float | None = attrs.field(default=None, validator=probability_or_none)
    method_name = "delta method"

    def limits(self, fit: Fit, future: Future, request: Request, rng: Seed) -> Limits:
        region_alpha, alpha = request.split(self.region_alpha)
        quantiles, relative_errors = future.quantiles_and_errors(request.probabilities(alpha), "DeltaInterval")
        below, _, above = special.ndtri(1 - request.tail(region_alpha)) * relative_errors.T
        limits = quantiles.scaled(np.column_stack([1 - below, np.ones_like(below), 1 + above]))
        if request.side != "upper" and np.any(below >= 1):
            limits = limits.noting(_CUT)
        return limits.noting(*large_sample_notes(fit))
