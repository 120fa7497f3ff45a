"""The forecaster of counts for a fleet that clearly drifts: an effect of age at most, the fleet's factor, and shares.

Models with a memory mimic a drift, and a factor on top of one feeds on itself. A power law takes the first failures of
a record, when logging begins and systems settle, for an effect of age. So both memory and those failures are left out.
"""

from contextlib import suppress
from typing import NamedTuple

import attrs
import numpy as np
from scipy import special

from pointproc._base.arrays import Array, quiet
from pointproc._base.errors import PointprocError, collected_warnings
from pointproc.data.dataset import Dataset
from pointproc.estimators.maximum_likelihood import MaximumLikelihood
from pointproc.forecasting.counts import Source
from pointproc.forecasting.drift.posterior import Drift
from pointproc.forecasting.drift.shares import Shares
from pointproc.inference.fit import Fit
from pointproc.modelkit import covariate_means
from pointproc.models.plugins.power_law import PowerLaw
from pointproc.models.plugins.proportional import Proportional
from pointproc.numerics import newton
from pointproc.process.spells.exposure import Exposure

_SETTLING = 0.1  # the share of the span that is left out
_DRAWS, _IMPLAUSIBLE, _LEAST_WEIGHT = 256, 1e-3, 0.02
_MOST_REFITTED = 6  # coefficients; more stay as they are without the factor, since the work grows with their square
_SHAPE_PRIOR = 0.5  # the standard deviation of its logarithm


class PlainFleet(NamedTuple):
    """Its sources' shares add up to 1. The one with an effect of age has the weight ``ageing``, and this ``shape``."""

    sources: list[Source]
    ageing: float
    shape: float

    @classmethod
    def of(cls, data: Dataset, covariates: list[str], timed: Dataset) -> "PlainFleet | None":
        """``timed`` are the same data, with times drawn for the failures that were only counted."""
        exposure, model = data._once(Exposure.of), PowerLaw()
        entries = exposure.first + _SETTLING * exposure.span - exposure.calendar.starts
        later = Dataset(
            [x.replace(entry=min(max(x.entry, entry), x.end)) for x, entry in zip(timed, entries, strict=True)]
        )
        regressed = Proportional(model, covariates, centre=covariate_means(data, covariates)) if covariates else model
        found = []
        for fixed in {"shape": 1.0}, {}:
            with suppress(PointprocError), collected_warnings():
                fit = MaximumLikelihood(fixed=fixed).fit(regressed, later)
                if len(covariates) > _MOST_REFITTED:
                    held = fixed | {name: fit.params[name] for name in covariates}
                    fit = MaximumLikelihood(fixed=held).fit(regressed, later)
                found.append(_with_the_factor(fit, data))
        if not found:
            return None
        weights = special.softmax([evidence for _, evidence in found])
        weights = np.where(weights < _LEAST_WEIGHT, 0.0, weights)
        sources = [x._replace(share=w / weights.sum()) for (x, _), w in zip(found, weights, strict=True) if w]
        last = sources[-1]
        return cls(sources, 0.0 if "shape" in last.fit.fixed else last.share, last.fit.params["shape"])


def _with_the_factor(fit: Fit, data: Dataset) -> tuple[Source, float]:
    """The parameters estimated together with the factor, and the log of the model's evidence."""
    around, drift, shape = fit._coordinates, Drift(fit), fit.names.index("shape")

    def log_prior(thetas: Array) -> Array:
        return np.asarray(-((np.log(thetas[..., shape]) / _SHAPE_PRIOR) ** 2) / 2)

    def objective(thetas: Array) -> Array:
        with quiet():
            values = fit._likelihood.at_whole(thetas) + drift.gains_at(thetas) + log_prior(thetas)
        return np.where(np.isfinite(values), values, -np.inf)

    def in_chart(points: Array, _: Array) -> Array:
        return objective(around.theta(points[:, 0]))[:, None]

    terms = len(fit._likelihood.spells)
    climb = newton.maximise(in_chart, around.centre[None], around.basis[None], around.box, terms=terms, tolerance=0.2)
    around = attrs.evolve(around, centre=climb.points[0], basis=climb.bases[0])
    fit = Fit(model=fit.model, data=fit.data, theta=around.theta(around.centre), fixed=fit.fixed)
    drift = Drift(fit)
    draws = around.normal_draws(min(_DRAWS, drift.counts.affordable))
    kept = draws[2 * (objective(fit.theta[None]) - objective(draws)) < special.chdtri(fit.n_parameters, _IMPLAUSIBLE)]
    evidence = fit.log_likelihood + drift.recent_gain
    if "shape" not in fit.fixed:  # Laplace's approximation to the integral over the shape
        error = (
            np.linalg.norm(around.basis[shape])
            * around.chart.slopes(fit.theta[around.free.positions])[shape]
            / fit.theta[shape]
        )
        evidence += np.log(error / _SHAPE_PRIOR) + log_prior(fit.theta)
    return Source(fit, kept if len(kept) else fit.theta[None], 1.0, drift, Shares.of(drift, data)), evidence
