"""Checking and replacing a normal approximation by weighting evenly spread draws."""

from functools import lru_cache

import numpy as np
from scipy import special

from pointproc._base.arrays import Array, quiet, read_only
from pointproc.inference.posterior.mixture import Mixture
from pointproc.numerics.sobol import uniforms

_DEGREES = 6.0  # tails heavy enough to reach a skewed likelihood, and light enough to waste few points on a normal one


@lru_cache(maxsize=16)
def heavy_tailed(dimension: int, count: int) -> tuple[Array, Array]:
    """Evenly spread points (count, dimension) of a standard t law, and their log density up to a constant."""
    chances = uniforms(dimension + 1, count)
    points = (special.ndtri(chances[:-1]) * np.sqrt(_DEGREES / special.chdtri(_DEGREES, chances[-1]))).T
    return read_only(points), read_only(-(_DEGREES + dimension) / 2 * np.log1p((points**2).sum(axis=1) / _DEGREES))


def misfit(points: Array, log_density: Array, weights: Array, centre: Array, root: Array) -> float:
    """How far a normal law is from weighted points, in the units of a shift by one standard deviation.

    It is the root of twice the Kullback-Leibler divergence. ``log_density`` is that of the unweighted points.
    """
    standard = np.linalg.solve(root, (points - centre).T)
    log_normal = special.log_softmax(-(standard**2).sum(axis=0) / 2 - log_density)
    return float(np.sqrt(2 * max(special.xlogy(weights, weights).sum() - weights @ log_normal, 0.0)))


def spread_over(mixture: Mixture, count: int) -> Array:
    """Draws from the mixture that are spread evenly, so that averages over them settle sooner."""
    size, shares = mixture.centres.shape[1], mixture.shares / mixture.shares.sum()
    chances = uniforms(size + 2, count)
    part = np.minimum(np.searchsorted(shares.cumsum(), chances[0]), len(shares) - 1)
    stretch = np.sqrt(mixture.degrees[part] / special.chdtri(mixture.degrees[part], chances[1]))
    normal = (special.ndtri(chances[2:]) * stretch).T
    return np.asarray(mixture.centres[part] + np.einsum("nij,nj->ni", mixture.roots[part], normal))


def resampled(points: Array, weights: Array, count: int) -> Array:
    """Equally weighted points, shuffled in a fixed way. Each is repeated as nearly as can be in proportion."""
    with quiet():
        order = np.argsort(points[:, 0])  # so that what one point loses by rounding, a neighbour gains
    rows = order[np.searchsorted(weights[order].cumsum(), (np.arange(count) + 0.5) / count * weights.sum())]
    return np.asarray(points[np.random.default_rng(0).permutation(rows)])
