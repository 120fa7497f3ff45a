"""Rows that are no data: units under the header, a repeated header, totals. Each is named when it is skipped."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from pointproc._base.arrays import Array, quiet
from pointproc._base.errors import warn
from pointproc.data.reading.dates import is_moment_or_duration
from pointproc.data.reading.events import is_event
from pointproc.data.reading.layout import Layout, plain
from pointproc.data.reading.numbers import is_number, plainest_value
from pointproc.data.reading.table import Column, Table, is_blank, is_missing, listed, shortened

_SUMMARY = re.compile(
    r"\s*(?:\S.{0,40} )?"
    r"(?:(?:sub)?totals?|sum|(?:gesamt|zwischen)?summe|(?:ins)?gesamt|mean|average|合计|总计)\s*:?\s*",
    re.I,
)
# Digits only as a power of ten, or within brackets: "h", "10^6 cycles", "[1000 h]", "dd.mm.yyyy".
_UNIT = re.compile(r"\s*(?:[(\[].*[)\]]|(?:[x*]? ?(?:10\^\d+|1e\d+|10+) +)?[^\d#?]+)\s*", re.I)


def without_clutter(table: Table, layout: Layout) -> Table:
    by_role = {
        role: [column for column in table.columns if plain(column.header) == layout.header(role)][:1]
        for role in ("time", "system", "event", "censored")
    }
    times = table.columns if layout.layout == "wide" else by_role["time"]
    if not times or not len(table.row_numbers):
        return table
    events = [] if layout.layout == "wide" else by_role["event"] + by_role["censored"]
    labels = dict.fromkeys([table.columns[0], *([] if layout.layout == "wide" else by_role["system"] + times)])
    kinds = {
        "units": [0] * _begins_with_units(table, times, events, by_role["system"]),
        "the header again": _repeated_headers(times),
        "a total": [row for column in labels for row in _summaries(column, times, events, layout)],
    }
    skipped: set[int] = set()
    for kind, found in kinds.items():
        if rows := sorted(set(found) - skipped):
            cells = [shortened(c.at(rows[0])) for c in table.columns[:6] if not is_blank(c.at(rows[0]))]
            warn(f"Skipped as {kind}: row {listed(table.row_numbers[rows])} ({', '.join(cells)}).")
            skipped.update(rows)
    return table.on(np.setdiff1d(np.arange(len(table.row_numbers)), list(skipped))) if skipped else table


def _is_value(cell: Any) -> bool:
    return is_number(cell) or is_moment_or_duration(cell)


def _begins_with_units(
    table: Table, times: Sequence[Column], events: Sequence[Column], names: Sequence[Column]
) -> bool:
    cells = [column.at(0) for column in times if not is_missing(column.at(0))]
    return (
        len(table.row_numbers) > 1
        and bool(cells)
        and all(isinstance(cell, str) and len(cell) < 60 and _UNIT.fullmatch(cell) for cell in cells)
        and not any(_is_value(column.at(0)) for column in table.columns[1:] + list(times))
        and not any(is_event(column.at(0)) for column in events)
        and not any((c.codes == c.codes[0]).sum() > 1 and not is_blank(c.at(0)) for c in names)
    )


def _repeated_headers(times: Sequence[Column]) -> list[int]:
    repeats: Array | bool = not any(is_number(column.header) for column in times)
    for column in times:
        repeats = repeats and column.header in column.cells
    for column in times if repeats else ():
        repeats = repeats & (column.codes == column.cells.index(column.header))
    return list(np.flatnonzero(repeats).tolist())


def _summaries(column: Column, times: Sequence[Column], events: Sequence[Column], layout: Layout) -> list[int]:
    """The rows labelled as totals, but for those that would pass for a system of that name."""
    codes = [
        code
        for code, cell in enumerate(column.cells)
        if isinstance(cell, str) and cell[-1:] not in "0123456789" and _SUMMARY.fullmatch(cell)
    ]
    rows = np.flatnonzero(np.isin(column.codes, codes))
    if not len(rows) or layout.layout == "wide":
        return list(rows.tolist())
    values, repeats = times[0].each_row(plainest_value, float), np.bincount(column.codes)
    is_name = plain(column.header) == layout.header("system")

    def is_data(row: int) -> bool:
        if not _is_value(times[0].at(row)) or np.isclose(values[row], others, rtol=1e-4):
            return False
        if events:
            return is_event(events[0].at(row))
        return bool(repeats[column.codes[row]] > 1 and is_name and "sub" not in plain(column.at(row)))

    with quiet():
        others = np.nansum(np.delete(values, rows))
        return [row for row in rows.tolist() if not is_data(row)]
