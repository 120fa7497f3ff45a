"""Figures of a fit against its data."""

from typing import TYPE_CHECKING

import attrs
import numpy as np

from pointproc._base.arrays import Array, Seed
from pointproc._base.display import counted
from pointproc._base.errors import ArgumentError
from pointproc.data.spells import Spells, cut_into_spells
from pointproc.data.state import course_of, map_state
from pointproc.data.system import System
from pointproc.diagnostics.qq_band import QQBand
from pointproc.fitting.fit import Fit
from pointproc.intervals.base import PredictionInterval
from pointproc.intervals.plug_in import PlugInInterval
from pointproc.models.across import evaluate
from pointproc.models.history import remembered, spells_for
from pointproc.plot._style import BELOW, BLUE, GREY, RED, axes, finish

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def waits(
    fit: Fit, interval: PredictionInterval | None = None, level: float = 0.9, *, ax: "Axes | None" = None, rng: Seed = 0
) -> "Axes":
    """The waits against their stress, with the fit's median and band, as in Figure 1 of Leckey et al. (2020).

    The band, plug-in by default, is for the first wait of a new system at each stress. Under a
    model with damage or memory, later waits differ from it. A wait that spans a change or an entry is left out.
    """
    spells, left_out = _whole_waits(fit._likelihood.spells)
    like = fit.data[int(spells.system[0])].replace(times=(), end=None, damage=0.0, entry=0.0, changes=(), marks=None)
    ax, title = axes(ax), ". ".join(filter(None, [fit.data.description, left_out]))
    stresses = np.geomspace(spells.state.stress.min() / 1.05, spells.state.stress.max() * 1.05, 25)
    method = interval or PlugInInterval()
    forecasts = [
        method.predict(fit, like.replace(load=s * (like.components or 1)), 1, level, rng=rng) for s in stresses
    ]
    lower, median, upper = np.array([[each.lower[0], each.median[0], each.upper[0]] for each in forecasts]).T
    floor = min(spells.wait[spells.wait > 0].min(), lower[lower > 0].min(initial=np.inf)) / 3
    ax.fill_between(stresses, np.maximum(lower, floor), upper, color=BLUE, alpha=0.2, lw=0, label=forecasts[0]._title())
    ax.plot(stresses, median, color=BLUE, label="median of a new system's first wait")
    kinds = [
        (spells.failed & (spells.wait > 0), ".", "black", "wait"),
        (~spells.failed, "^", RED, "censored"),
        (spells.wait == 0, "v", RED, "zero"),
    ]
    for chosen, shape, colour, label in kinds:
        if chosen.any():
            ax.plot(
                spells.state.stress[chosen],
                np.maximum(spells.wait[chosen], floor),
                shape,
                color=colour,
                ms=5,
                label=label,
            )
    ax.set(xscale="log", yscale="log")
    from matplotlib import ticker

    ax.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    ax.xaxis.set_minor_formatter(ticker.NullFormatter())
    return finish(ax, "stress", "wait", title=title, large="xy", legend=BELOW)


def _whole_waits(spells: Spells) -> tuple[Spells, str]:
    """The spells that were watched throughout under one set of conditions, and what to say of the others."""
    if spells.is_plain:
        return spells, ""
    schedule, final = course_of(spells.state).schedule, spells.final_stage
    whole = np.flatnonzero(schedule.watched[final] & (schedule.begin[final] <= spells.state.start))
    if not spells.wait[whole].any():
        raise ArgumentError("Every wait spans a change or an entry, so none has one stress. Use plot.qq_band.")
    others = len(spells) - len(whole)
    kept = attrs.evolve(spells, state=spells.closing).take(whole)
    return kept, f"Without {counted(others, 'wait')} across a change or an entry" * bool(others)


def intensity(fit: Fit, system: System, *, ax: "Axes | None" = None) -> "Axes":
    """The fitted intensity along one system's history, with its failures as ticks."""
    ax, spells = axes(ax), spells_for(fit.model, cut_into_spells([system], keep_open=True), [system])
    ax.plot(*_intensity_path(fit, spells), color=BLUE, label=f"intensity under {type(fit.model).__name__}")
    ax.plot(system.times, np.zeros(system.n_failures), "|", color="black", ms=12, label="failures")
    return finish(ax, "time", "failures per unit of time", title=fit.data.description, large="x")


def _intensity_path(fit: Fit, spells: Spells) -> tuple[Array, Array]:
    theta, lasting = fit.theta[:, None], np.flatnonzero(spells.wait > 0)
    state = map_state(lambda array: array[lasting], remembered(fit.model, theta, spells))
    wait = np.linspace(0.005, 1, 60)[:, None] * spells.wait[lasting]
    if (course := state._course) is None:
        return (state.start + wait).T.ravel(), evaluate(
            fit.model, "intensity", theta, state, wait, wait.shape
        ).T.ravel()
    # Both sides of each change are drawn, and nothing where the system was not watched.
    changes = course.schedule.begin[1:]
    times = np.sort(np.concatenate([(state.start + wait).ravel(), changes, changes * (1 + 1e-12)]))
    times = times[(times > 0) & (times <= (state.start + wait).max(initial=0.0))]
    state = map_state(lambda array: array[np.searchsorted(spells.state.start[lasting], times) - 1], state)
    values = evaluate(fit.model, "intensity", theta, state, times - state.start, times.shape)
    return times, np.where(course.schedule.watched[np.searchsorted(course.schedule.until, times)], values, np.nan)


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
    source = "".join(f". {note}" for note in band.notes if note.startswith("Data: "))
    return finish(ax, "quantile of Exp(1)", "hazard residual", title=f"p = {band.pvalue:.3g}{source}")
