"""Refitting many bootstrap replicates at once, each by a climb from the fit's own estimate."""

from collections.abc import Callable
from functools import partial

import attrs
import numpy as np
from numpy.typing import ArrayLike

from pointproc._base.aliases import Refit
from pointproc._base.arguments import check_type
from pointproc._base.arrays import Array
from pointproc._base.errors import ArgumentError
from pointproc.inference.fit import Fit, check_fit
from pointproc.inference.objective.coordinates import Coordinates
from pointproc.inference.objective.criterion import Criterion
from pointproc.inference.objective.objective import Objective
from pointproc.inference.uncertainty.sandwich import like_a_likelihood
from pointproc.numerics.newton import Climbs, maximise
from pointproc.process.fast.log_linear import LogRates
from pointproc.process.fast.scoring import scored
from pointproc.process.inspections.route import HiddenTimesError
from pointproc.process.likelihood import Process, log_density
from pointproc.process.simulation.replicates import as_data
from pointproc.process.spells.spells import Spells

# In standard errors: a last Newton step this short leaves an error far below the replicates' spread.
_TOLERANCE, _ITERATIONS = 0.05, 40
_LAST_CHANGE = 0.05  # in any log rate; with exact derivatives it leaves under a thousandth
_CURVATURE_STEP = 0.05
_FAILURES_FOR_SCORING = 10  # a parameter; fewer tell too little of the curvature
_AS_NOISY_AS = 4e6  # terms of a closed form: quick integrals need the longer differences that such a sum does


def batch_refit(
    fit: Fit, criterion: Criterion, *, extra_start: ArrayLike | None = None, damped: bool = False
) -> Refit | None:
    """A way to refit many bootstrap replicates at once, for an estimator that maximises a criterion.

    Return it from `Estimator.batch_refitter`. It is ``None`` for a fit without a covariance, since only a full search
    finds a maximum at a discontinuity of the likelihood.

    Parameters
    ----------
    criterion
        What the estimator maximises; `Criterion.of` gives the likelihood. It is applied to each replicate.
    extra_start
        The starting values of the criterion's extra parameters.
    damped
        Move from the fit's estimate only by the likelihood's share of the fit's precision, as a
        posterior mean does under an informative prior.
    """
    check_fit(fit)
    check_type("criterion", criterion, Criterion, "Criterion.of(fit)")
    if fit.covariance is None and fit.estimator is not None:
        return None
    objective = criterion._objective
    if objective.likelihood.free.fixed != fit._fixed_values or objective.process.size != len(fit.theta):
        raise ArgumentError("The criterion must be of the fit's model, with the same parameters fixed.")
    if objective.term is not log_density and objective.free.members:
        objective, _ = like_a_likelihood(objective, fit._coordinates)
    refit = partial(_maxima, fit, objective, objective.extra_starts(extra_start)[0])
    return (lambda replicates: _damped(fit, refit(replicates))) if damped else refit


def _maxima(fit: Fit, objective: Objective, extra: Array, replicates: Spells) -> Array:
    if objective.process.counts and objective.free.members:
        return np.array([_on_counts(fit, objective, replicates, row) for row in range(len(replicates.wait))])
    objective, free = objective.on(replicates), objective.free
    estimates = np.tile(fit.theta, (len(replicates.wait), 1))
    rows = np.arange(len(estimates) if free.members else 0)
    is_plain = objective.is_likelihood and free.members and objective.roughness is None
    if is_plain and (rates := LogRates.of(objective.process, free.whole, fit.theta[free.positions])):
        theta = rates.maximise(replicates, _LAST_CHANGE)
        estimates = free.whole(theta)
        rows = np.flatnonzero(~((theta > free.bounds[0]) & (theta < free.bounds[1])).all(axis=1))
    if len(rows):
        rest = objective if len(rows) == len(estimates) else objective.on(replicates.replicates(rows))
        estimates[rows] = _climbed(fit, rest, extra)[:, : len(fit.theta)]
    return np.where(replicates.failed.any(axis=1, keepdims=True), estimates, np.nan)


def _on_counts(fit: Fit, objective: Objective, replicates: Spells, row: int) -> Array:
    """Each has its failures in other intervals, so they are taken one by one."""
    if not replicates.failed[row].any():
        return np.full(len(fit.theta), np.nan)
    data, around = as_data(replicates, row, fit.data), fit._coordinates
    process = Process(fit.model, data).at("lenient").near(fit.theta)
    own = attrs.evolve(objective, process=process, data=data).with_quick_rules()
    try:
        climb = _climb(lambda points, _: own(around.chart.theta(points)), around.centre[None], around, own)
    except HiddenTimesError:
        return np.full(len(fit.theta), np.nan)
    return np.where(climb.converged[0], around.theta(climb.points[0]), np.nan)


def _climb(function: Callable[[Array, Array], Array], points: Array, around: Coordinates, like: Objective) -> Climbs:
    terms = len(like.spells) if like.process.has_closed_hazard else _AS_NOISY_AS
    return maximise(
        function, points, around.basis, around.box, terms=terms, tolerance=_TOLERANCE, iterations=_ITERATIONS
    )


def _climbed(fit: Fit, objective: Objective, extra: Array) -> Array:
    objective = objective.with_quick_rules()
    around, spells = fit._coordinates.with_extra(objective, extra), objective.spells
    points, converged = np.tile(around.centre, (len(spells.wait), 1)), np.zeros(len(spells.wait), dtype=bool)
    if _suits_scoring(objective):
        contrasts = objective.roughness.contrasts if objective.roughness else None
        points, converged = scored(objective.process, around, contrasts)
    if len(rest := np.flatnonzero(~converged)):

        def function(points: Array, rows: Array) -> Array:
            return objective.on(spells.replicates(rest[rows]))(around.chart.theta(points))

        maxima = _climb(function, points[rest], around, objective)
        points[rest], converged[rest] = maxima.points, maxima.converged
    return np.where(converged[:, None], around.theta(points), np.nan)


def _suits_scoring(objective: Objective) -> bool:
    """A sum over the past has a quicker way to its total hazard, which scoring does not take."""
    spells = objective.spells
    size = len(objective.free.members) - (objective.roughness.discount if objective.roughness else 0.0)
    has_enough = spells.failed.sum() >= _FAILURES_FOR_SCORING * size * len(spells.wait)
    return bool(objective.is_likelihood and has_enough and spells.state.past is None)


def _damped(fit: Fit, estimates: Array) -> Array:
    around = fit._coordinates
    shares, vectors = np.linalg.eigh(np.nan_to_num(around.curvature(fit._likelihood, _CURVATURE_STEP)))
    axes = around.basis @ vectors
    moves = (around.points(estimates) - around.centre) @ np.linalg.inv(axes).T * np.clip(shares, 0, 1)
    return around.theta(np.clip(around.centre + moves @ axes.T, *around.box))
