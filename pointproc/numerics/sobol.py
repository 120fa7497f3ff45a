"""Fixed sets of evenly spread points, so that results are smooth in the parameters and repeatable."""

from functools import lru_cache

import numpy as np
from scipy import special

from pointproc._base.arrays import Array, read_only

_SEED = 20200609  # any will do, but every simulated limit depends on it
# Scrambling depends on the dimension, so small requests share one set. A larger one is made at least this long.
_SHARED_DIMENSION, _SHARED_COUNT, _LEAST_COUNT = 64, 2**14, 2**12
_GOLDEN = (np.sqrt(5) - 1) / 2


@lru_cache(maxsize=4)
def _scrambled(dimension: int, count: int) -> Array:
    from scipy.stats import qmc

    points = qmc.Sobol(dimension, rng=_SEED).random_base2((count - 1).bit_length())
    return read_only(points.T + 2.0**-31)  # the half step keeps a point off 0


def uniforms(dimension: int, count: int) -> Array:
    """Scrambled Sobol points of shape (dimension, count). Fewer points are the first of more."""
    least = _SHARED_COUNT if dimension <= _SHARED_DIMENSION else _LEAST_COUNT
    return _scrambled(max(dimension, _SHARED_DIMENSION), max(count, least))[:dimension, :count]


@lru_cache(maxsize=32)
def directions(dimension: int, count: int) -> Array:
    """Unit vectors of shape (count, dimension), starting with the axes in both senses."""
    if dimension == 2:
        angles = 2 * np.pi * np.arange(count) / count
        return np.column_stack([np.cos(angles), np.sin(angles)])
    axes = np.vstack([np.eye(dimension), -np.eye(dimension)])
    if dimension == 1:
        return axes
    normal = special.ndtri(uniforms(dimension, max(count - len(axes), 1))).T
    return np.vstack([axes, normal / np.linalg.norm(normal, axis=1, keepdims=True)])


def golden_points(numbers: Array, first: float = 0.0) -> Array:
    """For whole numbers, points from 0 to 1 of which any run is evenly spread."""
    return np.asarray((numbers * _GOLDEN + first) % 1)
