"""Figures of systems: what happened, and what is predicted."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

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
from pointproc.process.spells.brackets import Brackets
from pointproc.process.spells.pauses import Pauses

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMED = 14


def counting_paths(data: Dataset | Iterable[System], *, ax: "Axes | None" = None) -> "Axes":
    """Each system's number of failures over time.

    A ring marks a late entry, an arrow a censored end, and a faint line a pause. A dot marks an inspection, and
    dotted lines join the dots, since the path between them is unknown.
    """
    ax, data = axes(ax), as_dataset(data)
    for index, (label, system) in enumerate(zip(data.labels, data, strict=True)):
        counts = np.minimum(np.arange(system.n_failures + 2), system.n_failures)
        name = as_text(label) if len(data) <= _MOST_NAMED else None
        first = min(system.entry, system.times.min(initial=np.inf))
        if system.intervals:
            _inspected_path(ax, system, first, index, name)
        else:
            style: dict[str, Any] = {"color": colour(index), "ls": dashes(index // 7), "label": name}
            ax.step([first, *system.times, system.end], counts, where="post", **style)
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
        title=titled("Failures of each system" + ". Dots are inspections" * data._is_inspected, data.description),
        large="x",
        legend=BESIDE,
    )


def _inspected_path(ax: "Axes", system: System, first: float, index: int, name: str | None) -> None:
    """Steps are drawn only outside the intervals, where failures are seen exactly."""
    times, limits = system.times, np.array(system.intervals)
    found = times.searchsorted(limits, "right")
    ax.plot(*(np.c_[x, np.full(len(x), np.nan)].ravel() for x in (limits, found)), ":", color=colour(index), lw=1)
    ax.plot(limits[:, 1], found[:, 1], marker(index // 7), color=colour(index), ms=3.5, zorder=2.2, label=name)
    for begin, end, before in zip([first, *limits[:, 1]], [*limits[:, 0], system.end], [0, *found[:, 1]], strict=True):
        if end > begin:
            seen = times[before : times.searchsorted(end, "right")]
            counts = before + np.minimum(np.arange(len(seen) + 2), len(seen))
            ax.step([begin, *seen, end], counts, where="post", color=colour(index))


def prediction(
    forecast: Prediction | Mapping[str, Prediction], system: System | None = None, *, ax: "Axes | None" = None
) -> "Axes":
    """Prediction intervals, or several by name, against the failures that ``system`` was seen to have.

    A failure that was only counted is a grey bar, from the inspection before it to the one that found it.
    """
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
        (lower, upper, left), numbers = Brackets.of([system]), np.arange(1, system.n_failures + 1)
        if (seen := left == 0).any():
            ax.plot(upper[seen], numbers[seen], "x", color="black", label="failures seen")
        if (hidden := ~seen).any():
            style: dict[str, Any] = {"color": GREY, "lw": 7, "alpha": 0.4, "label": "failed between two inspections"}
            ax.hlines(numbers[hidden], lower[hidden], upper[hidden], **style)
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
