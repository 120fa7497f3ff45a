"""What a model knows in a spell, and how that moves on at a change and at a failure."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from operator import attrgetter
from typing import Any

import attrs
import numpy as np

from pointproc._base.arguments import suggestion
from pointproc._base.arrays import Array, read_only
from pointproc._base.errors import DataError, UnknownNameError
from pointproc.data.marks import NO_MARKS, map_marks
from pointproc.data.system import System
from pointproc.process.spells.past import Past
from pointproc.process.spells.schedule import Course

_ARRAYS = ("count", "start", "load", "components", "stress", "damage")
_arrays_of = attrgetter(*_ARRAYS)
_WATCHED = read_only(True)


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
            "column.",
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
    """Many spells at once, as arrays that broadcast.

    A spell runs from one failure to the next, or to the end of observation. Changes cut it into
    pieces, and a model sees one piece at a time.

    Attributes
    ----------
    count
        Failures so far, as integers.
    start
        The time at which the spell starts: that of the last failure, or 0.
    load, components
        The load in force; ``components`` is infinite if unlimited.
    stress
        ``load / (components - count)``, or ``load`` if unlimited.
    damage
        ``damage + stress * wait`` is the integral of stress up to now, with the system's prior damage.
        After a rise in load this term alone can be negative.
    covariates
        The values in force, by name.
    memory
        What the model's ``initial_memory``, ``update_memory`` or ``memory_at_change`` returned.
    marks
        In ``update_memory``, those of the failure that ends the spell, by name.
    watched
        False before the entry and in a pause.
    past
        The earlier failures, for `SelfExciting` to sum over. Only pass it on.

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
    marks: Mapping[str, Array] = NO_MARKS
    watched: Array = attrs.field(default=_WATCHED, converter=np.asarray)
    past: Past | None = attrs.field(default=None, repr=False)
    # With a course the state stands for whole spells, which `evaluate` cuts into pieces before a model sees them.
    _course: Course | None = attrs.field(default=None, init=False, repr=False)


# Most states need none of these, and are quicker made without.
for _name, _default in (("marks", NO_MARKS), ("watched", _WATCHED), ("past", None), ("_course", None)):
    setattr(State, _name, _default)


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
    result = _assembled(map(function, *map(_arrays_of, states)), covariates, memory)
    if state._course is not None:
        result.__dict__["_course"] = state._course.mapped(function, *map(course_of, more))
    if state.past is not None:
        result.__dict__["past"] = state.past.mapped(function, *[each.past for each in more if each.past])
    if state.watched.ndim:
        result.__dict__["watched"] = function(*[each.watched for each in states])
    if state.marks:
        result.__dict__["marks"] = map_marks(function, *[each.marks for each in states])
    return result


def state_shape(state: State) -> tuple[int, ...]:
    """The shape to which all its arrays broadcast."""
    arrays = list(_arrays_of(state))
    map_memory(arrays.append, (state.covariates, state.memory, state._course and state._course[1:]))
    if state.past is not None or state.marks:
        arrays += [*(state.past.arrays if state.past else ()), *state.marks.values()]
    return np.broadcast_shapes(*{np.shape(array) for array in arrays})


def altered(state: State, **parts: Any) -> State:
    """As ``attrs.evolve``, for parts that need no conversion."""
    result = object.__new__(State)
    result.__dict__.update(state.__dict__, **parts)
    return result


def with_memory(state: State, memory: Any) -> State:
    return altered(state, memory=memory)


def course_of(state: State) -> Course:
    assert state._course is not None
    return state._course


def in_stage(state: State, stage: Array) -> State:
    """The piece in a later stage of the same spell, with the memory as it is."""
    schedule, now = course_of(state)[:2]
    load, covariates = schedule.load[stage], state.covariates
    if covariates:
        values = {name: schedule.covariates[name][stage] for name in covariates}
        covariates = Covariates.of(values, getattr(covariates, "owners", ()))
    share = stress_of(np.ones(()), state.components, state.count)
    shift = schedule.offset[stage] - schedule.offset[now] + (load - schedule.load[now]) * state.start
    arrays = state.count, state.start, load, state.components, load * share, state.damage + shift * share
    piece = _assembled(arrays, covariates, state.memory)
    piece.__dict__.update(watched=schedule.watched[stage], past=state.past)
    return piece


def restarted(piece: State, since: Array) -> State:
    """The piece as if a spell began with it. That suits only a formula in which the wait is no age of its own."""
    return altered(piece, start=piece.start + since, damage=np.maximum(piece.damage + piece.stress * since, 0.0))


def after_failure(piece: State, wait: Array, memory: Any) -> State:
    """The start of the next spell."""
    count, damage = piece.count + 1, piece.damage + piece.stress * wait
    stress = stress_of(piece.load, piece.components, count)
    return _assembled(
        (count, piece.start + wait, piece.load, piece.components, stress, damage), piece.covariates, memory
    )
