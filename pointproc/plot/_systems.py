"""Figures of systems: what happened, and what is predicted."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from pointproc.data.dataset import Dataset, as_dataset
from pointproc.data.system import System, failures_before_entry
from pointproc.forecasting.prediction import Prediction
from pointproc.plot._style import (
    BELOW,
    BESIDE,
    GREY,
    as_text,
    axes,
    colour,
    dashes,
    finish,
    in_unit,
    marker,
    shortened,
    source_in,
    titled,
)
from pointproc.process.spells.pauses import Pauses

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMED = 14


def counting_paths(data: Dataset | Iterable[System], *, ax: "Axes | None" = None) -> "Axes":
    """Each system's number of failures over time.

    A ring marks a late entry, an arrow a censored end, and a faint line a pause.
    """
    ax, data = axes(ax), as_dataset(data)
    for index, (label, system) in enumerate(zip(data.labels, data, strict=True)):
        counts = np.minimum(np.arange(system.n_failures + 2), system.n_failures)
        name = as_text(label) if len(data) <= _MOST_NAMED else None
        first = min(system.entry, system.times.min(initial=np.inf))
        ax.step(
            [first, *system.times, system.end],
            counts,
            where="post",
            color=colour(index),
            ls=dashes(index // 7),
            label=name,
        )
        if pauses := Pauses.of(system, system.entry):
            begins, ends = (np.minimum(system.entry + each, system.end) for each in pauses)
            ax.hlines(system.times.searchsorted(begins, "right"), begins, ends, "white", lw=3, alpha=0.75, zorder=2.1)
        if system.entry:
            ax.plot(system.entry, failures_before_entry(system), "o", color=colour(index), mfc="white", ms=4)
        if system.is_censored:
            ax.plot(system.end, system.n_failures, ">", color=colour(index), mfc="white")
    ax.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    return finish(
        ax,
        in_unit("time", data.unit),
        "failures so far",
        title=titled("Failures of each system", data.description),
        large="x",
        legend=BESIDE,
    )


def prediction(
    forecast: Prediction | Mapping[str, Prediction], system: System | None = None, *, ax: "Axes | None" = None
) -> "Axes":
    """Prediction intervals, or several by name, against the failures that ``system`` was seen to have."""
    ax = axes(ax)
    named = forecast if isinstance(forecast, Mapping) else {forecast._title(): forecast}
    times = [
        *([] if system is None else [system.end]),
        *(t for f in named.values() for t in (*f.lower, *f.median, *f.upper)),
    ]
    edge = 1.1 * max((time for time in times if np.isfinite(time)), default=1.0)
    for index, (name, each) in enumerate(named.items()):
        height = each.failures + 0.6 * (index - (len(named) - 1) / 2) / len(named)
        ax.hlines(height, np.minimum(each.lower, edge), np.minimum(each.upper, edge), color=colour(index), lw=2.5)
        ax.plot(each.median, height, marker(index), color=colour(index), ms=5, mfc="white", label=as_text(name))
        if np.isinf(each.upper).any():
            ax.plot(np.where(np.isinf(each.upper), edge, np.nan), height, ">", color=colour(index))
    if system is not None:
        if system.n_failures:
            ax.plot(system.times, np.arange(1, system.n_failures + 1), "x", color="black", label="failures seen")
        if system.is_censored:
            ax.plot(
                system.end, system.n_failures + 1, ">", color=GREY, mfc="white", ms=8, label="not yet failed at the end"
            )
    ax.yaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)  # type: ignore[call-arg]
    who = f" of {shortened(system.name)}" if system is not None and system.name else ""
    units = {each.unit for each in named.values()}
    unit = units.pop() if len(units) == 1 else None
    return finish(
        ax,
        f"{in_unit('time', unit)} (markers on the bars are medians)",
        "failure number",
        title=titled(f"Predicted failures{who}", source_in(note for each in named.values() for note in each.notes)),
        large="x",
        legend=BELOW,
    )
