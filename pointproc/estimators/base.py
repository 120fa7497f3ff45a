"""The family of estimators."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from pointproc._base.arrays import Array, Seed
from pointproc._base.errors import DataError, EstimationError
from pointproc.data.dataset import Dataset, as_dataset
from pointproc.data.spells import Spells
from pointproc.data.system import System
from pointproc.estimators.diagnosis import check_zero_waits
from pointproc.models.base import IntensityModel
from pointproc.models.checks import check_definition
from pointproc.models.likelihood import counted_spells
from pointproc.models.replicates import as_data

if TYPE_CHECKING:
    from pointproc.estimators.fit import Fit


class Estimator(ABC):
    """A way to estimate any model's parameters. A subclass writes `fit`."""

    _refits_in_batches = False
    _without_covariance = ". Fit by MaximumLikelihood or RobustLikelihood, or use UnionInterval(SignDepthRegion())."

    @abstractmethod
    def fit(self, model: IntensityModel, data: Dataset | Iterable[System], *, rng: Seed = None) -> "Fit":
        """Estimate the parameters, or raise `EstimationError` with the reason why that cannot be done."""

    def _refits_together(self, fit: "Fit") -> bool:
        # Batches climb by Newton's method, and only a whole search finds a maximum at a jump.
        return self._refits_in_batches and (fit.covariance is not None or fit.estimator is None)

    def _refit(self, fit: "Fit", replicates: Spells, generator: np.random.Generator) -> Array:
        """The estimate from each replicate of the fit's data, with NaN where there is none."""
        estimates = np.full((len(replicates.wait), len(fit.theta)), np.nan)
        for row in range(len(estimates)):
            try:
                estimates[row] = self.fit(fit.model, as_data(replicates, row, fit.data), rng=generator).theta
            except (EstimationError, DataError):
                continue  # stays NaN, which the caller counts and reports
        return estimates


def prepare(
    model: IntensityModel, data: Dataset | Iterable[System], *, needs_failures: bool = True
) -> tuple[IntensityModel, Dataset, Spells]:
    """Check that the model and the data can go together, and cut the data into spells."""
    check_definition(model)
    data = as_dataset(data)
    if needs_failures and not data.n_failures:
        raise EstimationError("No system has failed, so there is no finite estimate. The data need a failure.")
    model = model.for_data(data)
    spells = counted_spells(model, data)
    check_zero_waits(model, data, spells)
    if not spells.wait.any():
        raise EstimationError("No system was watched beyond time 0, so there is no finite estimate. Give an end.")
    return model, data, spells
