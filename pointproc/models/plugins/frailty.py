"""Unobserved heterogeneity between systems, on top of any model."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import attrs
import numpy as np
from numpy.typing import ArrayLike

from pointproc._base.arrays import Array
from pointproc.data.dataset import Dataset
from pointproc.modelkit import HalfCauchy
from pointproc.models.parameter import Parameter
from pointproc.models.state import State
from pointproc.models.wrapper import Wrapper

_USUAL_VARIANCE, _PRIOR = 0.3, HalfCauchy(0.5)
_NEARLY_ZERO = 1e-100  # stands in for a variance of 0, where the closed forms are 0/0


class _Record(NamedTuple):
    """The model's own memory, and the failures and the model's hazard while observed, up to the wait ``since``.

    Until a change comes within the spell there is no ``since``, and the hazard is that up to its start.
    """

    memory: Any
    failures: Any
    hazard: Any
    since: Array | None = None


@attrs.frozen(slots=False)
class Frailty(Wrapper):
    r"""A gamma frailty on any model, for unobserved heterogeneity between systems (Lawless, 1987).

    The model's intensity is multiplied by a gamma factor of mean 1 that each system draws once and keeps. Given n
    failures and a cumulative hazard L of the model, both over the time observed, the factor has the mean
    ``(1 + variance * n) / (1 + variance * L)``. So a system's own record informs its prediction. At a variance of 0
    this is the model itself.

    Notes
    -----
    With the ``variance`` :math:`v`, the model's intensity :math:`\lambda_0`, and the failures :math:`n(t)` and the
    model's cumulative hazard :math:`L(t)` in the time observed before :math:`t`:

    .. math:: \lambda(t) = \frac{1 + v \, n(t)}{1 + v \, L(t)} \, \lambda_0(t)

    Examples
    --------
    >>> import pointproc as pp
    >>> model = Frailty(pp.PowerLaw())
    >>> round(float(pp.log_likelihood(model, [1, 1, 1], [pp.System(end=3)])), 6)  # the chance is 1/4
    -1.386294
    """

    own_parameters = (Parameter("variance", lower=0, start=_USUAL_VARIANCE, heterogeneity=True),)
    affine_memory, heeds_changes = True, False

    def intensity(self, theta: Array, state: State, wait: Array) -> Any:
        shape, rate = _factor(theta, state.memory)
        gathered = self.inner_hazard(theta, state, wait, state.memory.since)
        return shape / (rate + gathered) * self.inner_intensity(theta, state, wait)

    def cumulative_hazard(self, theta: Array, state: State, wait: Array) -> Any:
        shape, rate = _factor(theta, state.memory)
        return shape * np.log1p(self.inner_hazard(theta, state, wait, state.memory.since) / rate)

    def inverse_cumulative_hazard(self, theta: Array, state: State, hazard: Array) -> Any:
        shape, rate = _factor(theta, state.memory)
        with np.errstate(all="ignore"):
            gathered = rate * np.expm1(hazard / shape)
        return self.inner_wait(theta, state, gathered, state.memory.since)

    def inner_arguments(self, theta: Array, state: State) -> tuple[Array, State]:
        return theta[:-1], state if state.memory is None else state.with_memory(state.memory.memory)

    def initial_memory(self, theta: Array, state: State) -> Any:
        return _Record(super().initial_memory(theta, state), 0.0, 0.0)

    def update_memory(self, theta: Array, state: State, wait: Array) -> Any:
        memory = None if state.memory.memory is None else super().update_memory(theta, state, wait)
        return _Record(memory, state.memory.failures + state.watched, self._hazard_so_far(theta, state, wait))

    def memory_at_change(self, theta: Array, state: State, wait: Array, after: State, maintenance: Array) -> Any:
        memory = super().memory_at_change(theta, state, wait, after, maintenance)
        return _Record(memory, state.memory.failures, self._hazard_so_far(theta, state, wait), wait)

    def _hazard_so_far(self, theta: Array, state: State, wait: Array) -> Any:
        gathered = self.inner_hazard(theta, state, wait, state.memory.since)
        return state.memory.hazard + np.where(state.watched & (wait > 0), gathered, 0.0)

    def trusted_starts(self, data: Dataset) -> ArrayLike | None:
        starts = self.model.trusted_starts(data)
        return None if starts is None else [[*start, _USUAL_VARIANCE] for start in np.atleast_2d(starts)]

    def own_priors(self, data: Dataset) -> Mapping[str, Any]:
        return {"variance": _PRIOR}

    def priors_where_flat_fails(self) -> Mapping[str, Any]:
        """Adds a prior for the variance, since few failures hardly rule out a huge one.

        Under a huge variance, a system without any failure so far would never fail.
        """
        return {**super().priors_where_flat_fails(), "variance": _PRIOR}


def _factor(theta: Array, record: _Record) -> tuple[Array, Array]:
    """The shape and the rate of the factor's gamma distribution, given the record."""
    precision = 1 / np.maximum(theta[-1], _NEARLY_ZERO)
    return precision + record.failures, precision + record.hazard
