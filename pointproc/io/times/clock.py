"""Each row's time since its system's start, from numbers, durations or dates."""

import datetime as dt
from collections.abc import Mapping
from numbers import Real

import attrs
import numpy as np

from pointproc._base.arrays import Array
from pointproc._base.errors import ArgumentError, DataError, warn
from pointproc.data.calendar import SECONDS, elapsed, unit_name
from pointproc.io.columns.roles import is_ours
from pointproc.io.layout import Layout
from pointproc.io.rows.owners import Rows
from pointproc.io.tables.numbers import Numbers, plainest_value
from pointproc.io.tables.table import Column, is_missing, label, shortened
from pointproc.io.times import dates
from pointproc.io.times.date_numbers import DateNumbers, share_packed, unpacked
from pointproc.io.times.missing_origin import are_years, check_counts_from_zero
from pointproc.io.times.zones import Zone

_JOIN = "For a day and a time of day in two columns, map the day's as 'date' to join them."


@attrs.frozen(eq=False)
class Clock:
    """``times`` are by row, and NaN where missing; ``origins`` and ``units`` are by system.

    ``offset`` was subtracted from the times. ``dates`` is their column if it holds dates, perhaps as ``date_numbers``.
    """

    times: Array
    origins: list[dt.datetime | None]
    units: list[str | None]
    dayfirst: bool | None
    dates: Column | None = None
    offset: float = 0.0
    date_numbers: DateNumbers | None = None
    zone: Zone = attrs.field(factory=Zone)

    @property
    def is_dated(self) -> bool:
        return self.dates is not None

    def as_written(self, row: int, time: float) -> str:
        """A row's time, as its reader would find it in the file."""
        return f"{time + self.offset:.12g}" if self.dates is None else label(self.dates.at(row)).strip()


def read_clock(rows: Rows, roles: Mapping[str, Column], numbers: Numbers, layout: Layout) -> Clock:
    column, starts, offset = roles["time"], roles.get("time_origin") or roles.get("origin"), None
    beside = [roles[role] for role in ("entry", "start", "lower", "retired", "end") if role in roles]
    if layout.dayfirst is None and (starts is not None or layout.origin is not None):
        layout = attrs.evolve(layout, dayfirst=dates.order_shown([column, *filter(None, [starts, *beside])]))
    if isinstance(layout.origin, Real | str) and (stamp := _packed_origin(layout.origin, column, numbers)):
        layout = attrs.evolve(layout, origin=stamp)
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
        raise DataError(
            str(_first_fault(rows, column, "is a date.")), advice=f"Give origin= and unit=, as in {advice}."
        )
    else:
        times = numbers.of(column)
        if not (layout.gaps or "entry" in roles or "start" in roles or layout.entry is not None):
            is_series = len(rows.names) == 1 and layout.components is None and "components" not in roles
            check_counts_from_zero(times, column, layout, trusted=is_ours(rows.table), is_series=is_series)
    dated, which = _starts(rows, starts, numbers, layout, Zone())
    origins = _origins(rows, dated, which)
    has_none = np.array([origin is None for origin in origins])
    if starts is not None and (~starts.each_row(is_missing) & has_none[rows.owner]).any():
        warn(f"The dates in {shortened(starts.header)} differ within a system, so they are no start dates. {_JOIN}")
    units = _units(rows, roles.get("time_unit"), layout)
    return Clock(times, origins, units, layout.dayfirst, offset=offset or 0.0, zone=_zone(layout, [starts], origins))


def _packed_origin(origin: float | str, column: Column, numbers: Numbers) -> dt.datetime | None:
    """An origin such as 20240331 is a date if the times are, and else a reading to subtract."""
    is_dated = dates.is_temporal(column) or share_packed(numbers.each_cell(column, strict=False)) >= 0.5
    return unpacked(plainest_value(origin)) if is_dated else None


def _zone(layout: Layout, columns: list[Column | None], moments: list[dt.datetime | None]) -> Zone:
    return Zone.of([getattr(layout.origin, "tzinfo", None), *(column.zone for column in columns if column)], moments)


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
        kind = DateNumbers.of(numbers.each_cell(column), column.day_zero)
        if kind is None or not kind.is_like(clock.date_numbers):
            return numbers.of(column) - clock.offset
    elif not dates.is_temporal(column):
        return numbers.of(column)  # which names the cell that is no number
    if not has_origin or (unit := layout.unit or clock.units[0]) is None:
        raise _first_fault(rows, column, "is a date, but the times are not. Give both in one way.")
    layout = attrs.evolve(layout, dayfirst=clock.dayfirst)
    moments = dates.moments(rows.table, column, numbers, layout.dayfirst)
    return _elapsed(rows, column, moments, *_starts(rows, starts, numbers, layout, clock.zone), unit)


def _first_fault(rows: Rows, column: Column, problem: str) -> DataError:
    return rows.table.fault(column, next(i for i, cell in enumerate(column.cells) if not is_missing(cell)), problem)


def _durations(rows: Rows, column: Column, layout: Layout) -> Array:
    if layout.unit is None:
        raise _first_fault(rows, column, f"is a duration. Give its unit, as in unit='hours'. {_JOIN}")
    unit, values = dt.timedelta(seconds=SECONDS[layout.unit]), np.full(len(column.cells), np.nan)
    for code, cell in enumerate(column.cells):
        if (found := dates.duration(cell, column.day_zero)) is not None:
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
    rows: Rows, column: Column | None, numbers: Numbers, layout: Layout, zone: Zone
) -> tuple[list[dt.datetime | None], Array]:
    """The distinct start dates, and which is each row's. A row without one takes its system's first."""
    if column is None:
        start = None if layout.origin is None else dates.one_moment("origin", layout.origin, layout.dayfirst)
        if layout.origin is not None and start is None:
            raise ArgumentError(f"origin must be a date, such as '2024-01-31', not {layout.origin!r}.")
        return [start and zone.placed(start)], np.zeros(len(rows.owner), dtype=int)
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
    kind = _date_numbers(column, origins, numbers, layout) if numbers.is_numeric(column) else None
    stops = dates.moments(rows.table, column, numbers, layout.dayfirst)
    if layout.unit is None:
        raise DataError("The times are dates. Give the unit= to count them in beside origin=, as in unit='days'.")
    zone = _zone(layout, [origins, column], stops)
    starts, which = _starts(rows, origins, numbers, layout, zone if any(x and x.tzinfo for x in stops) else Zone())
    times = _elapsed(rows, column, stops, starts, which, layout.unit)
    if layout.systems is None:  # beside a list, all such rows are named at once
        ages = f" {_if_ages(origins)}" * bool(kind)
        rows.require(~(times < 0), f"the date comes before the system's start date.{ages}")
    units, zone = _units(rows, None, layout), _zone(layout, [origins, column], [*starts, *stops])
    return Clock(times, _origins(rows, starts, which), units, layout.dayfirst, column, date_numbers=kind, zone=zone)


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
    if unit == "months":
        pairs, codes = np.unique(which.astype(np.int64) * len(stops) + column.codes, return_inverse=True)
        spans = ((starts[pair // len(stops)], stops[pair % len(stops)]) for pair in pairs.tolist())
        return np.asarray(np.array([elapsed(a, b, unit) if a and b else np.nan for a, b in spans])[codes])
    ticks = dates.microseconds(stops)[column.codes] - dates.microseconds(starts)[which]
    return np.asarray(ticks / (1e6 * SECONDS[unit]))


def _date_numbers(column: Column, origins: Column | None, numbers: Numbers, layout: Layout) -> DateNumbers:
    name, values = shortened(column.header), numbers.each_cell(column)
    if (kind := DateNumbers.of(values, column.day_zero)) is None:
        remedy = "give origin= as a number" if origins is None else "subtract each system's own, and map no origin"
        advice = f"For calendar years, {remedy}." if are_years(values) else _if_ages(origins)
        raise DataError(f"An origin is given, but the column {name} holds numbers, and no dates. {advice}")
    # No machine is 20,000 days old, but many have run for as many hours.
    may_be_ages = kind.seconds == SECONDS["days"] > SECONDS.get(layout.unit or "days", 0)
    if may_be_ages and not (origins is not None and numbers.is_numeric(origins)):
        warn(f"The numbers in the column {name} were read as dates, in Excel's day numbers. {_if_ages(origins)}")
    return kind


def _if_ages(origins: Column | None) -> str:
    remedy = "leave origin= out" if origins is None else "map the column of those dates as 'time_origin'"
    return f"If the numbers count from each system's start date, {remedy}."


def _zoning(moment: dt.datetime | None) -> int:
    return -1 if moment is None else moment.tzinfo is not None
