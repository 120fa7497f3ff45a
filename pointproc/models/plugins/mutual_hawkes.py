"""Types of event that excite each other, with an exponential kernel."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from pointproc._base.arrays import Array
from pointproc.data.dataset import Dataset
from pointproc.modelkit import HalfCauchy, LogNormal, mean_rate
from pointproc.models.multi_type import MultiTypeModel
from pointproc.models.parameter import Parameter
from pointproc.models.plugins.hawkes import Hawkes
from pointproc.models.state import State

_THE_SUM = Hawkes()  # with one decay, all types together fade as one
_DECAYS = np.array([0.02, 0.3, 4, 50, 1000])  # to start from, in mean rates


def _names(types: Any) -> tuple[str, ...]:
    return tuple(map(str, types if isinstance(types, Iterable) and not isinstance(types, str) else [types]))


@cache
def _parameters(types: tuple[str, ...]) -> tuple[Parameter, ...]:
    baselines = [Parameter(f"{name}.baseline", lower=0) for name in types]
    ratios = [Parameter(f"{name}.from_{source}", lower=0, start=0.5 / len(types)) for name in types for source in types]
    return (*baselines, *ratios, Parameter("decay", lower=0))


@attrs.frozen(slots=False)
class MutualHawkes(MultiTypeModel):
    r"""The multivariate Hawkes process (Hawkes, 1971): each event raises the intensity of every type for a while.

    The parameters are each type's ``baseline``, then the branching ratios in a row for each excited type, then one
    ``decay``. The ratio ``"north.from_south"`` is the mean number of events in the north that one in the south triggers
    directly. It explodes if the matrix of ratios has an eigenvalue above 1. The ``terminal`` types end a system.

    Notes
    -----
    With the baselines :math:`\mu_i`, the ratios :math:`r_{ij}`, the ``decay`` :math:`\delta`, and events at the
    times :math:`t_n` of the types :math:`j_n`:

    .. math:: \lambda_i(t) = \mu_i + \sum_{t_n < t} r_{i j_n} \, \delta \, e^{-\delta (t - t_n)}

    Examples
    --------
    >>> [parameter.name for parameter in MutualHawkes(["a", "b"]).parameters]
    ['a.baseline', 'b.baseline', 'a.from_a', 'a.from_b', 'b.from_a', 'b.from_b', 'decay']
    """

    types: tuple[str, ...] = attrs.field(converter=_names)
    terminal: tuple[str, ...] = attrs.field(default=(), converter=_names)

    affine_memory = True

    @property
    def parameters(self) -> Sequence[Parameter]:
        return _parameters(self.types)

    def initial_memory(self, theta: Array, state: State) -> Any:
        """Each type's excitation at the start of the spell."""
        return (0.0,) * len(self.types)

    def update_memory(self, theta: Array, state: State, wait: Array) -> Any:
        _, ratios, decay = self._unpacked(theta)
        fading, source = np.exp(-decay * wait), state.type
        return tuple(
            old * fading + decay * np.choose(source, row) for old, row in zip(state.memory, ratios, strict=True)
        )

    def intensities(self, theta: Array, state: State, wait: Array) -> Any:
        baselines, _, decay = self._unpacked(theta)
        fading = np.exp(-decay * wait)
        return [baseline + excitation * fading for baseline, excitation in zip(baselines, state.memory, strict=True)]

    def cumulative_hazard(self, theta: Array, state: State, wait: Array) -> Any:
        return _THE_SUM.cumulative_hazard(*self._summed(theta, state), wait)

    def inverse_cumulative_hazard(self, theta: Array, state: State, hazard: Array) -> Any:
        return _THE_SUM.inverse_cumulative_hazard(*self._summed(theta, state), hazard)

    def _unpacked(self, theta: Array) -> tuple[Array, list[Array], Array]:
        size = len(self.types)
        return theta[:size], [theta[size * row : size * (row + 1)] for row in range(1, size + 1)], theta[-1]

    def _summed(self, theta: Array, state: State) -> tuple[Array, State]:
        baselines, _, decay = self._unpacked(theta)
        return np.array([sum(baselines), 0 * decay, decay]), state.with_memory(sum(state.memory))

    def initial_theta(self, data: Dataset) -> ArrayLike | None:
        """A starting guess, in which half of each type's events are triggered, by all types alike."""
        counts = np.array([sum(system.types.count(name) for system in data) + 1 for name in self.types])
        shares, rate = counts / counts.sum(), mean_rate(data)
        return [*(rate * shares / 2), *(shares / 2).repeat(len(shares)), rate]

    def trusted_starts(self, data: Dataset) -> ArrayLike | None:
        """Starting points for the decay. At any one decay the log-likelihood is concave."""
        *others, rate = np.asarray(self.initial_theta(data))
        return [[*others, decay] for decay in rate * _DECAYS]

    def priors(self, data: Dataset) -> Mapping[str, Mapping[str, Any]]:
        size, rate, names = len(self.types), mean_rate(data), [each.name for each in self.parameters]
        priors = [LogNormal(rate / size, 3.0)] * size + [HalfCauchy(1 / size)] * size**2 + [LogNormal(rate, 2.0)]
        return {"default": dict(zip(names, priors, strict=True))}
