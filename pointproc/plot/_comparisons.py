"""Figures that compare methods."""

import datetime as dt
from collections.abc import Mapping, Sequence
from itertools import compress
from typing import TYPE_CHECKING, Any

import numpy as np

from pointproc._base.arguments import check_choice, check_type
from pointproc._base.display import counted
from pointproc._base.errors import ArgumentError
from pointproc.evaluation.backtest import Backtest
from pointproc.evaluation.comparison import Comparison
from pointproc.evaluation.predictor_score import PredictorScore
from pointproc.evaluation.study_result import StudyResult
from pointproc.plot._style import BESIDE, BLUE, GREY, as_text, axes, colour, dashes, finish, marker, titled

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _record(score: PredictorScore) -> str:
    if not score.n:
        return "no answer"
    return "coverage unknown" if np.isnan(score.coverage) else f"covers {score.coverage:.0%}"


def comparison(table: Comparison, *, ax: "Axes | None" = None) -> "Axes":
    """Mean scores on the common folds, best on top. A bar is the 95% interval of the gap to the best."""
    ax, common, names = axes(ax), table.common, table.ranking
    for row, name in enumerate(names):
        gap = common.difference(name, names[0])
        ax.errorbar(
            common[name].mean_score, row, xerr=np.nan_to_num(gap.upper - gap.mean), fmt="o", color=BLUE, capsize=3
        )
    ax.axvline(common[names[0]].mean_score, color=GREY, lw=1, ls=":")
    labels = [f"{as_text(name)}\n{_record(common[name])}" for name in names]
    ax.set_yticks(range(len(names)), labels)
    ax.set_ylim(len(names) - 0.5, -0.5)
    return finish(
        ax,
        "mean interval score (smaller is better)",
        "predictor",
        title=titled("Predictors compared", table.description),
        large="x",
    )


def calibration(table: Comparison, *, ax: "Axes | None" = None) -> "Axes":
    """A calibration plot: for each probability, the share of outcomes below the forecast's quantile.

    Calibrated forecasts follow the diagonal. A curve above it means forecasts that are too late or too high, and one
    that is flat in the middle means forecasts that are too narrow. The band holds 95% of calibrated curves if the folds
    are independent, which those from one origin of a drifting fleet are not.
    """
    from scipy import stats

    check_type("table", table, Comparison, "cross_validate(..., distribution=True)")
    transforms = {name: np.sort(score.pit) for name, score in table.common.items() if score.n}
    if not transforms:
        raise ArgumentError("No fold was answered by all predictors, so there is nothing to draw.")
    ax, count = axes(ax), len(next(iter(transforms.values())))
    grid, margin = np.linspace(0, 1, 201), stats.kstwo.ppf(0.95, count)
    ax.fill_between(
        grid,
        grid - margin,
        grid + margin,
        color=GREY,
        alpha=0.15,
        lw=0,
        label="95% band, if the folds\nare independent",
    )
    ax.plot([0, 1], [0, 1], color=GREY, lw=1)
    for index, (name, values) in enumerate(transforms.items()):
        style: dict[str, Any] = {"color": colour(index), "ls": dashes(index), "label": as_text(name)}
        ax.step(np.r_[0, values, 1], np.r_[0 : count + 1, count] / count, where="post", **style)
    ax.set(xlim=(-0.01, 1.01), ylim=(-0.01, 1.01))
    title = titled(f"Calibration on {counted(count, 'fold')}", table.description)
    return finish(ax, "forecast chance", "share of outcomes below that quantile", title=title, legend=BESIDE)


def backtest(table: Backtest, *, ax: "Axes | None" = None) -> "Axes":
    """A back-test by origin: each predictor's interval and the observed count, or its mean CRPS for next failures."""
    check_type("table", table, Backtest, "backtest(predictors, data)")
    ax, places = axes(ax), {origin: place for place, origin in enumerate(table.origins)}
    measure = "crps" if any(score._has_distributions for score in table.values()) else "score"
    for index, (name, score) in enumerate((table if table.target == "count" else table.common).items()):
        rows = [row for row in score.rows() if row["status"] == "answered"]
        at = np.array([places[row["origin"]] for row in rows], dtype=int)
        style: dict[str, Any] = {"color": colour(index), "marker": marker(index), "ms": 4, "label": as_text(name)}
        if table.target == "count":
            lower, median, upper = (np.array([row[key] for row in rows]) for key in ("lower", "median", "upper"))
            beside, is_open = at + 0.6 * ((index + 0.5) / len(table) - 0.5), upper == np.inf
            ax.errorbar(beside, median, [median - lower, np.where(is_open, 0, upper - median)], ls="", **style)
            ax.plot(
                beside[is_open], np.ones(is_open.sum()), "^", color=colour(index), transform=ax.get_xaxis_transform()
            )
        else:
            means = [np.mean([row[measure] for row in compress(rows, at == each)]) for each in np.unique(at)]
            ax.plot(np.unique(at), means, ls=dashes(index), **style)
    if table.target == "count":
        came, at = [row["truth"] for row in score.rows()], np.arange(len(places))
        ax.hlines(came, at - 0.4, at + 0.4, color="black", label="what came")
        what = f"failures within {table.horizon:,.4g} {table.unit or 'time units'}"
        title = f"Forecasts of the count, with {100 * score.level:.4g}% intervals"
    else:
        what, title = f"mean {'CRPS' if measure == 'crps' else 'interval score'}", "Forecasts of the next failures"
    shown = np.arange(0, len(places), -(-len(places) // 4))
    ax.set_xticks(shown, [_origin(table.origins[each], table.origins) for each in shown])
    ax.set_ylim(bottom=0)
    return finish(ax, "origin", what, title=titled(title, table.description), large="y", legend=BESIDE)


def _origin(origin: Any, origins: Sequence[Any]) -> str:
    if not isinstance(origin, dt.datetime):
        return f"{origin:.4g}"
    return f"{origin:%Y-%m-%d}" + f"\n{origin:%H:%M}" * (len({each.date() for each in origins}) < len(origins))


def study(
    results: Mapping[float, StudyResult],
    measure: str = "coverage",
    *,
    xlabel: str = "sample size",
    ax: "Axes | None" = None,
) -> "Axes":
    """A measure of performance against sample size, from a dict of study results by that size.

    The bars are two Monte Carlo errors. ``measure`` is ``"coverage"``, ``"mean_score"``, ``"mean_length"`` or
    ``"rejection_rate"``.
    """
    check_choice("measure", measure, ("coverage", "mean_score", "mean_length", "rejection_rate"))
    ax, sizes = axes(ax), sorted(results)
    first = results[sizes[0]]
    for index, name in enumerate(name for name in first if measure in first[name].measures):
        values, errors = np.array([results[size][name].measures[measure] for size in sizes], dtype=float).T
        style: dict[str, Any] = {
            "color": colour(index),
            "ls": dashes(index),
            "marker": marker(index),
            "ms": 4,
            "capsize": 2,
        }
        ax.errorbar(
            sizes,
            np.where(np.isfinite(values), values, np.nan),
            2 * np.nan_to_num(errors),
            label=as_text(name),
            **style,
        )
    if measure in ("coverage", "rejection_rate"):
        ax.axhline(first.level if measure == "coverage" else first.alpha, color=GREY, lw=1, label="nominal")
    what = measure.replace("_", " ")
    return finish(ax, xlabel, what, title=f"{what.capitalize()} in simulations", large="y", legend=BESIDE)
