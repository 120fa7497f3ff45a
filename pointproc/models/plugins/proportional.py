"""Regression on top of any model."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from numbers import Real
from typing import Any, Self

import attrs
import numpy as np
from numpy.typing import ArrayLike

from pointproc._base.arguments import values_by_name
from pointproc._base.arrays import Array
from pointproc._base.errors import ArgumentError
from pointproc.data.dataset import Dataset
from pointproc.modelkit import Normal, covariate_means, far_from_zero, watched_pieces
from pointproc.models.parameter import Parameter
from pointproc.models.state import State
from pointproc.models.wrapper import Wrapper

_PRIOR_SCALE = 10.0  # of the log of the factor between a covariate's extremes


def _names(covariates: str | Iterable[str]) -> tuple[str, ...]:
    names = tuple(covariates) if isinstance(covariates, Iterable) and not isinstance(covariates, str) else (covariates,)
    if not names or not all(isinstance(name, str) and name for name in names) or len(set(names)) < len(names):
        raise ArgumentError(f"covariates must be one or more different names, as in ['heat'], not {covariates!r}.")
    return names


@cache
def _coefficients(names: tuple[str, ...]) -> tuple[Parameter, ...]:
    return tuple(map(Parameter, names))


def _centre(given: Any) -> Any:
    if given is None or (isinstance(given, str) and given == "mean"):
        return given
    if isinstance(given, Mapping) and all(isinstance(x, Real) and np.isfinite(float(x)) for x in given.values()):
        return values_by_name(given)
    raise ArgumentError(f"centre must be 'mean', or numbers by name as in {{'year': 2018}}, not {given!r}.")


@attrs.frozen(slots=False, repr=False)
class Proportional(Wrapper):
    r"""Proportional-intensity regression: any model, times ``exp(sum of coefficient * covariate)``.

    The covariates are those in force at the time. This is the regression of Andersen and Gill (1982) on a parametric
    baseline. The parameters are the model's, then one named after each covariate. The model's own parameters describe a
    system whose covariates are at the ``centre``. Put a `Frailty` around this model and not within it, where the
    frailty would absorb most of the covariates' effect.

    Parameters
    ----------
    centre
        By name, the values that are subtracted from the covariates, and 0 for the others; ``"mean"`` takes their means.
        By default it is 0, except that an estimator takes the mean of a covariate whose 0 lies so far from the data
        that the answers would depend on it, as a build year's may. The fit's ``model`` then shows it.

    Notes
    -----
    With the model's intensity :math:`\lambda_0`, the covariates :math:`x_j(t)`, their centres :math:`c_j` and their
    coefficients :math:`\beta_j`:

    .. math:: \lambda(t) = \lambda_0(t) \exp\left(\sum_j \beta_j \, (x_j(t) - c_j)\right)

    Examples
    --------
    >>> import pointproc as pp
    >>> model = Proportional(pp.PowerLaw(), ["heat"])
    >>> float(model.intensity([1.0, 1.0, np.log(3)], State(covariates={"heat": 2.0}), 1.0).round(9))
    9.0
    """

    covariates: tuple[str, ...] = attrs.field(converter=_names)
    centre: Any = attrs.field(
        default=None, kw_only=True, converter=_centre, eq=lambda x: x or None, metadata={"like_default": "{}"}
    )

    only_scales = True

    @property
    def own_parameters(self) -> Sequence[Parameter]:
        return _coefficients(self.covariates)

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if isinstance(self.centre, Mapping) and (unknown := set(self.centre) - set(self.covariates)):
            raise ArgumentError(f"centre names {min(unknown)!r}, but the covariates are {', '.join(self.covariates)}.")

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"centre": _centre({})} | state)  # an older pickle has none

    def __repr__(self) -> str:
        centre = f", centre={self.centre!r}" * bool(self.centre)
        return f"{type(self).__name__}(model={self.model!r}, covariates={self.covariates!r}{centre})"

    def _factor(self, theta: Array, state: State) -> Any:
        if self.centre == "mean":
            raise ArgumentError("centre='mean' needs data. Use a fit's model, or give the centre in numbers.")
        slopes, centre = zip(self.covariates, theta[-len(self.covariates) :], strict=True), self.centre or {}
        return np.exp(sum(slope * (state.covariates[name] - centre.get(name, 0.0)) for name, slope in slopes))

    def intensity(self, theta: Array, state: State, wait: Array) -> Any:
        return self._factor(theta, state) * self.inner_intensity(theta, state, wait)

    def cumulative_hazard(self, theta: Array, state: State, wait: Array) -> Any:
        return self._factor(theta, state) * self.inner_hazard(theta, state, wait)

    def inverse_cumulative_hazard(self, theta: Array, state: State, hazard: Array) -> Any:
        return self.inner_wait(theta, state, hazard / self._factor(theta, state))

    def for_data(self, data: Dataset) -> Self:
        centre = covariate_means(data, self.covariates) if self.centre == "mean" else self.centre
        return attrs.evolve(super().for_data(data), centre=centre or {})

    def for_estimation(self, data: Dataset, *, under_own_priors: bool = False) -> Self:
        inner = super().for_estimation(data, under_own_priors=under_own_priors)
        if self.centre is not None:
            return inner
        far = far_from_zero(inner.model, data, self.covariates, under_own_priors=under_own_priors)
        return attrs.evolve(inner, centre=covariate_means(data, far))

    @property
    def log_linear(self) -> bool:  # type: ignore[override]
        return self.model.log_linear

    @property
    def single_peak(self) -> bool:  # type: ignore[override]
        # Our Weibull hazards are log-linear in other parameters. Of another model's one peak nothing follows.
        return self.model.single_peak and self.model.restartable

    @property
    def restartable(self) -> bool:  # type: ignore[override]
        return self.model.restartable

    def trusted_starts(self, data: Dataset) -> ArrayLike | None:
        if self.model.single_peak or self.model.log_linear:
            return super().trusted_starts(data)
        starts = self.model.trusted_starts(data)
        return None if starts is None else np.pad(np.atleast_2d(starts), [(0, 0), (0, len(self.covariates))])

    def own_priors(self, data: Dataset) -> Mapping[str, Any]:
        seen = watched_pieces(data).state.covariates
        return {name: Normal(_PRIOR_SCALE / (float(np.ptp(seen[name])) or 1.0)) for name in self.covariates}
