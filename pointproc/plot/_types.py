"""Figures that tell the types of failure apart. A type's look follows from its place among the data's types."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from pointproc._base.arguments import generator_from
from pointproc._base.arrays import Array, Seed
from pointproc._base.errors import ArgumentError
from pointproc.data.dataset import Dataset, as_dataset, check_same_unit
from pointproc.data.intervals import interval_of
from pointproc.data.system import System, check_exact_times, types_of
from pointproc.diagnostics.cumulative_incidence import UNKNOWN, CumulativeIncidence
from pointproc.diagnostics.cumulative_incidence import cumulative_incidence as estimated_incidence
from pointproc.diagnostics.fitted_mean import fitted_incidence
from pointproc.diagnostics.mean_cumulative import MeanCumulative
from pointproc.inference.fit import Fit, check_fit
from pointproc.plot._style import (
    BESIDE,
    GREY,
    MOST_COUNTS,
    as_text,
    axes,
    colour,
    dashes,
    finish,
    in_unit,
    model_name,
    shortened,
    source_in,
    titled,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARKERS = "osDvPX"  # not the triangle of a maintenance


def cumulative_incidence(
    data: Dataset | Iterable[System] | CumulativeIncidence,
    level: float | None = None,
    *,
    fit: Fit | None = None,
    ax: "Axes | None" = None,
    rng: Seed = 0,
) -> "Axes":
    """Each type's curve of `pointproc.cumulative_incidence` with its limits, from data or from that result.

    ``level`` is by default the result's, or 0.95 for data. A ``fit`` with types adds the curves that it expects: the
    same estimate from simulated copies of the systems, with their loads, covariates and entries.

    Counts between inspections give a point at each inspection. Pass those as data, since a result is drawn in steps.
    """
    data = data if isinstance(data, CumulativeIncidence) else as_dataset(data)
    found = (
        data if isinstance(data, CumulativeIncidence) else estimated_incidence(data, 0.95 if level is None else level)
    )
    if level not in (None, found.level):
        raise ArgumentError(f"This result has limits at the level {found.level}. For {level}, pass the data.")
    grid, expected = np.linspace(0.0, found.end, 200), {}
    if fit is not None:
        if isinstance(data, CumulativeIncidence):
            raise ArgumentError("The fitted curves depend on the systems, so pass the data in place of this result.")
        check_fit_suits(fit, data)
        expected = fitted_incidence(fit, data, grid, generator_from(rng))
    ax = draw_curves(axes(ax), found, tuple(found), 0.0, found.end, isinstance(data, Dataset) and data._is_inspected)
    draw_fitted(ax, grid, expected, tuple(found))
    ax.set_ylim(0, min(ax.get_ylim()[1], 1.01))
    title = f"Cumulative incidence, with {100 * found.level:.4g}% limits at each time"
    title += "" if fit is None else f"\nFitted: {model_name(fit.model)}"
    return finish(
        ax,
        in_unit("age", found.unit),
        "chance of a first failure of that type so far",
        title=titled(title, source_in(found.notes)),
        large="x",
        legend=BESIDE,
    )


def label_of(name: str) -> str:
    return as_text(shortened(name))


def marker_of(index: int) -> str:
    return _MARKERS[index % len(_MARKERS)]


def types_of_fit(fit: Fit) -> tuple[tuple[str, ...], list[str]]:
    """The model's types, and the order that gives them their looks."""
    check_fit(fit)
    if not (names := fit._process.types.names):
        raise ArgumentError(
            f"{model_name(fit.model)} pools the types of failure, so it has no curve for one of them.",
            advice="Fit a Competing or a MultiTypeModel.",
        )
    return names, [*dict.fromkeys([*fit.data.types, *sorted(names)])]


def check_fit_suits(fit: Fit, data: Dataset) -> None:
    """That its model has all the types of these data."""
    types_of_fit(fit)
    check_exact_times(data, "The curve of a model with types", "Leave out the fit.")
    check_same_unit(fit.data, data[0])
    fit._process.types(data.systems)


def from_start_to_end(curve: MeanCumulative, first: float, last: float) -> list[Array]:
    """The times, the mean and the limits of steps that begin at 0."""
    values = (np.concatenate([[0.0], each, each[-1:]]) for each in (curve.mean, curve.lower, curve.upper))
    return [np.concatenate([[first], curve.times, [last]]), *values]


def draw_points(ax: "Axes", curve: MeanCumulative, shade: str, shape: str, label: str, limits: str = "") -> None:
    """For counts. A step would date the failures at their inspection, so nothing is drawn between the points."""
    ax.plot(curve.times, curve.mean, shape, color=shade, ms=4 if len(curve.times) <= MOST_COUNTS else 2, label=label)
    if np.isfinite(curve.upper).any():
        ax.vlines(curve.times, curve.lower, curve.upper, color=shade, alpha=0.3, lw=2.5, label=limits)
    ax.update_datalim([(0, 0)])


def draw_curves(
    ax: "Axes", curves: Mapping[str, MeanCumulative], types: Sequence[str], first: float, last: float, is_counted: bool
) -> "Axes":
    for name, curve in curves.items():
        times, mean, lower, upper = from_start_to_end(curve, first, last)
        index = types.index(name)
        shade = GREY if name == UNKNOWN else colour(index)
        if is_counted:
            draw_points(ax, curve, shade, marker_of(index), label_of(name))
        else:
            ax.step(times, mean, where="post", color=shade, ls=dashes(index), lw=1.4, label=label_of(name))
            ax.fill_between(times, lower, upper, step="post", color=shade, alpha=0.15, lw=0)
    # With two or three systems left the limits would flatten all else.
    ax.set_ylim(0, min(ax.get_ylim()[1], 3 * max(curve.mean[-1] for curve in curves.values()) or np.inf))
    return ax


def draw_fitted(ax: "Axes", times: Array, curves: Mapping[str, Array], types: Sequence[str]) -> None:
    """As broad, pale lines behind the estimates, with one entry in the legend."""
    style: dict[str, Any] = {"lw": 3.5, "alpha": 0.45, "zorder": 1.5}
    for name in filter(curves.__contains__, types):
        ax.plot(times, curves[name], color=colour(types.index(name)), **style)
        ax.set_ylim(0, max(ax.get_ylim()[1], 1.05 * np.nanmax(curves[name])))
    if curves:
        ax.plot([], [], color=GREY, label="(fitted)", **style)


def exact_times(system: System, times: Array) -> Array:
    """Those that lie in none of the system's intervals."""
    return np.asarray(times[interval_of(system.intervals, times) < 0])


def failures_by_type(
    systems: Sequence[System], types: Sequence[str], plain: dict[str, Any], size: float
) -> Iterator[tuple[str, list[Array], dict[str, Any]]]:
    """Each type's label, its times by system, and its style. Failures without a type are ``plain``."""
    names = [np.array(types_of(system), dtype=object) for system in systems]

    def times(name: str | None) -> list[Array]:
        return [system.times[own == name] for system, own in zip(systems, names, strict=True)]

    for index, name in enumerate(types):
        style = {"marker": marker_of(index), "color": colour(index), "ms": size, "mew": 0}
        found = times(name)
        # A common type must not hide a rare one.
        yield label_of(name), found, style | {"zorder": 2 + 1 / (3 + sum(map(len, found)))}
    yield UNKNOWN if types else "failure", list(map(exact_times, systems, times(None))), plain
