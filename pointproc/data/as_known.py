"""The entrance of the automatic path, where times on a coarse clock become counts or are spread within their ticks."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pointproc._base.notes import Note
from pointproc.data.coarse_clock import CoarseClock, coarse_clock
from pointproc.data.dataset import Dataset
from pointproc.data.find_grid import distinct
from pointproc.data.rounding import spread
from pointproc.data.system import System, failures_before_entry, known_at
from pointproc.data.versions import updated, version_of

# Spreading is enough below this share of the mean wait. It also flattens the rate within a tick, which is steep at most
# in the first, so that one may hold only this share of the failures.
_OF_A_WAIT, _IN_THE_FIRST = 0.5, 0.05
_ALIKE, _JUST_BEFORE = 1.15, 1 - 1e-6  # months differ in length
_SPREAD = Note("The ticks are short against the waits, so the failures were spread evenly within them.", "coarse_clock")


class AsKnown(NamedTuple):
    """The ``data`` that stand for the ``given`` ones, system by system, and ``notes`` on what that assumes."""

    given: Dataset
    data: Dataset
    notes: tuple[Note, ...] = ()
    clock: CoarseClock | None = None

    def systems(self, systems: Sequence[System]) -> list[System]:
        """In the same form as the data, so that one which is among them is still found there."""
        if not self.notes:
            return list(systems)
        own = dict(zip(map(id, self.given), self.data, strict=True))
        return [own.get(id(system)) or self._other(system) for system in systems]

    def _other(self, system: System) -> System:
        if (at := version_of(self.given, system)) is None or system.end > self.given[at].end:
            counted = self.clock._counted_if_on_the_grid(system) if self.clock else system
            return spread([counted])[0] if _SPREAD in self.notes and _tick_of([counted]) else counted
        whole, seen = self.data[at], system.n_failures
        if system.end == self.given[at].end:
            return whole.replace(changes=system.changes)
        end = whole.times[:seen].max(initial=system.end)
        return known_at(whole, (whole.times[seen:] * _JUST_BEFORE).min(initial=end), system.changes)


def as_known(data: Dataset) -> AsKnown:
    """Exact times stay as they are, and so do counts whose intervals are long or irregular."""
    if AsKnown not in data._derived:
        clock = mattering_clock(data)
        known, notes = (clock.counts, [clock.note]) if clock else (data, [])
        if known._is_inspected and _may_be_spread(known):
            known, notes = spread_out(known), [*notes, _SPREAD]
        data._derived[AsKnown] = AsKnown(data, known, tuple(notes), clock)
    found: AsKnown = data._derived[AsKnown]
    return found


def entering(data: Dataset, systems: Sequence[System]) -> tuple[Dataset, list[System], tuple[Note, ...]]:
    """The data and the systems to predict as they are known, with notes."""
    whole = data._with_the_rest(systems) or data
    known, ids = as_known(whole), set(map(id, whole))
    joining = [system for system in systems if id(system) not in ids]
    if known.notes:  # a later version takes the place of the earlier, so that the two are not spread differently
        joining = [system for system in joining if version_of(whole, system) is not None]
    elif 2 * sum(system.n_failures for system in joining) < whole.n_failures:  # too few to show a clock of their own
        joining = []
    if joining and (joined := as_known(updated(whole, joining))).notes:
        known = joined
    return known.data if known.notes else data, known.systems(systems), known.notes


def mattering_clock(data: Dataset) -> CoarseClock | None:
    return clock if (clock := coarse_clock(data)) and clock.matters else None


def taken_as_exact(data: Dataset) -> tuple[Note, ...]:
    """For a result that takes the times as they stand: one note, if their tick matters."""
    if (clock := mattering_clock(data)) is None:
        return ()
    text = (
        f"The failure times lie on a clock with a tick of {clock.in_words}. They are taken as exact here, which can "
        f"mislead. Say how they were rounded, as in rounded='{clock.rounded}', or give rounded='exact'."
    )
    return (Note(text, "coarse_clock"),)


def spread_out(data: Dataset) -> Dataset:
    return data._in_study(data._study, spread(data.systems)).rounded("exact")


def _tick_of(systems: Sequence[System]) -> float | None:
    """The length of the longest interval, if most are about as long."""
    lengths = [stop - start for system in distinct(systems) for start, stop in system.intervals]
    return max(lengths) if lengths and max(lengths) <= _ALIKE * np.median(lengths) else None


def _may_be_spread(data: Dataset) -> bool:
    # The likelihood of counted lifetimes is exact under any model without types.
    if all(system.components == 1 for system in data) and len(data.types) < 2:
        return False
    failed = [system for system in data if system.n_failures > failures_before_entry(system)]
    if not failed or (tick := _tick_of(data.systems)) is None:
        return False
    times = np.concatenate([system.times[failures_before_entry(system) :] for system in failed])
    wait = sum(system.end - system.entry for system in failed) / len(times)
    return bool(tick < _OF_A_WAIT * wait and np.mean(times <= tick) <= _IN_THE_FIRST)
