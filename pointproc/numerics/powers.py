"""Differences of close powers, without the cancellation of subtracting them."""

import numpy as np

from pointproc._base.arrays import HUGE, Array, quiet

_NEARLY_ZERO = 1e-100  # stands in for 0, where the ratios below are 0/0 with the limit 1
_NEARLY_ENDLESS = 1e200  # past this a product may overflow, though its root does not


def power_gain(base: Array, step: Array, power: Array) -> Array:
    """``(base + step)**power - base**power``, for base and step of at least 0 and a positive power."""
    with quiet():
        gain = (base + step) ** power * -np.expm1(power * -np.log1p(np.where(step == 0, 0.0, step / base)))
    return np.asarray(gain)


def step_for_gain(base: Array, gain: Array, power: Array) -> Array:
    """The step at which `power_gain` reaches ``gain``."""
    with quiet():
        step = base * np.expm1(np.log1p(gain / base**power) / power)
        if np.isfinite(step).all():
            return np.asarray(step)
        # Where the base is 0, or so small that the ratio overflows, the gain alone says where the step ends.
        return np.asarray(np.where(np.isfinite(step), step, np.maximum(gain ** (1 / power) - base, 0.0)))


def mean_growth(x: Array, power: Array) -> Array:
    """The mean of ``(1 + s)**(power - 1)`` for s from 0 to x, which is 1 at x = 0."""
    x = np.maximum(x, _NEARLY_ZERO)
    return np.asarray(np.expm1(power * np.log1p(x)) / (power * x))


def time_to_gather(area: Array, rate: Array, growth: Array, power: Array) -> Array:
    """The t at which ``rate * t * mean_growth(growth * t, power)`` reaches ``area``."""
    with quiet():
        at_first_rate = area / rate
        y = np.clip(growth * np.minimum(at_first_rate, _NEARLY_ENDLESS), _NEARLY_ZERO, HUGE)
        time = at_first_rate * (np.expm1(np.log1p(power * y) / power) / y)
        if np.all(at_first_rate < _NEARLY_ENDLESS):
            return np.asarray(time)
        in_logs = np.expm1(np.logaddexp(0, np.log(power * growth * area) - np.log(rate)) / power) / growth
        return np.asarray(np.where((at_first_rate < _NEARLY_ENDLESS) | (growth == 0), time, in_logs))
