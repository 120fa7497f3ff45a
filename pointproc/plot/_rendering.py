"""A figure as the bytes of a file, the same whatever the user's own settings of Matplotlib are."""

import io
import os
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from pointproc._base.errors import SETTINGS_LOCK, ignored_warnings

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def rendered(
    draw: Callable[["Figure"], object], size: tuple[float, float], settings: Mapping[str, Any], **saving: Any
) -> bytes:
    """``settings`` go on top of Matplotlib's defaults, and ``saving`` to ``savefig``."""
    with ignored_warnings("Glyph .* missing from|Matplotlib currently does not support"):
        _import_matplotlib()
        from matplotlib import style
        from matplotlib.figure import Figure

        with SETTINGS_LOCK, style.context(["default", dict(settings)]):
            figure, file = Figure(figsize=size, layout="constrained"), io.BytesIO()
            draw(figure)
            figure.savefig(file, **saving)
    return file.getvalue()


def _import_matplotlib() -> None:
    """A file needs no backend, but the import fails on one that is not installed, as outside a notebook."""
    if "matplotlib" not in sys.modules and (backend := os.environ.pop("MPLBACKEND", None)):
        try:
            import matplotlib
        finally:
            os.environ["MPLBACKEND"] = backend
        with suppress(ValueError):
            matplotlib.rcParams["backend"] = backend
