"""The parameters that the sign-depth test accepts: by an exact sweep where there is one, and else by a search."""

from functools import partial

import numpy as np

from pointproc._base.arguments import check_type, generator_from
from pointproc._base.arrays import Array, Seed, quiet
from pointproc._base.errors import EstimationError
from pointproc.inference.fit import Fit
from pointproc.inference.objective.coordinates import Coordinates
from pointproc.inference.objective.signs import MEDIAN, Signs
from pointproc.inference.optimise.any_function import without_rotation
from pointproc.inference.optimise.median_start import median_estimate
from pointproc.sets.arrangement import deep_edges
from pointproc.sets.base import ParameterSet
from pointproc.sets.cloud_set import FAR_ERRORS, CloudSet
from pointproc.sets.level_sets import reaches, sought
from pointproc.sets.searched import check_region

_MOST_SWEPT = 400  # the sweep takes the cube of the number of waits


def depth_set(fit: Fit, signs: Signs, level: float, *, finite: bool = True, rng: Seed = None) -> ParameterSet:
    """The set of parameters at which the sign-depth statistic reaches its critical value at ``1 - level``.

    The critical value is that for the number of spells counted if ``finite``, and else the asymptotic one.
    `SignDepthRegion` says when the extremes are exact.
    """
    check_region(fit, level)
    check_type("signs", signs, Signs, "Signs(fit.model, fit.data)")
    corners = _corners(fit, signs, signs._critical_value(1 - level, len(signs._spells), finite))
    around = fit._coordinates if corners is not None else _robust_coordinates(fit)
    margin, points = partial(_margin, signs, around, 1 - level, finite), corners
    if points is None:
        seeds = np.vstack([around.centre, around.points(np.vstack([fit.theta, fit.other_maxima]))])
        points = sought(margin, 0.0, seeds[np.isfinite(seeds).all(axis=1)], around, generator_from(rng))
    member, far = partial(reaches, margin, 0.0), around.horizon(FAR_ERRORS)
    name = f"{signs.k}-sign-depth"
    return CloudSet(fit, level, name, around, member, points, far, has_corners=corners is not None, notes=signs.notes)


def _margin(signs: Signs, around: Coordinates, alpha: float, finite: bool, points: Array) -> Array:
    return signs._margin(around.theta(points), alpha, finite)


def _robust_coordinates(fit: Fit) -> Coordinates:
    try:
        return without_rotation(median_estimate(fit.model, fit.data, fixed=fit._fixed_values)._coordinates)
    except EstimationError:
        return fit._coordinates  # only a start for the search, so the fit's own estimate will do


def _corners(fit: Fit, signs: Signs, least: float) -> Array | None:
    """Every corner of the region, if the residuals change sign on straight lines."""
    around, spells = fit._coordinates, signs._spells
    if signs.k != 3 or len(around.centre) != 2 or signs._time_left is not None or len(spells) > _MOST_SWEPT:
        return None
    if fit.covariance is None or (rates := fit._log_rates) is None:
        return None
    errors = np.linalg.norm(around.basis, axis=1)
    lower, upper = (np.clip((bound - around.centre) / errors, -FAR_ERRORS, FAR_ERRORS) for bound in around.box)
    with quiet():
        offsets = rates.offset + np.log(spells.wait / MEDIAN)
    first, second = deep_edges((rates.design * errors)[signs._order], offsets[signs._order], least, lower, upper)
    corners = np.vstack([first, second])
    if np.abs(corners).max(initial=0) > FAR_ERRORS / 2:
        corners = np.vstack([corners, _partway(first, second)])
    return np.asarray((around.centre + corners * errors).clip(*around.box))


def _partway(first: Array, second: Array) -> Array:
    """A point partway along each endless edge, which shows whether a function has levelled off by then."""
    endless = np.abs(np.hstack([first, second])).max(axis=1) > FAR_ERRORS / 2
    near = np.where(np.abs(first).max(axis=1, keepdims=True) < np.abs(second).max(axis=1, keepdims=True), first, second)
    return np.asarray(near[endless] + 0.05 * (first + second - 2 * near)[endless])
