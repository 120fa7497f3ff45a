"""Finding out that a function repeats along an axis, as a likelihood does in an angle."""

import numpy as np

from pointproc._base.arrays import Array, quiet
from pointproc.numerics.derivatives import Box, Function
from pointproc.numerics.newton import Climbs, maximise

# In widths of the hill. Steps of a tenth of the distance cannot skip the first few turns.
_DISTANCES = np.geomspace(0.1, 1e4, 120)
_HILLS, _SAME_HEIGHT = 8, 0.05
# Shares of a period, with no symmetry among them, at which the function must repeat to within this much.
_PROBES, _SAME_VALUE = np.array([0.11, 0.37, 0.74]), 1e-2


def nearest_turn(
    function: Function, point: Array, widths: Array, box: Box, axis: int, origin: float
) -> tuple[Climbs, float] | None:
    """The copy of a maximum that is nearest to ``origin`` along an axis, and the period, if the function has one."""
    trials = np.tile(point, (2 * len(_DISTANCES) + 1, 1))
    trials[:, axis] = origin + widths[axis] * np.concatenate([-_DISTANCES[::-1], [0], _DISTANCES])
    trials = trials[(trials[:, axis] >= box[0][axis]) & (trials[:, axis] <= box[1][axis])]
    values = function(trials)
    hills = trials[1:-1][(values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:])]
    if len(hills) < 3:
        return None
    hills = hills[np.argsort(np.abs(hills[:, axis] - origin))[:_HILLS]]
    tops = maximise(lambda points, _: function(points), hills, np.diag(widths), box)
    tops = tops.take(tops.converged & (tops.values > function(point[None])[0] - _SAME_HEIGHT))
    if len(tops.values) < 2:
        return None
    nearest = tops.take([int(np.abs(tops.points[:, axis] - origin).argmin())])
    gaps = tops.points[:, axis] - nearest.points[0, axis]
    for gap in sorted(gaps[np.abs(gaps) > widths[axis]], key=abs):
        # Mirror images are equally high too, but a shift by their distance does not map one's slopes on the other's.
        probes = np.tile(nearest.points[0], (2, 3, 1))
        probes[..., axis] += gap * (np.array([[0.0], [1.0]]) + _PROBES)
        with quiet():
            here, shifted = function(np.clip(probes, *box))
            if np.allclose(here, shifted, rtol=0, atol=_SAME_VALUE) and np.isfinite(here).any():
                return nearest, float(abs(gap))
    return None
