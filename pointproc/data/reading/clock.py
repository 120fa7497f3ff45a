"""Each row's time since its system's start, from numbers, durations or dates."""

import datetime as dt
from collections.abc import Mapping
from numbers import Real

import attrs
import numpy as np

from pointproc._base.arrays import Array
from pointproc._base.errors import ArgumentError, DataError, warn
from pointproc.data.calendar import SECONDS, unit_name
from pointproc.data.reading import dates
from pointproc.data.reading.layout import Layout
from pointproc.data.reading.numbers import Numbers
from pointproc.data.reading.rows import Rows
from pointproc.data.reading.table import Column, is_missing, label, shortened

# Times that start late and span little: Unix time over some years, or many on any other clock.
_UNIX_TIME, _LATE_FOR_UNIX, _LATE, _MANY = 1e9, 3, 20, 8
_JOIN = "If one column has a failure's day and another its time of day, join them, as in 2024-03-31 14:30."


@attrs.frozen(eq=False)
class Clock:
    """``times`` are by row, and NaN where missing; ``origins`` and ``units`` are by system.

    ``offset`` was subtracted from the times. Numbers in the range ``counts`` stood for dates.
    """

    times: Array
    origins: list[dt.datetime | None]
    units: list[str | None]
    dayfirst: bool | None
    is_dated: bool = False
    offset: float = 0.0
    counts: tuple[float, float] | None = None


def read_clock(rows: Rows, roles: Mapping[str, Column], numbers: Numbers, layout: Layout) -> Clock:
    column, starts, offset = roles["time"], roles.get("time_origin") or roles.get("origin"), None
    beside = [roles[role] for role in ("entry", "start") if role in roles]
    if layout.dayfirst is None and (starts is not None or layout.origin is not None):
        layout = attrs.evolve(layout, dayfirst=dates.order_shown([column, *filter(None, [starts, *beside])]))
    if "origin" not in roles and isinstance(layout.origin, Real):
        offset, layout = float(layout.origin), attrs.evolve(layout, origin=None)
    has_origin = "origin" in roles or layout.origin is not None
    if offset is not None:
        if layout.gaps:
            raise ArgumentError("Gaps have no origin. Leave one of them out.")
        times = numbers.of(column) - offset
    elif dates.holds_durations(column, has_origin):
        times = _durations(rows, column, layout)
    elif has_origin:
        return _from_dates(rows, column, roles.get("origin"), numbers, layout)
    elif dates.is_temporal(column):
        advice = "origin='2024-01-01', unit='days'; or map a column of start dates, as in columns={'origin': 'built'}"
        raise _first_fault(rows, column, f"is a date. Give origin= and unit=, as in {advice}.")
    else:
        times = numbers.of(column)
        if not (layout.gaps or beside or layout.entry is not None):
            _check_starts_near_zero(times)
    dated, which = _starts(rows, starts, numbers, layout)
    origins = _origins(rows, dated, which)
    has_none = np.array([origin is None for origin in origins])
    if starts is not None and (~starts.each_row(is_missing) & has_none[rows.owner]).any():
        warn(f"The dates in {shortened(starts.header)} differ within a system, so they are no start dates. {_JOIN}")
    units = _units(rows, roles.get("time_unit"), layout)
    return Clock(times, origins, units, layout.dayfirst, offset=offset or 0.0)


def times_beside(
    clock: Clock, rows: Rows, column: Column, roles: Mapping[str, Column], numbers: Numbers, layout: Layout
) -> Array:
    """Another column of times, on the same clock. A date before the system's start date gives a negative one."""
    starts = roles.get("time_origin") or roles.get("origin")
    has_origin = starts is not None or clock.is_dated
    if all(map(is_missing, column.cells)):
        return np.full(len(rows.owner), np.nan)
    if dates.holds_durations(column, has_origin):
        return _durations(rows, column, layout)
    if numbers.is_numeric(column):
        counts = dates.range_of_counts(numbers.each_cell(column))
        if counts is None or counts != clock.counts:
            return numbers.of(column) - clock.offset
    elif not dates.is_temporal(column):
        return numbers.of(column)  # which names the cell that is no number
    if not has_origin or (unit := layout.unit or clock.units[0]) is None:
        raise _first_fault(rows, column, "is a date, but the times are not. Give both in one way.")
    layout = attrs.evolve(layout, dayfirst=clock.dayfirst)
    moments = dates.moments(rows.table, column, numbers, layout.dayfirst)
    return _elapsed(rows, column, moments, *_starts(rows, starts, numbers, layout), unit)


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
        raise _first_fault(rows, column, f"is a duration. Give its unit, as in unit='hours'. {_JOIN}")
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
        start = None if layout.origin is None else dates.one_moment("origin", layout.origin, layout.dayfirst)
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
    counts = _counts(column, origins, numbers, layout) if numbers.is_numeric(column) else None
    stops = dates.moments(rows.table, column, numbers, layout.dayfirst)
    if layout.unit is None:
        raise DataError("The times are dates. Give the unit= to count them in beside origin=, as in unit='days'.")
    starts, which = _starts(rows, origins, numbers, layout)
    times = _elapsed(rows, column, stops, starts, which, layout.unit)
    rows.require(~(times < 0), "the date comes before the system's start date.")
    return Clock(
        times, _origins(rows, starts, which), [layout.unit] * len(rows.names), layout.dayfirst, True, counts=counts
    )


def _elapsed(
    rows: Rows,
    column: Column,
    stops: list[dt.datetime | None],
    starts: list[dt.datetime | None],
    which: Array,
    unit: str,
) -> Array:
    zoned_stop, zoned_start = (np.array([_zoning(x) for x in each]) for each in (stops, starts))
    rows.require(zoned_start[which] >= 0, "the start date is missing.")
    fits = (zoned_stop[column.codes] < 0) | (zoned_stop[column.codes] == zoned_start[which])
    rows.require(fits, "the date needs an origin that, like it, has a time zone or has none.")
    elapsed = dates.microseconds(stops)[column.codes] - dates.microseconds(starts)[which]
    return np.asarray(elapsed / (1e6 * SECONDS[unit]))


def _counts(column: Column, origins: Column | None, numbers: Numbers, layout: Layout) -> tuple[float, float]:
    """Which kind of date a column of numbers holds."""
    name, counts = shortened(column.header), dates.range_of_counts(numbers.each_cell(column))
    remedy = "leave origin= out" if origins is None else "map the column of those dates as 'time_origin'"
    if_ages = f"If they count from each system's start date, {remedy}."
    if counts is None:
        raise DataError(
            f"An origin is given, but the column {name} holds numbers, not dates such as 2024-03-31. {if_ages}"
        )
    # No machine is 20,000 days old, but many have run for as many hours.
    may_be_ages = counts[1] < _UNIX_TIME and SECONDS.get(layout.unit or "days", 0) < SECONDS["days"]
    if may_be_ages and not (origins is not None and numbers.is_numeric(origins)):
        warn(f"The numbers in the column {name} were read as Excel's day numbers, that is as dates. {if_ages}")
    return counts


def _zoning(moment: dt.datetime | None) -> int:
    return -1 if moment is None else moment.tzinfo is not None
