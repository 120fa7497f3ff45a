"""How a drifting fleet's failures are shared out: a gamma factor for each system, which forgets its older record."""

from typing import NamedTuple

import numpy as np
from scipy import special

from pointproc._base.arrays import Array, quiet
from pointproc.data.dataset import Dataset
from pointproc.forecasting.drift.posterior import Drift

_MEMORIES = (np.inf, 0.5, 0.25, 0.12, 0.06)  # as shares of the record
_VARIANCES = (1e-6, *(0.03 * 2.0 ** np.arange(9)))
_LEAD = 0.15  # the share of the record ahead, on which each choice is tried


class Shares(NamedTuple):
    """Each fitted system's factor has a gamma distribution, and last comes that of a system without a record.

    ``recent`` are the failures that each was expected to have in the latest periods. ``data`` has the systems whole.
    """

    shapes: Array
    rates: Array
    recent: Array
    data: Dataset

    @classmethod
    def of(cls, drift: Drift, data: Dataset) -> "Shares":
        """With the memory and the variance that best foretold which systems would fail."""
        observed, expected = drift.counts.by_system()
        both, count = np.array([observed, expected * drift.by_period]), drift.periods.size
        lags = np.arange(count + 1) - np.arange(count)[:, None]
        lead = max(round(_LEAD * count), 1)
        tried = np.arange(count - lead, 0, -max(lead // 2, 1))
        came, due = both @ ((lags <= 0) & (lags > -lead))[:, tried]
        best, found = -np.inf, np.full((2, len(observed) + 1), 1 / _VARIANCES[0])
        for memory in _MEMORIES:
            past = both @ np.where(lags > 0, np.exp(-np.maximum(lags - 1, 0) / (memory * count)), 0.0)
            for variance in _VARIANCES:
                shapes, rates = 1 / variance + past[:, :, tried]
                means = due * shapes / rates
                with quiet():
                    score = special.xlogy(came, shapes / rates).sum() - special.xlogy(came.sum(0), means.sum(0)).sum()
                if score > best:
                    best, found = score, 1 / variance + np.pad(past[:, :, -1], ((0, 0), (0, 1)))
        return cls(found[0], found[1], np.append(both[1, :, -lead:].sum(axis=1), 0.0), data)

    def drawn(self, positions: Array, count: int, generator: np.random.Generator) -> Array:
        """Of these systems, in so many futures. On average over the fleet it is 1, which leaves the total as it is."""
        mean = self.recent @ (self.shapes / self.rates) / self.recent.sum() if self.recent.any() else 1.0
        return np.asarray(
            generator.gamma(self.shapes[positions], 1 / (mean * self.rates[positions]), (count, len(positions)))
        )
