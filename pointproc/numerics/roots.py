"""Roots of many increasing functions at once."""

from collections.abc import Callable

import numpy as np

from pointproc._base.arrays import Array, quiet

# The shortest and the longest wait that are told apart from 0 and from never.
LONGEST = 1e50
LOG_SHORTEST, LOG_LONGEST = -600.0, float(np.log(LONGEST))
_ITERATIONS, _PINCHED = 200, 1e-13  # bisection alone closes the widest bracket to that share in about 55
_STEEPEST = 10  # a short step counts only where the value is small too, which it is not at a discontinuity
_LONGEST_REACH_POWER = 7  # without a bracket the steps double, up to 2^7
_FIRST_STRIDE = 0.1, 1.0  # the range of the first step from where the function is level; the later ones double
_LEAST_SHRINKING = 0.7  # a Newton step must be this share of the one before, or bisection takes over


def solve_increasing(
    function: Callable[[Array, Array], tuple[Array, Array]],
    start: Array,
    tolerance: float = 1e-6,
    iterations: int = _ITERATIONS,
) -> Array:
    """Newton's method, held inside a bracket, for roots on the scale of log time.

    ``function(x, rows)`` returns the values and slopes of those rows. The search ends with a
    Newton step shorter than ``tolerance``, so the error is about its square. The root is
    ``inf`` or ``-inf`` where the function keeps its sign. NaN counts as too high, since a
    formula often fails only beyond the root; a root that lies among NaNs is NaN.
    """
    x = np.clip(start, LOG_SHORTEST, LOG_LONGEST)
    root = np.full(len(x), np.nan)
    rows = np.arange(len(x))
    low, high = np.full(len(x), -np.inf), np.full(len(x), np.inf)
    high_is_nan = np.zeros(len(x), dtype=bool)
    moved, stride = np.full(len(x), np.inf), np.zeros(len(x))
    with quiet():
        for attempt in range(iterations):
            if not len(rows):
                break
            value, slope = function(x, rows)
            below, step = value < 0, np.where(value == 0, 0.0, -value / slope)
            found = (np.abs(step) < tolerance) & (np.abs(value) < _STEEPEST * tolerance)
            if found.any():
                root[rows[found]], going = (x + step)[found], np.flatnonzero(~found)
                kept: list[Array] = [rows, x, low, high, high_is_nan, moved, stride, value, slope, below, step]
                rows, x, low, high, high_is_nan, moved, stride, value, slope, below, step = (a[going] for a in kept)
                if not len(rows):
                    break
            low, high = np.where(below, x, low), np.where(below, high, x)
            high_is_nan = np.where(below, high_is_nan, np.isnan(value))
            never, at_once = low >= LOG_LONGEST, high <= LOG_SHORTEST
            if (done := (high - low < _PINCHED * (1 + np.abs(x))) | never | at_once).any():
                edge = np.where(never, np.inf, np.where(high_is_nan, np.nan, np.where(at_once, -np.inf, x)))
                root[rows[done]] = edge[done]

            reach = 2.0 ** min(attempt + 2, _LONGEST_REACH_POWER)
            outward = np.where(below, reach, -reach)
            searching = np.where(step * outward > 0, np.clip(step, -reach, reach), outward)
            # A flat interval may be only a pause, and a leap far beyond the root can be costly.
            stride = stride * (is_level := below & ~(slope > 0))
            if is_level.any():
                stride = is_level * np.fmax(2 * stride, np.clip(-value, *_FIRST_STRIDE))
                searching = np.where(is_level, stride, searching)
            trusted = (x + step > low) & (x + step < high) & (np.abs(step) < _LEAST_SHRINKING * moved)
            bracketed = np.where(trusted, step, (low + high) / 2 - x)
            step = np.where(np.isfinite(high - low), bracketed, searching)
            x, moved = np.clip(x + step, LOG_SHORTEST, LOG_LONGEST), np.abs(step)
            if done.any():
                rows, x, low, high, high_is_nan, moved, stride = (
                    array[~done] for array in (rows, x, low, high, high_is_nan, moved, stride)
                )
    return root
