"""A model's three functions over whole spells, across the changes that cut them into pieces.

All that lies above this module sees a spell as one thing, whose intensity is 0 while it is not observed.
"""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from pointproc._base.arrays import Array, quiet
from pointproc.models.state import State
from pointproc.process.calls import shape_of
from pointproc.process.hazards.piece import hazard_between, wait_after
from pointproc.process.hazards.walk import Walk
from pointproc.process.spells.schedule import Course
from pointproc.process.spells.states import altered, course_of, in_stage, map_memory, map_state

if TYPE_CHECKING:
    from pointproc.process.bound import BoundModel

Between: TypeAlias = Callable[["BoundModel", Array, State, Array, Array], Array]


def across_changes(
    bound: "BoundModel", method: str, theta: Array, state: State, value: Array, shape: tuple[int, ...]
) -> Array:
    """The intensity, the cumulative hazard or its inverse, for a state with a course."""
    course = course_of(state := _as_heeded(bound, state))
    if course.since is None and course.is_settled:
        return bound.call(method, theta, altered(state, _course=None), value, shape)
    if method == "cumulative_hazard":
        return hazard_across(bound, theta, state, value, shape, hazard_between)
    if method == "inverse_cumulative_hazard":
        return _inverse_across(bound, theta, state, value, shape)
    piece = arrived(bound, theta, state, course.reached(state.start, value))
    with quiet():
        return np.where(piece.watched, bound.call(method, theta, piece, value, shape), 0.0)


def _as_heeded(bound: "BoundModel", state: State) -> State:
    """A mere maintenance need not cut the spells of a model that does not respond to it."""
    course = course_of(state)
    if bound.responds_to_changes or (found := course.schedule.without_maintenance)[0] is course.schedule:
        return state
    return altered(state, _course=Course(found[0], found[1][course.stage], found[1][course.last], course.since))


def arrived(bound: "BoundModel", theta: Array, state: State, stage: Array) -> State:
    """The piece in a later stage of the same spell, with the memory that the changes on the way leave."""
    piece = in_stage(state, stage)
    if not bound.follows_changes:
        return piece
    if not bound.responds_to_changes:
        state, stage = _as_heeded(bound, state), course_of(state).schedule.without_maintenance[1][stage]
    if np.all(stage == course_of(state).stage):
        return piece
    shape = shape_of(theta, state, stage)
    walk = Walk(bound, theta, state, stage, shape)
    walk.final, memory = walk.value, walk.as_after_a_change()
    result = map_memory(lambda array: np.array(np.broadcast_to(array, walk.shape), dtype=float), memory)
    while walk.keep(walk.stage < walk.final):
        left = walk.final - walk.stage
        memories = walk.memories(width := walk.affordable(left))[1:]
        for steps in np.unique(left[left <= width]):
            map_memory(partial(_store, walk.rows, np.flatnonzero(left == steps)), result, memories[steps - 1])
        walk.stage, walk.state = walk.stage + width, walk.state.with_memory(memories[-1])
    return piece.with_memory(map_memory(lambda array: array.reshape(shape), result))


def _store(rows: Array, some: Array, whole: Array, part: Array) -> None:
    whole[..., rows[some]] = part[..., some] if part.shape[-1:] == rows.shape else part


def hazard_across(
    bound: "BoundModel", theta: Array, state: State, wait: Array, shape: tuple[int, ...], between: Between
) -> Array:
    """The sum of the hazards of the observed pieces."""
    walk = Walk(bound, theta, state, wait, shape)
    total, course = np.zeros(walk.shape), course_of(walk.state)
    walk.final = course.reached(walk.state.start, walk.value[None])[0]
    while len(walk.rows):
        width = walk.affordable(walk.final - walk.stage + 1)
        piece, since, until = walk.pieces(width, walk.value)
        if (until > since).any():
            total[..., walk.rows] += between(bound, walk.theta, piece, since, until).sum(axis=-2, keepdims=True)
        if walk.keep(walk.stage + width <= walk.final):
            walk.step(width)
    return total.reshape(shape)


def _inverse_across(bound: "BoundModel", theta: Array, state: State, hazard: Array, shape: tuple[int, ...]) -> Array:
    walk = Walk(bound, theta, state, np.broadcast_to(hazard, shape), shape, apart=True)
    result, width = np.full(len(walk.rows), np.inf), 1
    while len(walk.rows):
        # The last piece has no end, so it gets no hazard here and takes whatever is left.
        piece, since, until = walk.pieces(width, None)
        is_open = piece.watched & (walk.stage + np.arange(width)[:, None] == walk.final)
        areas = hazard_between(bound, walk.theta, piece, since, until) if (until > since).any() else 0.0 * since
        gathered = np.vstack([np.zeros(len(walk.rows)), areas.cumsum(axis=0)])
        # A formula may fail only beyond the wait that is sought, so a NaN counts as enough.
        ends_here = is_open | ~(gathered[1:] <= walk.value)
        done = np.flatnonzero(is_done := ends_here.any(axis=0))
        if len(done):
            at = ends_here.argmax(axis=0)[done], done

            def pick(array: Array, at: Any = at, size: tuple[int, ...] = ends_here.shape) -> Array:
                return np.asarray(np.broadcast_to(array, size)[at])

            rows, left = np.array([pick(row) for row in walk.theta]), walk.value[done] - gathered[at]
            wait = wait_after(bound, rows, map_state(pick, piece), since[at], left)
            beyond = np.where(np.isnan(areas[at]), np.nan, until[at])
            result[walk.rows[done]] = np.where(is_open[at] | ~(wait > until[at]), wait, beyond)
        walk.value = walk.value - gathered[-1]
        if walk.keep(~is_done & (walk.stage + width <= walk.final)):
            walk.step(width)
            width = walk.affordable(np.minimum(walk.final - walk.stage + 1, 2 * width))
    return result.reshape(shape)
