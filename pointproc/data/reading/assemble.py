"""From a table's columns to systems, with every contradiction traced to its row."""

from collections.abc import Mapping
from itertools import chain, pairwise, repeat
from typing import Any

import numpy as np

from pointproc._base import limits
from pointproc._base.arrays import Array
from pointproc._base.errors import DataError
from pointproc.data.reading.clock import Clock, read_clock
from pointproc.data.reading.clutter import without_clutter
from pointproc.data.reading.covariates import covariates_from
from pointproc.data.reading.ends import LIFETIMES, check_untimed_rows, ends_of, warn_of_open_log
from pointproc.data.reading.events import failures
from pointproc.data.reading.layout import Layout
from pointproc.data.reading.numbers import Numbers
from pointproc.data.reading.roles import assign, is_ours
from pointproc.data.reading.rows import Rows
from pointproc.data.reading.table import Column, Table
from pointproc.data.reading.wide import stacked
from pointproc.data.system import System

_NUMERIC_ROLES = ("time", "load", "components", "damage", "quantity", "origin", "time_origin")


def systems_from(table: Table, layout: Layout) -> list[System]:
    rows, roles, others = _arranged(without_clutter(table, layout), layout)
    numbers = Numbers(rows.table, [roles[role] for role in _NUMERIC_ROLES if role in roles] + others, layout.decimal)
    clock = read_clock(rows, roles, numbers, layout)
    failed = failures(rows, roles, ~np.isnan(clock.times))
    check_untimed_rows(rows, clock, failed, roles)
    settings = {
        role: _setting(rows, role, roles.get(role), numbers, layout) for role in ("load", "components", "damage")
    }
    covariates = covariates_from(rows, others, numbers, roles, layout, trusted=is_ours(table))
    if layout.layout == "lifetimes":
        settings["components"] = _one_component_each(rows, settings["components"])
    quantities = _quantities(rows, numbers.of(roles["quantity"])) if "quantity" in roles else None
    del numbers  # the largest tables need its memory for their systems

    times = _since_the_start(rows, clock.times, layout.gaps)
    ends = ends_of(rows, clock, times, failed, settings["components"], layout)
    systems = _systems(rows, clock, times, failed, settings | {"end": _optional(ends)}, covariates)
    if clock.is_dated and np.isnan(ends).all():
        warn_of_open_log(systems)
    # Systems cannot change, so one stands for all its copies.
    return systems if quantities is None else list(chain.from_iterable(map(repeat, systems, quantities)))


def _arranged(table: Table, layout: Layout) -> tuple[Rows, dict[str, Column], list[Column]]:
    if layout.layout == "wide":
        rows, times = stacked(table, layout)
        return rows, {"time": times}, []
    roles, others = assign(table, layout)
    if not len(table.row_numbers):
        raise DataError("The table has a header but no rows.")
    if layout.layout == "lifetimes":
        return Rows.apart(table, roles.get("system")), roles, others
    rows = Rows.grouped(table, roles.get("system"))
    if not is_ours(table):
        rows.warn_of_twin_names()
    return rows, roles, others


def _optional(values: Array) -> list[float | None]:
    return [None if value != value else value for value in values.tolist()]


def _setting(rows: Rows, role: str, column: Column | None, numbers: Numbers, layout: Layout) -> list[Any]:
    if column is None:
        return layout.by_system(role, rows.names)
    values = numbers.of(column)
    first, agrees = rows.constant(values)
    rows.require(agrees, f"{role} is {{}}, but an earlier row gives another. A system has one {role}.", values)
    if getattr(layout, role, None) is not None:
        given = np.array(layout.by_system(role, rows.names), dtype=float)
        rows.require(
            ~(np.abs(values - given[rows.owner]) > 0),
            f"{role} is {{}}, but {role}= gives another. Leave one out.",
            values,
        )
        first = np.where(np.isnan(first), given, first)
    if role == "load":
        rows.require(~np.isnan(first)[rows.owner], "the load is missing.")
    return _optional(first)


def _one_component_each(rows: Rows, components: list[Any]) -> list[int]:
    rows.require(
        np.array([count in (None, 1) for count in components]),
        "with layout='lifetimes' each unit is one component. For several alike units, use a quantity column.",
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
    rows: Rows,
    clock: Clock,
    times: Array,
    failed: Array,
    settings: Mapping[str, list[Any]],
    covariates: Mapping[str, Array],
) -> list[System]:
    order, edges = _groups(rows, failed)
    times, systems = times[order], []
    settings = {**settings, "name": rows.names, "origin": clock.origins, "unit": clock.units}
    values = np.column_stack([*covariates.values()]) if covariates else None
    for index in range(len(rows.names)):
        arguments = {role: each[index] for role, each in settings.items() if each[index] is not None}
        if values is not None:
            arguments["covariates"] = {k: x for k, x in zip(covariates, values[index].tolist(), strict=True) if x == x}
        try:
            systems.append(System(times[edges[index] : edges[index + 1]], **arguments))
        except DataError as error:
            own = rows.table.row_numbers[rows.owner == index]
            hint = f" {LIFETIMES}" * (rows.names == [None] and arguments.get("components") == 1 and len(own) > 1)
            raise (DataError(f"Row {own[-1]}: {error}{hint}") if len(own) else error) from None
    return systems
