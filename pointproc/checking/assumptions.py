"""Saying what a result assumes of the parts of a history that were not seen, or that the model passes over."""

import numpy as np

from pointproc._base.arrays import Array, quiet
from pointproc._base.errors import PointprocError
from pointproc._base.notes import Note
from pointproc.checking.contract import Sample
from pointproc.process.likelihood import Process
from pointproc.process.simulation.future_marks import MarkDraw, MarkPool
from pointproc.process.simulation.running import RunningSpells
from pointproc.process.spells.schedule import Schedule
from pointproc.process.spells.states import altered, course_of

_SPELLS_TRIED, _SAME = 16, 1e-9


def assumptions(process: Process, theta: Array, pool: MarkPool) -> tuple[Note, ...]:
    """At most one note on failures that may have gone unseen, and one on each kind of change that has no effect."""
    if process.spells.is_plain:
        return ()
    schedule, notes = course_of(process.spells.state).schedule, []
    before_entry, in_gap = _unseen(schedule)
    if (before_entry or in_gap) and _reads_the_past(process, theta, pool):
        when = " or ".join(["before a late entry"] * before_entry + ["in a gap in observation"] * in_gap)
        notes.append(
            Note(
                f"The intensity depends on earlier failures, and those {when} are unknown. It is assumed that there "
                "were none, and that the clock and the damage ran on.",
                "assumption",
            )
        )
    if not process.responds_to_changes:
        is_load_step = (np.diff(schedule.load) != 0) & (np.diff(schedule.owner) == 0)
        ignored = ["maintenance"] * bool(schedule.maintained.any())
        ignored += ["a step in load"] * bool(is_load_step.any() and not _reads_the_load(process, theta, pool))
        name = type(process.innermost).__name__
        notes += [
            Note(f"{name} does not respond to {each}, so that has no effect here.", "no_effect") for each in ignored
        ]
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


def _reads_the_past(process: Process, theta: Array, pool: MarkPool) -> bool:
    """Whether one more failure, unseen and a little earlier, would change the intensity at the end of some spells."""
    try:
        return _differ(*_with_and_without_failure(process, theta, pool, 1.0))
    except PointprocError:
        return True  # the model has no value after that failure


def _reads_the_load(process: Process, theta: Array, pool: MarkPool) -> bool:
    try:
        plain, *others = (_with_and_without_failure(process, theta, pool, x) for x in (1.0, 0.1, 10.0))
    except PointprocError:
        return True
    return any(_differ(plain, other) for other in others) or not plain.size


def _differ(first: Array, second: Array) -> bool:
    return bool(np.any(np.abs(second - first) > _SAME * first))


def _with_and_without_failure(process: Process, theta: Array, pool: MarkPool, load_factor: float) -> Array:
    """Two rows of intensities at the ends of some spells, which were not observed until shortly before."""
    process = process.at("lenient")
    with quiet():
        sample = Sample.of(process, theta, _SPELLS_TRIED)
        loads = {name: load_factor * getattr(sample.state, name) for name in ("load", "stress", "damage")}
        state, wait = altered(sample.state, _course=None, **loads), sample.wait
        unseen, never = altered(state, watched=np.asarray(False)), np.zeros(wait.shape, dtype=bool)
        running = RunningSpells(process, sample.theta, unseen)
        later = running.after(0.9 * wait, running.marks_at(0.9 * wait, MarkDraw(pool, np.full(len(wait), 0.5))))
        memory = process.hook("memory_at_change", sample.theta, unseen, 0.9 * wait, state, never)
        cases = (state.with_memory(memory), wait), (later.state, 0.1 * wait)
        return np.array([process.call("intensity", sample.theta, of, at, wait.shape) for of, at in cases])
