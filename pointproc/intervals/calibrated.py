"""The plug-in interval, calibrated by a parametric bootstrap."""

import attrs
import numpy as np
from scipy import special

from pointproc._base.arguments import count_or_none
from pointproc._base.arrays import Seed
from pointproc.inference.fit import Fit
from pointproc.intervals.base import PredictionInterval
from pointproc.toolkit import Bootstrap, Future, Limits, Request, large_sample_notes, warn

# Nominal levels as normal scores, on which coverage is nearly linear.
_SCORES = np.concatenate([[-6, -5, -4, -3.5], np.linspace(-3, 3, 13), [3.5, 4, 5, 6, 7]])
_LEFT_OPEN = "No plug-in limit reaches the level, as the estimate is uncertain or on a bound, so one is left open."


@attrs.frozen
class CalibratedInterval(PredictionInterval):
    """A prediction interval calibrated by the parametric bootstrap.

    Its limits are plug-in limits, at the nominal levels whose actual coverage is the one asked for.

    Data are simulated from the fit with their design and censoring, and refitted. Each
    replicate's plug-in limit is judged under the fit (Lawless and Fredette, 2005). Replicates
    without an estimate are counted in ``Prediction.failed_replicates``.

    Parameters
    ----------
    replicates
        By default 1,000, or 200 for an estimator that cannot refit in batches.

    Examples
    --------
    >>> import pointproc as pp
    >>> fit = pp.MaximumLikelihood().fit(pp.BasquinW(), pp.datasets.simulated_beams())
    >>> CalibratedInterval().predict(fit, pp.System(load=50, components=35), 5, rng=0).failed_replicates
    0
    """

    replicates: int | None = attrs.field(default=None, validator=count_or_none(10, 10**6))
    method_name = "calibrated"

    def limits(self, fit: Fit, future: Future, request: Request, rng: Seed) -> Limits:
        bootstrap = Bootstrap(fit, self.replicates, rng=rng)
        real = special.ndtri(future.real_levels(special.ndtr(_SCORES), bootstrap.estimates))
        wanted = special.ndtri(request.probabilities())
        nominal = np.array([np.interp(wanted, of_failure, _SCORES) for of_failure in real])
        unreached = (nominal <= _SCORES[0]) | (nominal >= _SCORES[-1])
        nominal[unreached[:, 1], 1] = 0.0  # the median stays the plug-in one

        limits = future.quantiles(special.ndtr(nominal))
        limits = limits.noting(*bootstrap.notes, *large_sample_notes(fit), failed_replicates=bootstrap.failed)
        if unreached.any():
            warn(f"{_LEFT_OPEN} PosteriorPredictiveInterval does not have this weakness.", "infinite")
            limits = limits.opened(unreached).noting(_LEFT_OPEN)
        return limits.in_order(request.failures)
