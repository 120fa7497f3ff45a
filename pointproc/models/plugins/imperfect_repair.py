"""Repairs and maintenance that take away a share of the age."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import attrs
import numpy as np
from numpy.typing import ArrayLike

from pointproc._base.arguments import one_of, positive_or_none
from pointproc._base.arrays import Array
from pointproc._base.errors import ArgumentError
from pointproc.data.dataset import Dataset
from pointproc.modelkit import Flat, mean_rate, weibull_gain, weibull_rate, weibull_step
from pointproc.models.base import IntensityModel
from pointproc.models.parameter import Parameter
from pointproc.models.plugins.power_law import PowerLaw
from pointproc.models.state import State


def _yes_or_no(value: object) -> bool:
    if not isinstance(value, int | np.bool_):
        raise ArgumentError(f"maintenance must be True or False, not {value!r}. Its times are given as Changes.")
    return bool(value)


@attrs.frozen(slots=False)
class ImperfectRepair(IntensityModel):
    r"""Kijima's (1989) virtual-age model: a Weibull hazard at an age of which each repair removes the share ``repair``.

    At ``repair = 0`` this is `PowerLaw`, as bad as old. At 1 it is a renewal process, as good as new.

    Parameters
    ----------
    memory
        ``"last"`` removes that share of the time since the last action (Kijima I), and ``"all"`` of the whole virtual
        age (Kijima II).
    maintenance
        Whether a maintenance removes a share too, which is then a fourth parameter.
    resolution
        The tick of the clock, for tied times: a wait of zero counts as half a tick.

    Notes
    -----
    The virtual age :math:`V(t)` grows with time. An action of share :math:`r`, a time :math:`x` after the one that left
    the age :math:`v`, leaves :math:`v + (1 - r) x` for ``"last"`` and :math:`(1 - r)(v + x)` for ``"all"``. With the
    ``scale`` :math:`\eta` and the ``shape`` :math:`\beta`:

    .. math:: \lambda(t) = \frac{\beta}{\eta} \left(\frac{V(t)}{\eta}\right)^{\beta - 1}

    Examples
    --------
    >>> float(ImperfectRepair("last").intensity([1.0, 2.0, 0.75], State(start=4.0), 0.5))  # at the age 1.5
    3.0
    """

    memory: Literal["last", "all"] = attrs.field(default="last", validator=one_of("last", "all"))
    maintenance: bool = attrs.field(default=False, converter=_yes_or_no)
    resolution: float | None = attrs.field(default=None, kw_only=True, validator=positive_or_none)

    @property
    def parameters(self) -> Sequence[Parameter]:
        shares = ("repair", "maintenance") if self.maintenance else ("repair",)
        return (*PowerLaw.parameters, *(Parameter(name, 0, 1, start=0.5) for name in shares))

    def intensity(self, theta: Array, state: State, wait: Array) -> Any:
        age, since = self._last_action(theta, state)
        return weibull_rate(theta[0], theta[1], age + np.maximum(wait - since, 0.0))

    def cumulative_hazard(self, theta: Array, state: State, wait: Array) -> Any:
        age, since = self._last_action(theta, state)
        step = np.maximum(wait - since, 0.0)  # it is 0 for half of all calls, at the start of the pieces
        return weibull_gain(theta[0], theta[1], age, step) if np.any(step) or not self.maintenance else step

    def inverse_cumulative_hazard(self, theta: Array, state: State, hazard: Array) -> Any:
        age, since = self._last_action(theta, state)
        return since + weibull_step(theta[0], theta[1], age, hazard)

    def _last_action(self, theta: Array, state: State) -> tuple[Any, Any]:
        """The virtual age just after it, and the wait at which it came."""
        if self.maintenance:
            return state.memory[0], state.memory[1]
        return (1 - theta[2]) * state.start if self.memory == "last" else state.memory, 0.0

    def _age_after(self, share: Array, theta: Array, state: State, wait: Array) -> Any:
        age, since = self._last_action(theta, state)
        return age + (1 - share) * (wait - since) if self.memory == "last" else (1 - share) * (age + wait - since)

    def initial_memory(self, theta: Array, state: State) -> Any:
        return (0.0, 0.0) if self.maintenance else None if self.memory == "last" else 0.0

    def update_memory(self, theta: Array, state: State, wait: Array) -> Any:
        age = self._age_after(theta[2], theta, state, wait)
        return (age, 0.0) if self.maintenance else None if self.memory == "last" else age

    def memory_at_change(self, theta: Array, state: State, wait: Array, after: State, maintenance: Array) -> Any:
        if not self.maintenance:
            return state.memory
        (age, since), renewed = state.memory, self._age_after(theta[3], theta, state, wait)
        return np.where(maintenance, renewed, age), np.where(maintenance, wait, since)

    @property
    def heeds_changes(self) -> bool:
        return self.maintenance

    def initial_theta(self, data: Dataset) -> ArrayLike | None:
        return [1 / mean_rate(data), 1.0, 0.5, 0.5][: len(self.parameters)]

    def trusted_starts(self, data: Dataset) -> ArrayLike | None:
        """Starting points near both ends of ``repair``, where quickening or bursts of failures make maxima."""
        wait, as_old = 1 / mean_rate(data), PowerLaw().initial_theta(data)
        starts = [[wait, shape, share] for shape in (0.8, 1.5) for share in (0.5, 0.9, 0.995)]
        starts.append([*np.ravel(as_old or [wait, 1.2]), 0.05])
        return [start + [0.5] * self.maintenance for start in starts]

    def priors(self, data: Dataset) -> Mapping[str, Mapping[str, Any]]:
        shares = {each.name: Flat() for each in self.parameters[2:]}
        return {"default": {**PowerLaw().priors(data)["default"], **shares}}
