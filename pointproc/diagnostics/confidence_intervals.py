"""Confidence intervals and profiles for one parameter, or one function of them, at a time."""

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np
from scipy import special

from pointproc._base.arguments import check_probability
from pointproc._base.arrays import Array
from pointproc._base.errors import ArgumentError, PointprocError, collected_warnings
from pointproc._base.labelled import ParameterLimits
from pointproc._base.notes import kind_of
from pointproc._base.vectorise import vectorised
from pointproc.estimators.maximum_likelihood import MaximumLikelihood
from pointproc.inference.fit import Fit
from pointproc.inference.objective.criterion import Criterion
from pointproc.inference.objective.objective import FreeParameters
from pointproc.inference.optimise.maximum import likelihood_maximum
from pointproc.inference.optimise.search import climb_from
from pointproc.inference.uncertainty.covariance import coordinates_of
from pointproc.numerics.chart import Chart
from pointproc.sets.level_sets import set_from_function
from pointproc.sets.searched import check_region


def profile_intervals(fit: Fit, level: float = 0.95) -> ParameterLimits:
    """Profile-likelihood confidence intervals, each valid on its own: one row of lower, upper per parameter.

    The array also gives a row by its parameter's name, and has ``names``, ``summary()``, ``rows()`` and ``to_frame()``.

    Examples
    --------
    >>> import pointproc as pp
    >>> fit = pp.MaximumLikelihood(fixed={"shape": 1}).fit(pp.PowerLaw(), [pp.System([2, 5], end=10)])
    >>> profile_intervals(fit)["scale"].round(2)
    array([ 1.62, 30.07])
    """
    check_region(fit, level)
    fit = likelihood_maximum(fit, "A likelihood-ratio region")
    floor = fit.log_likelihood - special.chdtri(1, 1 - level) / 2
    limits = set_from_function(fit, Criterion.of(fit), floor, level, "likelihood-ratio").bounds()
    notes = [f"{name} is fixed." for name in fit.fixed]
    notes += [note for note in fit.notes if kind_of(note) in ("jump", "clustered")]
    return ParameterLimits.of(limits, fit.names, f"{100 * level:.4g}% profile-likelihood intervals", notes)


def _chart_for(bounds: tuple[float | None, float | None]) -> Chart:
    try:
        lower, upper = (
            np.array([end if x is None else float(x)]) for x, end in zip(bounds, (-np.inf, np.inf), strict=True)
        )
    except (TypeError, ValueError):
        lower = upper = np.zeros(1)
    if not lower < upper:
        raise ArgumentError(f"bounds must be a lower and a higher number or None, as in (0, 1), not {bounds!r}.")
    return Chart.logarithmic(lower, upper)


def delta_confidence_interval(
    fit: Fit,
    g: Callable[[Array], Any],
    level: float = 0.95,
    *,
    bounds: tuple[float | None, float | None] = (None, None),
) -> tuple[float, float]:
    """A confidence interval for a function ``g`` of the parameters, by the delta method.

    The limits are ``g(estimate)`` plus and minus a normal quantile times its standard error. This is equation 9 of
    Leckey et al. (2020).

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


def profile_likelihood(fit: Fit, position: int, values: Array) -> Array:
    """The log-likelihood at each value of the parameter, maximised over the others; NaN where they have no maximum."""
    found = np.full(len(values), np.nan)
    rising, estimate = np.argsort(values), fit.theta[position]
    # Outwards from the estimate, so that each climb starts beside its maximum.
    for side in (rising[values[rising] >= estimate], rising[values[rising] < estimate][::-1]):
        theta = fit.theta
        for at in side:
            found[at], theta = _held(fit, fit._fixed_values | {fit.names[position]: float(values[at])}, theta)
    return found


def _held(fit: Fit, fixed: dict[str, float], near: Array) -> tuple[float, Array]:
    free = FreeParameters(fit.model.parameters, fixed)
    likelihood = attrs.evolve(fit._likelihood, free=free)
    try:
        with collected_warnings():
            if not free.members:
                return float(likelihood(np.empty(0))), near
            peak = climb_from(likelihood, np.array([near, fit.theta])[:, free.positions])
            if peak.verified:
                return peak.value, free.whole(peak.theta)
            searched = MaximumLikelihood(fixed=fixed).fit(fit.model, fit.data)
    except PointprocError:
        return np.nan, near
    return searched.log_likelihood, searched.theta
