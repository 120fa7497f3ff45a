"""Models in which every earlier failure adds to the intensity."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np

from pointproc._base.arrays import Array
from pointproc.models.base import IntensityModel
from pointproc.models.state import State
from pointproc.models.vectors import as_rows


class SelfExciting(IntensityModel):
    """The base class of self-exciting processes: a baseline, plus a kernel for each earlier failure (Hawkes, 1971).

    A subclass sets ``parameters`` and writes `baseline` and `kernel`, both elementwise. The computing time is linear in
    a system's number of failures if it writes `cumulative_kernel` too, and the kernel is smooth and only scaled by the
    marks. Otherwise it is quadratic.

    Examples
    --------
    >>> import pointproc as pp
    >>> class Echo(pp.SelfExciting):
    ...     parameters = (pp.Parameter("rate", lower=0), pp.Parameter("echo", lower=0))
    ...     def baseline(self, theta, state, wait):
    ...         return theta[0]
    ...     def kernel(self, theta, age, marks):
    ...         return theta[1] / (1 + age) ** 2
    >>> round(float(pp.log_likelihood(Echo(), [1, 4], [pp.System([1, 2], end=2)])), 6)  # log 2 - 4
    -3.306853
    """

    @abstractmethod
    def baseline(self, theta: Array, state: State, wait: Array) -> Any:
        """The intensity without the earlier failures' part."""

    @abstractmethod
    def kernel(self, theta: Array, age: Array, marks: Mapping[str, Array]) -> Any:
        """What an earlier failure adds to the intensity when it is that old. ``marks`` are that failure's own."""

    def cumulative_baseline(self, theta: Array, state: State, wait: Array) -> Any:
        """The integral of the baseline over the spell's first ``wait``. By default numerical."""
        return self._sums().baseline_integral(as_rows(self.parameters, theta), state, wait)

    def cumulative_kernel(self, theta: Array, age: Array, marks: Mapping[str, Array]) -> Any:
        """The integral of the kernel from 0 to that age. By default numerical, which is far slower."""
        return self._sums().kernel_integral(as_rows(self.parameters, theta), np.zeros(()), age, marks)

    def intensity(self, theta: Array, state: State, wait: Array) -> Any:
        return self._sums().intensity(as_rows(self.parameters, theta), state, wait)

    def cumulative_hazard(self, theta: Array, state: State, wait: Array) -> Any:
        return self._sums().cumulative_hazard(as_rows(self.parameters, theta), state, wait)

    def inverse_cumulative_hazard(self, theta: Array, state: State, hazard: Array) -> Any:
        return self._sums().inverse_cumulative_hazard(as_rows(self.parameters, theta), state, hazard)

    def _sums(self) -> Any:
        from pointproc.process.hazards.excitation import Excitation

        return Excitation(self)
