"""The calendar that a fleet shares."""

import datetime as dt
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pointproc._base.arrays import Array
from pointproc._base.errors import DataError
from pointproc.data.calendar import When, date_after, starts_on_one_calendar, time_of
from pointproc.data.system import System


class FleetCalendar(NamedTuple):
    """A *position* on it is a time since the ``first`` start date, and each system's time 0 is at one of ``starts``.

    Undated systems are taken to start together.
    """

    starts: Array
    first: dt.datetime | None = None
    unit: str | None = None

    @classmethod
    def of(cls, systems: Sequence[System]) -> "FleetCalendar":
        origins = [system.origin for system in systems if system.origin]
        if not origins:
            return cls(np.zeros(len(systems)))
        if len(origins) < len(systems):
            at, undated = next((at, system) for at, system in enumerate(systems, start=1) if not system.origin)
            raise DataError(
                f"The data mix dated and undated systems, such as {undated.name or str(at)!r}, so they share no "
                "calendar. Give each an origin, or none."
            )
        if (starts := starts_on_one_calendar(origins, [system.unit for system in systems])) is None:
            raise DataError(
                "The systems share no calendar. Give all one unit, and a time zone to all dates or to none."
            )
        return cls(starts, min(origins), systems[0].unit)

    def position(self, when: When) -> float:
        return time_of(when, self.first, self.unit)

    def moment(self, position: float) -> dt.datetime | float:
        """The date at a position, if the systems are dated."""
        return (self.first and date_after(self.first, float(position), str(self.unit))) or position

    def in_words(self, position: float) -> str:
        moment = self.moment(position)
        return f"{moment:%Y-%m-%d %H:%M}".removesuffix(" 00:00") if isinstance(moment, dt.date) else f"{moment:,.6g}"
