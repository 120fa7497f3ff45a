"""Estimators of the location u and scale b of log Weibull times' smallest-extreme-value distribution."""

from functools import lru_cache

import numpy as np

from pointproc._base.arrays import Array
from pointproc.numerics.roots import solve_increasing

# Type II censored samples, each as (components, failures seen).
Plan = tuple[tuple[int, int], ...]
# The trapezoid rule in log s. Its error at this step, and the tails beyond these ends, are each about 1e-10 or less.
_STEP, _LEAST_LOG, _MOST_LOG = 0.4, -27, 32


def maximum_likelihood(logs: Array, units: Array, failed: Array) -> tuple[Array, Array]:
    """(u, b) for each row of log times. Column j stands for ``units[j]`` components, of which ``failed[j]`` failed."""
    top = logs.max(axis=1, keepdims=True)
    offsets = logs - top
    mean = offsets @ failed / failed.sum()

    def score(log_shape: Array, rows: Array) -> tuple[Array, Array]:
        shape, values = np.exp(log_shape), offsets[rows]
        weights = units * np.exp(shape[:, None] * values)
        first, second = ((weights * values**power).sum(axis=1) / weights.sum(axis=1) for power in (1, 2))
        return shape * (first - mean[rows]) - 1, shape * (first - mean[rows]) + shape**2 * (second - first**2)

    shape = np.exp(solve_increasing(score, -np.log(-mean)))
    return top[:, 0] + np.log(np.exp(shape[:, None] * offsets) @ units / failed.sum()) / shape, 1 / shape


def order_moments(components: int, failures: int) -> tuple[Array, Array]:
    """Means and covariances of the first order statistics of a standard sample.

    They are logarithms of exponential order statistics, whose Laplace transforms are products.
    Frullani's integral for the logarithm turns the moments into integrals of those transforms,
    which do not cancel as the classical alternating sums do.
    """
    s = np.exp(np.arange(_LEAST_LOG, _MOST_LOG + np.log(components), _STEP))
    single, joint = np.ones((failures + 1, len(s))), np.ones((len(s), len(s)))
    inner = np.empty((failures, len(s)))
    for index, rate in enumerate(components - np.arange(failures, dtype=float)):
        single[index + 1] = single[index] * rate / (rate + s)
        joint *= (rate + s) / (rate + s + s[:, None])
        inner[index] = _STEP * (joint.sum(axis=0) - single[index + 1].sum())
    upper = np.triu(_STEP * inner @ single[1:].T)
    return _STEP * (np.exp(-s) - single[1:]).sum(axis=1), upper + np.triu(upper, 1).T


@lru_cache(maxsize=64)
def invariant_weights(plan: Plan) -> Array:
    """The two rows of weights that give the best linear invariant (u, b) from the samples' ordered logs."""
    designs, weighted = [], []
    for components, failures in plan:
        means, covariance = order_moments(components, failures)
        designs.append(np.column_stack([np.ones(failures), means]))
        weighted.append(np.linalg.solve(covariance, designs[-1]))
    covariance = np.linalg.inv(np.vstack(designs).T @ np.vstack(weighted))
    location, scale = covariance @ np.vstack(weighted).T
    # The unbiased estimators, shrunk to the least mean squared error.
    scale = scale / (1 + covariance[1, 1])
    return np.array([location - covariance[0, 1] * scale, scale])
