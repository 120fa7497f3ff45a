"""What a model knows at the start of a spell."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from operator import attrgetter
from typing import Any

import attrs
import numpy as np

from pointproc._base.arguments import suggestion
from pointproc._base.arrays import Array
from pointproc._base.errors import DataError, UnknownNameError
from pointproc.data.system import System

_ARRAYS = ("count", "start", "load", "components", "stress", "damage")
_arrays_of = attrgetter(*_ARRAYS)


class MissingCovariateError(DataError, UnknownNameError):
    """A model asked for a covariate, named by ``args[1]``, that not every system has."""


class Covariates(dict[str, Array]):
    """Arrays by name. ``owners`` are the systems that they came from, so that an error can name the one at fault."""

    owners: Sequence[System] = ()

    @classmethod
    def of(cls, values: Mapping[str, Array], owners: Sequence[System]) -> "Covariates":
        result = cls(values)
        result.owners = owners
        return result

    def __missing__(self, name: str) -> Array:
        # Headers come in any letter case.
        alike = [key for key in self if key.lower() == str(name).lower()]
        if len(alike) == 1:
            return self[alike[0]]
        lacking = [(i, s) for i, s in enumerate(self.owners) if str(name).lower() not in map(str.lower, s.covariates)]
        lacking = [(i, s) for i, s in lacking if s.end] or lacking  # a new system among the data adds nothing
        if not lacking:
            who = "not every system has"
        elif len(lacking) == len(self.owners) > 1:
            who = "no system has"
        else:
            position, system = lacking[0]
            label = (
                f"system {system.name or str(position + 1)!r}" if system.name or len(self.owners) > 1 else "the system"
            )
            who = f"{label} and {len(lacking) - 1:,} more lack" if len(lacking) > 1 else f"{label} lacks"
        raise MissingCovariateError(
            f"The model reads the covariate {name!r}, which {who} (all have: {', '.join(self) or 'none'})."
            f"{suggestion(name, self)} Give it to each system, the one to predict too; in a file it is a numeric "
            "column that is constant within a system.",
            name,
        )


def _covariates(values: Mapping[str, Array]) -> Covariates:
    return Covariates.of(values, getattr(values, "owners", ()))


def map_memory(function: Callable[..., Any], memory: Any, *more: Any) -> Any:
    """Apply a function to each array of a memory, which may be an array, or a tuple or dict of them."""
    if isinstance(memory, np.ndarray):
        return function(memory, *more)
    if memory is None:
        return None
    if isinstance(memory, Mapping):
        return {key: map_memory(function, memory[key], *(other[key] for other in more)) for key in memory}
    if isinstance(memory, tuple | list):
        parts = [map_memory(function, *group) for group in zip(memory, *more, strict=True)]
        return memory._make(parts) if hasattr(memory, "_make") else tuple(parts)
    return function(memory, *more)


def stress_of(load: Array, components: Array, count: Array) -> Array:
    return np.asarray(load / np.where(components == np.inf, 1.0, np.maximum(components - count, 1.0)))


def _shared_load(state: "State") -> Array:
    return stress_of(state.load, state.components, state.count)


@attrs.frozen(eq=False, kw_only=True, slots=False)
class State:
    """The start of many spells at once, as arrays that broadcast.

    A spell runs from one failure to the next, or to the end of observation.

    Attributes
    ----------
    count
        Failures so far, as integers.
    start
        The time at which the spell starts.
    load, components
        The system's; ``components`` is infinite if unlimited.
    stress
        ``load / (components - count)``, or ``load`` if unlimited.
    damage
        The integral of stress up to ``start``, with the system's prior damage.
    covariates
        Arrays by name.
    memory
        What the model's ``initial_memory`` or ``update_memory`` returned.

    Examples
    --------
    >>> float(State(load=200, components=35, count=10).stress)
    8.0
    """

    count: Array = attrs.field(default=0, converter=np.asarray)
    start: Array = attrs.field(default=0.0, converter=np.asarray)
    load: Array = attrs.field(default=1.0, converter=np.asarray)
    components: Array = attrs.field(default=np.inf, converter=np.asarray)
    stress: Array = attrs.field(default=attrs.Factory(_shared_load, takes_self=True), converter=np.asarray)
    damage: Array = attrs.field(default=0.0, converter=np.asarray)
    covariates: Mapping[str, Array] = attrs.field(factory=dict, converter=_covariates)
    memory: Any = None


def _assembled(arrays: Iterable[Array], covariates: Mapping[str, Array], memory: Any) -> State:
    """A state from parts that need no conversion. Inner loops make so many that the constructor would show."""
    state = object.__new__(State)
    state.__dict__.update(zip(_ARRAYS, arrays, strict=True), covariates=covariates, memory=memory)
    return state


def map_state(function: Callable[..., Array], state: State, *more: State) -> State:
    """The state whose every array is the function of the corresponding arrays."""
    states = (state, *more)
    covariates: Any = state.covariates
    if covariates:
        values = {name: function(*[each.covariates[name] for each in states]) for name in covariates}
        covariates = Covariates.of(values, covariates.owners)
    memory = map_memory(function, *[each.memory for each in states])
    return _assembled(map(function, *map(_arrays_of, states)), covariates, memory)


def state_shape(state: State) -> tuple[int, ...]:
    """The shape to which all its arrays broadcast."""
    arrays = list(_arrays_of(state))
    map_memory(arrays.append, (state.covariates, state.memory))
    return np.broadcast_shapes(*{np.shape(array) for array in arrays})


def with_memory(state: State, memory: Any) -> State:
    return _assembled(_arrays_of(state), state.covariates, memory)


def after_failure(state: State, wait: Array, memory: Any) -> State:
    """The start of the next spell."""
    count, damage = state.count + 1, state.damage + state.stress * wait
    stress = stress_of(state.load, state.components, count)
    return _assembled(
        (count, state.start + wait, state.load, state.components, stress, damage), state.covariates, memory
    )
