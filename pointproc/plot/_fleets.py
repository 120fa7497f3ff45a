"""Figures of many systems at once."""

import datetime as dt
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from pointproc._base.arguments import check_type, generator_from
from pointproc._base.arrays import Array, Seed, evenly_spaced
from pointproc._base.display import counted
from pointproc._base.errors import ArgumentError, DataError
from pointproc.data.calendar import SECONDS, date_after
from pointproc.data.dataset import Dataset, as_dataset, check_same_unit
from pointproc.data.event_types import apparent_terminals, checked_names
from pointproc.data.system import System
from pointproc.diagnostics.fitted_mean import fitted_mean, fitted_means_by_type
from pointproc.diagnostics.fleet_drift import FleetDrift
from pointproc.diagnostics.mean_cumulative import mean_cumulative as estimated_mean
from pointproc.forecasting.count_prediction import CountPrediction
from pointproc.inference.fit import Fit, check_fit
from pointproc.plot._style import (
    BELOW,
    BESIDE,
    BLUE,
    GREY,
    MOST_COUNTS,
    RED,
    as_text,
    axes,
    finish,
    in_unit,
    model_name,
    shortened,
    source_in,
    titled,
)
from pointproc.plot._types import (
    check_fit_suits,
    draw_curves,
    draw_fitted,
    draw_points,
    failures_by_type,
    from_start_to_end,
)
from pointproc.process.spells.windows import Windows

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_NAMED, _MOST_DRAWN, _MOST_AS_SHAPES = 40, 500, 5000


def events(data: Dataset | Iterable[System], *, ax: "Axes | None" = None) -> "Axes":
    """A line for each system while it was observed, with its failures, maintenances and retirement.

    Each type of failure has its own marker. Systems with start dates lie on the calendar. More than 40 go without
    names, in the order of their ends, and up to 500 are drawn of those that failed, and as many of the others.

    An interval with counted failures is a bar up to the inspection that found them, with their number and types.
    """
    data = as_dataset(data)
    if not len(data):
        raise DataError("There is no system to draw.")
    dates = _calendar(data)
    starts, step = dates or (np.zeros(len(data)), 1.0)
    is_named, order = len(data) <= MOST_NAMED, np.arange(len(data))
    if not is_named:
        order = np.argsort(starts + step * np.array([system.end for system in data]), kind="stable")
    has_failed = np.array([bool(system.n_failures) for system in data])[order]
    failed, others = np.flatnonzero(has_failed), np.flatnonzero(~has_failed)
    rows = np.union1d(*(each[evenly_spaced(len(each), _MOST_DRAWN)] for each in (failed, others)))
    systems, starts = [data.systems[each] for each in order[rows]], starts[order[rows]]
    ax = axes(ax, height=np.clip(1.8 + 0.17 * len(data), 2.4, 8.6) if is_named else 5.0)
    windows = Windows.of(systems)
    begins, ends = (starts[windows.owner] + step * each for each in (windows.begin, windows.end))
    ax.hlines(rows[windows.owner] + 1, begins, ends, color="#9db7c7", lw=1.2 if is_named else 0.3, label="observed")
    if data._is_inspected:
        _draw_inspections(ax, systems, starts, step, rows + 1, is_named)
    plain = {"marker": "|" if is_named else ".", "color": "black"}
    kinds: list[tuple[str, list[Any], dict[str, Any]]] = [
        *failures_by_type(systems, data.types, plain, size=5 if is_named else 2.5),
        (
            "maintenance",
            [np.array([c.time for c in s.changes if c.maintenance and c.time <= s.end]) for s in systems],
            {"marker": "^", "color": RED, "mfc": "white"},
        ),
        ("retired", [[s.end] * s.retired for s in systems], {"marker": "x", "color": "black"}),
    ]
    for label, times, style in kinds:
        owners = np.arange(len(systems)).repeat(list(map(len, times)))
        if len(owners):
            style = {"ms": 7 if is_named else 2.5, "rasterized": len(owners) > _MOST_AS_SHAPES} | style
            ax.plot(starts[owners] + step * np.concatenate(times), rows[owners] + 1, ls="", label=label, **style)
    if is_named:
        ax.set_yticks(rows + 1, [as_text(shortened(label)) for label in data.labels], fontsize="small")
    ax.set_ylim(len(data) * 1.01 + 0.6, 0.4 - len(data) * 0.01)
    if dates:
        with_dates(ax)
    some = f", {len(rows):,} of {len(data):,} drawn" * (len(rows) < len(data))
    return finish(
        ax,
        "date" if dates else in_unit("time", data.unit),
        "system" if is_named else "systems, in the order of their ends",
        title=titled(f"Failures by system{some}", data.description),
        large="" if dates else "x",
        legend=BELOW | {"ncols": 3} | ({"markerscale": 2} if data.types and not is_named else {}),
    )


def _draw_inspections(
    ax: "Axes", systems: Sequence[System], starts: Array, step: float, rows: Array, is_named: bool
) -> None:
    owners = np.arange(len(systems)).repeat([len(system.intervals) for system in systems])
    limits = np.array([each for system in systems for each in system.intervals]).reshape(-1, 2)
    (begins, ends), rows = starts[owners] + step * limits.T, rows[owners]
    counts = np.concatenate([system.counts for system in systems])
    style: dict[str, Any] = {"color": BLUE, "alpha": 0.3, "lw": 9 if is_named else 1}
    if (found := counts > 0).any():
        ax.hlines(rows[found], begins[found], ends[found], **style, label="failures in between")
    size, is_dense = 3.5 if is_named else 1.5, len(owners) > _MOST_AS_SHAPES
    ax.plot(ends, rows, "d", color=GREY, ms=size, mew=0, rasterized=is_dense, label="inspection")
    if is_named and np.bincount(owners).max() <= MOST_COUNTS:
        box = {"color": "white", "pad": 0.3, "lw": 0}
        for middle, row, count in zip((begins + ends)[found] / 2, rows[found], counts[found], strict=True):
            ax.text(middle, row, str(count), ha="center", va="center_baseline", fontsize="x-small", bbox=box)


def _calendar(data: Dataset) -> tuple[Array, float] | None:
    """Each system's time 0 and the unit, in Matplotlib's days."""
    from matplotlib import dates

    unit = data.unit
    if unit is None or not all(system.origin and date_after(system.origin, 1.1 * system.end, unit) for system in data):
        return None
    origins = [system.origin.replace(tzinfo=None) for system in data if system.origin]
    return np.asarray(dates.date2num(origins)), SECONDS[unit] / SECONDS["days"]  # type: ignore[no-untyped-call]


def with_dates(ax: "Axes") -> None:
    from matplotlib import dates

    # The dates are readings of the systems' own clocks, which no time zone among the user's settings may move.
    locator = dates.AutoDateLocator(dt.UTC, minticks=3, maxticks=7)  # type: ignore[no-untyped-call]
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, dt.UTC))  # type: ignore[no-untyped-call]


def mean_cumulative(
    data: Dataset | Iterable[System],
    fit: Fit | None = None,
    level: float = 0.95,
    *,
    type: str | int | Iterable[str | int] | None = None,
    terminal: str | int | Iterable[str | int] | None = None,
    label: str | None = None,
    ax: "Axes | None" = None,
    rng: Seed = 0,
) -> "Axes":
    """The estimate of `pointproc.mean_cumulative` with its limits, and the curve that ``fit`` expects.

    That curve is the same estimate from simulated copies of these systems, so it exists for any model. For units
    that fail once, both are the cumulative hazard. Counts give a point at each inspection that found a failure.

    ``type`` may be several names, and ``type=data.types`` draws a curve for each. With it or a terminal type,
    ``fit`` needs a model with types. That model's terminal types are the default of ``terminal``.

    ``label`` is what the figure calls the fitted model, by default its class.
    """
    data = as_dataset(data)
    ends = None if terminal is None else checked_names("terminal", terminal)
    if fit is not None:
        check_fit(fit)
        label = label or model_name(fit.model)
        if ends is None:
            ends = tuple(name for name in fit._process.types.terminal if name in data.types) or None
    if type is not None:
        return _means_by_type(data, fit, checked_names("type", type), ends, level, label, ax, rng)
    curve = estimated_mean(data, level, terminal=ends)
    first, last = _span(data)
    grid, expected = np.linspace(first, last, 200), None
    if fit is not None and ends:
        check_fit_suits(fit, data)
        (expected,) = fitted_means_by_type(fit, data, [None], ends, grid, generator_from(rng))
    elif fit is not None:
        check_same_unit(fit.data, data[0])
        expected = fitted_mean(fit, data, grid, generator_from(rng))
    ax, (times, mean, lower, upper) = axes(ax), from_start_to_end(curve, first, last)
    limits = f"{100 * level:.4g}% limits at each time"
    if data._is_inspected:
        draw_points(ax, curve, "black", "o", "seen by each inspection", limits)
    else:
        ax.step(times, mean, where="post", color="black", lw=1.2, label="seen")
    if fit is not None and expected is not None:
        ax.plot(grid, expected, color=RED, ls="--", label=as_text(f"fitted: {label}"))
    if np.isfinite(curve.upper).any() and not data._is_inspected:
        ax.fill_between(times, lower, upper, step="post", color=BLUE, alpha=0.2, lw=0, label=limits)
    # With two or three systems left the limits would flatten all else.
    ax.set_ylim(0, min(ax.get_ylim()[1], 2 * max(mean[-1], 0.0 if expected is None else np.nanmax(expected))))
    is_once = not ends and all(system.components == 1 for system in data)
    return finish(
        ax,
        in_unit("age", data.unit),
        "cumulative hazard" + ", summed by interval" * data._is_inspected if is_once else "failures per system so far",
        title=titled(f"Mean cumulative failures of {counted(len(data), 'system')}{_ending(ends)}", data.description),
        large="x",
        legend={"loc": "upper left"},
    )


def _span(data: Dataset) -> tuple[float, float]:
    return min(system.entry for system in data), max(system.end for system in data)


def _ending(terminal: tuple[str, ...] | None) -> str:
    return f"\nA system ends with: {shortened(', '.join(terminal), 60)}" if terminal else ""


def _means_by_type(
    data: Dataset,
    fit: Fit | None,
    names: tuple[str, ...],
    terminal: tuple[str, ...] | None,
    level: float,
    label: str | None,
    ax: "Axes | None",
    rng: Seed,
) -> "Axes":
    if not names:
        raise ArgumentError("type names no type. Leave it out to count all failures.")
    curves = {name: estimated_mean(data, level, type=name, terminal=terminal) for name in names}
    title = f"Mean cumulative failures of {counted(len(data), 'system')}, with {100 * level:.4g}% limits at each time"
    title += _ending(ends := apparent_terminals(data.systems) if terminal is None else terminal)
    grid, expected = np.linspace(*_span(data), 200), []
    if fit is not None:
        check_fit_suits(fit, data)
        expected = fitted_means_by_type(fit, data, names, ends, grid, generator_from(rng))
        title += f"\nFitted: {label}"
    ax = draw_curves(axes(ax), curves, data.types, *_span(data), data._is_inspected)
    draw_fitted(ax, grid, dict(zip(names, expected, strict=False)), data.types)
    across, title = in_unit("age", data.unit), titled(title, data.description)
    return finish(ax, across, "failures per system so far", title=title, large="x", legend=BESIDE)


def count_fan(counts: CountPrediction, *, ax: "Axes | None" = None) -> "Axes":
    """The total of a `predict_counts` as it grows over the horizon: its median, its middle half and its interval.

    The bands hold at each time on its own.
    """
    check_type("counts", counts, CountPrediction, "predict_counts(fit, systems, horizon)")
    if (fan := counts._fan) is None:
        raise ArgumentError("These counts have no course over time. Get them from predict_counts.")
    ax, is_shared = axes(ax), np.ndim(counts.horizon) == 0
    times = np.linspace(0, float(counts.horizon) if is_shared else 1.0, fan.shape[1])
    top = 1.1 * max(fan[np.isfinite(fan)].max(), 1.0)
    lower, low, median, high, upper = np.minimum(fan, top)
    bands = [(lower, upper, counts.level)] + [(low, high, 0.5)] * (counts.level > 0.5)
    for index, (below, above, level) in enumerate(bands, start=1):
        label = f"{100 * level:.4g}% of futures" + ", without an upper end" * bool(index == 1 and above[-1] == top)
        ax.fill_between(times, below, above, color=BLUE, alpha=0.18 * index, lw=0, label=label)
    ax.plot(times, median, color=BLUE, label="median")
    ax.plot(times[-1], counts.mean, "o", color=GREY, mfc="white", ms=5, clip_on=False, label="mean")
    ax.set(xlim=(0, times[-1] or 1.0), ylim=(0, max(top, counts.mean)))
    ax.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    labels = counts.by_system.systems
    who = f"system {shortened(labels[0])}" if len(labels) == 1 else counted(len(labels), "system")
    return finish(
        ax,
        in_unit("time from the end of the records", counts.unit) if is_shared else "share of each system's horizon",
        "further failures",
        title=titled(f"Failures to come in {who}", source_in(counts.notes)),
        large="xy",
        legend={"loc": "upper left"},
    )


def fleet_drift(drift: FleetDrift, *, ax: "Axes | None" = None) -> "Axes":
    """The factor that the fleet shared, with its band, and each period's failures over those expected."""
    check_type("drift", drift, FleetDrift, "fleet_drift(fit)")
    ax, calendar = axes(ax), drift._calendar
    edges = np.append(drift.starts, drift.starts[-1] + drift.length)
    places: Any = list(map(calendar.moment, edges))
    middles: Any = list(map(calendar.moment, drift.starts + drift.length / 2))
    lower, factor, upper = (np.append(each, each[-1]) for each in (drift.lower, drift.factor, drift.upper))
    band = f"{100 * drift.level:.4g}% limits in each period"
    ax.fill_between(places, lower, upper, step="post", color=BLUE, alpha=0.2, lw=0, label=band)
    ax.step(places, factor, where="post", color=BLUE, label="the fleet's factor")
    ratios = drift.observed / np.where(drift.expected > 0.1, drift.expected, np.nan)
    ax.plot(middles, ratios, "o", color="black", ms=3, label="failures observed over expected")
    ax.axhline(1, color=GREY, lw=1)
    ax.set_ylim(bottom=0)
    if calendar.first:
        from matplotlib import dates

        locator = ax.xaxis.get_major_locator()
        formatter = dates.ConciseDateFormatter(locator, calendar.first.tzinfo or dt.UTC)  # type: ignore[no-untyped-call]
        ax.xaxis.set_major_formatter(formatter)
    title = titled(f"What the whole fleet did beyond the model (p = {drift.pvalue:.2g})", source_in(drift.notes))
    across = "date" if calendar.first else in_unit("age", drift.unit)
    return finish(ax, across, "factor on the rate", title=title, large="x" * (not calendar.first), legend=BELOW)
