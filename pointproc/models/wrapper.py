"""What the models that are built around another one share."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import attrs
import numpy as np
from numpy.typing import ArrayLike

from pointproc._base.arrays import Array
from pointproc._base.errors import ModelError
from pointproc.checking.contract import check_definition
from pointproc.data.dataset import Dataset
from pointproc.models.base import IntensityModel
from pointproc.models.jumps import declared_jumps
from pointproc.models.parameter import Parameter, default_start, names_of
from pointproc.models.state import State


@attrs.frozen(slots=False)
class Wrapper(IntensityModel):
    """Its own parameters follow the model's. Whatever it does not write itself goes on to the model."""

    model: IntensityModel = attrs.field(validator=lambda _, __, model: check_definition(model))

    def __attrs_post_init__(self) -> None:
        if clash := set(names_of(self.model.parameters)) & set(names_of(self._own_parameters())):
            raise ModelError(
                f"{type(self).__name__} adds the parameter {min(clash)!r}, but {type(self.model).__name__} has one of "
                "that name. Rename either, or leave out a wrapper that is there twice."
            )

    def _own_parameters(self) -> Sequence[Parameter]:
        raise NotImplementedError

    def _own_priors(self, data: Dataset) -> Mapping[str, Any]:
        raise NotImplementedError

    def _inner(self, theta: Array, state: State) -> tuple[Array, State]:
        """As the model is to see them."""
        return theta[:-1], state

    @property
    def parameters(self) -> Sequence[Parameter]:
        return (*self.model.parameters, *self._own_parameters())

    @property
    def integration_pieces(self) -> int:  # type: ignore[override]
        return self.model.integration_pieces

    @property
    def _logarithmic(self) -> tuple[str, ...]:
        return self.model._logarithmic

    def jump_times(self, theta: Array, state: State) -> Any:
        return declared_jumps(self.model, *self._inner(theta, state))

    def initial_memory(self, theta: Array, state: State) -> Any:
        return self.model.initial_memory(*self._inner(theta, state))

    def update_memory(self, theta: Array, state: State, wait: Array) -> Any:
        return self.model.update_memory(*self._inner(theta, state), wait)

    def memory_at_change(self, theta: Array, state: State, wait: Array, after: State, maintenance: Array) -> Any:
        return self.model.memory_at_change(*self._inner(theta, state), wait, self._inner(theta, after)[1], maintenance)

    def future_marks(self, theta: Array, state: State, wait: Array, chance: Array) -> Mapping[str, Any] | None:
        return self.model.future_marks(*self._inner(theta, state), wait, chance)

    def for_data(self, data: Dataset) -> Self:
        return attrs.evolve(self, model=self.model.for_data(data))

    def _for_estimation(self, data: Dataset, *, under_own_priors: bool = False) -> Self:
        inner = self.model._for_estimation(data, under_own_priors=under_own_priors)
        return self if inner is self.model else attrs.evolve(self, model=inner)

    def initial_theta(self, data: Dataset) -> ArrayLike | None:
        guess = self.model.initial_theta(data)
        return None if guess is None else np.append(guess, [default_start(each) for each in self._own_parameters()])

    def _priors_where_flat_fails(self) -> Mapping[str, Any]:
        return self.model._priors_where_flat_fails()

    def priors(self, data: Dataset) -> Mapping[str, Mapping[str, Any]]:
        offered, own = self.model.priors(data) or {"default": {}}, self._own_priors(data)
        return {name: {**priors, **own} for name, priors in offered.items()}
