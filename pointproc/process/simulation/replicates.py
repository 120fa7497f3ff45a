"""Many simulated copies of a data set at once, with its design, its history up to each entry, and its censoring."""

from itertools import pairwise

import attrs
import numpy as np

from pointproc._base.arrays import Array, quiet
from pointproc.data.dataset import Dataset, spells_of
from pointproc.data.marks import map_marks
from pointproc.data.stopping import planned_stops
from pointproc.models.base import IntensityModel
from pointproc.models.state import altered, map_state
from pointproc.numerics.roots import LONGEST
from pointproc.process.bound import has_closed_hazard, has_constant_rate
from pointproc.process.calls import call
from pointproc.process.memory import remembered, spells_for
from pointproc.process.simulation.future_marks import MarkDraw, has_marks
from pointproc.process.simulation.running import RunningSpells
from pointproc.process.spells.past import past_of_replicates
from pointproc.process.spells.spells import Spells, as_systems
from pointproc.process.suitability import check_suits


def replicate(
    model: IntensityModel, theta: Array, data: Dataset, count: int, generator: np.random.Generator
) -> tuple[Spells, Array]:
    """The spells of ``count`` replicates, and which replicates are whole rather than cut off as they exploded.

    Each system stops as `planned_stops` says.
    """
    observed = spells_for(model, spells_of(data), data.systems)
    firsts = observed.take(np.flatnonzero(observed.rank == 0))
    systems = [data[position] for position in firsts.system]
    quota, horizon = planned_stops(systems)
    ends, quota = np.where(horizon < np.inf, horizon, [system.end for system in systems]), quota - firsts.state.count
    # The replicates lie next to each other in memory, since a step may have only a few systems for NumPy to loop over.
    rows, running = np.arange(len(systems)), np.ones((count, len(systems)), dtype=bool, order="F")
    steps, is_marked, is_closed = [], has_marks(model, data._marks), has_closed_hazard(model)
    check_suits(model, theta, firsts.state, anywhere=True)
    has_same_spells = has_constant_rate(model) and observed.is_plain and not is_marked and np.all(horizon == np.inf)
    if has_same_spells and (alike := _with_other_waits(model, theta, observed, count, generator)):
        return alike, np.ones(count, dtype=bool)
    with quiet():
        spells = RunningSpells(model, theta[:, None], remembered(model, theta[:, None], firsts))
        for step in range(1, 200 + 10 * max(system.n_failures for system in systems)):
            state = spells.state
            time_left = np.maximum(horizon[rows] - state.start, 0.0)
            draws = np.asfortranarray(generator.standard_exponential(running.shape))
            wait = spells.wait_for(draws if is_closed else draws * running, time_left)  # no hazard takes no integral
            failed = running & (wait < time_left)
            if not failed.all():
                wait = np.where(failed, wait, np.where(running, np.maximum(ends[rows] - state.start, 0.0), 0.0))
            spells, marks = spells.after(
                wait, MarkDraw(data._marks, generator.random(wait.shape)) if is_marked else None
            )
            steps.append(
                Spells(altered(state, memory=None, past=None), wait, failed, firsts.system[rows], running, marks)
            )
            running = failed & (step < quota[rows])
            kept = running.any(axis=0)
            if not kept.any():
                break
            if not kept.all():
                spells, rows, running = spells.among(kept), rows[kept], running[:, kept]
    joined = _joined(steps, count, observed.history)
    if (earlier := firsts.state.past) is not None:
        position, stop = firsts.system.searchsorted(joined.system), joined.state.start + joined.wait
        past = past_of_replicates(earlier, position, joined.state.count, stop, joined.marks)
        if joined.present is not None:  # the spells that only pad a replicate would take most of the time
            past = attrs.evolve(past, count=past.count * joined.present)
        joined = attrs.evolve(joined, state=altered(joined.state, past=past))
    return joined, np.asarray(~running.any(axis=1))


def _with_other_waits(
    model: IntensityModel, theta: Array, observed: Spells, count: int, generator: np.random.Generator
) -> Spells | None:
    """A birth process that stops at a count has the data's own rates. The draws go where the loop would put them."""
    order = np.argsort(observed.rank, kind="stable")
    spells, before = observed.take(order), np.argsort(order)[order - 1]
    state, shape = spells.state, (len(spells), count)
    with quiet():
        means = 1 / call(model, "intensity", theta[:, None], state, np.zeros(1), spells.wait.shape)
    if not (spells.all_failed and np.all((means > 0) & (means < LONGEST))):
        return None
    wait, start, damage = np.empty(shape), np.empty(shape), np.empty(shape)
    for first, last in pairwise([0, *np.bincount(spells.rank).cumsum()]):
        own, earlier = slice(first, last), before[first:last]
        np.multiply(generator.standard_exponential((count, last - first)).T, means[own, None], out=wait[own])
        if first:
            np.add(start[earlier], waited := wait[earlier], out=start[own])
            np.add(damage[earlier], state.stress[earlier, None] * waited, out=damage[own])
        else:
            start[own], damage[own] = 0.0, state.damage[own, None]
    state = altered(state, start=start.T, damage=damage.T)
    return Spells(state, wait.T, np.ones(shape, dtype=bool).T, spells.system)


def _joined(steps: list[Spells], count: int, history: Spells | None) -> Spells:
    edges = np.cumsum([0, *map(len, steps)]).tolist()

    def join(*arrays: Array) -> Array:
        if all(array.ndim == 1 for array in arrays):
            return np.concatenate(arrays)
        joined = np.empty((count, edges[-1]), dtype=arrays[-1].dtype, order="F")
        for array, first, last in zip(arrays, edges, edges[1:], strict=False):
            joined[:, first:last] = array
        return joined

    wait, failed, system, present = (
        join(*(getattr(step, name) for step in steps)) for name in ("wait", "failed", "system", "present")
    )
    state = map_state(join, *(step.state for step in steps))
    marks = map_marks(join, *(step.marks for step in steps))
    return Spells(state, wait, failed, system, None if present.all() else present, marks, history)


def as_data(spells: Spells, row: int, data: Dataset) -> Dataset:
    """One replicate as a data set, for estimators that take nothing else."""
    return Dataset(as_systems(spells, row, data.systems))
