"""Dates and durations, as people, spreadsheets and computers write them."""

import datetime as dt
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from pointproc._base.arrays import Array
from pointproc._base.errors import ArgumentError, warn
from pointproc.data.calendar import as_moment
from pointproc.io.tables.numbers import Numbers, half_width, is_number, plainest_value
from pointproc.io.tables.table import Column, Table, is_missing
from pointproc.io.times.date_numbers import DAY_ZERO_1900, UNIX_EPOCH, DateNumbers
from pointproc.io.times.zones import Zone

_DATE = re.compile(
    r"(\d{1,4})([./-])(\d{1,2})\2(\d{1,4})(?:[ T,]+(\d{1,2}):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([AP]M)?)?", re.I
)
_NAMED_MONTHS = ("%d %b %Y", "%d %B %Y", "%b %d, %Y", "%B %d, %Y", "%d-%b-%Y", "%d-%b-%y")
_WEEKDAY = re.compile(r"^(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)[a-z]*,? +", re.I)
_CLOCKS = ("", " %H:%M", " %H:%M:%S")
_EITHER_ORDER = re.compile(r"\s*\d\d?[/-]")
_EAST_ASIAN = re.compile(r"(\d{4})年(\d{1,2})月(\d{1,2})日")
_DURATION = re.compile(r"(?:(\d{1,8}) days?,? )?(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?|(\d{1,8}) days?")

_TIME_OF_DAY = re.compile(r"(\d\d?):(\d\d(?::\d\d(?:[.,]\d+)?)?) ?(?:([AP])M|(Z|[+-]\d\d(?::?\d\d)?))?", re.I)
_FIRST_REAL_YEAR = 1920


class DayAndClock(NamedTuple):
    """The cells of a date and of its time of day, as one."""

    day: Any
    clock: dt.time
    day_zero: dt.datetime = DAY_ZERO_1900
    zone: dt.tzinfo | None = None

    def __str__(self) -> str:
        return f"{'' if self.day is None else self.day} {self.clock}".strip()

    def readings(self) -> dict[bool, dt.datetime]:
        """None if the day has a time of its own."""
        days = _readings(self.day) or _readings(_numbered(plainest_value(self.day), self.day_zero))
        return {
            order: Zone(self.zone).placed(dt.datetime.combine(day, self.clock), day)
            for order, day in days.items()
            if day.time() == dt.time()
        }


def _numbered(number: float, day_zero: dt.datetime) -> dt.datetime | None:
    kind = DateNumbers.of(np.array([number]), day_zero)
    return kind.date(number) if kind else None


def _readings(cell: Any) -> dict[bool, dt.datetime]:
    """The date if the day comes first (True) and if the month does, where each is possible."""
    if (moment := as_moment(cell)) is not None:
        return {True: moment, False: moment}
    if isinstance(cell, DayAndClock):
        return cell.readings()
    if not isinstance(cell, str) or len(cell) > 400:
        return {}
    text = cell.strip() if cell.isascii() else _EAST_ASIAN.sub(r"\1/\2/\3", half_width(cell).strip())
    if re.match(r"\d{4}-\d\d-|\d{8}[T ]\d\d:?\d\d", text):
        try:
            return _readings(dt.datetime.fromisoformat(text))
        except ValueError:
            pass
    if match := _DATE.fullmatch(text):
        return _numeric_date(match)
    for form in _NAMED_MONTHS if re.search(r"[A-Za-z]{3}", text) else ():
        try:
            return _readings(dt.datetime.strptime(_WEEKDAY.sub("", text), form + _CLOCKS[min(text.count(":"), 2)]))
        except ValueError:
            continue
    return {}


def _numeric_date(match: re.Match[str]) -> dict[bool, dt.datetime]:
    first, mark, second, third, hour, minute, seconds, half = match.groups()
    if len(first) == 4:
        orders = dict.fromkeys((True, False), (first, second, third))
    elif len(third) == 4:
        orders = {
            True: (third, second, first),
            False: (third, second, first) if mark == "." else (third, first, second),
        }
    else:
        return {}
    hours = int(hour or 0) if half is None else int(hour) % 12 + 12 * (half.upper() == "PM")
    readings = {}
    for dayfirst, (year, month, day) in orders.items():
        try:
            date = dt.datetime(int(year), int(month), int(day), hours, int(minute or 0))
            readings[dayfirst] = date + dt.timedelta(seconds=float(seconds or 0))
        except (ValueError, OverflowError):
            continue
    return readings


def one_moment(option: str, value: Any, dayfirst: bool | None) -> dt.datetime | None:
    """The date that an option gives, if it is one."""
    readings = {moment for order, moment in _readings(value).items() if dayfirst in (None, order)}
    if len(readings) > 1:
        raise ArgumentError(f"{option} is {value!r}, with the day or the month first. Say which with dayfirst=.")
    return readings.pop() if readings else None


def order_shown(columns: Sequence[Column]) -> bool | None:
    """Whether the day comes first, if a date in any of the columns shows it and none contradicts it."""
    shown = set()
    for column in columns:
        cells = (x for x in column.cells if isinstance(x, str | DayAndClock) and _EITHER_ORDER.match(str(x)))
        shown |= next((set(found) for found in map(_readings, cells) if len(found) == 1), set())
    if len(shown) > 1:
        warn("One column of dates has the day first, and the other the month. Each was read in its own order.")
    return shown.pop() if len(shown) == 1 else None


def duration(cell: Any, day_zero: dt.datetime = DAY_ZERO_1900) -> dt.timedelta | None:
    if isinstance(cell, np.timedelta64):
        cell = cell.astype("timedelta64[us]").item()
    if isinstance(cell, dt.timedelta):
        return cell
    # A spreadsheet shows a duration under a day as a time of day, and a longer one as a date soon after its day 0.
    if isinstance(cell, dt.time):
        return dt.datetime.combine(dt.date.min, cell.replace(tzinfo=None)) - dt.datetime.min
    if isinstance(cell, dt.date) and cell.year < _FIRST_REAL_YEAR and (moment := as_moment(cell)) is not None:
        days = moment.replace(tzinfo=None) - day_zero
        if day_zero != DAY_ZERO_1900:
            return days
        return days - dt.timedelta(days=days.days <= 60) if days.days > 0 else None  # Excel has a 29 February 1900
    if not (isinstance(cell, str) and (match := _DURATION.fullmatch(half_width(cell).strip()))):
        return None
    first, hours, minutes, seconds, only_days = (float((part or "0").replace(",", ".")) for part in match.groups())
    return dt.timedelta(days=first + only_days, hours=hours, minutes=minutes, seconds=seconds)


def time_of_day(cell: Any) -> dt.time | None:
    if isinstance(cell, str) and (match := _TIME_OF_DAY.fullmatch(half_width(cell).strip())):
        hour, rest, half, zone = match.groups("")
        hours = int(hour) % 12 + 12 * (half.upper() == "P") if half else int(hour)
        with suppress(ValueError):
            return dt.time.fromisoformat(f"{hours:02}:{rest}{zone.upper()}")
    if isinstance(cell, dt.time):
        return cell
    if str(cell).startswith("1899-12-30") and (moment := _readings(cell).get(True)):  # as Access writes a time
        return moment.time()
    span = duration(cell)
    return (dt.datetime.min + span).time() if span is not None and span.days == 0 else None


def _first(column: Column) -> Any:
    return next(column.filled(), None)


def holds_durations(column: Column, has_origin: bool) -> bool:
    first = _first(column)
    if isinstance(first, dt.date):
        year = max(column.day_zero.year, 1900)
        spans = (isinstance(x, dt.time | dt.timedelta) or getattr(x, "year", None) == year for x in column.cells)
        return not has_origin and duration(first, column.day_zero) is not None and any(spans)
    return duration(first) is not None


def is_value(cell: Any) -> bool:
    """Whether it could be a time: a number, a date or a duration."""
    return is_number(cell) or bool(_readings(cell)) or duration(cell) is not None


def any_date(cell: Any) -> dt.datetime | None:
    """One way to read it as a date, if there is one."""
    return next(iter(_readings(cell).values()), None)


def is_temporal(column: Column) -> bool:
    return bool(_readings(_first(column)))


def moments(table: Table, column: Column, numbers: Numbers, dayfirst: bool | None) -> list[dt.datetime | None]:
    """The date in each distinct cell. One that can be read only with the day or the month first settles the others."""
    values = numbers.each_cell(column, strict=False)
    kind = DateNumbers.of(values, column.day_zero)
    orders, readings = [True, False] if dayfirst is None else [dayfirst], list[tuple[Any, Any]]()
    for code, (cell, value) in enumerate(zip(column.cells, values.tolist(), strict=True)):
        found = _readings(cell) or _readings(kind.date(value) if kind else _numbered(value, column.day_zero))
        readings.append((found.get(False), found.get(True)))
        if not is_missing(cell) and not (orders := [order for order in orders if order in found]):
            others = " like the others" if any(map(any, readings[:-1])) else " that can be read for sure"
            raise table.fault(column, code, f"is not a date{others}. Write dates as 2024-03-31, with the whole year.")
    for code, each in enumerate(readings):
        if each[orders[0]] != each[orders[-1]]:
            raise table.fault(
                column, code, "could have the day or the month first. Say which with dayfirst=True or False."
            )
    return [each[orders[0]] for each in readings]


def microseconds(dates: Sequence[dt.datetime | None]) -> Array:
    """Since 1970, in UTC for a date with a time zone; NaN for none."""
    tick, zoned = dt.timedelta(microseconds=1), UNIX_EPOCH.replace(tzinfo=dt.UTC)
    return np.array([np.nan if x is None else (x - (zoned if x.tzinfo else UNIX_EPOCH)) / tick for x in dates])
