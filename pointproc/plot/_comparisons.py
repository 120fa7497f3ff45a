"""Figures that compare methods."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from pointproc._base.arguments import check_choice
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


def study(
    results: Mapping[float, StudyResult],
    measure: str = "coverage",
    *,
    xlabel: str = "sample size",
    ax: "Axes | None" = None,
) -> "Axes":
    """A measure against sample size, from study results by that size. Bars are two Monte Carlo errors.

    ``measure`` is ``"coverage"``, ``"mean_score"``, ``"mean_length"`` or ``"rejection_rate"``.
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
