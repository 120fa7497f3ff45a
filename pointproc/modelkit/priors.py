"""The few prior densities that the built-in models use. Each gives its log density up to a constant."""

import math

import attrs
import numpy as np

from pointproc._base.arrays import Array


@attrs.frozen
class Flat:
    """A flat prior, whose density is constant."""

    def logpdf(self, x: Array) -> Array:
        return np.zeros_like(x)


@attrs.frozen
class Reciprocal:
    """A log-uniform prior, with the density 1/x between two cut-offs."""

    lower: float = 0.0
    upper: float = math.inf

    def logpdf(self, x: Array) -> Array:
        return np.asarray(-np.log(x))

    def support(self) -> tuple[float, float]:
        return self.lower, self.upper


@attrs.frozen
class Normal:
    """A normal prior with mean 0. For a parameter that is bounded at 0 it is half-normal."""

    scale: float

    def logpdf(self, x: Array) -> Array:
        return -0.5 * (x / self.scale) ** 2


@attrs.frozen
class HalfCauchy:
    """A half-Cauchy prior, with the density ``1 / (1 + (x / scale)^2)``, for a parameter that is bounded at 0."""

    scale: float

    def logpdf(self, x: Array) -> Array:
        return np.asarray(-np.log1p((x / self.scale) ** 2))


@attrs.frozen
class LogNormal:
    """A log-normal prior, given by its median and the standard deviation of its logarithm."""

    median: float
    log_deviation: float

    def logpdf(self, x: Array) -> Array:
        return np.asarray(-np.log(x) - 0.5 * (np.log(x / self.median) / self.log_deviation) ** 2)
