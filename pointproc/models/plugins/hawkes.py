"""The self-exciting process with an exponential kernel."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from pointproc._base.arrays import Array
from pointproc.data.dataset import Dataset
from pointproc.modelkit import HalfCauchy, LogNormal, mean_rate, watched_pieces
from pointproc.models.base import IntensityModel
from pointproc.models.parameter import Parameter
from pointproc.models.state import State

_LONG, _DECAYS = 2000, np.array([0.003, 0.05, 1, 30])  # failures; and decays to start from, in mean rates
# Close pairs show as these shares of the waits being so many times shorter than in a Poisson process.
_SHORTEST, _EXCESS = np.array([0.003, 0.01, 0.05]), 2.5
_NEARLY_ZERO = 1e-200  # stands in for a decay of 0, where the hazard is 0/0


@attrs.frozen(slots=False)
class Hawkes(IntensityModel):
    r"""The Hawkes process: ``baseline`` plus ``jump exp(-decay age)`` for each past event.

    Its memory is that sum at the start of the spell. It explodes if ``jump > decay``.

    Notes
    -----
    With the ``baseline`` :math:`\mu`, the ``jump`` :math:`J`, the ``decay`` :math:`\delta` and events at the times
    :math:`t_i` (Hawkes, 1971):

    .. math:: \lambda(t) = \mu + \sum_{t_i < t} J \, e^{-\delta (t - t_i)}

    Examples
    --------
    >>> float(Hawkes().intensity([0.5, 1.0, 2.0], State(memory=3.0), 0.0))
    3.5
    """

    parameters = (Parameter("baseline", lower=0), Parameter("jump", lower=0), Parameter("decay", lower=0))
    affine_memory = True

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
        decay = np.maximum(decay, _NEARLY_ZERO)
        return baseline * wait - state.memory * np.expm1(-decay * wait) / decay

    def inverse_cumulative_hazard(self, theta: Array, state: State, hazard: Array) -> Any:
        baseline, _, decay = theta
        with np.errstate(all="ignore"):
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

    def trusted_starts(self, data: Dataset) -> ArrayLike | None:
        """At any one decay the likelihood is concave, but close pairs of events make peaks at decays of their own."""
        rate, watched = mean_rate(data), watched_pieces(data)
        waits = watched.wait[watched.failed]
        if len(waits) < _LONG or np.any(_EXCESS * rate * np.quantile(waits, _SHORTEST) < _SHORTEST):
            return None
        return [[rate / 2, decay / 2, decay] for decay in rate * _DECAYS]

    def priors(self, data: Dataset) -> Mapping[str, Mapping[str, Any]]:
        rate = mean_rate(data)
        return {"default": {"baseline": LogNormal(rate, 3.0), "jump": HalfCauchy(rate), "decay": LogNormal(rate, 2.0)}}
