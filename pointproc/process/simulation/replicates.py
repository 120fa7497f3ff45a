"""Many simulated copies of a data set at once, with its design, its history up to each entry, and its censoring."""

from collections.abc import Sequence
from itertools import islice

import attrs
import numpy as np

from pointproc._base.arrays import Array, quiet
from pointproc.data.dataset import Dataset
from pointproc.data.inspection_plan import InspectionPlan
from pointproc.data.marks import map_marks
from pointproc.data.stopping import planned_stops
from pointproc.process.likelihood import Process
from pointproc.process.memory import remembered
from pointproc.process.simulation.future_marks import marks_to_draw
from pointproc.process.simulation.running import RunningSpells
from pointproc.process.simulation.simulator import Draws, Simulator, Stop
from pointproc.process.spells.past import past_of_replicates
from pointproc.process.spells.spells import Spells, as_systems
from pointproc.process.spells.states import altered, map_state
from pointproc.process.suitability import check_suits


def replicate(
    process: Process, theta: Array, data: Dataset, count: int, generator: np.random.Generator
) -> tuple[Spells, Array]:
    """The spells of ``count`` replicates, and which replicates are whole rather than cut off as they exploded.

    Each system stops as `planned_stops` says.
    """
    firsts = process.spells.firsts
    systems = [data[position] for position in firsts.system]
    stop = Stop(*planned_stops(systems, terminal=process.types.ending))
    ends = np.where(stop.deadline < np.inf, stop.deadline, [system.end for system in systems])
    check_suits(process, theta, firsts.state, anywhere=True)
    steps, most = [], 199 + 10 * max(system.n_failures for system in systems)
    with quiet():
        spells = RunningSpells(process, theta[:, None], remembered(process, theta[:, None], firsts))
        draws = Draws(generator, marks_to_draw(data))
        for step in islice(Simulator(spells, (count, len(systems)), draws, stop, unchecked=set()), most):
            rows, state, wait = step.rows, altered(step.spells.state, memory=None, past=None), step.wait
            if not step.failed.all():
                wait = np.where(step.failed, wait, np.maximum(ends[rows] - state.start, 0.0) * step.running)
            steps.append(Spells(state, wait, step.failed, firsts.system[rows], step.running, step.marks))
    joined = _joined(steps, count, firsts.history)
    if (earlier := firsts.state.past) is not None:
        position, until = firsts.system.searchsorted(joined.system), joined.state.start + joined.wait
        past = past_of_replicates(earlier, position, joined.state.count, until, joined.marks)
        if joined.present is not None:  # the spells that only pad a replicate would take most of the time
            past = attrs.evolve(past, count=past.count * joined.present)
        joined = attrs.evolve(joined, state=altered(joined.state, past=past))
    return joined, np.asarray(~stop.going(step)[0].any(axis=1))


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


def as_data(spells: Spells, row: int, data: Dataset, types: Sequence[str] = ()) -> Dataset:
    """One replicate as a data set, with the design's inspections."""
    systems = as_systems(spells, row, data.systems, types)
    return Dataset(map(data._once(InspectionPlan).as_seen, systems, data) if data._is_inspected else systems)
