"""What other weights of a penalty would give, if the likelihood is quadratic around its penalised maximum."""

from typing import NamedTuple

import numpy as np
from scipy import special

from pointproc._base.arrays import Array

_FACTORS = np.exp(np.linspace(-12, 6, 181))
_ALL = 1 - 1e-6  # a curvature from differences cannot tell a larger share from 1
_MOST_ERRORS, _TAIL = 3.0, 0.05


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
        return cls(axes, np.minimum(roots**2, _ALL), turn.T @ independent @ theta)

    def log_marginal(self, factors: Array) -> Array:
        """The marginal likelihood in Laplace's approximation, over that of the present weight."""
        precision, factors = self._precision(factors), factors[:, None]
        return np.asarray((np.log(factors / precision) - (factors - 1) * self.values**2 / precision).sum(axis=1) / 2)

    def discount(self, factors: Array) -> Array:
        """The number of parameters that the penalty takes away."""
        return np.asarray((factors[:, None] * self.shares / self._precision(factors)).sum(axis=1))

    def added_root(self) -> Array:
        """Of what the weight's own uncertainty adds to the covariance, under a flat prior on the contrasts' spread."""
        # Where the data say next to nothing, the quadratic may promise a gain that the likelihood does not have.
        most = np.maximum(1 - (self.values / _MOST_ERRORS) ** 2, 0.5)
        sound = self._replace(shares=np.minimum(self.shares, most), values=self.values * (self.shares < _ALL))
        weights = special.softmax(sound.log_marginal(_FACTORS) - np.log(_FACTORS) / 2)
        weights = np.clip(weights.cumsum() - _TAIL, 0.0, weights)  # the variance in that tail may have no bound
        weights, precision = weights / weights.sum(), sound._precision(_FACTORS)
        moves = (_FACTORS[:, None] - 1) * sound.values * np.sqrt(sound.shares) / precision
        values, vectors = np.linalg.eigh(np.diag(weights @ (1 / precision - 1)) + (moves.T * weights) @ moves)
        return np.asarray(self.axes.T @ vectors * np.sqrt(np.maximum(values, 0.0)))

    def _precision(self, factors: Array) -> Array:
        return np.asarray(1 + (factors[:, None] - 1) * self.shares)
