"""The tails and the density of a sum of independent exponential waits.

Partial fractions cancel when rates are close, and a matrix exponential is slow and loses the tails. We invert the
Laplace transform along a hyperbola through its saddle point. The integrand is then nowhere much larger than the
result, so both tails keep their relative accuracy, and the cost is linear in the number of rates.
"""

import numpy as np

from pointproc._base.arrays import BATCH, Array, batches

# The hyperbola leans 22.5 degrees from the vertical, halfway to where the integrand stops
# decaying. The trapezoid rule with this step then errs by about exp(-24).
_STEP, _LEAN = 0.1, np.tan(np.pi / 8)
_ALONG = _STEP * np.arange(51)
_CONTOUR = 1j * np.sinh(_ALONG) - _LEAN * (np.cosh(_ALONG) - 1)
_WEIGHTS = (np.cosh(_ALONG) + 1j * _LEAN * np.sinh(_ALONG)) * np.where(_ALONG == 0, 0.5, 1) * _STEP / np.pi
_FACTORS_WITHOUT_OVERFLOW = 128
# The contour need only pass near the saddle: the search ends within a tenth of the integrand's width of it.
_SADDLE_ITERATIONS, _SADDLE_SQUARED_MISS = 50, 0.01
_LONGEST_IN_MEANS = 1e6  # the upper tail is 0 long before


def _invert(rates: Array) -> tuple[Array, Array, Array, Array, Array]:
    """At time 1, for rates of shape (n, batch): the smaller tail, the density and its slope.

    Returns whether the tail is the lower one, a log factor, and the three values without it.
    """
    slowest = rates.min(axis=0)
    gaps = rates - slowest
    distance = np.ones_like(slowest)  # from the saddle to the nearest pole
    for _ in range(_SADDLE_ITERATIONS):
        inverse = 1 / (gaps + distance)
        total, squares = inverse.sum(axis=0), (inverse * inverse).sum(axis=0)
        distance = distance + total * (total - 1) / squares
        if not ((total - 1) ** 2 > _SADDLE_SQUARED_MISS * squares).any():
            break
    width = 1 / np.sqrt(squares)
    # The tail's transform has one more pole, at zero, and the contour must keep clear of it.
    is_lower = distance - slowest > -0.5 * width
    centre = np.where(is_lower, np.maximum(distance - slowest, width), distance - slowest)
    offsets = width[:, None] * _CONTOUR
    inverse = 1 / (rates + centre)

    exponent, product = offsets, np.ones_like(offsets)
    for count, row in enumerate(inverse, start=1):
        product *= 1 + offsets * row[:, None]
        if count % _FACTORS_WITHOUT_OVERFLOW == 0:
            exponent, product = exponent - np.log(product), np.ones_like(offsets)
    integrand = np.exp(exponent) / product
    points = offsets + centre[:, None]
    log_factor = centre - np.log1p(centre / rates).sum(axis=0) + np.log(width)
    tail = np.abs(((integrand / points) @ _WEIGHTS).real)
    return is_lower, log_factor, tail, (integrand @ _WEIGHTS).real, ((integrand * points) @ _WEIGHTS).real


def log_tails(rates: Array, time: Array) -> tuple[Array, Array, Array, Array]:
    """log cdf, log sf, log(time * pdf) and time * pdf' / pdf, for rates (batch, n) and times > 0."""
    size = BATCH // len(_CONTOUR)
    if len(time) > size:
        parts = [log_tails(rates[part], time[part]) for part in batches(len(time), size)]
        return tuple(np.concatenate(column) for column in zip(*parts, strict=True))  # type: ignore[return-value]
    time = np.minimum(time, _LONGEST_IN_MEANS * rates.shape[1] / rates.min(axis=1))
    is_lower, log_factor, tail, density, slope = _invert(rates.T * time)
    small = log_factor + np.log(tail)
    large = np.log1p(-np.exp(small))
    log_density = log_factor + np.log(density)
    return np.where(is_lower, small, large), np.where(is_lower, large, small), log_density, slope / density
