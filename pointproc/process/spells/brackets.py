"""What is known of each failure's time, and the times that stand in for those that were only counted."""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from pointproc._base.arrays import Array
from pointproc.data.system import System


class Brackets(NamedTuple):
    """Each failure came after ``lower`` and by ``upper``; they are listed system after system.

    ``left`` counts it and the later ones of its interval. It is 0 for an exact time, whose limits are equal.
    """

    lower: Array
    upper: Array
    left: Array

    @classmethod
    def of(cls, systems: Sequence[System]) -> "Brackets":
        times, intervals = [system.times for system in systems], [system.intervals for system in systems]
        upper, everyone = np.concatenate([(), *filter(len, times)]), np.arange(len(systems))
        limits = np.fromiter(chain.from_iterable(chain.from_iterable(intervals)), dtype=float)
        # Complex numbers sort by their real part first.
        failures = everyone.repeat(list(map(len, times))) + 1j * upper
        stops = np.append(everyone.repeat(list(map(len, intervals))) + 1j * limits[1::2], len(systems))
        is_counted = stops[at := stops.searchsorted(failures)] == failures
        left = is_counted * (failures.searchsorted(failures, "right") - np.arange(len(upper)))
        return cls(np.where(is_counted, np.append(limits[::2], 0.0)[at], upper), upper, left)

    def spread(self) -> Array:
        """At fixed random places within the intervals. They serve guesses, scales and checks, and no result."""
        shares, interval = np.random.default_rng(0).uniform(0.001, 0.999, len(self.left)), np.arange(len(self.left))
        shares = shares[np.lexsort((shares, interval + np.maximum(self.left, 1)))]
        return np.asarray(self.lower + shares * (self.upper - self.lower))

    def earliest(self) -> Array:
        """At the very start of their intervals, but after an entry or a change there."""
        return np.where((self.left > 0) & (self.lower > 0), np.nextafter(self.lower, np.inf), self.lower)


def failure_times(systems: Sequence[System]) -> Array:
    """System after system, with stand-ins for those that were only counted."""
    if any(system.intervals for system in systems):
        return Brackets.of(systems).spread()
    return np.concatenate([(), *(system.times for system in systems)])
