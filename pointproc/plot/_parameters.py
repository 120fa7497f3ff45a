"""Figures in the space of the parameters: regions and posterior draws."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from pointproc._base.arrays import Array
from pointproc._base.errors import ArgumentError
from pointproc.fitting.fit import Fit
from pointproc.numerics.derivatives import square_root
from pointproc.numerics.sobol import uniforms
from pointproc.plot._style import BESIDE, BLUE, RED, as_text, axes, colour, dashes, finish, position
from pointproc.sets.base import ParameterSet

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_WIDEST = 12.0  # standard errors shown of an unbounded set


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
    """Sets of parameters by name, overlaid in the plane of two parameters, with the fit's estimate.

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
        title="; ".join(filter(None, [view, fit.data.description])),
        legend=BESIDE,
    )


def _draws(fit: Fit) -> Array:
    if getattr(fit, "draws", None) is None:
        raise ArgumentError("This figure needs posterior draws, which the fit lacks. Fit by Bayes.")
    return np.asarray(fit.draws)  # type: ignore[attr-defined]


def trace(fit: Fit, parameter: str | int = 0, *, ax: "Axes | None" = None) -> "Axes":
    """One parameter's draws in each chain. Chains that have mixed look alike."""
    column = position(fit.names, parameter)
    chains, ax = _draws(fit)[:, :, column], axes(ax)
    for index, chain in enumerate(chains):
        ax.plot(chain, color=colour(index), lw=0.4, alpha=0.7, label=f"chain {index + 1}")
    return finish(ax, "draw", fit.names[column], title=fit.data.description, legend=BESIDE)


def pairs(fit: Fit, parameters: Sequence[str | int] = (0, 1), *, ax: "Axes | None" = None) -> "Axes":
    """The posterior draws of two parameters against each other."""
    pair = _pair(fit, parameters)
    points, ax = _draws(fit).reshape(-1, len(fit.theta))[:, pair], axes(ax)
    ax.plot(*points.T, ".", color=BLUE, ms=2, alpha=0.25, rasterized=True)
    ax.plot(*fit.theta[pair], "+", color=RED, ms=12, mew=2, label="posterior mean")
    return finish(ax, fit.names[pair[0]], fit.names[pair[1]], title=fit.data.description)
