"""K-sign depth, the share of K-tuples of residuals whose signs alternate, and its distribution under fair signs."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from pointproc._base.arguments import check_count, check_probability
from pointproc._base.arrays import BATCH, Array, batches, quiet
from pointproc._base.errors import ArgumentError

_LENGTHS_WITHOUT_OVERFLOW = 8
# Up to this N all sign patterns are counted, and above it so many are drawn; from the last, k = 3 takes its limit.
_ENUMERATED, _SIMULATIONS, _SCALED_LIMIT_FROM = 18, 50_000, 101
# The distribution changes slowly in N and narrows as N grows, so a larger N takes the next of these below it.
_SIMULATED_SIZES = np.array([*range(40), 40, 44, 48, 56, 64, 80, 100, 128, 192, 256, 512])
# A statistic within rounding of a critical value reaches it, so that value must be known more finely.
ROUNDING, _QUANTILE_TOLERANCE = 1e-9, 1e-12
_SERIES_TERMS = 10  # on its side of a time of a half, each series is then exact to rounding
_LIMIT_RANGE = (-500, 0.75)  # from a chance below the smallest float to the distribution's upper end
_LEAST_TUPLES_IN_A_SIZE = 4  # a size shorter than this many tuples cannot stand in for a larger one


def alternating_share(positive: Array, negative: Array, count: Array | int, k: int) -> Array:
    """Alternating k-tuples along the last axis, as a share of all k-tuples of ``count`` residuals."""
    count = np.asarray(count, dtype=float)
    with quiet():
        # Tuples so far that end in a positive and in a negative residual, at or before each position.
        ups, downs = np.cumsum(positive, axis=-1, dtype=float), np.cumsum(negative, axis=-1, dtype=float)
        scale = 1 / count
        for length in range(2, k):
            if length % _LENGTHS_WITHOUT_OVERFLOW == 0:  # dividing on the way keeps a large k from overflowing
                ups, downs, scale = ups * scale[..., None], downs * scale[..., None], np.ones_like(count)
            ups, downs = np.cumsum(positive * downs, axis=-1), np.cumsum(negative * ups, axis=-1)
            scale = scale * length / (count - length + 1)
        return np.asarray((positive * downs + negative * ups).sum(axis=-1) * scale * k / (count - k + 1))


def standardised(depth: Array, count: Array | int, k: int) -> Array:
    """N (depth - its mean under fair signs), which has a limit distribution."""
    return np.asarray(count * (depth - 2.0 ** (1 - k)))


def sign_depth(residuals: ArrayLike, k: int = 3) -> Any:
    """The k-sign depth: the share of the k-tuples of residuals, in their order, whose signs alternate.

    It takes O(N k) steps, along the last axis of ``residuals``. A residual of exactly zero has
    no sign: it counts among the N, but no tuple that holds it alternates (Jakubzik, 2024).

    Examples
    --------
    >>> float(sign_depth([1.5, -0.5, -1, 0.5]))
    0.5
    """
    values = np.atleast_1d(np.asarray(residuals, dtype=float))
    check_count("k", k, 2)
    if values.shape[-1] < k:
        raise ArgumentError(f"{k}-sign depth needs at least {k} residuals, not {values.shape[-1]}.")
    if np.isnan(values).any():
        raise ArgumentError("A residual is NaN, which has no sign.")
    return alternating_share(values > 0, values < 0, values.shape[-1], k)[()]


def _limit_cdf(statistic: float) -> float:
    """For k = 3 the limit is 3/4 (1 - T), where T is the time at which Brownian motion leaves [-1, 1]."""
    time, odd, signs = 1 - statistic * 4 / 3, np.arange(1, 2 * _SERIES_TERMS, 2), (-1.0) ** np.arange(_SERIES_TERMS)
    if time <= 0:
        return 1.0
    if time < 0.5:  # the same function by the method of images, which converges fast here
        return float(1 - 4 * signs @ special.ndtr(-odd / np.sqrt(time)))
    return float(4 / np.pi * (signs / odd) @ np.exp(-((odd * np.pi) ** 2) * time / 8))


@lru_cache(maxsize=256)
def _limit_quantile(alpha: float) -> float:
    from scipy.optimize import brentq

    return float(brentq(lambda x: _limit_cdf(x) - alpha, *_LIMIT_RANGE, xtol=_QUANTILE_TOLERANCE))


def _spread(count: int) -> float:
    """The standard deviation of the 3-depth statistic, relative to its limit."""
    return float(count / np.sqrt((count - 1) * (count - 2)))


@lru_cache(maxsize=128)
def _sorted_statistics(count: int, k: int) -> Array:
    generator = np.random.default_rng([count, k])
    # Flipping all signs keeps the depth, so half of the patterns are enough.
    statistics = np.empty(2 ** (count - 1) if count <= _ENUMERATED else _SIMULATIONS)
    for part in batches(len(statistics), 2 * BATCH // count):
        if count <= _ENUMERATED:
            positive = (np.arange(part.start, part.stop)[:, None] >> np.arange(count)) & 1 == 1
        else:
            positive = generator.integers(2, size=(part.stop - part.start, count), dtype=bool)
        statistics[part] = standardised(alternating_share(positive, ~positive, count, k), count, k)
    return np.sort(statistics)


def _finite_distribution(count: int, k: int) -> Array:
    size = _SIMULATED_SIZES[np.searchsorted(_SIMULATED_SIZES, count, side="right") - 1]
    return _sorted_statistics(count if k == 3 or size < _LEAST_TUPLES_IN_A_SIZE * k else int(size), k)


def _check(count: int | None, k: int) -> None:
    check_count("k", k, 2)
    if count is not None:
        check_count("n", count, k)
    elif k != 3:
        raise ArgumentError(
            f"The limiting distribution is known only for k = 3, not {k}. Use the finite-sample distribution, or k=3."
        )


def sign_depth_pvalue(statistic: float, n: int | None = None, k: int = 3) -> float:
    """The p-value of a standardised sign depth: the chance of one this small or smaller among ``n`` residuals.

    ``n=None`` takes the limiting distribution. Up to 18 residuals all sign patterns are enumerated. Beyond, 50,000
    seeded ones are simulated and cached, except that k = 3 takes the limiting distribution, scaled to the exact
    variance, above 100 residuals.

    Examples
    --------
    >>> round(sign_depth_pvalue(-1.21804), 5)
    0.05
    """
    _check(n, k)
    if n is None or (k == 3 and n >= _SCALED_LIMIT_FROM):
        return _limit_cdf(statistic / (1.0 if n is None else _spread(n)))
    distribution = _finite_distribution(n, k)
    return max(int(np.searchsorted(distribution, statistic + ROUNDING)), 1) / len(distribution)


def sign_depth_critical_value(alpha: float, n: int | None = None, k: int = 3) -> float:
    """The standardised depth below which a test of size ``alpha`` rejects; see `sign_depth_pvalue`.

    Examples
    --------
    >>> round(sign_depth_critical_value(0.05), 5)
    -1.21804
    """
    check_probability("alpha", alpha)
    _check(n, k)
    if n is None or (k == 3 and n >= _SCALED_LIMIT_FROM):
        return _limit_quantile(alpha) * (1.0 if n is None else _spread(n))
    distribution = _finite_distribution(n, k)
    return float(distribution[int(alpha * len(distribution))])
