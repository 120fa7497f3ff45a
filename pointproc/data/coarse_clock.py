"""Times that look exact, but come from a clock that ticks coarsely."""

from collections.abc import Iterable, Sequence
from functools import cached_property

import attrs
import numpy as np

from pointproc._base.notes import Note
from pointproc.data.calendar import SECONDS
from pointproc.data.dataset import Dataset, as_dataset
from pointproc.data.find_grid import distinct, find_grid
from pointproc.data.grids import DAY, LAST_DAY, Grid, Months
from pointproc.data.rounding import Direction, as_counts, end_on, fails_at_its_end, spread
from pointproc.data.system import System

# A tick matters from this share of the mean wait, or once half of it moves Laplace's statistic by so much.
_OF_A_WAIT, _SHIFT = 0.05, 0.1
_WORDS = {"up": "up", "down": "down", "nearest": "to the nearest"}


@attrs.frozen(eq=False, repr=False, slots=False)
class CoarseClock:
    """The resolution, or *tick*, to which failure times were rounded, as `coarse_clock` finds it.

    Attributes
    ----------
    tick
        The size of the tick in the data's unit; for calendar months their mean length.
    in_waits
        The tick as a share of the mean wait, or of the mean age at failure of units that fail once.
    matters
        Whether results would be misleading if the times were taken as exact.
    rounded
        ``"up"``, ``"down"`` or ``"nearest"``.
    note
        What was found and what assumed, for a result that takes the times as known only to the tick.
    """

    tick: float
    in_waits: float
    matters: bool
    rounded: Direction
    note: Note
    _grid: Grid
    _data: Dataset

    @property
    def in_words(self) -> str:
        """The tick, as in ``"a month"``."""
        return self._grid.in_words(self._data.unit)

    @cached_property
    def counts(self) -> Dataset:
        """The data as counts per tick, so that each failure time is interval-censored."""
        return self._counts_of(self._data)

    @cached_property
    def spread(self) -> Dataset:
        """The data with each failure moved to a fixed pseudo-random time within its tick, and taken as exact."""
        planned = _planned_ends(distinct(self._data), self._grid)
        ending = [fails_at_its_end(s) and end_on(self._grid, s) not in planned for s in self._data]
        return self._data._in_study(self._data._study, spread(self.counts.systems, ending)).rounded("exact")

    def _counted_if_on_the_grid(self, system: System) -> System:
        """For a system from elsewhere, whose clock may be finer."""
        grid, times = self._grid, system.times[system.times > system.entry]
        if system.intervals or not len(times) or (isinstance(grid, Months) and system.origin is None):
            return system
        is_on = np.abs(grid.time(system, grid.number(system, times)) - times).max() <= grid.slack
        return as_counts([system], grid, self.rounded)[0] if is_on else system

    def _counts_of(self, data: Dataset) -> Dataset:
        return data._in_study(data._study, as_counts(data.systems, self._grid, self.rounded))

    def __repr__(self) -> str:
        return f"CoarseClock(a tick of {self.in_words}, rounded={self.rounded!r}, matters={self.matters})"


def coarse_clock(data: Dataset | Iterable[System]) -> CoarseClock | None:
    """Detect rounded failure times, and find the tick of their clock: a fixed step, or calendar months.

    It is ``None`` if the times lie on no grid, are fewer than ten, have intervals already, or were stated to be exact.

    Examples
    --------
    >>> coarse_clock([System([2, 2, 6, 8, 8, 10, 14, 18, 18, 20], end=24)])
    CoarseClock(a tick of 2, rounded='up', matters=True)
    """
    data = as_dataset(data)
    if data._is_exact or (grid := data._once(find_grid)) is None or data._is_inspected:
        return None
    if CoarseClock not in data._derived:
        rounded, reason = _direction(distinct(data), grid)
        text = (
            f"The failure times lie on a clock with a tick of {grid.in_words(data.unit)}, so each is taken as known "
            f"only to its tick, and as rounded {_WORDS[rounded]}, {reason}. State it with rounded='{rounded}' or "
            "another way, or give rounded='exact'."
        )
        in_waits, shift = _effects(data.systems, grid.size)
        matters = in_waits >= _OF_A_WAIT or shift >= _SHIFT
        note = Note(text, "coarse_clock")
        data._derived[CoarseClock] = CoarseClock(grid.size, in_waits, matters, rounded, note, grid, data)
    clock: CoarseClock = data._derived[CoarseClock]
    return clock


def _effects(systems: Sequence[System], tick: float) -> tuple[float, float]:
    """The tick in mean waits, and how far half a tick on each failure moves Laplace's statistic.

    For the second, a record that its only failure ends is as long as that lifetime, however late its entry.
    """
    rows = [(len(s.times), s.end, s.entry, s.is_censored) for s in systems if len(s.times)]
    counts, ends, entries, is_censored = np.array(rows).T
    spans = (ends - entries).clip(tick)
    lengths = np.where((counts == 1) & (is_censored == 0), ends.clip(tick), spans)
    moved = tick * counts.sum()
    return float(moved / spans.sum()), float(moved / 2 / np.sqrt(counts @ lengths**2 / 12))


def _planned_ends(systems: Sequence[System], grid: Grid) -> set[float]:
    """The ends that no failure brought about: those of records that went on after their last, or one that all share."""
    ends = {end_on(grid, system) for system in systems}
    return ends if len(ends) == 1 < len(systems) else {end_on(grid, s) for s in systems if s.is_censored}


def _direction(systems: Sequence[System], grid: Grid) -> tuple[Direction, str]:
    planned = _planned_ends(systems, grid)
    at_end = any(fails_at_its_end(s) and end_on(grid, s) == max(planned, default=None) for s in systems)
    # A record that stops at its entry has only a history.
    if any(len(s.times) and s.entry < s.end and s.times.item(0) == s.entry for s in systems):
        if at_end and any(system.components != 1 for system in systems):
            return "nearest", "since failures are listed at both the start and the end of the records"
        return "down", "since a failure is listed at the very start of a record"
    if isinstance(grid, Months) and grid.day > 1:
        return "up" if grid.day == LAST_DAY else "nearest", "as the day of the month suggests"
    if not isinstance(grid, Months) and not grid.first and abs(abs(grid.offset) - grid.size / 2) <= grid.slack:
        return "nearest", "since the times lie halfway between whole ticks"
    if at_end:
        return "up", "since failures are listed at the end of the records and none at the start"
    if isinstance(grid, Months) or (grid.first and grid.size * SECONDS[str(systems[0].unit)] < 1.5 * DAY):
        return "down", "which is usual for dates but only assumed"
    return "up", "which is only assumed, as no failure is listed at the start of a record"
