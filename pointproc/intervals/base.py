"""The family of prediction intervals."""

from abc import ABC, abstractmethod
from typing import ClassVar

import attrs
import numpy as np

from pointproc._base.arrays import Array, Seed
from pointproc.data.dataset import check_same_unit
from pointproc.data.system import System
from pointproc.estimators.fit import Fit, check_fit
from pointproc.intervals.extrapolation import extrapolation_notes
from pointproc.intervals.future import Future
from pointproc.intervals.prediction import Lags, Prediction
from pointproc.intervals.request import Failures, Request, Side


class PredictionInterval(ABC):
    """A way to get limits for future failure times from a fit. A subclass writes `predict`."""

    @abstractmethod
    def predict(
        self, fit: Fit, system: System, failures: Failures, level: float = 0.9, *, side: Side = "both", rng: Seed = None
    ) -> Prediction:
        """Limits for the system's failures, given its history and its survival to its end.

        ``failures`` are absolute numbers, from 1. ``side="lower"`` or ``"upper"`` asks for one limit.
        """


class LagInterval(PredictionInterval):
    """The work that the built-in intervals share; each writes only `_lags`."""

    _method: ClassVar[str]

    def predict(
        self, fit: Fit, system: System, failures: Failures, level: float = 0.9, *, side: Side = "both", rng: Seed = None
    ) -> Prediction:
        check_fit(fit)
        request = Request.checked(system, failures, level, side)
        check_same_unit(fit.data, system)
        lags = self._lags(fit, Future(fit.model, system), request, rng)
        lags = attrs.evolve(lags, notes=lags.notes + extrapolation_notes(fit, system))
        prediction = lags.answering(request, self._method, fit.data.description)
        return prediction if system.unit else attrs.evolve(prediction, unit=fit.data.unit)

    @abstractmethod
    def _lags(self, fit: Fit, future: Future, request: Request, rng: Seed) -> Lags: ...


def grid(request: Request, alpha: float) -> tuple[Array, Array]:
    """The failure ahead and the probability of each limit and median, flat, in rows of three."""
    return np.repeat(request.ahead, 3), np.tile(request.probabilities(alpha), len(request.ahead))
