"""The files that the commands write."""

import os
from argparse import Namespace
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from pointproc._base.errors import ArgumentError
from pointproc._base.outputs import check_nothing_lost, check_output, write_atomically
from pointproc.plot._rendering import rendered
from pointproc.plot._style import as_text
from pointproc.storage.fit_file import is_saved_fit

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def check_outputs(options: Namespace) -> None:
    """Before any work."""
    inputs = [options.file, options.systems, *(name.rpartition(":")[0] for name in options.models or ())]
    fit, figure = getattr(options, "save", None), getattr(options, "plot", None)
    if options.systems is not None and hasattr(options, "out"):
        check_nothing_lost(options.out, "page", inputs)
    if fit is not None:
        check_output(fit, "saved fit", inputs, is_saved_fit)
    if figure is not None:
        path = _with_suffix(figure)
        check_output(path, "figure", inputs, lambda suffix, _: suffix == Path(path).suffix.lower())
        _picture(path, {})
        if fit is not None and os.path.realpath(fit) == os.path.realpath(path):
            raise ArgumentError(f"--save and --plot both name {fit}. Give each its own file.")


def draw(path: str | None, panels: Mapping[str | None, Callable[..., object]]) -> None:
    if path is not None:
        write_atomically(path := _with_suffix(path), _picture(path, panels))


def _with_suffix(path: str) -> str:
    return path if Path(path).suffix else f"{path.rstrip('.')}.png"


def _picture(path: str, panels: Mapping[str | None, Callable[..., object]]) -> bytes:
    def fill(figure: "Figure") -> None:
        for row, (name, panel) in enumerate(panels.items(), start=1):
            panel(ax=(ax := figure.add_subplot(len(panels), 1, row)))
            if len(panels) > 1:
                ax.set_title(as_text(str(name)), loc="right")

    try:
        return rendered(fill, (6.8, 4.2 * len(panels) or 0.1), {}, format=Path(path).suffix[1:].lower(), dpi=150)
    except (ValueError, RuntimeError) as error:  # a format that Matplotlib lacks, or lacks a program for
        raise ArgumentError(f"--plot cannot write {path}: {error}") from error
