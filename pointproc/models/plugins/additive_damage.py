"""Load sharing, with the damage added to the stress."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pointproc._base.arrays import Array
from pointproc.data.dataset import Dataset
from pointproc.modelkit import HalfCauchy, LoadSharing, Reciprocal, mean_growth, time_to_gather
from pointproc.models.parameter import Parameter
from pointproc.models.state import State


class AdditiveDamage(LoadSharing):
    r"""Load sharing with additive damage: ``exp(-theta1) (stress + theta3 damage / tau)^theta2 / tau``.

    The model is from Müller and Meyer (2022). Damage is the integral of stress over time, and tau is ``time_scale``. At
    ``theta3 = 0`` this is `BasquinW`, whose arguments it takes.

    Notes
    -----
    With the stress :math:`a(t)`, the damage :math:`D(t)` and the time scale :math:`\tau`:

    .. math:: \lambda(t) = \frac{e^{-\theta_1}}{\tau} \left(a(t) + \theta_3 \frac{D(t)}{\tau}\right)^{\theta_2}

    Examples
    --------
    >>> model = AdditiveDamage(time_scale=1)
    >>> float(model.intensity([0.0, 2.0, 0.5], State(load=2), 3.0).round(9))
    25.0
    """

    parameters = (Parameter("theta1"), Parameter("theta2", lower=0), Parameter("theta3", lower=0))
    restartable = True

    def _parts(self, theta: Array, state: State, damage: Array) -> tuple[Array, Array]:
        """The rate at that damage, and the relative growth of the effective stress per unit of time."""
        (theta1, theta2, theta3), tau = theta, self.known_time_scale
        stress = self.in_load_convention(state.stress, state)
        effective = stress + theta3 / tau * self.in_load_convention(damage, state)
        rate = np.exp(theta2 * np.log(effective) - (theta1 + np.log(tau)))
        return rate, theta3 / tau * stress / effective

    def intensity(self, theta: Array, state: State, wait: Array) -> Any:
        return self._parts(theta, state, state.damage + state.stress * wait)[0]

    def cumulative_hazard(self, theta: Array, state: State, wait: Array) -> Any:
        rate, growth = self._parts(theta, state, state.damage)
        return rate * wait * mean_growth(growth * wait, theta[1] + 1)

    def inverse_cumulative_hazard(self, theta: Array, state: State, hazard: Array) -> Any:
        rate, growth = self._parts(theta, state, state.damage)
        return time_to_gather(hazard, rate, growth, theta[1] + 1)

    def rescaled_theta(self, theta: Array, ratio: float) -> Array:
        return np.array([theta[0] - np.log(ratio), theta[1], theta[2] * ratio])

    def priors(self, data: Dataset) -> Mapping[str, Mapping[str, Any]]:
        # The likelihood levels off as theta3 grows, so a flat prior would be improper.
        unit = self.known_time_scale / self.mean_end_time(data)
        return self.basquin_priors({"theta3": HalfCauchy(unit)}, {"theta3": Reciprocal(1e-3 * unit, 1e5 * unit)})
