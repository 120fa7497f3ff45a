"""Where a data set was read from, and what the reader said of it."""

import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from pointproc._base.errors import collected_warnings, warn
from pointproc._base.notes import Note
from pointproc.data.system import System


class Provenance(NamedTuple):
    """``path`` is ``None`` for a data frame. ``options`` are those that were given."""

    path: str | None
    options: Mapping[str, Any]
    remarks: tuple[Note, ...]

    @property
    def paths(self) -> list[str]:
        """The files that were read, which no output may replace."""
        return [each for each in (self.path, self.options.get("systems")) if isinstance(each, str)]


class _Frame:
    """Stands for a data frame in a call that is written out."""

    def __repr__(self) -> str:
        return "systems"


def as_written(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options, such that their ``repr`` is Python that gives them again."""
    if (systems := options.get("systems")) is None:
        return dict(options)
    return {**options, "systems": os.fspath(systems) if isinstance(systems, str | os.PathLike) else _Frame()}


def with_provenance(
    reader: Callable[[], Iterable[System]], path: str | None, options: Mapping[str, Any]
) -> tuple[Iterable[System], Provenance]:
    """The reader's warnings are kept, and still given."""
    try:
        with collected_warnings() as warnings:
            systems = reader()
    finally:
        remarks = tuple(Note(x, "reading") if x.kind == "other" else x for x in dict.fromkeys(warnings))
        for remark in remarks:
            warn(remark)
    return systems, Provenance(path, as_written(options), remarks)
