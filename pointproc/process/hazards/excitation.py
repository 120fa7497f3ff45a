"""The formulas of a `SelfExciting` model: its baseline, plus its kernel summed over the earlier failures."""

from collections.abc import Callable, Mapping
from typing import Any

import attrs
import numpy as np

from pointproc._base.arrays import TINY, Array, quiet
from pointproc._base.errors import ModelError
from pointproc.data.marks import map_marks
from pointproc.models.self_exciting import SelfExciting
from pointproc.models.state import State
from pointproc.process.bound import BoundModel
from pointproc.process.calls import PartOfModel, call_hook, declared_jumps
from pointproc.process.fast.far_past import split_off_far_past
from pointproc.process.fast.smooth_kernel import has_closed_kernel
from pointproc.process.hazards.numerical import (
    NO_CUTS,
    Accuracy,
    Cuts,
    integral,
    inverse_integral,
    inverse_of_closed_form,
)
from pointproc.process.spells.spells import Spells
from pointproc.process.spells.states import altered

_STEP = 0.01  # in log time
_GRID = np.exp(np.arange(np.log(1e-6), np.log(1e3), _STEP))  # times a scale
_LEAST_RISE = 1e-9
# The nodes of one panel then lie less than a width apart.
_WIDTHS_IN_A_PIECE, _MOST_CUTS = 8, 256


class Excitation:
    def __init__(self, model: SelfExciting) -> None:
        self.model, self._has_closed_kernel = model, has_closed_kernel(model)

    def intensity(self, theta: Array, state: State, wait: Array) -> Any:
        def term(theta: Array, age: Array, marks: Mapping[str, Array], wait: Array) -> Any:
            return call_hook(self.model, "kernel", theta, np.maximum(age + wait, 0.0), marks)

        baseline = call_hook(self.model, "baseline", theta, state, wait)
        far, near = split_off_far_past(self.model, theta, state, wait, baseline, as_hazard=False)
        return baseline + far + self._over_the_past(term, theta, near, wait)

    def cumulative_hazard(self, theta: Array, state: State, wait: Array) -> Any:
        if not self._has_closed_kernel:  # one integral of the sum takes less than one for each of its terms
            return integral(self.model, theta, state, wait, cuts=self._cuts_in(theta, state))
        baseline = call_hook(self.model, "cumulative_baseline", theta, state, wait)
        far, near = split_off_far_past(self.model, theta, state, wait, baseline, as_hazard=True)
        return baseline + far + self.offspring(theta, near, wait)

    def inverse_cumulative_hazard(self, theta: Array, state: State, hazard: Array) -> Array:
        if not self._has_closed_kernel:
            return inverse_integral(self.model, theta, state, hazard, cuts=self._cuts_in(theta, state))
        return inverse_of_closed_form(self.model, theta, state, hazard)

    def baseline_integral(self, theta: Array, state: State, wait: Array) -> Array:
        return integral(_Baseline(self.model), theta, altered(state, past=None), wait)

    def kernel_integral(
        self, theta: Array, age: Array, wait: Array, marks: Mapping[str, Array], accuracy: Accuracy | None = None
    ) -> Array:
        cuts = Cuts(times=self._ages_to_cut(theta, marks, np.add(age, wait)))
        return integral(_Kernel(self.model), theta, State(start=age, marks=marks, _accuracy=accuracy), wait, cuts=cuts)

    def _cuts_in(self, theta: Array, state: State) -> Cuts:
        """The earlier failures have all ages, so a pulse may come at any wait up to the age of the kernel's last."""
        if state.past is None or not state.count.any():
            return NO_CUTS
        marks = (state.past.drawn or state.past.shared).marks
        return Cuts(waits=self._ages_to_cut(theta, marks, state.start))

    def _ages_to_cut(self, theta: Array, marks: Mapping[str, Array], times: Array) -> Array:
        """For a kernel with a delay, which is tried at the extremes of each parameter and mark."""
        rows = np.array(np.broadcast_arrays(*theta)).reshape(len(theta), -1)
        if not (rows.size and all(map(np.size, marks.values()))):
            return np.empty(0)
        rows = rows[:, np.unique([rows.argmin(axis=1), rows.argmax(axis=1)]), None, None]
        extremes = map_marks(lambda values: np.array([[np.min(values)], [np.max(values)]]), marks)

        def kernel(ages: Array) -> Array:
            values = call_hook(self.model, "kernel", rows, ages, extremes)
            return np.asarray(values + 0 * ages).reshape(-1, len(ages))

        return _cuts_for_pulses(kernel, float(np.max(times, initial=0.0, where=np.isfinite(times))) or 1.0)

    def offspring(self, theta: Array, state: State, wait: Array) -> Array:
        """The earlier failures' part of the hazard. Some may lie within the wait, and count from their time."""

        def term(theta: Array, age: Array, marks: Mapping[str, Array], wait: Array) -> Any:
            ages = np.maximum(age + wait, 0.0), np.maximum(age, 0.0)
            if not self._has_closed_kernel:
                return self.kernel_integral(theta, ages[1], ages[0] - ages[1], marks, state._accuracy)
            late, early = (call_hook(self.model, "cumulative_kernel", theta, each, marks) for each in ages)
            return np.subtract(late, early)

        return self._over_the_past(term, theta, state, wait)

    def _over_the_past(self, term: Callable[..., Any], theta: Array, state: State, wait: Array) -> Array:
        if state.past is None:
            if state.count.any():
                raise ModelError(
                    f"{type(self.model).__name__} sums over the earlier failures, but the state has none. A model "
                    "that wraps it must keep it in an attribute, and pass on the state that it gets, or attrs.evolve "
                    "of that."
                )
            return np.zeros(())

        def of_failures(times: Array, marks: Mapping[str, Array], start: Array, wait: Array, *rows: Array) -> Any:
            is_stack = len({row.shape for row in rows}) == 1
            return term(np.array(rows if is_stack else np.broadcast_arrays(*rows)), start - times, marks, wait)

        with quiet():
            return state.past.total(of_failures, state.start, wait, *theta)


def adds_over_runs(bound: BoundModel, spells: Spells) -> bool:
    """Whether `hazards_by_runs` applies."""
    course = spells.state._course
    return bound.is_plain_sum and len(spells) > 0 and (course is None or not course.schedule.has_pauses)


def hazards_by_runs(bound: BoundModel, theta: Array, state: State, spells: Spells) -> Array:
    """Terms that sum to the total hazard. The last spell of a run takes the earlier failures' part for all of it.

    Over a run that was observed without a break, one integral for each failure will do, and not one for each spell.
    """
    assert isinstance(bound.model, SelfExciting) and state.past is not None
    part = BoundModel(_BaselineWithHazard(bound.model), bound.accuracy)
    baseline = part.evaluate("cumulative_hazard", theta, altered(state, past=None), spells.wait)
    first, is_last = _runs(spells)
    begin = state.start[..., first]
    if course := state._course:
        begin = np.maximum(begin, course.schedule.entries[course.schedule.owner[course.last]])
    past = attrs.evolve(state.past, count=state.past.count * is_last)
    length = np.maximum(state.start + spells.wait - begin, 0.0)
    run = altered(state, start=begin, past=past, _accuracy=bound.accuracy)
    return np.asarray(baseline + Excitation(bound.model).offspring(theta, run, length))


def _runs(spells: Spells) -> tuple[Array, Array]:
    """For each spell, the column of its run's first, and whether it is the last."""
    count = spells.state.count
    order = np.lexsort((count, spells.system))
    opens = np.append(True, (np.diff(spells.system[order]) != 0) | (np.diff(count[order]) != 1))
    first, following, closes = np.empty_like(order), np.empty_like(order), np.empty(len(order), dtype=bool)
    first[order] = order[np.flatnonzero(opens)][opens.cumsum() - 1]
    following[order], closes[order] = np.roll(order, -1), np.roll(opens, -1)
    return first, closes if spells.present is None else spells.present & (closes | ~spells.present[..., following])


class _Baseline(PartOfModel):
    def intensity(self, theta: Array, state: State, wait: Array) -> Any:
        return call_hook(self.whole, "baseline", theta, state, wait)

    def jump_times(self, theta: Array, state: State) -> Any:
        return declared_jumps(self.whole, theta, state)


class _BaselineWithHazard(_Baseline):
    def cumulative_hazard(self, theta: Array, state: State, wait: Array) -> Any:
        return call_hook(self.whole, "cumulative_baseline", theta, state, wait)


class _Kernel(PartOfModel):
    def intensity(self, theta: Array, state: State, wait: Array) -> Any:
        return call_hook(self.whole, "kernel", theta, state.start + wait, map_marks(np.asarray, state.marks))


def _cuts_for_pulses(function: Callable[[Array], Array], scale: float) -> Array:
    """Even cuts from 0 to past the last pulse of any row that the function gives; none if they all only fall."""
    times = scale * _GRID
    with quiet():
        rows = np.atleast_2d(function(times))
        rises = (np.diff(rows) > _LEAST_RISE * rows[:, 1:] + TINY).any(axis=1)
    rows = np.nan_to_num(rows[rises], posinf=0.0, neginf=0.0)
    if not len(rows):
        return np.empty(0)
    from scipy import signal  # which is slow to import

    widths, ends = [], []
    for row in rows:
        peaks, found = signal.find_peaks(row, prominence=_LEAST_RISE * row, width=0)
        left, right = (np.interp(found[side], np.arange(len(times)), times) for side in ("left_ips", "right_ips"))
        # One that the grid hardly resolves may be far narrower still.
        widths += list((right - left) / np.where(found["widths"] > 2, 1, 10))
        ends += list(times[peaks] + 3 * (right - left))
    if not ends:
        return np.empty(0)
    count = min(int(max(ends) / (_WIDTHS_IN_A_PIECE * min(widths))) + 1, _MOST_CUTS)
    return np.linspace(0, max(ends), count + 1)[1:]
