"""A model's three functions over whole spells, across the changes that cut them into pieces.

All that lies above this module sees a spell as one thing, whose intensity is 0 while it is not watched.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from pointproc._base.arrays import BATCH, Array, quiet
from pointproc._base.errors import ModelError
from pointproc.models.state import State
from pointproc.process.calls import shape_of
from pointproc.process.hazards.piece import hazard_between, wait_after
from pointproc.process.spells.states import altered, course_of, in_stage, map_memory, map_state, state_shape

if TYPE_CHECKING:
    from pointproc.process.bound import BoundModel

Between: TypeAlias = Callable[["BoundModel", Array, State, Array, Array], Array]


def across_changes(
    bound: "BoundModel", method: str, theta: Array, state: State, value: Array, shape: tuple[int, ...]
) -> Array:
    """The intensity, the cumulative hazard or its inverse, for a state with a course."""
    course = course_of(state)
    if course.since is None and course.is_settled:
        return bound.call(method, theta, altered(state, _course=None), value, shape)
    if method == "cumulative_hazard":
        return hazard_across(bound, theta, state, value, shape, hazard_between)
    if method == "inverse_cumulative_hazard":
        return _inverse_across(bound, theta, state, value, shape)
    piece = arrived(bound, theta, state, course.reached(state.start, value))
    with quiet():
        return np.where(piece.watched, bound.call(method, theta, piece, value, shape), 0.0)


def arrived(bound: "BoundModel", theta: Array, state: State, stage: Array) -> State:
    """The piece in a later stage of the same spell, with the memory that the changes on the way leave."""
    piece = in_stage(state, stage)
    if not bound.follows_changes or np.all(stage == course_of(state).stage):
        return piece
    shape = shape_of(theta, state, stage)
    walk = _Walk(bound, theta, state, stage, shape)
    # A change to the same values gives the memories of spells with and without a change one form.
    first = in_stage(walk.state, walk.stage[None])
    memory = walk.memory_after(first, walk.since[None], first, np.zeros((1, 1), dtype=bool))
    result = map_memory(lambda array: np.array(np.broadcast_to(array, walk.shape), dtype=float), memory)

    def store(whole: Array, part: Array) -> None:
        whole[..., walk.rows] = part

    while walk.keep(walk.stage < walk.value):
        walk.step(1)
        map_memory(store, result, walk.state.memory)
    return piece.with_memory(map_memory(lambda array: array.reshape(shape), result))


def hazard_across(
    bound: "BoundModel", theta: Array, state: State, wait: Array, shape: tuple[int, ...], between: Between
) -> Array:
    """The sum of the hazards of the watched pieces."""
    walk = _Walk(bound, theta, state, wait, shape)
    total, course = np.zeros(walk.shape), course_of(walk.state)
    walk.final = course.reached(walk.state.start, walk.value[None])[0]
    while len(walk.rows):
        width = walk.affordable(int(np.ceil((walk.final - walk.stage).mean())) + 1)
        piece, since, until = walk.pieces(width, walk.value)
        if (until > since).any():
            total[..., walk.rows] += between(bound, walk.theta, piece, since, until).sum(axis=-2, keepdims=True)
        if walk.keep(walk.stage + width <= walk.final):
            walk.step(width)
    return total.reshape(shape)


def _inverse_across(bound: "BoundModel", theta: Array, state: State, hazard: Array, shape: tuple[int, ...]) -> Array:
    walk = _Walk(bound, theta, state, np.broadcast_to(hazard, shape), shape, apart=True)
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
            width = walk.affordable(min(2 * width, int((walk.final - walk.stage).max()) + 1))
    return result.reshape(shape)


class _Walk:
    """Spells that move on through their stages. Those still under way, the ``rows``, lie along the last axis.

    The axis before it is for some consecutive pieces of each. Leading axes along which only theta and the memory
    vary are kept, unless the spells are to move ``apart``, so that many parameter vectors share the bookkeeping.
    """

    def __init__(
        self,
        bound: "BoundModel",
        theta: Array,
        state: State,
        value: Array,
        shape: tuple[int, ...],
        *,
        apart: bool = False,
    ) -> None:
        own = np.broadcast_shapes(state_shape(state.with_memory(None)), np.shape(value), (1,) * len(shape))
        lead = 0 if apart else next((axis for axis, size in enumerate(own) if size > 1), max(len(shape) - 1, 0))
        count = int(np.prod(shape[lead:]))

        def flat(given: Any) -> Array:
            array = np.reshape(given, (1,) * (len(shape) - np.ndim(given)) + np.shape(given))
            head = array.shape[:lead]
            is_shared = array.size == np.prod(head)
            return (array if is_shared else np.broadcast_to(array, head + shape[lead:])).reshape(*head, 1, -1)

        def each(array: Any) -> Array:
            return np.asarray(np.broadcast_to(flat(array).ravel(), count))

        course = course_of(state)
        self.bound, self.shape, self.rows = bound, (*shape[:lead], 1, count), np.arange(count)
        self.theta, self.value = np.array([flat(row) for row in theta]), each(value)
        self.state = map_state(lambda array: flat(array).reshape(1, -1), state.with_memory(None))
        self.state = self.state.with_memory(map_memory(flat, state.memory))
        self.stage, self.final = each(course.stage), each(course.last)
        self.since = each(0.0 if course.since is None else course.since)
        self._schedule, self._follows = course.schedule, bound.follows_changes

    def affordable(self, width: int) -> int:
        """How many pieces of each spell to take at once."""
        cells = len(self.rows) * int(np.prod(self.shape[:-1]))
        return 1 if self._follows else max(min(width, 2 * BATCH // cells), 1)

    def pieces(self, width: int, wait: Array | None) -> tuple[State, Array, Array]:
        """The next pieces and the waits between which they count, which are equal for one that does not.

        The final piece ends at ``wait``, and without one has no length.
        """
        wanted = self.stage + np.arange(width)[:, None]
        stage, start = np.minimum(wanted, self.final), self.state.start
        piece, since = in_stage(self.state, stage), np.maximum(self._schedule.begin[stage] - start, self.since)
        until = np.where(wanted < self.final, self._schedule.until[stage] - start, since if wait is None else wait)
        return piece, since, np.where(piece.watched & (wanted <= self.final) & (until > since), until, since)

    def keep(self, going: Array) -> bool:
        """Go on with some of the spells, and say whether any is left."""
        if not going.all():
            kept = np.flatnonzero(going)

            def pick(array: Array) -> Array:
                return array[..., kept] if np.shape(array)[-1:] == going.shape else array

            self.rows, self.stage, self.final, self.since, self.value, self.theta = map(
                pick, (self.rows, self.stage, self.final, self.since, self.value, self.theta)
            )
            self.state = map_state(pick, self.state) if len(kept) else self.state
        return bool(len(self.rows))

    def step(self, width: int) -> None:
        if self._follows:
            now = self.stage[None]
            wait = np.maximum(self._schedule.until[now] - self.state.start, self.since)
            before, after = in_stage(self.state, now), in_stage(self.state, now + 1)
            memory = self.memory_after(before, wait, after, self._schedule.maintained[now + 1])
            self.state = self.state.with_memory(memory)
        self.stage = self.stage + width

    def memory_after(self, before: State, wait: Array, after: State, maintenance: Array) -> Any:
        with quiet():
            memory = self.bound.hook("memory_at_change", self.theta, before, wait, after, maintenance)
        if memory is None and before.memory is not None:
            raise ModelError(
                f"{type(self.bound.model).__name__}.memory_at_change returned None. Return the new memory."
            )
        return map_memory(np.asarray, memory)
