"""Bursts, or regularity, on top of any model."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import attrs
import numpy as np
from numpy.typing import ArrayLike

from pointproc._base.arrays import Array, quiet
from pointproc._base.errors import DataError
from pointproc.data.dataset import Dataset
from pointproc.data.state import State
from pointproc.models.base import IntensityModel
from pointproc.models.checks import check_definition
from pointproc.models.parameter import Parameter
from pointproc.models.plugins.load_sharing import positive_or_none
from pointproc.models.priors import LogNormal


@attrs.frozen(slots=False)
class TrendRenewal(IntensityModel):
    """Any model, with each spell's cumulative hazard H replaced by ``H^dispersion``.

    This is the Weibull trend-renewal process of Lindqvist, Elvebakk and Heggland (2003). Below 1,
    failures come in bursts; at 1 it is the model itself.

    Parameters
    ----------
    resolution
        The tick of the clock, which tied times need: the intensity is infinite at a wait of zero,
        so such a wait counts as half a tick.

    Examples
    --------
    >>> import pointproc as pp
    >>> [parameter.name for parameter in pp.TrendRenewal(pp.BasquinW()).parameters]
    ['theta1', 'theta2', 'dispersion']
    """

    model: IntensityModel = attrs.field(validator=lambda _, __, model: check_definition(model))
    resolution: float | None = attrs.field(default=None, validator=positive_or_none)

    @property
    def parameters(self) -> Sequence[Parameter]:
        return (*self.model.parameters, Parameter("dispersion", lower=0, start=1.0))

    def intensity(self, theta: Array, state: State, wait: Array) -> Any:
        trend, dispersion = theta[:-1], theta[-1]
        hazard, intensity = self.model.cumulative_hazard(trend, state, wait), self.model.intensity(trend, state, wait)
        with quiet():
            return np.where(intensity == 0, 0.0, dispersion * np.power(hazard, dispersion - 1) * intensity)

    def cumulative_hazard(self, theta: Array, state: State, wait: Array) -> Any:
        return np.power(self.model.cumulative_hazard(theta[:-1], state, wait), theta[-1])

    def inverse_cumulative_hazard(self, theta: Array, state: State, hazard: Array) -> Any:
        return self.model.inverse_cumulative_hazard(theta[:-1], state, np.power(hazard, 1 / theta[-1]))

    def initial_memory(self, theta: Array, state: State) -> Any:
        return self.model.initial_memory(theta[:-1], state)

    def update_memory(self, theta: Array, state: State, wait: Array) -> Any:
        return self.model.update_memory(theta[:-1], state, wait)

    def for_data(self, data: Dataset) -> Self:
        for label, system in zip(data.labels, data, strict=True) if self.resolution is None else ():
            tied = system.times[np.diff(system.times, prepend=0.0) == 0]
            if len(tied):
                raise DataError(
                    f"System {label!r} has a wait of zero at time {tied[0]:.10g}, where TrendRenewal's intensity is "
                    "infinite. Give the clock's resolution, as in TrendRenewal(model, resolution=1)."
                )
        return attrs.evolve(self, model=self.model.for_data(data))

    def initial_theta(self, data: Dataset) -> ArrayLike | None:
        guess = self.model.initial_theta(data)
        return None if guess is None else np.append(guess, 1.0)

    def priors(self, data: Dataset) -> Mapping[str, Mapping[str, Any]]:
        offered = self.model.priors(data) or {"default": {}}
        return {name: {**priors, "dispersion": LogNormal(1.0, 1.0)} for name, priors in offered.items()}
