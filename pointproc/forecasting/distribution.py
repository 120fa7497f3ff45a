"""The predictive distribution itself."""

from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from pointproc._base import limits
from pointproc._base.arrays import Array
from pointproc._base.errors import ArgumentError
from pointproc.data.dataset import check_same_unit
from pointproc.data.durations import in_unit
from pointproc.data.system import System
from pointproc.forecasting.failure_distribution import FailureDistribution
from pointproc.forecasting.failure_times import FailureTimes
from pointproc.forecasting.request import failure_numbers, one_failure
from pointproc.inference.fit import Fit, check_fit
from pointproc.inference.uncertainty.covariance import plausible_thetas


@attrs.frozen(eq=False)
class PredictiveDistribution:
    """The predictive distribution of a system's future failure times.

    It is conditional on the system's history, its survival to its end and its plan.

    Parameters
    ----------
    averaged
        Average over the uncertainty in the parameters, as `PosteriorPredictiveInterval` does,
        rather than take the estimate for the truth.

    Examples
    --------
    >>> import pointproc as pp
    >>> fit = pp.MaximumLikelihood(fixed={"shape": 1}).fit(pp.PowerLaw(), [System([2, 5], end=10)])
    >>> coming = PredictiveDistribution(fit, System())
    >>> float(coming.cdf(1, 5.0).round(4))
    0.6321
    >>> coming.count_pmf(5.0)[:3].round(3)
    array([0.368, 0.368, 0.184])
    """

    fit: Fit = attrs.field(validator=lambda _, __, fit: check_fit(fit))
    system: System
    averaged: bool = attrs.field(default=False, kw_only=True)

    def _entries(self, failure: ArrayLike, value: ArrayLike) -> tuple[Array, Array, tuple[int, ...]]:
        failures, values = np.broadcast_arrays(failure, np.asarray(value, dtype=float))
        failure_numbers(self.system, np.unique(failures))
        check_same_unit(self.fit.data, self.system)
        if np.isnan(values).any():
            raise ArgumentError("A time or probability is NaN.")
        return failures.ravel().astype(int) - self.system.n_failures, values.ravel(), values.shape

    @property
    def _unit(self) -> str | None:
        return self.system.unit or self.fit.data.unit

    def _thetas(self) -> Array:
        return plausible_thetas(self.fit)[0] if self.averaged else self.fit.theta[None]

    def cdf(self, failure: ArrayLike, time: ArrayLike) -> Any:
        """The chance that failure number ``failure`` comes by ``time``. The arguments broadcast."""
        ahead, times, shape = self._entries(failure, in_unit("time", time, self._unit))
        chances = FailureTimes(self.fit, self.system).cdf(self._thetas(), ahead, times - self.system.end)
        return chances.reshape(shape)[()]

    def ppf(self, failure: ArrayLike, probability: ArrayLike) -> Any:
        """The time by which the failure has come with that probability; ``inf`` if it may not come at all."""
        ahead, chances, shape = self._entries(failure, probability)
        if not np.all((chances > 0) & (chances < 1)):
            raise ArgumentError(f"probability must lie strictly between 0 and 1, not {probability!r}.")
        coming = FailureTimes(self.fit, self.system)
        lags, _ = (coming.mixture_quantiles if self.averaged else coming.quantiles)(self._thetas(), ahead, chances)
        return (self.system.end + lags).reshape(shape)[()]

    def of(self, failure: int) -> FailureDistribution:
        """The distribution of that one failure, with the methods of a SciPy distribution."""
        check_same_unit(self.fit.data, self.system)
        return _UnderModel(self, one_failure(self.system, failure) - self.system.n_failures, self._thetas())

    def count_pmf(self, time: float) -> Array:
        """The probability mass function of the total number of failures by ``time``.

        Entry n is the probability of n failures in all. Past the last entry less than 1e-9 is left.
        """
        seen, time = self.system.n_failures, in_unit("time", time, self._unit)
        if not time >= self.system.end:
            raise ArgumentError(f"time ({time!r}) must not be before the system's end ({self.system.end:g}).")
        left = (self.system.components or np.inf) - seen
        reached = np.ones(1)
        while len(reached) <= left and reached[-1] > 1e-9:
            if len(reached) > limits.FAILURES_AHEAD:
                raise ArgumentError(f"More than the limit of {limits.FAILURES_AHEAD:,} failures may come by that time.")
            last = int(min(max(4 * len(reached), 16), left, limits.FAILURES_AHEAD))
            reached = np.append(1.0, self.cdf(seen + np.arange(1, last + 1), time))
        return np.concatenate([np.zeros(seen), -np.diff(np.minimum.accumulate(reached), append=0.0)])


class _UnderModel(FailureDistribution):
    def __init__(self, whole: PredictiveDistribution, ahead: int, thetas: Array) -> None:
        self.present, self._whole, self._ahead, self._thetas = whole.system.end, whole, ahead, thetas

    @property
    def _coming(self) -> FailureTimes:
        return FailureTimes(self._whole.fit, self._whole.system)

    def _cdf_and_pdf(self, lags: Array) -> tuple[Array, Array]:
        return self._coming.cdf_and_pdf(self._thetas, np.full(len(lags), self._ahead), lags)

    def _lags_at(self, chances: Array) -> Array:
        quantiles = self._coming.mixture_quantiles if self._whole.averaged else self._coming.quantiles
        return quantiles(self._thetas, np.full(len(chances), self._ahead), chances)[0].ravel()

    def _drawn(self, count: int, generator: np.random.Generator) -> Array:
        return self._coming.random_lags(generator.choice(self._thetas, count), self._ahead, generator)
