"""Dates and durations, as numbers of a stated unit since a stated origin."""

import datetime as dt
import re
from typing import Any

import numpy as np

from pointproc._base.arrays import Array
from pointproc._base.errors import ArgumentError
from pointproc.data.reading.layout import SECONDS, Layout
from pointproc.data.reading.table import Column, Table, is_missing

_DATE = re.compile(
    r"(\d{1,4})([./-])(\d{1,2})\2(\d{1,4})(?:[ T,]+(\d{1,2}):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([AP]M)?)?", re.I
)
_NAMED_MONTHS = ("%d %b %Y", "%d %B %Y", "%b %d, %Y", "%B %d, %Y", "%d-%b-%Y")


def _readings(cell: Any) -> dict[bool, dt.datetime]:
    """The date if the day comes first (True) and if the month does, where each is possible."""
    if isinstance(cell, np.datetime64):
        cell = cell.astype("datetime64[us]").item()
    if isinstance(cell, dt.date):
        return dict.fromkeys(
            (True, False), cell if isinstance(cell, dt.datetime) else dt.datetime.combine(cell, dt.time())
        )
    text = cell.strip() if isinstance(cell, str) else ""
    if re.match(r"\d{4}-\d\d-", text):
        try:
            return _readings(dt.datetime.fromisoformat(text))
        except ValueError:
            pass
    if match := _DATE.fullmatch(text):
        return _numeric_date(match)
    for form in _NAMED_MONTHS if re.search(r"[A-Za-z]{3}", text) else ():
        try:
            return _readings(dt.datetime.strptime(text, form))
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


def is_temporal(column: Column) -> bool:
    first = next((cell for cell in column.cells if not is_missing(cell)), None)
    return isinstance(first, dt.timedelta) or bool(_readings(first))


def _dates(table: Table, column: Column, dayfirst: bool | None) -> list[dt.datetime | None]:
    readings = {code: _readings(cell) for code, cell in enumerate(column.cells) if not is_missing(cell)}
    orders = [True, False] if dayfirst is None else [dayfirst]
    for code, each in readings.items():
        orders = [order for order in orders if order in each]
        if not orders:
            raise table.fault(column, code, "is not a date like the others. Write dates as 2024-03-31.")
    for code, each in readings.items():
        if each[orders[0]] != each[orders[-1]]:
            raise table.fault(
                column, code, "could have the day or the month first. Say which with dayfirst=True or False."
            )
    return [readings[code][orders[0]] if code in readings else None for code in range(len(column.cells))]


def elapsed(table: Table, column: Column, origins: Column | None, layout: Layout) -> Array:
    """The column's dates or durations in each row, in the layout's unit; NaN where missing."""
    first = next(code for code, cell in enumerate(column.cells) if not is_missing(cell))
    is_duration = isinstance(column.cells[first], dt.timedelta)
    if layout.unit is None or not (is_duration or origins or layout.origin):
        need = (
            "a duration. Give its unit, as in unit='hours'."
            if is_duration
            else "a date. Give origin= and unit=, as in origin='2024-01-01', unit='days'."
        )
        raise table.fault(column, first, f"is {need}")
    unit = dt.timedelta(seconds=SECONDS[layout.unit])
    if is_duration:
        for code, cell in enumerate(column.cells):
            if not (is_missing(cell) or isinstance(cell, dt.timedelta)):
                raise table.fault(column, code, "is not a duration like the others.")
        return np.array([np.nan if is_missing(cell) else cell / unit for cell in column.cells])[column.codes]
    if layout.gaps:
        raise ArgumentError("Dates are times, not gaps. Leave gaps out.")
    dates = _dates(table, column, layout.dayfirst)
    starts = [_origin(layout)] if origins is None else _dates(table, origins, layout.dayfirst)
    times = np.full(len(column.codes), np.nan)
    pairs = zip(column.codes.tolist(), [0] * len(times) if origins is None else origins.codes.tolist(), strict=True)
    for row, (code, start_code) in enumerate(pairs):
        date, start = dates[code], starts[start_code]
        if date is not None and (start is None or (date.tzinfo is None) != (start.tzinfo is None)):
            raise table.fault(column, code, "needs an origin that, like it, has a time zone or has none.")
        if date is not None and start is not None:
            # Subtraction within one zone would ignore a change to summer time.
            shift = (date.utcoffset() or dt.timedelta()) - (start.utcoffset() or dt.timedelta())
            times[row] = (date.replace(tzinfo=None) - start.replace(tzinfo=None) - shift) / unit
    return times


def _origin(layout: Layout) -> dt.datetime:
    readings = {value for order, value in _readings(layout.origin).items() if layout.dayfirst in (None, order)}
    if len(readings) != 1:
        raise ArgumentError(f"origin must be a date, such as '2024-01-31', not {layout.origin!r}.")
    return readings.pop()
