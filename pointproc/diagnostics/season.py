"""A yearly cycle in a fleet's failures, by the classical ratio to a moving average."""

from typing import NamedTuple

import numpy as np

from pointproc._base.arrays import Array
from pointproc.data.calendar import SECONDS
from pointproc.process.spells.exposure import Exposure

_MONTHS = 24, 12_000  # a cycle must be seen to repeat, and a calendar be of human length
# The first is strict, since a rate that wanders has some power at every period. One step must not pass the second.
_IN_ALL, _WITHOUT_ANY_YEAR = 0.001, 0.05


class Season(NamedTuple):
    """Each of the months between the ``edges`` has a factor on the rate. ``peak`` is a position on the calendar."""

    edges: Array
    factors: Array
    peak: float

    @classmethod
    def of(cls, exposure: Exposure) -> "Season | None":
        month = 365.2425 / 12 * SECONDS["days"] / SECONDS[str(exposure.calendar.unit)]
        if not _MONTHS[0] <= (n := int(np.ceil((exposure.last - exposure.first) / month))) <= _MONTHS[1]:
            return None
        edges, of_year = exposure.first + month * np.arange(n + 1), np.arange(n) % 12
        seen, time = np.diff(exposure.failures_by(edges)), np.diff(exposure.time_by(edges))
        year = (np.arange(n) - 6).clip(0, n - 12)[:, None] + np.arange(12)
        expected = time * seen[year].sum(axis=1) / time[year].sum(axis=1).clip(np.finfo(float).tiny)
        factors = ((np.bincount(of_year, seen) + 1) / (np.bincount(of_year, expected) + 1))[of_year]
        wave = np.sum(parts := (seen - expected) * np.exp(2j * np.pi * of_year / 12))
        variance = max(np.sum((seen - factors * expected) ** 2) * n / (n - 12), seen.sum(), 1)
        pvalues = np.exp(-(np.abs(wave - np.append(0, parts[year].sum(axis=1))) ** 2) / variance)
        if pvalues[0] >= _IN_ALL or pvalues.max() >= _WITHOUT_ANY_YEAR:
            return None
        return cls(edges, factors, float(edges[12] + month * (0.5 + np.angle(wave) * 6 / np.pi)))

    def time_by(self, positions: Array) -> Array:
        return np.asarray(np.interp(positions, self.edges, np.append(0, np.cumsum(self.factors * np.diff(self.edges)))))
