"""Fisher's scoring, for a likelihood with too many parameters for Newton's method on differences.

A step takes p + 1 values where Newton's takes about p squared. The curvature is the expected information, which is
exact in the parameters that an intensity is linear in.
"""

from typing import NamedTuple

import numpy as np

from pointproc._base.arrays import Array, batches, quiet
from pointproc.inference.objective.objective import Objective
from pointproc.inference.optimise.optimum import Peak
from pointproc.inference.uncertainty.information import covariance_root
from pointproc.process.calls import proposed_thetas

_SPELLS_FOR_A_PARAMETER, _LEAST_SPELLS, _GROWTH = 30, 2000, 5  # of the first part, and the factor between parts
_FIRST_STEPS, _MOST_STEPS, _HALVINGS = 3, 100, 20
_HOPELESS, _SAME = 30, 0.1  # in log-likelihood
# In standard errors. The last step is still taken.
_DIFFERENCE, _ROUGH, _TOLERANCE = 1e-3, 0.3, 0.02
_FIRST_DIFFERENCE, _SINGULAR, _VALUES_AT_ONCE = 1e-5, 1e-10, 2_000_000


class _Climb(NamedTuple):
    """``errors`` are each parameter's standard error with the others held. ``root`` comes with convergence."""

    theta: Array
    errors: Array
    value: float = -np.inf
    root: Array | None = None


def peak_of_many(objective: Objective, trust_declarations: bool) -> Peak | None:
    """The maximum if there are many parameters, unless the climb meets any trouble."""
    free = objective.free
    if not (trust_declarations and objective.process.types.names and len(free.members) >= 12):
        return None
    starts = proposed_thetas(objective.model, "trusted_starts", objective.data)[:, free.positions]
    return scored_peak(objective, np.clip(starts, *free.bounds)) if len(starts) else None


def scored_peak(likelihood: Objective, starts: Array) -> Peak | None:
    """The best maximum from these starts, found on ever more spells; ``None`` on meeting any trouble."""
    size = max(_SPELLS_FOR_A_PARAMETER * starts.shape[1], _LEAST_SPELLS)
    part = likelihood.thinned(size, starts[0])
    with quiet():
        first = (_Climb(x, _FIRST_DIFFERENCE / _DIFFERENCE * np.where(x == 0, 1.0, np.abs(x))) for x in starts)
        climbs = [_climbed(part, each, _ROUGH, _FIRST_STEPS) for each in first]
        while part is not likelihood:
            climbs = [_climbed(part, each, _ROUGH) for each in _promising(climbs)]
            climbs, part = _promising(climbs), likelihood.thinned(size := _GROWTH * size, starts[0])
            climbs = [each._replace(value=-_SAME * rank) for rank, each in enumerate(climbs)]
        ends = [_climbed(likelihood, each, _TOLERANCE) for each in _promising(climbs)]
    best = max(ends, key=lambda each: each.value, default=None)
    return None if best is None or best.root is None else Peak.known(likelihood, best.theta, best.root, best.value)


def _promising(climbs: list[_Climb]) -> list[_Climb]:
    """The highest first, and one of those that ended alike."""
    kept: list[_Climb] = []
    for each in sorted(climbs, key=lambda each: -each.value):
        is_new = not kept or each.root is None or kept[-1].value - each.value > _SAME / 2
        if is_new and each.value > (kept[0].value - _HOPELESS if kept else -np.inf):
            kept.append(each)
    return kept


def _climbed(likelihood: Objective, start: _Climb, tolerance: float, steps: int = _MOST_STEPS) -> _Climb:
    theta, errors, value = start.theta, start.errors, -np.inf
    for _ in range(steps):
        value, slope, information = _expansion(likelihood, theta, _DIFFERENCE * errors)
        if not np.isfinite(value + slope.sum() + information.sum()):
            return _Climb(theta, errors)
        errors = np.where(information.diagonal() > 0, information.diagonal() ** -0.5, errors)
        scaled = information * np.outer(errors, errors)
        step = _step_in_box(slope * errors, scaled, *((bound - theta) / errors for bound in likelihood.free.bounds))
        is_last = step @ scaled @ step < tolerance**2
        for share in 0.5 ** np.arange(_HALVINGS):
            trial = np.clip(theta + share * step * errors, *likelihood.free.bounds)
            for bound in likelihood.free.bounds:  # which a step only reaches to within rounding
                trial = np.where(
                    np.abs(trial - bound) < 1e-12 * np.abs(theta - bound) * np.isfinite(bound), bound, trial
                )
            if (reached := float(likelihood(trial))) > value:
                theta, value = trial, reached
                break
        else:
            steps = 0
        if is_last:
            return _Climb(theta, errors, value, covariance_root(scaled, np.diag(errors), _SINGULAR))
        if not steps:
            break
    return _Climb(theta, errors, value)


def _expansion(likelihood: Objective, theta: Array, steps: Array) -> tuple[float, Array, Array]:
    """The value, the gradient and the expected information, from differences that stay within the bounds."""
    steps = np.where(theta + steps > likelihood.free.bounds[1], -steps, steps)
    points = likelihood.free.whole(np.vstack([theta, theta + np.diag(steps)]))[:, None]
    scores, hazards = np.empty((len(points), len(likelihood.spells))), np.empty(len(points))
    for rows in batches(len(points), _VALUES_AT_ONCE // scores.shape[1]):
        scores[rows], hazards[rows] = (each[:, 0] for each in likelihood.process.logs_and_hazard(points[rows]))
    value = float(scores[0].sum() - hazards[0])
    scores[1:] -= scores[0]
    information = scores[1:] @ scores[1:].T / np.outer(steps, steps)
    # A forward difference gives the slope half a step ahead.
    slope = (scores[1:].sum(axis=1) - hazards[1:] + hazards[0]) / steps + steps / 2 * information.diagonal()
    return value, slope, information


def _step_in_box(slope: Array, information: Array, lower: Array, upper: Array) -> Array:
    """To the maximum of the quadratic within the bounds."""
    from scipy import optimize  # which is slow to import

    triangle = np.linalg.cholesky(information + _SINGULAR * np.eye(len(slope)))
    return np.asarray(optimize.lsq_linear(triangle.T, np.linalg.solve(triangle, slope), (lower, upper), "bvls").x)
