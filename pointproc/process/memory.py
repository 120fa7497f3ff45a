"""Carrying a model's memory along each system's failures."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from pointproc._base.arrays import Array, batches, quiet
from pointproc._base.errors import DataError, ModelError
from pointproc.data.dataset import Dataset
from pointproc.data.system import System, check_exact_times, types_of
from pointproc.models.parameter import default_starts, off_round_values
from pointproc.models.state import State
from pointproc.process.bound import BoundModel
from pointproc.process.fast.affine_memory import affine_memories
from pointproc.process.hazards.changes import arrived
from pointproc.process.spells.spells import Spells, cut_into_spells, with_past
from pointproc.process.spells.states import altered, in_stage, map_memory, map_state, memory_arrays
from pointproc.process.types.chances import intensities
from pointproc.process.types.codes import with_codes

_FEW_STEPS, _CELLS_FOR_A_CALL, _CELLS_AT_ONCE = 24, 500, 50_000
# A memory may fade at any pace, or act only for a while.
_SHARES_OF_A_WAIT = np.r_[0.6 ** np.arange(10), 1e-3, 1e-6, 1e-9, 1e-12][:, None]
_MOST_STORED, _TAILS, _FORGOTTEN = 4_000_000, (200, 2000), 1e-11


def spells_for(bound: BoundModel, spells: Spells, systems: Sequence[System], codes: Array | None = None) -> Spells:
    """With the failures' types if the model has types, and with the earlier failures if it sums over them."""
    if bound.types.names:
        check_exact_times(systems, "A model with types", "Fit one type at a time, on Dataset.of_type, or pool them.")
    codes = bound.types(systems) if codes is None and bound.types.names else codes
    typed = spells if codes is None else with_codes(spells, systems, codes)
    if codes is not None and codes.min(initial=0) < 0:
        _check_types_are_not_needed(bound, spells, systems, codes)
    return with_past(typed, systems, codes) if bound.reads_past else typed


def _check_types_are_not_needed(bound: BoundModel, spells: Spells, systems: Sequence[System], codes: Array) -> None:
    """Refuse failures of unknown type if another guess at their type changes any later intensity."""
    theta = off_round_values(bound.model.parameters, default_starts(bound.model.parameters))[:, None]
    waits = np.where(spells.wait > 0, spells.wait, spells.wait.max(initial=0) or 1.0) * _SHARES_OF_A_WAIT

    def with_guess(code: Array | int) -> Array:
        guessed = spells_for(bound, spells, systems, np.where(codes < 0, code, codes))
        return intensities(bound.at("lenient"), theta, remembered(bound.at("lenient"), theta, guessed), waits)

    with quiet():
        size = len(bound.types.names)
        guesses = [*range(size), np.cumsum(codes < 0) % size] if bound.may_remember or bound.reads_past else [0]
        first, *others = map(with_guess, guesses)
    has_ended = (spells.state.count >= spells.state.components) | bound.types.ended(systems)[spells.system]
    counts = spells.failed | ~has_ended
    for other in others:
        if (differs := counts & ~np.isclose(other, first, rtol=1e-9, atol=0, equal_nan=True).all(axis=(0, 1))).any():
            system = systems[position := int(spells.system[differs.argmax()])]
            raise DataError(
                f"System {Dataset(systems).labels[position]!r} has a failure of unknown type at time "
                f"{system.times[types_of(system).index(None)]:.10g}, and under {type(bound.innermost).__name__} what "
                "follows a failure depends on its type.",
                advice="Give the type, give such failures a type of their own, or take models whose intensities "
                "ignore earlier types, as PowerLaw's does.",
            )


def remembers(bound: BoundModel, theta: Array, spells: Spells) -> bool:
    """Whether the model has a memory, which makes a spell depend on those before it."""
    if not bound.may_remember:
        return False
    one = np.reshape(theta, (len(theta), -1))[:, :1]
    return bound.hook("initial_memory", one, altered(spells.first.state, _course=None)) is not None


def remembered(bound: BoundModel, theta: Array, spells: Spells) -> State:
    """The spells' state with its memory, for ``theta`` of shape (parameters, ..., 1)."""
    if not remembers(bound, theta, spells):
        return spells.state
    memory = _as_a_recurrence(bound, theta, spells) if bound.has_affine_memory or _is_long(theta, spells) else None
    return spells.state.with_memory(_spell_by_spell(bound, theta, spells) if memory is None else memory)


def _is_long(theta: Array, spells: Spells) -> bool:
    """Whether a loop along the systems would cost more in calls than in arithmetic."""
    if len(spells) < _FEW_STEPS or (steps := spells.rank.max()) < _FEW_STEPS:
        return False
    return bool(np.broadcast(theta[0], spells.wait).size < _CELLS_FOR_A_CALL * steps)


def _as_a_recurrence(bound: BoundModel, theta: Array, spells: Spells) -> Any:
    ordered, back, firsts = spells.by_system
    found = []
    # The likelihood has its parameter vectors along the first of three axes, and a few at a time stay in the cache.
    for rows in batches(theta.shape[1], _CELLS_AT_ONCE // spells.wait.size) if theta.ndim == 4 else [slice(None)]:
        some = theta[:, rows]
        first = _first_memory(bound, some, ordered.firsts)
        shape = np.broadcast_shapes(some.shape[1:], spells.wait.shape)
        update = partial(_next_memory, theta=some, spells=ordered)
        found.append(affine_memories(bound, update, first, firsts, shape))
        if found[-1] is None:
            return None
    return map_memory(lambda *parts: (np.concatenate(parts) if parts[1:] else parts[0])[..., back], *found)


def _spell_by_spell(bound: BoundModel, theta: Array, spells: Spells) -> Any:
    """The memories by the general way: all first spells, then all second ones, and so on."""
    generations = spells.generations
    shape = np.broadcast_shapes(theta.shape[1:], spells.wait.shape)
    method, memory = "initial_memory", _first_memory(bound, theta, generations[0][1])
    stored = map_memory(lambda _: np.empty(shape), memory)
    for columns, part in generations:

        def store(target: Array, values: Any, columns: Any = columns, width: int = len(part)) -> Array:
            target[..., columns] = values[..., :width] if np.ndim(values) else values
            return target[..., columns]

        try:
            memory = map_memory(store, stored, memory)
        except (TypeError, ValueError, KeyError) as error:
            raise ModelError(
                f"{type(bound.model).__name__}.{method} must return one number for each spell: an array that "
                "broadcasts with its arguments, or the same tuple or dict of such arrays every time."
            ) from error
        if part is not generations[-1][1]:
            method, memory = "update_memory", _next_memory(bound, memory, theta, part)
    return stored


def _first_memory(bound: BoundModel, theta: Array, firsts: Spells) -> Any:
    if firsts.history is not None:
        return map_memory(lambda array: array[..., firsts.openers], remembered(bound, theta, firsts.history).memory)
    return bound.hook("initial_memory", theta, altered(firsts.state, _course=None))


def _next_memory(bound: BoundModel, memory: Any, theta: Array, spells: Spells) -> Any:
    if not spells.is_plain and bound.follows_changes:
        memory = arrived(bound, theta, spells.state.with_memory(memory), spells.final_stage).memory
    memory = bound.hook("update_memory", theta, spells.closing.with_memory(memory), spells.wait)
    if memory is None:
        raise ModelError(f"{type(bound.model).__name__}.update_memory returned None. Return the new memory.")
    return memory


def _last_memory(bound: BoundModel, theta: Array, spells: Spells) -> Any:
    """That of one system's last spell, for more parameter vectors than there is room to keep all memories for."""
    flat = theta.reshape(len(theta), -1, 1)

    def carried(memory: Any, first: int) -> Any:
        for column in range(first, len(spells) - 1):
            wide = map_memory(lambda array: np.broadcast_to(array, theta.shape[1:]), memory)
            memory = _next_memory(bound, wide, theta, spells.take(slice(column, column + 1)))
        return map_memory(lambda array: np.broadcast_to(array, theta.shape[1:]).astype(float), memory)

    # An affine memory that ends alike from two beginnings has forgotten all that came before them.
    known = _as_a_recurrence(bound, flat[:, 0], spells)
    for first in (len(spells) - length for length in _TAILS if known is not None and 4 * length < len(spells)):
        near = map_memory(lambda array, first=first: array[first], known)
        end, other = carried(near, first), carried(map_memory(lambda value: 2 * abs(value) + 1, near), first)
        if np.allclose(memory_arrays(end), memory_arrays(other), rtol=_FORGOTTEN, atol=0):
            return end
    if known is None or flat.shape[1] >= _CELLS_FOR_A_CALL:
        return carried(_first_memory(bound, theta, spells.take(slice(1))), 0)
    lasts = [map_memory(lambda array: array[-1], remembered(bound, one, spells).memory) for one in flat.swapaxes(0, 1)]
    return map_memory(lambda *values: np.reshape(values, theta.shape[1:]), *lasts)


class Present:
    """Where some systems stand at their ends: each one's running spell, and how long it has run.

    With a course, the state is that of the piece after any change at the very end, and hazards count from there.
    """

    def __init__(self, systems: Sequence[System]) -> None:
        self.systems, self.spells = systems, cut_into_spells(systems, keep_open=True)
        self._running = np.flatnonzero(~self.spells.failed)
        self.elapsed = self.spells.wait[self._running]
        self._start = self.state_without_memory = map_state(lambda a: a[self._running], self.spells.state)
        self._course = course = self._start._course
        if course is not None:
            stage = course.reached(self._start.start, self.elapsed, just_after=True)
            self._course = course._replace(stage=stage, since=self.elapsed)
            self.state_without_memory = self._onward(in_stage(self._start, stage))

    def _onward(self, piece: State) -> State:
        return altered(piece, watched=State.watched, _course=self._course)

    @property
    def has_plan(self) -> bool:
        """Whether a change is still to come, or a pause goes on."""
        return self._course is not None and not self._course.is_settled

    def state(self, bound: BoundModel, theta: Array) -> State:
        spells, state = spells_for(bound, self.spells, self.systems), self._start
        if spells.state.past is not None:
            state = altered(state, past=spells.state.past.mapped(lambda array: array[self._running]))
        if len(self.systems) == 1 and theta[0].size * len(spells) > _MOST_STORED and remembers(bound, theta, spells):
            state = state.with_memory(_last_memory(bound, theta, spells))
        elif (memory := remembered(bound, theta, spells).memory) is not None:
            state = state.with_memory(map_memory(lambda array: array[..., self._running], memory))
        return state if self._course is None else self._onward(arrived(bound, theta, state, self._course.stage))
