"""Differences of close powers, without the cancellation of subtracting them."""

import numpy as np

from pointproc._base.arrays import HUGE, Array, quiet

_NEARLY_ZERO = 1e-100  # stands in for 0, where the ratios below are 0/0 with the limit 1


def power_gain(base: Array, step: Array, power: Array) -> Array:
    """``(base + step)**power - base**power``, for base and step of at least 0 and a positive power."""
    with quiet():
        gain = (base + step) ** power * -np.expm1(power * -np.log1p(np.where(step == 0, 0.0, step / base)))
    return np.asarray(gain)


def step_for_gain(base: Array, gain: Array, power: Array) -> Array:
    """The step at which `power_gain` reaches ``gain``."""
    with quiet():
        step = base * np.expm1(np.log1p(gain / base**power) / power)
        # Where the base is 0, or so small that the ratio overflows, the gain alone counts.
        return np.asarray(step if np.isfinite(step).all() else np.where(np.isfinite(step), step, gain ** (1 / power)))


def mean_growth(x: Array, power: Array) -> Array:
    """The mean of ``(1 + s)**(power - 1)`` for s from 0 to x, which is 1 at x = 0."""
    x = np.maximum(x, _NEARLY_ZERO)
    return np.asarray(np.expm1(power * np.log1p(x)) / (power * x))


def inverse_mean_growth(y: Array, power: Array) -> Array:
    """``x / y``, where x solves ``x * mean_growth(x, power) = y``."""
    y = np.clip(y, _NEARLY_ZERO, HUGE)
    return np.asarray(np.expm1(np.log1p(power * y) / power) / y)
