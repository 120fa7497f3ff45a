"""The readings that a coarse clock can show. A grid numbers them, and gives their times on each system's own clock."""

import datetime as dt
from typing import NamedTuple, TypeAlias

import numpy as np

from pointproc._base.arrays import Array
from pointproc.data.calendar import SECONDS
from pointproc.data.system import System

MONTHS = {"month": 1, "quarter": 3, "year": 12}
DAY, LAST_DAY = 86400, 31
_MEAN_MONTH = 365.25 / 12 * DAY


def start_of(system: System, first: dt.datetime | None) -> float:
    """Its time 0 on a calendar that begins at ``first``, or else on its own clock."""
    return (system.origin - first).total_seconds() / SECONDS[str(system.unit)] if first and system.origin else 0.0


def epoch_seconds(moment: dt.datetime) -> float:
    """By its own wall clock."""
    return (moment.replace(tzinfo=None) - dt.datetime(1970, 1, 1)).total_seconds()


class Steps(NamedTuple):
    """Readings at ``offset`` plus multiples of ``size``, from the date ``first`` or each system's own time 0.

    ``slack`` is how far from a reading the written times may lie.
    """

    size: float
    offset: float
    slack: float
    first: dt.datetime | None = None

    def number(self, system: System, times: Array) -> Array:
        """Of the nearest reading."""
        return np.asarray(np.rint((times + start_of(system, self.first) - self.offset) / self.size))

    def time(self, system: System, numbers: Array) -> Array:
        return self.offset - start_of(system, self.first) + numbers * self.size

    def in_words(self, unit: str | None) -> str:
        return f"{self.size:.6g} {unit.removesuffix('s') if self.size == 1 else unit}" if unit else f"{self.size:.6g}"


class Months(NamedTuple):
    """Readings on one ``day`` of every so many ``months``, or on a shorter month's last, ``seconds`` after midnight."""

    months: int
    phase: int
    day: int
    seconds: float
    first: dt.datetime
    unit: str

    @property
    def size(self) -> float:
        return self.months * _MEAN_MONTH / SECONDS[self.unit]

    @property
    def slack(self) -> float:
        return 1 / SECONDS[self.unit]

    def number(self, system: System, times: Array) -> Array:
        """Of the nearest reading."""
        since = (times + start_of(system, self.first)) * SECONDS[self.unit] + epoch_seconds(self.first)
        return np.asarray(np.rint(((since - (self.day - 1) * DAY) / _MEAN_MONTH - self.phase) / self.months))

    def time(self, system: System, numbers: Array) -> Array:
        month = (numbers * self.months + self.phase).astype(int).astype("datetime64[M]")
        begin, following = (x.astype("datetime64[D]").astype(float) for x in (month, month + 1))
        seconds = np.minimum(begin + self.day - 1, following - 1) * DAY + self.seconds - epoch_seconds(self.first)
        return np.asarray((seconds - start_of(system, self.first) * SECONDS[self.unit]) / SECONDS[self.unit])

    def in_words(self, unit: str | None) -> str:
        return next((f"a {name}" for name, n in MONTHS.items() if n == self.months), f"{self.months} months")


Grid: TypeAlias = Steps | Months
