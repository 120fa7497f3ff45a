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


def weibull_rate(scale: Array, shape: Array, age: Array) -> Array:
    """The Weibull hazard rate, which is the derivative of ``(age / scale)**shape``."""
    if (tamed := _tamed(scale, shape)) is not None:
        return np.asarray(tamed[1] * weibull_rate(tamed[0], shape, age))
    return np.asarray(shape / scale * (age / scale) ** (shape - 1))


def weibull_gain(scale: Array, shape: Array, age: Array, step: Array) -> Array:
    """The increase of the Weibull cumulative hazard ``(age / scale)**shape`` over a step in age."""
    if (tamed := _tamed(scale, shape)) is not None:
        return np.asarray(tamed[1] * weibull_gain(tamed[0], shape, age, step))
    return power_gain(np.divide(age, scale), np.divide(step, scale), shape)


def weibull_step(scale: Array, shape: Array, age: Array, gain: Array) -> Array:
    """The step at which `weibull_gain` reaches ``gain``."""
    if (tamed := _tamed(scale, shape)) is not None:
        return weibull_step(tamed[0], shape, age, gain / tamed[1])
    return np.asarray(scale * step_for_gain(np.divide(age, scale), gain, shape))


def _tamed(scale: Array, shape: Array) -> tuple[Array, Array] | None:
    """A larger scale and the factor that makes up for it, if an age over this one could overflow.

    Data that enter late allow a shape near 0 with such a scale.
    """
    if not np.less(scale, _NEARLY_ZERO).any():
        return None
    larger = np.maximum(scale, _NEARLY_ZERO)
    with quiet():
        return larger, (larger / scale) ** shape
