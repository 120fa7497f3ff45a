"""A model bound to an accuracy, with the routes that its public declarations open. The engine calls it only here."""

from typing import Any, Self

import numpy as np

from pointproc._base.arrays import Array
from pointproc.models.base import BirthProcess, IntensityModel, overrides
from pointproc.models.competing import Competing
from pointproc.models.multi_type import MultiTypeModel
from pointproc.models.self_exciting import SelfExciting
from pointproc.models.state import State
from pointproc.models.wrapper import Wrapper, held_models, layers
from pointproc.process.calls import call, call_hook, shape_of
from pointproc.process.fast.quick_quadrature import MONTE_CARLO_TOLERANCE, QuickQuadrature
from pointproc.process.hazards.changes import across_changes, hazard_across
from pointproc.process.hazards.numerical import NO_CUTS, Accuracy, Cuts, Effort, integral
from pointproc.process.hazards.piece import hazard_between, wait_after
from pointproc.process.spells.states import altered
from pointproc.process.types.codes import NO_TYPES, TypeCodes

_BIRTH_FORMULAS = ("intensity", "cumulative_hazard", "inverse_cumulative_hazard", "initial_memory")
_SUM_FORMULAS = ("intensity", "cumulative_hazard", "memory_at_change")


class BoundModel:
    """It reads the model once, and knows no class but the public bases.

    Attributes
    ----------
    has_constant_rate
        It is a birth process, perhaps scaled, and has not overridden what makes it one.
    is_restartable
        A piece of a spell may be taken for a spell of its own.
    has_closed_hazard, integrates
        It writes its hazard; and it or a model within it does not.
    may_remember, has_affine_memory
        It or a model within it has a memory; and that is the only one, is declared affine, and heeds no change.
    follows_changes, responds_to_changes
        Its memory moves on at a change; and that does more than keep account.
    reads_past
        It or a model within it sums over all earlier failures.
    is_plain_sum
        It is a `SelfExciting` model, and has not overridden what makes it one.
    types
        Those of the `MultiTypeModel` that it is or wraps. Otherwise they have no ``names``.
    searches_for_waits
        It has types, and each wait takes a search in which all their hazards are computed.
    """

    def __init__(self, model: IntensityModel, accuracy: Accuracy | None = None) -> None:
        self.model, self.accuracy, stack = model, accuracy or Accuracy(), layers(model)
        core, self.innermost = next(each for each in stack if not _only_scales(each)), stack[-1]
        self.has_constant_rate = not any(overrides(core, name, BirthProcess) for name in _BIRTH_FORMULAS)
        self.is_restartable = core.restartable and not overrides(core, "initial_memory")
        self.has_closed_hazard = overrides(model, "cumulative_hazard") and overrides(core, "cumulative_hazard")
        self.types, held = _types_and_parts(self.innermost)
        self.integrates: bool = not all(overrides(x, "cumulative_hazard") for x in stack) or any(
            x.integrates for x in held
        )
        self.searches_for_waits = bool(self.types.names) and not overrides(self.innermost, "inverse_cumulative_hazard")
        keepers = [each for each in stack if _writes(each, "initial_memory") or _writes(each, "update_memory")]
        self.may_remember = bool(keepers)
        self.draws_marks = any(_writes(each, "future_marks") for each in stack)
        at_changes = [each for each in stack if _writes(each, "memory_at_change")]
        self.responds_to_changes = any(each.heeds_changes for each in at_changes)
        self.follows_changes: bool = self.responds_to_changes or any(
            isinstance(x, Wrapper | Competing) for x in at_changes
        )
        self.has_affine_memory = len(keepers) == 1 and keepers[0].affine_memory and not self.responds_to_changes
        self.reads_past = _reads_past(model)
        self.is_plain_sum = not any(overrides(model, name, SelfExciting) for name in _SUM_FORMULAS)

    @property
    def is_cheap_to_simulate(self) -> bool:
        """Whether a wait takes neither an integral nor a sum over the past."""
        return not (self.integrates or self.reads_past)

    def at(self, effort: Effort) -> Self:
        return self._with(accuracy=Accuracy(effort, self.accuracy.quick))

    def with_quick_rules(self, tolerance: float = MONTE_CARLO_TOLERANCE) -> Self:
        """For one computation whose error is Monte Carlo anyway. The rules are learned as it goes."""
        return self._with(accuracy=Accuracy(self.accuracy.effort, QuickQuadrature(tolerance)))

    def with_accuracy_of(self, state: State) -> Self:
        """For a model within a model."""
        return self._with(accuracy=state._accuracy or Accuracy())

    def with_accuracy(self, state: State) -> State:
        return altered(state, _accuracy=self.accuracy)

    def hook(self, method: str, theta: Array, state: State, *arguments: Any) -> Any:
        """One of the model's methods for memory and marks."""
        return call_hook(self.model, method, theta, self.with_accuracy(state), *arguments)

    def call(self, method: str, theta: Array, piece: State, value: Array, shape: tuple[int, ...]) -> Array:
        """The intensity, the cumulative hazard or its inverse, in one piece of each spell."""
        return call(self.model, method, theta, self.with_accuracy(piece), value, shape)

    def evaluate(
        self, method: str, theta: Array, state: State, value: Array, shape: tuple[int, ...] | None = None
    ) -> Array:
        """The same over whole spells, which may have changes ahead of them."""
        shape = np.broadcast(theta[0], value).shape if shape is None else shape
        if state._course is None:
            return self.call(method, theta, state, value, shape)
        return across_changes(self, method, theta, state, value, shape)

    def integral(self, theta: Array, state: State, wait: Array, since: Any = 0.0, cuts: Cuts = NO_CUTS) -> Array:
        """The cumulative hazard from the intensity alone, whatever closed form the model has."""
        if state._course is None:
            return integral(self.model, theta, self.with_accuracy(state), wait, since, cuts)

        def between(bound: BoundModel, theta: Array, piece: State, since: Array, wait: Array) -> Array:
            return bound.integral(theta, piece, wait, since, cuts)

        return hazard_across(self, theta, state, wait, shape_of(theta, state, wait), between)

    hazard_between, wait_after = hazard_between, wait_after  # as methods, through which a `Wrapper` reaches them

    def _with(self, **parts: Any) -> Self:
        other = object.__new__(type(self))
        vars(other).update(vars(self), **parts)
        return other


def _writes(model: IntensityModel, method: str) -> bool:
    """Whether it does more than its base class, which does nothing or passes the call on."""
    return overrides(model, method, Wrapper if isinstance(model, Wrapper) else IntensityModel)


def _only_scales(model: IntensityModel) -> bool:
    has_memory = _writes(model, "initial_memory") or _writes(model, "memory_at_change")
    return isinstance(model, Wrapper) and model.only_scales and not has_memory


def _types_and_parts(model: IntensityModel) -> tuple[TypeCodes, list[BoundModel]]:
    if not isinstance(model, MultiTypeModel):
        return NO_TYPES, []
    return TypeCodes(tuple(model.types), tuple(model.terminal)), list(map(BoundModel, held_models(model)))


def _reads_past(model: IntensityModel) -> bool:
    return isinstance(model, SelfExciting) or any(map(_reads_past, held_models(model)))
