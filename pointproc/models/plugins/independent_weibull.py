"""Components that fail on their own."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from pointproc._base.arrays import Array
from pointproc._base.errors import DataError
from pointproc.data.dataset import Dataset
from pointproc.modelkit import Reciprocal
from pointproc.models.base import IntensityModel
from pointproc.models.parameter import Parameter
from pointproc.models.plugins.power_law import PowerLaw
from pointproc.models.state import State

_ONE_COMPONENT = PowerLaw()


@attrs.frozen(slots=False)
class IndependentWeibull(IntensityModel):
    r"""Independent Weibull lifetimes, with no load sharing: the survivors times the Weibull hazard.

    A system without a number of components is a single lifetime.
    ``Bayes(prior="paper")`` gives it the prior under which Hsieh's (1997) conditional interval
    is the posterior predictive one.

    Notes
    -----
    With :math:`n` components, of which :math:`N(t)` failed before :math:`t`, the ``scale`` :math:`\eta` and the
    ``shape`` :math:`\beta`:

    .. math:: \lambda(t) = (n - N(t)) \, \frac{\beta}{\eta} \left(\frac{t}{\eta}\right)^{\beta - 1}

    Examples
    --------
    >>> float(IndependentWeibull().intensity([1.0, 2.0], State(components=5, count=1), 3.0))
    24.0
    """

    parameters = (Parameter("scale", lower=0), Parameter("shape", lower=0))
    single_peak = True
    restartable = True

    def intensity(self, theta: Array, state: State, wait: Array) -> Any:
        return _survivors(state) * _ONE_COMPONENT.intensity(theta, state, wait)

    def cumulative_hazard(self, theta: Array, state: State, wait: Array) -> Any:
        return _survivors(state) * _ONE_COMPONENT.cumulative_hazard(theta, state, wait)

    def inverse_cumulative_hazard(self, theta: Array, state: State, hazard: Array) -> Any:
        return _ONE_COMPONENT.inverse_cumulative_hazard(theta, state, hazard / _survivors(state))

    def priors(self, data: Dataset) -> Mapping[str, Mapping[str, Any]]:
        return {**_ONE_COMPONENT.priors(data), "paper": {"scale": Reciprocal(), "shape": Reciprocal()}}


def _survivors(state: State) -> Array:
    unknown = np.isinf(state.components)
    if (unknown & (state.count > 0)).any():
        raise DataError(
            "IndependentWeibull needs each fitted and predicted system's number of components, if it can fail twice."
        )
    return np.where(unknown, 1.0, state.components - state.count)
