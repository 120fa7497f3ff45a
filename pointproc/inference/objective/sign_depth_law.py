"""The law of the standardised sign depth, N (depth - 2^(1-k)), under independent fair signs."""

from functools import lru_cache

import numpy as np
from scipy import special

from pointproc._base.arguments import check_count, check_probability
from pointproc._base.arrays import BATCH, Array, batches
from pointproc._base.errors import ArgumentError
from pointproc.inference.objective.sign_depth import alternating_share, standardised

# Up to this N all sign patterns are counted, and above it so many are drawn; from the last, k = 3 takes its limit.
_ENUMERATED, _SIMULATIONS, _SCALED_LIMIT_FROM = 18, 50_000, 101
# The law changes slowly in N and narrows as N grows, so a larger N takes the next of these below it.
_SIMULATED_SIZES = np.array([*range(40), 40, 44, 48, 56, 64, 80, 100, 128, 192, 256, 512])
# A statistic within rounding of a critical value reaches it, so that value must be known more finely.
ROUNDING, _QUANTILE_TOLERANCE = 1e-9, 1e-12
_SERIES_TERMS = 10  # on its side of a time of a half, each series is then exact to rounding
_LIMIT_RANGE = (-500, 0.75)  # from a chance below the smallest float to the law's upper end
_LEAST_TUPLES_IN_A_SIZE = 4  # a size shorter than this many tuples cannot stand in for a larger one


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


def _finite_law(count: int, k: int) -> Array:
    size = _SIMULATED_SIZES[np.searchsorted(_SIMULATED_SIZES, count, side="right") - 1]
    return _sorted_statistics(count if k == 3 or size < _LEAST_TUPLES_IN_A_SIZE * k else int(size), k)


def _check(count: int | None, k: int) -> None:
    check_count("k", k, 2)
    if count is not None:
        check_count("n", count, k)
    elif k != 3:
        raise ArgumentError(f"The limit law is known only for k = 3, not {k}. Use the finite law, or k=3.")


def sign_depth_pvalue(statistic: float, n: int | None = None, k: int = 3) -> float:
    """The chance of a standardised depth this small or smaller among ``n`` residuals; ``None`` is the limit.

    Up to 18 residuals all sign patterns are enumerated. Beyond, 50,000 seeded ones are simulated
    and cached, except that k = 3 takes the limit law, scaled to the exact variance, above 100.

    Examples
    --------
    >>> round(sign_depth_pvalue(-1.21804), 5)
    0.05
    """
    _check(n, k)
    if n is None or (k == 3 and n >= _SCALED_LIMIT_FROM):
        return _limit_cdf(statistic / (1.0 if n is None else _spread(n)))
    law = _finite_law(n, k)
    return max(int(np.searchsorted(law, statistic + ROUNDING)), 1) / len(law)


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
    law = _finite_law(n, k)
    return float(law[int(alpha * len(law))])
