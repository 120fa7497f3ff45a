"""Climbs at a discontinuity, a kink or the edge of a function's domain, where Newton's method can only stall."""

import numpy as np

from pointproc._base.arrays import Array, quiet
from pointproc.numerics.derivatives import Box, Function

_POWERS = 10.0 ** np.arange(-12, 13)
# Above the noise of a numerical integral, and so small that a smooth function is still a parabola ten times as far.
_VISIBLE_BEND = 1e-3
# Ten times the step multiplies a second difference by 100 on a parabola, by 10 at a kink and by 1 at a step.
_LEAST_SMOOTH_GROWTH = 40.0
_RUNG = 10  # the ratio of one step in _POWERS to the one before
# The simplex starts within a width of the hill, and ends where neither the point nor the value moves.
_FIRST_SIMPLEX, _SIMPLEX_TOLERANCE, _SIMPLEX_VALUES_PER_AXIS = 0.3, 1e-8, 150


def _along_axes(function: Function, point: Array, box: Box) -> tuple[Array, Array]:
    """Steps (rung, axis) of growing size, and the changes (side, rung, axis) that they lead to.

    A change is NaN where the step leaves the box.
    """
    steps = np.outer(_POWERS, np.where(point == 0, 1.0, np.abs(point)))
    trials = point + np.array([-1.0, 1.0])[:, None, None, None] * steps[:, :, None] * np.eye(len(point))
    changes, inside = np.full(trials.shape[:-1], np.nan), ((trials >= box[0]) & (trials <= box[1])).all(axis=-1)
    height = function(point[None])[0]
    # Far-off points are costly under a numerical integral, so the long steps are taken only where needed.
    near = np.broadcast_to((_POWERS <= 1)[:, None], inside.shape)
    with quiet():
        changes[inside & near] = function(trials[inside & near]) - height
        further = inside & ~near & ~(np.abs(changes) > 1).any(axis=1, keepdims=True)
        changes[further] = function(trials[further]) - height
    return steps, changes


def rough_axes(function: Function, point: Array, box: Box) -> Array:
    """Along which axes the function has a jump, a kink or an edge right beside the point."""
    _, changes = _along_axes(function, point, box)
    with quiet():
        bends = np.abs(changes.sum(axis=0))
        first, axes = np.minimum((bends > _VISIBLE_BEND).argmax(axis=0), len(_POWERS) - 2), np.arange(len(point))
        here, next_up = bends[first, axes], bends[first + 1, axes]
        return np.asarray((here == np.inf) | ((here > _VISIBLE_BEND) & (next_up < _LEAST_SMOOTH_GROWTH * here)))


def widths(function: Function, point: Array, box: Box) -> Array:
    """Along each axis, about how far the function takes to change by a half, on the side where that is further."""
    steps, changes = _along_axes(function, point, box)
    with quiet():
        small = np.logical_and.accumulate(np.abs(changes) < 0.5, axis=1)
        last = np.maximum(small.sum(axis=1) - 1, 0)
        sides, axes = np.ogrid[:2, : len(point)]
        lengths = steps[last, axes] * np.clip(
            np.nan_to_num(np.sqrt(0.5 / np.abs(changes[sides, last, axes]))), 1, _RUNG
        )
    # A side on which nothing happens at all says nothing of the scale.
    lengths = np.where(small.all(axis=1), 0.0, lengths).max(axis=0)
    return np.asarray(np.minimum(np.where(lengths > 0, lengths, steps[_POWERS == 1][0]), box[1] - box[0]))


def climb_without_slopes(function: Function, point: Array, axes: Array, scale: Array, box: Box) -> Array:
    """The nearest maximum over some axes, by Nelder and Mead's simplex, which needs no smoothness."""
    from scipy.optimize import minimize

    def moved(offsets: Array) -> Array:
        result = point.copy()
        result[axes] += offsets * scale[axes]
        return np.asarray(np.clip(result, *box))

    size = int(axes.sum())
    options = {
        "initial_simplex": _FIRST_SIMPLEX * np.eye(size + 1, size, -1),
        "xatol": _SIMPLEX_TOLERANCE,
        "fatol": _SIMPLEX_TOLERANCE,
        "maxfev": _SIMPLEX_VALUES_PER_AXIS * size,
    }
    with quiet():
        best = minimize(lambda x: -function(moved(x)[None])[0], np.zeros(size), method="Nelder-Mead", options=options)
    return moved(best.x)
