"""Ways to spoil simulated data with outliers."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import attrs
import numpy as np

from pointproc._base.arrays import Array
from pointproc._base.errors import ArgumentError
from pointproc.process.simulation.systems import Distortion

Inverse = Callable[[Array], Array]
_SMALLEST, _LARGEST = -np.log1p(-1e-4), -np.log(1e-4)


@attrs.frozen(slots=False)
class Contamination(ABC):
    """The base class of outlier schemes for a simulation study. A subclass writes `outliers`.

    It replaces a ``share`` of the waits, each chosen independently.
    """

    share: float = attrs.field(default=0.2)
    _fixed_number = False

    @share.validator
    def _check_share(self, _: object, share: float) -> None:
        if not 0 <= share <= 1:
            raise ArgumentError(f"share must lie between 0 and 1, not {share!r}.")

    @abstractmethod
    def outliers(self, hazards: Array, wait_for: Inverse, rng: np.random.Generator) -> Array:
        """The waits of some spells if they are outliers. Without contamination they would be ``wait_for(hazards)``."""

    def _distortion(self, seen: Array, quota: Array, generator: np.random.Generator) -> Distortion:
        known = np.isfinite(quota) & self._fixed_number
        left = np.floor(self.share * np.where(known, quota - seen, 0) + 1e-9)

        def waits(rows: Array, count: Array, hazards: Array, wait_for: Inverse) -> Array:
            chosen = generator.random(len(rows)) < np.where(known[rows], left[rows] / (quota[rows] - count), self.share)
            left[rows] -= chosen
            return np.where(chosen, self.outliers(hazards, wait_for, generator), wait_for(hazards))

        return waits


@attrs.frozen(slots=False)
class LongWaits(Contamination):
    """The upper outliers of Leckey et al. (2020): the wait is multiplied by ``factor``."""

    factor: float = 10.0

    def outliers(self, hazards: Array, wait_for: Inverse, rng: np.random.Generator) -> Array:
        return self.factor * wait_for(hazards)


@attrs.frozen(slots=False)
class ShortWaits(Contamination):
    """The lower outliers of Leckey et al. (2020): the wait is set to ``wait``."""

    wait: float = 1.0

    def outliers(self, hazards: Array, wait_for: Inverse, rng: np.random.Generator) -> Array:
        return np.full(hazards.shape, float(self.wait))


@attrs.frozen(slots=False)
class LongOrShortWaits(Contamination):
    """The symmetric outliers of Leckey et al. (2020): `LongWaits` or `ShortWaits`, with equal chance."""

    factor: float = 10.0
    wait: float = 1.0

    def outliers(self, hazards: Array, wait_for: Inverse, rng: np.random.Generator) -> Array:
        return np.where(rng.random(hazards.shape) < 0.5, self.factor * wait_for(hazards), self.wait)


@attrs.frozen(slots=False)
class SpreadHazards(Contamination):
    """Jakubzik's (2024) depth-specific outliers: the hazard lies twice as far from its median.

    Where a system's number of failures is planned, exactly that share of them is contaminated, rounded down.
    """

    _fixed_number = True

    def outliers(self, hazards: Array, wait_for: Inverse, rng: np.random.Generator) -> Array:
        return wait_for(np.maximum(2 * hazards - np.log(2), _SMALLEST))


@attrs.frozen(slots=False)
class ExtremeHazards(Contamination):
    """Jakubzik's (2024) quantile outliers: the hazard is the 0.0001 or the 0.9999 quantile of Exp(1).

    They are chosen as in `SpreadHazards`.
    """

    _fixed_number = True

    def outliers(self, hazards: Array, wait_for: Inverse, rng: np.random.Generator) -> Array:
        return wait_for(np.where(rng.random(hazards.shape) < 0.5, _SMALLEST, _LARGEST))
