"""A fleet's time observed and its failures, along the calendar."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pointproc._base.arrays import Array
from pointproc._base.errors import DataError
from pointproc.data.fleet_calendar import FleetCalendar
from pointproc.data.rounding import spread
from pointproc.data.system import System
from pointproc.data.values import ROUNDING
from pointproc.process.spells.windows import Windows

_IN_THE_SPAN = 0.98  # so that a few stragglers do not lengthen it


class Exposure(NamedTuple):
    """``gathered`` is all systems' time observed up to each of the positions ``knots``, and linear between them.

    Failures that were only counted lie evenly within their intervals, and not at the inspections.
    """

    calendar: FleetCalendar
    knots: Array
    gathered: Array
    failures: Array

    @classmethod
    def of(cls, systems: Sequence[System]) -> "Exposure":
        if not any(system.end > system.entry for system in systems):
            raise DataError("No system was observed for any time. Give the end of the records as end=.")
        calendar, windows = FleetCalendar.of(systems), Windows.of(spread(systems))
        starts = calendar.starts[windows.owner]
        begins, ends = np.sort(starts + windows.begin), np.sort(starts + windows.end)
        knots = np.union1d(begins, ends)
        observed = begins.searchsorted(knots[:-1], "right") - ends.searchsorted(knots[:-1], "right")
        gathered = np.append(0.0, np.cumsum(observed * np.diff(knots)))
        return cls(calendar, knots, gathered, np.sort(starts[windows.window] + windows.times))

    @property
    def first(self) -> float:
        return float(self.knots[0])

    @property
    def last(self) -> float:
        return float(self.knots[-1])

    @property
    def span(self) -> float:
        """The length of calendar that holds the first 98% of the time observed."""
        return self.position_of(_IN_THE_SPAN) - self.first

    def position_of(self, share: float) -> float:
        """That by which this share of the time observed had passed."""
        return float(np.interp(share * self.gathered[-1], self.gathered, self.knots))

    def time_by(self, positions: ArrayLike) -> Array:
        return np.asarray(np.interp(np.asarray(positions), self.knots, self.gathered))

    def failures_by(self, positions: ArrayLike) -> Array:
        return np.asarray(self.failures.searchsorted(np.asarray(positions) * (1 + ROUNDING), "right"))
