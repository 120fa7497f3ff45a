"""The types' shares of the failures to come: Dirichlet distributions that may forget the older failures."""

from collections.abc import Sequence
from itertools import compress, product
from typing import NamedTuple

import numpy as np
from scipy import special

from pointproc._base.arrays import Array
from pointproc.data.dataset import Dataset
from pointproc.data.rounding import spread
from pointproc.data.system import failures_before_entry
from pointproc.process.spells.exposure import Exposure

_MEMORIES = (np.inf, 8, 4, 2, 1, 0.5)  # in periods
_WORTHS = (np.inf, 300, 100, 30, 10, 3)  # the most failures that the past is worth, since shares also move ahead
_PERIODS = (5, 40)  # each as long as the horizon, if that gives so many
_STEADY, _JEFFREYS = 0.5, 0.5  # the prior chance of constant shares, and the failures that each type starts with


class TypeShares(NamedTuple):
    """A mixture of Dirichlet distributions, a row of ``shapes`` for each. The first is that of constant shares."""

    shapes: Array
    weights: Array

    @classmethod
    def constant(cls, counts: Sequence[float]) -> "TypeShares":
        return cls(np.array([counts]) + _JEFFREYS, np.ones(1))

    @classmethod
    def drifting(cls, data: Dataset, names: Sequence[str], horizon: float) -> "TypeShares":
        """Each memory and worth is weighed by how well it foretold each period's types from the earlier ones."""
        counts = _by_period(data, names, horizon)
        lags, rows = np.arange(len(counts) + 1)[:, None] - np.arange(len(counts)), []
        for memory, worth in product(_MEMORIES, _WORTHS):
            past = np.where(lags > 0, np.exp(-np.maximum(lags - 1, 0) / memory), 0.0) @ counts
            rows.append(_JEFFREYS + past / (1 + past.sum(axis=1, keepdims=True) / worth))
        before, shapes = np.array(rows)[:, :-1], np.array(rows)[:, -1]
        logs = (_log_beta(before + counts) - _log_beta(before)).sum(axis=1)
        logs[0] += np.log((len(rows) - 1) * _STEADY / (1 - _STEADY))
        return cls(shapes, special.softmax(logs))

    @property
    def have_moved(self) -> bool:
        return bool(self.weights[0] < 0.05)

    def split(self, totals: Array, among: Array, generator: np.random.Generator) -> Array:
        """Each total among the types of that mask, by its own draw of the shares."""
        found = np.zeros((len(totals), len(among)))
        if among.any():
            sizes = generator.gamma(generator.choice(self.shapes[:, among], len(totals), p=self.weights))
            found[:, among] = generator.multinomial(totals.astype(int), sizes / sizes.sum(axis=1, keepdims=True))
        return found


def _log_beta(shapes: Array) -> Array:
    return np.asarray(special.gammaln(shapes).sum(axis=-1) - special.gammaln(shapes.sum(axis=-1)))


def _by_period(data: Dataset, names: Sequence[str], horizon: float) -> Array:
    exposure = data._once(Exposure.of)
    whole = exposure.last - exposure.first
    size = int(np.clip(whole / (horizon or whole), *_PERIODS))
    counts, columns = np.zeros((size, len(names))), {name: at for at, name in enumerate(names)}
    for system, start in compress(zip(spread(data), exposure.calendar.starts, strict=True), (x.types for x in data)):
        periods = ((start + system.times - exposure.first) * size / whole).astype(int).clip(0, size - 1)
        for period, name in list(zip(periods, system.types, strict=True))[failures_before_entry(system) :]:
            if name is not None:
                counts[period, columns[name]] += 1
    return counts
