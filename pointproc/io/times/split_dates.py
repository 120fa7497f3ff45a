"""A date and its time of day in two columns, which are joined before anything reads them."""

import datetime as dt
import re
from numbers import Real

import attrs
import numpy as np

from pointproc._base.errors import DataError
from pointproc.io.layout import Layout, plain
from pointproc.io.tables.numbers import plainest_value
from pointproc.io.tables.table import Column, Table, count_distinct, is_missing
from pointproc.io.times import dates
from pointproc.io.times.date_numbers import DateNumbers, unpacked

_OF_A_DAY = {"date", "day", "datum", "tag", "jour", "fecha", "data"}
_OF_A_CLOCK = {"time", "hour", "clock", "uhrzeit", "zeit", "heure", "hora", "ora"}
_OF_A_DURATION = {"repair", "down", "outage", "work", "labor", "labour", "run", "operating"}
_WORD = re.compile(r"[A-Z]?[a-z]+|[^\W_a-z]+(?![a-z])")


def with_dates_joined(table: Table, layout: Layout) -> tuple[Table, Layout]:
    """A joined column keeps the header that its role has, so the layout needs no ``date`` any more."""
    joined: dict[Column, Column] = {}
    day_of_the_row, used = None, set[Column]()
    for role in ("time", "origin", "time_origin", "entry", "start"):
        if role not in ("time", "entry", *layout.columns) or (own := table.named(layout.header(role))) is None:
            continue
        pair = _pair_of_the_time(table, layout, own) if role == "time" else _pair_by_name(table, layout, own)
        if pair is None and role == "start" and day_of_the_row and _holds_clocks(own):
            pair = day_of_the_row, own
        if pair is not None:
            joined[own], day_of_the_row = _joined(table, own.header, *pair), day_of_the_row or pair[0]
            used.update(pair)
    columns = [joined.get(x, x) for x in table.columns if x in joined or x not in used]
    mapping = {role: header for role, header in layout.columns.items() if role != "date" or not joined}
    return attrs.evolve(table, columns=columns), attrs.evolve(layout, columns=mapping)


def _spare(table: Table, layout: Layout) -> list[Column]:
    return [x for x in table.columns if plain(x.header) not in (*layout.headers_named, layout.header("time"))]


def _pair_by_name(table: Table, layout: Layout, own: Column) -> tuple[Column, Column] | None:
    """The column of days and that of times of day, of which ``own`` is one."""
    pairs = (pair for other in _spare(table, layout) for pair in ((own, other), (other, own)) if _are_a_pair(*pair))
    return next(((day, clock) for day, clock in pairs if _holds_clocks(clock) and _holds_days(day)), None)


def _pair_of_the_time(table: Table, layout: Layout, own: Column) -> tuple[Column, Column] | None:
    """Beside an origin, times of day must never pass for durations because their days could not be read."""
    if "date" in layout.columns:
        if (day := table.named(layout.columns["date"])) is None:
            raise DataError(f"There is no column {layout.columns['date']!r} to take the date from.")
        return day, own
    if not _holds_clocks(own) and (_holds_days(own) or dates.is_temporal(own)):
        return _pair_by_name(table, layout, own)
    is_reading = isinstance(layout.origin, Real) and unpacked(float(layout.origin)) is None
    has_origin = "origin" in layout.columns or not (layout.origin is None or is_reading)
    partner = next((x for x in _spare(table, layout) if _are_a_pair(x, own)), None)
    if has_origin and partner and DateNumbers.of(own.each_row(plainest_value, float)) is None:
        return partner, own
    if layout.gaps or not _holds_clocks(own):
        return None
    if has_origin:
        days = (x for x in _spare(table, layout) if dates.is_temporal(x) or _words(x) & _OF_A_DAY)
    else:
        days = (x for x in [partner] if x and _holds_days(x) and _varies_within_a_system(table, layout, x))
    for day in days:
        remedy = f"columns={{'date': {day.quoted_name}}}" if has_origin else "origin= and unit="
        raise DataError(
            f"The column {own.quoted_name} seems to hold only the time of day. To join it to {day.quoted_name}, pass "
            f"{remedy}; for durations, ignore=[{day.quoted_name}]."
        )
    return None


def _words(column: Column) -> set[str]:
    return {word.casefold() for word in _WORD.findall(column.header)} - {"of", "utc"}


def _are_a_pair(day: Column, clock: Column) -> bool:
    """As are "Start date" and "Start time". A repair time is more often how long the repair took."""
    first, second = _words(day), _words(clock)
    is_a_clock = bool(second & _OF_A_CLOCK) and not second & _OF_A_DURATION
    return is_a_clock and first - _OF_A_DAY == second - _OF_A_CLOCK - _OF_A_DAY


def _holds_clocks(column: Column) -> bool:
    return any(True for _ in column.filled()) and all(dates.time_of_day(x) is not None for x in column.filled())


def _holds_days(column: Column) -> bool:
    """Judged by its first cell, so that a later one that is no date gets its own error."""
    return bool(dates.DayAndClock(next(column.filled(), None), dt.time()).readings())


def _varies_within_a_system(table: Table, layout: Layout, column: Column) -> bool:
    """If not, it may be a start date beside short durations."""
    names = table.named(layout.header("system"))
    varies = count_distinct(column) > 1 if names is None else count_distinct(names, column) > count_distinct(names)
    return layout.layout == "long" and varies


def _times_of_day(column: Column) -> list[dt.time | None]:
    """By cell. A spreadsheet that has lost its formats shows them as fractions of a day."""
    if not all(0 <= plainest_value(cell) < 1 for cell in column.filled()):
        return list(map(dates.time_of_day, column.cells))
    fractions = [None if is_missing(cell) else plainest_value(cell) for cell in column.cells]
    return [
        None if x is None else dates.time_of_day(dt.timedelta(milliseconds=round(x * 86_400_000))) for x in fractions
    ]


def _joined(table: Table, header: str, day: Column, clock: Column) -> Column:
    clocks = _times_of_day(clock)
    for code, cell in enumerate(clock.cells):
        if clocks[code] is None and not is_missing(cell):
            name = day.quoted_name
            raise table.fault(clock, code, f"is no time of day, such as 14:30. If it needs no {name}, ignore=[{name}].")
    pairs, codes = np.unique(day.codes.astype(np.int64) * len(clock.cells) + clock.codes, return_inverse=True)
    cells = [
        day.cells[i] if clocks[j] is None else dates.DayAndClock(day.cells[i], clocks[j], day.day_zero, day.zone)
        for i, j in zip(*(x.tolist() for x in np.divmod(pairs, len(clock.cells))), strict=True)
    ]
    return attrs.evolve(day, header=header, cells=cells, codes=codes)
