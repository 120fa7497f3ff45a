"""Fixed sets of evenly spread points, so that results are smooth in the parameters and repeatable."""

from functools import lru_cache

import numpy as np
from scipy import special

from pointproc._base.arrays import Array, read_only


@lru_cache(maxsize=4)
def _scrambled(dimension: int, count: int) -> Array:
    from scipy.stats import qmc

    points = qmc.Sobol(dimension, rng=20200609).random_base2((count - 1).bit_length())
    return read_only(points.T + 2.0**-31)  # the half step keeps a point off 0


def uniforms(dimension: int, count: int) -> Array:
    """Scrambled Sobol points of shape (dimension, count). Fewer points are the first of more."""
    # Scrambling depends on the dimension, so small requests share one set.
    points = _scrambled(64, max(count, 2**14)) if dimension <= 64 else _scrambled(dimension, max(count, 2**12))
    return points[:dimension, :count]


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
