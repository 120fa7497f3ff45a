"""The futures from which a drifting fleet's count is simulated: each has its parameters and a path of the factor."""

from typing import NamedTuple

import numpy as np

from pointproc._base.arrays import TINY, Array
from pointproc.data.dataset import Dataset
from pointproc.data.versions import version_of
from pointproc.forecasting.drift.paths import FactorPaths
from pointproc.forecasting.drift.posterior import Drift
from pointproc.forecasting.drift.shares import Shares
from pointproc.inference.posterior.sampler import resampled
from pointproc.process.simulation.running import RunningSpells

_MOST_PATHS, _CELLS = 4096, 12  # different paths, and the steps that one takes within the horizon


class DriftingFutures(NamedTuple):
    """``thetas`` has a row for each future, which follows the path of its number, counted round."""

    thetas: Array
    paths: FactorPaths
    starts: Array
    ends: Array
    shares: Shares | None
    positions: Array

    @classmethod
    def of(
        cls,
        drift: Drift,
        shares: Shares | None,
        thetas: Array,
        systems: Dataset,
        horizon: float | Array,
        count: int,
        generator: np.random.Generator,
    ) -> "DriftingFutures":
        periods = drift.periods
        paths = min(count, _MOST_PATHS)
        some = resampled(thetas, np.ones(len(thetas)), min(drift.counts.affordable, len(thetas), paths))
        ratios, rows = np.nan_to_num(drift.counts.log_ratios(some), posinf=0.0), np.arange(paths) % len(some)
        starts = np.array([periods.start_of(system) for system in systems])
        ends = starts + [system.end for system in systems]
        first, last = float(ends.min()), float((ends + horizon).max())
        step = max(periods.length / periods.cells, float(np.max(horizon)) / _CELLS, (last - first) / _CELLS**2)
        edges = first + step * np.arange(max(np.ceil((last - first) / step), 1) + 1)
        drawn = drift.paths(ratios[rows], max(last, periods.last * (1 + 1e-9)), generator).on(edges)
        found = [] if shares is None else [version_of(shares.data, system) for system in systems]
        positions = np.array([-1 if each is None else each for each in found], dtype=int)
        return cls(some[rows[np.arange(count) % paths]], drawn, starts, ends, shares, positions)

    def for_batch(self, futures: slice, systems: slice, generator: np.random.Generator) -> "Batch":
        numbers, starts, ends = np.arange(len(self.thetas))[futures], self.starts[systems], self.ends[systems]
        own = np.ones((len(numbers), len(starts)))
        if self.shares is not None:
            own = np.maximum(self.shares.drawn(self.positions[systems], len(numbers), generator), TINY)
        paths = (numbers % len(self.paths.factors)).repeat(len(starts))
        return Batch(self.paths, own.ravel(), paths, np.tile(starts, len(numbers)), np.tile(ends, len(numbers)))


class Batch(NamedTuple):
    """Some systems in some futures, with an entry for each pair."""

    factors: FactorPaths
    own_factors: Array
    paths: Array
    starts: Array
    ends: Array

    def hazards_of_the_model(self, spells: RunningSpells, hazards: Array, rows: Array, left: Array | None) -> Array:
        where = self.paths[rows], self.starts[rows], self.ends[rows]
        return self.factors.hazards_of_the_model(spells, hazards / self.own_factors[rows], *where, left)
