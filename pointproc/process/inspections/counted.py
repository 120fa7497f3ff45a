"""The systems that have failures which were only counted, as arrays."""

from collections.abc import Sequence
from functools import cached_property

import attrs
import numpy as np

from pointproc._base.arrays import Array
from pointproc.data.system import System, failures_before_entry
from pointproc.process.spells.brackets import Brackets
from pointproc.process.spells.spells import Spells, cut_into_spells


@attrs.frozen(eq=False, slots=False)
class Counted:
    """Each system has a column for each failure, then one for its running spell, in all arrays and spells here.

    ``positions`` are those in the data of all such systems, and ``which`` says for each which of ``systems`` it is,
    since the units of a table share their records.
    """

    systems: Sequence[System]
    positions: Array
    which: Array

    @classmethod
    def of(cls, data: Sequence[System]) -> "Counted":
        positions = np.array([at for at, x in enumerate(data) if x.intervals and len(x.times)], dtype=int)
        _, firsts, which = np.unique(
            [id(data[at]) for at in positions.tolist()], return_index=True, return_inverse=True
        )
        # In the order of the data, so that no result depends on where the records lie in memory.
        systems, which = [data[at] for at in positions[np.sort(firsts)].tolist()], np.argsort(np.argsort(firsts))[which]
        return cls(systems, positions, which)

    @cached_property
    def brackets(self) -> Brackets:
        return Brackets.of(self.systems)

    @cached_property
    def spread(self) -> Spells:
        return cut_into_spells(self.systems, keep_open=True, times=self.brackets.spread())

    @cached_property
    def earliest(self) -> Spells:
        """Here each count that an interval passes through has a spell that is there from the interval's start."""
        return cut_into_spells(self.systems, keep_open=True, times=self.brackets.earliest())

    @cached_property
    def stops(self) -> Brackets:
        """What is known of the end of each spell."""
        spells = self.earliest
        lower, upper = np.tile(np.array([system.end for system in self.systems])[spells.system], (2, 1))
        left = np.zeros(len(spells), dtype=int)
        lower[spells.failed], upper[spells.failed], left[spells.failed] = self.brackets
        return Brackets(lower, upper, left)

    @cached_property
    def is_exact(self) -> Array:
        """Which spells end in a failure that counts, and whose time is known."""
        spells, before = self.earliest, np.array(list(map(failures_before_entry, self.systems)))
        return np.asarray(spells.failed & (self.stops.left == 0) & (spells.state.count >= before[spells.system]))

    @cached_property
    def can_fail(self) -> Array:
        return np.asarray(self.earliest.state.count < self.earliest.state.components)

    @cached_property
    def intervals(self) -> tuple[Array, Array]:
        """For each that has failures, the column of its first, and how many there are."""
        left = self.stops.left
        firsts = np.flatnonzero((left > 0) & (np.append(0, left[:-1]) <= 1))
        return firsts, left[firsts]

    def part(self, rows: Array) -> "Counted":
        return Counted([self.systems[row] for row in rows.tolist()], rows, np.arange(len(rows)))
