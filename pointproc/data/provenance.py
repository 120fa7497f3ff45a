"""Where a data set was read from, and what the reader said of it."""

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


def with_provenance(
    reader: Callable[[], Iterable[System]], path: str | None, options: Mapping[str, Any]
) -> tuple[Iterable[System], Provenance]:
    """The reader's warnings are kept, and still given."""
    try:
        with collected_warnings() as warnings:
            systems = reader()
    finally:
        remarks = [Note(each, "reading") if each.kind == "other" else each for each in warnings]
        for remark in remarks:
            warn(remark)
    return systems, Provenance(path, options, tuple(dict.fromkeys(remarks)))
