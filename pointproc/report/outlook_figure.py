"""The failures of past periods, and those forecast for the next."""

from typing import TYPE_CHECKING, Any

import numpy as np

from pointproc.data.calendar import date_after
from pointproc.forecasting.count_prediction import CountPrediction
from pointproc.plot._fleets import with_dates
from pointproc.plot._style import BELOW, BLUE, GREY, RED, finish, in_unit
from pointproc.report.recent import Recent
from pointproc.report.subject import Subject

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_HORIZONS_BACK, _WIDTH = 4, 0.86


def past_and_future(subject: Subject, recent: Recent, counts: CountPrediction, *, ax: "Axes") -> None:
    """Without dates only one horizon of the past is drawn, since further back ever fewer systems were observed."""
    parts, latest = len(counts.by_period), subject.latest
    length = subject.horizon / parts
    back = int(min(recent.record / length, parts * (_HORIZONS_BACK if subject.last_date else 1)))
    edges: Any = length * np.arange(-back, parts + 1)
    dates = [latest.origin and date_after(latest.origin, latest.end + lag, str(latest.unit)) for lag in edges]
    if is_dated := bool(subject.last_date and all(dates)):
        from matplotlib.dates import date2num

        edges = date2num([date.replace(tzinfo=None) for date in dates if date])  # type: ignore[no-untyped-call]
        with_dates(ax)
    middles, width = (edges[1:] + edges[:-1]) / 2, _WIDTH * (edges[1] - edges[0])
    means, lower, upper = np.array([(each.mean, each.lower, each.upper) for each in counts.by_period]).T
    ax.bar(middles[:back], recent.by_period(length, back), width, color=GREY, alpha=0.6, label="observed")
    ax.bar(middles[back:], means, width, color=BLUE, alpha=0.55, label="forecast")
    ax.vlines(middles[back:], lower, upper, color="black", lw=1.3, label=f"{100 * counts.level:.4g}% interval")
    ax.plot(edges[[back, -1]], [recent.at_that_rate / parts] * 2, color=RED, ls="--", label="at the recent rate")
    ax.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    across = "date" if is_dated else in_unit("time from the end of the records", subject.data.unit)
    finish(ax, across, "failures in each period", large="y" if is_dated else "xy", legend=BELOW)
