"""A model of its own for each type of failure."""

import copy
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self

import attrs
import numpy as np
from numpy.typing import ArrayLike

from pointproc._base.arrays import Array, FrozenDict
from pointproc._base.errors import ArgumentError, ModelError
from pointproc.data.dataset import Dataset, counted_failures
from pointproc.data.event_types import checked_names
from pointproc.models.base import IntensityModel, check_definition
from pointproc.models.multi_type import MultiTypeModel
from pointproc.models.parameter import Parameter
from pointproc.models.state import State
from pointproc.models.vectors import as_rows
from pointproc.models.wrapper import layers

if TYPE_CHECKING:
    from pointproc.process.types.parts import Parts


def _models(given: Any) -> FrozenDict[IntensityModel]:
    if not (isinstance(given, Mapping) and given):
        raise ArgumentError(f"Give a model for each type, as in {{'seal': pp.PowerLaw(), ...}}, not {given!r:.80}.")
    for name, model in given.items():
        check_definition(model)
        if isinstance(layers(model)[-1], MultiTypeModel):
            raise ModelError(f"The model for {name!r} has types of its own, but it would see failures of one type.")
    return FrozenDict(dict(zip(checked_names("The types", given), given.values(), strict=True)))


def _terminal(given: Any) -> tuple[str, ...]:
    return checked_names("terminal", () if given is None else given)


class _KeepsParts:
    __slots__ = ("_kept",)  # no setting of the model, so it is neither saved nor copied


@attrs.frozen(slots=False, repr=False)
class Competing(_KeepsParts, MultiTypeModel):
    r"""Competing risks, or failure modes, with a separate model for each type of failure.

    Each model sees only the failures of its own type, so a new seal renews only the seal. The parameters are those of
    each model in turn, named as in ``"seal.scale"``. The likelihood is the product of the models' own on
    `Dataset.of_type`, so each is fitted alone. A `Frailty` among the models belongs to one type, and a `Frailty` around
    the whole is shared by all types. Types that act on each other, or share a system's load, need a `MultiTypeModel`.

    Parameters
    ----------
    models
        A model for each type, by the name of the type.
    terminal
        The names of the types that end a system.

    Notes
    -----
    With the model :math:`\lambda_k` of type :math:`k`, and that type's failures :math:`\mathcal{H}_k(t)` before
    :math:`t`, the intensity until a terminal failure is:

    .. math:: \lambda(t) = \sum_k \lambda_k\left(t \mid \mathcal{H}_k(t)\right)

    Examples
    --------
    >>> import pointproc as pp
    >>> model = Competing({"seal": pp.PowerLaw(), "bearing": pp.Renewal("expon")})
    >>> [parameter.name for parameter in model.parameters]
    ['seal.scale', 'seal.shape', 'bearing.scale']
    """

    models: Mapping[str, IntensityModel] = attrs.field(converter=_models, eq=lambda models: tuple(models.items()))
    terminal: tuple[str, ...] = attrs.field(default=(), converter=_terminal)

    def __attrs_post_init__(self) -> None:
        check_definition(self)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({dict(self.models)!r}{f', terminal={self.terminal!r}' * bool(self.terminal)})"

    @property
    def types(self) -> Sequence[str]:
        """The names of the types."""
        return tuple(self.models)

    @property
    def parameters(self) -> Sequence[Parameter]:
        return self._parts().parameters

    def intensities(self, theta: Array, state: State, wait: Array) -> Any:
        theta = as_rows(self.parameters, theta)
        return [part.intensity(theta, state, wait) for part in self._parts()]

    def cumulative_hazard(self, theta: Array, state: State, wait: Array) -> Any:
        theta = as_rows(self.parameters, theta)
        return sum(part.hazard(theta, state, wait) for part in self._parts())

    def initial_memory(self, theta: Array, state: State) -> Any:
        theta = as_rows(self.parameters, theta)
        return tuple(part.first_record(theta, state) for part in self._parts()), 0.0

    def update_memory(self, theta: Array, state: State, wait: Array) -> Any:
        theta = as_rows(self.parameters, theta)
        return tuple(part.after_failure(theta, state, wait) for part in self._parts()), 0.0

    def memory_at_change(self, theta: Array, state: State, wait: Array, after: State, maintenance: Array) -> Any:
        theta = as_rows(self.parameters, theta)
        return tuple(part.after_change(theta, state, wait, after, maintenance) for part in self._parts()), wait

    def jump_times(self, theta: Array, state: State) -> Any:
        theta = as_rows(self.parameters, theta)
        return [time for part in self._parts() for time in part.jump_times(theta, state)]

    def future_marks(self, theta: Array, state: State, wait: Array, chance: Array) -> Mapping[str, Any] | None:
        theta = as_rows(self.parameters, theta)
        marks: dict[str, Any] = {}
        for part in self._parts():
            for name, values in (part.future_marks(theta, state, wait, chance) or {}).items():
                marks[name] = np.where(state.type == part.code, values, marks.get(name, state.marks.get(name, values)))
        return marks or None

    @property
    def heeds_changes(self) -> bool:
        return any(part.bound.responds_to_changes for part in self._parts())

    @property
    def integration_pieces(self) -> int:  # type: ignore[override]
        return max(model.integration_pieces for model in self.models.values())

    @property
    def log_scale_parameters(self) -> Sequence[str]:  # type: ignore[override]
        return [f"{name}.{each}" for name, model in self.models.items() for each in model.log_scale_parameters]

    def for_data(self, data: Dataset) -> Self:
        return self._adapted(data, lambda model, own: model.for_data(own))

    def for_estimation(self, data: Dataset, *, under_own_priors: bool = False) -> Self:
        return self._adapted(data, lambda model, own: model.for_estimation(own, under_own_priors=under_own_priors))

    def initial_theta(self, data: Dataset) -> ArrayLike | None:
        return np.concatenate([part.first_guess(own) for part, own in self._to_guess_from(data)])

    def trusted_starts(self, data: Dataset) -> ArrayLike | None:
        starts = [part.trusted_starts(own) for part, own in self._to_guess_from(data)]
        return np.hstack(starts) if all(len(each) == 1 for each in starts) else None

    def priors_where_flat_fails(self) -> Mapping[str, Any]:
        return _renamed({name: model.priors_where_flat_fails() for name, model in self.models.items()})

    def priors(self, data: Dataset) -> Mapping[str, Mapping[str, Any]]:
        offered = {part.name: part.bound.model.priors(own) for part, own in self._to_guess_from(data)}
        return {
            choice: _renamed({name: sets.get(choice, sets.get("default", {})) for name, sets in offered.items()})
            for choice in dict.fromkeys(choice for sets in offered.values() for choice in sets)
        }

    def _parts(self) -> "Parts":
        if (parts := getattr(self, "_kept", None)) is None:
            from pointproc.process.types.parts import Parts

            object.__setattr__(self, "_kept", parts := Parts.of(self))
        return parts

    def _adapted(self, data: Dataset, adapt: Callable[[IntensityModel, Dataset], IntensityModel]) -> Self:
        return self._with_models({part.name: adapt(part.bound.model, part.data_of(data)) for part in self._parts()})

    def _with_models(self, models: Mapping[str, IntensityModel]) -> Self:
        if all(models[name] is model for name, model in self.models.items()):
            return self
        object.__setattr__(other := copy.copy(self), "models", _models(models))
        return other

    def _to_guess_from(self, data: Dataset) -> Iterator[tuple[Any, Dataset]]:
        """A type without failures takes the scale of all failures."""
        for part in self._parts():
            yield part, own if counted_failures(own := part.data_of(data)) else data


def _renamed(by_type: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    return {f"{name}.{parameter}": value for name, values in by_type.items() for parameter, value in values.items()}
