"""Where a data set was read from, and what the reader said of it."""

import datetime as dt
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from pointproc._base.errors import collected_warnings, warn
from pointproc.data.system import System


class RepeatedRows(str):
    """The reader's warning that two exports seem to overlap."""


class UnusedColumn(str):
    """The reader's warning that a column went unused, though by its name it would change the answers."""


class LateStart(str):
    """The reader's warning that a log seems to start late, with the ``date`` of its first failure."""

    date: dt.datetime | None

    def __new__(cls, text: str, date: dt.datetime | None = None) -> "LateStart":
        warning = super().__new__(cls, text)
        warning.date = date
        return warning


class Provenance(NamedTuple):
    """``path`` is ``None`` for a data frame. ``options`` are those that were given."""

    path: str | None
    options: Mapping[str, Any]
    remarks: tuple[str, ...]


def with_provenance(
    reader: Callable[[], Iterable[System]], path: str | None, options: Mapping[str, Any]
) -> tuple[Iterable[System], Provenance]:
    """The reader's warnings are kept, and still given."""
    try:
        with collected_warnings() as remarks:
            systems = reader()
    finally:
        for remark in remarks:
            warn(remark)
    return systems, Provenance(path, options, tuple(dict.fromkeys(remarks)))
