"""The rows of each system in the order of time: which values hold when, and the changes that this makes."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import NamedTuple

import attrs
import numpy as np

from pointproc._base.arrays import Array
from pointproc.data.change import Change
from pointproc.data.values import checked_covariates, checked_load, not_negative
from pointproc.io.columns.events import Events
from pointproc.io.rows.owners import Rows
from pointproc.numerics.ragged import carried_forward


class Tracked(NamedTuple):
    """A column's value at time 0 by system; and by row the new value that it sets, or NaN, if any row sets one."""

    first: Array
    new: Array | None = None


class Moments(NamedTuple):
    """Where changes happen. ``watched`` is NaN where it stays, and ``sets`` says that the row's new values begin."""

    row: Array
    time: Array
    sets: Array
    maintained: Array
    watched: Array


@attrs.frozen(eq=False)
class Timeline(ABC):
    rows: Rows
    times: Array
    events: Events

    @abstractmethod
    def entries(self) -> Array:
        """By system, when its rows say that observation began, or NaN."""

    @abstractmethod
    def follow(self, values: Array) -> tuple[Tracked, Array]:
        """A column through time, and which of its rows make sense."""

    @abstractmethod
    def explain(self, name: str) -> str:
        """What `follow` asks of a column."""

    @abstractmethod
    def _moments(self, is_new: Array) -> Moments: ...

    def is_meant_to_change(self, values: Array) -> bool:
        return False

    def changes(self, load: Array | None, covariates: Mapping[str, Array]) -> list[tuple[Change, ...]]:
        """Each system's, from the new values by row."""
        is_new = np.zeros(len(self.times), dtype=bool)
        for values in (*covariates.values(), *[load] * (load is not None)):
            is_new |= ~np.isnan(values)  # type: ignore[arg-type]
        at = self._moments(is_new)
        if not len(at.row):
            return [()] * len(self.rows.names)
        unset = np.full(len(self.times), np.nan)
        new = np.column_stack([(unset if load is None else load)[at.row], *(x[at.row] for x in covariates.values())])
        new[~at.sets] = np.nan
        found: list[list[Change]] = [[] for _ in self.rows.names]
        columns = (self.rows.owner[at.row], at.row, at.time, at.maintained, at.watched)
        for owner, row, time, maintained, watched, cells in zip(*(x.tolist() for x in columns), new, strict=True):
            amount, *values = cells.tolist()
            who, given = self.rows.place(row), {name: x for name, x in zip(covariates, values, strict=True) if x == x}
            change = Change(  # checked here first, so that an error names the row
                not_negative(who, "time", time),
                load=checked_load(who, amount) if amount == amount else None,
                covariates=checked_covariates(who, given or None),
                maintenance=maintained,
                watched=bool(watched) if watched == watched else None,
            )
            found[owner].append(change)
        return list(map(tuple, found))


@attrs.frozen(eq=False)
class EventList(Timeline):
    """Each row is a moment. Only a row called change brings new values; any other has those in force, or none."""

    def _in_force(self, values: Array, sets: Array) -> Array:
        """By row, the latest value that was set: before it, or by the row itself."""
        order = np.lexsort((sets, self.times, self.rows.owner))
        result = np.empty(len(order))
        result[order] = carried_forward(np.where(sets, values, np.nan)[order], self.rows.firsts_in(order))
        return result

    def follow(self, values: Array) -> tuple[Tracked, Array]:
        if not self.is_meant_to_change(values):
            first, agrees = self.rows.constant(values)
            return Tracked(first), agrees
        sets = self.events.sets & ~np.isnan(values)
        in_force = self._in_force(values, sets)
        first, agrees = self.rows.constant(np.where(np.isnan(in_force), values, np.nan))
        agrees &= ~(np.abs(values - in_force) > 0) & ~(sets & np.isnan(first)[self.rows.owner])
        order = np.flatnonzero(sets)[np.lexsort((self.times[sets], self.rows.owner[sets]))]
        is_tied = (np.diff(self.times[order]) == 0) & ~self.rows.firsts_in(order)[1:]
        agrees[order[1:][is_tied & (np.diff(values[order]) != 0)]] = False
        return Tracked(first, np.where(sets, values, np.nan)), agrees

    def is_meant_to_change(self, values: Array) -> bool:
        return not np.isnan(values[self.events.sets]).all()

    def explain(self, name: str) -> str:
        if self.events.sets.any():
            return (
                f"A row must have the {name} in force just before its time, or none. Only a row whose event is "
                "'change' has a new one, one at a time, and an earlier row, such as one with the event 'start', must "
                "give the first."
            )
        return f"A system has one {name}, unless it has rows with start and stop, or rows whose event is 'change'."

    def _moments(self, is_new: Array) -> Moments:
        events = self.events
        row = np.flatnonzero(events.sets | events.maintained | ~np.isnan(events.watched))
        return Moments(row, self.times[row], events.sets[row], events.maintained[row], events.watched[row])

    def entries(self) -> Array:
        first, agrees = self.rows.constant(np.where(self.events.begins, self.times, np.nan))
        self.rows.require(agrees, "an earlier row starts the system at another time. After a pause, write 'resume'.")
        return first

    def check_watched(self, entries: Array, *, trusted: bool) -> None:
        if (switches := ~np.isnan(self.events.watched)).any():
            first_pause = -self.rows.greatest(np.where(self.events.watched == 0, -self.times, np.nan))
            self.rows.require(
                trusted | (self.events.watched != 1) | (self.times >= first_pause[self.rows.owner]),
                "observation resumes at {}, but no earlier row pauses it. If it begins there, write 'start'.",
                self.times,
            )
            counts = self.events.failed & (self.times > entries[self.rows.owner])
            self.rows.require(
                ~(counts & (self._in_force(self.events.watched, switches) == 0)),
                "the failure at {} lies in a pause, when nothing was observed. Resume before it, or leave it out.",
                self.times,
            )
