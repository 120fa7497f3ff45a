"""The family of predictors."""

from abc import ABC, abstractmethod
from collections.abc import Iterable

from pointproc._base.aliases import Failures
from pointproc._base.arrays import Seed
from pointproc.data.dataset import Dataset
from pointproc.data.system import System
from pointproc.forecasting.prediction import Prediction


class Predictor(ABC):
    """Any way from raw data to a `Prediction`, with or without an intensity model. A subclass writes `predict`."""

    @abstractmethod
    def predict(
        self,
        data: Dataset | Iterable[System],
        system: System,
        failures: Failures,
        level: float = 0.9,
        *,
        rng: Seed = None,
    ) -> Prediction:
        """Limits for the system's failures, from the *other* systems in ``data`` and its own history.

        Raise `DeclinedError` if the method does not apply to these data.
        """
