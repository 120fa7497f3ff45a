"""The time zone of a date that was given without one, beside dates that have one."""

import datetime as dt
from collections.abc import Iterable
from typing import Any

import attrs
import numpy as np

from pointproc.data.calendar import at_fixed_offset

_HOUR, _DAYS = dt.timedelta(hours=1), np.arange(367)


@attrs.frozen
class Zone:
    """A ``named`` zone knows its summer time. Else the ``offsets``, by day of the year, follow the dates seen."""

    named: Any = None
    offsets: tuple[dt.timedelta, ...] = ()

    @classmethod
    def of(cls, named: Iterable[dt.tzinfo | None], moments: Iterable[dt.datetime | None]) -> "Zone":
        zone = next((each for each in named if each is not None and each.utcoffset(None) is None), None)
        seen = sorted({(x.timetuple().tm_yday, x.utcoffset() or 0 * _HOUR) for x in moments if x and x.tzinfo})
        offsets = {offset for _, offset in seen}
        if not offsets or not offsets <= {min(offsets), min(offsets) + _HOUR}:
            return cls(zone)
        apart = np.abs(_DAYS[:, None] - [day for day, _ in seen])
        return cls(zone, tuple(seen[nearest][1] for nearest in np.minimum(apart, 365 - apart).argmin(axis=1)))

    def placed(self, moment: dt.datetime, near: dt.datetime | None = None) -> dt.datetime:
        """The moment with an offset, if there is one to give it. It keeps to the zone of the date ``near``."""
        if moment.tzinfo is not None or (near is not None and near.tzinfo is None):
            return moment
        if (zone := self.named) and (near is None or near.astimezone(zone).utcoffset() == near.utcoffset()):
            is_pytz = hasattr(zone, "localize")
            return at_fixed_offset(zone.localize(moment) if is_pytz else moment.replace(tzinfo=zone))
        if self.offsets:
            return moment.replace(tzinfo=dt.timezone(self.offsets[moment.timetuple().tm_yday]))
        return moment if near is None else moment.replace(tzinfo=near.tzinfo)
