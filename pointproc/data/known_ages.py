"""The ages by which the number of a system's failures is known, which are all but those between two inspections."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from pointproc._base.arrays import Array
from pointproc.data.find_grid import distinct
from pointproc.data.fleet_calendar import FleetCalendar
from pointproc.data.intervals import Intervals
from pointproc.data.system import System
from pointproc.data.values import ROUNDING


class KnownAges:
    """A table of lifetimes lists only the intervals with a failure. To go back to the start of its own alone would
    single out each unit that is about to fail, so there all that started together share their intervals.
    """

    def __init__(self, systems: Sequence[System]) -> None:
        self._intervals = [system.intervals for system in systems]
        inspected = [system for system in distinct(systems) if system.intervals]
        lengths = [stop - start for system in inspected for start, stop in system.intervals]
        self.usual_interval = float(np.median(lengths)) if lengths else 0.0
        self.are_shared = bool(inspected) and (
            all(system.components == 1 for system in inspected)
            or (all(system.counts.all() for system in inspected) and not all(map(_is_counted_throughout, inspected)))
        )
        if self.are_shared:
            starts, cohorts = FleetCalendar.of(systems).starts.tolist(), defaultdict[float, set[Intervals]](set)
            for start, system in zip(starts, systems, strict=True):
                cohorts[start].add(system.intervals)
            merged = {start: _merged(each) for start, each in cohorts.items()}
            self._intervals = [merged[start] for start in starts]

    def by(self, ages: Array) -> Array:
        """For each system the latest such age, up to the one given."""
        return np.array(list(map(_latest, self._intervals, ages.tolist())))


def _latest(intervals: Intervals, age: float) -> float:
    if not (begun := bisect_left(intervals, (age,))):
        return age
    start, stop = intervals[begun - 1]
    return start if stop > age * (1 + ROUNDING) else max(age, stop)


def _is_counted_throughout(system: System) -> bool:
    return bool(np.isclose(np.diff(system.intervals).sum(), system.end - system.entry))


def _merged(lists: set[Intervals]) -> Intervals:
    """Those that overlap become one."""
    found: list[tuple[float, float]] = []
    for start, stop in sorted(set().union(*lists)):
        if found and start * (1 + ROUNDING) < found[-1][1]:
            found[-1] = found[-1][0], max(stop, found[-1][1])
        else:
            found.append((start, stop))
    return tuple(found)
