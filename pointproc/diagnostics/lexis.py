"""A fleet's time observed and its failures, in bands of age and of date: a Lexis diagram."""

from typing import Literal, NamedTuple

import numpy as np

from pointproc._base.arrays import Array
from pointproc.diagnostics.season import Season
from pointproc.process.spells.windows import Windows

Clock = Literal[0, 1]
AGE: Clock = 0
DATE: Clock = 1
BANDS = 24  # of each clock


class Lexis(NamedTuple):
    """A cell is the ``time`` that its ``owner`` spent in two ``bands``. Those of age are numbered before those of date.

    ``counts`` has a row for each system and a column for each band. ``edges``, and the sorted times of the
    ``failures``, have a row for each clock.
    """

    owner: Array
    bands: Array
    time: Array
    counts: Array
    edges: Array
    failures: Array
    source: tuple[Windows, Array, Season | None]

    @classmethod
    def of(cls, windows: Windows, starts: Array, season: Season | None = None, edges: Array | None = None) -> "Lexis":
        """``starts`` are on the fleet's calendar. With a season, time counts for more in the months that fail more."""
        shifts, length = np.outer([0, 1], starts[windows.owner]), windows.end - windows.begin
        if edges is None:
            # Half by time and half by failures, so that the short lives of heavily loaded systems get bands too.
            seen = np.bincount(windows.window, minlength=len(length))
            weight = np.divide(seen, length, out=0 * length, where=length > 0) + seen.sum() / length.sum()
            edges = np.array([_quantiles(windows.begin + shift, windows.end + shift, weight) for shift in shifts])

        def bands_of(ages: Array, window: Array) -> Array:
            return np.array([edges[c, 1:-1].searchsorted(ages + shifts[c, window]) + c * BANDS for c in (AGE, DATE)])

        cuts = np.sort(np.hstack(list(edges[:, None] - shifts[..., None])))
        cuts = cuts.clip(windows.begin[:, None], windows.end[:, None])
        window, at = np.nonzero(np.diff(cuts))
        time = np.diff(season.time_by(cuts + shifts[DATE, :, None]) if season else cuts)[window, at]
        counts = np.zeros((len(starts), 2 * BANDS))
        np.add.at(counts, (windows.owner[windows.window], bands_of(windows.times, windows.window)), 1)
        bands = bands_of((cuts[window, at] + cuts[window, at + 1]) / 2, window)
        failures = np.sort(windows.times + shifts[:, windows.window])
        return cls(windows.owner[window], bands, time, counts, edges, failures, (windows, starts, season))

    def with_edge(self, clock: Clock, at: int, time: float) -> "Lexis":
        edges = self.edges.copy()
        edges[clock, at] = time
        return Lexis.of(*self.source, edges)

    def by_system(self, values: Array) -> Array:
        """The sums of a value for each cell, laid out as ``counts``."""
        sums = sum(np.bincount(self.owner * 2 * BANDS + each, values, self.counts.size) for each in self.bands)
        return np.reshape(sums, self.counts.shape)


def along(clock: Clock, *columns: Array) -> Array:
    """Terms of a log rate, from their values in the bands of one clock."""
    return np.pad(np.column_stack(columns).astype(float), ((clock * BANDS, (1 - clock) * BANDS), (0, 0)))


def _quantiles(begin: Array, end: Array, weight: Array) -> Array:
    order = np.argsort(knots := np.append(begin, end))
    density = np.cumsum(np.append(weight, -weight)[order])[:-1].clip(0)
    gathered = np.append(0, np.cumsum(density * np.diff(knots[order])))
    return np.asarray(np.interp(np.linspace(0, gathered[-1], BANDS + 1), gathered, knots[order]))
