"""What other weights of a penalty would give, if the likelihood is quadratic around its penalised maximum."""

from typing import NamedTuple

import numpy as np

from pointproc._base.arrays import Array

_FACTORS = np.exp(np.linspace(-12, 6, 181))
_LEAST_SHARE_OF_THE_DATA = 1e-6  # a curvature from differences cannot tell a smaller one


class OtherWeights(NamedTuple):
    """Along the ``axes``, rows in the coordinates of a root of the covariance, the contrasts are independent.

    ``shares`` are the penalty's shares of their precision, and ``values`` their estimates in the penalty's unit.
    Each method takes factors by which the weight is multiplied.
    """

    axes: Array
    shares: Array
    values: Array

    @classmethod
    def of(cls, contrasts: Array, weight: float, theta: Array, root: Array) -> "OtherWeights":
        _, lengths, rows = np.linalg.svd(contrasts, full_matrices=False)
        independent = np.sqrt(weight) * (lengths[:, None] * rows)[lengths > 1e-10 * lengths[0]]
        turn, roots, axes = np.linalg.svd(independent @ root, full_matrices=False)
        return cls(axes, np.minimum(roots**2, 1 - _LEAST_SHARE_OF_THE_DATA), turn.T @ independent @ theta)

    def log_marginal(self, factors: Array) -> Array:
        """The marginal likelihood in Laplace's approximation, over that of the present weight."""
        precision, factors = self._precision(factors), factors[:, None]
        return np.asarray((np.log(factors / precision) - (factors - 1) * self.values**2 / precision).sum(axis=1) / 2)

    def discount(self, factors: Array) -> Array:
        """The number of parameters that the penalty takes away."""
        return np.asarray((factors[:, None] * self.shares / self._precision(factors)).sum(axis=1))

    def added_root(self) -> Array:
        """Of what the weight's own uncertainty adds to the covariance, under a flat prior on the contrasts' spread."""
        weights = np.exp((logs := self.log_marginal(_FACTORS) - np.log(_FACTORS) / 2) - logs.max())
        weights, precision = weights / weights.sum(), self._precision(_FACTORS)
        moves = (_FACTORS[:, None] - 1) * self.values * np.sqrt(self.shares) / precision
        values, vectors = np.linalg.eigh(np.diag(weights @ (1 / precision - 1)) + (moves.T * weights) @ moves)
        return np.asarray(self.axes.T @ vectors * np.sqrt(np.maximum(values, 0.0)))

    def _precision(self, factors: Array) -> Array:
        return np.asarray(1 + (factors[:, None] - 1) * self.shares)
