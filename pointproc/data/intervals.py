"""Checks of the intervals within which failures were only counted. ``who`` names the system in an error."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from pointproc._base import limits
from pointproc._base.arrays import Array, read_only
from pointproc._base.errors import DataError
from pointproc.data.change import Change
from pointproc.data.values import ROUNDING, one_list

Intervals: TypeAlias = tuple[tuple[float, float], ...]


def checked_intervals(who: str, given: Any, entry: float) -> Intervals:
    """In order. Limits that differ only in their last digits are made equal."""
    try:
        pairs = np.array(list(given), dtype=float)
    except (TypeError, ValueError):
        pairs = np.zeros(1)
    if not len(pairs):
        return ()
    if pairs.shape[1:] != (2,):
        raise DataError(f"{who}: intervals must be pairs of a start and a stop, not {given!r:.60}.")
    rows = np.argsort(pairs[:, 0], kind="stable")
    start, stop = pairs[rows].T
    before = np.append(entry, stop[:-1])
    start = np.where(np.abs(start - before) <= ROUNDING * before, before, start)
    if not (is_sound := (before <= start) & (start < stop) & (stop < np.inf)).all():
        at = int(is_sound.argmin())
        which = f"{who}: interval {rows[at] + 1}, from {start[at]:.10g} to {stop[at]:.10g},"
        if not 0 <= start[at] < stop[at] < np.inf:
            raise DataError(f"{which} must have a start from 0 up and a later, finite stop.")
        other = f"interval {rows[at - 1] + 1}, which stops" if at else "the time before the entry"
        raise DataError(f"{which} overlaps {other} at {before[at]:.10g}.")
    return tuple(zip(start.tolist(), stop.tolist(), strict=True))


def interval_of(intervals: Intervals, times: Array) -> Array:
    """The position of the interval that holds each time, or -1. An interval holds its stop, and not its start."""
    if not intervals:
        return np.full(len(times), -1)
    start, stop = np.array(intervals).T
    at = np.minimum((stop * (1 + ROUNDING)).searchsorted(times), len(stop) - 1)
    return np.where((times > start[at]) & (times <= stop[at] * (1 + ROUNDING)), at, -1)


def as_found(intervals: Intervals, times: Array) -> Array:
    """With each time within an interval moved to its stop."""
    at = interval_of(intervals, times)
    return read_only(np.where(at < 0, times, np.array(intervals)[at, 1]))


def check_no_pause_within(who: str, intervals: Intervals, changes: Sequence[Change]) -> None:
    switches = [change for change in changes if change.watched is not None]
    for change, until in zip(switches, [*(each.time for each in switches[1:]), np.inf], strict=False):
        for start, stop in () if change.watched else intervals:
            if max(start, change.time) < min(stop, until):
                raise DataError(
                    f"{who}: the interval from {start:.10g} to {stop:.10g} overlaps the pause from {change.time:.10g}, "
                    "but an inspection finds all failures since the start of its interval."
                )


def from_inspections(who: str, times: ArrayLike, counts: ArrayLike, entry: float, most: Any) -> tuple[Array, Array]:
    """A time for each failure, and the intervals. ``most`` is the number of components."""
    stops, found = one_list(who, "times", times), one_list(who, "counts", counts)
    if len(stops) != len(found):
        raise DataError(f"{who} has {len(stops)} inspections but {len(found)} counts. Give one count for each.")
    if not (is_count := (found >= 0) & (found == np.floor(found)) & (found <= limits.UNITS)).all():
        row = int(is_count.argmin())
        raise DataError(
            f"{who}: count {row + 1} is {found[row]:g}, but must be a whole number from 0 to {limits.UNITS:,}."
        )
    rows = np.argsort(stops, kind="stable")
    stops, found = stops[rows], found[rows].astype(int)
    starts = np.append(entry, stops[:-1])[: len(stops)]
    is_baseline = (stops == entry) & (found == 0)
    if not (is_later := ((stops > starts) & (stops < np.inf)) | is_baseline).all():
        at = int(is_later.argmin())
        raise DataError(
            f"{who}: inspection {rows[at] + 1} is at {stops[at]:.10g}, but must be at a finite time after "
            f"{'the one before' if at else 'the entry' if entry else 'the start'}, at {starts[at]:.10g}."
        )
    if isinstance(most, int | float | np.number) and found.sum() > most:
        at = int((found.cumsum() > most).argmax())
        is_rising = len(found) > 1 and (np.diff(found) >= 0).all() and found[-1] <= most
        raise DataError(
            f"{who}: by inspection {rows[at] + 1}, at {stops[at]:.10g}, the counts add up to {found[: at + 1].sum()}, "
            f"but there are only {most:g} components.",
            advice="The counts look cumulative. Give the new failures at each." if is_rising else "Correct either.",
        )
    return stops.repeat(found), np.column_stack([starts, stops])[~is_baseline]
