"""Regression on top of any model."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from pointproc._base.arrays import Array
from pointproc._base.errors import ArgumentError
from pointproc.data.dataset import Dataset, spells_of
from pointproc.data.state import State
from pointproc.models.base import IntensityModel
from pointproc.models.parameter import Parameter
from pointproc.models.plugins.wrapper import Wrapper
from pointproc.models.priors import Normal
from pointproc.models.traits import covering_starts, restarts

_PRIOR_SCALE = 10.0  # of the log of the factor between a covariate's extremes


def _names(covariates: str | Iterable[str]) -> tuple[str, ...]:
    names = tuple(covariates) if isinstance(covariates, Iterable) and not isinstance(covariates, str) else (covariates,)
    if not names or not all(isinstance(name, str) and name for name in names) or len(set(names)) < len(names):
        raise ArgumentError(f"covariates must be one or more different names, as in ['heat'], not {covariates!r}.")
    return names


@attrs.frozen(slots=False)
class Proportional(Wrapper):
    r"""Any model, times ``exp(sum of coefficient * covariate)``, with the covariates in force at the time.

    This is the regression of Andersen and Gill (1982) on a parametric baseline. The parameters are
    the model's, then one named after each covariate. The model's own describe a system whose covariates are 0.
    A `Frailty` belongs outside it; within it, the factor would absorb most of the covariates' effect.

    Notes
    -----
    With the model's intensity :math:`\lambda_0`, the covariates :math:`x_j(t)` and their coefficients :math:`\beta_j`:

    .. math:: \lambda(t) = \lambda_0(t) \exp\left(\sum_j \beta_j x_j(t)\right)

    Examples
    --------
    >>> import pointproc as pp
    >>> model = Proportional(pp.PowerLaw(), ["heat"])
    >>> float(model.intensity([1.0, 1.0, np.log(3)], State(covariates={"heat": 2.0}), 1.0).round(9))
    9.0
    """

    covariates: tuple[str, ...] = attrs.field(converter=_names)

    def _inner(self, theta: Array, state: State) -> tuple[Array, State]:
        return theta[: -len(self.covariates)], state

    def _factor(self, theta: Array, state: State) -> Any:
        slopes = theta[-len(self.covariates) :]
        return np.exp(sum(slope * state.covariates[name] for slope, name in zip(slopes, self.covariates, strict=True)))

    def intensity(self, theta: Array, state: State, wait: Array) -> Any:
        return self._factor(theta, state) * self.model.intensity(*self._inner(theta, state), wait)

    def cumulative_hazard(self, theta: Array, state: State, wait: Array) -> Any:
        return self._factor(theta, state) * self.model.cumulative_hazard(*self._inner(theta, state), wait)

    def inverse_cumulative_hazard(self, theta: Array, state: State, hazard: Array) -> Any:
        return self.model.inverse_cumulative_hazard(*self._inner(theta, state), hazard / self._factor(theta, state))

    @property
    def _scaled(self) -> IntensityModel:
        return self.model

    @property
    def log_linear(self) -> bool:  # type: ignore[override]
        return self.model.log_linear

    @property
    def single_peak(self) -> bool:  # type: ignore[override]
        # Our Weibull hazards are log-linear in other parameters. Of another model's one peak nothing follows.
        return self.model.single_peak and restarts(self.model)

    @property
    def resolution(self) -> float | None:
        return self.model.resolution

    def _starts(self, data: Dataset) -> ArrayLike | None:
        starts = covering_starts(self.model, data)
        return None if starts is None else np.pad(starts, [(0, 0), (0, len(self.covariates))])

    def _own_parameters(self) -> Sequence[Parameter]:
        return [Parameter(name) for name in self.covariates]

    def _own_priors(self, data: Dataset) -> Mapping[str, Any]:
        seen = spells_of(data).pieces.state.covariates
        return {name: Normal(_PRIOR_SCALE / (float(np.ptp(seen[name])) or 1.0)) for name in self.covariates}
