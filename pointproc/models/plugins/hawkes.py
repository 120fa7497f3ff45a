"""The self-exciting process with an exponential kernel."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from pointproc._base.arrays import Array, quiet
from pointproc.data.dataset import Dataset
from pointproc.data.state import State
from pointproc.models.base import IntensityModel
from pointproc.models.parameter import Parameter
from pointproc.models.priors import HalfCauchy, LogNormal, mean_rate


@attrs.frozen(slots=False)
class Hawkes(IntensityModel):
    """The Hawkes process: ``baseline`` plus ``jump exp(-decay age)`` for each past event.

    Its memory is that sum at the start of the spell. It explodes if ``jump > decay``.

    Examples
    --------
    >>> float(Hawkes().intensity([0.5, 1.0, 2.0], State(memory=3.0), 0.0))
    3.5
    """

    parameters = (Parameter("baseline", lower=0), Parameter("jump", lower=0), Parameter("decay", lower=0))

    def initial_memory(self, theta: Array, state: State) -> Any:
        return 0.0

    def update_memory(self, theta: Array, state: State, wait: Array) -> Any:
        _, jump, decay = theta
        return state.memory * np.exp(-decay * wait) + jump

    def intensity(self, theta: Array, state: State, wait: Array) -> Any:
        baseline, _, decay = theta
        return baseline + state.memory * np.exp(-decay * wait)

    def cumulative_hazard(self, theta: Array, state: State, wait: Array) -> Any:
        baseline, _, decay = theta
        return wait * (baseline + state.memory * special.exprel(-decay * wait))

    def inverse_cumulative_hazard(self, theta: Array, state: State, hazard: Array) -> Any:
        baseline, _, decay = theta
        with quiet():
            # Lambert's function solves it, but loses digits at short waits, which Newton's method restores.
            ratio = state.memory / baseline
            offset = ratio - decay * hazard / baseline
            omega = special.wrightomega(np.log(ratio) + offset)
            wait = np.where(omega > 1, np.log(ratio / omega), omega - offset) / decay
            at_first_rate = hazard / (baseline + state.memory)
            wait = np.where(decay * at_first_rate > 1e-6, wait, at_first_rate)
            wait = wait - (self.cumulative_hazard(theta, state, wait) - hazard) / self.intensity(theta, state, wait)
        return wait if np.isfinite(wait).all() else super().inverse_cumulative_hazard(theta, state, hazard)

    def initial_theta(self, data: Dataset) -> ArrayLike | None:
        rate = mean_rate(data)
        return [rate / 2, rate / 2, rate]

    def priors(self, data: Dataset) -> Mapping[str, Mapping[str, Any]]:
        rate = mean_rate(data)
        return {"default": {"baseline": LogNormal(rate, 3.0), "jump": HalfCauchy(rate), "decay": LogNormal(rate, 2.0)}}
