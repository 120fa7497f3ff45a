"""Convex sets: an ellipsoid from a covariance, and the deepest of many points."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from pointproc._base.arguments import check_covariance, check_probability
from pointproc._base.arrays import Array
from pointproc._base.errors import ArgumentError
from pointproc.inference.fit import Fit
from pointproc.inference.objective.coordinates import Coordinates
from pointproc.models.parameter import as_points, warn_if_outside
from pointproc.sets.base import ParameterSet
from pointproc.sets.boundary import LevelSet
from pointproc.sets.cloud_set import CloudSet
from pointproc.sets.halfspace import DeepSet
from pointproc.sets.searched import check_region
from pointproc.sets.smooth_set import SmoothSet


def ellipsoid(fit: Fit, covariance: ArrayLike, quantile: float, level: float, name: str) -> ParameterSet:
    """The set ``(theta - fit.theta)' covariance^-1 (theta - fit.theta) <= quantile``, cut at the bounds.

    ``level`` and ``name`` go into its title.
    """
    check_region(fit, level)
    check_covariance(matrix := np.asarray(covariance, dtype=float), len(fit.theta))
    if not 0 < quantile < np.inf:
        raise ArgumentError(f"quantile must be a positive number, not {quantile!r}.")
    is_the_fits = matrix is fit.covariance and fit._coordinates.chart.is_linear
    around = fit._coordinates if is_the_fits else Coordinates.linear(fit._likelihood.free, fit.theta, matrix)
    height = partial(_paraboloid, around.centre, np.linalg.inv(around.basis))
    shape = LevelSet(height, -quantile / 2, around.centre, around.basis, np.sqrt(quantile), around.box, True)
    return SmoothSet(fit, level, name, around, shape, around.centre[None], is_convex=True)


def set_from_points(
    fit: Fit, points: ArrayLike, level: float, name: str, *, share: float | None = None
) -> ParameterSet:
    """The smallest set of Tukey's halfspace depth that holds ``share`` of the points, by default ``level``.

    The points are parameter vectors along the last axis. With ``share=1`` the set is their convex hull.
    Depth is computed as `CredibleRegion` describes.

    Examples
    --------
    >>> import pointproc as pp
    >>> fit = pp.MaximumLikelihood().fit(pp.BasquinW(), pp.datasets.simulated_beams())
    >>> set_from_points(fit, pp.toolkit.Bootstrap(fit, rng=0).estimates, 0.9, "bootstrap").contains(fit.theta)
    True
    """
    check_region(fit, level)
    if share is not None and share != 1:
        check_probability("share", share)
    thetas = as_points(fit.model.parameters, points).reshape(-1, len(fit.theta))
    free = fit._likelihood.free
    if len(thetas) < 4 or not np.isfinite(thetas).all():
        raise ArgumentError("points must be at least 4 parameter vectors, all finite.")
    warn_if_outside(fit.model.parameters, thetas)
    spread = np.atleast_2d(np.cov(thetas.T)) if fit.covariance is None else fit.covariance
    around = Coordinates.linear(free, fit.theta, spread)
    cloud, frame = around.points(thetas), (around.centre, np.linalg.inv(around.basis))
    deep = DeepSet.holding(_whitened(*frame, cloud), share or level)
    far = np.full(len(around.centre), np.inf)
    return CloudSet(fit, level, name, around, partial(_is_deep, deep, *frame), cloud[deep.members], far)


def _paraboloid(centre: Array, inverse_basis: Array, points: Array) -> Array:
    return np.asarray(-(((points - centre) @ inverse_basis.T) ** 2).sum(axis=-1) / 2)


def _whitened(centre: Array, inverse_basis: Array, points: Array) -> Array:
    # Summed elementwise, so that a point maps to the same bits alone as in a batch.
    return np.asarray(((points - centre)[:, None, :] * inverse_basis).sum(axis=2))


def _is_deep(deep: DeepSet, centre: Array, inverse_basis: Array, points: Array) -> Array:
    return deep.contains(_whitened(centre, inverse_basis, points))
