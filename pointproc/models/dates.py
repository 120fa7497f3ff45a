"""The dates that the times of many spells stand for."""

import datetime as dt
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import attrs
import numpy as np

from pointproc._base.arrays import Array
from pointproc._base.errors import DataError
from pointproc.data.calendar import SECONDS
from pointproc.data.system import System

EPOCH, _DAY = dt.datetime(2000, 1, 1), dt.timedelta(days=1)


class Period(NamedTuple):
    """Its length, and the begin of one of them, in days since the epoch."""

    length: float
    begin: float


# The year is the calendar's mean one, and begins where it strays least from 1 January. The week begins on a Monday.
PERIODS = {"year": Period(365.2425, 0.37875), "week": Period(7.0, 2.0), "day": Period(1.0, 0.0)}


class MissingDateError(DataError):
    """A model asked for the date of a system that has none."""

    @classmethod
    def among(cls, systems: Sequence[System]) -> "MissingDateError":
        undated = [(at, system) for at, system in enumerate(systems, start=1) if system.origin is None]
        undated = [(at, system) for at, system in undated if system.end] or undated  # a new one adds nothing to data
        if not undated:
            return cls("The model reads the date, but this State has none. Use State(...).dated('2024-01-31', 'days').")
        at, first = undated[0]
        who = f"system {first.name or str(at)!r}" if first.name or len(systems) > 1 else "the system"
        who += f" and {len(undated) - 1:,} more have" if len(undated) > 1 else " has"
        return cls(
            f"The model reads the date, but {who} no start date. Give one to each system, the one to predict too, as "
            "in System(..., origin='2024-01-31', unit='days'). A file needs dates as its times, or origin= and unit=."
        )


@attrs.frozen(eq=False, slots=False)
class Origins:
    """Those of some systems, which are among the ``owners``. Nothing is computed unless a model reads the date."""

    systems: Sequence[System]
    owners: Sequence[System]

    @cached_property
    def table(self) -> Array:
        """Two rows: each time 0 on its local clock, in days since the epoch, and the days in its unit; 0 if undated."""
        known: dict[tuple[int, str | None], tuple[float, float]] = {}
        for system in self.systems:
            if (key := (id(system.origin), system.unit)) not in known and system.origin:
                known[key] = (system.origin.replace(tzinfo=None) - EPOCH) / _DAY, SECONDS[str(system.unit)] / 86400
        return np.array([known.get((id(system.origin), system.unit), (0.0, 0.0)) for system in self.systems]).T

    @cached_property
    def complete_table(self) -> Array:
        if not self.table[1].all():
            raise MissingDateError.among(self.owners)
        return self.table


class Dates(NamedTuple):
    """``owner`` is the position of each spell's system among the ``origins``.

    A time that is millions of periods away has no digits left for its phase, so dates stop at the day ``latest``,
    which an integral sets to the phase that it means. A probe passes a set, in which the periods ``read`` are noted.
    """

    origins: Origins
    owner: Array
    latest: Array | None = None
    read: set[str] | None = None

    @classmethod
    def of(cls, systems: Sequence[System], owners: Sequence[System] | None = None) -> "Dates | None":
        """``None`` if the first is undated, since no model can then read them all."""
        if systems[0].origin is None:
            return None
        return cls(Origins(systems, owners or systems), np.arange(len(systems)) if len(systems) > 1 else np.array(0))

    def mapped(self, function: Callable[..., Array], *others: "Dates") -> "Dates":
        owner = function(self.owner, *[each.owner for each in others]) if self.owner.ndim else self.owner
        return Dates(self.origins, owner, None if self.latest is None else function(self.latest), self.read)

    @property
    def arrays(self) -> tuple[Array, ...]:
        return (self.owner,) if self.latest is None else (self.owner, self.latest)

    def length(self, period: str) -> Array:
        """In each system's unit."""
        return np.asarray(PERIODS[period].length / self.origins.complete_table[1][self.owner])

    def turns(self, period: str, start: Array, wait: Array | float) -> Array:
        """How many periods have passed since the one of the epoch began."""
        if self.read is not None:
            self.read.add(period)
        (origin, unit), (length, begin) = self.origins.complete_table[:, self.owner], PERIODS[period]
        turns = (origin - begin + start * unit) / length + wait * (unit / length)
        return np.asarray(turns if self.latest is None else np.minimum(turns, (self.latest - begin) / length))
