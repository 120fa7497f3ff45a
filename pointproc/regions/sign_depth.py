"""The region of parameters that the sign-depth test does not reject."""

from functools import partial
from typing import Literal

import attrs
import numpy as np

from pointproc._base.arguments import count_or_none, one_of
from pointproc._base.arrays import Array, Seed, quiet
from pointproc._base.errors import EstimationError
from pointproc.estimators.coordinates import Coordinates
from pointproc.estimators.fit import Fit
from pointproc.estimators.log_linear import LogRates
from pointproc.estimators.signs import MEDIAN, ORDERS, TIES, Order, Signs, Ties
from pointproc.numerics.arrangement import deep_edges
from pointproc.numerics.cloud import fill, highest
from pointproc.regions.base import ConfidenceRegion, ParameterSet
from pointproc.regions.cloud_set import CloudSet
from pointproc.regions.searched import check_request

_FAR_ERRORS = 1000.0
_MOST_SWEPT = 400  # the sweep takes the cube of the number of waits


def _margin(signs: Signs, around: Coordinates, alpha: float, finite: bool, points: Array) -> Array:
    return signs.margin(around.theta(points), alpha, finite)


def _accepted(signs: Signs, around: Coordinates, alpha: float, finite: bool, points: Array) -> Array:
    return _margin(signs, around, alpha, finite, points) >= 0


@attrs.frozen
class SignDepthRegion(ConfidenceRegion):
    """The parameters at which the signs of the hazard residuals alternate often enough.

    Outliers cannot move it far (Leckey et al. 2020, section 3.2). It may be disconnected,
    unbounded, or empty, which rejects the model. ``contains`` is always exact. The extremes are
    exact for a log-linear birth process of two parameters on up to 400 uncensored waits, and
    otherwise come from a random search, which can miss a very small island.

    Parameters
    ----------
    k
        The length of the tuples; by default one more than the number of estimated parameters.
    ties
        Spells with equal keys are shuffled, each system's staying in order, or kept as in the data.
    critical
        The law at the actual number of residuals, or its limit, which is known for ``k=3``.
    order
        The key by which residuals are sorted. ``"auto"`` is the stress if that varies, and else
        the time at the spell's start.

    Examples
    --------
    >>> import pointproc as pp
    >>> fit = pp.MaximumLikelihood().fit(pp.BasquinW(), pp.datasets.simulated_beams())
    >>> SignDepthRegion().build(fit, 0.95, rng=0).contains([0.0, 9.0])
    False
    """

    k: int | None = attrs.field(default=None, validator=count_or_none(2))
    ties: Ties = attrs.field(default="random", validator=one_of(*TIES))
    critical: Literal["finite", "limit"] = attrs.field(default="finite", validator=one_of("finite", "limit"))
    order: Order = attrs.field(default="auto", validator=one_of(*ORDERS))

    def build(self, fit: Fit, level: float = 0.95, *, rng: Seed = None) -> ParameterSet:
        check_request(fit, level)
        generator, around = np.random.default_rng(rng), fit._coordinates
        signs = Signs.of(fit.model, fit.data, self.k or len(around.centre) + 1, self.order, self.ties, generator)
        test = (1 - level, self.critical == "finite")
        points = _corners(fit, signs, signs.critical_value(test[0], len(signs.spells), test[1]))
        swept = points is not None
        if points is None:
            around, points = _searched(fit, signs, test, generator)
        member = partial(_accepted, signs, around, *test)
        return CloudSet(fit, level, f"{signs.k}-sign-depth", around, member, points, around.horizon(_FAR_ERRORS), swept)


def _corners(fit: Fit, signs: Signs, least: float) -> Array | None:
    """Every corner of the region, if the residuals change sign on straight lines."""
    around, spells = fit._coordinates, signs.spells
    if signs.k != 3 or len(around.centre) != 2 or signs.time_left is not None or len(spells) > _MOST_SWEPT:
        return None
    rates = LogRates.of(fit._likelihood, around.centre) if fit.covariance is not None else None
    if rates is None or around.chart.is_logarithmic.any():
        return None
    errors = np.linalg.norm(around.basis, axis=1)
    lower, upper = (np.clip((bound - around.centre) / errors, -_FAR_ERRORS, _FAR_ERRORS) for bound in around.box)
    with quiet():
        offsets = rates.offset + np.log(spells.wait / MEDIAN)
    first, second = deep_edges((rates.design * errors)[signs.order], offsets[signs.order], least, lower, upper)
    # A point partway along an endless edge shows whether a function has levelled off by then.
    endless = np.abs(np.hstack([first, second])).max(axis=1, initial=0) > _FAR_ERRORS / 2
    near = np.where(np.abs(first).max(axis=1, keepdims=True) < np.abs(second).max(axis=1, keepdims=True), first, second)
    partway = near[endless] + 0.05 * (first + second - 2 * near)[endless]
    return np.asarray(np.clip(around.centre + np.vstack([first, second, partway]) * errors, *around.box))


def _searched(
    fit: Fit, signs: Signs, test: tuple[float, bool], generator: np.random.Generator
) -> tuple[Coordinates, Array]:
    try:
        around = signs.robust_coordinates(fit._coordinates.free)
    except EstimationError:
        around = fit._coordinates  # only a start for the search, so the fit's own estimate will do
    seeds = np.vstack([around.centre, around.points(np.vstack([fit.theta, fit.other_maxima]))])
    seeds = seeds[np.isfinite(seeds).all(axis=1)]
    points, margins = highest(partial(_margin, signs, around, *test), seeds, around.basis, around.box, generator, 0.0)
    points = points[margins >= 0]
    if len(points):
        member = partial(_accepted, signs, around, *test)
        points = fill(member, points, around.centre, around.basis, around.box, around.horizon(_FAR_ERRORS), generator)
    return around, points
