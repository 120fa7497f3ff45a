"""The distributions behind Hsieh's (1997) prediction intervals for Weibull order statistics."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy import special

from pointproc._base.arrays import Array, batches, quiet
from pointproc.predictors.extreme_value import Plan, invariant_weights, maximum_likelihood

_NEGLIGIBLE = 32.0  # in log density
# Roots are in standardised logs. A bracket grows by a factor until it is past any finite time.
_BRACKET_GROWTH, _WIDEST_BRACKET, _ROOT_TOLERANCE, _LARGEST_LOG = 3, 1e9, 1e-11, 700
# A density is followed outward by these multiples of its spread, and then sampled so finely.
_REACHES = 1.4 ** np.arange(4, 20)
_RATIO_NODES_PER_SPREAD, _SHAPE_NODES_PER_SPREAD, _LONGEST_SHAPE_STEP = 16, 10, 0.02
# Pivots are simulated from about this many log times, within limits on the number of samples.
_SEED, _SIMULATED_LOGS, _SAMPLES, _LOGS_IN_A_BATCH = 1997, 4_000_000, (4000, 60_000), 100_000


def _root(cdf: Callable[[float], float], probability: float) -> float:
    from scipy.optimize import brentq

    low, high = -1.0, 1.0
    with quiet():
        while cdf(low) > probability and low > -_WIDEST_BRACKET:
            low *= _BRACKET_GROWTH
        while cdf(high) < probability and high < _WIDEST_BRACKET:
            high *= _BRACKET_GROWTH
        if not cdf(low) <= probability <= cdf(high):
            return np.inf if cdf(high) < probability else -np.inf
        return float(brentq(lambda x: cdf(x) - probability, low, high, xtol=_ROOT_TOLERANCE))


def _nodes(log_density: Callable[[Array], Array], mode: float, spread: float, step: float) -> tuple[Array, Array]:
    """Equally spaced points that cover a unimodal density, and their probabilities."""
    reach = spread * _REACHES
    with quiet():
        floor = log_density(np.array([mode]))[0] - _NEGLIGIBLE
        below, above = (reach[np.argmin(np.append(log_density(mode + s * reach[:-1]) > floor, False))] for s in (-1, 1))
        points = np.arange(mode - below, mode + above, step)
        weights = np.nan_to_num(np.exp(log_density(points) - floor - _NEGLIGIBLE))
    return points, weights / weights.sum()


@lru_cache(maxsize=256)
def _log_ratio_cdf(rank: int, survivors: int, failures: int) -> Callable[[Array], Array]:
    """The distribution of log(E / G): an exponential order statistic over an independent Gamma(failures)."""
    from scipy.interpolate import CubicSpline

    mean = special.digamma(survivors + 1) - special.digamma(survivors - rank + 1)
    spread = np.sqrt(special.polygamma(1, survivors - rank + 1) - special.polygamma(1, survivors + 1)) / mean
    step = min(spread, failures**-0.5) / _RATIO_NODES_PER_SPREAD
    first, order = _nodes(
        lambda x: x + (rank - 1) * np.log(-np.expm1(-np.exp(x))) - (survivors - rank + 1) * np.exp(x),
        np.log(mean),
        spread,
        step,
    )
    second, gamma = _nodes(lambda x: -failures * x - np.exp(-x), -np.log(failures), failures**-0.5, step)
    density = np.convolve(order, gamma) / step
    points = first[0] + second[0] + step * np.arange(len(density))
    integral = CubicSpline(points, density).antiderivative()
    return lambda x: integral(np.clip(x, points[0], points[-1]))


class Conditional:
    """The conditional distribution of a future log failure time, in standardised logs ``(x - u) / b``.

    The paper's sums (2) and (5) alternate and cancel. This equal form has only positive terms:
    the order statistic's distribution, averaged over the posterior of the shape and of the rate under the prior 1/b.
    """

    def __init__(self, logs: Array, units: Array, failed: Array) -> None:
        self.failures = int(failed.sum())

        def log_exposure(shapes: Array) -> Array:
            return np.asarray(shapes * logs.max() + np.log(np.exp(np.outer(shapes, logs - logs.max())) @ units))

        def log_density(x: Array) -> Array:
            return np.asarray(
                (self.failures - 1) * x + np.exp(x) * (logs @ failed) - self.failures * log_exposure(np.exp(x))
            )

        spread = self.failures**-0.5
        points, self.weights = _nodes(
            log_density, 0.0, spread, min(spread / _SHAPE_NODES_PER_SPREAD, _LONGEST_SHAPE_STEP)
        )
        self.shapes = np.exp(points)
        self.log_exposure = log_exposure(self.shapes)

    def quantile(self, probability: float, rank: int, survivors: int, now: float) -> float:
        """For failure ``rank`` among the survivors at log time ``now``, which may be ``-inf``."""
        ratio_cdf = _log_ratio_cdf(rank, survivors, self.failures)

        def position(x: float) -> float:
            return x if now == -np.inf else now + float(np.exp(min(x, _LARGEST_LOG)))

        def cdf(x: float) -> float:
            gained = self.shapes * position(x) + np.log(-np.expm1(self.shapes * (now - position(x))))
            return float(self.weights @ ratio_cdf(gained - self.log_exposure))

        return position(_root(cdf, probability))


@lru_cache(maxsize=16)
def _simulated_estimates(plan: Plan, estimator: str) -> tuple[Array, Array, Array]:
    """u, b and the last sample's last log time, over seeded standard samples."""
    generator, total = np.random.default_rng(_SEED), sum(failures for _, failures in plan)
    units = np.concatenate(
        [np.append(np.ones(failures - 1), components - failures + 1) for components, failures in plan]
    )
    results = []
    for part in batches(int(np.clip(_SIMULATED_LOGS // total, *_SAMPLES)), _LOGS_IN_A_BATCH // total):
        spacings = [generator.standard_exponential((part.stop - part.start, p)) / (m - np.arange(p)) for m, p in plan]
        logs = np.log(np.hstack([each.cumsum(axis=1) for each in spacings]))
        estimates = (
            maximum_likelihood(logs, units, np.ones(total)) if estimator == "mle" else invariant_weights(plan) @ logs.T
        )
        results.append([*estimates, logs[:, -1]])
    location, scale, last = np.hstack(results)
    return location, scale, last


@lru_cache(maxsize=1024)
def pivot_quantile(probability: float, plan: Plan, estimator: str, rank: int, survivors: int, continues: bool) -> float:
    """A quantile of (Y - u) / b, or of (Y - the last sample's last) / b if that sample ``continues``.

    Only the estimates are simulated; given them, the future failure has an incomplete-beta distribution.
    """
    location, scale, last = _simulated_estimates(plan, estimator)

    def cdf(x: float) -> float:
        hazard = np.exp(last) * np.expm1(max(x, 0.0) * scale) if continues else np.exp(location + x * scale)
        return float(special.betainc(rank, survivors - rank + 1, -np.expm1(-np.maximum(hazard, 0.0))).mean())

    return _root(cdf, probability)
