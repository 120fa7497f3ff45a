"""Quantiles without calling the model again, for birth processes that declare a linear log rate."""

from functools import cached_property

import numpy as np

from pointproc._base.arrays import BATCH, Array, quiet
from pointproc._base.errors import ModelError
from pointproc._base.sharing import shared
from pointproc.data.system import System
from pointproc.forecasting import hypoexponential
from pointproc.forecasting.failure_times import FINE, Laws
from pointproc.inference.fit import Fit
from pointproc.process.simulation.running import coming_rates

# The slopes are read over a standard error, or over this share of the parameter if that is more.
_LEAST_STEP = 0.01
# Their rounding grows with the number of such steps from the estimate, and where a rate nears the end of the floats.
_MOST_STEPS, _LARGEST_LOG = 1e4, 600.0
_MOST_RATES = 100 * BATCH  # beyond that the general path cuts the work into batches


@shared
def laws_of(fit: Fit, system: System, farthest: int) -> Laws:
    """The quickest `Laws` for up to so many failures ahead."""
    return LogLinearLaws(fit, system, farthest) if fit.model.log_linear else Laws(fit, system)


class LogLinearLaws(Laws):
    """Where the shortcut does not apply, as under a plan or very far from the estimate, it is plain `Laws`."""

    def __init__(self, fit: Fit, system: System, farthest: int) -> None:
        super().__init__(fit, system)
        self._farthest, errors = farthest, fit.standard_errors
        steps = np.maximum(_LEAST_STEP * np.abs(fit.theta), 0.0 if errors is None else errors)
        self._steps = np.where(steps > 0, steps, 1.0)

    @cached_property
    def _log_rates(self) -> tuple[Array, Array] | None:
        """Of the coming waits: their values at the estimate, and a row of their changes over each parameter's step."""
        if not self._is_birth:
            return None
        size = len(self._steps)
        probes = self._fit.theta + self._steps * np.eye(size + 1, size, -1)
        with quiet():
            try:
                logs = np.log(coming_rates(self.model, probes, self._present, self._farthest))
            except ModelError:  # a step may cross a bound; any other fault shows on the general path
                return None
        return (logs[0], logs[1:] - logs[0]) if np.abs(logs).max() < _LARGEST_LOG else None

    def next_slopes(self) -> Array | None:
        """The derivatives by theta of the log of any quantile of the next wait, if they are the same everywhere."""
        return None if self._log_rates is None else -self._log_rates[1][:, 0] / self._steps

    def quantiles(self, theta: Array, ahead: Array, probability: Array, paths: int = FINE) -> tuple[Array, Array]:
        with quiet():
            distances = (theta - self._fit.theta) / self._steps
            is_small = len(theta) * ahead.shape[-1] * self._farthest <= _MOST_RATES
            if self._log_rates is None or not (is_small and np.abs(distances).max(initial=0) < _MOST_STEPS):
                return super().quantiles(theta, ahead, probability, paths)
            at_estimate, changes = self._log_rates
            rates = np.exp(at_estimate + distances @ changes)
            if self._farthest == 1:
                lags = -np.log1p(-probability) / rates
            else:
                # An infinite rate adds no wait.
                padded = np.where(np.arange(self._farthest) < ahead[..., None], rates[:, None], np.inf)
                chances = np.full(padded.shape[:2], probability)
                found = hypoexponential.quantiles(padded.reshape(-1, self._farthest), chances.ravel())
                lags = found.reshape(chances.shape)
        return lags, np.zeros(lags.shape)
