"""The report's figures, each as an SVG in a data address."""

import base64
from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pointproc import plot
from pointproc._base.progress import tick
from pointproc.data.as_known import as_known
from pointproc.data.dataset import Dataset
from pointproc.inference.fit import Fit
from pointproc.plot._fleets import MOST_NAMED
from pointproc.plot._rendering import rendered
from pointproc.report.findings import Findings
from pointproc.report.outlook_figure import past_and_future
from pointproc.report.suspects import flagged_positions

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NAMED_OF_MANY = 20
_WIDTH, _HEIGHT = 5.4, 3.9  # inches, at which the text can still be read on a phone
# The browser sets the text, so it has every alphabet. With the salt a rerun writes the same bytes.
_SETTINGS = {"svg.fonttype": "none", "svg.hashsalt": "pointproc", "font.size": 11}
_TELLING = ("shape", "theta3", "theta2")
_MOST_FOR_A_PROFILE = 10_000  # terms of the likelihood, times the square of the number of parameters


class Picture(NamedTuple):
    """Without a ``source`` the caption says why. A technical one belongs in the appendix."""

    title: str
    caption: str
    source: str | None
    is_technical: bool


class _Plan(NamedTuple):
    title: str
    caption: str
    draw: Callable[..., object]
    height: float = _HEIGHT


def pictures_of(found: Findings, seed: int) -> Iterator[Picture]:
    plans = [(each, False) for each in _for_the_page(found)] + [(each, True) for each in _for_the_appendix(found, seed)]
    for plan, is_technical in plans:
        tick(1)
        source = found.attempt(plan.title, partial(_drawn, plan))
        caption = plan.caption if source else f"Not drawn. {found.reasons[plan.title]}"
        yield Picture(plan.title, caption, source, is_technical)


def _for_the_page(found: Findings) -> Iterator[_Plan]:
    subject, counts = found.subject, found.outlook
    if counts and found.recent and found.recent.is_whole and counts.upper < np.inf:
        caption = "The failures in each past period, and the forecast for each coming one."
        caption += " Past periods include systems that have since left." * (len(subject.in_service) < len(subject.data))
        yield _Plan("Failures to come", caption, partial(past_and_future, subject, found.recent, counts))
    elif counts:
        caption = "How the total grows over the horizon, in futures simulated from all the models that have weight."
        yield _Plan("Failures to come", caption, partial(plot.count_fan, counts))
    drawn, caption = _to_name(found), "Each line is one record, and each mark on it a failure or another event."
    if len(drawn) < len(subject.data):
        caption += f" Of the {len(subject.data):,} systems it shows {len(drawn)}: first those that are flagged, "
        caption += "then those with the most failures."
    height = max(2.1 + 0.17 * len(drawn), 2.6) if len(drawn) <= MOST_NAMED else _HEIGHT
    yield _Plan("Failures by system", caption, partial(plot.events, drawn), height)


def _to_name(found: Findings) -> Dataset:
    """So few of the systems that a figure can name each."""
    subject, data = found.subject, found.subject.data
    if len(data) <= MOST_NAMED or subject.is_lifetimes:
        return data
    flagged = [at for test in (found.alarms, found.bad_actors) for at in flagged_positions(subject, test)]
    order = dict.fromkeys([*flagged, *sorted(range(len(data)), key=lambda at: -data[at].n_failures)])
    return Dataset([data[at].replace(name=data.labels[at]) for at in list(order)[:_NAMED_OF_MANY]])


def _for_the_appendix(found: Findings, seed: int) -> Iterator[_Plan]:
    data, ranking = found.subject.data, found.ranking
    fit, best = (ranking[ranking.best].fit, ranking.best) if ranking else (None, None)
    if found.drift and found.fleet:
        caption = "The factor by which all rates rose and fell together. The forecasts go on from its last value."
        yield _Plan("The whole fleet", caption, partial(plot.fleet_drift, found.fleet))
    if found.subject.failures:
        caption = "Where the curve bends upwards, the systems failed more often."
        caption += f" The dashed one is what “{best}” expects." if best else ""
        draw = partial(plot.mean_cumulative, as_known(data).data, fit, found.level, label=best, rng=seed)
        yield _Plan("Mean cumulative failures", caption, draw)
    if fit is None:
        return
    caption = f"Where the line rises, more failures came than “{best}” expects. Far outside the band, doubt that model."
    if has_times := not fit.data._is_inspected:
        yield _Plan("Residuals over time", caption, partial(plot.residuals, fit))
    if has_times and len({system.load for system in data}) > 1 and fit._likelihood.spells.is_plain:
        caption = "The wait for each failure, against the load on each component that was left."
        yield _Plan("Waits and stress", caption, partial(plot.waits, fit), _HEIGHT + 0.5)
    if name := _to_profile(fit):
        caption = f"How well each value of {name} in “{best}” explains the data. A wide curve leaves it uncertain."
        yield _Plan("Profile likelihood", caption, partial(plot.profile, fit, name, found.level))


def _to_profile(fit: Fit) -> str | None:
    """The parameter that says most of ageing, if forty refits are quick."""
    likelihood = fit._likelihood
    if (
        fit.monte_carlo_error
        or likelihood.spells.n_pieces > len(likelihood.spells)
        or likelihood.cost * len(fit.theta) ** 2 > _MOST_FOR_A_PROFILE
    ):
        return None
    return next((name for name in _TELLING if name in fit.names), None)


def _drawn(plan: _Plan) -> str:
    def draw(figure: "Figure") -> None:
        plan.draw(ax=(ax := figure.subplots()))
        ax.set_title("", loc="left")  # the caption has it

    picture = rendered(
        draw,
        (_WIDTH, plan.height),
        _SETTINGS,
        format="svg",
        dpi=200,
        bbox_inches="tight",
        metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")),
    )
    return f"data:image/svg+xml;base64,{base64.b64encode(picture).decode()}"
