"""A model that is built around another."""

import copy
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self, TypeVar

import attrs
import numpy as np
from numpy.typing import ArrayLike

from pointproc._base.arrays import Array
from pointproc._base.errors import ModelError
from pointproc.data.dataset import Dataset
from pointproc.models.base import IntensityModel, check_definition, overrides
from pointproc.models.multi_type import MultiTypeModel
from pointproc.models.parameter import Parameter, default_starts, names_of
from pointproc.models.state import State
from pointproc.models.vectors import as_rows, unpacked


class _OfTheModel:
    """An attribute that is the inner model's, unless the wrapper sets its own."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, wrapper: Any, owner: type) -> Any:
        return self if wrapper is None else getattr(wrapper.model, self._name)


@attrs.define(slots=False, eq=False, repr=False, on_setattr=attrs.setters.NO_OP)
class Wrapper(IntensityModel):
    """The base class of models that modify any other ``model``, whose parameters come first.

    A subclass sets ``own_parameters`` and writes `intensity`, usually from `inner_intensity`. Memory, marks, jump
    times, starting guesses and priors are the inner model's unless the subclass writes its own. The cumulative hazard
    is numerical unless the subclass writes that too.

    Attributes
    ----------
    own_parameters
        A tuple of `Parameter`.
    only_scales
        Declares that it only multiplies the model's intensity by a factor that is constant within each piece of a
        spell and does not depend on when earlier failures came. It then keeps the model's fast algorithms.

    Examples
    --------
    >>> import pointproc as pp
    >>> class Background(pp.Wrapper):
    ...     own_parameters = (pp.Parameter("background", lower=0),)
    ...     def intensity(self, theta, state, wait):
    ...         return theta[-1] + self.inner_intensity(theta, state, wait)
    >>> round(float(pp.log_likelihood(Background(pp.PowerLaw()), [1, 2, 0.5], [pp.System(end=2)])), 6)
    -5.0
    """

    model: IntensityModel

    only_scales = False
    resolution = _OfTheModel()
    if TYPE_CHECKING:

        @property
        def own_parameters(self) -> Sequence[Parameter]: ...

    else:
        own_parameters = ()
        integration_pieces = _OfTheModel()
        log_scale_parameters = _OfTheModel()
        types = _OfTheModel()

    def __attrs_post_init__(self) -> None:
        check_definition(self.model)
        # A plain subclass may not yet have set what its parameters depend on. `check_definition` sees a clash too.
        own = getattr(self, "own_parameters", ())
        if not (isinstance(own, tuple | list) and all(isinstance(each, Parameter) for each in own)):
            raise ModelError(f"{type(self).__name__}.own_parameters must be a tuple of Parameter, not {own!r}.")
        if clash := set(names_of(self.model.parameters)) & set(names_of(own)):
            raise ModelError(
                f"{type(self).__name__} adds the parameter {min(clash)!r}, but {type(self.model).__name__} has one of "
                "that name. Rename either, or leave out a wrapper that is there twice."
            )

    @property
    def parameters(self) -> Sequence[Parameter]:
        """The inner model's parameters, then the wrapper's own."""
        if not hasattr(self, "model"):
            raise ModelError(f"{type(self).__name__} has no model. Its constructor must call super().__init__(model).")
        return (*self.model.parameters, *self.own_parameters)

    def own_priors(self, data: Dataset) -> Mapping[str, Any]:
        """By name, the priors of its own parameters."""
        return {}

    def inner_arguments(self, theta: Array, state: State) -> tuple[Array, State]:
        """The arguments for the inner model. A wrapper with a memory of its own passes on only the model's part."""
        return theta[: len(theta) - len(self.own_parameters)], state

    def inner_intensity(self, theta: Array, state: State, wait: Array) -> Any:
        """The model's intensity, from the wrapper's arguments."""
        return self.model.intensity(*self.inner_arguments(theta, state), wait)

    def intensities(self, theta: Array, state: State, wait: Array) -> Any:
        """Around a `MultiTypeModel`, each type's intensity. By default they keep the model's proportions."""
        from pointproc.process.calls import type_intensities

        rates = type_intensities(self.model, *self.inner_arguments(theta, state), wait)
        total, inner = self.intensity(theta, state, wait), sum(rates)
        with np.errstate(all="ignore"):
            return [total * np.where(inner == 0, 1 / len(rates), rate / inner) for rate in rates]

    def inner_hazard(self, theta: Array, state: State, wait: Array, since: Array | None = None) -> Any:
        """The model's cumulative hazard: from the spell's start, or from the wait ``since`` at which a piece began."""
        if since is None:
            return self.model.cumulative_hazard(*self.inner_arguments(theta, state), wait)
        return self._bound(state).hazard_between(*inner_rows(self, theta, state), since, wait)

    def inner_wait(self, theta: Array, state: State, hazard: Array, since: Array | None = None) -> Any:
        """The wait at which `inner_hazard` reaches ``hazard``."""
        if since is None:
            return self.model.inverse_cumulative_hazard(*self.inner_arguments(theta, state), hazard)
        return self._bound(state).wait_after(*inner_rows(self, theta, state), since, hazard)

    def jump_times(self, theta: Array, state: State) -> Any:
        from pointproc.process.calls import declared_jumps

        return declared_jumps(self.model, *self.inner_arguments(theta, state))

    def initial_memory(self, theta: Array, state: State) -> Any:
        return self.model.initial_memory(*self.inner_arguments(theta, state))

    def update_memory(self, theta: Array, state: State, wait: Array) -> Any:
        return self.model.update_memory(*self.inner_arguments(theta, state), wait)

    def memory_at_change(self, theta: Array, state: State, wait: Array, after: State, maintenance: Array) -> Any:
        """The model's memory after the change. A wrapper with a memory of its own joins the two."""
        (own, inner), (_, after) = self.inner_arguments(theta, state), self.inner_arguments(theta, after)
        memory = self.model.memory_at_change(own, inner, wait, after, maintenance)
        if inner.memory is state.memory or overrides(self, "memory_at_change", Wrapper):
            return memory
        if memory is not inner.memory:
            raise ModelError(
                f"{type(self).__name__} has a memory of its own, and that of {type(self.model).__name__} moves on at a "
                "change. Write a memory_at_change that joins the two, as update_memory does."
            )
        return state.memory

    def future_marks(self, theta: Array, state: State, wait: Array, chance: Array) -> Mapping[str, Any] | None:
        return self.model.future_marks(*self.inner_arguments(theta, state), wait, chance)

    def for_data(self, data: Dataset) -> Self:
        return around(self, self.model.for_data(data))

    def for_estimation(self, data: Dataset, *, under_own_priors: bool = False) -> Self:
        return around(self, self.model.for_estimation(data, under_own_priors=under_own_priors))

    def initial_theta(self, data: Dataset) -> ArrayLike | None:
        guess = self.model.initial_theta(data)
        return None if guess is None else np.append(guess, default_starts(self.own_parameters))

    def priors_where_flat_fails(self) -> Mapping[str, Any]:
        return self.model.priors_where_flat_fails()

    def priors(self, data: Dataset) -> Mapping[str, Mapping[str, Any]]:
        offered, own = self.model.priors(data) or {"default": {}}, self.own_priors(data)
        return {name: {**priors, **own} for name, priors in offered.items()}

    def _bound(self, state: State) -> Any:
        from pointproc.process.bound import BoundModel

        return BoundModel(self.model, state._accuracy)


def inner_rows(wrapper: Wrapper, theta: Array, state: State) -> tuple[Array, State]:
    """Its model's arguments, as the engine takes them."""
    theta, state = wrapper.inner_arguments(unpacked(wrapper.parameters, theta), state)
    return as_rows(wrapper.model.parameters, theta), state


_Kind = TypeVar("_Kind", bound=Wrapper)


def around(wrapper: _Kind, model: IntensityModel) -> _Kind:
    """The same wrapper around another model. It is a copy, since a subclass may have a constructor of its own."""
    if model is not wrapper.model:
        check_definition(model)
        object.__setattr__(wrapper := copy.copy(wrapper), "model", model)
    return wrapper


def layers(model: IntensityModel) -> list[IntensityModel]:
    """The model and those within it, the innermost last. Each has the first of the parameters."""
    return [model, *layers(model.model)] if isinstance(model, Wrapper) else [model]


def held_models(model: IntensityModel) -> list[IntensityModel]:
    """Those among its attributes, as a model has them that wraps others by hand."""
    kind: type = type(model)
    names = [*vars(model), *(attrs.fields_dict(kind) if attrs.has(kind) else ())]
    values = [getattr(model, name) for name in dict.fromkeys(names)]
    if isinstance(model, MultiTypeModel):  # which may hold one for each type
        values = [x for each in values for x in (each.values() if isinstance(each, Mapping) else [each])]
    return [value for value in values if isinstance(value, IntensityModel)]
