"""Units of time, and the dates that a system's times stand for."""

import datetime as dt
import math
from calendar import monthrange
from collections.abc import Sequence
from contextlib import suppress
from numbers import Real
from typing import TypeAlias

import numpy as np

from pointproc._base.arguments import check_choice
from pointproc._base.arrays import Array
from pointproc._base.errors import ArgumentError, DataError

# A date, also as ISO text, or a time.
When: TypeAlias = float | str | dt.date | np.datetime64
_COUNTERS = ("cycles", "revolutions", "kilometres", "miles")  # clocks of use, which no calendar follows


class _Seconds(dict[str, float]):
    def __missing__(self, unit: str) -> float:
        raise ArgumentError(f"Dates and durations cannot be counted in {unit}. Give a unit of time, as in unit='days'.")


SECONDS = _Seconds(
    {
        "milliseconds": 1e-3,
        "seconds": 1,
        "minutes": 60,
        "hours": 3600,
        "days": 86400,
        "weeks": 604800,
        "months": 2629800,  # for durations; between dates they are calendar months
        "years": 31557600,
    }
)
_SHORT_UNITS = {"ms": "milliseconds", "s": "seconds", "min": "minutes", "h": "hours", "d": "days", "w": "weeks"}
_SHORT_UNITS |= {"km": "kilometres", "kilometers": "kilometres", "mo": "months"}


def unit_name(unit: str | None) -> str | None:
    """The unit as we spell it."""
    if unit is None or (isinstance(unit, str) and unit in SECONDS):
        return unit
    written = str(unit).strip().casefold()
    name = _SHORT_UNITS.get(written, written.removesuffix("s") + "s")
    check_choice("unit", name if name in (known := (*SECONDS, *_COUNTERS)) else unit, known)
    return name


def at_fixed_offset(moment: dt.datetime) -> dt.datetime:
    """Within a named zone Python compares and subtracts wall clocks, so the hour that autumn repeats would be one."""
    offset = moment.utcoffset()
    return moment if offset is None else moment.replace(tzinfo=dt.timezone(offset), fold=0)


def as_moment(value: object) -> dt.datetime | None:
    """A date of Python, NumPy or pandas as a datetime; ``None`` for anything else."""
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[us]").item()
    if not isinstance(value, dt.date) or value != value:  # pandas' NaT is a date that differs from itself
        return None
    return at_fixed_offset(value) if isinstance(value, dt.datetime) else dt.datetime.combine(value, dt.time())


def checked_origin(who: str, origin: object, unit: str | None) -> dt.datetime | None:
    if origin is None:
        return None
    with suppress(ValueError):
        origin = dt.datetime.fromisoformat(origin) if isinstance(origin, str) else origin
    moment = as_moment(origin)
    if moment is None or unit is None:
        raise DataError(f"{who}: origin must be a date and have a unit, as in origin='2024-01-31', unit='days'.")
    if unit_name(unit) in _COUNTERS:
        raise DataError(f"{who}: a start date needs a unit of time, and {unit} is none. Leave the origin out.")
    return moment if type(moment) is dt.datetime else dt.datetime.combine(moment.date(), moment.timetz())


def _whole_months_after(origin: dt.datetime, months: int) -> dt.datetime:
    """On the same day of the month, or on the last of a month that is too short."""
    year, month = divmod(12 * origin.year + origin.month - 1 + months, 12)
    return origin.replace(year, month + 1, min(origin.day, monthrange(year, month + 1)[1]))


def elapsed(origin: dt.datetime, date: dt.datetime, unit: str) -> float:
    """The inverse of `date_after`. Months are the calendar's, and the rest is a share of the month that it lies in."""
    if unit != "months":
        return (date - origin).total_seconds() / SECONDS[unit]
    date = date.astimezone(origin.tzinfo) if origin.tzinfo else date
    whole = 12 * (date.year - origin.year) + date.month - origin.month
    whole -= _whole_months_after(origin, whole) > date
    start = _whole_months_after(origin, whole)
    is_last = (start.year, start.month) == (dt.MAXYEAR, 12)
    return whole + (date - start) / (dt.timedelta(31) if is_last else _whole_months_after(origin, whole + 1) - start)


def date_after(origin: dt.datetime, time: float, unit: str) -> dt.datetime | None:
    """``None`` if that is beyond the calendar, or never."""
    try:
        if unit == "months":
            start, stop = (_whole_months_after(origin, math.floor(time) + step) for step in (0, 1))
            return start + (stop - start) * float(time % 1)
        return origin + dt.timedelta(seconds=time * SECONDS[unit])
    except (OverflowError, ValueError):
        return None


def time_of(when: When, origin: dt.datetime | None, unit: str | None) -> float:
    """The time since the origin at a date, which without a zone has the origin's. A number is that time already."""
    if isinstance(when, Real) and not isinstance(when, bool) and math.isfinite(when):
        return float(when)
    with suppress(ValueError):
        when = dt.datetime.fromisoformat(when) if isinstance(when, str) else when
    if (date := as_moment(when)) is None:
        raise ArgumentError(f"Expected a date such as '2024-01-31', or a finite time, not {when!r:.100}.")
    if origin is None:
        raise DataError(f"The data have no start dates, so the date {date:%Y-%m-%d} has no place in them. Give a time.")
    if date.tzinfo and not origin.tzinfo:
        raise ArgumentError(f"The date {date} has a time zone, but the data have none. Leave it out.")
    return elapsed(origin, date.replace(tzinfo=date.tzinfo or origin.tzinfo), str(unit))


def starts_on_one_calendar(origins: Sequence[dt.datetime | None], units: Sequence[str | None]) -> Array | None:
    """Each time 0 since the earliest, in the unit; ``None`` unless all have start dates of one kind, and one unit."""
    dates = [origin for origin in origins if origin is not None]
    if len(dates) < len(origins) or len(set(units)) != 1 or len({x.tzinfo is None for x in dates}) != 1:
        return None
    if (unit := str(units[0])) not in SECONDS:
        return None
    first = min(dates)
    starts = {date: elapsed(first, date, unit) for date in set(dates)}
    return np.array([starts[date] for date in dates])


def date_in_words(origin: dt.datetime, time: float, unit: str, *, with_clock: bool) -> str:
    if (date := date_after(origin, time, unit)) is None:
        return "never" if time == np.inf else f"after {dt.MAXYEAR}"
    return date.isoformat(" ", "seconds") if with_clock else date.date().isoformat()
