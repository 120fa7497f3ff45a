"""Spells that move on through their stages side by side, and the memory that each change leaves."""

from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from pointproc._base.arrays import BATCH, Array, quiet
from pointproc._base.errors import ModelError
from pointproc.models.state import State
from pointproc.process.spells.states import altered, course_of, in_stage, map_memory, map_state, state_shape

if TYPE_CHECKING:
    from pointproc.process.bound import BoundModel

_FEW_CELLS = 4000  # so many cost less than a call


class Walk:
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
        self._schedule, self._follows, self._has_changed = course.schedule, bound.follows_changes, False

    def affordable(self, left: Array) -> int:
        """How many pieces of each spell to take at once, of so many that are left. Those beyond its end are wasted."""
        cells = len(self.rows) * int(np.prod(self.shape[:-1]))
        return int(max(min(max(np.ceil(left.mean()), _FEW_CELLS // cells), left.max(), 2 * BATCH // cells), 1))

    def pieces(self, width: int, wait: Array | None) -> tuple[State, Array, Array]:
        """The next pieces and the waits between which they count, which are equal for one that does not.

        The final piece ends at ``wait``, and without one has no length.
        """
        wanted = self.stage + np.arange(width)[:, None]
        stage, start = np.minimum(wanted, self.final), self.state.start
        piece, since = in_stage(self.state, stage), np.maximum(self._schedule.begin[stage] - start, self.since)
        if self._follows and width > 1:
            piece = piece.with_memory(self._stacked(width))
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
        """Past the pieces that were taken last."""
        if self._follows:
            self.stage = self.stage + width - 1
            self.state, width = self.state.with_memory(self.memories(1)[1]), 1
        self.stage = self.stage + width

    def memories(self, changes: int) -> list[Any]:
        """Now, and after each of the next changes. A spell that has none left gets changes to the same values."""
        stages = np.minimum(self.stage + np.arange(changes + 1)[:, None], self.final)
        waits = np.maximum(self._schedule.begin[stages[1:]] - self.state.start, self.since)[:, None]
        maintained = (self._schedule.maintained[stages[1:]] & (stages[1:] > stages[:-1]))[:, None]
        pieces, found = _one_by_one(in_stage(self.state.with_memory(None), stages)), [self.state.memory]
        with quiet():
            for (before, after), wait, maintenance in zip(pairwise(pieces), waits, maintained, strict=True):
                old, new = before.with_memory(found[-1]), after.with_memory(found[-1])
                found.append(self._memory_after(old, wait, new, maintenance))
        return found

    def _stacked(self, width: int) -> Any:
        """The memories in the next pieces, along their axis. The state is left with the last."""
        if not self._has_changed:
            self.state = self.state.with_memory(self.as_after_a_change())
        memories = self.memories(width - 1)
        self.state = self.state.with_memory(memories[-1])

        def stack(*arrays: Array) -> Array:
            whole = np.empty((*self.shape[:-2], width, len(self.rows)))
            for at, array in enumerate(arrays):
                whole[..., at : at + 1, :] = array
            return whole

        return map_memory(stack, *memories)

    def as_after_a_change(self) -> Any:
        """A change to the same values gives the memories of spells with and without a change one form."""
        piece = in_stage(self.state, self.stage[None])
        with quiet():
            return self._memory_after(piece, self.since[None], piece, np.zeros((1, 1), dtype=bool))

    def _memory_after(self, before: State, wait: Array, after: State, maintenance: Array) -> Any:
        memory = self.bound.hook("memory_at_change", self.theta, before, wait, after, maintenance)
        self._has_changed = True
        if memory is None and before.memory is not None:
            raise ModelError(
                f"{type(self.bound.model).__name__}.memory_at_change returned None. Return the new memory."
            )
        return map_memory(np.asarray, memory)


def _one_by_one(pieces: State) -> list[State]:
    """Those along the first axis. Where only maintenances part them, one state serves for all."""
    count = len(pieces.watched)
    if len(pieces.load) < count and pieces.watched.all():
        return [altered(pieces, watched=pieces.watched[:1])] * count
    return [
        map_state(lambda array, at=at: array[at : at + 1] if len(array) > 1 else array, pieces) for at in range(count)
    ]
