"""The Wald ellipsoid, and the delta method's interval for one function."""

from collections.abc import Callable
from functools import partial
from typing import Any

import attrs
import numpy as np
from scipy import special

from pointproc._base.arguments import check_probability
from pointproc._base.arrays import Array, Seed, quiet
from pointproc._base.errors import ArgumentError, warn
from pointproc._base.vectorise import vectorised
from pointproc.estimators.coordinates import Coordinates
from pointproc.estimators.fit import Fit, coordinates_of, linear_coordinates_of
from pointproc.numerics.chart import Chart
from pointproc.numerics.derivatives import solve
from pointproc.numerics.level_set import LevelSet
from pointproc.regions.base import ConfidenceRegion, ParameterSet
from pointproc.regions.searched import check_request
from pointproc.regions.smooth_set import SmoothSet


def _height(centre: Array, inverse_basis: Array, points: Array) -> Array:
    return np.asarray(-(((points - centre) @ inverse_basis.T) ** 2).sum(axis=-1) / 2)


def wald_coordinates(fit: Fit, user: str) -> Coordinates:
    """The coordinates of the ellipsoid, with a warning if the uncertainty is far from one in them."""
    around, curved = linear_coordinates_of(fit, user), fit._coordinates
    for axis in np.flatnonzero(curved.chart.open_lower):
        # Two standard errors up this parameter's ridge should be about two on the log scale as well.
        point = around.centre + 2 * around.basis @ around.basis[axis] / np.linalg.norm(around.basis[axis])
        with quiet():
            distance = np.linalg.norm(solve(curved.basis, curved.chart.coordinates(point) - curved.centre))
        if distance > 4:
            name = around.free.members[axis].name
            warn(
                f"{user} may be far off its level, since {name} is known only to within a factor, "
                "along a curved ridge. "
                f"Use the likelihood ratio, or make the logarithm of {name} the parameter."
            )
            break
    return around


@attrs.frozen
class WaldRegion(ConfidenceRegion):
    """The ellipsoid ``(theta - estimate)' covariance^-1 (theta - estimate) <= chi-square quantile``.

    It is equation 6 of Leckey et al. (2020), cut at the parameters' bounds.

    Examples
    --------
    >>> import pointproc as pp
    >>> fit = pp.MaximumLikelihood().fit(pp.BasquinW(), pp.datasets.simulated_beams())
    >>> WaldRegion().build(fit, 0.95).contains(fit.theta)
    True
    """

    def build(self, fit: Fit, level: float = 0.95, *, rng: Seed = None) -> ParameterSet:
        check_request(fit, level)
        around = wald_coordinates(fit, "WaldRegion")
        quantile = special.chdtri(len(around.centre), 1 - level)
        height = partial(_height, around.centre, np.linalg.inv(around.basis))
        shape = LevelSet(height, -quantile / 2, around.centre, around.basis, np.sqrt(quantile), around.box, True)
        return SmoothSet(fit, level, "Wald", around, shape, around.centre[None], is_convex=True)


def _chart_for(bounds: tuple[float | None, float | None]) -> Chart:
    try:
        lower, upper = (
            np.array([end if x is None else float(x)]) for x, end in zip(bounds, (-np.inf, np.inf), strict=True)
        )
    except (TypeError, ValueError):
        lower = upper = np.zeros(1)
    if not lower < upper:
        raise ArgumentError(f"bounds must be a lower and a higher number or None, as in (0, 1), not {bounds!r}.")
    return Chart(lower, upper, np.isfinite(lower), np.isfinite(upper))


def delta_confidence_interval(
    fit: Fit,
    g: Callable[[Array], Any],
    level: float = 0.95,
    *,
    bounds: tuple[float | None, float | None] = (None, None),
) -> tuple[float, float]:
    """``g(estimate)`` plus and minus a normal quantile times its standard error by the delta method.

    It is equation 9 of Leckey et al. (2020).

    Parameters
    ----------
    bounds
        The values between which ``g`` lies, such as ``(0, 1)`` for a probability or ``(0, None)`` for a
        rate. The interval is then formed on the logit or the log scale, and stays within them.

    Examples
    --------
    >>> import pointproc as pp
    >>> fit = pp.MaximumLikelihood().fit(pp.BasquinW(), pp.datasets.simulated_beams())
    >>> lower, upper = delta_confidence_interval(fit, lambda theta: 2 ** theta[1])
    >>> lower < 2 ** fit.params["theta2"] < upper
    True
    """
    check_probability("level", level)
    value, error = coordinates_of(fit, "The delta method").delta_method(vectorised(g), 1e-4)
    if not np.isfinite(value + error):
        raise ArgumentError(f"g must be finite at and around the estimate, but there it is {value}.")
    chart, margins = _chart_for(bounds), special.ndtri((1 + level) / 2) * error * np.array([[-1.0], [1.0]])
    if not chart.lower <= value <= chart.upper:
        raise ArgumentError(f"g is {value:g} at the estimate, which is outside bounds={bounds!r}.")
    value = np.array([value])
    if chart.slopes(value) > 0:
        lower, upper = chart.theta(chart.coordinates(value) + margins / chart.slopes(value))[:, 0]
    else:  # a bound has no logarithm
        lower, upper = np.clip(value + margins, chart.lower, chart.upper)[:, 0]
    return float(lower), float(upper)
