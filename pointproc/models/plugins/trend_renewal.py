"""Bursts, or regularity, on top of any model."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import attrs
import numpy as np

from pointproc._base.arguments import positive_or_none
from pointproc._base.arrays import Array
from pointproc._base.errors import DataError
from pointproc.data.dataset import Dataset
from pointproc.modelkit import LogNormal
from pointproc.models.parameter import Parameter
from pointproc.models.state import State
from pointproc.models.wrapper import Wrapper


class _SoFar(NamedTuple):
    """The memory after a change: the model's own, and its hazard from the spell's start to the wait ``since``."""

    memory: Any
    hazard: Array
    since: Array


@attrs.frozen(slots=False)
class TrendRenewal(Wrapper):
    r"""A trend-renewal process on any model: each spell's cumulative hazard H is replaced by ``H^dispersion``.

    This is the Weibull trend-renewal process of Lindqvist, Elvebakk and Heggland (2003). At a ``dispersion`` below 1,
    failures come in bursts; at 1 it is the model itself.

    Parameters
    ----------
    resolution
        The tick of the clock, which tied times need: the intensity is infinite at a wait of zero,
        so such a wait counts as half a tick.

    Notes
    -----
    With the ``dispersion`` :math:`d`, the model's intensity :math:`\lambda_0`, and its integral :math:`H_0(t)` since
    the last failure:

    .. math:: \lambda(t) = d \, H_0(t)^{d - 1} \, \lambda_0(t)

    Examples
    --------
    >>> import pointproc as pp
    >>> [parameter.name for parameter in pp.TrendRenewal(pp.BasquinW()).parameters]
    ['theta1', 'theta2', 'dispersion']
    """

    resolution: float | None = attrs.field(default=None, validator=positive_or_none)

    own_parameters = (Parameter("dispersion", lower=0, start=1.0),)
    heeds_changes = False

    def intensity(self, theta: Array, state: State, wait: Array) -> Any:
        hazard, intensity = self._trend(theta, state, wait), self.inner_intensity(theta, state, wait)
        with np.errstate(all="ignore"):
            return np.where(intensity == 0, 0.0, theta[-1] * np.power(hazard, theta[-1] - 1) * intensity)

    def cumulative_hazard(self, theta: Array, state: State, wait: Array) -> Any:
        return np.power(self._trend(theta, state, wait), theta[-1])

    def inverse_cumulative_hazard(self, theta: Array, state: State, hazard: Array) -> Any:
        trend = np.power(hazard, 1 / theta[-1])
        if isinstance(so_far := state.memory, _SoFar):
            return self.inner_wait(theta, state, np.maximum(trend - so_far.hazard, 0.0), so_far.since)
        return self.inner_wait(theta, state, trend)

    def _trend(self, theta: Array, state: State, wait: Array) -> Any:
        """The model's hazard since the last failure."""
        if isinstance(so_far := state.memory, _SoFar):
            return so_far.hazard + self.inner_hazard(theta, state, wait, so_far.since)
        return self.inner_hazard(theta, state, wait)

    def inner_arguments(self, theta: Array, state: State) -> tuple[Array, State]:
        return theta[:-1], state.with_memory(state.memory.memory) if isinstance(state.memory, _SoFar) else state

    def memory_at_change(self, theta: Array, state: State, wait: Array, after: State, maintenance: Array) -> Any:
        memory = super().memory_at_change(theta, state, wait, after, maintenance)
        return _SoFar(memory, np.where(wait > 0, self._trend(theta, state, wait), 0.0), wait)

    def for_data(self, data: Dataset) -> Self:
        for label, system in zip(data.labels, data, strict=True) if self.resolution is None else ():
            tied = system.times[np.diff(system.times, prepend=0.0) == 0]
            tied = np.setdiff1d(tied, [stop for _, stop in system.intervals]) if system.intervals else tied
            if len(tied := tied[tied > system.entry] if system.entry else tied):
                raise DataError(
                    f"System {label!r} has a wait of zero at time {tied[0]:.10g}, where TrendRenewal's intensity is "
                    "infinite. Give the clock's resolution, as in TrendRenewal(model, resolution=1)."
                )
        return super().for_data(data)

    def own_priors(self, data: Dataset) -> Mapping[str, Any]:
        return {"dispersion": LogNormal(1.0, 1.0)}
