"""What an estimator maximises, as its author writes it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Protocol, TypeAlias

from pointproc._base.arguments import values_by_name
from pointproc._base.arrays import Array
from pointproc._base.errors import ArgumentError, EstimationError, ModelError
from pointproc.checking.contract import check_definition
from pointproc.data.dataset import Dataset, as_dataset, counted_failures
from pointproc.data.system import System
from pointproc.inference.fit import Fit, check_fit
from pointproc.inference.objective.elementwise import CheckedPrior, CheckedTerm
from pointproc.inference.objective.objective import FreeParameters, SpellSum, free_parameters
from pointproc.inference.optimise.diagnosis import check_zero_waits
from pointproc.models.base import IntensityModel
from pointproc.models.parameter import Parameter, ThetaLike, as_points, names_of, within_bounds
from pointproc.models.state import State
from pointproc.process.likelihood import counted_spells, log_density, spell_terms
from pointproc.process.spells.spells import Spells


class SpellArrays(Protocol):
    """What a term may read of the spells, as arrays with the spells along the last axis."""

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
    """A sum over the data's spells, as a function of the parameters. By default it is the log-likelihood.

    Parameters
    ----------
    term
        ``term(intensity, hazard, spells, extra)`` gives each spell's term, elementwise, from the
        intensity and the cumulative hazard at its end and from `SpellArrays`. It may use no array of its
        own with an entry for each spell, since the spells come in parts and as replicates.
    fixed
        Values by name of the model's parameters to hold.
    extra
        The term's own parameters, which it gets as ``extra``, to unpack as a model unpacks ``theta``.
    log_prior
        ``log_prior(theta, extra)`` is added to the sum. Both unpack.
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
        fitted, self._data, spells = prepare(model, data, needs_failures=needs_failures)
        free = free_parameters(fitted, values_by_name(fixed) if fixed else {})
        if extra:
            free = FreeParameters((*fitted.parameters, *_checked_extra(extra, fitted)), free.fixed)
        penalty = None if log_prior is None else CheckedPrior(log_prior, len(fitted.parameters))
        own = log_density if term is None else CheckedTerm(term)
        self._sum = SpellSum(fitted, spells, free, own, penalty, as_given=model)

    @classmethod
    def of(cls, fit: Fit) -> "Criterion":
        """The log-likelihood of the fit's model and data, with its fixed parameters held."""
        check_fit(fit)
        criterion = object.__new__(cls)
        criterion._data, criterion._sum = fit.data, fit._likelihood
        return criterion

    @property
    def model(self) -> IntensityModel:
        """The model as it applies to the data."""
        return self._sum.model

    @property
    def data(self) -> Dataset:
        """The data."""
        return self._data

    def __call__(self, theta: ThetaLike) -> Any:
        """The value at one vector or many along the last axis, each with its extras; ``-inf`` where it has none."""
        return within_bounds(self._sum.at_whole, self._sum.free.parameters, theta)

    def by_spell(self, theta: ThetaLike, term: SpellTerm | None = None) -> Array:
        """Each spell's term, or another function with a term's arguments, in the order of `hazard_residuals`."""
        own = self._sum
        return spell_terms(own.model, as_points(own.free.parameters, theta), own.spells, term or own.term)


def prepare(
    model: IntensityModel, data: Dataset | Iterable[System], *, needs_failures: bool = True
) -> tuple[IntensityModel, Dataset, Spells]:
    """Check that the model and the data can go together, and cut the data into spells."""
    check_definition(model)
    data = as_dataset(data)
    if needs_failures and not counted_failures(data):
        when = " since its entry" * bool(data.n_failures)
        raise EstimationError(f"No system has failed{when}, so there is no finite estimate. The data need a failure.")
    given, model = model, model._for_estimation(data).for_data(data)
    if not isinstance(model, IntensityModel):
        raise ModelError(f"{type(given).__name__}.for_data must return a model, such as self, not {model!r}.")
    spells = counted_spells(model, data)
    check_zero_waits(model, data, spells)
    if not spells.wait.any():
        raise EstimationError("No system was watched beyond time 0, so there is no finite estimate. Give an end.")
    return model, data, spells


def _checked_extra(extra: Sequence[Parameter], model: IntensityModel) -> Sequence[Parameter]:
    if not (isinstance(extra, Sequence) and all(isinstance(each, Parameter) for each in extra)):
        raise ArgumentError(f"extra must be a tuple of Parameter, not {extra!r}.")
    if clash := set(names_of(extra)) & set(names_of(model.parameters)):
        raise ArgumentError(f"extra names {min(clash)!r}, which is a parameter of {type(model).__name__} too.")
    return extra
