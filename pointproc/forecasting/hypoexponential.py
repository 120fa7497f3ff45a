"""The distribution of a sum of independent exponential waits.

Quantiles use partial fractions where those lose few digits, since they are several times as quick as `log_tails`.
"""

from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from pointproc._base.arguments import generator_from
from pointproc._base.arrays import BATCH, Array, Seed, batches, quiet, read_only_floats
from pointproc._base.errors import ArgumentError
from pointproc.numerics.hypoexponential import log_tails

# Halley's method in log time. The error after a step is below the cube of its size.
_ITERATIONS, _LAST_STEP = 100, 2e-3
_CORRECTION_RANGE, _STEP_RANGE = (0.5, 2), (-20, 2)  # a log tail is nearly straight far below the mean, but not above
# Partial fractions err by about 1e-9 where the sizes of their weights add up to this multiple of the tail.
_MOST_CANCELLATION, _MOST_FRACTIONS, _FRACTION_ITERATIONS = 1e7, 8, 6
_UNDERFLOW = 1e3  # in means; it keeps a wait of no length from giving inf * 0


def distribution(rates: Array, time: Array) -> tuple[Array, Array, Array]:
    """cdf, sf and pdf. Row i of ``rates`` goes with ``time[i]``; an infinite rate adds no wait."""
    with quiet():
        possible = rates.min(axis=1) > 0
        inside = (time > 0) & (time < np.inf) & possible
        cdf = np.where(np.isnan(time), np.nan, (time > 0) & possible)
        sf, pdf = 1 - cdf, 0 * cdf
        if inside.any():
            log_cdf, log_sf, log_density, _ = log_tails(rates[inside], time[inside])
            cdf[inside], sf[inside] = np.exp(log_cdf), np.exp(log_sf)
            pdf[inside] = np.exp(log_density - np.log(time[inside]))
    return cdf, sf, pdf


def quantiles(rates: Array, below: Array, above: Array | None = None) -> Array:
    """The time with probability ``below`` before it, by Halley's method on the log of the nearer tail.

    ``above`` is ``1 - below``, for callers who know it to more digits.
    """
    above = 1 - below if above is None else above
    count, size = rates.shape
    times = np.full(count, np.nan)
    with quiet():
        for part in batches(count, BATCH // size) if size <= _MOST_FRACTIONS else ():
            times[part] = _by_partial_fractions(rates[part], below[part], above[part])
        if (rest := np.isnan(times)).any():
            times[rest] = _by_contour(rates[rest], below[rest], above[rest])
    return times


def _halley(miss: Array, slope: Array, bend: Array) -> tuple[Array, Array]:
    """The factor on the time that makes up a log tail's miss, and whether another step must follow."""
    step = miss / slope
    step /= (1 + step * (1 + bend - slope) / 2).clip(*_CORRECTION_RANGE)
    return np.exp(step.clip(*_STEP_RANGE)), np.abs(step) * (1 + np.abs(slope)) > _LAST_STEP


def _by_partial_fractions(rates: Array, below: Array, above: Array) -> Array:
    """Quantiles from sf(t) = sum of weight * exp(-t / mean); NaN where that cancels too much, or does not settle."""
    means, tail = np.divide(1, rates.T, order="C"), np.minimum(below, above)
    factors, itself = means / (means - means[:, None]), np.arange(len(means))
    factors[itself, itself] = 1.0
    weights = np.where(means > 0, factors.prod(axis=0), 0.0)
    is_accurate = np.abs(weights).sum(axis=0) < _MOST_CANCELLATION * tail
    if not is_accurate.any():
        return np.full(len(tail), np.nan)
    mean, variance = means.sum(axis=0), (means * means).sum(axis=0)
    time = np.where(is_accurate, special.gammaincinv(mean * mean / variance, below) * variance / mean, np.nan)
    use_lower, moving = below < 0.5, is_accurate
    for _ in range(_FRACTION_ITERATIONS):
        lengths = np.minimum(time / means, _UNDERFLOW)
        terms = weights * np.exp(-lengths)
        signed_tail = use_lower - terms.sum(axis=0)  # the cdf, or minus the sf
        terms *= lengths
        density = terms.sum(axis=0)
        bend = -(terms * lengths).sum(axis=0) / density
        factor, unsettled = _halley(np.log(tail / np.abs(signed_tail)), density / signed_tail, bend)
        # A settled row stays put, so that it does not depend on the others in its batch.
        time, moving = np.where(moving, time * factor, time), moving & unsettled
        if not moving.any():
            return time
    return np.where(moving, np.nan, time)


def _by_contour(rates: Array, below: Array, above: Array) -> Array:
    """Quantiles for any rates, starting from the gamma distribution of the same mean and variance."""
    means = 1 / rates
    longest = means.max(axis=1)
    shares = means / longest[:, None]
    mean, variance = shares.sum(axis=1), (shares * shares).sum(axis=1)
    use_lower = below < 0.5
    shape = mean * mean / variance
    gamma = np.where(use_lower, special.gammaincinv(shape, below), special.gammainccinv(shape, above))
    time = np.where((longest > 0) & (longest < np.inf), longest * gamma * variance / mean, longest)
    target, sign = np.log(np.minimum(below, above)), np.where(use_lower, 1.0, -1.0)
    rows = np.flatnonzero((time > 0) & (time < np.inf))
    for _ in range(_ITERATIONS):
        if not len(rows):
            break
        log_cdf, log_sf, log_density, bend = log_tails(rates[rows], time[rows])
        log_tail = np.where(use_lower[rows], log_cdf, log_sf)
        factor, unsettled = _halley(target[rows] - log_tail, sign[rows] * np.exp(log_density - log_tail), bend)
        time[rows] *= factor
        rows = rows[unsettled]
    time[rows] = np.nan
    return np.asarray(time)


def _rates(values: ArrayLike) -> Array:
    rates = read_only_floats(np.atleast_1d(values))
    if rates.ndim != 1 or not rates.size or not np.all((rates > 0) & np.isfinite(rates)):
        raise ArgumentError(f"rates must be a list of positive, finite numbers, not {values!r}.")
    return rates


@attrs.frozen(eq=False)
class Hypoexponential:
    """The hypoexponential distribution: that of a sum of independent exponential waits with the given rates.

    Accurate to 1e-8, relative, in both tails, whether the rates are equal, close or far apart.
    The methods work as those of a SciPy distribution do.

    Examples
    --------
    >>> round(float(Hypoexponential([1, 1, 1]).ppf(0.95)), 6)
    6.295794
    """

    rates: Array = attrs.field(converter=_rates)

    def _at(self, time: ArrayLike, which: int) -> Any:
        time = np.asarray(time, dtype=float)
        rates = np.broadcast_to(self.rates, (time.size, len(self.rates)))
        return distribution(rates, time.ravel())[which].reshape(time.shape)[()]

    def _quantiles(self, below: Array, above: Array) -> Any:
        rates = np.broadcast_to(self.rates, (below.size, len(self.rates)))
        return quantiles(rates, below.ravel(), above.ravel()).reshape(below.shape)[()]

    def cdf(self, x: ArrayLike) -> Any:
        """The chance that the sum is at most ``x``."""
        return self._at(x, 0)

    def sf(self, x: ArrayLike) -> Any:
        """The chance that the sum exceeds ``x``."""
        return self._at(x, 1)

    def pdf(self, x: ArrayLike) -> Any:
        """The density."""
        at_zero = self.rates[0] if len(self.rates) == 1 else 0.0
        return np.where(np.asarray(x) == 0, at_zero, self._at(x, 2))[()]

    def ppf(self, q: ArrayLike) -> Any:
        """The inverse of `cdf`."""
        below = np.asarray(q, dtype=float)
        return self._quantiles(below, 1 - below)

    def isf(self, q: ArrayLike) -> Any:
        """The inverse of `sf`."""
        above = np.asarray(q, dtype=float)
        return self._quantiles(1 - above, above)

    def mean(self) -> float:
        """The expected sum."""
        return float(np.sum(1 / self.rates))

    def var(self) -> float:
        """The variance of the sum."""
        return float(np.sum(1 / self.rates**2))

    def rvs(self, size: int | tuple[int, ...] | None = None, *, rng: Seed = None) -> Any:
        """Random sums."""
        generator = generator_from(rng)
        return sum(generator.standard_exponential(size) / rate for rate in self.rates)
