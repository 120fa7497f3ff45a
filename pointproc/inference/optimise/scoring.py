"""Fisher's scoring, for a likelihood with too many parameters for Newton's method on differences.

A step takes p + 1 values where Newton's takes about p squared. The curvature is the expected information. Near the
top it is corrected by how the slope has changed, which matters when there are few failures for each parameter.
"""

from typing import NamedTuple

import numpy as np

from pointproc._base.arrays import Array, batches, quiet
from pointproc.inference.objective.objective import Objective
from pointproc.inference.uncertainty.information import covariance_root
from pointproc.numerics.chart import Chart
from pointproc.process.fast.scoring import by_the_secant

_MOST_STEPS, _SHARES = 100, 0.4 ** np.arange(25)
_DIFFERENCE, _NEAR_FOR_EACH = 1e-3, 1.0  # in standard errors
_FIRST_DIFFERENCE, _SOUND_DIFFERENCE, _SINGULAR, _VALUES_AT_ONCE = 1e-5, 100, 1e-10, 2_000_000


class Climb(NamedTuple):
    """In a chart. ``errors`` are each coordinate's standard error with the others held.

    ``root`` is that of the covariance, and comes with convergence. No failure bears on the ``idle`` coordinates.
    """

    point: Array
    errors: Array
    value: float = -np.inf
    root: Array | None = None
    idle: Array = np.empty(0, dtype=int)

    @classmethod
    def at(cls, point: Array) -> "Climb":
        return cls(point, _FIRST_DIFFERENCE / _DIFFERENCE * np.where(point == 0, 1.0, np.abs(point)))


@quiet()
def climbed(objective: Objective, chart: Chart, start: Climb, tolerance: float, steps: int = _MOST_STEPS) -> Climb:
    """Until a step, which is still taken, is under ``tolerance`` standard errors."""
    (point, errors, value, _, idle), (lower, upper) = start, chart.box
    last: tuple[Array, Array, Array] | None = None
    while (steps := steps - 1) >= 0:
        value, slope, expected = _expansion(objective, chart, point, _DIFFERENCE * errors)
        if not np.isfinite(value + slope.sum() + expected.sum()):
            return Climb(point, errors)
        # On a bound the likelihood falls by its slope, even if no failure gives it a curvature.
        is_flat, to_a_bound = expected.diagonal() <= 0, np.isfinite(np.where(slope < 0, lower, upper)) & (slope != 0)
        expected += np.diag(slope**2 * (is_flat & to_a_bound))
        idle, before = np.flatnonzero(is_flat & ~to_a_bound), errors
        slope[idle], errors = 0.0, np.where(expected.diagonal() > 0, expected.diagonal() ** -0.5, errors)
        if (before > _SOUND_DIFFERENCE * errors).any():
            continue
        information = expected if last is None else by_the_secant(last[2], point - last[0], last[1] - slope)
        scaled = information * np.outer(errors, errors)
        step = _step_in_box(slope * errors, scaled, (lower - point) / errors, (upper - point) / errors)
        length = np.sqrt(abs(step @ scaled @ step))
        last = (point, slope, information) if length < _NEAR_FOR_EACH * np.sqrt(len(point)) else None
        for share in _SHARES:
            trial = np.clip(point + share * step * errors, lower, upper)
            for bound in chart.box:  # which a step only reaches to within rounding
                is_there = np.isfinite(bound) & (np.abs(trial - bound) < 1e-12 * np.abs(point - bound))
                trial = np.where(is_there, bound, trial)
            if (reached := float(objective(chart.theta(trial)))) > value:
                point, value = trial, reached
                break
            if length < tolerance:
                break
        else:
            steps = 0
        if length < tolerance:
            root = covariance_root(expected * np.outer(errors, errors), np.diag(errors), _SINGULAR)
            return Climb(point, errors, value, root, idle)
    return Climb(point, errors, value, None, idle)


def _expansion(objective: Objective, chart: Chart, point: Array, steps: Array) -> tuple[float, Array, Array]:
    """The value, the gradient and the expected information, from differences that stay within the bounds."""
    steps = np.where(point + steps > chart.box[1], -steps, steps)
    thetas = objective.free.whole(chart.theta(np.vstack([point, point + np.diag(steps)])))
    logs, hazards = np.empty((len(thetas), len(objective.spells))), np.empty(len(thetas))
    for rows in batches(len(thetas), _VALUES_AT_ONCE // logs.shape[1]):
        logs[rows], hazards[rows] = (each[:, 0] for each in objective.process.logs_and_hazard(thetas[rows, None]))
    added = objective.added(thetas) - hazards
    value = float(logs[0].sum() + added[0])
    logs[1:] -= logs[0]
    rises, bends = logs[1:].sum(axis=1) + added[1:] - added[0], logs[1:] @ logs[1:].T
    if objective.roughness is not None:
        contrasts = (thetas[1:] - thetas[0]) @ objective.roughness.contrasts.T
        bends += contrasts @ contrasts.T
    if objective.penalty is not None:  # a prior, as if its parameters were independent
        prior = objective.penalty(np.vstack([thetas, objective.free.whole(chart.theta(point + 2 * np.diag(steps)))]))
        once, twice = prior[1:].reshape(2, -1) - prior[0]
        bends += np.diag(np.fmax(np.nan_to_num(2 * once - twice, posinf=0.0), 0.0))
    # A forward difference gives the slope half a step ahead.
    return value, (rises + bends.diagonal() / 2) / steps, bends / np.outer(steps, steps)


def _step_in_box(slope: Array, information: Array, lower: Array, upper: Array) -> Array:
    """To the maximum of the quadratic within the bounds."""
    values, vectors = np.linalg.eigh(information)
    roots = np.sqrt(np.maximum(values, _SINGULAR))
    target = slope @ vectors / roots
    step = vectors @ (target / roots)
    if ((step >= lower) & (step <= upper)).all():
        return np.asarray(step)
    from scipy import optimize  # which is slow to import

    return np.asarray(optimize.lsq_linear((vectors * roots).T, target, (lower, upper), "bvls").x)
