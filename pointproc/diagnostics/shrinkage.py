"""Empirical Bayes for Poisson counts: each one's ratio of observed to expected, shrunk towards 1.

The ratios' prior is a mixture of gamma distributions of mean 1, whose weights the counts choose.
A single gamma distribution would be too narrow for the one bad system of a thousand, and shrink it away.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from pointproc._base.arrays import Array

_SHAPES = 1 / (0.0025 * 4.0 ** np.arange(7))  # for standard deviations from 0.05 to 3.2
_ROUNDS, _HALVINGS, _LOG_RANGE = 100, 26, 14.0


class Shrunk(NamedTuple):
    """The posteriors, with a row for each count and a column for each component of the mixture."""

    weights: Array
    shapes: Array
    rates: Array

    @classmethod
    def of(cls, observed: Array, expected: Array, *, for_limits: bool = False) -> "Shrunk":
        """One pseudo-count, shared among the components, keeps all weights above 0. For limits, each gets its own."""
        shapes, rates = _SHAPES + observed[:, None], _SHAPES + expected[:, None]
        logs = special.gammaln(shapes) - special.gammaln(_SHAPES) + _SHAPES * np.log(_SHAPES) - shapes * np.log(rates)
        likelihoods, prior = special.softmax(logs, axis=1), np.ones(len(_SHAPES))
        for _ in range(_ROUNDS):  # of the EM algorithm
            weights = likelihoods * prior / (likelihoods @ prior)[:, None]
            prior = weights[expected > 0].sum(axis=0) + (1 if for_limits else 1 / len(_SHAPES))
        return cls(weights, shapes, rates)

    @property
    def mean(self) -> Array:
        return np.asarray((self.weights * self.shapes / self.rates).sum(axis=1))

    def quantile(self, chance: float) -> Array:
        logs = np.zeros(len(self.weights))
        for step in _LOG_RANGE / 2 ** np.arange(1, _HALVINGS):
            below = (self.weights * special.gammainc(self.shapes, self.rates * np.exp(logs)[:, None])).sum(axis=1)
            logs += np.where(below < chance, step, -step)
        return np.exp(logs)
