"""When each system's observation begins and ends, and what is assumed where a table does not say."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from pointproc._base.arrays import Array
from pointproc._base.display import counted
from pointproc._base.errors import ArgumentError, DataError, warn
from pointproc.data.calendar import date_in_words
from pointproc.data.system import System
from pointproc.data.values import ROUNDING
from pointproc.io.columns.events import Events, status_column
from pointproc.io.layout import Layout
from pointproc.io.rows.owners import Rows
from pointproc.io.tables.table import Column, is_missing, listed
from pointproc.io.times.clock import Clock
from pointproc.io.times.given_times import given_times

LIFETIMES = "If each row is a unit of its own, pass layout='lifetimes'."
_SHORTEST_LOG = 3


def check_untimed_rows(rows: Rows, clock: Clock, failed: Array, roles: Mapping[str, Column], layout: Layout) -> None:
    """A row may lack a time only to enter a system that has a start date and no failure."""
    untimed = np.isnan(clock.times)
    starts = roles.get("origin") or roles.get("time_origin")
    may_lack = starts is not None or (clock.is_dated and rows.names != [None])
    may_lack |= layout.is_export or "retired" in roles
    rows.require(~untimed | (may_lack & ~failed), "the time is missing.")
    if untimed.any() and status_column(roles) is None and layout.systems is None:
        # Beside a system's dated rows, such a row either gives the start or is a failure that has lost its date.
        gives_start = np.zeros_like(untimed) if starts is None else ~starts.each_row(is_missing)
        is_entry = gives_start & (rows.count(gives_start) == 1)[rows.owner]
        if (lost := untimed & ~is_entry & (rows.count(~untimed) > 0)[rows.owner]).any():
            warn(
                f"Skipped, as it has no date though its system has others: row {listed(rows.table.row_numbers[lost])}."
            )


def ends_of(
    rows: Rows,
    clock: Clock,
    times: Array,
    events: Events,
    components: list[Any],
    layout: Layout,
    completed: Callable[[Array, Events], Array] | None,
) -> Array:
    """From the end rows, and failing those from the option, or as ``completed``; NaN where none gives one."""
    is_ending = events.ends
    ends, agrees = rows.constant(np.where(is_ending, times, np.nan))
    may_be_units = layout.layout == "long" and rows.names == [None]
    if may_be_units:
        hint = f"There is no system column, so all rows are one system. {LIFETIMES}"
    elif clock.is_dated:
        hint = "If later rows were appended to the file, remove the earlier end row, and end the system after them."
    else:
        hint = "Remove one, or if 1 means censored here, map the column as 'censored'."

    def ending(row: int) -> str:
        """The end of that row's system, and where it comes from."""
        own = np.flatnonzero(is_ending & (rows.owner == rows.owner[row]))
        if len(own):
            return f"{clock.as_written(own[0], times[own[0]])} that row {rows.table.row_numbers[own[0]]} gives. {hint}"
        source = "its column or end=" if "end" in layout.columns else "end="
        end, origin, unit = (each[rows.owner[row]] for each in (ends, clock.origins, clock.units))
        if clock.is_dated and origin and unit:
            return f"{date_in_words(origin, end, unit, with_clock=True).removesuffix(' 00:00:00')} that {source} gives."
        return f"{end + clock.offset:.12g} that {source} gives."

    def refused(what: str, row: int) -> DataError:
        return rows.fault(row, f"{what.format(clock.as_written(row, times[row]))} {ending(row)}")

    if not agrees.all():
        raise refused("observation ends at {}, but an earlier row ends it at another time, the", int(agrees.argmin()))
    if completed is not None:
        ends = completed(ends, events)
    elif layout.end is not None:
        given = given_times("end", clock, rows, layout)
        ends = np.where(np.isnan(ends), given, ends)
        rows.require(~(ends < 0)[rows.owner], "the system starts after the end that end= gives.")
    if (late := events.failed & (times > ends[rows.owner] * (1 + ROUNDING))).any():
        raise refused("the failure at {} comes after the end at", int(late.argmax()))
    if may_be_units and is_ending.sum() > 1 and components == [None]:
        warn(
            f"There is no system column, so all rows are one system, though {is_ending.sum()} rows end it. {LIFETIMES}"
        )
    unobserved = np.isnan(ends) & np.isnan(rows.greatest(times))
    if np.isnan(times).any() and unobserved.any() and not (clock.is_dated and np.isnan(ends).all()):
        numbers = rows.table.row_numbers[unobserved[rows.owner]]
        warn(f"With neither a failure nor an end, a system counts as not observed: row {listed(numbers)}. Pass end=.")
    if layout.layout == "long" and clock.is_dated:
        _warn_of_several_starts(rows, clock, components)
    return ends


def entries_of(rows: Rows, clock: Clock, column: Array | None, layout: Layout) -> Array:
    """From a column, and failing that from the option; else 0. A system built after the date given enters when new."""
    entries = np.full(len(rows.names), np.nan)
    if column is not None:
        is_early = (column < 0) & (clock.is_dated or clock.origins[0] is not None)
        rows.require(~((column < 0) & ~is_early | np.isinf(column)), "the entry is {}, but must be from 0 up.", column)
        entries, agrees = rows.constant(column)
        rows.require(
            agrees,
            "the entry is {}, but an earlier row gives another. If each row is a period of time, map the column as "
            "'start'; if it is no time, list it in ignore=.",
            column,
        )
    if layout.entry is not None:
        given = given_times("entry", clock, rows, layout)
        if (given < 0).any() and clock.origins[0] is None:
            raise ArgumentError(f"entry cannot be before time 0, but it is {given.min():g}.")
        entries = np.where(np.isnan(entries), given, entries)
    return np.asarray(np.fmax(entries, 0.0))


def check_entries(rows: Rows, entries: Array, ends: Array, times: Array, failed: Array, layout: Layout) -> None:
    """Here a system without an end stops at its last row."""
    ends = np.where(np.isnan(ends), rows.greatest(times), ends)[rows.owner]
    entry = entries[rows.owner]
    if (late := (entry > ends) & (~(times < ends) | (rows.count(times == ends) == 0)[rows.owner])).any():
        row = int(late.argmax())
        raise rows.fault(row, f"the entry at {entry[row]:.10g} comes after the end at {ends[row]:.10g}.")
    if layout.has_lifetimes:
        rows.require(
            ~(failed & (times <= entry) & (entry > 0)),
            "the unit fails at {}, which is not after its entry, so it has no time at risk. Correct or remove it.",
            times,
        )


def _warn_of_several_starts(rows: Rows, clock: Clock, components: list[Any]) -> None:
    pairs = zip(rows.names, clock.origins, components, strict=True)
    if mixed := [repr(name) if name else "the one system" for name, start, count in pairs if not (start or count)]:
        warn(f"The rows of {listed(mixed)} have different start dates, and each time counts from its own. {LIFETIMES}")


def warn_of_open_log(systems: Sequence[System]) -> None:
    """For dated data in which no system has an end."""
    running = [system for system in systems if system.n_failures != system.components]
    is_log = len(systems) > 1 or systems[0].name is not None or systems[0].n_failures >= _SHORTEST_LOG
    if running and is_log:
        idle = sum(not system.n_failures for system in running)
        unobserved = f", and {counted(idle, 'system')} without one as never observed" * bool(idle)
        warn(
            f"The log has no end, so each system counts as observed only until its last failure{unobserved}. If they "
            "still run, failures then seem to come faster with age than they do. Pass as end= the date when the log "
            "stops, or end='today'."
        )
