"""Figures in the space of the parameters: regions, profiles and posterior draws."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from pointproc._base.arrays import Array, quiet
from pointproc._base.errors import ArgumentError
from pointproc.diagnostics.confidence_intervals import profile_intervals, profile_likelihood
from pointproc.inference.fit import Fit
from pointproc.inference.optimise.maximum import likelihood_maximum
from pointproc.numerics.derivatives import square_root
from pointproc.numerics.sobol import uniforms
from pointproc.plot._style import (
    BELOW,
    BESIDE,
    BLUE,
    GREY,
    RED,
    as_text,
    axes,
    colour,
    dashes,
    finish,
    model_name,
    position,
    titled,
)
from pointproc.sets.base import ParameterSet

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_WIDEST = 12.0  # standard errors shown of an unbounded set
_POINTS_A_SIDE, _BEYOND, _OPEN_SIDE = 20, 1.4, 4.0  # the last two as multiples of the way to a limit


def _pair(fit: Fit, parameters: Sequence[str | int]) -> list[int]:
    pair = [position(fit.names, each) for each in parameters]
    if len(set(pair)) != 2:
        raise ArgumentError(f"parameters must name two different parameters, not {parameters!r}.")
    return pair


def _grid(
    fit: Fit, region: ParameterSet, pair: list[int], at: Mapping[str, float] | None
) -> tuple[Array, Array, Array]:
    """A grid that leans with the correlation, and where on it the set, or its shadow, lies."""
    bounds = region.bounds()
    widths = np.nan_to_num(np.diff(bounds)[:, 0] / 6, posinf=1.0)
    covariance = np.diag(widths**2) if fit.covariance is None else fit.covariance
    order = [*pair, *(axis for axis in range(len(fit.theta)) if axis not in pair and covariance[axis, axis] > 0)]
    root = np.asarray(np.linalg.qr(square_root(covariance[np.ix_(order, order)]).T, mode="r")).T
    root *= np.sign(root.diagonal())
    # The set's extent along each direction of the triangular root bounds the grid.
    across = np.zeros((len(order), len(fit.theta)))
    across[:, order] = np.linalg.inv(root)
    spans = np.array([region.extremes(partial(np.dot, row)) for row in across]) - (across @ fit.theta)[:, None]
    spans = np.clip(spans + np.nan_to_num(0.03 * np.diff(spans), posinf=0.0) * [-1, 1], -_WIDEST, _WIDEST)
    deep = len(order) > 2 and at is None
    plane = np.stack(np.meshgrid(*(np.linspace(low, high, 80 if deep else 140) for low, high in spans[:2])), axis=-1)
    depths = spans[2:, 0] + np.diff(spans[2:])[:, 0] * uniforms(len(order) - 2, 16 * (len(order) - 2) if deep else 1).T
    inside, theta = np.zeros(plane.shape[:2], dtype=bool), np.tile(fit.theta, (*plane.shape[:2], 1))
    for depth in depths:
        theta[..., order] = fit.theta[order] + plane @ root[:, :2].T + root[:, 2:] @ depth
        if at is not None:
            theta[..., order[2:]] = fit.theta[order[2:]]
            for name, value in at.items():
                theta[..., position(fit.names, name)] = value
        inside[~inside] = region.contains(theta[~inside])
    return theta[..., pair[0]], theta[..., pair[1]], inside


def regions(
    fit: Fit,
    sets: ParameterSet | Mapping[str, ParameterSet],
    parameters: Sequence[str | int] = (0, 1),
    *,
    at: Mapping[str, float] | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Confidence regions by name, overlaid in the plane of two parameters, with the fit's estimate.

    Further parameters are projected out. With ``at`` the sets are sliced at those values instead,
    and at the estimate for any parameter not named.
    """
    from scipy.ndimage import gaussian_filter

    ax, pair = axes(ax), _pair(fit, parameters)
    for index, (name, region) in enumerate((sets if isinstance(sets, Mapping) else {"region": sets}).items()):
        empty = getattr(region, "is_empty", False)
        ax.plot([], [], color=colour(index), ls=dashes(index), label=as_text(name) + " (empty)" * empty)
        x, y, inside = (np.empty(0),) * 3 if empty else _grid(fit, region, pair, at)
        if inside.any():
            # Blurring rounds off the grid's steps, but must not wipe out a small island.
            smooth = gaussian_filter(inside * 1.0, 1.3, mode="nearest")
            smooth[inside & (smooth < 0.3)] = 1.0
            ax.contourf(x, y, smooth, [0.5, 2], colors=[colour(index)], alpha=0.12)
            ax.contour(x, y, smooth, [0.5], colors=[colour(index)], linestyles=[dashes(index)], linewidths=1.3)
    ax.plot(*fit.theta[pair], "+", color="black", ms=9, label="estimate")
    view = (
        ""
        if len(fit.theta) == 2
        else "projection"
        if at is None
        else "slice at " + (", ".join(f"{k} = {v:.4g}" for k, v in at.items()) or "the estimate")
    )
    return finish(
        ax,
        fit.names[pair[0]],
        fit.names[pair[1]],
        title=titled("Regions" + f": {view}" * bool(view), fit.data.description),
        legend=BESIDE,
    )


def profile(fit: Fit, parameter: str | int = 0, level: float = 0.95, *, ax: "Axes | None" = None) -> "Axes":
    """One parameter's profile log-likelihood, with the interval that `profile_intervals` reads off it."""
    fit = likelihood_maximum(fit, "A profile likelihood")
    column = position(fit.names, parameter)
    name = fit.names[column]
    if name in fit.fixed:
        raise ArgumentError(f"{name} is fixed, so it has no profile. Fit without fixing it.")
    limits, drop = np.asarray(profile_intervals(fit, level)[name]), special.chdtri(1, 1 - level) / 2
    values = _profile_grid(fit, column, limits)
    heights, ax = profile_likelihood(fit, column, values) - fit.log_likelihood, axes(ax)
    gaps = "; none in the gaps" * bool(np.isnan(heights).any())
    ax.plot(values, heights, color=BLUE, label=f"highest over the other parameters{gaps}")
    ax.plot(fit.theta[column], 0.0, "o", color="black", ms=5, label=f"estimate {fit.theta[column]:.4g}")
    interval = f"{100 * level:.4g}% interval, {limits[0]:.4g} to {limits[1]:.4g}"
    ax.plot(np.clip(limits, values[0], values[-1]), [-drop, -drop], color=RED, lw=2, label=interval)
    ax.axhline(-drop, color=GREY, lw=1, ls=":")
    ax.set(xscale="log" if 0 < 30 * values[0] < values[-1] else "linear", ylim=(-2.2 * drop, None))
    title = titled(f"Profile likelihood under {model_name(fit.model)}", fit.data.description)
    return finish(ax, name, "log-likelihood less its maximum", title=title, legend=BELOW)


def _profile_grid(fit: Fit, column: int, limits: Array) -> Array:
    """Evenly in the fit's own coordinates, to a little past each limit."""
    around = fit._coordinates
    axis, thetas = around.free.positions.tolist().index(column), np.tile(fit.theta, (2, 1))
    thetas[:, column], centre = limits, around.centre[axis]
    with quiet():
        ways = np.abs(around.points(thetas)[:, axis] - centre)
    is_open = ~np.isfinite(ways)
    ways = np.where(is_open, _OPEN_SIDE * ways[~is_open].max(initial=np.linalg.norm(around.basis[axis])), ways)
    steps = _BEYOND * np.linspace(-1, 1, 2 * _POINTS_A_SIDE + 1)
    points = np.tile(around.centre, (len(steps), 1))
    points[:, axis] += steps * np.where(steps < 0, *ways)
    return np.unique(around.theta(np.clip(points, *around.box))[:, column])


def _draws(fit: Fit) -> Array:
    if getattr(fit, "draws", None) is None:
        raise ArgumentError("This figure needs posterior draws, which the fit lacks. Fit by Bayes.")
    return np.asarray(fit.draws)  # type: ignore[attr-defined]


def trace(fit: Fit, parameter: str | int = 0, *, ax: "Axes | None" = None) -> "Axes":
    """A trace plot of one parameter's posterior draws in each chain. Chains that have mixed look alike."""
    column = position(fit.names, parameter)
    chains, ax = _draws(fit)[:, :, column], axes(ax)
    for index, chain in enumerate(chains):
        ax.plot(chain, color=colour(index), lw=0.4, alpha=0.7, label=f"chain {index + 1}")
    return finish(
        ax, "draw", fit.names[column], title=titled("Posterior draws by chain", fit.data.description), legend=BESIDE
    )


def pairs(fit: Fit, parameters: Sequence[str | int] = (0, 1), *, ax: "Axes | None" = None) -> "Axes":
    """The posterior draws of two parameters against each other."""
    pair = _pair(fit, parameters)
    points, ax = _draws(fit).reshape(-1, len(fit.theta))[:, pair], axes(ax)
    ax.plot(*points.T, ".", color=BLUE, ms=2, alpha=0.25, rasterized=True)
    ax.plot(*fit.theta[pair], "+", color=RED, ms=12, mew=2, label="posterior mean")
    return finish(ax, fit.names[pair[0]], fit.names[pair[1]], title=titled("Posterior draws", fit.data.description))
