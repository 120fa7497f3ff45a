"""From draws of the parameters to a `Fit`."""

from collections.abc import Iterable, Sequence

import attrs
import numpy as np
from numpy.typing import ArrayLike

from pointproc._base.arrays import Array, quiet
from pointproc._base.errors import ArgumentError, warn
from pointproc._base.notes import Note
from pointproc.data.dataset import Dataset
from pointproc.data.system import System
from pointproc.inference.fit import FitMaker
from pointproc.inference.objective.criterion import likelihood_to_estimate
from pointproc.inference.objective.objective import Objective
from pointproc.inference.posterior.bayes_fit import BayesFit
from pointproc.inference.posterior.proposal import log_scale
from pointproc.inference.posterior.sampler import has_mixed
from pointproc.models.base import IntensityModel
from pointproc.models.parameter import as_points, describe, scalars, within_bounds
from pointproc.numerics.chart import Chart

ADVICE = "Give informative priors to the parameters that the data say little about, or simplify the model."


def fit_from_draws(
    model: IntensityModel, data: Dataset | Iterable[System], draws: ArrayLike, estimator: FitMaker | None = None
) -> BayesFit:
    """A Bayesian fit from your own sampler's draws, of shape (draw, parameter) or (chain, draw, parameter).

    Credible regions and the posterior predictive then use the draws. It warns if they have not mixed.

    Examples
    --------
    >>> import pointproc as pp
    >>> scales = 1 / np.random.default_rng(0).gamma(3, 1 / 10, 4000)
    >>> draws = np.column_stack([scales, np.random.default_rng(1).normal(1, 0.01, 4000)])
    >>> fit_from_draws(pp.PowerLaw(), [System([2, 5, 6], end=10)], draws).draws.shape
    (1, 4000, 2)
    """
    likelihood = likelihood_to_estimate(model, data, needs_failures=False)
    parameters = scalars(likelihood.model.parameters)
    chains = as_points(parameters, np.reshape(draws, (-1, 1)) if np.ndim(draws) == len(parameters) == 1 else draws)
    chains = chains[None] if chains.ndim == 2 else chains
    if chains.ndim != 3 or chains.shape[1] < max(4, len(chains)):
        raise ArgumentError(
            "draws must have the shape (draw, parameter) or (chain, draw, parameter), with at least 4 draws and no "
            f"more chains than draws, not {np.shape(draws)}. For emcee's, swap the first two axes."
        )
    pooled = chains.reshape(-1, chains.shape[-1])
    if (still := np.ptp(pooled, axis=0) == 0).any():
        raise ArgumentError(
            f"All draws have the same {parameters[still.argmax()].name}. Make it a constant of the model."
        )
    with quiet():
        values = within_bounds(likelihood, parameters, pooled)
        if (impossible := values == -np.inf).any():
            raise ArgumentError(
                f"{impossible.sum():,} of the draws lie outside the bounds or make the data impossible, the first at "
                f"{describe(parameters, pooled[impossible.argmax()])}."
            )
        chart = Chart.probed(likelihood, pooled[values.argmax()], *likelihood.free.bounds)
        theta, remarks = centre_of(likelihood, chart, pooled, values)
    likelihood.check_model(theta)
    fit = BayesFit(
        model=likelihood.model,
        data=likelihood.data,
        theta=theta,
        estimator=estimator,
        draws=chains,
        mean_deviance=-2 * values.mean(),
    )
    return with_doubts(fit, (), remarks)


def centre_of(density: Objective, chart: Chart, draws: Array, values: Array) -> tuple[Array, tuple[str, ...]]:
    """The draws' mean, unless a curved ridge or several modes put it where the log ``density`` is low."""
    mean = np.clip(draws.mean(axis=0), *density.free.bounds)
    if density(mean) > values.mean() - 0.5:
        return mean, ()
    # On a parameter's own scale a prior such as 1/x would make the most extreme draw the most probable.
    logs, middle = log_scale(density), chart.theta(chart.coordinates(draws).mean(axis=0))
    densities = values + logs.log_volume(draws)
    if density(middle) + logs.log_volume(middle) > densities.mean() - 0.5:
        name, theta = "mean on the log scale", middle
    else:
        name, theta = "most probable draw", draws[densities.argmax()]
    where = describe(density.free.members, theta)
    return theta, (Note(f"The mean lies off the posterior's mass, so theta is its {name}: {where}.", "sampling"),)


def with_doubts(fit: BayesFit, doubts: Sequence[str], remarks: Sequence[str]) -> BayesFit:
    """The fit with these as notes. Each doubt is a warning too, and so are chains that have not mixed."""
    if not has_mixed(fit.rhat, fit.ess, len(fit._pooled)):
        worst = fit.ess.argmin()
        text = (
            f"The chains have not mixed: R-hat is up to {fit.rhat.max():.3f}, and {fit.names[worst]} has "
            f"{fit.ess[worst]:.0f} effective draws. Ask for more draws. {ADVICE}"
        )
        doubts = (*doubts, Note(text, "sampling"))
    for doubt in doubts:
        warn(doubt)
    return attrs.evolve(fit, notes=(*doubts, *remarks)) if doubts or remarks else fit
