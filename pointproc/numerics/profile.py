"""Following the ridge of a function outward from its maximum, one coordinate at a time."""

from collections.abc import Callable

import attrs
import numpy as np

from pointproc._base.arrays import Array, quiet
from pointproc.numerics.derivatives import Box, square_root
from pointproc.numerics.newton import maximise_over

_CLIMB_TOLERANCE, _CLIMB_ITERATIONS = 1e-3, 30  # an error in the point enters the profile only squared
# The search for an end stops this close to it in standard errors, or with a bracket of this relative width.
_REACH_ITERATIONS, _FOUND, _PINCHED, _MOST_GROWTH = 150, 1e-7, 1e-10, 3
# A bracket this narrow whose root is still this far off is a cliff, which is retried so many times.
_CLIFF_WIDTH, _CLIFF_HEIGHT, _CLIFF_RETRIES = 1e-3, 0.1, 4
# The distances at which a tail is weighed: in units of a logarithm, and in standard errors.
_LOG_DISTANCES, _DISTANCES = np.array([[0.5, 1.5, 4, 8, 14, 22]]).T, 6.0 ** np.arange(1, 7)[:, None]
_ERROR_OF_A_LOG, _MOST_LENGTHENING = 3, 15
_DEEPEST, _HOPELESS, _LEAST_LOSS_OF_MASS = 1e4, 1e12, 0.5  # in log density
_FIRST_STEPS = 4  # Newton's method needs these to find its scale


@attrs.frozen(eq=False)
class Ridges:
    """The profiles of a function along each of ``axes``: its maximum over the other coordinates.

    Below the ``floor`` their values are of no interest.
    """

    function: Callable[[Array], Array]
    basis: Array
    box: Box
    axes: Array
    floor: float = -np.inf

    def climb(self, rows: Array, starts: Array) -> tuple[Array, Array]:
        """The highest points that share coordinate ``axes[rows]`` with ``starts``, and their values."""
        count, size = starts.shape
        others = np.array([np.delete(np.arange(size), axis) for axis in self.axes[rows]], dtype=int)
        covariance = self.basis @ self.basis.T
        bases = np.empty((count, size - 1, size - 1))
        for row, (axis, rest) in enumerate(zip(self.axes[rows], others, strict=True)):
            given = covariance - np.outer(covariance[axis], covariance[axis]) / covariance[axis, axis]
            bases[row] = square_root(given[np.ix_(rest, rest)])
        options = {"tolerance": _CLIMB_TOLERANCE, "iterations": _CLIMB_ITERATIONS, "is_futile": self._is_futile}
        top = maximise_over(others, self.function, starts, bases, self.box, **options)
        return top.points, top.values

    def _is_futile(self, steps: int, _: Array, values: Array, gains: Array) -> Array:
        """Whether, after its first steps, a climb is too low or too slow to reach the floor."""
        within_reach = np.minimum(_CLIMB_ITERATIONS * gains, _HOPELESS)
        return np.asarray((self.floor - values > within_reach) & (steps >= _FIRST_STEPS))

    def advance(self, rows: Array, points: Array, slopes: Array, positions: Array) -> tuple[Array, Array]:
        """Move from points on the ridges to new positions, starting along ``slopes`` or level, whichever is higher."""
        held = np.arange(len(rows)), self.axes[rows]
        sloped, level = points + slopes * (positions - points[held])[:, None], points.copy()
        sloped[held] = level[held] = positions
        sloped = np.clip(sloped, *self.box)
        values = self.function(np.stack([sloped, level]))
        return self.climb(rows, np.where((values[0] >= values[1])[:, None], sloped, level))

    def slopes_at_peak(self) -> Array:
        covariance = self.basis @ self.basis.T
        return np.asarray((covariance / np.diag(covariance)[:, None])[self.axes])


@attrs.frozen(eq=False)
class Reach:
    """How far a level set reaches. Row 2i is for the least coordinate i, and row 2i + 1 for the greatest.

    ``ends`` holds the farthest points found, and ``before`` the points one step earlier.
    """

    limits: Array
    ends: Array
    before: Array


def reach(function: Callable[[Array], Array], peak: Array, basis: Array, box: Box, floor: float, far: Array) -> Reach:
    """The least and greatest of each coordinate where the function is at least ``floor``, around one peak.

    A ridge that is still above the floor ``far`` from the peak counts as endless.
    """
    size = len(peak)
    axes, signs = np.repeat(np.arange(size), 2), np.tile([-1.0, 1.0], size)
    ridges = Ridges(function, basis, box, axes)
    top = float(function(peak[None])[0])
    goal = np.sqrt(2 * max(top - floor, 0.0))
    room = np.abs(np.where(signs < 0, box[0][axes], box[1][axes]) - peak[axes])
    last = np.minimum(room, far[axes])

    # The root of twice the fall is nearly linear in the distance, which suits the secant method.
    inside, outside = np.zeros(2 * size), np.full(2 * size, np.inf)
    previous, previous_root = np.zeros(2 * size), np.zeros(2 * size)
    ends, slopes = np.tile(peak, (2 * size, 1)), ridges.slopes_at_peak()
    before, doubts = ends.copy(), np.zeros(2 * size)
    distance = np.minimum(0.5 * goal * np.linalg.norm(basis, axis=1)[axes], last)
    rows = np.flatnonzero(distance > 0)
    with quiet():
        for _ in range(_REACH_ITERATIONS):
            if not len(rows):
                break
            at = distance[rows]
            positions = np.clip(peak[axes[rows]] + signs[rows] * at, box[0][axes[rows]], box[1][axes[rows]])
            points, values = ridges.advance(rows, ends[rows], slopes[rows], positions)
            root = np.sqrt(2 * np.maximum(top - values, 0.0))
            found = np.abs(root - goal) < _FOUND
            is_in = (root < goal) | found
            kept = rows[is_in]
            moved = points[is_in] - ends[kept]
            slopes[kept] = np.nan_to_num(moved / moved[np.arange(len(kept)), axes[kept]][:, None])
            before[kept], ends[kept], inside[kept] = ends[kept], points[is_in], at[is_in]
            outside[rows[~is_in]] = at[~is_in]

            secant = at + (goal - root) * (at - previous[rows]) / (root - previous_root[rows])
            previous[rows], previous_root[rows] = at, root
            # A cliff may only be a climb that started too far off, so it is tried again from close by.
            gap = (outside[rows] - inside[rows]) / outside[rows]
            retry = (gap < _CLIFF_WIDTH) & (np.abs(root - goal) > _CLIFF_HEIGHT) & (doubts[rows] < _CLIFF_RETRIES)
            doubts[rows[retry]] += 1
            outside[rows[retry]] = np.inf
            low, high = inside[rows], outside[rows]
            farthest = _MOST_GROWTH * low
            expanded = np.minimum(np.where(secant > low, np.minimum(secant, farthest), farthest), last[rows])
            narrowed = np.where((secant > low) & (secant < high), secant, (low + high) / 2)
            distance[rows] = np.where(high == np.inf, expanded, narrowed)
            rows = rows[~(found | (low >= last[rows]) | (gap < _PINCHED))]
    endless = (inside >= last) & (last < room)
    limits = np.where(endless, signs * np.inf, ends[np.arange(2 * size), axes])
    limits = np.where(inside >= room, np.where(signs < 0, box[0][axes], box[1][axes]), limits)
    return Reach(limits, ends, before)


def heavy_tails(
    log_density: Callable[[Array], Array], peak: Array, basis: Array, logarithmic: Array, depth: float
) -> Array:
    """For each coordinate, whether the mass fails to fall off far below and far above the peak.

    A ridge that sinks more than ``depth`` below the peak counts as ended.
    """
    size = len(peak)
    axes, signs = np.repeat(np.arange(size), 2), np.tile([-1.0, 1.0], size)
    rows, floor = np.arange(2 * size), log_density(peak[None])[0] - min(depth, _DEEPEST)
    ridges = Ridges(log_density, basis, (np.full(size, -np.inf), np.full(size, np.inf)), axes, floor)
    errors = np.linalg.norm(basis, axis=1)
    # A logarithm that is itself uncertain by several units needs longer steps, which must not overflow.
    logs = _LOG_DISTANCES * np.clip(errors / _ERROR_OF_A_LOG, 1, _MOST_LENGTHENING)
    distances = np.where(logarithmic, logs, errors * _DISTANCES)
    points, slopes = np.tile(peak, (2 * size, 1)), ridges.slopes_at_peak()
    masses = np.full((len(distances), 2 * size), -np.inf)
    for step, distance in enumerate(distances[:, axes]):
        reached, values = ridges.advance(rows, points[rows], slopes[rows], (peak[axes] + signs * distance)[rows])
        moved = reached - points[rows]
        slopes[rows], points[rows] = moved / moved[np.arange(len(rows)), axes[rows]][:, None], reached
        masses[step, rows] = values + np.where(logarithmic[axes], 0.0, np.log(distance))[rows]
        rows = rows[values > floor]
        if not len(rows):
            break
    return np.asarray(masses[-1] > masses[-3:-1].max(axis=0) - _LEAST_LOSS_OF_MASS).reshape(size, 2)
