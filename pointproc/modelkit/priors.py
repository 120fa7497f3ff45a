"""The few prior densities that the built-in models use. Each gives its log density up to a constant."""

import math

import attrs
import numpy as np

from pointproc._base.arrays import Array


@attrs.frozen
class Flat:
    """A constant density."""

    def logpdf(self, x: Array) -> Array:
        return np.zeros_like(x)


@attrs.frozen
class Reciprocal:
    """The density 1/x, between two cut-offs."""

    lower: float = 0.0
    upper: float = math.inf

    def logpdf(self, x: Array) -> Array:
        return np.asarray(-np.log(x))

    def support(self) -> tuple[float, float]:
        return self.lower, self.upper


@attrs.frozen
class Normal:
    """Around 0; a bound there makes it a half-normal."""

    scale: float

    def logpdf(self, x: Array) -> Array:
        return -0.5 * (x / self.scale) ** 2


@attrs.frozen
class HalfCauchy:
    """The density ``1 / (1 + (x / scale)^2)``, for a parameter that is bounded at 0."""

    scale: float

    def logpdf(self, x: Array) -> Array:
        return np.asarray(-np.log1p((x / self.scale) ** 2))


@attrs.frozen
class LogNormal:
    """By its median, and the standard deviation of its logarithm."""

    median: float
    log_deviation: float

    def logpdf(self, x: Array) -> Array:
        return np.asarray(-np.log(x) - 0.5 * (np.log(x / self.median) / self.log_deviation) ** 2)
