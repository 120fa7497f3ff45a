"""Counting-process rows, as in R: each runs from start to stop, with the values that hold in it."""

import attrs
import numpy as np

from pointproc._base.arrays import Array
from pointproc.data.values import ROUNDING
from pointproc.io.columns.events import Events
from pointproc.io.rows.owners import Rows
from pointproc.io.rows.timeline import Moments, Timeline, Tracked
from pointproc.io.times.ends import LIFETIMES


@attrs.frozen(eq=False)
class StartStopRows(Timeline):
    """``before`` is the system's previous row in time, and for its first row that row itself."""

    starts: Array
    before: Array

    @classmethod
    def checked(cls, rows: Rows, starts: Array, stops: Array, events: Events) -> "StartStopRows":
        rows.require(~np.isnan(starts), "the start is missing.")
        rows.require(~np.isnan(stops), "the stop is missing.")
        rows.require(starts <= stops, "the row starts at {}, after it stops.", starts)
        rows.require(
            ~(events.sets | events.begins) & np.isnan(events.watched),
            "rows with start and stop need no event for a change or a pause. Give new values in the next row, and "
            "leave a gap between the rows for a pause.",
        )
        order = np.lexsort((starts, stops, rows.owner))
        before, is_last = np.empty_like(order), np.empty(len(order), dtype=bool)
        before[order] = np.where(is_first := rows.firsts_in(order), order, np.roll(order, 1))
        is_last[order] = np.roll(is_first, -1)
        follows = before != np.arange(len(order))
        starts = np.where(follows & (np.abs(starts - stops[before]) <= ROUNDING * starts), stops[before], starts)
        if (overlaps := follows & (starts < stops[before])).any():
            row = int(overlaps.argmax())
            hint = f" There is no system column, so all rows are one system. {LIFETIMES}" * (rows.names == [None])
            raise rows.fault(
                row,
                f"the period from {starts[row]:.10g} to {stops[row]:.10g} overlaps that of row "
                f"{rows.table.row_numbers[before[row]]}, which stops at {stops[before[row]]:.10g}.{hint}",
            )
        was_observed = np.zeros(len(order), dtype=bool)
        was_observed[order] = _observed_up_to_the_stop(starts[order], stops[order], is_first)
        rows.require(
            ~events.failed | was_observed,
            "the failure at {} comes at the very start of observation, so it has no time at risk. Start the row "
            "earlier, or leave it out.",
            stops,
        )
        return cls(rows, stops, events._replace(ends=events.ends & is_last), starts, before)

    @property
    def _is_first(self) -> Array:
        return np.asarray(self.before == np.arange(len(self.before)))

    def _at_first(self, values: Array) -> Array:
        return self.rows.constant(np.where(self._is_first, values, np.nan))[0]

    def entries(self) -> Array:
        return self._at_first(self.starts)

    def follow(self, values: Array) -> tuple[Tracked, Array]:
        first, agrees = self.rows.constant(values)
        if agrees.all():
            return Tracked(first), agrees
        varies = (self.rows.count(~agrees) > 0)[self.rows.owner]
        is_new = varies & (values != values[self.before])
        first[self.rows.owner[varies]] = self._at_first(values)[self.rows.owner[varies]]
        sound = ~varies | ~(np.isnan(values) | (is_new & (self.starts == self.times) & ~np.isnan(values[self.before])))
        return Tracked(first, np.where(is_new, values, np.nan)), sound

    def explain(self, name: str) -> str:
        return f"Where the {name} changes, each row must give it, and a row of no length cannot change it."

    def _moments(self, is_new: Array) -> Moments:
        after_gap = self.starts > self.times[self.before]
        paused, begun, maintained = map(np.flatnonzero, (after_gap, after_gap | is_new, self.events.maintained))
        kind = np.arange(3).repeat([len(maintained), len(paused), len(begun)])
        return Moments(
            row=np.concatenate([maintained, paused, begun]),
            time=np.concatenate([self.times[maintained], self.times[self.before[paused]], self.starts[begun]]),
            sets=kind == 2,
            maintained=kind == 0,
            watched=np.concatenate([np.nan * maintained, 0 * paused, np.where(after_gap[begun], 1.0, np.nan)]),
        )


def _observed_up_to_the_stop(starts: Array, stops: Array, is_first: Array) -> Array:
    """For rows in order: whether the unbroken run of rows that each belongs to began before it stops, or at time 0."""
    opens = is_first | (starts > np.roll(stops, 1))
    began = starts[np.flatnonzero(opens)][opens.cumsum() - 1]
    return np.asarray((began < stops) | (began == 0))
