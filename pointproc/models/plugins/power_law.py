"""The power-law process."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from pointproc._base.arrays import Array
from pointproc.data.dataset import Dataset
from pointproc.modelkit import LogNormal, weibull_gain, weibull_rate, weibull_step
from pointproc.models.base import IntensityModel
from pointproc.models.parameter import Parameter
from pointproc.models.state import State


@attrs.frozen(slots=False)
class PowerLaw(IntensityModel):
    r"""The power-law Poisson process, or Crow-AMSAA model (Crow, 1975).

    The expected number of failures by time t is ``(t / scale)^shape``.

    Notes
    -----
    With the ``scale`` :math:`\eta` and the ``shape`` :math:`\beta`:

    .. math:: \lambda(t) = \frac{\beta}{\eta} \left(\frac{t}{\eta}\right)^{\beta - 1}

    Examples
    --------
    >>> float(PowerLaw().cumulative_hazard([2.0, 2.0], State(start=2.0), 4.0).round(9))
    8.0
    """

    parameters = (Parameter("scale", lower=0), Parameter("shape", lower=0))
    single_peak = True
    restartable = True

    def intensity(self, theta: Array, state: State, wait: Array) -> Any:
        scale, shape = theta
        return weibull_rate(scale, shape, state.start + wait)

    def cumulative_hazard(self, theta: Array, state: State, wait: Array) -> Any:
        scale, shape = theta
        return weibull_gain(scale, shape, state.start, wait)

    def inverse_cumulative_hazard(self, theta: Array, state: State, hazard: Array) -> Any:
        scale, shape = theta
        return weibull_step(scale, shape, state.start, hazard)

    def initial_theta(self, data: Dataset) -> ArrayLike | None:
        """The estimate for systems observed throughout: a closed form for the scale, Newton's method for the shape."""
        log_time = np.log(np.maximum(np.concatenate([system.times for system in data]), 1e-300))
        log_ends = np.log([system.end for system in data if system.end > 0])
        latest, shape = log_ends.max(), 1.0
        ends, time = log_ends - latest, log_time.mean() - latest
        with np.errstate(all="ignore"):
            for _ in range(30):
                weights = np.exp(shape * ends)
                total = weights.sum()
                mean, square = weights @ ends / total, weights @ ends**2 / total
                step = (1 / shape + time - mean) / (1 / shape + shape * (square - mean**2))
                if not abs(step) > 1e-12:
                    return [np.exp(latest + np.log(total / len(log_time)) / shape), shape]
                shape *= np.exp(max(min(step, 2.0), -2.0))
        return None

    def priors(self, data: Dataset) -> Mapping[str, Mapping[str, Any]]:
        longest = max(system.end for system in data)
        return {"default": {"scale": LogNormal(longest, 10.0), "shape": LogNormal(1.0, 2.0)}}
