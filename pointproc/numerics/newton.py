"""Newton's method for many maximisations at once, in a box, with no derivatives given.

Each problem carries a basis in which its Hessian is about minus the identity. Differences are
taken along that basis and then correct it, so the method does not depend on units or correlation.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

import attrs
import numpy as np

from pointproc._base.arrays import Array, quiet
from pointproc.numerics.derivatives import Box, Function, difference_step, quadratics, solve, times

# Takes points of shape (any, n, p) and the n problems that they belong to. Never returns NaN.
Problems: TypeAlias = Callable[[Array, Array], Array]
Futility: TypeAlias = Callable[[int, Array, Array, Array], Array]

# The multiples of a Newton step that a line search tries, and the steps without a gain after which a climb ends.
_SHORTER = np.array([0.5, 0.2, 0.05, 1e-2, 1e-3, 1e-5])
_LONGER = np.array([2.0, 4.0, 10.0, 30.0])
_PATIENCE = 6
# At a maximum the function falls on every side by at least this share of what its curvature promises.
LEAST_FALL = 0.1
# Lengths are in standard errors.
_NOISE_PER_SQUARED_STEP, _LEAST_GAIN = 1e-8, 1e-9
_CLEAR_OF_NOISE = 3  # a length must be this many times one that rounding could cause
_DRIFT_DECAY = 0.2
_STENCIL_SHARE = 0.1  # of the box, at most
# A basis may shrink or grow only so far in one step, and is sound once the curvature along it is near 1.
_CURVATURE_RANGE, _SOUND_CURVATURE, _OFF_DOMAIN_CURVATURE = (1e-4, 1e8), (0.02, 50), 1e3
_MOST_CURVATURE = 1e150  # beyond it LAPACK may find no eigenvalues
_TRUSTED_LOSS = 1e-3  # the most that a step taken on trust may lose
# A quadratic gains half the squared length. Far less calls for a shorter step. Far more, on a step that is not
# short, means an exponential wall, which longer steps leave sooner.
_POOR_GAIN, _WALL_GAIN, _WALL_LENGTH = 0.1, 0.6, 0.3
# A first basis is the longest of these multiples of a parameter that changes the function by little.
_MAGNITUDES, _LITTLE_CHANGE, _LITTLE_SHARE = 10.0 ** np.arange(-15, 13, 3), 3, 1e-3
_STAGES = slice(0, 6), slice(6, None)  # up to the parameter's own size, and beyond
# A maximum is verified this far off, on each side that the box leaves this share of the squared distance.
_LEAST_RADIUS, _LEAST_ROOM = 0.03, 1e-3


@attrs.frozen(eq=False)
class Climbs:
    """Where each problem's climb ended. ``drift`` is its recent moves, which show what runs away if it failed."""

    points: Array
    values: Array
    bases: Array
    converged: Array
    drift: Array

    @classmethod
    def none(cls, size: int) -> "Climbs":
        points = np.empty((0, size))
        return cls(points, np.empty(0), np.empty((0, size, size)), np.empty(0, dtype=bool), points)

    def take(self, rows: Array | list[int]) -> "Climbs":
        return Climbs(*(array[rows] for array in attrs.astuple(self, recurse=False)))


def maximise(
    function: Problems,
    starts: Array,
    bases: Array,
    box: Box,
    *,
    terms: float = 0,
    tolerance: float = 1e-4,
    iterations: int = 100,
    is_futile: Futility | None = None,
) -> Climbs:
    """Climb from each start until a Newton step, which is then taken, is under ``tolerance`` standard errors.

    After each step it gives up the climbs for which ``is_futile(steps, points, values, gains)``.
    """
    count, size = starts.shape
    lower, upper = np.broadcast_to(box[0], starts.shape), np.broadcast_to(box[1], starts.shape)
    points = np.minimum(np.maximum(starts, lower), upper)
    bases = np.array(np.broadcast_to(bases, (count, size, size)))
    converged, drift, idle = np.zeros(count, dtype=bool), np.zeros(starts.shape), np.zeros(count)
    with quiet():
        values = function(points[None], np.arange(count))[0]
        if size == 0:
            return Climbs(points, values, bases, np.isfinite(values), drift)
        rows = np.flatnonzero(np.isfinite(values))
        for iteration in range(iterations):
            if not len(rows):
                break
            here, value, limits = points[rows], values[rows], (lower[rows], upper[rows])
            step = difference_step(value, terms)
            bases[rows], target, sound = _newton_target(function, rows, here, bases[rows], step, limits)
            length = np.sqrt((solve(bases[rows], target - here) ** 2).sum(axis=1))
            # Gains below the rounding error cannot be seen, so a very short step is taken on trust.
            noise = _NOISE_PER_SQUARED_STEP * step * step
            done = sound & (length < np.maximum(tolerance, _CLEAR_OF_NOISE * np.sqrt(noise)))
            points[rows], values[rows] = _line_search(function, rows, here, value, target, length, done, limits)
            gained = values[rows] - value > np.maximum(noise, _LEAST_GAIN)
            drift[rows] += np.where(gained[:, None], points[rows] - here - _DRIFT_DECAY * drift[rows], 0.0)
            idle[rows] = np.where(gained, 0, idle[rows] + 1)
            converged[rows] = done
            if is_futile is not None:
                done = done | is_futile(iteration + 1, points[rows], values[rows], values[rows] - value)
            rows = rows[~done & (idle[rows] < _PATIENCE)]
    return Climbs(points, values, bases, converged, drift)


def maximise_over(axes: Array, function: Function, starts: Array, bases: Array, box: Box, **options: Any) -> Climbs:
    """As `maximise`, with each start held along all but some ``axes``: the same for all, or a row for each.

    The points that it returns are whole, and the bases span those axes only.
    """
    axes = np.broadcast_to(axes, (len(starts), axes.shape[-1]))

    def whole(part: Array, rows: Array) -> Array:
        points = np.repeat(starts[None, rows], len(part), axis=0)
        points[:, np.arange(len(rows))[:, None], axes[rows]] = part
        return points

    moving, limits = np.take_along_axis(starts, axes, axis=1), (box[0][axes], box[1][axes])
    found = maximise(lambda part, rows: function(whole(part, rows)), moving, bases, limits, **options)
    return attrs.evolve(found, points=whole(found.points[None], np.arange(len(starts)))[0])


def _newton_target(
    function: Problems, rows: Array, points: Array, bases: Array, step: Array, box: Box
) -> tuple[Array, Array, Array]:
    """The corrected bases, the maximum of the local quadratic in the box, and whether to trust it."""
    room = (_STENCIL_SHARE * (box[1] - box[0]) / np.abs(bases).sum(axis=2)).min(axis=1)
    _, gradient, hessian = quadratics(lambda x: function(x, rows), points, bases, np.minimum(step, room), box)
    bend = _pressure(points, gradient, bases, box) - hessian
    finite = (np.abs(bend) < _MOST_CURVATURE).all(axis=(1, 2)) & np.isfinite(gradient).all(axis=1)
    if not finite.all():
        # The stencil left the function's domain: stay put, and shrink the basis.
        bend[~finite], gradient[~finite] = _OFF_DOMAIN_CURVATURE * np.eye(points.shape[1]), 0.0
    curvature, vectors = np.linalg.eigh(bend)
    curvature = np.abs(curvature)
    rotation = vectors / np.sqrt(np.clip(curvature, *_CURVATURE_RANGE))[:, None, :]
    bases = bases @ rotation
    target = points + times(bases, times(rotation.swapaxes(1, 2), gradient))
    outside = ((target < box[0]) | (target > box[1])).any(axis=1)
    if outside.any():
        target[outside] = nearest_in_box(target[outside], bases[outside], box[0][outside], box[1][outside])
    least, most = _SOUND_CURVATURE
    return bases, target, finite & (curvature.min(axis=1) > least) & (curvature.max(axis=1) < most)


def _pressure(points: Array, gradient: Array, bases: Array, box: Box) -> Array | float:
    """The squared slope across each bound that holds a point back.

    It counts as curvature, since a function may fall from a bound in a straight line and have no other scale.
    """
    at_lower, at_upper = points <= box[0], points >= box[1]
    if not (at_lower.any() or at_upper.any()):
        return 0.0
    slopes = solve(bases.swapaxes(1, 2), gradient)
    across = np.where((at_lower & (slopes < 0)) | (at_upper & (slopes > 0)), slopes, 0.0)[:, :, None] * bases
    return np.asarray(np.nan_to_num(across.swapaxes(1, 2) @ across, posinf=0, neginf=0))


def nearest_in_box(points: Array, bases: Array, lower: Array, upper: Array) -> Array:
    """Project onto the box in the metric of the bases, by an active-set method."""
    scale = np.sqrt((bases * bases).sum(axis=2))
    unit = bases / scale[:, :, None]
    correlation, identity = unit @ unit.swapaxes(1, 2), np.eye(points.shape[1])
    at_lower, at_upper = points < lower, points > upper
    for _ in range(points.shape[1] + 2):
        held, edge = at_lower | at_upper, np.where(at_lower, lower, upper)
        system = np.where(held[:, :, None] & held[:, None, :], correlation, identity)
        push = solve(system, np.where(held, (edge - points) / scale, 0.0))
        nearest = np.where(held, edge, points + scale * times(correlation, push))
        next_lower = (at_lower & (push > 0)) | (nearest < lower)
        next_upper = (at_upper & (push < 0)) | (nearest > upper)
        if np.array_equal(next_lower, at_lower) and np.array_equal(next_upper, at_upper):
            break
        at_lower, at_upper = next_lower, next_upper
    return np.asarray(np.clip(nearest, lower, upper))


def _line_search(
    function: Problems,
    rows: Array,
    points: Array,
    values: Array,
    targets: Array,
    length: Array,
    trusted: Array,
    box: Box,
) -> tuple[Array, Array]:
    reached = function(targets[None], rows)[0]
    accepted = (reached > values) | (trusted & (reached > values - _TRUSTED_LOSS))
    best, best_values = np.where(accepted[:, None], targets, points), np.where(accepted, reached, values)
    gain = (reached - values) / (length * length)
    for factors, wanted in ((_SHORTER, ~(gain > _POOR_GAIN)), (_LONGER, (gain > _WALL_GAIN) & (length > _WALL_LENGTH))):
        some = np.flatnonzero(wanted & ~trusted & (length > 0))
        if len(some):
            trials = points[some] + factors[:, None, None] * (targets - points)[some]
            trials = np.clip(trials, box[0][some], box[1][some])
            results = function(trials, rows[some])
            pick = results.argmax(axis=0), np.arange(len(some))
            better = results[pick] > best_values[some]
            best[some[better]], best_values[some[better]] = trials[pick][better], results[pick][better]
    return best, best_values


def starting_bases(function: Function, points: Array, values: Array, box: Box) -> Array:
    """Diagonal bases whose steps change the function by about 1, for starts of unknown scale."""
    count, size = points.shape
    scale = np.where(points == 0, 1.0, np.abs(points))
    inward = np.where(box[1] - points < points - box[0], -scale, scale)
    trials = points + _MAGNITUDES[:, None, None, None] * (np.eye(size)[:, None, :] * inward)
    trials, small = np.clip(trials, *box), np.zeros((len(_MAGNITUDES), size, count), dtype=bool)
    # A step beyond the first that is too long would tell nothing, and the function can be very slow out there.
    with quiet():
        for stage in _STAGES:
            if (wanted := small[: stage.start].all(axis=0)).any():
                change = function(trials[stage][:, wanted]) - np.broadcast_to(values, wanted.shape)[wanted]
                allowed = np.broadcast_to(_LITTLE_CHANGE + _LITTLE_SHARE * np.abs(values), wanted.shape)[wanted]
                small[stage, wanted] = np.abs(change) < allowed
    chosen = _MAGNITUDES[np.maximum(np.logical_and.accumulate(small).sum(axis=0) - 1, 0)].T
    # A parameter with no effect here may gain one when the others move.
    steps = np.minimum(np.where(small.all(axis=0).T, 1.0, chosen) * scale, box[1] - box[0])
    return np.asarray(steps[:, None, :] * np.eye(size))


def falls(function: Function, point: Array, value: float, basis: Array, box: Box) -> Array:
    """How far the function falls on every side of a point, as shares of what its curvature promises."""
    radius = max(_LEAST_RADIUS, _CLEAR_OF_NOISE * float(difference_step(np.array(value), 0)))
    along_profiles = (basis / np.linalg.norm(basis, axis=1, keepdims=True)) @ basis.T
    moves = radius * np.vstack([basis.T, along_profiles])
    with quiet():
        trials = np.clip(point + np.vstack([moves, -moves]), *box)
        promised = (solve(basis[None], trials - point) ** 2).sum(axis=1) / 2
        return np.where(promised > _LEAST_ROOM * radius**2, (value - function(trials)) / promised, 1.0)


def is_maximum(function: Function, point: Array, value: float, basis: Array, box: Box) -> bool:
    return bool(falls(function, point, value, basis, box).min() > LEAST_FALL)
