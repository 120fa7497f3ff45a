"""The posterior predictive interval."""

import attrs

from pointproc._base.arrays import Array, Seed
from pointproc.estimators.fit import Fit, coordinates_of
from pointproc.estimators.posterior import draws_of
from pointproc.intervals.base import LagInterval, grid
from pointproc.intervals.future import FINE, Future
from pointproc.intervals.prediction import Lags
from pointproc.intervals.request import Request


def plausible_thetas(fit: Fit) -> Array:
    """The fit's draws, each repeated so that there are enough paths, or else draws from its normal approximation."""
    draws = draws_of(fit)
    if draws is None:
        return coordinates_of(fit, "The posterior predictive distribution").normal_draws(FINE)
    return draws.repeat(max(FINE // len(draws), 1), axis=0)


@attrs.frozen
class PosteriorPredictiveInterval(LagInterval):
    """Quantiles of the predictive distribution, averaged over the uncertainty in the parameters.

    It uses the fit's draws. A fit without any gets its normal approximation, on the log scale for
    a parameter that cannot reach its bound, and cut at a bound that it can. It covers close to
    its level, and is short. A system's own history informs the parameters only if it is among the
    fitted data, as `ModelPredictor` arranges.

    Examples
    --------
    >>> import pointproc as pp
    >>> fit = pp.MaximumLikelihood().fit(pp.BasquinW(), pp.datasets.simulated_beams())
    >>> new = pp.System(load=50, components=35)
    >>> plug_in = pp.PlugInInterval().predict(fit, new, 5)
    >>> bool(PosteriorPredictiveInterval().predict(fit, new, 5).upper > plug_in.upper)
    True
    """

    _method = "posterior predictive"

    def _lags(self, fit: Fit, future: Future, request: Request, rng: Seed) -> Lags:
        lags, errors = future.mixture_quantiles(plausible_thetas(fit), *grid(request, 1 - request.level))
        unseen = request.system.end > 0 and request.system not in fit.data.systems
        note = "This history of the system is not among the fitted data, so it does not inform the parameters."
        return Lags(lags.reshape(-1, 3), errors.reshape(-1, 3), (note,) * unseen)
