"""The family of confidence regions."""

from abc import ABC, abstractmethod

from pointproc._base.arrays import Seed
from pointproc.inference.fit import Fit
from pointproc.sets.base import ParameterSet


class ConfidenceRegion(ABC):
    """The base class of confidence regions for a model's parameters. A subclass writes `build`."""

    @abstractmethod
    def build(self, fit: Fit, level: float = 0.95, *, rng: Seed = None) -> ParameterSet:
        """The set that holds the true parameters with probability ``level``."""
