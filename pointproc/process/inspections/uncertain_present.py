"""Where a system stands at its end, if that depends on failure times that were not seen."""

from collections.abc import Sequence

import numpy as np

from pointproc._base.arrays import Array
from pointproc.data.system import System
from pointproc.models.state import State
from pointproc.process.bound import BoundModel
from pointproc.process.memory import Present
from pointproc.process.spells.states import map_memory, map_state


class UncertainPresent:
    """As `Present` for one system, but its simulated paths start from its equally likely ``pasts``, a run from each."""

    def __init__(self, pasts: Present, paths: int) -> None:
        self._pasts, self._which = pasts, np.arange(paths) * len(pasts.systems) // paths
        self.systems: Sequence[System] = pasts.systems[:1]
        self.elapsed = pasts.elapsed[self._which]

    def state(self, bound: BoundModel, theta: Array) -> State:
        """For ``theta`` of shape (parameters, rows, 1 or paths, 1)."""
        which, state = self._which, self._pasts.state(bound, theta[:, :, :1])
        if theta.shape[2] == 1 or state.memory is None:
            memory = map_memory(lambda array: array[..., 0, which, None], self._whole(state.memory, theta[:, :, :1]))
        else:
            runs = [self._of_one(bound, theta[:, :, which == past], past) for past in np.unique(which)]
            memory = map_memory(lambda *parts: np.concatenate(parts, axis=-2), *runs)
        return map_state(lambda array: array[which], state.with_memory(None)).with_memory(memory)

    def _of_one(self, bound: BoundModel, theta: Array, past: int) -> object:
        """All pasts are taken, so that the memory has one form."""
        return map_memory(lambda x: x[..., [past]], self._whole(self._pasts.state(bound, theta).memory, theta))

    def _whole(self, memory: object, theta: Array) -> object:
        return map_memory(lambda x: np.broadcast_to(x, (*theta.shape[1:-1], len(self._pasts.systems))), memory)
