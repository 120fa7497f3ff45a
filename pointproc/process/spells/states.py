"""Working on the arrays of a `State`, and how it moves on at a change and at a failure."""

from collections.abc import Callable, Iterable, Mapping
from operator import attrgetter
from typing import Any

import numpy as np

from pointproc._base.arrays import Array
from pointproc.data.marks import map_marks
from pointproc.models.dates import Dates
from pointproc.models.state import Covariates, State, stress_of
from pointproc.process.spells.schedule import Course

_ARRAYS = ("count", "start", "load", "components", "stress", "damage")
_arrays_of = attrgetter(*_ARRAYS)


def map_memory(function: Callable[..., Any], memory: Any, *more: Any) -> Any:
    """Apply a function to each array of a memory, which may be an array, or a tuple or dict of them."""
    if isinstance(memory, np.ndarray):
        return function(memory, *more)
    if memory is None:
        return None
    if isinstance(memory, tuple | list):
        parts = [map_memory(function, *group) for group in zip(memory, *more, strict=True)]
        return memory._make(parts) if hasattr(memory, "_make") else tuple(parts)
    if isinstance(memory, Mapping):
        return {key: map_memory(function, memory[key], *(other[key] for other in more)) for key in memory}
    return function(memory, *more)


def _assembled(arrays: Iterable[Array], covariates: Mapping[str, Array], memory: Any, dates: Dates | None) -> State:
    """A state from parts that need no conversion. Inner loops make so many that the constructor would show."""
    state = object.__new__(State)
    state.__dict__.update(zip(_ARRAYS, arrays, strict=True), covariates=covariates, memory=memory, _dates=dates)
    return state


def map_state(function: Callable[..., Array], state: State, *more: State) -> State:
    """The state whose every array is the function of the corresponding arrays."""
    states = (state, *more)
    covariates: Any = state.covariates
    if covariates:
        values = {name: function(*[each.covariates[name] for each in states]) for name in covariates}
        covariates = Covariates.of(values, covariates.owners)
    memory = map_memory(function, *[each.memory for each in states])
    dates = state._dates and state._dates.mapped(function, *[each._dates for each in more if each._dates])
    result = _assembled(map(function, *map(_arrays_of, states)), covariates, memory, dates)
    if state._course is not None:
        result.__dict__["_course"] = state._course.mapped(function, *map(course_of, more))
    if state.past is not None:
        result.__dict__["past"] = state.past.mapped(function, *[each.past for each in more if each.past])
    if state._accuracy is not None:
        result.__dict__["_accuracy"] = state._accuracy
    if state.watched.ndim:
        result.__dict__["watched"] = function(*[each.watched for each in states])
    if state.marks:
        result.__dict__["marks"] = map_marks(function, *[each.marks for each in states])
    return result


def state_arrays(state: State) -> list[Array]:
    """All that may differ between its spells."""
    arrays = [*_arrays_of(state), *(state._dates.arrays if state._dates else ())]
    map_memory(arrays.append, (state.covariates, state.memory, state._course and state._course[1:]))
    if state.past is not None or state.marks:
        arrays += [*(state.past.arrays if state.past else ()), *state.marks.values()]
    return arrays


def state_shape(state: State) -> tuple[int, ...]:
    """The shape to which all its arrays broadcast."""
    return np.broadcast_shapes(*{np.shape(array) for array in state_arrays(state)})


def altered(state: State, **parts: Any) -> State:
    """As ``attrs.evolve``, for parts that need no conversion."""
    result = object.__new__(State)
    result.__dict__.update(state.__dict__, **parts)
    return result


def memory_arrays(memory: Any) -> list[Any]:
    parts: list[Any] = []
    map_memory(parts.append, memory)
    return parts


def course_of(state: State) -> Course:
    assert state._course is not None
    return state._course


def in_stage(state: State, stage: Array) -> State:
    """The piece in a later stage of the same spell, with the memory as it is."""
    schedule, now = course_of(state)[:2]
    if schedule.is_steady:
        piece = _assembled(_arrays_of(state), state.covariates, state.memory, state._dates)
        piece.__dict__.update(watched=schedule.watched[stage], past=state.past)
        return piece
    load, covariates = schedule.load[stage], state.covariates
    if covariates:
        values = {name: schedule.covariates[name][stage] for name in covariates}
        covariates = Covariates.of(values, getattr(covariates, "owners", ()))
    share = stress_of(np.ones(()), state.components, state.count)
    shift = schedule.offset[stage] - schedule.offset[now] + (load - schedule.load[now]) * state.start
    arrays = state.count, state.start, load, state.components, load * share, state.damage + shift * share
    piece = _assembled(arrays, covariates, state.memory, state._dates)
    piece.__dict__.update(watched=schedule.watched[stage], past=state.past)
    return piece


def restarted(piece: State, since: Array) -> State:
    """The piece as if a spell began with it. That suits only a formula in which the wait is no age of its own."""
    return altered(piece, start=piece.start + since, damage=np.maximum(piece.damage + piece.stress * since, 0.0))


def after_failure(piece: State, wait: Array, memory: Any) -> State:
    """The start of the next spell."""
    count, damage = piece.count + 1, piece.damage + piece.stress * wait
    stress = stress_of(piece.load, piece.components, count)
    arrays = count, piece.start + wait, piece.load, piece.components, stress, damage
    return _assembled(arrays, piece.covariates, memory, piece._dates)
