"""Figures of a fit against its data."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from pointproc._base.arguments import check_probability, check_type, generator_from
from pointproc._base.arrays import Array, Seed, quiet
from pointproc._base.notes import kind_of
from pointproc.data.dataset import Dataset
from pointproc.data.event_types import has_ended
from pointproc.data.system import System, check_exact_times
from pointproc.diagnostics.excess import Excess
from pointproc.diagnostics.intensity_band import IntensityBand
from pointproc.diagnostics.qq_band import QQBand
from pointproc.inference.fit import Fit, check_fit
from pointproc.models.state import State
from pointproc.plot._style import (
    BELOW,
    BESIDE,
    BLUE,
    GREY,
    MOST_COUNTS,
    RED,
    as_text,
    axes,
    dashes,
    finish,
    in_unit,
    model_name,
    shortened,
    source_in,
    titled,
)
from pointproc.plot._types import exact_times, failures_by_type, types_of_fit
from pointproc.process.inspections.route import CountsRoute
from pointproc.process.memory import remembered, spells_for
from pointproc.process.spells.spells import Spells, cut_into_spells
from pointproc.process.spells.states import map_state
from pointproc.process.types.chances import intensities

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TICK: dict[str, Any] = {"marker": "|", "color": "black", "ms": 12}
_HISTORIES, _TIMES = 200, 400


def intensity_band(band: IntensityBand, *, ax: "Axes | None" = None) -> "Axes":
    """The result of `pointproc.intensity_band`: the curve within its limits."""
    check_type("band", band, IntensityBand, "intensity_band(fit)")
    ax, order = axes(ax), np.argsort(band.ages)
    ax.plot(band.ages[order], band.intensity[order], color=BLUE)
    ax.fill_between(band.ages[order], band.lower[order], band.upper[order], color=BLUE, alpha=0.2, lw=0)
    ax.set_ylim(0, min(ax.get_ylim()[1], 3 * band.intensity.max()) or None)
    title = titled(band._title(), source_in(band.notes))
    return finish(ax, in_unit("age", band.unit), "intensity", title=title, large="x")


def intensity(fit: Fit, system: System, *, ax: "Axes | None" = None, rng: Seed = 0) -> "Axes":
    """The fitted intensity along one system's history, with its failures as ticks.

    A model with types also gets a line for each type, and all stop at a terminal failure.

    An inspected system has its inspections as ticks, with their counts. If its intensity depends on the hidden failure
    times, the line is the mean, and the band holds 90%, over times that ``rng`` draws given the counts.
    """
    check_fit(fit)
    check_type("system", system, System, "data[0]")
    process, under = fit._process, f" under {model_name(fit.model)}"
    check_exact_times([system] if process.types.names else [], "A model with types")
    if process.types.terminal and has_ended(system, process.types.ending):
        system = system.replace(end=max(system.times[-1], system.entry))
    ax, total = axes(ax), partial(process.evaluate, "intensity")
    if system.intervals:
        _draw_inspected(ax, fit, system, as_text(f"intensity{under}"), generator_from(rng))
    elif process.types.names:
        ax.plot(*_path(fit, system, total), color=GREY, lw=0.8, label="(all)")
        _draw_types(ax, fit, system, *_path(fit, system, partial(intensities, process)))
    else:
        ax.plot(*_path(fit, system, total), color=BLUE, label=as_text(f"intensity{under}"))
        ax.plot(system.times, np.zeros(system.n_failures), ls="", **_TICK, label="failures")
    unit, who = system.unit or fit.data.unit, f" of {shortened(system.name)}" if system.name else ""
    rate = f"failures per {(unit or 'unit of time').removesuffix('s')}"
    title = titled(f"Intensity{who}{under * bool(process.types.names)}", fit.data.description)
    return finish(ax, in_unit("time", unit), rate, title=title, large="x", legend=BESIDE if process.types.names else {})


def _draw_inspected(ax: "Axes", fit: Fit, system: System, label: str, generator: np.random.Generator) -> None:
    pasts = CountsRoute(fit._process, Dataset([system]), fit.theta).histories(fit.theta, _HISTORIES, generator)
    stops, exact = np.array(system.intervals)[:, 1], exact_times(system, system.times)
    jumps = np.r_[stops, exact, system.entry, [change.time for change in system.changes]]
    times = np.unique(np.r_[np.linspace(0, system.end, _TIMES), jumps, jumps * (1 + 1e-12)])
    times = times[(times > 0) & (times <= system.end)]
    rates = np.array([_intensity_at(fit, past, times) for (past,) in pasts])
    if not np.allclose(rates, rates[0], rtol=1e-6, atol=0, equal_nan=True):
        label, band = f"mean {label}, given the counts", "90% of the histories with these counts"
        ax.fill_between(times, *np.quantile(rates, [0.05, 0.95], axis=0), color=BLUE, alpha=0.2, lw=0, label=band)
    ax.plot(times, rates.mean(axis=0), color=BLUE, label=label)
    ax.plot(stops, 0 * stops, "|", color=GREY, ms=12, label="inspections, and the failures found")
    if len(exact):
        ax.plot(exact, 0 * exact, "x", color="black", label="failures")
    if len(stops) <= MOST_COUNTS:
        for stop, count in zip(stops.tolist(), system.counts.tolist(), strict=True):
            ax.annotate(str(count), (stop, 0), (0, 8), textcoords="offset points", ha="center", fontsize="small")


def _intensity_at(fit: Fit, system: System, times: Array) -> Array:
    """It is NaN where the system was not observed, and 0 once no component is left."""
    theta, spells = fit.theta[:, None], _spells(fit, system)
    at = np.searchsorted(spells.state.start, times) - 1
    with quiet():
        state = map_state(lambda array: array[at], remembered(fit._process, theta, spells))
        rates = fit._process.evaluate("intensity", theta, state, times - state.start)
    return _where_observed(state, times, np.where(state.count < state.components, rates, 0.0))


def _spells(fit: Fit, system: System) -> Spells:
    return spells_for(fit._process, cut_into_spells([system], keep_open=True), [system])


def _where_observed(state: State, times: Array, values: Array) -> Array:
    if (course := state._course) is None:
        return values
    return np.where(course.schedule.watched[np.searchsorted(course.schedule.until, times)], values, np.nan)


def _draw_types(ax: "Axes", fit: Fit, system: System, times: Array, rates: Array) -> None:
    """A type's line and the marker of its failures share an entry in the legend."""
    names, known = types_of_fit(fit)
    for name, (label, (failures,), style) in zip(
        [*known, None], failures_by_type([system], known, _TICK, 5), strict=True
    ):
        if name is not None:
            line: dict[str, Any] = {"color": style["color"], "ls": dashes(known.index(name))}
            ax.plot(times, rates[names.index(name)], **line, markevery=[], marker=style["marker"], ms=5, label=label)
        if len(failures):
            ax.plot(failures, 0 * failures, ls="", **style, label=None if name else label)


def _path(fit: Fit, system: System, rates: Callable[[Array, State, Array], Array]) -> tuple[Array, Array]:
    """Times along the spells, and the rates at them along the last axis."""
    spells = _spells(fit, system)
    theta, lasting = fit.theta[:, None], np.flatnonzero(spells.wait > 0)
    state = map_state(lambda array: array[lasting], remembered(fit._process, theta, spells))
    wait = np.linspace(0.005, 1, 60)[:, None] * spells.wait[lasting]
    if (course := state._course) is None:
        values = rates(theta, state, wait).swapaxes(-1, -2)
        return (state.start + wait).T.ravel(), values.reshape(*values.shape[:-2], wait.size)
    # Both sides of each change are drawn, and nothing where the system was not observed.
    changes = course.schedule.begin[1:]
    times = np.sort(np.concatenate([(state.start + wait).ravel(), changes, changes * (1 + 1e-12)]))
    times = times[(times > 0) & (times <= (state.start + wait).max(initial=0.0))]
    state = map_state(lambda array: array[np.searchsorted(spells.state.start[lasting], times) - 1], state)
    return times, _where_observed(state, times, rates(theta, state, times - state.start))


def qq_band(band: QQBand, *, log: bool = True, ax: "Axes | None" = None) -> "Axes":
    """The Q-Q plot of the residuals with its simultaneous band. Log axes show the short waits too."""
    ax = axes(ax)
    floor = (
        min(band.observed[band.observed > 0].min(initial=1.0), band.lower[band.lower > 1e-12].min(initial=1.0)) / 2
        if log
        else 0.0
    )
    shown = np.maximum(band.observed, floor)
    ax.fill_between(
        band.expected,
        np.maximum(band.lower, floor),
        band.upper,
        color=BLUE,
        alpha=0.2,
        lw=0,
        label=f"simultaneous {100 * band.level:.4g}% band",
    )
    ax.plot(band.expected, band.expected, color=GREY, lw=1)
    ax.plot(band.expected[~band.outside], shown[~band.outside], ".", color="black", ms=4, label="residuals")
    zero = band.outside & (band.observed < floor)
    for chosen, shape, label in ((band.outside & ~zero, "x", "outside the band"), (zero, "v", "zero")):
        if chosen.any():
            ax.plot(band.expected[chosen], shown[chosen], shape, color=RED, ms=5, label=label)
    if log:
        ax.set(xscale="log", yscale="log")
    randomised = "randomised " * any(kind_of(note) == "hidden_times" for note in band.notes)
    title = titled(f"Q-Q plot of the {randomised}residuals, p = {band.pvalue:.3g}", source_in(band.notes))
    return finish(ax, "quantile of Exp(1)", f"{randomised}hazard residual", title=title)


def residuals(fit: Fit, level: float = 0.95, *, ax: "Axes | None" = None) -> "Axes":
    """The residuals over time: all systems' failures so far, less their compensator.

    Where the line rises, failures came faster than the fit expects. The band is pointwise, so a
    true model may leave it briefly. It allows for a maximum-likelihood estimate, which adapts to the data.
    """
    check_fit(fit)
    check_probability("level", level)
    excess, ax = Excess.of(fit), axes(ax)
    width = special.ndtri((1 + level) / 2) * excess.deviations + 1  # the line moves in whole failures
    ax.fill_between(
        excess.times, -width, width, color=BLUE, alpha=0.2, lw=0, label=f"{100 * level:.4g}% band at each time"
    )
    ax.axhline(0, color=GREY, lw=1)
    ax.plot(excess.times, excess.values, color="black", lw=1.2, label="running sum of the residuals")
    title = titled(f"Residuals over time under {model_name(fit.model)}", fit.data.description)
    return finish(
        ax, in_unit("age", fit.data.unit), "failures seen less expected", title=title, large="x", legend=BELOW
    )
