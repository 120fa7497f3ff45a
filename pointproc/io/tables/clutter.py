"""Rows that are no data: units under the header, a repeated header, totals. Each is named when it is skipped."""

import re
from collections.abc import Sequence

import numpy as np

from pointproc._base.errors import warn
from pointproc.io.columns.events import is_event
from pointproc.io.layout import Layout, plain
from pointproc.io.tables.numbers import is_number
from pointproc.io.tables.table import Column, Table, is_blank, is_missing, label, listed, shortened
from pointproc.io.tables.totals import Totals
from pointproc.io.times.dates import is_value

# Digits only as a power of ten, or within brackets: "h", "10^6 cycles", "[1000 h]", "dd.mm.yyyy".
_UNIT = re.compile(r"\s*(?:[(\[].*[^\d.,].*[)\]]|(?:[x*]? ?(?:10\^\d+|10[²³⁴-⁹]|1e\d+|10+) +)?[^\d#?]+)\s*", re.I)
_UNIT_OF_TIME = re.compile(
    r"\s*(?:[(\[].*|(?:in )?(?:[a-z]|.*\b(?:ms|secs?|mins?|hrs?|std|km|dd|mm|yyyy)\b.*"
    r"|.*(?:second|minute|hour|day|week|month|year|cycle|mile|rev|date|stunde|tage|zyklen|lastspiel).*))",
    re.I,
)


def without_clutter(table: Table, layout: Layout) -> Table:
    by_role = {
        role: [column for column in table.columns if plain(column.header) == layout.header(role)][:1]
        for role in ("time", "system", "event", "censored")
    }
    times = table.columns if layout.layout == "wide" else by_role["time"]
    if not times or not len(table.row_numbers):
        return table
    events = [] if layout.layout == "wide" else by_role["event"] + by_role["censored"]
    names = [] if layout.layout == "wide" else by_role["system"]
    kinds = {
        "units": [0] * _begins_with_units(table, times, events, names),
        "the header again": _repeated_headers(times),
        "a total": Totals(table, layout, times[0], *(each[0] if each else None for each in (names, events))).rows(),
    }
    skipped: set[int] = set()
    for kind, found in kinds.items():
        if rows := sorted(set(found) - skipped):
            cells = [shortened(c.at(rows[0])) for c in table.columns[:6] if not is_blank(c.at(rows[0]))]
            warn(f"Skipped as {kind}: row {listed(table.row_numbers[rows])} ({', '.join(cells)}).")
            skipped.update(rows)
    return table.on(np.setdiff1d(np.arange(len(table.row_numbers)), list(skipped))) if skipped else table


def _begins_with_units(
    table: Table, times: Sequence[Column], events: Sequence[Column], names: Sequence[Column]
) -> bool:
    cells = [column.at(0) for column in times if not is_missing(column.at(0))]
    # Beside what may be a name, any other word is a time that went wrong.
    is_named = any(re.match(r"\s*\w", label(column.at(0))) for column in names)
    return (
        len(table.row_numbers) > 1
        and bool(cells)
        and all(isinstance(cell, str) and len(cell) < 60 and _UNIT.fullmatch(cell) for cell in cells)
        and (not is_named or all(map(_UNIT_OF_TIME.fullmatch, cells)))
        and not any(is_value(column.at(0)) for column in table.columns[1:] + list(times))
        and not any(is_event(column.at(0)) for column in events)
        and not any((c.codes == c.codes[0]).sum() > 1 and not is_blank(c.at(0)) for c in names)
    )


def _repeated_headers(times: Sequence[Column]) -> list[int]:
    if any(is_number(column.header) or column.header not in column.cells for column in times):
        return []
    repeats = np.all([column.codes == column.cells.index(column.header) for column in times], axis=0)
    return list(np.flatnonzero(repeats).tolist())
