"""The continuous ranked probability score (CRPS) and the probability integral transform of one forecast.

Each takes a ``chance``, uniform from 0 to 1, by which the transform is drawn within a step of the distribution.
"""

from typing import Any

import numpy as np

from pointproc._base.arrays import Array
from pointproc.data.values import ROUNDING
from pointproc.evaluation.folds import Fold

# The integral is cut at these quantiles, so that each piece is smooth whatever the width of the distribution.
_CUTS = np.array([1e-4, 0.02, 0.2, 0.5, 0.8, 0.98, 1 - 1e-4])
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(5)


def of_a_time(distribution: Any, fold: Fold, chance: float) -> tuple[float, float]:
    """The CRPS is that of log(lag + c), up to the horizon. ``distribution`` needs only ``cdf`` and ``ppf``."""

    def scaled(times: Any) -> Array:
        return np.asarray(np.log(np.maximum(np.minimum(times, fold.horizon) - fold.present, 0.0) + fold.head_start))

    if fold.truth < np.inf:
        step = distribution.cdf(fold.truth * np.array([1 - ROUNDING, 1 + ROUNDING]))
        before, after = step[0] * (fold.truth > fold.present), step[1]
    else:  # all that is known is that it came after the horizon
        before, after = distribution.cdf(np.array([fold.horizon]))[0], 1.0
    transform, truth = float(before + chance * (after - before)), scaled(fold.truth)
    cuts = np.unique(scaled([fold.present, fold.truth, *distribution.ppf(_CUTS)]))
    if cuts[-1] == np.inf:
        return np.inf, transform
    halves = np.diff(cuts)[:, None] / 2
    points = (cuts[:-1, None] + halves * (1 + _NODES)).ravel()
    errors = distribution.cdf(fold.present + np.exp(points) - fold.head_start) - (points > truth)
    return float((halves * _WEIGHTS).ravel() @ errors**2), transform


def of_a_count(draws: Array, truth: float, chance: float) -> tuple[float, float]:
    """The CRPS is that of log(1 + count). A future that ran away counts as the largest that did not, or the truth."""
    transform = float(np.mean(draws < truth) + chance * np.mean(draws == truth))
    logs = np.log1p(np.sort(np.minimum(draws, draws.max(where=draws < np.inf, initial=truth))))
    errors, chances = logs - np.log1p(truth), (np.arange(len(logs)) + 0.5) / len(logs)
    return float(2 * np.mean(((errors > 0) - chances) * errors)), transform
