"""The largest values of functions over a smooth set, {height >= floor}, within a box."""

from collections.abc import Callable
from functools import cached_property, partial

import attrs
import numpy as np

from pointproc._base.arrays import TINY, Array, quiet
from pointproc.numerics.derivatives import Box, difference_step, gradients, quadratics, solve, times
from pointproc.numerics.sobol import directions

# Lengths are in standard errors, that is, along the basis.
_SUPPORT_ITERATIONS, _SUPPORT_SQUARED_STEP, _LEAST_CURVATURE = 12, 1e-5, 1e-2
_FOLLOW_ITERATIONS = 8
_ON_THE_BOUND, _PAST_THE_BOUND = 1e-8, 1e-7
_LEAST_SQUARED_LENGTH = 1e-12  # as a share of a slope's own; a slice at a bound can leave none
_ROUGH_HALVINGS, _FINE_HALVINGS, _HEIGHT_STEP = 8, 30, 1e-4
# A function that needs a difference this long is simulated, and its noise calls for looser tolerances.
_NOISY_STEP = 0.01
_POLISH_ITERATIONS, _POLISH_TOLERANCE, _NOISY_POLISH_TOLERANCE = 60, 1e-11, 1e-5
_FLOOR_SLACK, _NOISY_SLACK_FACTOR = 1e-7, 1e4
_HUGE, _DEEPEST = 1e30, -1e6  # stand in for an infinite value and height, which SLSQP cannot take

# From points in rows to the values, the gradients and the Hessians there.
Expansion = Callable[[Array], tuple[Array, Array, Array]]


def _rim(inverse: Array, middle: Array, room: Array, slopes: Array) -> Array:
    """The point of each ellipsoid (x - middle)' inverse^-1 (x - middle) <= room that is farthest along the slopes."""
    reach = times(inverse, slopes)
    least = _LEAST_SQUARED_LENGTH * np.vecdot(slopes, slopes) + TINY
    length = np.maximum(np.vecdot(reach, slopes), least)
    return np.asarray(middle + reach * np.sqrt(np.maximum(room, 0) / length)[:, None])


@attrs.frozen(eq=False, slots=False)
class LevelSet:
    """``basis`` is a root of the inverse curvature at the peak, and ``radius`` the set's size along it.

    ``expansion`` gives the height's exact derivatives along the basis, where differences would else be taken.
    """

    height: Callable[[Array], Array]
    floor: float
    peak: Array
    basis: Array
    radius: float
    box: Box
    is_ellipsoid: bool
    expansion: Expansion | None = None

    def support(self, starts: Array, slopes: Array) -> Array:
        """The points farthest along each row of slopes (by the basis); NaN where this method fails.

        Each step goes to the farthest point of the ellipsoid that approximates the set locally.
        """
        if self.is_ellipsoid:
            return self._support_of_ellipsoid(slopes)
        points, rows = starts.copy(), np.arange(len(starts))
        for _ in range(_SUPPORT_ITERATIONS):
            here = points[rows]
            value, gradient, hessian = (self.expansion or self._by_differences)(here)
            curvature, vectors = np.linalg.eigh(np.where(np.isfinite(hessian), -hessian, 0.0))
            # Off the ridge a curved set has negative curvature; the bounded inverse still leads back to it.
            inverse = (vectors / np.maximum(np.abs(curvature), _LEAST_CURVATURE)[:, None, :]) @ vectors.swapaxes(1, 2)
            middle = times(inverse, gradient)
            room = 2 * (value - self.floor) + np.vecdot(gradient, middle)
            points[rows], move = self._farthest(here, inverse, middle, room, slopes[rows])
            rows = rows[np.vecdot(move, move) > _SUPPORT_SQUARED_STEP]
            if not len(rows):
                return points
        points[rows] = np.nan
        return points

    def support_from_peak(self, slopes: Array) -> Array:
        """As `support`, with no better start than the set's shape at its peak gives."""
        points = self._support_of_ellipsoid(slopes)
        return points if self.is_ellipsoid else self.support(np.where(np.isfinite(points), points, self.peak), slopes)

    def _by_differences(self, points: Array) -> tuple[Array, Array, Array]:
        step = difference_step(np.full(len(points), self.floor), 0)
        return quadratics(self.height, points, self.basis[None], step, self.box)

    def _support_of_ellipsoid(self, slopes: Array) -> Array:
        """Of the one that approximates the set at its peak, which along the basis is a ball."""
        ball = np.eye(len(self.peak))[None], np.zeros(slopes.shape), np.array([self.radius**2])
        return self._farthest(self.peak[None].repeat(len(slopes), axis=0), *ball, slopes)[0]

    @cached_property
    def _inner_box(self) -> Box:
        """A point beyond this misses a bound only by rounding."""
        rounding = _ON_THE_BOUND * np.abs(self.basis).max(axis=1)
        return self.box[0] + rounding, self.box[1] - rounding

    def _farthest(self, here: Array, inverse: Array, middle: Array, room: Array, slopes: Array) -> tuple[Array, Array]:
        """As `_rim`, within the box, for ellipsoids seen from ``here``: the points, and the moves to them."""
        move, (lower, upper) = _rim(inverse, middle, room, slopes), self._inner_box
        points = here + move @ self.basis.T
        if ((points >= lower) & (points <= upper)).all():
            return points, move

        def excess(move: Array) -> Array:
            target = here + move @ self.basis.T
            return np.asarray((target - np.clip(target, *self.box)) / np.linalg.norm(self.basis, axis=1))

        # Where one bound is broken, the answer lies on the ellipsoid's slice at that bound.
        if (over := excess(move)).any():
            axis, rows = np.abs(over).argmax(axis=1), np.arange(len(here))
            normal = self.basis[axis]
            bound = np.where(over[rows, axis] < 0, self.box[0][axis], self.box[1][axis])
            across = times(inverse, normal)
            variance = (across * normal).sum(axis=1)
            shift = (bound - here[rows, axis] - (normal * middle).sum(axis=1)) / variance
            sliced = inverse - across[:, :, None] * across[:, None, :] / variance[:, None, None]
            on_slice = _rim(sliced, middle + shift[:, None] * across, room - shift * shift * variance, slopes)
            move = np.where(over.any(axis=1, keepdims=True), on_slice, move)
            move = np.where((np.abs(excess(move)) > _PAST_THE_BOUND).any(axis=1, keepdims=True), np.nan, move)
            points = here + move @ self.basis.T
        return np.where(points < lower, self.box[0], np.where(points > upper, self.box[1], points)), move

    def follow(
        self, function: Callable[..., Array], slopes: Array, step: float, tolerance: float
    ) -> tuple[Array, Array]:
        """Maxima of nearly linear functions, by moving to the support point of the gradient until it settles.

        ``function(points, rows)`` takes points (any, n, p). Values are NaN where it does not settle.
        """
        count = len(slopes)
        values, rows = np.full(count, np.nan), np.arange(count)
        with quiet():
            points = self.support_from_peak(slopes)
            for _ in range(_FOLLOW_ITERATIONS):
                rows = rows[np.isfinite(points[rows]).all(axis=1)]
                if not len(rows):
                    break
                here = points[rows]
                value, slope = gradients(partial(function, rows=rows), here, self.basis, step, self.box)
                points[rows] = self.support(here, slope.T)
                gain = (slope.T * solve(self.basis[None], points[rows] - here)).sum(axis=1)
                settled = np.abs(gain) < tolerance
                values[rows[settled]] = (value + gain)[settled]
                rows = rows[~settled]
        return values, points

    def pulled_inside(self, origins: Array, targets: Array, halvings: int) -> Array:
        """The targets, or for those outside a point of the set on the way from the origin."""
        low, high = np.where(self.height(targets) >= self.floor, 1.0, 0.0), np.ones(len(targets))
        for _ in range(halvings * (low == 0).any()):
            middle = (low + high) / 2
            inside = self.height(origins + middle[:, None] * (targets - origins)) >= self.floor
            low, high = np.where(inside, middle, low), np.where(inside, high, middle)
        return np.where(low[:, None] == 1, targets, origins + low[:, None] * (targets - origins))

    def scattered(self, peak: Array, count: int) -> Array:
        """Points on the rim and halfway to it, all around a peak."""
        targets = np.clip(peak + 2 * self.radius * directions(len(peak), count) @ self.basis.T, *self.box)
        rim = self.pulled_inside(peak, targets, _ROUGH_HALVINGS)
        halfway = (rim + peak) / 2
        return np.vstack([peak, rim, halfway[self.height(halfway) >= self.floor]])

    def polish(self, function: Callable[[Array], Array], start: Array, scale: float, step: float) -> Array:
        """A local maximum of any smooth function over the set, by sequential quadratic programming."""
        from scipy.optimize import minimize

        def point(z: Array) -> Array:
            return np.asarray(np.clip(start + self.basis @ z, *self.box))

        def with_slope(f: Callable[[Array], Array], z: Array, size: float) -> tuple[float, Array]:
            value, slope = gradients(lambda x: f(x[:, 0])[:, None], point(z)[None], self.basis, size, self.box)
            finite = float(np.nan_to_num(value[0], nan=-_HUGE, neginf=-_HUGE, posinf=_HUGE))
            return finite, np.nan_to_num(slope[:, 0], posinf=0, neginf=0)

        def loss(z: Array) -> tuple[float, Array]:
            value, slope = with_slope(function, z, step)
            return -value / scale, -slope / scale

        errors = np.linalg.norm(self.basis, axis=1)
        normals = np.vstack([self.basis, -self.basis]) / np.tile(errors, 2)[:, None]
        slack = np.concatenate([start - self.box[0], self.box[1] - start]) / np.tile(errors, 2)
        normals, slack = normals[np.isfinite(slack)], slack[np.isfinite(slack)]
        constraint = {
            "type": "ineq",
            "fun": lambda z: np.append(slack + normals @ z, max(self.height(point(z)[None])[0] - self.floor, _DEEPEST)),
            "jac": lambda z: np.vstack([normals, with_slope(self.height, z, _HEIGHT_STEP)[1]]),
        }
        is_noisy = step >= _NOISY_STEP
        options = {"maxiter": _POLISH_ITERATIONS, "ftol": _NOISY_POLISH_TOLERANCE if is_noisy else _POLISH_TOLERANCE}
        with quiet():
            z = minimize(
                loss, np.zeros(len(start)), jac=True, method="SLSQP", constraints=constraint, options=options
            ).x
            if not np.isfinite(z).all():
                return start
            nearly = attrs.evolve(self, floor=self.floor - _FLOOR_SLACK * (1 + _NOISY_SLACK_FACTOR * is_noisy))
            return np.asarray(nearly.pulled_inside(start[None], point(z)[None], _FINE_HALVINGS)[0])
