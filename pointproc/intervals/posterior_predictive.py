"""The posterior predictive interval."""

import attrs
import numpy as np

from pointproc._base.arrays import Array, Seed
from pointproc._base.errors import warn
from pointproc.estimators.fit import Fit, coordinates_of
from pointproc.estimators.maximum_likelihood import MaximumLikelihood
from pointproc.estimators.plausible import DRAWS, is_bent
from pointproc.estimators.posterior import draws_of
from pointproc.intervals.base import LagInterval, grid
from pointproc.intervals.future import Future
from pointproc.intervals.prediction import Lags
from pointproc.intervals.request import Request
from pointproc.intervals.scarcity import large_sample_notes, prior_notes
from pointproc.models.fallbacks import effort


def plausible_thetas(fit: Fit) -> tuple[Array, tuple[str, ...]]:
    """Enough equally likely parameter vectors for one path each, and what to say of them."""
    if (draws := draws_of(fit)) is not None:
        return draws.repeat(max(DRAWS // len(draws), 1), axis=0), prior_notes(fit)
    if isinstance(fit.estimator, MaximumLikelihood):
        plausible = fit._plausible
        for doubt in plausible.doubts:
            warn(doubt)
        return plausible.thetas, (*plausible.notes, *plausible.doubts, *prior_notes(fit))
    around = coordinates_of(fit, "The posterior predictive distribution")
    draws, notes = around.normal_draws(DRAWS), large_sample_notes(fit)
    if not notes and fit.estimator is not None and is_bent(fit._likelihood, around):
        notes = (
            "This estimator's normal approximation is far wider than the data allow, so the level is off. Write "
            "the model with a scale, as in (t / scale)^shape, or fit by MaximumLikelihood or Bayes.",
        )
    if notes:  # it then reaches parameters at which the formula overflows
        with effort("searching"):
            possible = np.isfinite(fit._likelihood(draws[:, fit._likelihood.free.positions]))
        draws = draws[possible] if possible.any() else draws
    return draws, notes


@attrs.frozen
class PosteriorPredictiveInterval(LagInterval):
    """Quantiles of the predictive distribution, averaged over the uncertainty in the parameters.

    It uses the fit's draws. After maximum likelihood it checks the normal approximation against the
    likelihood, and corrects it or samples the likelihood where they differ, as with few failures.
    The prior is then flat, on the log scale for a parameter that cannot reach its bound. Any other
    fit gets its normal approximation on that scale, cut at the bounds. A system's own history
    informs the parameters only if it is among the fitted data, as `ModelPredictor` arranges.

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
        thetas, notes = plausible_thetas(fit)
        lags, errors = future.mixture_quantiles(thetas, *grid(request, 1 - request.level))
        if request.system.end > 0 and request.system not in fit.data.systems:
            notes += ("This history of the system is not among the fitted data, so it does not inform the parameters.",)
        return Lags(lags.reshape(-1, 3), errors.reshape(-1, 3), notes)
