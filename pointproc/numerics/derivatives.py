"""Finite differences along a basis, for many points in one call of the function.

The columns of a basis are steps of about one standard error, so one step size suits parameters
of any magnitude and correlation. Near a bound the stencil moves inside the box.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from pointproc._base.arrays import Array, read_only

Box = tuple[Array, Array]
# Takes points along the last axis. Never returns NaN.
Function = Callable[[Array], Array]
_LEAST_EIGENVALUE = 1e-17  # of a correlation matrix: below rounding, but it keeps the root invertible
# In standard errors. A difference of the least step has truncation and rounding errors near 1e-6.
_LEAST_STEP, _STEP_PER_ROOT_TERM = 1e-3, 1.5e-5
_MANY_MATRICES, _CLEAR_OF_SINGULAR = 200, 1e-4


@cache
def _pattern(size: int) -> tuple[Array, Array, Array]:
    first, second = np.triu_indices(size, 1)
    axes = np.eye(size)
    directions = np.vstack([axes, axes[first] + axes[second]])
    return np.vstack([np.zeros((1, size)), directions, -directions]), first, second


@cache
def both_ways(size: int) -> Array:
    """The axes in rows, forward and then backward."""
    return read_only(np.vstack([np.eye(size), -np.eye(size)]))


def difference_step(values: Array, terms: float) -> Array:
    """The step, in standard errors, at which rounding in a sum of ``terms`` terms leaves curvature six digits."""
    return np.asarray(np.maximum(_LEAST_STEP, _STEP_PER_ROOT_TERM * np.sqrt(np.abs(values) + terms)))


def stencil(points: Array, steps: Array, pattern: Array, box: Box) -> tuple[Array, Array]:
    """Points of shape (pattern, n, p) inside the box, and how far each centre had to move."""
    offsets = (pattern @ steps.swapaxes(-1, -2)).swapaxes(0, 1)
    reach = np.abs(offsets).max(axis=0)
    centres = np.minimum(np.maximum(points, box[0] + reach), box[1] - reach)
    return np.minimum(np.maximum(centres + offsets, box[0]), box[1]), centres - points


def gradients(
    function: Callable[[Array], Array], points: Array, basis: Array, step: float, box: Box
) -> tuple[Array, Array]:
    """Values (n, ...) at the points (n, p), and derivatives (p, n, ...) along the columns of ``basis``."""
    size = points.shape[-1]
    trials, _ = stencil(points, (step * basis).reshape(-1, size, size), both_ways(size), box)
    values = function(np.concatenate([points[None], trials]))
    with np.errstate(invalid="ignore"):
        return values[0], (values[1 : size + 1] - values[size + 1 :]) / (2 * step)


def quadratics(
    function: Callable[[Array], Array], points: Array, bases: Array, step: Array, box: Box
) -> tuple[Array, Array, Array]:
    """Values (n,), gradients (n, p) and Hessians (n, p, p) along the columns of ``bases`` (n, p, p)."""
    count, size = points.shape
    pattern, first, second = _pattern(size)
    trials, shift = stencil(points, step[:, None, None] * bases, pattern, box)
    values = function(trials)
    value, forward, backward = values[0], values[1 : len(pattern) // 2 + 1], values[len(pattern) // 2 + 1 :]
    bends = ((forward + backward - 2 * value) / (step * step)).T
    gradient = ((forward[:size] - backward[:size]) / (2 * step)).T
    hessian = np.empty((count, size, size))
    hessian.reshape(count, -1)[:, :: size + 1] = bends[:, :size]
    hessian[:, first, second] = hessian[:, second, first] = (bends[:, size:] - bends[:, first] - bends[:, second]) / 2
    if shift.any():
        back = -solve(bases, shift)
        change = times(hessian, back)
        value, gradient = value + (back * (gradient + change / 2)).sum(axis=1), gradient + change
    return value, gradient, hessian


def times(matrices: Array, vectors: Array) -> Array:
    return np.asarray((matrices @ vectors[..., None])[..., 0])


def solve(matrices: Array, vectors: Array) -> Array:
    """Solve many small systems; a singular one gets its least-squares solution."""
    # LAPACK takes one at a time, so many pairs of equations are quicker by Cramer's rule.
    if matrices.shape[1:] == (2, 2) and len(matrices) > _MANY_MATRICES and vectors.ndim == 2:
        (a, b), (c, d), (x, y) = *matrices.transpose(1, 2, 0), vectors.T
        with np.errstate(all="ignore"):
            determinant = a * d - b * c
            if (np.abs(determinant) > _CLEAR_OF_SINGULAR * np.abs(a * d)).all() and np.isfinite(determinant).all():
                return np.column_stack([(d * x - b * y) / determinant, (a * y - c * x) / determinant])
    try:
        return np.asarray(np.linalg.solve(matrices, vectors[..., None])[..., 0])
    except np.linalg.LinAlgError:
        return times(np.linalg.pinv(np.nan_to_num(matrices)), vectors)


def square_root(covariance: Array) -> Array:
    """A basis B with B B' = covariance, found from the correlations so that units do not matter."""
    scale = np.sqrt(np.abs(covariance.diagonal()))
    scale = np.where(scale > 0, scale, 1.0)
    values, vectors = np.linalg.eigh(covariance / (scale[:, None] * scale))
    return np.asarray(scale[:, None] * (vectors * np.sqrt(np.maximum(values, _LEAST_EIGENVALUE))) @ vectors.T)
