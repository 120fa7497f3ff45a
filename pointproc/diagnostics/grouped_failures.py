"""Failures that were counted in intervals, in the forms that the tests of trend need."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pointproc._base.arrays import Array
from pointproc.data.calendar import starts_on_one_calendar
from pointproc.data.intervals import interval_of
from pointproc.data.system import System, failures_before_entry
from pointproc.process.spells.windows import Windows

_ALIKE = 0.12  # February is a tenth shorter than January
_LEAST_TICKS = 4  # a shorter record cannot spare its last


class Grouped(NamedTuple):
    """The failures of the ``windows`` stand at their intervals' stops, and ``widths`` is 0 for an exact one.

    ``tick`` is the length of the intervals if all have one, and otherwise 0. ``hidden`` is, by system, the variance of
    a uniform time that the grouping takes away.
    """

    windows: Windows
    widths: Array
    hidden: Array
    tick: float
    is_trimmed: bool

    @classmethod
    def of(cls, systems: Sequence[System], windows: Windows) -> "Grouped":
        widths = np.concatenate([(), *(_widths(system) for system in systems if len(system.times))])
        cells = np.array([(at, *each) for at, s in enumerate(systems) if len(s.times) for each in s.intervals])
        owner, start, stop = cells.reshape(-1, 3).T
        owner, lengths = owner.astype(int), stop - start
        is_cut = np.isin(owner + 1j * start, windows.owner + 1j * windows.begin)
        is_cut |= np.isin(owner + 1j * stop, windows.owner + 1j * windows.end)
        tick = _one_length(lengths, is_cut) if widths.all() else 0.0
        # The tick in which a failure ended a record was not observed to its end, and tells of no trend.
        is_spent = np.array([len(system.times) == system.components for system in systems])
        is_long = np.median(windows.end) > (_LEAST_TICKS - _ALIKE) * tick > 0
        is_open = is_spent | (is_long and not _end_together(systems))
        cuts = np.full(len(systems), np.inf)
        for at in np.flatnonzero(is_open).tolist():
            cuts[at] = _start_of_last_tick(systems[at], tick)
        kept = windows.times <= cuts[windows.owner[windows.window]]
        end = np.maximum(np.minimum(windows.end, cuts[windows.owner]), windows.begin)
        windows = Windows(windows.owner, windows.begin, end, windows.times[kept], windows.window[kept])
        observed = np.bincount(windows.owner, end - windows.begin, len(systems))
        cubes = np.bincount(owner, lengths**3 * (stop <= cuts[owner]), len(systems))
        hidden = cubes / (12 * observed.clip(np.finfo(float).tiny))
        return cls(windows, widths[kept], hidden, tick, bool(np.isfinite(cuts).any()))

    @property
    def at_middles(self) -> Windows:
        return self.windows._replace(times=self.windows.times - self.widths / 2)

    def _finds(self) -> tuple[Array, Array, Array, Array]:
        """For each time at which failures were found: its window, the time, the interval's width and their number."""
        found, first, counts = np.unique(self.windows.window + 1j * self.windows.times, True, return_counts=True)
        return found.real.astype(int), found.imag, self.widths[first], counts

    def runs(self) -> tuple[Array, Array, Array]:
        """The ticks from one with failures to the next, the failures in that, and the window.

        Without a trend a system's runs come in a random order. For a fine tick they are its waits, and for a coarse
        one its counts. A new system is like one that failed in its first tick.
        """
        window, times, widths, counts = self._finds()
        is_first = np.diff(window, prepend=-1) != 0
        ticks = np.where(is_first, np.ceil(times / self.tick - _ALIKE) - 1, np.diff(times, prepend=0) / self.tick)
        kept = (~is_first | (self.windows.begin[window] == 0)) & (ticks > 0) & (widths > (1 - _ALIKE) * self.tick)
        return ticks.round()[kept], counts[kept], window[kept]

    def dispersion(self) -> float:
        """The variance of a count over its mean. For exact times it is the waits' squared coefficient of variation."""
        window, times, _, counts = self._finds()
        if len(counts) < 2:
            return 0.0
        begin, end = self.windows.begin, self.windows.end
        waits = times - np.where(np.diff(window, prepend=-1) != 0, begin[window], np.roll(times, 1))
        rests, rate = end - begin - np.bincount(window, waits, len(end)), counts.sum() / (end - begin).sum()
        squares = np.sum((counts - rate * waits) ** 2) + np.sum((rate * rests) ** 2)
        return float(squares / counts.sum() * len(counts) / (len(counts) - 1))


def _widths(system: System) -> Array:
    lengths = np.array([*(stop - start for start, stop in system.intervals), 0.0])
    return np.asarray(lengths[interval_of(system.intervals, system.times[failures_before_entry(system) :])])


def _one_length(lengths: Array, is_cut: Array) -> float:
    """That of all intervals, or 0. The first and last of a window may be shorter."""
    whole = lengths[~is_cut] if np.count_nonzero(~is_cut) > 1 else lengths
    return float(whole.mean()) if len(whole) and whole.min() > (1 - _ALIKE) * lengths.max() else 0.0


def _end_together(systems: Sequence[System]) -> bool:
    ends = np.array([system.end for system in systems])
    starts = starts_on_one_calendar([s.origin for s in systems], [s.unit for s in systems])
    clocks = [ends] if starts is None else [ends, starts + ends]
    return len(ends) > 1 and any(np.ptp(each) <= 1e-9 * each.max() for each in clocks)


def _start_of_last_tick(system: System, tick: float) -> float:
    if not system.intervals:
        return np.inf
    end = system.times[-1] if len(system.times) == system.components else system.end
    start, stop = next((each for each in reversed(system.intervals) if each[1] <= end), (np.inf, np.inf))
    if stop >= end:
        return float(start)
    return float(stop + tick * max(np.ceil((end - stop) / tick - _ALIKE) - 1, 0)) if tick else np.inf
