"""Earthquakes and their aftershocks."""

import copy
import math
from collections.abc import Mapping
from numbers import Real
from typing import Any, Self

import attrs
import numpy as np
from numpy.typing import ArrayLike

from pointproc._base.arrays import Array
from pointproc._base.errors import ArgumentError
from pointproc.data.dataset import Dataset
from pointproc.modelkit import HalfCauchy, LogNormal, Normal, failure_marks, mean_growth, mean_rate, watched_pieces
from pointproc.models.parameter import Parameter
from pointproc.models.self_exciting import SelfExciting
from pointproc.models.state import State


def _magnitude_or_none(value: Any) -> float | None:
    if not (value is None or (isinstance(value, Real) and math.isfinite(value))):
        raise ArgumentError(f"ETAS: reference must be a finite number, not {value!r}.")
    return None if value is None else float(value)


@attrs.frozen(slots=False)
class ETAS(SelfExciting):
    r"""The epidemic-type aftershock sequence model (Ogata, 1988), for failures with the mark ``"magnitude"``.

    Each event adds ``productivity exp(alpha (magnitude - reference)) / (age + c)^p`` to the ``background``.

    Parameters
    ----------
    reference
        The magnitude that ``productivity`` is for; by default the smallest in the data.

    Notes
    -----
    With the ``background`` :math:`\mu`, the ``productivity`` :math:`K`, the ``reference`` :math:`m_0`, and events of
    magnitude :math:`m_i` at the times :math:`t_i`:

    .. math:: \lambda(t) = \mu + \sum_{t_i < t} \frac{K e^{\alpha (m_i - m_0)}}{(t - t_i + c)^p}

    Examples
    --------
    >>> float(ETAS(reference=5).kernel([0.1, 8.0, 1.0, 1.5, 2.0], 3.0, {"magnitude": 5.0}).round(9))
    0.5
    """

    reference: float | None = attrs.field(default=None, converter=_magnitude_or_none)

    parameters = (
        Parameter("background", lower=0),
        Parameter("productivity", lower=0),
        Parameter("c", lower=0),
        Parameter("alpha", start=1.0),
        Parameter("p", lower=0),
    )
    log_scale_parameters = ("productivity",)

    def baseline(self, theta: Array, state: State, wait: Array) -> Any:
        return theta[0]

    def kernel(self, theta: Array, age: Array, marks: Mapping[str, Array]) -> Any:
        _, _, c, _, p = theta
        return self._strength(theta, marks) * np.exp(-p * np.log(age + c))

    def cumulative_baseline(self, theta: Array, state: State, wait: Array) -> Any:
        return theta[0] * wait

    def cumulative_kernel(self, theta: Array, age: Array, marks: Mapping[str, Array]) -> Any:
        _, _, c, _, p = theta
        # At p = 1 the integral is a logarithm, which is the limit of the others.
        return self._strength(theta, marks) * c**-p * age * mean_growth(age / c, np.where(p == 1, 1e-100, 1 - p))

    def _strength(self, theta: Array, marks: Mapping[str, Array]) -> Any:
        _, productivity, _, alpha, _ = theta
        return productivity * np.exp(alpha * (marks["magnitude"] - (self.reference or 0.0)))

    def for_data(self, data: Dataset) -> Self:
        if self.reference is not None or not data.n_failures:
            return self
        fitted = copy.copy(self)  # which keeps a resolution that it was given
        object.__setattr__(fitted, "reference", float(failure_marks(data)["magnitude"].min()))
        return fitted

    def initial_theta(self, data: Dataset) -> ArrayLike | None:
        return self._guess(data, 0.3, 1.5)

    def trusted_starts(self, data: Dataset) -> ArrayLike | None:
        return [self._guess(data, 0.5, 1.0), self._guess(data, 0.1, 2.3)]

    def _guess(self, data: Dataset, background_share: float, alpha: float) -> Array:
        """A usual decay, and the productivity that then gives the failures seen."""
        rate, pieces = mean_rate(data), watched_pieces(data)
        waits = pieces.wait[pieces.wait > 0]
        theta = np.array([background_share * rate, 1.0, np.quantile(waits, 0.25), alpha, 1.1])
        ages = np.concatenate([system.end - system.times for system in data])
        offspring = self.cumulative_kernel(theta, ages, failure_marks(data)).sum()
        theta[1] = (1 - background_share) * pieces.failed.sum() / (offspring or 1.0)
        return theta

    def priors(self, data: Dataset) -> Mapping[str, Mapping[str, Any]]:
        _, productivity, c, _, _ = self._guess(data, 0.3, 1.5)
        # The productivity holds a power p of the unit of time, so its prior must be wider where c is far from 1.
        own = {
            "productivity": LogNormal(productivity, 5 * np.hypot(1, np.log(c))),
            "c": LogNormal(c, 3.0),
            "p": LogNormal(1.1, 0.5),
        }
        return {"default": {"background": HalfCauchy(mean_rate(data)), "alpha": Normal(3.0), **own}}
