"""The family of estimators."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import ClassVar

from pointproc._base.aliases import Refit
from pointproc._base.arrays import Seed
from pointproc.data.dataset import Dataset
from pointproc.data.system import System
from pointproc.inference.fit import Fit
from pointproc.models.base import IntensityModel


class Estimator(ABC):
    """The base class of estimators, which fit any model's parameters to data. A subclass writes `fit`.

    Attributes
    ----------
    maximises_likelihood
        Declares that its estimate is the maximum of the likelihood, which the likelihood-ratio methods need.
    """

    maximises_likelihood: ClassVar[bool] = False

    @abstractmethod
    def fit(self, model: IntensityModel, data: Dataset | Iterable[System], *, rng: Seed = None) -> Fit:
        """Estimate the parameters, or raise `EstimationError` with the reason why that cannot be done."""

    def batch_refitter(self, fit: Fit) -> Refit | None:
        """An optional way to refit many bootstrap replicates at once, as `toolkit.batch_refit` makes it.

        Without one, `fit` is called on each replicate.
        """
        return None
