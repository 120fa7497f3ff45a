"""The figure of the waits."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import attrs
import numpy as np

from pointproc._base.arrays import Array, Seed, evenly_spaced
from pointproc._base.display import counted
from pointproc._base.errors import ArgumentError
from pointproc.data.system import System, check_exact_times
from pointproc.forecasting.prediction import Prediction
from pointproc.inference.fit import Fit
from pointproc.intervals.base import PredictionInterval
from pointproc.intervals.plug_in import PlugInInterval
from pointproc.plot._style import BELOW, BLUE, RED, axes, finish, in_unit, titled
from pointproc.process.spells.spells import Spells
from pointproc.process.spells.states import course_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STRESSES, _MOST_BARS = 25, 60
_Predict = Callable[[System, int], Prediction]


def waits(
    fit: Fit, interval: PredictionInterval | None = None, level: float = 0.9, *, ax: "Axes | None" = None, rng: Seed = 0
) -> "Axes":
    """The waits against their stress, with the fit's median and band, as in Figure 1 of Leckey et al. (2020).

    The band, plug-in by default, is for the first wait of a new system at each stress. Under a
    model with damage or memory, later waits differ from it. A wait that spans a change or an entry is left out.

    If all waits have one stress, they are drawn in the order in which they began. Up to 60 of them then get a bar,
    which is the interval for that very wait, given the system's past.
    """
    check_exact_times(fit.data, "The figure of the waits", "Use plot.mean_cumulative with the fit, or plot.qq_band.")
    spells, left_out = _whole_waits(fit._likelihood.spells)
    ax, predict = axes(ax), partial((interval or PlugInInterval()).predict, fit, level=level, rng=rng)
    has_stresses = not np.allclose(spells.state.stress, spells.state.stress[0], rtol=1e-9, atol=0)
    places, floor = (_by_stress if has_stresses else _in_order)(ax, fit, spells, predict)
    kinds = [
        (spells.failed & (spells.wait > 0), ".", "black", "wait"),
        (~spells.failed, "^", RED, "censored"),
        (spells.wait == 0, "v", RED, "zero"),
    ]
    for chosen, shape, colour, label in kinds:
        if chosen.any():
            ax.plot(places[chosen], np.maximum(spells.wait[chosen], floor), shape, color=colour, ms=5, label=label)
    ax.set_yscale("log")
    what = ". ".join(filter(None, ["Waits between failures", left_out]))
    return finish(
        ax,
        "stress" if has_stresses else "waits, in the order of the ages at which they began",
        in_unit("wait", fit.data.unit),
        title=titled(what, fit.data.description),
        large="xy",
        legend=BELOW,
    )


def _limits(forecasts: list[Prediction], starts: Array, spells: Spells) -> tuple[Array, float]:
    """Rows of lower limits, medians and upper limits of the waits, and where on a log axis to put 0."""
    limits = np.array([[each.lower[0], each.median[0], each.upper[0]] for each in forecasts]).T - starts
    floor = min(spells.wait[spells.wait > 0].min(), limits[limits > 0].min(initial=np.inf)) / 3
    return np.clip(limits, floor, 10 * max(spells.wait.max(), limits[limits < np.inf].max(initial=0.0))), floor


def _by_stress(ax: "Axes", fit: Fit, spells: Spells, predict: _Predict) -> tuple[Array, float]:
    from matplotlib import ticker

    like = fit.data[int(spells.system[0])].until(0).replace(end=None, damage=0.0, entry=0.0, changes=())
    stresses = np.geomspace(spells.state.stress.min() / 1.05, spells.state.stress.max() * 1.05, _STRESSES)
    forecasts = [predict(like.replace(load=stress * (like.components or 1)), 1) for stress in stresses]
    (lower, median, upper), floor = _limits(forecasts, np.zeros(_STRESSES), spells)
    ax.fill_between(stresses, lower, upper, color=BLUE, alpha=0.2, lw=0, label=forecasts[0]._title())
    ax.plot(stresses, median, color=BLUE, label="median of a new system's first wait")
    ax.set_xscale("log")
    is_wide = stresses[-1] > 5 * stresses[0]
    ax.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)) if is_wide else ticker.MaxNLocator(6))
    ax.xaxis.set_minor_formatter(ticker.NullFormatter())
    return spells.state.stress, floor


def _in_order(ax: "Axes", fit: Fit, spells: Spells, predict: _Predict) -> tuple[Array, float]:
    order = np.argsort(spells.state.start, kind="stable")
    ranks = evenly_spaced(len(order), _MOST_BARS)
    chosen = zip(spells.system[order[ranks]].tolist(), spells.state.count[order[ranks]].tolist(), strict=True)
    forecasts = [predict(fit.data[system].until(int(count)), int(count) + 1) for system, count in chosen]
    (lower, median, upper), floor = _limits(forecasts, spells.state.start[order[ranks]], spells)
    ax.vlines(ranks + 1, lower, upper, color=BLUE, alpha=0.25, lw=4, label=forecasts[0]._title())
    ax.plot(ranks + 1, median, "_", color=BLUE, ms=5, label="median, given the past")
    ax.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    return np.argsort(order) + 1, floor


def _whole_waits(spells: Spells) -> tuple[Spells, str]:
    """The spells that were observed throughout under one set of conditions, and what to say of the others."""
    if spells.is_plain:
        return spells, ""
    schedule, final = course_of(spells.state).schedule, spells.final_stage
    whole = np.flatnonzero(schedule.watched[final] & (schedule.begin[final] <= spells.state.start))
    if not spells.wait[whole].any():
        raise ArgumentError("Every wait spans a change or an entry, so none has one stress. Use plot.qq_band.")
    others = len(spells) - len(whole)
    kept = attrs.evolve(spells, state=spells.closing).take(whole)
    return kept, f"Without {counted(others, 'wait')} across a change or an entry" * bool(others)
