"""Unlike systems, on top of any model."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np
from numpy.typing import ArrayLike

from pointproc._base.arrays import Array, quiet
from pointproc.data.dataset import Dataset
from pointproc.modelkit.priors import HalfCauchy
from pointproc.models.parameter import Parameter
from pointproc.models.state import State, with_memory
from pointproc.models.wrapper import Wrapper
from pointproc.numerics.ragged import sums_before
from pointproc.process.bound import covering_starts
from pointproc.process.calls import call
from pointproc.process.hazards.piece import hazard_between, wait_after
from pointproc.process.memory import remembers
from pointproc.process.spells.spells import Spells

_USUAL_VARIANCE, _PRIOR = 0.3, HalfCauchy(0.5)
_NEARLY_ZERO = 1e-100  # stands in for a variance of 0, where the closed forms are 0/0


class _Record(NamedTuple):
    """The model's own memory, and the failures and the model's hazard while watched, up to the wait ``since``.

    Until a change comes within the spell there is no ``since``, and the hazard is that up to its start.
    """

    memory: Any
    failures: Any
    hazard: Any
    since: Array | None = None


@attrs.frozen(slots=False)
class Frailty(Wrapper):
    r"""Any model, times a gamma factor of mean 1 that each system draws once and keeps (Lawless, 1987).

    Given n failures against a hazard L of the model, both while watched, the factor has the mean
    ``(1 + variance n) / (1 + variance L)``. So a system's own record informs its prediction. At a
    ``variance`` of 0 this is the model itself.

    Notes
    -----
    With the ``variance`` :math:`v`, the model's intensity :math:`\lambda_0`, and the failures :math:`n(t)` and the
    model's hazard :math:`L(t)` while watched before :math:`t`:

    .. math:: \lambda(t) = \frac{1 + v \, n(t)}{1 + v \, L(t)} \, \lambda_0(t)

    Examples
    --------
    >>> import pointproc as pp
    >>> model = Frailty(pp.PowerLaw())
    >>> round(float(pp.log_likelihood(model, [1, 1, 1], [pp.System(end=3)])), 6)  # the chance is 1/4
    -1.386294
    """

    def _inner(self, theta: Array, state: State) -> tuple[Array, State]:
        return theta[:-1], state if state.memory is None else with_memory(state, state.memory.memory)

    def _gathered(self, theta: Array, state: State, wait: Array) -> Any:
        """The model's hazard that is not yet in the record."""
        if (since := state.memory.since) is None:
            return self.model.cumulative_hazard(*self._inner(theta, state), wait)
        return hazard_between(self.model, *self._inner(theta, state), since, wait)

    def _factor(self, theta: Array, record: _Record) -> tuple[Array, Array]:
        """The shape and the rate of the factor's gamma law, given the record."""
        precision = 1 / np.maximum(theta[-1], _NEARLY_ZERO)
        return precision + record.failures, precision + record.hazard

    def intensity(self, theta: Array, state: State, wait: Array) -> Any:
        shape, rate = self._factor(theta, state.memory)
        return (
            shape / (rate + self._gathered(theta, state, wait)) * self.model.intensity(*self._inner(theta, state), wait)
        )

    def cumulative_hazard(self, theta: Array, state: State, wait: Array) -> Any:
        shape, rate = self._factor(theta, state.memory)
        return shape * np.log1p(self._gathered(theta, state, wait) / rate)

    def inverse_cumulative_hazard(self, theta: Array, state: State, hazard: Array) -> Any:
        shape, rate = self._factor(theta, state.memory)
        with quiet():
            gathered = rate * np.expm1(hazard / shape)
        if (since := state.memory.since) is None:
            return self.model.inverse_cumulative_hazard(*self._inner(theta, state), gathered)
        return wait_after(self.model, *self._inner(theta, state), since, gathered)

    def initial_memory(self, theta: Array, state: State) -> Any:
        return _Record(super().initial_memory(theta, state), 0.0, 0.0)

    def update_memory(self, theta: Array, state: State, wait: Array) -> Any:
        memory = None if state.memory.memory is None else super().update_memory(theta, state, wait)
        return _Record(memory, state.memory.failures + state.watched, self._hazard_so_far(theta, state, wait))

    def memory_at_change(self, theta: Array, state: State, wait: Array, after: State, maintenance: Array) -> Any:
        memory = super().memory_at_change(theta, state, wait, after, maintenance)
        return _Record(memory, state.memory.failures, self._hazard_so_far(theta, state, wait), wait)

    def _memories(self, theta: Array, spells: Spells) -> Any:
        if not len(spells) or remembers(self.model, theta[:-1], spells):
            return None
        shape, count = np.broadcast_shapes(theta.shape[1:], spells.wait.shape), spells.state.count
        hazards = call(self.model, "cumulative_hazard", theta[:-1], spells.state, spells.wait, shape)
        rows = np.where(spells.wait > 0, hazards, 0.0).reshape(-1, len(count))
        lengths = np.diff(np.flatnonzero(count == 0), append=len(count))
        before = sums_before(rows.ravel(), np.tile(count, len(rows)), np.tile(lengths, len(rows)))
        return _Record(None, np.broadcast_to(count, shape), before.reshape(shape))

    def _hazard_so_far(self, theta: Array, state: State, wait: Array) -> Any:
        return state.memory.hazard + np.where(state.watched & (wait > 0), self._gathered(theta, state, wait), 0.0)

    @property
    def resolution(self) -> float | None:
        return self.model.resolution

    def _starts(self, data: Dataset) -> ArrayLike | None:
        starts = covering_starts(self.model, data, or_the_one=True)
        return None if starts is None else [[*start, _USUAL_VARIANCE] for start in starts]

    def _own_parameters(self) -> Sequence[Parameter]:
        return [Parameter("variance", lower=0, start=_USUAL_VARIANCE)]

    def _own_priors(self, data: Dataset) -> Mapping[str, Any]:
        return {"variance": _PRIOR}

    def _priors_where_flat_fails(self) -> Mapping[str, Any]:
        """Few failures hardly rule out a huge variance, under which a system without any would never fail."""
        return {**super()._priors_where_flat_fails(), "variance": _PRIOR}
