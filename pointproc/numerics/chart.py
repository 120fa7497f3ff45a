"""Coordinates in which a function of bounded parameters is easy to optimise."""

from collections.abc import Callable
from functools import cached_property, partial

import attrs
import numpy as np
from scipy import special

from pointproc._base.arrays import Array


@attrs.frozen(eq=False, slots=False)
class Chart:
    """Maps parameters to coordinates, along the last axis.

    A bound at which the function is finite is *closed*: an estimate can lie on it, so the
    coordinate is the parameter itself, kept in a box. Any other bound is *open*, and a
    logarithm moves it to infinity.
    """

    lower: Array
    upper: Array
    open_lower: Array
    open_upper: Array

    @classmethod
    def linear(cls, lower: Array, upper: Array) -> "Chart":
        closed = np.zeros(len(lower), dtype=bool)
        return cls(lower, upper, closed, closed)

    @classmethod
    def logarithmic(cls, lower: Array, upper: Array) -> "Chart":
        return cls(lower, upper, np.isfinite(lower), np.isfinite(upper))

    @classmethod
    def probed(cls, function: Callable[[Array], Array], point: Array, lower: Array, upper: Array) -> "Chart":
        """The chart that suits ``function``, which is tried at each bound with the rest held at ``point``."""
        edges = np.stack([lower, upper])
        sides, axes = np.nonzero(np.isfinite(edges))
        is_open = np.zeros(edges.shape, dtype=bool)
        if len(axes):
            trials = np.tile(point, (len(axes), 1))
            trials[np.arange(len(axes)), axes] = edges[sides, axes]
            is_open[sides, axes] = ~np.isfinite(function(trials))
        return cls(lower, upper, is_open[0], is_open[1])

    @property
    def is_logarithmic(self) -> Array:
        return np.logical_or(self.open_lower, self.open_upper)

    @property
    def is_linear(self) -> bool:
        """Whether every coordinate is the parameter itself."""
        return not self._logarithmic_axes

    @cached_property
    def _logarithmic_axes(self) -> list[int]:
        return [axis for axis, is_open in enumerate(self.is_logarithmic.tolist()) if is_open]

    @cached_property
    def box(self) -> tuple[Array, Array]:
        return self.coordinates(self.lower), self.coordinates(self.upper)

    def coordinates(self, theta: Array) -> Array:
        result = np.array(theta, dtype=float)
        for axis in self._logarithmic_axes:
            with np.errstate(divide="ignore", invalid="ignore"):
                above = np.log(theta[..., axis] - self.lower[axis]) if self.open_lower[axis] else 0.0
                below = np.log(self.upper[axis] - theta[..., axis]) if self.open_upper[axis] else 0.0
                result[..., axis] = above - below
        return result

    def theta(self, coordinates: Array) -> Array:
        result = np.array(coordinates, dtype=float)
        for axis in self._logarithmic_axes:
            lower, upper, value = self.lower[axis], self.upper[axis], coordinates[..., axis]
            with np.errstate(over="ignore"):
                if self.open_lower[axis] and self.open_upper[axis]:
                    result[..., axis] = lower + (upper - lower) * special.expit(value)
                elif self.open_lower[axis]:
                    result[..., axis] = np.where(value < np.log(upper - lower), lower + np.exp(value), upper)
                else:
                    result[..., axis] = np.where(-value < np.log(upper - lower), upper - np.exp(-value), lower)
        return result

    def is_extreme(self, coordinates: Array) -> Array:
        """Along which axes a search has run so far that it met the limits of the arithmetic."""
        return np.where(self.is_logarithmic, np.abs(coordinates) > 30, np.abs(coordinates) > 1e12)

    def slopes(self, theta: Array) -> Array:
        """The derivative of each parameter by its coordinate."""
        above = np.where(self.open_lower, theta - self.lower, 1.0)
        below = np.where(self.open_upper, self.upper - theta, 1.0)
        return np.asarray(above * below / np.where(self.open_lower & self.open_upper, above + below, 1.0))


def in_chart(function: Callable[[Array], Array], chart: Chart) -> Callable[[Array], Array]:
    """The function of parameters as one of the chart's coordinates."""
    return partial(_at_coordinates, function, chart)  # a set keeps it, and must pickle


def _at_coordinates(function: Callable[[Array], Array], chart: Chart, points: Array) -> Array:
    return function(chart.theta(points))
