"""Load sharing without damage."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pointproc._base.arrays import Array
from pointproc.data.dataset import Dataset
from pointproc.modelkit import LoadSharing
from pointproc.models.base import BirthProcess
from pointproc.models.parameter import Parameter
from pointproc.models.state import State


class BasquinW(LoadSharing, BirthProcess):
    r"""Load sharing without damage: the rate ``exp(-theta1) stress^theta2 / time_scale``, by Basquin's power law.

    ``BasquinW()`` is the model of Müller and Meyer (2022), and
    ``BasquinW(time_scale=1, per_component=True)`` that of Leckey et al. (2020).

    Parameters
    ----------
    time_scale
        Only reparametrises the model. ``None`` takes the mean end time of the fitted data, and
        ``fit.model`` carries the number.
    per_component
        Read the load as what each component carries at first, not as the total.

    Notes
    -----
    With the stress :math:`a(t)` on each surviving component, and the time scale :math:`\tau`:

    .. math:: \lambda(t) = \frac{e^{-\theta_1}}{\tau} \, a(t)^{\theta_2}

    Examples
    --------
    >>> float(BasquinW(time_scale=1).rate([0.0, 2.0], State(load=12, components=4)).round(9))
    9.0
    """

    parameters = (Parameter("theta1"), Parameter("theta2", lower=0))
    log_linear = True

    def rate(self, theta: Array, state: State) -> Any:
        theta1, theta2 = theta
        return np.exp(
            theta2 * np.log(self.in_load_convention(state.stress, state)) - (theta1 + np.log(self.known_time_scale))
        )

    def rescaled_theta(self, theta: Array, ratio: float) -> Array:
        return np.asarray(theta - np.array([np.log(ratio), 0.0]))

    def priors(self, data: Dataset) -> Mapping[str, Mapping[str, Any]]:
        return self.basquin_priors({}, {})
