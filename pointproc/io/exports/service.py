"""When each system was in service: what lies outside that period, and where its record ends."""

import datetime as dt
from collections.abc import Mapping

import attrs
import numpy as np

from pointproc._base.arguments import is_series
from pointproc._base.arrays import Array
from pointproc._base.display import counted
from pointproc._base.errors import DataError, warn
from pointproc._base.notes import Note
from pointproc.data.calendar import SECONDS, date_in_words
from pointproc.data.values import ROUNDING
from pointproc.io.columns.events import Events
from pointproc.io.exports.join import Export
from pointproc.io.exports.retirement import are_flags, says_retired
from pointproc.io.exports.skipped import without
from pointproc.io.layout import Layout
from pointproc.io.rows.owners import Rows
from pointproc.io.tables.numbers import Numbers
from pointproc.io.tables.table import Column, Table, is_missing, label, listed
from pointproc.io.times import dates
from pointproc.io.times.clock import Clock, times_beside
from pointproc.io.times.ends import entries_of
from pointproc.io.times.given_times import given_times

_YEARS_THAT_MATTER = 10  # a retirement that is further off is a placeholder, or lies beyond any forecast


@attrs.frozen(eq=False)
class Service:
    """By system, and NaN where there is none: its ``retirement``, its ``own_end`` from a column, the ``given_end``, and
    the ``present`` of the last order. One that is ``flagged`` is retired, but at no stated time.
    """

    rows: Rows
    clock: Clock
    layout: Layout
    export: Export
    retirement: Array
    flagged: Array
    entry: Array
    own_end: Array
    given_end: Array
    present: Array

    @classmethod
    def of(
        cls, rows: Rows, clock: Clock, roles: Mapping[str, Column], numbers: Numbers, layout: Layout, export: Export
    ) -> "Service":
        def by_row(role: str) -> Array:
            return times_beside(clock, rows, roles[role], roles, numbers, layout)

        def by_system(role: str, values: Array) -> Array:
            first, agrees = rows.constant(values)
            rows.require(agrees, f"{roles[role].quoted_name} differs from that of an earlier row. A system has one.")
            return first

        retirement = none = np.full(len(rows.names), np.nan)
        flagged = np.zeros(len(rows.names), dtype=bool)
        if column := roles.get("retired"):
            if are_flags(column):
                flagged = rows.count(column.each_row(says_retired, float) == 1) > 0
            elif dates.is_temporal(column) and not any(clock.origins):  # the times are readings of a counter
                flagged = rows.count(~column.each_row(is_missing)) > 0
            else:
                _check_no_years(rows.table, column, numbers, clock)
                retirement = _through_its_day(by_system("retired", by_row("retired")), rows, clock, column)
        has_present = clock.is_dated and export.last and layout.lists_events and all(clock.origins)
        return cls(
            rows,
            clock,
            layout,
            export,
            retirement,
            flagged,
            entries_of(rows, clock, by_row("entry") if "entry" in roles else None, layout),
            by_system("end", by_row("end")) if "end" in roles else none,
            none if layout.end is None else given_times("end", clock, rows, layout),
            given_times("end", clock, rows, attrs.evolve(layout, end=export.last)) if has_present else none,
        )

    def _names(self, chosen: Array) -> str:
        names = [repr(self.rows.names[index] or index + 1) for index in np.flatnonzero(chosen).tolist()]
        return f"{counted(len(names), 'system')} ({listed(names, 20)})"

    def within(self, names: Column | None) -> tuple[Table, Layout] | None:
        """The table without what lies outside a system's service or outside the records, if anything does."""
        rows, times, skipped = self.rows, self.clock.times, self.export.skipped
        late, early = times > self.retirement[rows.owner] * (1 + ROUNDING), (times < 0) & self.clock.is_dated
        remedy = "Correct the date or the equipment. A replacement needs a name of its own."
        skipped.add("after_retirement", rows.table, names, late & ~early, "after the system's retirement", remedy)
        skipped.add("before_start", rows.table, names, early, "before the system's start date", remedy)
        skipped.lost += int((late | early).sum())
        left = np.fmin(self.retirement, self.own_end)
        reasons = {
            "retired before its own start date": left < 0,
            "retired before the records begin": (left >= 0) & (left < self.entry),
            "started after the records end": np.isnan(self.own_end) & (_first(self.given_end, self.present) < 0),
        }
        for reason, chosen in reasons.items():
            if chosen.any():
                count = int(np.count_nonzero(chosen[rows.owner] & ~np.isnan(times) & ~late & ~early))
                also = f", with {counted(count, 'row')}" * bool(count)
                skipped.notes.append(Note(f"Left out, as {reason}: {self._names(chosen)}{also}.", "outside_records"))
        kept = ~np.any([*reasons.values()], axis=0)[rows.owner]
        if not kept.any():
            raise DataError(" ".join(["No system is left.", *skipped.notes]))
        skipped.settle()
        if kept.all() and not (late | early).any():
            return None
        gone = {rows.names[index] for index in rows.owner[~kept].tolist()}
        return without(rows.table.on(kept), (late | early)[kept], self.layout), self.layout.without_systems(gone)

    def ends(self, by_rows: Array, events: Events) -> Array:
        """A system's own end goes before the one given for all, and that before the last order."""
        own = _first(by_rows, self.own_end)
        ends, has_list = _first(own, self.given_end), self.layout.systems is not None
        is_open = np.isnan(ends) & ~self.flagged & (has_list or not events.ends.any())
        ends = np.where(is_open, self.present, ends)
        if (is_open := is_open & ~(self.retirement <= ends) & ~(np.isnan(ends) & (self.retirement >= 0))).any():
            self._warn_of_assumed_end(is_open, events)
        is_named = ~np.isnan(self.given_end) & (isinstance(self.layout.end, Mapping) or is_series(self.layout.end))
        if (undated := self.flagged & np.isnan(own) & ~is_named).any():
            until = "its last row" if self.layout.end is None else "the end given"
            warn(
                f"Retired at no stated time, so each counts as observed until {until}: {self._names(undated)}. Map as "
                "'retired' a column with their dates of retirement.",
                "assumed_end",
            )
        reach = _YEARS_THAT_MATTER * SECONDS["years"] / SECONDS.get(self.layout.unit or "", 1e-300)
        if (planned := (self.retirement > ends * (1 + ROUNDING)) & (self.retirement < ends + reach)).any():
            warn(
                f"Not yet retired when the records end, so still in service in any forecast: {self._names(planned)}.",
                "not_yet_retired",
            )
        return np.asarray(np.fmin(ends, self.retirement))

    def retired(self, ends: Array) -> Array:
        return np.asarray(self.flagged | (self.retirement <= ends * (1 + ROUNDING)))

    def _warn_of_assumed_end(self, is_open: Array, events: Events) -> None:
        if self.export.last is None or np.isnan(self.present).all():
            if self.layout.systems is not None or not np.isnan(self.retirement).all():
                warn(
                    f"No end is given for {self._names(is_open)}, so each counts as observed only until its last row. "
                    "Pass end=, or map a column as 'end'.",
                    "assumed_end",
                )
            return
        last, planned = f"{self.export.last:%Y-%m-%d}", ""
        if events.failed.any():
            row = int(np.where(events.failed, self.clock.times - self.present[self.rows.owner], -np.inf).argmax())
            origin, unit = self.clock.origins[self.rows.owner[row]], str(self.layout.unit)
            if origin and (failure := date_in_words(origin, self.clock.times[row], unit, with_clock=False)) < last:
                planned = f" The last failure is on {failure}, and later orders may be only planned."
        warn(
            f"No end is given, so the systems in service count as observed until {last}, the last date in the orders."
            f"{planned} Pass the date of the export, as in end='{last}'.",
            "assumed_end",
        )


def _first(values: Array, otherwise: Array) -> Array:
    return np.where(np.isnan(values), otherwise, values)


def _check_no_years(table: Table, column: Column, numbers: Numbers, clock: Clock) -> None:
    values = numbers.each_cell(column, strict=False)
    if clock.is_dated and numbers.is_numeric(column) and 1950 <= np.nanmin(values) <= np.nanmax(values) <= 2100:
        raise table.fault(column, int(np.nanargmin(values)), "may be a year or an age. Write a date, as 2024-03-31.")


def _through_its_day(retirement: Array, rows: Rows, clock: Clock, column: Column) -> Array:
    """A day without an hour takes in what happened during it."""
    has_hours = (x.time() != dt.time() if isinstance(x, dt.datetime) else ":" in label(x) for x in column.filled())
    if not clock.is_dated or any(has_hours) or not (clock.date_numbers or dates.is_temporal(column)):
        return retirement
    day = 1 / 31 if (unit := str(clock.units[0])) == "months" else SECONDS["days"] / SECONDS[unit]
    is_within = clock.times < retirement[rows.owner] + day * (1 - 1e-6)
    return np.asarray(np.fmax(retirement, rows.greatest(np.where(is_within, clock.times, np.nan))))
