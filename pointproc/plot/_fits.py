"""Figures of a fit against its data."""

from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from pointproc._base.arguments import check_probability
from pointproc._base.arrays import Array
from pointproc.data.system import System
from pointproc.diagnostics.excess import Excess
from pointproc.diagnostics.qq_band import QQBand
from pointproc.inference.fit import Fit, check_fit
from pointproc.plot._style import (
    BELOW,
    BLUE,
    GREY,
    RED,
    axes,
    finish,
    in_unit,
    model_name,
    shortened,
    source_in,
    titled,
)
from pointproc.process.memory import remembered, spells_for
from pointproc.process.spells.spells import Spells, cut_into_spells
from pointproc.process.spells.states import map_state

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def intensity(fit: Fit, system: System, *, ax: "Axes | None" = None) -> "Axes":
    """The fitted intensity along one system's history, with its failures as ticks."""
    ax, spells = axes(ax), spells_for(fit._process, cut_into_spells([system], keep_open=True), [system])
    ax.plot(*_intensity_path(fit, spells), color=BLUE, label=f"intensity under {model_name(fit.model)}")
    ax.plot(system.times, np.zeros(system.n_failures), "|", color="black", ms=12, label="failures")
    unit, who = system.unit or fit.data.unit, f" of {shortened(system.name)}" if system.name else ""
    rate = f"failures per {(unit or 'unit of time').removesuffix('s')}"
    return finish(ax, in_unit("time", unit), rate, title=titled(f"Intensity{who}", fit.data.description), large="x")


def _intensity_path(fit: Fit, spells: Spells) -> tuple[Array, Array]:
    theta, lasting = fit.theta[:, None], np.flatnonzero(spells.wait > 0)
    state = map_state(lambda array: array[lasting], remembered(fit._process, theta, spells))
    wait = np.linspace(0.005, 1, 60)[:, None] * spells.wait[lasting]
    if (course := state._course) is None:
        return (state.start + wait).T.ravel(), fit._process.evaluate("intensity", theta, state, wait).T.ravel()
    # Both sides of each change are drawn, and nothing where the system was not watched.
    changes = course.schedule.begin[1:]
    times = np.sort(np.concatenate([(state.start + wait).ravel(), changes, changes * (1 + 1e-12)]))
    times = times[(times > 0) & (times <= (state.start + wait).max(initial=0.0))]
    state = map_state(lambda array: array[np.searchsorted(spells.state.start[lasting], times) - 1], state)
    values = fit._process.evaluate("intensity", theta, state, times - state.start)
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
    title = titled(f"Q-Q plot of the residuals, p = {band.pvalue:.3g}", source_in(band.notes))
    return finish(ax, "quantile of Exp(1)", "hazard residual", title=title)


def residuals(fit: Fit, level: float = 0.95, *, ax: "Axes | None" = None) -> "Axes":
    """The residuals over time: all systems' failures so far, less their compensator.

    Where the line rises, failures came faster than the fit expects. The band holds at each time on its own, so a
    true model may leave it briefly. It allows for a maximum-likelihood estimate, which bends towards the data.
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
