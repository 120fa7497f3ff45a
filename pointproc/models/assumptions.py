"""Saying what a result assumes of the parts of a history that were not seen, or that the model passes over."""

import numpy as np

from pointproc._base.arrays import Array, quiet
from pointproc._base.errors import PointprocError
from pointproc.data.marks import MarkPool
from pointproc.data.schedule import Schedule
from pointproc.data.spells import Spells
from pointproc.data.state import State, altered
from pointproc.models.base import IntensityModel
from pointproc.models.calls import call
from pointproc.models.checks import Sample
from pointproc.models.fallbacks import effort
from pointproc.models.future_marks import MarkDraw
from pointproc.models.running import RunningSpells
from pointproc.models.traits import follows_changes, innermost

_SPELLS_TRIED, _SAME = 16, 1e-9


def assumptions(model: IntensityModel, theta: Array, spells: Spells, pool: MarkPool) -> tuple[str, ...]:
    """At most one note on failures that may have gone unseen, and one on maintenance."""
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
    if schedule.maintained.any() and not follows_changes(inner := innermost(model)):
        notes.append(f"{type(inner).__name__} does not respond to maintenance, so that has no effect here.")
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
    """Whether one more failure, a little earlier, would change the intensity at the end of some spells."""
    with quiet(), effort("lenient"):
        try:
            sample = Sample.of(model, theta, spells, _SPELLS_TRIED)
            state, wait = altered(sample.state, _course=None), sample.wait
            draw = MarkDraw(pool, np.full(len(wait), 0.5))
            later, _ = RunningSpells(model, sample.theta, state).after(0.9 * wait, draw)

            def intensity(of: State, at: Array) -> Array:
                return call(model, "intensity", sample.theta, of, at, wait.shape)

            plain, other = intensity(state, wait), intensity(later.state, 0.1 * wait)
        except PointprocError:
            return True  # the model has no value after that failure
        return bool(np.any(np.abs(other - plain) > _SAME * plain))
