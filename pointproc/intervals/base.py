"""The family of prediction intervals."""

from abc import ABC, abstractmethod
from functools import partial
from inspect import isfunction
from typing import Any, ClassVar

from pointproc._base.aliases import Failures, Side
from pointproc._base.arguments import check_rng
from pointproc._base.arrays import Seed
from pointproc.data.system import System
from pointproc.forecasting.failure_distribution import FailureDistribution
from pointproc.forecasting.prediction import Prediction
from pointproc.inference.fit import Fit
from pointproc.toolkit import Future, Limits, Request


class PredictionInterval(ABC):
    """The base class of prediction intervals, which give limits for future failure times from a fit.

    A subclass writes `limits`, and `predict` checks the request and builds the result around them.
    One that writes `predict` itself needs no `limits`.

    Attributes
    ----------
    method_name
        What a prediction's title calls the method; by default the name of the class.
    """

    method_name: ClassVar[str] = ""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        missing = (PredictionInterval.limits, _not_written)
        if cls.predict is not PredictionInterval.predict and cls.limits in missing:
            # As a mixin, such a class must not hide the limits of the one that it is mixed with.
            inherited = (vars(base).get("limits", _not_written) for base in cls.__mro__)
            cls.limits = next((each for each in inherited if each not in missing), _not_written)  # type: ignore[method-assign]
        # With limits of its own, a subclass must not keep a distribution that describes its parent's.
        home = next(base for base in cls.__mro__ if "distribution" in vars(base))
        has_own = any(getattr(cls, x) is not getattr(home, x, getattr(cls, x)) for x in ("limits", "predict"))
        if has_own and isfunction(cls.distribution):
            cls.distribution = PredictionInterval.distribution  # type: ignore[method-assign]

    def predict(
        self, fit: Fit, system: System, failures: Failures, level: float = 0.9, *, side: Side = "both", rng: Seed = None
    ) -> Prediction:
        """Prediction intervals for a system's failures, given its history, its survival to its end and its plan.

        ``failures`` are numbered from the system's first, which is 1. ``side="lower"`` or ``"upper"`` asks for one
        limit.
        """
        check_rng(rng)
        request = Request(system, failures, level, side)
        limits = self.limits(fit, Future(fit, system, request.failures), request, rng)
        return request.answer(limits, self.method_name or type(self).__name__, fit)

    def distribution(self, fit: Fit, system: System, failure: int, *, rng: Seed = None) -> FailureDistribution:
        """The distribution that has these limits as its quantiles. By default it is made from nine intervals."""
        return FailureDistribution.from_intervals(partial(self.predict, fit, system), system, failure, rng)

    @abstractmethod
    def limits(self, fit: Fit, future: Future, request: Request, rng: Seed) -> Limits:
        """For each failure asked for, the lower limit, the median and the upper limit."""


def _not_written(self: PredictionInterval, fit: Fit, future: Future, request: Request, rng: Seed) -> Limits:
    raise NotImplementedError(f"{type(self).__name__} writes predict, and has no limits of its own.")
