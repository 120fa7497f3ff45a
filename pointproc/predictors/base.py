"""The family of predictors."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from functools import partial
from inspect import isfunction
from typing import Any, ClassVar

from numpy.typing import ArrayLike

from pointproc._base.aliases import Failures
from pointproc._base.arrays import Seed
from pointproc._base.errors import DeclinedError
from pointproc.data.dataset import Dataset, as_dataset
from pointproc.data.system import System
from pointproc.forecasting.count_prediction import CountPrediction
from pointproc.forecasting.failure_distribution import FailureDistribution
from pointproc.forecasting.prediction import Prediction


class Predictor(ABC):
    """The base class of predictors, which go from raw data to a `Prediction`, with or without an intensity model.

    A subclass writes `predict`, `predict_counts` or both, and a comparison counts the other as declined. It gets
    `distribution` from `predict`, unless it writes that too.
    """

    _is_automatic: ClassVar[bool] = False  # a comparison with such a one allows for a coarse clock

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if cls.predict is Predictor.predict and cls.predict_counts is not Predictor.predict_counts:
            cls.predict = _only_counts  # type: ignore[method-assign]
        # With limits of its own, a subclass must not keep a distribution that describes its parent's.
        home = next(base for base in cls.__mro__ if "distribution" in vars(base))
        if isfunction(cls.distribution) and cls.predict is not getattr(home, "predict", cls.predict):
            cls.distribution = Predictor.distribution  # type: ignore[method-assign]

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

    def distribution(
        self, data: Dataset | Iterable[System], system: System, failure: int, rng: Seed = None
    ) -> FailureDistribution:
        """The whole distribution of one failure's time. By default it is made from nine intervals of `predict`."""
        return FailureDistribution.from_intervals(partial(self.predict, as_dataset(data), system), system, failure, rng)

    def predict_counts(
        self,
        data: Dataset | Iterable[System],
        systems: Dataset | Iterable[System] | System,
        horizon: ArrayLike,
        level: float = 0.9,
        *,
        rng: Seed = None,
    ) -> CountPrediction:
        """Forecast the number of the systems' failures within ``horizon`` of their ends.

        ``horizon`` is one length of time, or an array with one for each system. The systems may be among the ``data``.
        `CountPrediction.from_draws` makes the result.
        """
        raise DeclinedError(f"{type(self).__name__} has no predict_counts, so it predicts only the times of failures.")


def _only_counts(self: Predictor, *arguments: Any, **options: Any) -> Prediction:
    raise DeclinedError(f"{type(self).__name__} has no predict, so it predicts only numbers of failures.")
