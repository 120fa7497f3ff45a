"""Limits that are set by how the model has erred on the fitted data."""

import attrs

from pointproc._base.arrays import Array, Seed
from pointproc.inference.fit import Fit
from pointproc.intervals.base import PredictionInterval
from pointproc.toolkit import Future, Limits, Request, large_sample_notes, plausible_thetas

_PATHS = 2**12


@attrs.frozen
class ConformalInterval(PredictionInterval):
    """A conformal prediction interval, which keeps its coverage even if the model is only roughly right.

    Each *segment* of k consecutive waits in the fitted data has k residuals. Fed to the model in place of random
    numbers, they give a time for the system's k-th failure from now. For a system that is partway through a wait, only
    the segments whose first wait lasted as long are used. The limits are Kaplan-Meier quantiles of those times, since
    some segments are censored. They stay nearer the model's own limits where the times agree with those.

    Where the segments are too few for a tail, the limit is the model's own or the farthest of the times,
    whichever is wider, and a note says so.

    Examples
    --------
    >>> import pointproc as pp
    >>> clockwork = pp.System(range(10, 2000, 10))
    >>> fit = pp.MaximumLikelihood(fixed={"shape": 1}).fit(pp.PowerLaw(), [clockwork])
    >>> forecast = ConformalInterval().predict(fit, clockwork, 200)
    >>> forecast.lower.round(), forecast.upper.round()
    (array([2000.]), array([2000.]))
    """

    method_name = "conformal"

    def limits(self, fit: Fit, future: Future, request: Request, rng: Seed) -> Limits:
        chances = request.probabilities()
        return future.corrected(_of_the_model(fit, future, chances), chances).in_order(request.failures)


def _of_the_model(fit: Fit, future: Future, chances: Array) -> Limits:
    """The plug-in limits or, with few failures and a fit that knows its uncertainty, the posterior predictive ones."""
    doubts = large_sample_notes(fit)
    if doubts and (fit.covariance is not None or getattr(fit.estimator, "maximises_likelihood", False)):
        thetas, notes = plausible_thetas(fit)
        return future.averaged_quantiles(chances, thetas, paths=len(thetas)).noting(*notes)
    return future.quantiles(chances, paths=_PATHS).noting(*doubts)
