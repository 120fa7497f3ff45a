"""The report's figures, each as an SVG in a data address."""

import base64
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from pointproc import plot
from pointproc._base.progress import tick
from pointproc.diagnostics.fleet_drift import fleet_drift
from pointproc.inference.fit import Fit
from pointproc.plot._rendering import rendered
from pointproc.report.findings import Findings

_WIDTH, _HEIGHT = 5.4, 3.9  # inches, at which the text can still be read on a phone
# The browser sets the text, so it has every alphabet. With the salt a rerun writes the same bytes.
_SETTINGS = {"svg.fonttype": "none", "svg.hashsalt": "pointproc", "font.size": 11}
_TELLING = ("shape", "theta3", "theta2")
_MOST_FOR_A_PROFILE = 10_000  # terms of the likelihood, times the square of the number of parameters


class Picture(NamedTuple):
    """Without a ``source`` the caption says why."""

    title: str
    caption: str
    source: str | None


class _Plan(NamedTuple):
    title: str
    caption: str
    draw: Callable[..., object]
    height: float = _HEIGHT


def pictures_of(found: Findings, seed: int) -> Iterator[Picture]:
    for plan in _plans(found, seed):
        tick(1)
        source = found.attempt(plan.title, partial(_drawn, plan))
        yield Picture(plan.title, plan.caption if source else f"Not drawn. {found.reasons[plan.title]}", source)


def _plans(found: Findings, seed: int) -> Iterator[_Plan]:
    data, ranking = found.subject.data, found.ranking
    fit = None if ranking is None else ranking[ranking.best].fit
    height = min(max(1.9 + 0.17 * len(data), 2.6), 8.0) if len(data) <= 40 else _HEIGHT
    yield _Plan(
        "Failures by system",
        "Each line is one record, and each mark on it a failure.",
        partial(plot.events, data),
        height,
    )
    if (counts := found.counts_still_watched or found.counts) is not None:
        caption = "How the total grows over the horizon, in futures simulated from all the models that have weight."
        yield _Plan("Failures to come", caption, partial(plot.count_fan, counts))
    if (drift := found.drift) is not None:
        caption = "The factor by which all rates rose and fell together. The forecasts go on from its last value."
        yield _Plan("The whole fleet", caption, lambda ax: plot.fleet_drift(fleet_drift(drift.fit, found.level), ax=ax))
    if found.subject.failures:
        caption = "Where the curve bends upwards, the systems failed more often."
        caption += f" The dashed one is what the best model expects: {ranking.best}." if ranking else ""
        yield _Plan(
            "Mean cumulative failures", caption, partial(plot.mean_cumulative, data, fit, found.level, rng=seed)
        )
    if fit is None:
        return
    caption = "Where the line rises, more failures came than the best model expects. Far outside the band, doubt it."
    if has_times := not fit.data._is_inspected:
        yield _Plan("Residuals over time", caption, partial(plot.residuals, fit))
    if has_times and len({system.load for system in data}) > 1 and fit._likelihood.spells.is_plain:
        caption = "The wait for each failure, against the load on each component that was left."
        yield _Plan("Waits and stress", caption, partial(plot.waits, fit), _HEIGHT + 0.5)
    if name := _to_profile(fit):
        caption = f"How well each value of the best model's {name} explains the data. A wide curve leaves it uncertain."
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
    picture = rendered(
        lambda figure: plan.draw(ax=figure.subplots()),
        (_WIDTH, plan.height),
        _SETTINGS,
        format="svg",
        dpi=200,
        bbox_inches="tight",
        metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")),
    )
    return f"data:image/svg+xml;base64,{base64.b64encode(picture).decode()}"
