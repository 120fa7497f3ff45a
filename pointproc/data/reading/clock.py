"""Each row's time since its system's start, from numbers, durations or dates, and each system's given end."""

import datetime as dt
from collections.abc import Mapping
from numbers import Real
from typing import Any

import attrs
import numpy as np

from pointproc._base.arrays import Array
from pointproc._base.errors import ArgumentError, DataError, warn
from pointproc.data.calendar import SECONDS, unit_name
from pointproc.data.reading import dates
from pointproc.data.reading.layout import Layout
from pointproc.data.reading.numbers import Numbers, plainest_value
from pointproc.data.reading.rows import Rows
from pointproc.data.reading.table import Column, is_missing, label, shortened

# Times that start late and span little: Unix time over some years, or many on any other clock.
_UNIX_TIME, _LATE_FOR_UNIX, _LATE, _MANY = 1e9, 3, 20, 8


@attrs.frozen(eq=False)
class Clock:
    """``times`` are by row, and NaN where missing; the rest is by system. ``offset`` was subtracted from them."""

    times: Array
    origins: list[dt.datetime | None]
    units: list[str | None]
    is_dated: bool = False
    offset: float = 0.0

    def ends(self, given: list[Any], rows: Rows, dayfirst: bool | None) -> Array:
        """Each system's end from a number, a duration or a date; NaN where none is given."""
        latest, ends = rows.greatest(self.times).tolist(), []
        moments = {id(end): _end_as_read(end, dayfirst) for end in {id(end): end for end in given}.values()}
        for end, origin, unit, last in zip(given, self.origins, self.units, latest, strict=True):
            end = moments[id(end)]
            if isinstance(end, float):
                ends.append(end - self.offset)
            elif unit is None or (origin is None and isinstance(end, dt.datetime)):
                raise ArgumentError(
                    "An end that is a date or a duration needs unit=, and a date needs one start date for each system: "
                    "origin=, or a column of them. Otherwise give the end as a number."
                )
            else:
                ends.append(_time_until(end, origin, dt.timedelta(seconds=SECONDS[unit]), last))
        return np.array(ends)


def _end_as_read(end: Any, dayfirst: bool | None) -> float | dt.datetime | dt.timedelta:
    if isinstance(end, str) and end.strip().lower() == "today":
        return dt.datetime.combine(dt.date.today(), dt.time())
    for found in (dates.one_moment(end, dayfirst), dates.duration(end)):
        if found is not None:
            return found
    if not np.isnan(number := plainest_value(end)) or end is None or (isinstance(end, float) and np.isnan(end)):
        return number
    raise ArgumentError(f"end must be a number, 'today' or a date such as '2024-01-31', not {end!r}.")


def _time_until(end: Any, origin: Any, unit: dt.timedelta, last: float) -> float:
    if isinstance(end, dt.timedelta):
        return end / unit
    if origin.tzinfo is None and end.tzinfo is not None:
        raise ArgumentError("The end has a time zone, but the start dates have none. Give it without.")
    time = float((end.replace(tzinfo=end.tzinfo or origin.tzinfo) - origin) / unit)
    # A day without an hour takes in what happened during it.
    reach = last if last > 0 else 0.0
    return reach if end.time() == dt.time() and time < reach < time + dt.timedelta(days=1) / unit else time


def read_clock(rows: Rows, roles: Mapping[str, Column], numbers: Numbers, layout: Layout) -> Clock:
    column, count = roles["time"], len(rows.names)
    if "origin" not in roles and isinstance(layout.origin, Real):
        if layout.gaps:
            raise ArgumentError("Gaps have no origin. Leave one of them out.")
        offset = float(layout.origin)
        return Clock(numbers.of(column) - offset, [None] * count, [layout.unit] * count, offset=offset)
    has_origin = "origin" in roles or layout.origin is not None
    if dates.holds_durations(column, has_origin):
        times = _durations(rows, column, layout)
    elif has_origin:
        return _from_dates(rows, column, roles.get("origin"), numbers, layout)
    elif dates.is_temporal(column):
        advice = "origin='2024-01-01', unit='days'; or map a column of start dates, as in columns={'origin': 'built'}"
        raise _first_fault(rows, column, f"is a date. Give origin= and unit=, as in {advice}.")
    else:
        times = numbers.of(column)
        if not layout.gaps:
            _check_starts_near_zero(times)
    units = _units(rows, roles.get("time_unit"), layout)
    starts = roles.get("time_origin") or roles.get("origin")
    return Clock(times, _origins(rows, *_starts(rows, starts, numbers, layout)), units)


def _first_fault(rows: Rows, column: Column, problem: str) -> DataError:
    return rows.table.fault(column, next(i for i, cell in enumerate(column.cells) if not is_missing(cell)), problem)


def _check_starts_near_zero(times: Array) -> None:
    least, most = np.fmin.reduce(times, initial=np.inf), np.fmax.reduce(times, initial=0)
    is_unix = _UNIX_TIME <= least < np.inf
    is_late = least < most < least * (1 + 1 / (_LATE_FOR_UNIX if is_unix else _LATE))
    if is_late and len(np.unique(times[~np.isnan(times)])) >= (3 if is_unix else _MANY):
        warn(
            f"The times run from {least:.12g} to {most:.12g}, as if read from a clock, but each system counts as "
            "watched from time 0. Pass the origin= at which watching began: a number on that clock, or for Unix times "
            "and Excel's day numbers a date, with unit=. If 0 is right, pass origin=0."
        )


def _durations(rows: Rows, column: Column, layout: Layout) -> Array:
    if layout.unit is None:
        raise _first_fault(rows, column, "is a duration. Give its unit, as in unit='hours'.")
    unit, values = dt.timedelta(seconds=SECONDS[layout.unit]), np.full(len(column.cells), np.nan)
    for code, cell in enumerate(column.cells):
        if (found := dates.duration(cell)) is not None:
            values[code] = found / unit
        elif not is_missing(cell):
            raise rows.table.fault(column, code, "is not a duration like the others.")
    return np.asarray(values[column.codes])


def _units(rows: Rows, column: Column | None, layout: Layout) -> list[str | None]:
    if column is None:
        return [layout.unit] * len(rows.names)
    names = [None if is_missing(cell) else unit_name(label(cell)) for cell in column.cells]
    known = list(dict.fromkeys([layout.unit, *names]))
    first, agrees = rows.constant(np.array([known.index(name or layout.unit) for name in names], float)[column.codes])
    if layout.unit is not None:
        agrees &= first[rows.owner] == 0
    rows.require(agrees, "the unit differs from that of an earlier row, or from unit=. A system has one.")
    return [known[int(index)] for index in first]


def _starts(
    rows: Rows, column: Column | None, numbers: Numbers, layout: Layout
) -> tuple[list[dt.datetime | None], Array]:
    """The distinct start dates, and which is each row's. A row without one takes its system's first."""
    if column is None:
        start = None if layout.origin is None else dates.one_moment(layout.origin, layout.dayfirst)
        if layout.origin is not None and start is None:
            raise ArgumentError(f"origin must be a date, such as '2024-01-31', not {layout.origin!r}.")
        return [start], np.zeros(len(rows.owner), dtype=int)
    starts = dates.moments(rows.table, column, numbers, layout.dayfirst)
    given = np.array([start is not None for start in starts], dtype=bool)[column.codes]
    first, _ = rows.constant(np.where(given, column.codes, np.nan))
    return starts, np.where(given | np.isnan(first[rows.owner]), column.codes, first[rows.owner]).astype(int)


def _origins(rows: Rows, starts: list[dt.datetime | None], which: Array) -> list[dt.datetime | None]:
    """Each system's start date, if its rows agree on one."""
    if len(starts) == 1:
        return starts * len(rows.names)
    first, _ = rows.constant(which.astype(float))
    mixed = rows.count(~rows.constant(dates.microseconds(starts)[which])[1]) > 0
    return [None if is_mixed else starts[int(code)] for code, is_mixed in zip(first, mixed.tolist(), strict=True)]


def _from_dates(rows: Rows, column: Column, origins: Column | None, numbers: Numbers, layout: Layout) -> Clock:
    if layout.gaps:
        raise ArgumentError("Dates are times, not gaps. Leave gaps out.")
    if numbers.is_numeric(column) and not dates.are_day_numbers_or_unix(numbers.each_cell(column)):
        raise DataError(
            f"An origin is given, but the column {shortened(column.header)} holds numbers, not dates. If they "
            "count from each system's start date, map the column of those dates as 'time_origin'."
        )
    stops = dates.moments(rows.table, column, numbers, layout.dayfirst)
    if layout.unit is None:
        raise DataError("The times are dates. Give the unit= to count them in beside origin=, as in unit='days'.")
    starts, which = _starts(rows, origins, numbers, layout)
    zoned_stop, zoned_start = (np.array([_zoning(x) for x in each]) for each in (stops, starts))
    rows.require(zoned_start[which] >= 0, "the start date is missing.")
    fits = (zoned_stop[column.codes] < 0) | (zoned_stop[column.codes] == zoned_start[which])
    rows.require(fits, "the date needs an origin that, like it, has a time zone or has none.")
    elapsed = dates.microseconds(stops)[column.codes] - dates.microseconds(starts)[which]
    rows.require(~(elapsed < 0), "the date comes before the system's start date.")
    times = elapsed / (1e6 * SECONDS[layout.unit])
    return Clock(times, _origins(rows, starts, which), [layout.unit] * len(rows.names), is_dated=True)


def _zoning(moment: dt.datetime | None) -> int:
    return -1 if moment is None else moment.tzinfo is not None
