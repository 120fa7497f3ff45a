"""Many simulated copies of a data set at once, with its design and its censoring."""

import numpy as np

from pointproc._base.arrays import Array, quiet
from pointproc.data.dataset import Dataset
from pointproc.data.spells import Spells, as_systems
from pointproc.data.state import map_state, with_memory
from pointproc.data.stopping import planned_stops
from pointproc.models.base import IntensityModel
from pointproc.models.running import RunningSpells


def replicate(
    model: IntensityModel, theta: Array, data: Dataset, count: int, generator: np.random.Generator
) -> tuple[Spells, Array]:
    """The spells of ``count`` replicates, and which replicates are whole rather than cut off as they exploded.

    Each system stops as `planned_stops` says.
    """
    positions = np.array([i for i, system in enumerate(data) if system.is_censored or system.n_failures])
    systems = [data[position] for position in positions]
    quota, horizon = planned_stops(systems)
    ends = np.where(horizon < np.inf, horizon, [system.end for system in systems])
    rows, running = np.arange(len(systems)), np.ones((count, len(systems)), dtype=bool)
    pieces = []
    with quiet():
        spells = RunningSpells.from_new(model, theta[:, None], systems)
        for step in range(1, 200 + 10 * max(system.n_failures for system in systems)):
            state = spells.state
            time_left = np.maximum(horizon[rows] - state.start, 0.0)
            wait = spells.wait_for(generator.standard_exponential(running.shape), time_left)
            failed = running & (wait < time_left)
            if not failed.all():
                wait = np.where(failed, wait, np.where(running, np.maximum(ends[rows] - state.start, 0.0), 0.0))
            pieces.append(Spells(with_memory(state, None), wait, failed, positions[rows], running))
            spells, running = spells.after(wait), failed & (step < quota[rows])
            kept = running.any(axis=0)
            if not kept.any():
                break
            if not kept.all():
                spells, rows, running = spells.among(kept), rows[kept], running[:, kept]
    return _joined(pieces, count), np.asarray(~running.any(axis=1))


def _joined(pieces: list[Spells], count: int) -> Spells:
    edges = np.cumsum([0, *map(len, pieces)]).tolist()

    def join(*arrays: Array) -> Array:
        if all(array.ndim == 1 for array in arrays):
            return np.concatenate(arrays)
        joined = np.empty((count, edges[-1]), dtype=arrays[-1].dtype)
        for array, first, last in zip(arrays, edges, edges[1:], strict=False):
            joined[:, first:last] = array
        return joined

    wait, failed, system, present = (
        join(*(getattr(piece, name) for piece in pieces)) for name in ("wait", "failed", "system", "present")
    )
    state = map_state(join, *(piece.state for piece in pieces))
    return Spells(state, wait, failed, system, None if present.all() else present)


def as_data(spells: Spells, row: int, data: Dataset) -> Dataset:
    """One replicate as a data set, for estimators that take nothing else."""
    return Dataset(as_systems(spells, row, data.systems))
