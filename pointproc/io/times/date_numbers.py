"""Numbers that stand for dates: a spreadsheet's day numbers, Unix times, and packed stamps such as 202403311430."""

import datetime as dt
import re
from typing import NamedTuple

import numpy as np

from pointproc._base.arrays import Array

UNIX_EPOCH, DAY_ZERO_1900, DAY_ZERO_1904 = dt.datetime(1970, 1, 1), dt.datetime(1899, 12, 30), dt.datetime(1904, 1, 1)
_STAMP = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)?(\d\d)?(\d\d)?(\d\d)?")
_DAY_NUMBERS = 20_000, 73_051  # from 1954 to 2100
_UNIX_SECONDS = 1e5, 4.1e9  # from its second day to 2100; nearer 0 a number is more likely a stand-in for none
_LEAST_UNIX = 1e8  # a column that stays below is no Unix time
_SAMPLE = 1000


def unpacked(number: float) -> dt.datetime | None:
    """The date of a stamp that runs from the year down to the month, or any part as far as the second."""
    if not (number.is_integer() and (match := _STAMP.fullmatch(f"{number:.0f}"))):
        return None
    year, month, day, hour, minute, second = map(int, match.groups("0"))
    try:
        return dt.datetime(year, month, day if match[3] else 1, hour, minute, second)
    except ValueError:
        return None


def share_packed(values: Array) -> float:
    values = values[~np.isnan(values)][:_SAMPLE].tolist()
    return sum(unpacked(value) is not None for value in values) / max(len(values), 1)


class DateNumbers(NamedTuple):
    """Those from ``least`` to ``most``, which count ticks of so many ``seconds`` from ``zero``, or else are stamps."""

    least: float
    most: float
    zero: dt.datetime | None = None
    seconds: float = 0.0

    @classmethod
    def of(cls, values: Array, day_zero: dt.datetime = DAY_ZERO_1900) -> "DateNumbers | None":
        """The kind that a column's numbers are of. The greatest tells a Unix time's tick, as early ones cannot."""
        if not len(values := values[~np.isnan(values)]):
            return None
        least, most = float(values.min()), float(values.max())
        if share_packed(values) >= 0.5:  # a slip of the hand among stamps must not make Unix times of them all
            return cls(190_001, 1e14)
        if _DAY_NUMBERS[0] <= least <= most <= _DAY_NUMBERS[1]:
            return cls(*_DAY_NUMBERS, day_zero, 86400)
        for ticks in (1, 1e3, 1e6, 1e9):
            if most >= _LEAST_UNIX and _UNIX_SECONDS[0] * ticks <= least <= most <= _UNIX_SECONDS[1] * ticks:
                return cls(min(least, _LEAST_UNIX * ticks), _UNIX_SECONDS[1] * ticks, UNIX_EPOCH, 1 / ticks)
        return None

    def date(self, number: float) -> dt.datetime | None:
        if not self.least <= number <= self.most:
            return None
        if self.zero is None:
            return unpacked(number)
        return self.zero + dt.timedelta(milliseconds=round(1000 * self.seconds * number))

    def is_like(self, other: "DateNumbers | None") -> bool:
        return other is not None and (self.zero, self.seconds) == (other.zero, other.seconds)
