"""The total hazard of a self-exciting model in linear time.

Spell by spell, each failure's kernel is integrated again over every later spell. Over a run of spells that were
watched without a break, one integral for each failure will do.
"""

import attrs
import numpy as np

from pointproc._base.arrays import Array
from pointproc.models.base import IntensityModel
from pointproc.models.self_exciting import BaselineHazard, SelfExciting
from pointproc.models.state import State, altered
from pointproc.process.hazards.changes import evaluate
from pointproc.process.spells.spells import Spells


def gathers_by_runs(model: IntensityModel, spells: Spells) -> bool:
    kind, course = type(model), spells.state._course
    return (
        isinstance(model, SelfExciting)
        and (kind.intensity, kind.cumulative_hazard) == (SelfExciting.intensity, SelfExciting.cumulative_hazard)
        and kind.memory_at_change is IntensityModel.memory_at_change
        and (course is None or not course.schedule.has_pauses)
    )


def hazards_by_runs(model: IntensityModel, theta: Array, state: State, spells: Spells) -> Array:
    """Right only in their sum: a run's last spell has all of the earlier failures' part."""
    assert isinstance(model, SelfExciting) and state.past is not None
    shape = (*theta.shape[1:-1], len(spells))
    baseline = evaluate(
        BaselineHazard(model), "cumulative_hazard", theta, altered(state, past=None), spells.wait, shape
    )
    first, is_last = _runs(spells)
    begin = state.start[..., first]
    if course := state._course:
        begin = np.maximum(begin, course.schedule.entries[course.schedule.owner[course.last]])
    past = attrs.evolve(state.past, count=state.past.count * is_last)
    length = np.maximum(state.start + spells.wait - begin, 0.0)
    return np.asarray(baseline + model._offspring(theta, altered(state, start=begin, past=past), length))


def _runs(spells: Spells) -> tuple[Array, Array]:
    """For each spell, the column of its run's first, and whether it is the last."""
    count = spells.state.count
    order = np.lexsort((count, spells.system))
    opens = np.append(True, (np.diff(spells.system[order]) != 0) | (np.diff(count[order]) != 1))
    first, following, closes = np.empty_like(order), np.empty_like(order), np.empty(len(order), dtype=bool)
    first[order] = order[np.flatnonzero(opens)][opens.cumsum() - 1]
    following[order], closes[order] = np.roll(order, -1), np.roll(opens, -1)
    return first, closes if spells.present is None else spells.present & (closes | ~spells.present[..., following])
