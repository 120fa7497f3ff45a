"""A date and its time of day in two columns, which are joined before anything reads them."""

import datetime as dt
import re
from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np

from pointproc._base.errors import DataError
from pointproc.data.reading import dates
from pointproc.data.reading.layout import Layout, plain
from pointproc.data.reading.table import Column, Table, is_missing

_OF_A_DAY = {"date", "day", "datum", "tag", "jour", "fecha", "data"}
_OF_A_CLOCK = {"time", "hour", "clock", "uhrzeit", "zeit", "heure", "hora", "ora"}
_WORD = re.compile(r"[A-Z]?[a-z]+|[^\W_a-z]+(?![a-z])")


def with_dates_joined(table: Table, layout: Layout) -> tuple[Table, Layout]:
    """The joined column keeps the header that its role has. Once joined, the layout needs no ``date`` any more."""
    for role in ("time", "origin", "time_origin", "entry", "start"):
        own = _named(table, layout.header(role))
        if own is not None and (role in ("time", "entry", *layout.columns)):
            for day, clock in _pairs(table, layout, own, is_time=role == "time"):
                joined = _joined(own.header, day, clock)
                columns = [joined if x is own else x for x in table.columns if x is own or x not in (day, clock)]
                table = attrs.evolve(table, columns=columns)
                break
    if "date" in layout.columns and _named(table, layout.columns["date"]) is None:
        layout = attrs.evolve(layout, columns={role: x for role, x in layout.columns.items() if role != "date"})
    return table, layout


def _named(table: Table, header: str | None) -> Column | None:
    return next((column for column in table.columns if plain(column.header) == header), None)


def _pairs(table: Table, layout: Layout, own: Column, *, is_time: bool) -> Iterator[tuple[Column, Column]]:
    """The column of days and that of times of day, of which ``own`` is one."""
    if is_time and "date" in layout.columns:
        if (day := _named(table, layout.columns["date"])) is None:
            raise DataError(f"There is no column {layout.columns['date']!r} to take the date from.")
        for code, cell in enumerate(own.cells):
            if not is_missing(cell) and dates.time_of_day(cell) is None:
                raise table.fault(own, code, f"is no time of day, such as 14:30, to go with {day.quoted_name}.")
        yield day, own
    spare = [x for x in table.columns if x is not own and plain(x.header) not in (*layout.headers_named, "time")]
    spare += [x for x in [_named(table, "time")] if x and layout.header("time") != "time" not in layout.headers_named]
    if not _holds_clocks(own):
        yield from ((own, x) for x in spare if _are_a_pair(own, x) and _holds_clocks(x) and _holds_days(own))
    elif is_time:
        has_origin = layout.origin is not None or "origin" in layout.columns
        days = [x for x in spare if _holds_days(x) and (has_origin or _varies_within_a_system(table, layout, x))]
        yield from ((x, own) for x in days if _are_a_pair(x, own))
        if has_origin and (day := next((x for x in days if dates.is_temporal(x)), None)):
            raise DataError(
                f"The column {own.quoted_name} seems to hold only the time of day. To join it to its day, pass "
                f"columns={{'date': {day.quoted_name}}}; for durations, ignore=[{day.quoted_name}]."
            )


def _are_a_pair(day: Column, clock: Column) -> bool:
    """As are "Start date" and "Start time"."""
    first, second = ({word.casefold() for word in _WORD.findall(x.header)} - {"of", "utc"} for x in (day, clock))
    return bool(second & _OF_A_CLOCK) and first - _OF_A_DAY == second - _OF_A_CLOCK - _OF_A_DAY


def _filled(column: Column) -> Iterator[Any]:
    return (cell for cell in column.cells if not is_missing(cell))


def _holds_clocks(column: Column) -> bool:
    return any(True for _ in _filled(column)) and all(dates.time_of_day(x) is not None for x in _filled(column))


def _holds_days(column: Column) -> bool:
    """Judged by its first cell, so that a later one that is no date gets its own error."""
    return bool(dates.DayAndClock(next(_filled(column), None), dt.time()).readings())


def _varies_within_a_system(table: Table, layout: Layout, column: Column) -> bool:
    """If not, it may be a start date beside short durations."""
    names = _named(table, layout.header("system"))
    owner = 0 * column.codes if names is None else names.codes
    return layout.layout == "long" and len(np.unique([owner, column.codes], axis=1).T) > len(np.unique(owner))


def _joined(header: str, day: Column, clock: Column) -> Column:
    pairs, codes = np.unique(day.codes.astype(np.int64) * len(clock.cells) + clock.codes, return_inverse=True)
    clocks = list(map(dates.time_of_day, clock.cells))
    cells = [
        day.cells[i] if clocks[j] is None else dates.DayAndClock(day.cells[i], clocks[j], day.day_zero)
        for i, j in zip(*(x.tolist() for x in np.divmod(pairs, len(clock.cells))), strict=True)
    ]
    return attrs.evolve(day, header=header, cells=cells, codes=codes)
