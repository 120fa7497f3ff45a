"""Draws from a likelihood of many parameters, where neither a proposal nor a chain can be tuned in good time.

The axes are uncorrelated, and as near to single parameters as that allows. Along each the draws follow the likelihood
itself, which keeps the skewness of a level with few failures. A sample of them then shows what that leaves out.
"""

from typing import NamedTuple

import numpy as np

from pointproc._base.arrays import Array
from pointproc.inference.objective.coordinates import Coordinates
from pointproc.inference.posterior.sampler import normalised, resampled
from pointproc.numerics.derivatives import Function, square_root
from pointproc.numerics.sobol import uniforms

# In standard errors.
_TRIED, _GRID = np.array([-7, -4, -2, -1, 0, 1, 2, 4, 7.0]), np.linspace(-7, 7, 561)
_NEAR_A_BOUND, _LOWEST, _NEGLIGIBLE = 3.0, -60.0, -5.0
_LEAST_EFFECTIVE = 2000


class AxisDraws(NamedTuple):
    """``misfit`` is the variance of the log weights that would make them exact, or infinite if a tail is cut off."""

    points: Array
    misfit: float


def axis_by_axis(log_density: Function, around: Coordinates, count: int, checked: int) -> AxisDraws:
    """In the coordinates. The density is computed at ``checked`` of the draws, and at a few points on each axis."""
    basis, (lower, upper), size = _axes(around), around.box, len(around.centre)
    own = basis.diagonal()[:, None]
    ends = (np.transpose(around.box) - around.centre[:, None]) / own
    tried = np.clip(_TRIED, *ends.T[:, :, None])
    heights = log_density(np.clip(around.centre + tried[:, :, None] * basis.T[:, None], lower, upper))
    heights = np.maximum(heights - heights.max(axis=1, keepdims=True), _LOWEST)
    standard, proposed = np.empty((size, count)), np.zeros(count)
    for axis, chances in enumerate(uniforms(size, count)):
        grid = np.clip(_GRID, *ends[axis])
        logs = np.interp(grid, tried[axis], heights[axis] + tried[axis] ** 2 / 2) - grid**2 / 2
        mass = np.append(0, np.cumsum(np.diff(grid) * np.exp((logs[1:] + logs[:-1]) / 2)))
        standard[axis] = np.interp(chances * mass[-1], mass, grid)
        proposed += np.interp(standard[axis], grid, logs)
    points = np.clip(around.centre + standard.T @ basis.T, lower, upper)
    logs = log_density(points[:checked]) - proposed[:checked]
    (weights, effective), logs = normalised(logs), np.clip(logs, *np.quantile(np.fmax(logs, -1e300), [0.02, 0.98]))
    misfit = np.inf if (heights[np.abs(tried) == _TRIED[-1]] > _NEGLIGIBLE).any() else float(logs.var())
    if effective > _LEAST_EFFECTIVE:
        return AxisDraws(resampled(points[:checked], weights, count), misfit)
    # Too few weights count, but their logarithms still tell which way the mean should move.
    shift = standard[:, :checked] @ (logs - logs.mean()) / checked if misfit < size else np.zeros(size)
    return AxisDraws(np.clip(points + basis @ shift, lower, upper), misfit)


def _axes(around: Coordinates) -> Array:
    """A parameter near its bound moves along one axis only, so that the bound cuts that axis and no other."""
    covariance = around.basis @ around.basis.T
    room = np.minimum(around.centre - around.box[0], around.box[1] - around.centre)
    is_near = room < _NEAR_A_BOUND * np.sqrt(covariance.diagonal())
    near, rest, basis = np.flatnonzero(is_near), np.flatnonzero(~is_near), np.zeros(covariance.shape)
    precision = np.linalg.inv(covariance[np.ix_(near, near)])
    follows = covariance[np.ix_(rest, near)] @ precision
    basis[near, near] = precision.diagonal() ** -0.5
    basis[np.ix_(rest, near)] = follows * basis[near, near]
    basis[np.ix_(rest, rest)] = square_root(covariance[np.ix_(rest, rest)] - follows @ covariance[np.ix_(near, rest)])
    return basis
