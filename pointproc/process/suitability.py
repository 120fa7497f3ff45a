"""Refusing a step within a spell for a model that, written without steps in mind, would get it wrong."""

from types import CodeType, FunctionType
from typing import Any

import numpy as np

from pointproc._base.arrays import Array, quiet
from pointproc._base.errors import ModelError
from pointproc.data.marks import Marks
from pointproc.models.base import IntensityModel
from pointproc.models.state import Covariates, State, altered, in_stage, map_memory, restarted, with_memory
from pointproc.process.bound import follows_changes, has_constant_rate, held_models, innermost, restarts
from pointproc.process.calls import call, call_hook
from pointproc.process.hazards.numerical import effort
from pointproc.process.spells.schedule import Schedule
from pointproc.process.spells.spells import new_state

_STEPS_TRIED, _SAME = 8, 1e-7
_HOOK = "Write memory_at_change, which can keep what has gathered up to the change."


class UnsuitedModelError(ModelError):
    """The model is sound, but not under changes."""


def check_suits(model: IntensityModel, theta: Array, state: State, *, anywhere: bool = False) -> None:
    """For one parameter vector. Unless failures may come ``anywhere``, a change right at one is harmless."""
    if state._course is None or has_constant_rate(model) or restarts(model):
        return
    schedule = state._course.schedule
    _check_hook_is_passed_on(model)
    steps = _steps(schedule, anywhere)
    if not len(steps):
        return
    before, after, wait = _around(schedule, steps)
    model = innermost(model)
    own = theta[: len(model.parameters), None]
    with quiet(), effort("lenient"):
        # A first memory is often 0, which hides what is done to it.
        first = call_hook(model, "initial_memory", own, before)
        for memory in (
            (first,) if first is None else (first, _next_memory(model, own, with_memory(before, first), wait))
        ):
            pieces = with_memory(before, memory), with_memory(after, memory)
            if _responds_to_step(model, own, *pieces, wait):
                return
            _check_step(model, own, *pieces, wait)


def _next_memory(model: IntensityModel, theta: Array, state: State, wait: Array) -> Any:
    return call_hook(model, "update_memory", theta, altered(state, marks=_AnyMark({})), wait)


def _responds_to_step(model: IntensityModel, theta: Array, before: State, after: State, wait: Array) -> bool:
    """If so, its author has thought of steps. A hook may also be for maintenance alone."""
    if not follows_changes(model):
        return False
    memory = call_hook(model, "memory_at_change", theta, before, wait, after, np.zeros(wait.shape, dtype=bool))
    old, new = _leaves(before.memory), _leaves(memory)
    return len(old) != len(new) or any(_differ(a, b).any() for a, b in zip(old, new, strict=True))


def _leaves(memory: Any) -> list[Array]:
    found: list[Array] = []
    map_memory(found.append, memory)
    return found


def _check_hook_is_passed_on(model: IntensityModel) -> None:
    for inner in held_models(model):
        if follows_changes(inner) and not follows_changes(model):
            raise UnsuitedModelError(
                f"{type(model).__name__} holds a {type(inner).__name__}, whose memory moves on at a change, but does "
                "not pass changes on to it. Write a memory_at_change that calls the inner one, as update_memory does."
            )
        _check_hook_is_passed_on(inner)


def _steps(schedule: Schedule, anywhere: bool) -> Array:
    """A few of the stages that begin with a step, of the load and of each covariate."""
    possible = schedule.begin > 0 if anywhere else schedule.is_in_spell
    found = [
        np.flatnonzero(possible[1:] & (values[1:] != values[:-1])) + 1
        for values in (schedule.load, *schedule.covariates.values())
    ]
    return np.unique(np.concatenate([each[:: 1 + len(each) // _STEPS_TRIED] for each in found]))


def _around(schedule: Schedule, steps: Array) -> tuple[State, State, Array]:
    """The pieces on both sides of the steps in systems that have not failed, and the wait there."""
    owners = schedule.owner[steps]
    first, start = new_state([schedule.systems[owner] for owner in owners]), schedule.course(owners, 0.0 * steps)
    known = Covariates.of({name: first.covariates[name] for name in schedule.covariates}, schedule.systems)
    state = altered(first, covariates=known, _course=start)
    return in_stage(state, steps - 1), in_stage(state, steps), schedule.begin[steps]


def _check_step(model: IntensityModel, theta: Array, before: State, after: State, wait: Array) -> None:
    def value(method: str, state: State, at: Array) -> Array:
        return call(model, method, theta, state, at, wait.shape)

    name, names = type(model).__name__, _names_used(model, "intensity")
    if "cumulative_hazard" in names and _differ(*(value("intensity", x, wait) for x in (before, after))).any():
        raise UnsuitedModelError(
            f"{name}.intensity uses a cumulative hazard since the spell's start, which a step in load or covariates "
            f"within a spell makes wrong. {_HOOK}"
        )
    if "damage" in names and (before.load != after.load).any():
        worn = altered(before, damage=before.damage + before.stress * wait)
        now, later = value("intensity", worn, wait), value("intensity", worn, 2 * wait)
        if _differ(now, value("intensity", before, wait)).any() and np.array_equal(now, later):
            raise UnsuitedModelError(
                f"{name}.intensity reads state.damage as the damage at the last failure, which it is not after a step "
                "in load. Use the damage now, state.damage + state.stress * wait, or keep that in update_memory."
            )
    if before.memory is not None and _weighs_the_wait(model, theta, before, after, wait):
        raise UnsuitedModelError(
            f"{name}.update_memory sums the load or a covariate over the whole spell, as if it had not changed "
            f"within it. {_HOOK}"
        )


def _weighs_the_wait(model: IntensityModel, theta: Array, before: State, after: State, wait: Array) -> bool:
    """The conditions at a failure may add to the memory, or scale it. They must not change what the wait did to it."""
    late = [_next_memory(model, theta, piece, wait) for piece in (before, after)]
    at_once = [_next_memory(model, theta, restarted(piece, wait), 0 * wait) for piece in (before, after)]
    for old, new, old_at_once, new_at_once in zip(*map(_leaves, late + at_once), strict=True):
        adds = ~_differ(old + new_at_once, new + old_at_once, np.abs(old) + np.abs(new_at_once))
        scales = (old_at_once != 0) & ~_differ(old * new_at_once, new * old_at_once)
        if not (adds | scales).all():
            return True
    return False


class _AnyMark(Marks):
    def __missing__(self, name: str) -> Array:
        return np.ones(())


def _differ(first: Array, second: Array, size: Array | None = None) -> Array:
    return np.asarray(np.abs(first - second) > _SAME * (np.abs(first) if size is None else size))


def _names_used(model: IntensityModel, method: str) -> set[str]:
    """The attributes and functions that a method names, and that the methods and functions which it names do."""
    names: set[str] = set()
    todo: list[tuple[CodeType, dict[str, Any]]] = []

    def add(function: Any) -> None:
        if isinstance(function, FunctionType):
            todo.append((function.__code__, function.__globals__))

    add(getattr(type(model), method))
    while todo:
        code, outside = todo.pop()
        todo += [(each, outside) for each in code.co_consts if isinstance(each, CodeType)]
        for name in set(code.co_names) - names:
            names.add(name)
            for owner in (model, *held_models(model)):
                add(getattr(type(owner), name, None))
            if getattr(outside.get(name), "__globals__", None) is outside:
                add(outside[name])
    return names
