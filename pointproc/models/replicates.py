"""Many simulated copies of a data set at once, with its design and its censoring."""

import numpy as np

from pointproc._base.arrays import Array, quiet
from pointproc.data.dataset import Dataset
from pointproc.data.spells import Spells, new_state
from pointproc.data.state import map_state, with_memory
from pointproc.data.stopping import planned_stops
from pointproc.models.base import IntensityModel
from pointproc.models.calls import call_hook
from pointproc.models.history import next_state
from pointproc.models.simulation import wait_within


def replicate(
    model: IntensityModel, theta: Array, data: Dataset, count: int, generator: np.random.Generator
) -> tuple[Spells, Array]:
    """The spells of ``count`` replicates, and which replicates are whole rather than cut off as they exploded.

    Each system stops as `planned_stops` says.
    """
    positions = np.array([i for i, system in enumerate(data) if system.is_censored or system.n_failures])
    systems = [data[position] for position in positions]
    state, column = new_state(systems), theta[:, None]
    quota, horizon = planned_stops(systems)
    ends = np.where(horizon < np.inf, horizon, [system.end for system in systems])
    rows, running = np.arange(len(systems)), np.ones((count, len(systems)), dtype=bool)
    pieces = []
    with quiet():
        state = with_memory(state, call_hook(model, "initial_memory", column, state))
        for step in range(1, 200 + 10 * max(system.n_failures for system in systems)):
            time_left = np.maximum(horizon[rows] - state.start, 0.0)
            wait = wait_within(model, column, state, generator.standard_exponential(running.shape), time_left)
            failed = running & (wait < time_left)
            if not failed.all():
                wait = np.where(failed, wait, np.where(running, np.maximum(ends[rows] - state.start, 0.0), 0.0))
            pieces.append(Spells(with_memory(state, None), wait, failed, positions[rows], running))
            state, running = next_state(model, column, state, wait), failed & (step < quota[rows])
            kept = running.any(axis=0)
            if not kept.any():
                break
            if not kept.all():
                state = map_state(lambda a, kept=kept: a[..., kept] if np.shape(a)[-1:] == kept.shape else a, state)
                rows, running = rows[kept], running[:, kept]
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
    one = spells.replicates(np.array([row]))
    stop = (one.state.start + one.wait)[0]
    systems = []
    for position, system in enumerate(data):
        own = one.system == position
        systems.append(system.replace(times=stop[own & one.failed[0]], end=stop[own].max(initial=0.0)))
    return Dataset(systems)
