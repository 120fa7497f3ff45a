"""Drawn paths of the fleet's factor, and what one does to a model's waits."""

from typing import NamedTuple

import numpy as np

from pointproc._base.arrays import Array
from pointproc.process.simulation.running import RunningSpells, picker

_TAIL = 12  # the cells at either end whose mean holds beyond it


class FactorPaths(NamedTuple):
    """``factors`` has a row for each path, and a column for each cell of the calendar between the ``edges``."""

    edges: Array
    factors: Array

    def on(self, edges: Array) -> "FactorPaths":
        """The means over other cells."""
        overlaps = np.diff(self.edges.clip(edges[:-1, None], edges[1:, None]))
        overlaps[:, :_TAIL] += np.diff(np.minimum(edges, self.edges[0]))[:, None] / min(_TAIL, overlaps.shape[1])
        overlaps[:, -_TAIL:] += np.diff(np.maximum(edges, self.edges[-1]))[:, None] / min(_TAIL, overlaps.shape[1])
        return FactorPaths(edges, self.factors @ overlaps.T / np.diff(edges))

    def hazards_of_the_model(
        self,
        spells: RunningSpells,
        hazards: Array,
        paths: Array,
        starts: Array | float,
        ends: Array | float,
        left: Array | None = None,
    ) -> Array:
        """The model's own cumulative hazards at which its intensity times the factor has gathered these ``hazards``.

        The spells lie along the last axis. Each follows one of the ``paths``, and its system's time 0 and end of record
        are at ``starts`` and ``ends`` on the calendar. No wait beyond ``left`` is of interest.
        """
        begins = np.broadcast_to(starts + spells.state.start, hazards.shape).ravel()
        cells, shape = self.edges[1:-1].searchsorted(np.maximum(begins, ends), "right"), hazards.shape
        found, todo = hazards.ravel() / self.factors.max(axis=1)[paths], np.arange(hazards.size)
        longest = np.full(hazards.size, np.inf) if left is None else left
        rest, gathered, going = hazards.ravel().copy(), np.zeros(hazards.size), begins < np.inf

        def gathered_by(waits: Array) -> Array:
            total = spells.evaluate("cumulative_hazard", waits.reshape(*shape[:-1], -1))
            return np.asarray(
                np.where(waits > 0, total - (0.0 if spells.survived is None else spells.survived), 0.0)
            ).ravel()

        if left is not None:  # most systems of a large fleet would not fail even at the highest factor
            going &= ~(found > gathered_by(left))
        while going.any():
            spells, todo = spells if going.all() else spells.take(picker(going)), todo[going]
            factors, cell = self.factors[paths[todo], cells[todo]], cells[todo]
            found[todo] = gathered[todo] + rest[todo] / factors
            waits = np.minimum(self.edges[cell + 1] - begins[todo], longest[todo])
            reached = gathered_by(np.maximum(waits, 0.0))
            going = (found[todo] > reached) & (waits < longest[todo]) & (cell + 2 < len(self.edges))
            rest[todo] -= (reached - gathered[todo]) * factors
            gathered[todo], cells[todo] = reached, cell + 1
        return np.reshape(found, shape)
