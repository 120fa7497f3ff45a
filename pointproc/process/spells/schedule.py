"""Entries and changes as one table of stages, in each of which a system's conditions stay the same."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import attrs
import numpy as np

from pointproc._base.arrays import Array
from pointproc.data.system import System
from pointproc.numerics.ragged import carried_forward, ranks, sums_before
from pointproc.process.spells.brackets import failure_times


@attrs.frozen(eq=False, slots=False)
class Schedule:
    """The stages of some systems, each system's in order. A stage lasts from just after ``begin`` to ``until``.

    ``maintained`` says that it begins with a maintenance. Within it, the integral of the load up to time t is
    ``offset + load * t``.
    """

    systems: Sequence[System]
    owner: Array
    begin: Array
    until: Array
    load: Array
    offset: Array
    covariates: dict[str, Array]
    maintained: Array
    watched: Array

    @classmethod
    def of(cls, systems: Sequence[System], names: Iterable[str] | None = None) -> "Schedule | None":
        """``None`` if all are observed throughout and nothing changes. ``names`` are the covariates to follow."""
        if not any(system.entry or system.changes for system in systems):
            return None
        changes = [change for system in systems for change in system.changes]
        everyone, entries = np.arange(len(systems)), np.array([system.entry for system in systems])
        late = np.flatnonzero(entries)
        owner = np.concatenate([everyone, late, everyone.repeat([len(system.changes) for system in systems])])
        begin = np.concatenate([0 * entries, entries[late], [change.time for change in changes]])
        order = np.lexsort((begin, owner))
        is_first = order < len(systems)

        def given(at_start: object, at_entry: float, at_changes: object) -> Array:
            parts = (at_start, len(systems)), (at_entry, len(late)), (at_changes, len(changes))
            return np.concatenate([np.broadcast_to(np.array(x, dtype=float), size) for x, size in parts])[order]

        def in_force(at_start: object, at_changes: object, at_entry: float = np.nan) -> Array:
            return carried_forward(given(at_start, at_entry, at_changes), is_first)

        load = in_force([system.load for system in systems], [change.load for change in changes])
        covariates = {
            name: in_force([s.covariates[name] for s in systems], [c.covariates.get(name) for c in changes])
            for name in (systems[0].covariates if names is None else names)
        }
        watched = in_force(entries == 0, np.nan, 1.0) * in_force(1.0, [change.watched for change in changes]) == 1
        maintained = given(0.0, 0.0, [change.maintenance for change in changes]) == 1

        # A change to the same values makes no stage, and so changes no digit of any result.
        kept = is_first | maintained
        for values in (load, watched, *covariates.values()):
            kept[1:] |= values[1:] != values[:-1]
        if kept.sum() == len(systems) and watched.all():
            return None
        owner, begin, load = owner[order][kept], begin[order][kept], load[kept]
        until = np.append(np.where(owner[1:] == owner[:-1], begin[1:], np.inf), np.inf)
        lengths, falls = np.bincount(owner), np.append(-np.diff(load) * begin[1:], 0.0)
        offset = sums_before(falls, ranks(lengths), lengths)
        covariates = {name: values[kept] for name, values in covariates.items()}
        return cls(systems, owner, begin, until, load, offset, covariates, maintained[kept], watched[kept])

    def course(self, owners: Array, times: Array) -> "Course":
        """Where the systems in these positions stand at these times, before any change at the very time."""
        lasts = np.flatnonzero(self.until == np.inf)
        from_new = Course(self, np.append(0, lasts + 1)[owners], lasts[owners])
        return from_new._replace(stage=from_new.reached(0.0, times))

    @cached_property
    def without_maintenance(self) -> tuple["Schedule", Array]:
        """For a model to which a maintenance is nothing: the schedule, and where in it each of these stages lies."""
        kept = np.append(True, self.until[:-1] == np.inf)
        for values in (self.load, self.watched, *self.covariates.values()):
            kept[1:] |= values[1:] != values[:-1]
        if kept.all():
            return self, np.arange(len(kept))
        covariates = {name: values[kept] for name, values in self.covariates.items()}
        owner, begin, load, offset, maintained, watched = (
            each[kept] for each in (self.owner, self.begin, self.load, self.offset, self.maintained, self.watched)
        )
        until = self.until[np.append(kept[1:], True)]
        fewer = Schedule(self.systems, owner, begin, until, load, offset, covariates, maintained, watched)
        return fewer, kept.cumsum() - 1

    @cached_property
    def is_steady(self) -> bool:
        """Whether no system's load or covariates ever change."""
        goes_on = self.until[:-1] < np.inf
        return not any(np.diff(values)[goes_on].any() for values in (self.load, *self.covariates.values()))

    @cached_property
    def entries(self) -> Array:
        return np.array([system.entry for system in self.systems])

    @cached_property
    def has_pauses(self) -> bool:
        """Whether any time after an entry is not observed."""
        return bool(np.any(~self.watched & (self.until > self.entries[self.owner])))

    @cached_property
    def is_in_spell(self) -> Array:
        """Which stages begin within a spell, and not together with one."""
        owners = np.arange(len(self.systems)).repeat([len(system.times) for system in self.systems])
        failures = owners + 1j * failure_times(self.systems)
        return np.asarray((self.begin > 0) & ~np.isin(self.owner + 1j * self.begin, failures))


class Course(NamedTuple):
    """The stage that each spell is in, and the last that it may reach.

    The hazard counts from the wait ``since``, if there is one, and else from the spell's start.
    """

    schedule: Schedule
    stage: Array
    last: Array
    since: Array | None = None

    def mapped(self, function: Callable[..., Array], *others: "Course") -> "Course":
        arrays = zip(self[1:], *(other[1:] for other in others), strict=True)
        stage, last, *since = (function(*each) for each in arrays if each[0] is not None)
        return Course(self.schedule, stage, last, *since)

    def reached(self, start: Array | float, wait: Array, *, just_after: bool = False) -> Array:
        """The stage at ``wait`` after ``start``, by bisection.

        It compares waits, as ``start + wait`` may round to beyond a change at the very time of a failure.
        """
        low, high, _ = np.broadcast_arrays(self.stage, self.last, start + wait)
        for _ in range(int((self.last - self.stage).max(initial=0)).bit_length()):
            middle = (low + high) >> 1
            lasts = self.schedule.until[middle] - start
            is_over = (lasts <= wait if just_after else lasts < wait) & (middle < high)
            low, high = np.where(is_over, middle + 1, low), np.where(is_over, high, middle)
        return low

    @property
    def is_settled(self) -> bool:
        """Whether all are observed from here on, with no change to come."""
        return bool(np.all(self.stage == self.last) and self.schedule.watched[self.last].all())
