"""When each system would have been inspected had its failures come otherwise, as far as the data show."""

from collections.abc import Sequence

import numpy as np

from pointproc._base.arrays import Array
from pointproc.data.event_types import has_ended
from pointproc.data.system import System


class InspectionPlan:
    """A system keeps its own inspections. One that outlives them follows the data's grid, or else its last interval.

    A table of lifetimes shows only the interval of each failure, so its units follow the grid throughout. So do its
    survivors, unless some lifetimes are known exactly.
    """

    def __init__(self, systems: Sequence[System]) -> None:
        different = {id(system): system for system in systems}.values()
        pairs = np.array([each for system in different for each in system.intervals]).reshape(-1, 2)
        limits = np.unique(pairs)
        self._grid = limits if (np.diff(limits.searchsorted(pairs)) == 1).all() else limits[:0]
        failed = [system for system in different if system.components == 1 and len(system.times)]
        self._counts_survivors = bool(failed) and all(system.intervals for system in failed)

    def as_seen(self, copy: System, original: System) -> System:
        """A simulated copy with exact times, as the inspections of the original would have recorded it."""
        if original.components == 1:
            is_counted = original.intervals or (self._counts_survivors and not len(original.times))
            if not (is_counted and len(copy.times) and copy.end > copy.entry):
                return copy
            limits = self._limits([original.entry, *np.ravel(original.intervals), original.end], copy.end, self._grid)
            at = limits.searchsorted(copy.end)
            return copy.replace(intervals=[limits[at - 1 : at + 1]], end=None)
        if not (intervals := list(original.intervals)):
            return copy
        if copy.end > original.end == intervals[-1][1]:
            later = self._limits(intervals[-1], copy.end, self._grid[self._grid > original.end])
            intervals += list(zip(later[1:].tolist(), later[2:].tolist(), strict=False))
        intervals = [
            (start, stop if has_ended(copy) else min(stop, copy.end)) for start, stop in intervals if start < copy.end
        ]
        return copy.replace(intervals=intervals, end=max([copy.end, *(stop for _, stop in intervals[-1:])]))

    @staticmethod
    def _limits(own: Sequence[float], until: float, grid: Array) -> Array:
        limits = np.union1d(own, grid)
        width = limits[-1] - limits[-2]
        return np.append(limits, limits[-1] + width * np.arange(1, np.ceil((until - limits[-1]) / width) + 1))
