"""Saying what a result assumes of the parts of a history that were not seen, or that the model passes over."""

import numpy as np

from pointproc._base.arrays import Array, quiet
from pointproc._base.errors import PointprocError
from pointproc.checking.contract import Sample
from pointproc.data.marks import MarkPool
from pointproc.models.base import IntensityModel
from pointproc.models.state import altered, with_memory
from pointproc.process.bound import follows_changes, innermost
from pointproc.process.calls import call, call_hook
from pointproc.process.hazards.numerical import effort
from pointproc.process.simulation.future_marks import MarkDraw
from pointproc.process.simulation.running import RunningSpells
from pointproc.process.spells.schedule import Schedule
from pointproc.process.spells.spells import Spells

_SPELLS_TRIED, _SAME = 16, 1e-9


def assumptions(model: IntensityModel, theta: Array, spells: Spells, pool: MarkPool) -> tuple[str, ...]:
    """At most one note on failures that may have gone unseen, and one on each kind of change that has no effect."""
    if spells.state._course is None:
        return ()
    schedule, notes = spells.state._course.schedule, []
    before_entry, in_gap = _unseen(schedule)
    if (before_entry or in_gap) and _reads_the_past(model, theta, spells, pool):
        when = " or ".join(["before a late entry"] * before_entry + ["in a gap in observation"] * in_gap)
        notes.append(
            f"The intensity depends on earlier failures, and those {when} are unknown. It is assumed that there were "
            "none, and that the clock and the damage ran on."
        )
    if not follows_changes(inner := innermost(model)):
        is_load_step = (np.diff(schedule.load) != 0) & (np.diff(schedule.owner) == 0)
        ignored = ["maintenance"] * bool(schedule.maintained.any())
        ignored += ["a step in load"] * bool(is_load_step.any() and not _reads_the_load(model, theta, spells, pool))
        notes += [f"{type(inner).__name__} does not respond to {each}, so that has no effect here." for each in ignored]
    return tuple(notes)


def _unseen(schedule: Schedule) -> tuple[bool, bool]:
    """Whether a failure may have gone unseen before an entry, and in a gap. One that was the last would have shown."""
    before_entry = in_gap = False
    for stage in np.flatnonzero(~schedule.watched & (schedule.until > schedule.begin)).tolist():
        system, begin = schedule.systems[schedule.owner[stage]], schedule.begin[stage]
        if begin < system.end and system.components != 1:
            has_spares = (system.components or np.inf) - system.times.searchsorted(begin, "right") > 1
            is_listed = system.n_failures > 0 and system.times[0] <= system.entry
            before_entry |= bool(has_spares and begin < system.entry and not is_listed)
            in_gap |= bool(has_spares and schedule.until[stage] > system.entry)
        if before_entry and in_gap:
            break
    return before_entry, in_gap


def _reads_the_past(model: IntensityModel, theta: Array, spells: Spells, pool: MarkPool) -> bool:
    """Whether one more failure, unseen and a little earlier, would change the intensity at the end of some spells."""
    try:
        return _differ(*_with_and_without_failure(model, theta, spells, pool, 1.0))
    except PointprocError:
        return True  # the model has no value after that failure


def _reads_the_load(model: IntensityModel, theta: Array, spells: Spells, pool: MarkPool) -> bool:
    try:
        plain, *others = (_with_and_without_failure(model, theta, spells, pool, x) for x in (1.0, 0.1, 10.0))
    except PointprocError:
        return True
    return any(_differ(plain, other) for other in others) or not plain.size


def _differ(first: Array, second: Array) -> bool:
    return bool(np.any(np.abs(second - first) > _SAME * first))


def _with_and_without_failure(
    model: IntensityModel, theta: Array, spells: Spells, pool: MarkPool, load_factor: float
) -> Array:
    """Two rows of intensities at the ends of some spells, which were not watched until shortly before."""
    with quiet(), effort("lenient"):
        sample = Sample.of(model, theta, spells, _SPELLS_TRIED)
        loads = {name: load_factor * getattr(sample.state, name) for name in ("load", "stress", "damage")}
        state, wait = altered(sample.state, _course=None, **loads), sample.wait
        unseen, never = altered(state, watched=np.asarray(False)), np.zeros(wait.shape, dtype=bool)
        draw = MarkDraw(pool, np.full(len(wait), 0.5))
        later, _ = RunningSpells(model, sample.theta, unseen).after(0.9 * wait, draw)
        memory = call_hook(model, "memory_at_change", sample.theta, unseen, 0.9 * wait, state, never)
        cases = (with_memory(state, memory), wait), (later.state, 0.1 * wait)
        return np.array([call(model, "intensity", sample.theta, of, at, wait.shape) for of, at in cases])
