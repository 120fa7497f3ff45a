"""Models in which every earlier failure adds to the intensity."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from pointproc._base.arrays import Array, quiet
from pointproc._base.errors import ModelError
from pointproc.data.marks import map_marks
from pointproc.models.base import IntensityModel
from pointproc.models.jumps import declared_jumps
from pointproc.models.state import State, altered
from pointproc.process.calls import call_hook
from pointproc.process.hazards import numerical as fallbacks
from pointproc.process.hazards.humps import cuts_for_humps


class SelfExciting(IntensityModel):
    """A baseline, plus a kernel for each earlier failure (Hawkes, 1971).

    A subclass sets ``parameters`` and writes `baseline` and `kernel`, both elementwise. The memory needed is
    linear in a system's failures, and the time quadratic. If the kernel is a sum of exponentials, a model with
    a memory, as `Hawkes` is, takes linear time.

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

    _reads_past = True

    @abstractmethod
    def baseline(self, theta: Array, state: State, wait: Array) -> Any:
        """The intensity without the earlier failures' part."""

    @abstractmethod
    def kernel(self, theta: Array, age: Array, marks: Mapping[str, Array]) -> Any:
        """What a failure adds at that age. ``marks`` are its own."""

    def cumulative_baseline(self, theta: Array, state: State, wait: Array) -> Any:
        """The integral of the baseline over the spell's first ``wait``. By default numerical."""
        return fallbacks.cumulative_hazard(_Baseline(self), theta, altered(state, past=None), wait)

    def cumulative_kernel(self, theta: Array, age: Array, marks: Mapping[str, Array]) -> Any:
        """The integral of the kernel from 0 to that age. By default numerical, which is far slower."""
        return self._integrated_kernel(theta, np.zeros(()), age, marks)

    def intensity(self, theta: Array, state: State, wait: Array) -> Any:
        def term(theta: Array, age: Array, marks: Mapping[str, Array], wait: Array) -> Any:
            return call_hook(self, "kernel", theta, np.maximum(age + wait, 0.0), marks)

        return call_hook(self, "baseline", theta, state, wait) + self._over_the_past(term, theta, state, wait)

    def cumulative_hazard(self, theta: Array, state: State, wait: Array) -> Any:
        if not self._has_closed_kernel:  # one integral of the sum takes less than one for each of its terms
            return fallbacks.cumulative_hazard(self, theta, state, wait, cuts=self._cuts_in(theta, state))
        return call_hook(self, "cumulative_baseline", theta, state, wait) + self._offspring(theta, state, wait)

    def inverse_cumulative_hazard(self, theta: Array, state: State, hazard: Array) -> Any:
        if not self._has_closed_kernel:
            return fallbacks.inverse_integral(self, theta, state, hazard, cuts=self._cuts_in(theta, state))
        return fallbacks.inverse_cumulative_hazard(self, theta, state, hazard, own_hazard=True)

    def _integrated_kernel(self, theta: Array, age: Array, wait: Array, marks: Mapping[str, Array]) -> Array:
        cuts = fallbacks.Cuts(times=self._ages_to_cut(theta, marks, np.add(age, wait)))
        return fallbacks.cumulative_hazard(_Kernel(self), theta, State(start=age, marks=marks), wait, cuts=cuts)

    def _cuts_in(self, theta: Array, state: State) -> fallbacks.Cuts:
        """The earlier failures have all ages, so a hump may come at any wait up to the age of the kernel's last."""
        if state.past is None or not state.count.any():
            return fallbacks.NO_CUTS
        marks = (state.past.drawn or state.past.shared).marks
        return fallbacks.Cuts(waits=self._ages_to_cut(theta, marks, state.start))

    def _ages_to_cut(self, theta: Array, marks: Mapping[str, Array], times: Array) -> Array:
        """For a kernel with a delay, which is tried at the extremes of each parameter and mark."""
        rows = np.array(np.broadcast_arrays(*theta)).reshape(len(theta), -1)
        if not (rows.size and all(map(np.size, marks.values()))):
            return np.empty(0)
        rows = rows[:, np.unique([rows.argmin(axis=1), rows.argmax(axis=1)]), None, None]
        extremes = map_marks(lambda values: np.array([[np.min(values)], [np.max(values)]]), marks)

        def kernel(ages: Array) -> Array:
            values = call_hook(self, "kernel", rows, ages, extremes)
            return np.asarray(values + 0 * ages).reshape(-1, len(ages))

        return cuts_for_humps(kernel, float(np.max(times, initial=0.0, where=np.isfinite(times))) or 1.0)

    @property
    def _has_closed_kernel(self) -> bool:
        return type(self).cumulative_kernel is not SelfExciting.cumulative_kernel

    def _offspring(self, theta: Array, state: State, wait: Array) -> Array:
        """The earlier failures' part of the hazard. Some may lie within the wait, and count from their time."""

        def term(theta: Array, age: Array, marks: Mapping[str, Array], wait: Array) -> Any:
            ages = np.maximum(age + wait, 0.0), np.maximum(age, 0.0)
            if not self._has_closed_kernel:
                return self._integrated_kernel(theta, ages[1], ages[0] - ages[1], marks)
            late, early = (call_hook(self, "cumulative_kernel", theta, each, marks) for each in ages)
            return np.subtract(late, early)

        return self._over_the_past(term, theta, state, wait)

    def _over_the_past(self, term: Callable[..., Any], theta: Array, state: State, wait: Array) -> Array:
        if state.past is None:
            if state.count.any():
                raise ModelError(
                    f"{type(self).__name__} sums over the earlier failures, but the state has none. A model that wraps "
                    "it must keep it in an attribute, and pass on the state that it gets, or attrs.evolve of that."
                )
            return np.zeros(())

        def of_failures(times: Array, marks: Mapping[str, Array], start: Array, wait: Array, *rows: Array) -> Any:
            return term(np.array(np.broadcast_arrays(*rows)), start - times, marks, wait)

        with quiet():
            return state.past.total(of_failures, state.start, wait, *theta)


class _Part(IntensityModel):
    """One of a model's two formulas, so that it can be integrated alone."""

    def __init__(self, whole: SelfExciting) -> None:
        self.whole, self.integration_pieces = whole, whole.integration_pieces

    @property
    def parameters(self) -> Any:
        return self.whole.parameters


class _Baseline(_Part):
    def intensity(self, theta: Array, state: State, wait: Array) -> Any:
        return call_hook(self.whole, "baseline", theta, state, wait)

    def jump_times(self, theta: Array, state: State) -> Any:
        return declared_jumps(self.whole, theta, state)


class _Kernel(_Part):
    def intensity(self, theta: Array, state: State, wait: Array) -> Any:
        return call_hook(self.whole, "kernel", theta, state.start + wait, map_marks(np.asarray, state.marks))


class BaselineHazard(_Baseline):
    """With the hazard that its model gives it."""

    def cumulative_hazard(self, theta: Array, state: State, wait: Array) -> Any:
        return call_hook(self.whole, "cumulative_baseline", theta, state, wait)
