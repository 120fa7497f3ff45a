"""Quantiles of many beta distributions at once."""

import numpy as np
from scipy import special

from pointproc._base.arrays import Array

_LARGE = 4000  # with both shapes above this the expansion has over six digits, and is far cheaper


def beta_quantiles(a: Array, b: Array, chance: float) -> Array:
    """By a Cornish-Fisher expansion of the log odds where both shapes are large. A shape of 0 gives 0 or 1."""
    found, smaller = (a > 0) * 1.0, np.minimum(a, b)
    small, large = (smaller > 0) & (smaller < _LARGE), smaller >= _LARGE
    found[small] = special.betaincinv(a[small], b[small], chance)
    a, b, z = a[large], b[large], -special.ndtri(chance)
    p, q, bend = 1 / (2 * a - 1), 1 / (2 * b - 1), (z * z - 3) / 6
    h = 2 / (p + q)
    found[large] = a / (a + b * np.exp(2 * (z * np.sqrt(h + bend) / h - (q - p) * (bend + 5 / 6 - 2 / (3 * h)))))
    return np.asarray(found)
