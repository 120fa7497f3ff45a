"""The look that all figures share."""

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from pointproc._base.display import counted
from pointproc._base.errors import ArgumentError
from pointproc._base.notes import detail_of, kind_of
from pointproc.models.base import IntensityModel
from pointproc.models.competing import Competing
from pointproc.models.wrapper import held_models

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, which stay apart under colour blindness; dashes and markers back them up.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_DASHES = ("-", "--", ":", "-.")
_MARKERS = "os^Dv"
_LONGEST_LIST = 50
MOST_COUNTS = 40  # that can be written along one axis
_UNPRINTABLE = re.compile("[\x00-\x09\x0b-\x1f\ud800-\udfff\ufffe\uffff]")  # which would spoil an SVG
BLUE, RED, GREY = _COLOURS[0], _COLOURS[1], "#666666"


def colour(index: int) -> str:
    return _COLOURS[index % len(_COLOURS)]


def dashes(index: int) -> Any:
    return _DASHES[index % len(_DASHES)]


def marker(index: int) -> str:
    return _MARKERS[index % len(_MARKERS)]


def as_text(text: object) -> str:
    """A user's text, which Matplotlib would read as a formula between dollars, and hide after an underscore."""
    escaped = _UNPRINTABLE.sub("\ufffd", str(text)).replace("$", r"\$")
    return " " + escaped if escaped.startswith("_") else escaped


def shortened(name: str, most: int = 24) -> str:
    """On one line, and without its middle if it is long, since names often differ only at the end."""
    name = " ".join(name.split())
    return name if len(name) <= most else f"{name[: most // 2]}…{name[1 - most // 2 :]}"


def in_unit(what: str, unit: str | None) -> str:
    return f"{what} in {unit}" if unit else what


def titled(what: str, description: str) -> str:
    """What the figure shows, and below that where its data come from."""
    return f"{what}\nData: {description}" if description else what


def source_in(notes: Iterable[str]) -> str:
    """The descriptions of the data that results carry among their notes."""
    return "; ".join(sorted({detail_of(note) for note in notes if kind_of(note) == "data"}))


def model_name(model: IntensityModel) -> str:
    """Short enough for a legend. It may hold a user's names of types, so it needs `as_text`."""
    inner = ", ".join(map(model_name, held_models(model)))
    if isinstance(model, Competing):
        parts = {name: model_name(each) for name, each in model.models.items()}
        inner = ", ".join(f"{shortened(name)}: {part}" for name, part in parts.items())
        if len(inner) > _LONGEST_LIST:
            inner = counted(len(parts), "type")
    return type(model).__name__ + f"({inner})" * bool(inner)


def axes(ax: "Axes | None", height: float = 4.2) -> "Axes":
    if ax is None:
        from matplotlib import pyplot

        _, ax = pyplot.subplots(figsize=(6.8, height), layout="constrained")
    return ax


def _short(value: float, _: object) -> str:
    for size, suffix in ((1e9, "bn"), (1e6, "M"), (1e3, "k")):
        if size <= abs(value) < 1e12 and abs(value) >= 1e4:
            return f"{value / size:.6g}{suffix}"
    return f"{value:.6g}"


def finish(
    ax: "Axes", x: str, y: str, *, title: str = "", large: str = "", legend: dict[str, Any] | None = None
) -> "Axes":
    """Label the axes; those named in ``large`` get ticks such as 20M."""
    ax.set_xlabel(as_text(x))
    ax.set_ylabel(as_text(y))
    if title:
        ax.set_title(as_text(title), loc="left", fontsize="medium", wrap=True)
    for name in large:
        getattr(ax, f"{name}axis").set_major_formatter(_short)
    ax.spines[["top", "right"]].set_visible(False)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(**{"frameon": False, "fontsize": "small", **(legend or {})})
    return ax


BESIDE = {"loc": "upper left", "bbox_to_anchor": (1.0, 1.0)}
BELOW = {"loc": "upper center", "bbox_to_anchor": (0.5, 0.0), "borderaxespad": 4.5, "ncols": 2}


def position(names: tuple[str, ...], parameter: str | int) -> int:
    if parameter in names:
        return names.index(str(parameter))
    if isinstance(parameter, int) and 0 <= parameter < len(names):
        return parameter
    raise ArgumentError(f"There is no parameter {parameter!r}; there are {', '.join(names)}.")
