"""Fisher's scoring for many replicates at once.

The slopes of the log intensities at the failures give the curvature for free, so a step takes p + 1 values of the
likelihood where Newton's method takes p^2 + p + 2. It gives up on a replicate that does not settle quickly.
"""

from typing import TYPE_CHECKING

import numpy as np

from pointproc._base.arrays import Array, quiet
from pointproc.numerics.derivatives import solve, stencil, times
from pointproc.numerics.newton import nearest_in_box
from pointproc.process.likelihood import Process

if TYPE_CHECKING:
    from pointproc.inference.objective.coordinates import Coordinates

# Lengths are in standard errors. The last step is still taken, and leaves about a tenth of itself.
_DIFFERENCE, _TOLERANCE, _LONGEST_STEP = 0.005, 0.12, 3.0
_ITERATIONS, _RETREAT = 12, 0.4  # the second is the share that is kept of a step that went downhill
_SOUND_CURVATURE = (1e-3, 1e3)  # as multiples of the fit's
_HARMLESS_LOSS = 1e-3
_BIAS = 2e-3  # in standard errors: about what the errors of numerical hazards may move an estimate by


def scored(process: Process, around: "Coordinates", contrasts: Array | None = None) -> tuple[Array, Array]:
    """For each replicate the best point reached from the centre, and whether it is the maximum.

    Half the sum of the squares of ``contrasts @ theta`` is taken off the likelihood.
    """
    count, size = len(process.spells.wait), len(around.centre)
    best, heights, slopes = np.tile(around.centre, (count, 1)), np.full(count, -np.inf), np.zeros((count, size))
    rows, points, converged = np.arange(count), best.copy(), np.zeros(count, dtype=bool)
    failures = process.spells.failed.sum() / count
    process = process.with_quick_rules(_BIAS / np.sqrt(failures))
    with quiet():
        for iteration in range(_ITERATIONS):
            points, height, slope, curvature = _slopes(process, around, points, rows, contrasts)
            rose = (height > heights[rows] - _HARMLESS_LOSS) & np.isfinite(height + slope.sum(axis=1))
            if iteration:
                curvature = by_the_secant(curvature, solve(around.basis, points - best[rows]), slopes[rows] - slope)
            roots, is_sound = _roots(np.where(rose[:, None, None], curvature, np.eye(size)))
            target, length = _step(around, points, np.where(rose[:, None], slope, 0.0), roots)
            target[~rose] = (best[rows] + _RETREAT * (points - best[rows]))[~rose]
            best[rows[rose]], heights[rows[rose]], slopes[rows[rose]] = points[rose], height[rose], slope[rose]
            done = rose & is_sound & (length < _TOLERANCE)
            best[rows[done]], converged[rows[done]] = target[done], True
            going = is_sound & ~done & np.isfinite(heights[rows])
            rows, points = rows[going], target[going]
            if not len(rows):
                break
    return best, converged


def _slopes(
    process: Process, around: "Coordinates", points: Array, rows: Array, contrasts: Array | None
) -> tuple[Array, ...]:
    """The points, moved off any bound; and there the value, and the slope and the information along the basis."""
    size, spells = len(around.centre), process.spells.replicates(rows)
    steps = np.broadcast_to(_DIFFERENCE * around.basis, (len(rows), size, size))
    trials, _ = stencil(points, steps, np.eye(size + 1, size, -1), around.box)
    logs, hazard = process.on(spells).logs_and_hazard(around.theta(trials))
    scores = (logs[1:] - logs[0]).swapaxes(0, 1) / _DIFFERENCE
    information = scores @ scores.swapaxes(1, 2)
    if contrasts is not None:
        rough = around.theta(trials) @ contrasts.T
        bends, hazard = (rough[1:] - rough[0]).swapaxes(0, 1) / _DIFFERENCE, hazard + (rough**2).sum(axis=-1) / 2
        information += bends @ bends.swapaxes(1, 2)
    # A forward difference gives the slope half a step ahead.
    slope = scores.sum(axis=2) - (hazard[1:] - hazard[0]).T / _DIFFERENCE
    slope += _DIFFERENCE / 2 * information.diagonal(axis1=1, axis2=2)
    return trials[0], logs[0].sum(axis=1) - hazard[0], slope, information


def by_the_secant(curvature: Array, step: Array, fall: Array) -> Array:
    """The BFGS correction, by which the curvature explains how far the slope fell over the last step."""
    expected = times(curvature, step)
    promised, found = ((each * step).sum(axis=-1)[..., None, None] for each in (expected, fall))
    change = fall[..., None] * fall[..., None, :] / found - expected[..., None] * expected[..., None, :] / promised
    return np.where(found > 0.2 * promised, curvature + change, curvature)


def _roots(curvature: Array) -> tuple[Array, Array]:
    values, vectors = np.linalg.eigh(np.nan_to_num(curvature, posinf=0.0, neginf=0.0))
    least, most = _SOUND_CURVATURE
    return vectors / np.sqrt(np.clip(values, least, most))[:, None], (values[:, 0] > least) & (values[:, -1] < most)


def _step(around: "Coordinates", points: Array, slope: Array, roots: Array) -> tuple[Array, Array]:
    """Towards the maximum of the quadratic within the bounds, and how far off that is."""
    bases, (lower, upper) = around.basis @ roots, around.box
    target = points + times(bases, times(roots.swapaxes(1, 2), slope))
    if (outside := ((target < lower) | (target > upper)).any(axis=1)).any():
        limits = (np.broadcast_to(each, target.shape)[outside] for each in around.box)
        target[outside] = nearest_in_box(target[outside], bases[outside], *limits)
    length = np.linalg.norm(solve(bases, target - points), axis=1)
    return target - (target - points) * np.maximum(1 - _LONGEST_STEP / length, 0.0)[:, None], length
