"""The posterior predictive interval."""

import attrs

from pointproc._base.arrays import Seed
from pointproc._base.notes import Note
from pointproc.data.system import System
from pointproc.forecasting.distribution import PredictiveDistribution
from pointproc.forecasting.failure_distribution import FailureDistribution
from pointproc.inference.fit import Fit
from pointproc.intervals.base import PredictionInterval
from pointproc.toolkit import Future, Limits, Request, plausible_thetas


@attrs.frozen
class PosteriorPredictiveInterval(PredictionInterval):
    """A prediction interval from the posterior predictive distribution, which allows for parameter uncertainty.

    With a Bayesian fit it uses the posterior draws. With a maximum-likelihood fit it checks the normal approximation
    against the likelihood, and corrects it or samples the likelihood where they differ, as with few failures. The prior
    is then flat, on the log scale for a parameter that cannot reach its bound. Any other fit gets its normal
    approximation on that scale, cut at the bounds. A system's own history informs the parameters only if it is among
    the fitted data, as `ModelPredictor` arranges.

    Examples
    --------
    >>> import pointproc as pp
    >>> fit = pp.MaximumLikelihood().fit(pp.BasquinW(), pp.datasets.simulated_beams())
    >>> new = pp.System(load=50, components=35)
    >>> plug_in = pp.PlugInInterval().predict(fit, new, 5)
    >>> bool(PosteriorPredictiveInterval().predict(fit, new, 5).upper > plug_in.upper)
    True
    """

    method_name = "posterior predictive"

    def limits(self, fit: Fit, future: Future, request: Request, rng: Seed) -> Limits:
        thetas, notes = plausible_thetas(fit)
        if request.system.end > request.system.entry and not future.is_fitted:
            notes += (
                Note(
                    "This history of the system is not among the fitted data, so it does not inform the parameters.",
                    "assumption",
                ),
            )
        return future.averaged_quantiles(request.probabilities(), thetas, paths=len(thetas)).noting(*notes)

    def distribution(self, fit: Fit, system: System, failure: int, *, rng: Seed = None) -> FailureDistribution:
        return PredictiveDistribution(fit, system, averaged=True).of(failure)
