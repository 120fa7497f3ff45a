"""Quantiles across a wide region, in whose far corners a sound formula can overflow."""

import numpy as np

from pointproc._base.arrays import Array
from pointproc._base.errors import ModelError
from pointproc.forecasting.failure_times import Laws


class TolerantQuantiles:
    """As `Laws.quantiles`, with NaN in each row at whose theta the model has no value."""

    def __init__(self, laws: Laws) -> None:
        self._laws, self._fault = laws, ""

    def __call__(self, theta: Array, ahead: Array, probability: Array, paths: int) -> tuple[Array, Array]:
        try:
            return self._laws.quantiles(theta, ahead, probability, paths)
        except ModelError as error:
            self._fault = self._fault or str(error)
        if len(theta) == 1:
            return np.full(ahead.shape, np.nan), np.zeros(ahead.shape)
        halves = [self(theta[rows], ahead[rows], probability[rows], paths) for rows in _halves(len(theta))]
        return np.vstack([lags for lags, _ in halves]), np.vstack([errors for _, errors in halves])

    def notes(self) -> tuple[str, ...]:
        if not self._fault:
            return ()
        return (f"The limits leave out a part of the region where the model has no value: {self._fault}",)


def _halves(count: int) -> tuple[slice, slice]:
    return slice(count // 2), slice(count // 2, None)
