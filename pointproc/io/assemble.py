"""From a table's columns to systems, with every contradiction traced to its row."""

from collections.abc import Mapping
from itertools import chain, pairwise, repeat
from typing import Any

import numpy as np

from pointproc._base import limits
from pointproc._base.arrays import Array
from pointproc._base.errors import ArgumentError, DataError, warn
from pointproc.data.calendar import starts_on_one_calendar
from pointproc.data.intervals import Intervals
from pointproc.data.late_start import late_start
from pointproc.data.system import System
from pointproc.io.columns.catalogue import as_catalogue
from pointproc.io.columns.covariates import covariates_from
from pointproc.io.columns.events import events_of, status_column
from pointproc.io.columns.limits import last_seen
from pointproc.io.columns.marks import is_mark, marks_from
from pointproc.io.columns.roles import assign, is_ours
from pointproc.io.columns.type_status import status_in_types, tells_status
from pointproc.io.columns.types import types_from
from pointproc.io.exports.join import Export, as_one_table
from pointproc.io.exports.service import Service
from pointproc.io.layout import Layout, plain
from pointproc.io.rows import inspections
from pointproc.io.rows.inspections import Inspections
from pointproc.io.rows.owners import Rows, warn_of_twins
from pointproc.io.rows.repeats import warn_of_repeats
from pointproc.io.rows.start_stop import StartStopRows
from pointproc.io.rows.timeline import EventList, Timeline
from pointproc.io.tables.clutter import without_clutter
from pointproc.io.tables.nevada import unfolded
from pointproc.io.tables.numbers import Numbers
from pointproc.io.tables.source import Source
from pointproc.io.tables.table import Column, Table
from pointproc.io.tables.wide import stacked
from pointproc.io.times.clock import Clock, read_clock, times_beside
from pointproc.io.times.ends import (
    LIFETIMES,
    check_entries,
    check_untimed_rows,
    ends_of,
    entries_of,
    warn_of_open_log,
)
from pointproc.io.times.split_dates import with_dates_joined

_NUMERIC_ROLES = (
    "time",
    "load",
    "components",
    "damage",
    "quantity",
    "origin",
    "time_origin",
    "entry",
    "start",
    "count",
    "lower",
    "retired",
    "end",
)


def systems_from(table: Table, layout: Layout, equipment: Source | None = None) -> list[System]:
    if layout.layout == "nevada":
        table, layout = unfolded(table, layout)
    layout = layout.seeing([plain(column.header) for column in table.columns])
    table = without_clutter(table, layout)
    if layout.layout != "wide":
        table, layout = with_dates_joined(table, layout)
        layout = as_catalogue(table, layout)
    if layout.is_export or {"retired", "end"} & set(layout.columns):
        return _assembled(*as_one_table(table, layout, equipment))
    return _assembled(table, layout, None)


def _assembled(table: Table, layout: Layout, export: Export | None) -> list[System]:
    rows, roles, others = _arranged(table, layout)
    found = None  # each row's failures, where its count or its limits tell them
    if layout.layout == "intervals":
        roles["time"], found = last_seen(rows, roles["lower"], roles["time"])
    numbers = Numbers(rows.table, [roles[role] for role in _NUMERIC_ROLES if role in roles] + others, layout.decimal)
    clock = read_clock(rows, roles, numbers, layout)
    service = export and Service.of(rows, clock, roles, numbers, layout, export)
    if service and (within := service.within(roles.get("system"))):
        return _assembled(*within, export)
    if "count" in roles:
        found = inspections.checked_counts(rows, numbers.of(roles["count"]))
    if found is not None and status_column(roles) in (None, roles.get("type")):
        roles["event"] = Column("event", ["end", "failure"], (found > 0).astype(int))
    if is_status := tells_status(roles):
        roles |= status_in_types(rows, roles, clock.times, layout)
    line, entries, seen = _timeline(rows, clock, roles, numbers, layout, found)
    typed = [roles["type"]] if "type" in roles else []
    types = types_from(rows, typed[0], line.events, tells_status=is_status) if typed else None
    tracked = {
        role: _setting(line, role, roles.get(role), numbers, layout) for role in ("load", "components", "damage")
    }
    settings = {role: values for role, (values, _) in tracked.items()}
    marked = [column for column in others if is_mark(column, layout)]
    marks = marks_from(rows, marked, numbers, line.events.failed, layout)
    others = [column for column in others if column not in marked]
    covariates = covariates_from(line, others, numbers, roles, layout, trusted=is_ours(table))
    if layout.has_lifetimes:
        settings["components"] = _one_component_each(rows, settings["components"])
    if seen and "count" in roles:
        inspections.check_totals(rows, line.times, seen.found, settings["components"])
    quantities = _quantities(rows, numbers.of(roles["quantity"])) if "quantity" in roles else None
    del numbers  # the largest tables need its memory for their systems

    ends = ends_of(
        rows, clock, line.times, line.events, settings["components"], layout, service.ends if service else None
    )
    check_entries(rows, entries, ends, line.times, line.events.failed, layout)
    changes = line.changes(tracked["load"][1], {name: new for name, (_, new) in covariates.items() if new is not None})
    last = np.where(np.isnan(ends), rows.greatest(line.times), ends) if any(changes) else ends
    settings |= {"end": _optional(last), "name": rows.names, "origin": clock.origins, "unit": clock.units}
    settings |= ({"entry": entries.tolist()} if entries.any() else {}) | ({"changes": changes} if any(changes) else {})
    if service:
        settings["retired"] = service.retired(ends).tolist()
    is_inspected = np.zeros(len(rows.names), dtype=bool)
    if seen:
        settings["intervals"] = _intervals(line, seen.since)
        is_inspected = rows.count(~np.isnan(seen.since)) > 0
    firsts = {name: first for name, (first, _) in covariates.items()}
    systems = _systems(
        line,
        settings,
        firsts,
        marks,
        types,
        seen.found if seen else line.events.failed,
        are_lifetimes=layout.has_lifetimes,
    )
    if clock.is_dated and np.isnan(ends).all() and "start" not in roles and not seen:
        warn_of_open_log(systems)
    has_entries = layout.entry is not None or "entry" in roles or "start" in roles or line.events.begins.any()
    if not (has_entries or is_inspected.any()) and (doubt := late_start(systems, quantities)):
        warn(doubt)
    if layout.layout == "long":
        starts = starts_on_one_calendar(clock.origins, clock.units)
        warn_of_repeats(
            rows, line.times, line.events.failed & ~is_inspected[rows.owner], starts, typed + marked + others
        )
    # Systems cannot change, so one stands for all its copies.
    return systems if quantities is None else list(chain.from_iterable(map(repeat, systems, quantities)))


def _timeline(
    rows: Rows, clock: Clock, roles: Mapping[str, Column], numbers: Numbers, layout: Layout, found: Array | None
) -> tuple[Timeline, Array, Inspections | None]:
    """With each system's entry, and any intervals."""
    events = events_of(rows, roles, ~np.isnan(clock.times))
    if found is not None:
        events = inspections.with_failures(rows, events, found > 0)
    timed = [role for role in ("entry", "start", "lower") if role in roles]
    beside = {role: times_beside(clock, rows, roles[role], roles, numbers, layout) for role in timed}
    entries = entries_of(rows, clock, beside.get("entry"), layout)
    if "start" not in roles and "count" not in roles:
        check_untimed_rows(rows, clock, events.failed, roles, layout)
        listed = EventList(rows, _since_the_start(rows, clock.times, layout.gaps), events)
        listed.check_watched(entries := np.fmax(entries, listed.entries()), trusted=is_ours(rows.table))
        if found is not None:
            return listed, entries, inspections.of_limits(rows, beside["lower"], listed.times, events.failed, entries)
        if "lower" in roles or events.counted.any():
            return listed, entries, inspections.as_written(rows, beside.get("lower", np.nan * clock.times), events)
        return listed, entries, None
    if layout.gaps and "start" in roles:
        raise ArgumentError("A row's start and stop are times, not gaps. Leave gaps out.")
    if "lower" in roles or events.counted.any():
        raise DataError("Rows with start and stop cannot be 'counted'. Give each a count, and pass layout='counts'.")
    starts = _since_the_start(rows, beside["start"], gaps=False) if "start" in roles else None
    stops = _since_the_start(rows, clock.times, layout.gaps)
    starts = inspections.previous_inspections(rows, stops, entries) if starts is None else starts
    if found is not None:  # the last inspection ends the record, whatever it finds
        events = events._replace(ends=np.ones(len(stops), dtype=bool))
    line = StartStopRows.checked(rows, starts, stops, events)
    seen = None if found is None else inspections.of_counts(rows, line.starts, stops, found, entries)
    return line, np.fmax(entries, line.entries()), seen


def _intervals(line: Timeline, since: Array) -> list[Intervals]:
    order, edges = _groups(line.rows, ~np.isnan(since))
    pairs = tuple(zip(since[order].tolist(), line.times[order].tolist(), strict=True))
    return [pairs[first:last] for first, last in pairwise(edges)]


def _arranged(table: Table, layout: Layout) -> tuple[Rows, dict[str, Column], list[Column]]:
    if layout.layout == "wide":
        rows, times = stacked(table, layout)
        return rows, {"time": times}, []
    roles, others = assign(table, layout)
    if not len(table.row_numbers):
        raise DataError("The table has a header but no rows.")
    if layout.has_lifetimes:
        return Rows.apart(table, roles.get("system")), roles, others
    rows = Rows.grouped(table, roles.get("system"))
    if not is_ours(table):
        warn_of_twins(rows.names, "systems")
    return rows, roles, others


def _optional(values: Array) -> list[float | None]:
    return [None if value != value else value for value in values.tolist()]


def _setting(
    line: Timeline, role: str, column: Column | None, numbers: Numbers, layout: Layout
) -> tuple[list[Any], Array | None]:
    """Its value at time 0 by system, and any new values by row. Only the load can change."""
    rows = line.rows
    if column is None:
        return layout.by_system(role, rows.names), None
    values, given = numbers.of(column), None
    if getattr(layout, role, None) is not None:
        given = np.array(layout.by_system(role, rows.names), dtype=float)
    if role == "load":
        (first, new), sound = line.follow(values)
    else:
        (first, sound), new = rows.constant(values), None
    if not sound.all():
        row, rule = int(sound.argmin()), line.explain(role) if role == "load" else f"A system has one {role}."
        found = "missing" if np.isnan(values[row]) else f"{values[row]:.10g}, which the earlier rows do not lead to"
        raise rows.fault(row, f"{role} is {found}. {rule}")
    if given is not None:
        differs = (np.abs(first - given) > 0)[rows.owner] & (values == first[rows.owner])
        rows.require(~differs, f"{role} is {{}}, but {role}= gives another. Leave one out.", values)
        first = np.where(np.isnan(first), given, first)
    if role == "load":
        rows.require(~np.isnan(first)[rows.owner], "the load is missing.")
    return _optional(first), new


def _one_component_each(rows: Rows, components: list[Any]) -> list[int]:
    rows.require(
        np.array([count in (None, 1) for count in components]),
        "in a table of lifetimes each unit is one component. For several alike units, use a quantity column.",
    )
    return [1] * len(components)


def _quantities(rows: Rows, values: Array) -> list[int]:
    rows.require(~np.isnan(values), "the quantity is missing.")
    rows.require(
        (values >= 0) & (values == np.floor(values)), "the quantity is {}, but must be a whole number.", values
    )
    if np.minimum(values, 2.0 * limits.UNITS).sum() > limits.UNITS:
        raise DataError(f"The quantities add up to more than the limit of {limits.UNITS:,} units.")
    return list(values.astype(int).tolist())


def _groups(rows: Rows, chosen: Array) -> tuple[Array, list[int]]:
    """The chosen rows, system by system, and where each system's begin and end."""
    order = np.flatnonzero(chosen)[np.argsort(rows.owner[chosen], kind="stable")]
    return order, [0, *rows.count(chosen).cumsum().tolist()]


def _since_the_start(rows: Rows, times: Array, gaps: bool) -> Array:
    rows.require(~((times < 0) | np.isinf(times)), "the time is {}, but must be finite and not negative.", times)
    if not gaps:
        return times
    order, edges = _groups(rows, ~np.isnan(times))
    times = times.copy()
    with np.errstate(over="ignore"):
        for first, last in pairwise(edges):
            times[order[first:last]] = times[order[first:last]].cumsum()
    return times


def _systems(
    line: Timeline,
    settings: Mapping[str, list[Any]],
    covariates: Mapping[str, Array],
    marks: Mapping[str, Array],
    types: Array | None,
    found: Array,
    *,
    are_lifetimes: bool,
) -> list[System]:
    rows, systems = line.rows, []
    order, edges = _groups(rows, line.events.failed)
    order, edges = order.repeat(found[order]), np.append(0, found[order].cumsum())[edges].tolist()
    times, marks = line.times[order], {name: each[order] for name, each in marks.items()}
    names = () if types is None else tuple(types[order].tolist())
    values = np.column_stack([*covariates.values()]) if covariates else None
    for index in range(len(rows.names)):
        arguments = {role: each[index] for role, each in settings.items() if each[index] is not None}
        if values is not None:
            arguments["covariates"] = {k: x for k, x in zip(covariates, values[index].tolist(), strict=True) if x == x}
        part = slice(edges[index], edges[index + 1])
        if marks:
            arguments["marks"] = {name: x[part] for name, x in marks.items() if not np.isnan(x[part]).any()}
        # A lifetime's limits were checked for all rows at once, and a check for each would treble the time.
        checked = arguments.pop("intervals", ()) if are_lifetimes and "changes" not in arguments else ()
        try:
            systems.append(System(times[part], types=names[part], **arguments))
            if checked:
                object.__setattr__(systems[-1], "intervals", checked)
        except DataError as error:
            own = rows.table.row_numbers[rows.owner == index]
            hint = f" {LIFETIMES}" * (rows.names == [None] and arguments.get("components") == 1 and len(own) > 1)
            raise (DataError(f"Row {own[-1]}: {error}{hint}") if len(own) else error) from None
    return systems
