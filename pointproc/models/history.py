"""Carrying a model's memory along each system's failures."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pointproc._base.arrays import Array
from pointproc._base.errors import ModelError
from pointproc.data.spells import Spells, cut_into_spells
from pointproc.data.state import State, map_memory, map_state, with_memory
from pointproc.data.system import System
from pointproc.models.base import IntensityModel
from pointproc.models.calls import call_hook


def remembers(model: IntensityModel, theta: Array, spells: Spells) -> bool:
    """Whether the model has a memory, which makes a spell depend on those before it."""
    if type(model).initial_memory is IntensityModel.initial_memory:
        return False
    one = np.reshape(theta, (len(theta), -1))[:, :1]
    return call_hook(model, "initial_memory", one, spells.take(slice(1)).state) is not None


def remembered(model: IntensityModel, theta: Array, spells: Spells) -> State:
    """The spells' state with its memory, for ``theta`` of shape (parameters, ..., 1)."""
    if not remembers(model, theta, spells):
        return spells.state
    generations = spells.generations
    shape = np.broadcast_shapes(theta.shape[1:], spells.wait.shape)
    method, memory = "initial_memory", call_hook(model, "initial_memory", theta, generations[0][1])
    stored = map_memory(lambda _: np.empty(shape), memory)
    for columns, state, wait in generations:

        def store(target: Array, values: Any, columns: Any = columns, width: int = wait.shape[-1]) -> Array:
            target[..., columns] = values[..., :width] if np.ndim(values) else values
            return target[..., columns]

        try:
            memory = map_memory(store, stored, memory)
        except (TypeError, ValueError, KeyError) as error:
            raise ModelError(
                f"{type(model).__name__}.{method} must return one number for each spell: an array that "
                "broadcasts with its arguments, or the same tuple or dict of such arrays every time."
            ) from error
        method, memory = "update_memory", call_hook(model, "update_memory", theta, with_memory(state, memory), wait)
        if memory is None:
            raise ModelError(f"{type(model).__name__}.update_memory returned None. Return the new memory.")
    return with_memory(spells.state, stored)


class Present:
    """Where some systems stand at their ends: each one's running spell, and how long it has run."""

    def __init__(self, systems: Sequence[System]) -> None:
        self._spells = cut_into_spells(systems, keep_open=True)
        self._running = np.flatnonzero(~self._spells.failed)
        self.elapsed = self._spells.wait[self._running]
        self.state_without_memory = map_state(lambda array: array[self._running], self._spells.state)

    def state(self, model: IntensityModel, theta: Array) -> State:
        memory = remembered(model, theta, self._spells).memory
        if memory is None:
            return self.state_without_memory
        return with_memory(self.state_without_memory, map_memory(lambda array: array[..., self._running], memory))
