"""The public face of the objective: what an estimator's author writes, checked."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Protocol, TypeAlias

import attrs
import numpy as np

from pointproc._base.arguments import values_by_name
from pointproc._base.arrays import Array, quiet
from pointproc._base.errors import ArgumentError, DataError, EstimationError, ModelError, PointprocError, warn
from pointproc.data.dataset import Dataset, as_dataset, counted_failures
from pointproc.data.system import BY_LIKELIHOOD, System, check_exact_times
from pointproc.inference.fit import Fit, check_fit
from pointproc.inference.objective.objective import FreeParameters, Objective, free_parameters
from pointproc.models.base import IntensityModel, check_definition
from pointproc.models.multi_type import MultiTypeModel
from pointproc.models.parameter import (
    Parameter,
    ThetaLike,
    as_points,
    bounds_of,
    default_starts,
    names_of,
    size_of,
    within_bounds,
)
from pointproc.models.state import State
from pointproc.models.wrapper import layers
from pointproc.process.likelihood import log_density
from pointproc.process.spells.resolution import ask_for_resolution
from pointproc.process.spells.spells import Spells

_TERM = (
    "Return each spell's term, by elementwise NumPy operations on the arguments alone, and leave the sum to Criterion. "
    "The spells come in parts and as replicates, so a weight must be computed from them, and not stored."
)
_PRIOR = "Unpack theta and extra, as in `scale, shape = theta`, and combine them elementwise, without np.sum."


class SpellArrays(Protocol):
    """The spells as the term of a `Criterion` sees them: arrays with the spells along the last axis."""

    @property
    def state(self) -> State:
        """The start of each spell, without the model's memory. A change within it does not show here."""

    @property
    def wait(self) -> Array:
        """Each spell's length."""

    @property
    def failed(self) -> Array:
        """Whether it ended in a failure, and not by censoring."""

    @property
    def all_failed(self) -> bool:
        """Whether no spell is censored, in which case a term can skip that work."""


SpellTerm: TypeAlias = Callable[[Array, Array, SpellArrays, Array], Array]


class Criterion:
    """An objective function: a sum of one term for each spell, which by default is the log-likelihood.

    A model's own `Penalty` is subtracted from the sum. The penalty is measured from its value at the maximum of the
    penalised likelihood.

    Parameters
    ----------
    term
        ``term(intensity, hazard, spells, extra)`` gives each spell's term, elementwise, from the
        intensity and the cumulative hazard at its end and from `SpellArrays`. It may use no array of its
        own with an entry for each spell, since the spells come in parts and as replicates.
    fixed
        Values, by name, at which to hold some of the model's parameters fixed.
    extra
        The term's own parameters, which it gets as ``extra``, to unpack as a model unpacks ``theta``.
    log_prior
        ``log_prior(theta, extra)`` is added to the sum. Both arguments unpack into one array for each parameter.
    needs_failures
        Refuse data without a failure, which only a prior can make up for.

    Examples
    --------
    >>> import pointproc as pp
    >>> Criterion(pp.PowerLaw(), [System([2, 5], end=10)])([[1, 1], [-1, 1]])
    array([-10., -inf])
    """

    def __init__(
        self,
        model: IntensityModel,
        data: Dataset | Iterable[System],
        term: SpellTerm | None = None,
        *,
        fixed: Mapping[str, float] | None = None,
        extra: Sequence[Parameter] = (),
        log_prior: Callable[[Array, Array], Any] | None = None,
        needs_failures: bool = True,
    ) -> None:
        likelihood = likelihood_to_estimate(model, data, needs_failures=needs_failures)
        fitted = likelihood.model
        if term is not None:
            check_exact_times(likelihood.data, "A criterion with a term for each spell", BY_LIKELIHOOD)
        free = free_parameters(fitted, values_by_name(fixed) if fixed else {})
        if any(each.penalty for each in fitted.parameters):
            from pointproc.inference.optimise.smoothing import with_roughness  # which searches, and so comes later

            likelihood = with_roughness(attrs.evolve(likelihood, free=free))
            for doubt in likelihood.roughness.doubts if likelihood.roughness else ():
                warn(doubt)
        if extra:
            free = FreeParameters((*fitted.parameters, *_checked_extra(extra, fitted)), free.fixed)
        penalty = None if log_prior is None else CheckedPrior(log_prior, size_of(fitted.parameters))
        own = log_density if term is None else CheckedTerm(term)
        self._objective = attrs.evolve(likelihood, free=free, term=own, penalty=penalty)

    @classmethod
    def of(cls, fit: Fit) -> "Criterion":
        """The log-likelihood of the fit's model and data, with its fixed parameters held."""
        check_fit(fit)
        criterion = object.__new__(cls)
        criterion._objective = fit._likelihood
        return criterion

    def __setstate__(self, state: dict[str, Any]) -> None:
        is_older = "_sum" in state
        self._objective = attrs.evolve(state["_sum"], data=state["_data"]) if is_older else state["_objective"]

    @property
    def model(self) -> IntensityModel:
        """The model as it applies to the data."""
        return self._objective.model

    @property
    def data(self) -> Dataset:
        """The data."""
        return self._objective.data

    def __call__(self, theta: ThetaLike) -> Any:
        """The value at a parameter vector with its extras, or at many along the last axis; ``-inf`` if undefined."""
        return within_bounds(self._objective.at("strict").at_whole, self._objective.free.parameters, theta)

    def by_spell(self, theta: ThetaLike, term: SpellTerm | None = None) -> Array:
        """Each spell's term, or another function with a term's arguments, in the order of `hazard_residuals`."""
        own = self._objective
        check_exact_times(own.data, "A term for each spell")
        return own.process.at("strict").terms(as_points(own.free.parameters, theta), term or own.term)


def likelihood_to_estimate(
    model: IntensityModel, data: Dataset | Iterable[System], *, needs_failures: bool = True
) -> Objective:
    """After checking that the model and the data can go together."""
    check_definition(model)
    data = as_dataset(data)
    if needs_failures and not counted_failures(data):
        when = " since its entry" * bool(data.n_failures)
        raise EstimationError(f"No system has failed{when}, so there is no finite estimate. The data need a failure.")
    if needs_failures and isinstance(typed := layers(model)[-1], MultiTypeModel) and not data.types:
        raise DataError(
            f"{type(typed).__name__} tells types of failure apart, but no failure has a type.",
            advice="Give System its types, or read the file with columns={'type': 'its header'}.",
        )
    given, model = model, model.for_estimation(data).for_data(data)
    if not isinstance(model, IntensityModel):
        raise ModelError(f"{type(given).__name__}.for_data must return a model, such as self, not {model!r}.")
    likelihood = attrs.evolve(Objective.of(model, data), as_given=given)
    for each in [own for _, own in likelihood.factors] or [likelihood]:
        _check_zero_waits(each)
    if not likelihood.spells.wait.any():
        raise EstimationError("No system was observed beyond time 0, so there is no finite estimate. Give an end.")
    return likelihood


def _checked_extra(extra: Sequence[Parameter], model: IntensityModel) -> Sequence[Parameter]:
    if not (isinstance(extra, Sequence) and all(isinstance(each, Parameter) for each in extra)):
        raise ArgumentError(f"extra must be a tuple of Parameter, not {extra!r}.")
    if clash := set(names_of(extra)) & set(names_of(model.parameters)):
        raise ArgumentError(f"extra names {min(clash)!r}, which is a parameter of {type(model).__name__} too.")
    return extra


def _check_zero_waits(likelihood: Objective) -> None:
    """Refuse a failure after a wait of zero where the model's intensity is zero or infinite by its form."""
    model, data, spells = likelihood.model, likelihood.data, likelihood.spells
    zero = np.flatnonzero(spells.wait == 0)
    if not len(zero) or likelihood.process.has_constant_rate:
        return
    # Two ordinary parameter vectors, since at a round value such as shape 1 the fault may not show.
    lower, upper = bounds_of(model.parameters)
    start = default_starts(model.parameters)
    step = np.minimum(0.13 * np.maximum(np.abs(start), 1e-12), (upper - lower) / 10)
    points = np.clip(start + np.array([[-1.0], [1.0]]) * step, lower, upper)
    early = spells.take(slice(zero[:50].max() + 1))
    later = attrs.evolve(early, wait=np.where(early.wait == 0, spells.wait.mean() * 1e-9 or 1.0, early.wait))
    with quiet():
        at_zero, after = (np.log(likelihood.process.on(each).values("intensity", points)) for each in (early, later))
    faulty = (~np.isfinite(at_zero) & np.isfinite(after)).any(axis=0)
    if faulty.any():
        column = faulty.argmax()
        time = early.state.start[column]
        what = "a failure at time 0" if time == 0 else f"a wait of zero (tied failures at time {time:.10g})"
        raise DataError(
            f"System {data.labels[early.system[column]]!r} has {what}, where the intensity of "
            f"{type(model).__name__} is zero or infinite, so there is no likelihood. {ask_for_resolution(model)}, "
            "so that a zero wait counts as half a tick, or correct the time."
        )


class CheckedTerm:
    """A user's term, with a check that it treats each spell and each theta alone."""

    def __init__(self, term: Callable[..., Any]) -> None:
        self.term, self._has_passed = term, False

    def __call__(self, intensity: Array, hazard: Array, spells: Spells, extra: Array) -> Array:
        terms = _shaped("term", _TERM, hazard.shape, self.term, intensity, hazard, spells, extra)
        if not self._has_passed and np.isfinite(terms[-1]).all():
            some = slice(len(spells) // 2, None)
            part = hazard[-1:, :, some]
            arguments = intensity[-1:, :, some], part, spells.take(some), extra[:, -1:]
            _require_same("term", _TERM, _shaped("term", _TERM, part.shape, self.term, *arguments), terms[-1:, :, some])
            self._has_passed = len(hazard) > 1
        return terms


class CheckedPrior:
    """Likewise a log prior, at points along the last axis whose first ``size`` entries are the model's."""

    def __init__(self, log_prior: Callable[[Array, Array], Any], size: int) -> None:
        self.log_prior, self.size, self._has_passed = log_prior, size, False

    def __call__(self, points: Array) -> Array:
        values = self._at(points)
        if not self._has_passed and values.size > 1 and np.isfinite(values).any():
            row = np.isfinite(values).argmax()
            _require_same("log_prior", _PRIOR, self._at(points.reshape(values.size, -1)[row]), values.flat[row])
            self._has_passed = True
        return values

    def _at(self, points: Array) -> Array:
        rows = np.moveaxis(points, -1, 0)
        return _shaped("log_prior", _PRIOR, rows.shape[1:], self.log_prior, rows[: self.size], rows[self.size :])


def _shaped(name: str, remedy: str, shape: tuple[int, ...], function: Callable[..., Any], *arguments: Any) -> Array:
    try:
        result = np.asarray(function(*arguments))
    except PointprocError:
        raise
    except (IndexError, TypeError, ValueError) as error:
        raise ArgumentError(f"{name} raised {type(error).__name__} ({error}). {remedy}") from error
    if result.dtype.kind not in "fiu":
        raise ArgumentError(f"{name} must return real numbers, not {result!r}.")
    if result.shape != shape:
        raise ArgumentError(f"{name} returned shape {result.shape} where {shape} is needed. {remedy}")
    return result


def _require_same(name: str, remedy: str, alone: Array, together: Array) -> None:
    if not (np.abs(alone - together) <= 1e-9 * np.abs(together).max(initial=0)).all():
        raise ArgumentError(f"The value of {name} depends on what else is in the call. {remedy}")
