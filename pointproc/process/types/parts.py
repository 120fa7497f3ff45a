"""Each model of a `Competing`, as it lives within the spells between failures of all types.

Its own spell began ``age`` before the common one, so its wait is that much longer. The memory of the whole is a
`Record` for each part, and the wait of the latest change within the spell, from which the hazard counts.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

from pointproc._base.arrays import Array, quiet
from pointproc.data.dataset import Dataset
from pointproc.data.values import ROUNDING
from pointproc.models.base import FORMULAS, IntensityModel, overrides
from pointproc.models.competing import Competing
from pointproc.models.parameter import Parameter, size_of
from pointproc.models.state import State, stress_of
from pointproc.process.bound import BoundModel
from pointproc.process.calls import declared_jumps, first_guess, proposed_thetas, shape_of
from pointproc.process.spells.states import after_failure, altered, map_memory

_NEVER = np.zeros((), dtype=bool)


class Record(NamedTuple):
    """A part's failures, the time since its last, and its model's memory.

    Its damage is that of the whole, times the ratio of their stresses, plus ``offset``.
    """

    failures: Any
    age: Any
    offset: Any
    memory: Any


@attrs.frozen(eq=False)
class Part:
    """``code`` is its position among the types, and ``columns`` are those of its parameters in theta."""

    name: str
    code: int
    columns: slice
    bound: BoundModel
    terminal: tuple[str, ...]

    def data_of(self, data: Dataset) -> Dataset:
        return data._of_type(self.name, self.terminal)

    def first_guess(self, data: Dataset) -> Array:
        return first_guess(self.bound.model, data)

    def trusted_starts(self, data: Dataset) -> Array:
        return proposed_thetas(self.bound.model, "trusted_starts", data)

    def view(self, theta: Array, state: State) -> tuple[BoundModel, Array, State, Array]:
        """The model at the state's accuracy, its parameters, its own state, and the age of that."""
        failures, age, offset, memory = state.memory[0][self.code]
        count, age = np.asarray(failures).astype(int), np.asarray(age)
        stress, damage = state.stress, state.damage
        if (state.components < np.inf).any():
            stress = stress_of(state.load, state.components, count)
            damage = damage * (stress / state.stress) + offset
        own_start = damage - stress * age
        damage = own_start * (np.abs(own_start) > ROUNDING * damage)
        own = {"count": count, "start": np.maximum(state.start - age, 0.0), "stress": stress, "damage": damage}
        past = state.past and attrs.evolve(state.past, only=self.code)
        bound = self.bound.with_accuracy_of(state)
        return bound, theta[self.columns], altered(state, **own, memory=memory, past=past), age

    def intensity(self, theta: Array, state: State, wait: Array) -> Array:
        """Only the failures of its own type make a tie, which then has the density of half a tick."""
        bound, theta, own, age = self.view(theta, state)
        shape, is_tie, tick = shape_of(theta, own, wait := age + wait), wait == 0, bound.model.resolution
        if not is_tie.any():
            return bound.call("intensity", theta, own, wait, shape)
        with quiet():
            rate = bound.call("intensity", theta, own, wait := np.where(is_tie, (tick or 0.0) / 2, wait), shape)
            if tick is not None:
                return np.asarray(rate * np.exp(-bound.hazard_between(theta, own, 0 * age, wait * is_tie)))
        # A pole at its own failure must not swamp another type's failure at the same time.
        return np.where(is_tie & ~np.isfinite(rate), 0.0, rate)

    def hazard(self, theta: Array, state: State, wait: Array) -> Array:
        bound, theta, own, age = self.view(theta, state)
        return bound.hazard_between(theta, own, age + state.memory[1], age + wait)

    def jump_times(self, theta: Array, state: State) -> list[Any]:
        return declared_jumps(self.bound.model, *self.view(theta, state)[1:3])

    def future_marks(self, theta: Array, state: State, wait: Array, chance: Array) -> Mapping[str, Any] | None:
        if not self.bound.draws_marks:
            return None
        bound, theta, own, age = self.view(theta, state)
        marks: Mapping[str, Any] | None = bound.hook("future_marks", theta, own, age + wait, chance)
        return marks

    def first_record(self, theta: Array, state: State) -> Record:
        bound, theta = self.bound.with_accuracy_of(state), theta[self.columns]
        return Record(0.0, 0.0, 0.0, _in_one_form(bound, theta, state, bound.hook("initial_memory", theta, state)))

    def after_failure(self, theta: Array, state: State, wait: Array) -> Record:
        bound, theta, own, age = self.view(theta, state)
        record, is_own = state.memory[0][self.code], state.type == self.code
        count, lasted, memory = own.count + is_own, age + wait, own.memory
        if memory is not None:
            counted = np.where((lasted == 0) & state.watched, (bound.model.resolution or 0.0) / 2, lasted)
            new = bound.hook("update_memory", theta, own, counted)
            new = _in_one_form(bound, theta, after_failure(own, lasted, None), new)
            memory = map_memory(lambda old, new: np.where(is_own, new, old), memory, new)
        ratio = stress_of(state.load, state.components, count) / stress_of(
            state.load, state.components, state.count + 1
        )
        offset = record.offset + (own.stress / state.stress - ratio) * (state.damage + state.stress * wait)
        return Record(record.failures + is_own, np.where(is_own, 0.0, lasted), offset, memory)

    def after_change(self, theta: Array, state: State, wait: Array, after: State, maintenance: Array) -> Record:
        record: Record = state.memory[0][self.code]
        if not self.bound.follows_changes:
            return record
        (bound, own_theta, own, age), later = self.view(theta, state), self.view(theta, after)[2]
        return record._replace(memory=bound.hook("memory_at_change", own_theta, own, age + wait, later, maintenance))


def _in_one_form(bound: BoundModel, theta: Array, state: State, memory: Any) -> Any:
    """A memory may take another form at a change, and a part keeps that across the other types' failures."""
    if not bound.follows_changes:
        return memory
    state = state.with_memory(memory)
    return bound.hook("memory_at_change", theta, state, np.zeros(()), state, _NEVER)


class Parts(tuple[Part, ...]):
    """With the parameters of all."""

    parameters: Sequence[Parameter] = ()

    @classmethod
    def of(cls, model: Competing) -> "Parts":
        parts, parameters = [], list[Parameter]()
        for code, (name, own) in enumerate(model.models.items()):
            first = size_of(parameters)
            parameters += [attrs.evolve(each, name=f"{name}.{each.name}") for each in own.parameters]
            parts.append(Part(name, code, slice(first, size_of(parameters)), BoundModel(own), model.terminal))
        (found := cls(parts)).parameters = tuple(parameters)
        return found


def parts_of(model: IntensityModel) -> Sequence[Part]:
    """None unless it is a `Competing`."""
    return model._parts() if isinstance(model, Competing) else ()


def factorises(model: IntensityModel) -> bool:
    """Whether it is a `Competing` with no formula of a subclass's own."""
    written = (name for name in (*FORMULAS, "parameters") if hasattr(Competing, name))
    return isinstance(model, Competing) and not any(overrides(model, name, Competing) for name in written)
