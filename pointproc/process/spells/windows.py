"""When each system was observed, and the failures seen then: all that a method without a model needs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pointproc._base.arrays import Array
from pointproc.data.system import System, failures_before_entry
from pointproc.data.values import ROUNDING
from pointproc.process.spells.schedule import Schedule


class Windows(NamedTuple):
    """Unbroken periods of observation, in order by system, and the failures in order with the ``window`` of each."""

    owner: Array
    begin: Array
    end: Array
    times: Array
    window: Array

    @classmethod
    def of(cls, systems: Sequence[System]) -> "Windows":
        # Once its last component has failed, nothing more can be seen of a system.
        ends = np.array([s.times.item(-1) if len(s.times) == s.components else s.end for s in systems])
        owner, begin, end = np.arange(len(systems)), 0 * ends, ends
        if (schedule := Schedule.of(systems, ())) is not None:
            same_system = np.diff(schedule.owner) == 0
            joins = np.append(False, same_system & schedule.watched[:-1]) & schedule.watched
            opens, closes = schedule.watched & ~joins, schedule.watched & ~np.append(joins[1:], False)
            owner, begin = schedule.owner[opens], schedule.begin[opens]
            end = np.minimum(schedule.until[closes], ends[owner])
        seen = [system.times[failures_before_entry(system) :] for system in systems]
        times, whose = np.concatenate([(), *seen]), np.arange(len(systems)).repeat(list(map(len, seen)))
        kept = (end > begin) | ((begin == 0) & np.isin(owner, whose))
        owner, begin, end = owner[kept], begin[kept], end[kept]
        # Complex numbers sort by their real part first.
        return cls(owner, begin, end, times, np.searchsorted(owner + 1j * end, whose + 1j * times))

    def without_rounding(self) -> "Windows":
        """With times that differ only in their last digits, as 0.1 + 0.2 and 0.3 do, made equal."""
        known = np.unique(np.concatenate([self.begin, self.end, self.times]))
        kept = known[np.diff(known, prepend=-np.inf) > ROUNDING * known]
        begin, end, times = (kept[kept.searchsorted(x, "right") - 1] for x in (self.begin, self.end, self.times))
        # A failure must stay within its own window, however soon after the begin it came.
        is_lost = np.isin(np.arange(len(begin)), self.window[times <= begin[self.window]])
        return self._replace(begin=np.where(is_lost, np.nextafter(begin, 0), begin), end=end, times=times)

    def total(self, values: Array) -> Array:
        """By system, the sum of a value for each window."""
        return np.bincount(self.owner, values)
