"""Coordinates without bounds, for sampling."""

import attrs
import numpy as np

from pointproc._base.arrays import Array, quiet
from pointproc.numerics.chart import Chart


@attrs.frozen(eq=False)
class Unbounded:
    """Logarithms of the distance to each bound, or softplus where ``knee`` is finite.

    Softplus is logarithmic within ``knee`` of a single bound and linear beyond, so it leaves a
    straight ridge straight.
    """

    lower: Array
    upper: Array
    knee: Array

    @property
    def _chart(self) -> Chart:
        return Chart.logarithmic(self.lower, self.upper)

    @property
    def _soft(self) -> Array:
        return np.flatnonzero(np.isfinite(self.knee) & np.isfinite(self.lower) & (self.upper == np.inf))

    def coordinates(self, theta: Array) -> Array:
        result, soft = self._chart.coordinates(theta), self._soft
        distance = (theta[..., soft] - self.lower[soft]) / self.knee[soft]
        result[..., soft] = distance + np.log(-np.expm1(-distance))
        return result

    def theta(self, coordinates: Array) -> Array:
        result, soft = self._chart.theta(coordinates), self._soft
        result[..., soft] = self.lower[soft] + self.knee[soft] * np.logaddexp(0, coordinates[..., soft])
        return result

    def slopes(self, theta: Array) -> Array:
        """The derivative of each parameter by its coordinate."""
        with quiet():
            result, soft = self._chart.slopes(theta), self._soft
            result[..., soft] = -self.knee[soft] * np.expm1((self.lower[soft] - theta[..., soft]) / self.knee[soft])
        return result

    def log_volume(self, theta: Array) -> Array:
        with quiet():
            return np.asarray(np.log(self.slopes(theta)).sum(axis=-1))
