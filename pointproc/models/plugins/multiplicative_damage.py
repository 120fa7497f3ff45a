"""Load sharing, with the rate multiplied by a power of the damage."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pointproc._base.arrays import Array
from pointproc.data.dataset import Dataset
from pointproc.modelkit import LoadSharing, Normal, Reciprocal, power_gain, step_for_gain
from pointproc.models.parameter import Parameter
from pointproc.models.state import State


class MultiplicativeDamage(LoadSharing):
    r"""Load sharing with multiplicative damage: ``exp(-theta1) stress^theta2 (damage / tau)^theta3 / tau``.

    The model is from Müller and Meyer (2022). Damage is the integral of stress over time, and tau is ``time_scale``. At
    ``theta3 = 0`` this is `BasquinW`, whose arguments it takes.

    Notes
    -----
    With the stress :math:`a(t)`, the damage :math:`D(t)` and the time scale :math:`\tau`:

    .. math:: \lambda(t) = \frac{e^{-\theta_1}}{\tau} \, a(t)^{\theta_2} \left(\frac{D(t)}{\tau}\right)^{\theta_3}

    Examples
    --------
    >>> model = MultiplicativeDamage(time_scale=1)
    >>> float(model.intensity([0.0, 1.0, 2.0], State(load=2), 3.0).round(9))
    72.0
    """

    parameters = (Parameter("theta1"), Parameter("theta2", lower=0), Parameter("theta3", lower=0))
    log_linear = True
    restartable = True

    def _parts(self, theta: Array, state: State) -> tuple[Array, Array, Array]:
        """The rate without damage, the scaled damage at the spell's start, and its growth per unit of time."""
        stress, tau = self.in_load_convention(state.stress, state), self.known_time_scale
        rate = np.exp(theta[1] * np.log(stress) - (theta[0] + np.log(tau)))
        return rate, self.in_load_convention(state.damage, state) / tau, stress / tau

    def intensity(self, theta: Array, state: State, wait: Array) -> Any:
        rate, damage, growth = self._parts(theta, state)
        return rate * (damage + growth * wait) ** theta[2]

    def cumulative_hazard(self, theta: Array, state: State, wait: Array) -> Any:
        rate, damage, growth = self._parts(theta, state)
        power = theta[2] + 1
        return rate / (growth * power) * power_gain(damage, growth * wait, power)

    def inverse_cumulative_hazard(self, theta: Array, state: State, hazard: Array) -> Any:
        rate, damage, growth = self._parts(theta, state)
        power = theta[2] + 1
        return step_for_gain(damage, hazard * (growth * power / rate), power) / growth

    def rescaled_theta(self, theta: Array, ratio: float) -> Array:
        return np.asarray(theta - np.array([(1 + theta[2]) * np.log(ratio), 0.0, 0.0]))

    def priors(self, data: Dataset) -> Mapping[str, Mapping[str, Any]]:
        # The paper's 1/theta3 gives an improper posterior unless it is cut off.
        return self.basquin_priors({"theta3": Normal(10.0)}, {"theta3": Reciprocal(1e-3)})
