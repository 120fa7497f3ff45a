"""Figures of what a fit says of each type: its count, its chance to come next, and its residuals."""

from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from pointproc._base.arguments import check_probability, check_type
from pointproc._base.arrays import Array, evenly_spaced
from pointproc._base.display import counted
from pointproc._base.errors import ArgumentError
from pointproc.diagnostics.residuals import Residuals, hazard_residuals
from pointproc.forecasting.count_prediction import CountPrediction
from pointproc.forecasting.type_chances import TypeChances
from pointproc.inference.fit import Fit
from pointproc.plot._style import (
    BELOW,
    BESIDE,
    GREY,
    axes,
    colour,
    dashes,
    finish,
    in_unit,
    model_name,
    source_in,
    titled,
)
from pointproc.plot._types import label_of, marker_of, types_of_fit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_POINTS, _AT_EACH_END = 300, 30


def type_counts(counts: CountPrediction, *, ax: "Axes | None" = None) -> "Axes":
    """The forecast number of failures of each type, and their total, from `predict_counts`, with their intervals.

    The points are medians. The total's interval comes from the same simulated paths, so its limits are not the sums of
    the types' limits.
    """
    check_type("counts", counts, CountPrediction, "predict_counts(fit, systems, horizon)")
    if not counts.by_type:
        raise ArgumentError("These counts have no types, since the fitted data have none. Use plot.count_fan.")
    names, rows = sorted(counts.by_type), np.arange(len(counts.by_type) + 1)
    values = [(x.lower, x.median, x.upper, x.mean) for x in (counts.by_type[name] for name in names)]
    table = np.array([*values, (counts.lower, counts.median, counts.upper, counts.mean)], dtype=float).T
    edge = 1.1 * max(table[np.isfinite(table)].max(), 1.0)
    lower, median, upper, mean = np.minimum(table, edge)
    ax, shades = axes(ax, height=2.2 + 0.3 * len(rows)), [*map(colour, range(len(names))), "black"]
    ax.hlines(rows, lower, upper, color=shades, lw=7, alpha=0.5)
    ax.plot(median, rows, "|", color="black", ms=14, mew=2, clip_on=False, label="median")
    ax.plot(mean, rows, "o", color=GREY, mfc="white", ms=5, clip_on=False, label="mean")
    if (is_open := upper == edge).any():
        ax.plot(upper[is_open], rows[is_open], ">", color=GREY, clip_on=False, label="no upper end")
    ax.set_yticks(rows, [*map(label_of, names), "(all)"])
    ax.set(xlim=(0, edge), ylim=(len(rows) - 0.5, -0.5))
    ax.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    title = titled(counts._title(), source_in(counts.notes))
    return finish(ax, "further failures", "type", title=title, large="x", legend=BELOW | {"ncols": 3})


def type_chances(chances: TypeChances, *, ax: "Axes | None" = None) -> "Axes":
    """The result of `pointproc.type_chances` for a list of horizons: each type's chance with its limits."""
    check_type("chances", chances, TypeChances, "type_chances(fit, system, horizons)")
    horizons = np.ravel(chances.horizon)
    order = np.argsort(horizons)[: np.isfinite(horizons).sum()]
    if len(order) < 2:
        raise ArgumentError("A curve needs several finite horizons, as in type_chances(fit, system, range(100)).")
    ax, horizons = axes(ax), horizons[order]
    for index, name in enumerate(sorted(chances)):
        lower, upper = chances.lower[name][order], chances.upper[name][order]
        ax.plot(horizons, chances[name][order], color=colour(index), ls=dashes(index), label=label_of(name))
        ax.fill_between(horizons, lower, upper, color=colour(index), alpha=0.15, lw=0)
    ax.plot(horizons, chances.none[order], color=GREY, lw=1, label="(no failure yet)")
    ax.set_ylim(0, 1.01)
    return finish(
        ax,
        in_unit("time from the end of the record", chances.unit),
        "chance of that type next, by then",
        title=titled(chances._title(), source_in(chances.notes)),
        large="x",
        legend=BESIDE,
    )


def type_residuals(fit: Fit, level: float = 0.95, *, log: bool = True, ax: "Axes | None" = None) -> "Axes":
    """A Q-Q plot of each type's `hazard_residuals`, with Kaplan-Meier plotting positions for censoring.

    The limits are pointwise, and take the estimate for the truth, so they are a guide and not a test.
    Log axes show the short waits too, but no residual of 0. Of a type with many failures 360 or so are drawn.
    """
    check_probability("level", level)
    names, known = types_of_fit(fit)
    points = {name: _quantiles(hazard_residuals(fit, type=name), level) for name in sorted(names)}
    ax = axes(ax)
    for name, (expected, observed, lower, upper) in points.items():
        index, zeros = known.index(name), int((observed == 0).sum())
        label = label_of(name) + f", {counted(zeros, 'zero')}" * bool(zeros)
        shown = np.minimum(ranks := np.arange(len(observed)), ranks[::-1]) < _AT_EACH_END
        shown[evenly_spaced(len(shown), _MOST_POINTS)] = True
        ax.plot(expected[shown], observed[shown], marker_of(index), color=colour(index), ms=3.5, mew=0, label=label)
        ax.fill_between(expected[shown], lower[shown], upper[shown], color=colour(index), alpha=0.13, lw=0)
    diagonal = np.concatenate([each[0] for each in points.values()])
    ax.plot(*[[diagonal.min(initial=1.0), diagonal.max(initial=0.0)]] * 2, color=GREY, lw=1, zorder=1)
    if log:
        ax.set_xscale("log")
        ax.set_yscale("log", nonpositive="mask")
        ax.tick_params(which="minor", labelbottom=False)  # they would run into each other
    title = f"Residuals by type, with {100 * level:.4g}% limits at each point\nFitted: {model_name(fit.model)}"
    return finish(ax, "quantile of Exp(1)", "hazard residual", title=titled(title, fit.data.description), legend=BESIDE)


def _quantiles(residuals: Residuals, level: float) -> tuple[Array, Array, Array, Array]:
    """The positions of `PlotPoints`, the failures' ordered residuals, and their limits.

    The gap before a failure is Exp(1) over the mean number at risk, and a gamma distribution stands for the sum of the
    gaps.
    """
    order = np.lexsort((residuals.censored, residuals.hazard))
    failed = np.logical_not(residuals.censored[order])
    at_risk = np.arange(len(order), 0, -1)[failed]
    gaps = 2 / (at_risk + np.append(len(order), at_risk - 1)[:-1])  # some are censored within a gap
    mean, variance = gaps.cumsum(), (gaps**2).cumsum()
    lower, upper = special.gammaincinv(mean**2 / variance, [[(1 - level) / 2], [(1 + level) / 2]]) * variance / mean
    return np.log1p(1 / at_risk).cumsum(), residuals.hazard[order][failed], lower, upper
