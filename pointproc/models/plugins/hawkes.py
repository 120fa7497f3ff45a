"""The self-exciting process with an exponential kernel."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from pointproc._base.arrays import Array, quiet
from pointproc.data.dataset import Dataset, counted_failures, spells_of
from pointproc.modelkit.priors import HalfCauchy, LogNormal, mean_rate
from pointproc.models.base import IntensityModel
from pointproc.models.parameter import Parameter
from pointproc.models.state import State
from pointproc.numerics.branching import branching_times
from pointproc.numerics.recurrence import linear_recurrence
from pointproc.process.spells.spells import Spells

_NEARLY_CRITICAL = 0.99  # children of an event, beyond which a family can last thousands of generations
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

    def _log_likelihood(self, theta: Array, spells: Spells) -> Any:
        """One exponential a spell serves the memory, the intensity and the hazard."""
        baseline, jump, decay = theta
        decay, (spells, _, firsts) = np.maximum(decay, _NEARLY_ZERO), spells.by_system
        loss = np.expm1(-decay * spells.wait)
        left = 1 + loss if np.all(baseline > 1e-4 * jump) else np.exp(-decay * spells.wait)  # a tiny share may count
        memory = linear_recurrence(0.0, left, jump, firsts)
        loss *= memory
        hazard = baseline[..., 0] * spells.wait.sum() - loss.sum(axis=-1) / decay[..., 0]
        memory *= left
        memory += baseline
        return np.log(memory if spells.all_failed else memory[..., spells.failed]).sum(axis=-1) - hazard

    def _lags_to_the_end(
        self, theta: Array, state: State, count: float, until: float, generator: np.random.Generator
    ) -> Array | None:
        baseline, jump, decay = theta.tolist()
        if not (baseline > 0 and jump < _NEARLY_CRITICAL * decay):
            return None
        return branching_times(baseline, jump / decay, 1 / decay, state.memory.item() / decay, count, until, generator)

    def initial_theta(self, data: Dataset) -> ArrayLike | None:
        rate = mean_rate(data)
        return [rate / 2, rate / 2, rate]

    def _starts(self, data: Dataset) -> ArrayLike | None:
        """At any one decay the likelihood is concave, but close pairs of events make peaks at decays of their own."""
        if counted_failures(data) < _LONG:
            return None
        rate, spells = mean_rate(data), spells_of(data)
        if np.any(_EXCESS * rate * np.quantile(spells.wait[spells.failed], _SHORTEST) < _SHORTEST):
            return None
        return [[rate / 2, decay / 2, decay] for decay in rate * _DECAYS]

    def priors(self, data: Dataset) -> Mapping[str, Mapping[str, Any]]:
        rate = mean_rate(data)
        return {"default": {"baseline": LogNormal(rate, 3.0), "jump": HalfCauchy(rate), "decay": LogNormal(rate, 2.0)}}
