"""Refusing a step within a spell for a model that, written without steps in mind, would get it wrong."""

import inspect
import traceback
from typing import Any

import numpy as np

from pointproc._base.arrays import Array, quiet
from pointproc._base.errors import ModelError
from pointproc.data.marks import AnyMark
from pointproc.models.base import IntensityModel
from pointproc.models.parameter import size_of
from pointproc.models.state import Covariates, State
from pointproc.models.wrapper import held_models, layers
from pointproc.process.bound import BoundModel
from pointproc.process.spells.schedule import Schedule
from pointproc.process.spells.spells import new_state
from pointproc.process.spells.states import altered, in_stage, memory_arrays, restarted
from pointproc.process.types.parts import parts_of

_STEPS_TRIED, _SAME = 8, 1e-7
_HOOK = "Write memory_at_change, which can keep what has gathered up to the change."


class UnsuitedModelError(ModelError):
    """The model is sound, but not under changes."""


def check_suits(bound: BoundModel, theta: Array, state: State, *, anywhere: bool = False) -> None:
    """For one parameter vector. Unless failures may come ``anywhere``, a change right at one is harmless."""
    if state._course is None or bound.has_constant_rate or bound.is_restartable:
        return
    _check_hook_is_passed_on(bound.model)
    for part in parts_of(bound.innermost):  # another type's failure does not end its spell
        check_suits(part.bound, theta[part.columns], state, anywhere=True)
    if not len(steps := _steps(state._course.schedule, anywhere)):
        return
    before, after, wait = _around(state._course.schedule, steps)
    for model in reversed(layers(bound.model)):
        layer, own = BoundModel(model).at("lenient"), theta[: size_of(model.parameters), None]
        with quiet():
            # A first memory is often 0, which hides what is done to it.
            first = layer.hook("initial_memory", own, before)
            later = None if first is None else _next_memory(layer, own, before.with_memory(first), wait)
            for memory in (first,) if later is None else (first, later):
                pieces = before.with_memory(memory), after.with_memory(memory)
                if _responds_to_step(layer, own, *pieces, wait):
                    break
                _check_step(layer, own, *pieces, wait)


def _next_memory(bound: BoundModel, theta: Array, state: State, wait: Array) -> Any:
    return bound.hook("update_memory", theta, altered(state, marks=AnyMark({})), wait)


def _responds_to_step(bound: BoundModel, theta: Array, before: State, after: State, wait: Array) -> bool:
    """If so, its author has thought of steps. A hook may also be for maintenance alone."""
    if not bound.follows_changes:
        return False
    memory = bound.hook("memory_at_change", theta, before, wait, after, np.zeros(wait.shape, dtype=bool))
    old, new = memory_arrays(before.memory), memory_arrays(memory)
    return len(old) != len(new) or any(_differ(a, b).any() for a, b in zip(old, new, strict=True))


def _check_hook_is_passed_on(model: IntensityModel) -> None:
    for inner in held_models(model):
        if BoundModel(inner).follows_changes and not BoundModel(model).follows_changes:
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


def _check_step(bound: BoundModel, theta: Array, before: State, after: State, wait: Array) -> None:
    def value(method: str, state: State, at: Array) -> Array:
        return bound.call(method, theta, state, at, wait.shape)

    name, steps = type(bound.model).__name__, _differ(*(value("intensity", x, wait) for x in (before, after))).any()
    if steps and _takes_a_hazard(bound, theta, after, wait):
        raise UnsuitedModelError(
            f"{name}.intensity uses a cumulative hazard since the spell's start, which a step in load or covariates "
            f"within a spell makes wrong. {_HOOK}"
        )
    if (before.load != after.load).any():
        worn = altered(before, damage=before.damage + before.stress * wait)
        now, later = value("intensity", worn, wait), value("intensity", worn, 2 * wait)
        if _differ(now, value("intensity", before, wait)).any() and np.array_equal(now, later):
            raise UnsuitedModelError(
                f"{name}.intensity reads state.damage as the damage at the last failure, which it is not after a step "
                "in load. Use the damage now, state.damage + state.stress * wait, or keep that in update_memory."
            )
    if before.memory is not None and _weighs_the_wait(bound, theta, before, after, wait):
        raise UnsuitedModelError(
            f"{name}.update_memory sums the load or a covariate over the whole spell, as if it had not changed "
            f"within it. {_HOOK}"
        )


def _takes_a_hazard(bound: BoundModel, theta: Array, piece: State, wait: Array) -> bool:
    """Whether the intensity hands its wait to a cumulative hazard. Its values cannot tell, so the wait reports it."""
    users: set[str] = set()

    class ReportingWait(np.ndarray):
        def __array_finalize__(self, source: object) -> None:
            users.update(frame.f_code.co_name for frame, _ in traceback.walk_stack(inspect.currentframe()))

        def __array_function__(self, *arguments: Any) -> Any:
            self.__array_finalize__(self)
            return super().__array_function__(*arguments)

    bound.call("intensity", theta, piece, wait.view(ReportingWait), wait.shape)
    return "cumulative_hazard" in users


def _weighs_the_wait(bound: BoundModel, theta: Array, before: State, after: State, wait: Array) -> bool:
    """The conditions at a failure may add to the memory, or scale it. They must not change what the wait did to it."""
    late = [_next_memory(bound, theta, piece, wait) for piece in (before, after)]
    at_once = [_next_memory(bound, theta, restarted(piece, wait), 0 * wait) for piece in (before, after)]
    for old, new, old_at_once, new_at_once in zip(*map(memory_arrays, late + at_once), strict=True):
        adds = ~_differ(old + new_at_once, new + old_at_once, np.abs(old) + np.abs(new_at_once))
        scales = (old_at_once != 0) & ~_differ(old * new_at_once, new * old_at_once)
        if not (adds | scales).all():
            return True
    return False


def _differ(first: Array, second: Array, size: Array | None = None) -> Array:
    return np.asarray(np.abs(first - second) > _SAME * (np.abs(first) if size is None else size))
