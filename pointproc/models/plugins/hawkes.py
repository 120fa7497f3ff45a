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

_LONG, _DECAYS = 5000, np.array([0.003, 0.05, 1, 30])  # failures; and decays to start from, in mean rates
# Close pairs show as these shares of the waits being so many times shorter than in a Poisson process.
_SHORTEST, _EXCESS = np.array([0.003, 0.01, 0.05]), 2.5
_STEP, _NEWTON_STEPS = 0.4, 12  # of a profile: from one log decay to the next, and at each
_FORGOTTEN = 50.0  # an exponent at which nothing is left of the past
_NEARLY_ZERO = 1e-200  # stands in for a decay of 0, where the hazard is 0/0


@attrs.frozen(slots=False)
class Hawkes(IntensityModel):
    r"""The self-exciting Hawkes process: ``baseline`` plus ``jump exp(-decay age)`` for each past event.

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
        """Starting points for the decay, in which close pairs of events can make several maxima.

        At any one decay the log-likelihood is concave.
        """
        rate, pieces = mean_rate(data), watched_pieces(data)
        waits = pieces.wait[pieces.failed]
        spread = np.array([[rate / 2, decay / 2, decay] for decay in rate * _DECAYS])
        if len(waits) > _LONG:
            return None if np.any(_EXCESS * rate * np.quantile(waits, _SHORTEST) < _SHORTEST) else spread
        # With a tie the likelihood has no highest point, which only the search can tell.
        if len(waits) < 2 or not waits.all() or any(system.intervals for system in data):
            return None
        # A wrapper or a fixed parameter moves the profile's peaks, so the other starts stay.
        return np.vstack([peaks, spread]) if len(peaks := _peaks_over_decays(data)) else None

    def priors(self, data: Dataset) -> Mapping[str, Mapping[str, Any]]:
        rate = mean_rate(data)
        return {"default": {"baseline": LogNormal(rate, 3.0), "jump": HalfCauchy(rate), "decay": LogNormal(rate, 2.0)}}


def _peaks_over_decays(data: Dataset) -> Array:
    """The parameters at each peak of the profile likelihood, from decays too slow to see to those too quick."""
    pieces = watched_pieces(data)
    failures, exposure = pieces.failed.sum(), pieces.wait.sum()
    slowest, quickest = 0.03 / max(system.end for system in data), 3 / pieces.wait[pieces.failed].min()
    decays = np.exp(np.arange(np.log(slowest), np.log(quickest), _STEP))
    rates, hazards = _excitation(data, decays[:, None])
    # At a maximum the hazard equals the failures, which leaves one unknown: the share that earlier ones set off.
    excess = rates * (exposure / hazards)[:, None] - 1
    share = _best_shares(excess)
    gains = np.r_[0.0, np.log1p(share[:, None] * excess).sum(axis=1), 0.0]
    is_peak = gains[1:-1] > np.maximum(gains[:-2], gains[2:]).clip(0)
    return np.column_stack([(1 - share) * failures / exposure, share * failures / hazards, decays]).compress(is_peak, 0)


def _best_shares(excess: Array) -> Array:
    """For each row, the share from 0 to 1 that maximises the sum of log(1 + share excess), by Newton's method."""
    low, share, high = np.outer([0, 0.5, 1], np.ones(len(excess)))
    for _ in range(_NEWTON_STEPS):
        slopes = excess / (1 + share[:, None] * excess)
        target = share + slopes.sum(axis=1) / (slopes**2).sum(axis=1)
        low, high = np.where(target > share, share, low), np.where(target > share, high, share)
        # A step out of the bracket mostly means a share near 0.
        share = np.where((target >= low) & (target <= high) & (target < 1), target, (7 * low + high) / 8)
    return np.asarray(share)


def _excitation(data: Dataset, decays: Array) -> tuple[Array, Array]:
    """For a jump of 1 and a column of decays, what earlier failures add at each failure, and over all time observed."""
    pieces, times = watched_pieces(data), np.concatenate([system.times for system in data])
    gaps = np.concatenate([np.diff(system.times, prepend=-np.inf) for system in data])
    exponents = np.minimum(decays * gaps, _FORGOTTEN).cumsum(axis=1)
    log_memory = np.logaddexp.accumulate(exponents, axis=1) - exponents
    last = np.cumsum([0, *(system.n_failures for system in data)])[pieces.system] + pieces.state.count - 1
    ages = np.where(pieces.state.count > 0, pieces.state.start - times[last], np.inf)
    at_start, fading = np.exp(log_memory[:, last] - decays * ages), np.expm1(-decays * pieces.wait)
    hazards = np.maximum(-(at_start * fading / decays).sum(axis=1), _NEARLY_ZERO)
    return (at_start * (1 + fading))[:, pieces.failed], hazards
