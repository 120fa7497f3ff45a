"""From a table's columns to systems, with every contradiction traced to its row."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from pointproc._base.arrays import Array
from pointproc._base.errors import ArgumentError, DataError, warn
from pointproc.data.export import unmarked
from pointproc.data.reading.dates import elapsed, is_temporal
from pointproc.data.reading.layout import ROLES, Layout, plain
from pointproc.data.reading.numbers import Numbers
from pointproc.data.reading.roles import EVENT_WORDS, assign, is_index, lookalike, status_flags
from pointproc.data.reading.table import Column, Table, is_blank, is_missing, label
from pointproc.data.system import System


@attrs.frozen(eq=False)
class _Rows:
    """The system that each row belongs to, in order of first appearance."""

    table: Table
    owner: Array
    names: list[str | None]

    def fault(self, row: int, problem: str) -> DataError:
        name = self.names[self.owner[row]]
        return DataError(
            f"{'Row' if name is None else f'System {name!r}, row'} {self.table.row_numbers[row]}: {problem}"
        )

    def require(self, sound: Array, problem: str, values: Array | None = None) -> None:
        if not sound.all():
            row = int(sound.argmin())
            raise self.fault(row, problem if values is None else problem.format(f"{values[row]:.10g}"))

    def constant(self, values: Array) -> tuple[Array, Array]:
        """Each system's first value that is not missing, and which rows agree with it."""
        first, given = np.full(len(self.names), np.nan), np.flatnonzero(~np.isnan(values))[::-1]
        first[self.owner[given]] = values[given]
        return first, np.isnan(values) | (values == first[self.owner])


def systems_from(table: Table, layout: Layout) -> list[System]:
    if layout.layout == "wide":
        return _from_wide(table, layout)
    roles, others = assign(table, layout)
    if not len(table.row_numbers):
        raise DataError("The table has a header but no rows.")
    rows = _owners(table, roles.get("system"))
    numeric = [roles[role] for role in ("time", "load", "components", "damage") if role in roles]
    numbers = Numbers(table, numeric + others, layout.decimal)
    times = _times(table, roles["time"], roles.get("origin"), numbers, layout)
    rows.require(~np.isnan(times), "the time is missing.")
    failed = _failed(rows, roles)
    settings = {
        role: _setting(rows, role, roles.get(role), numbers, layout) for role in ("load", "components", "damage")
    }
    return _systems(rows, times, failed, settings, _covariates(rows, others, numbers, roles, layout), layout)


def _owners(table: Table, column: Column | None) -> _Rows:
    if column is None:
        return _Rows(table, np.zeros(len(table.row_numbers), dtype=int), [None])
    labels = [unmarked(label(cell)) for cell in column.cells]
    positions: dict[str, int] = {}
    owner = np.zeros(len(labels), dtype=int)
    for code in np.unique(column.codes).tolist():
        if is_blank(column.cells[code]):
            raise table.fault(column, code, "is empty, but each row needs the name of its system.")
        owner[code] = positions.setdefault(labels[code], len(positions))
    return _Rows(table, owner[column.codes], list(positions))


def _times(table: Table, column: Column, origins: Column | None, numbers: Numbers, layout: Layout) -> Array:
    if not numbers.is_numeric(column) and is_temporal(column):
        return elapsed(table, column, origins, layout)
    times = numbers.of(column)
    if (layout.origin is not None or origins is not None) and not np.isnan(times).all():
        raise DataError(f"An origin is given, but the column {column.header!r} holds numbers, not dates.")
    return times


def _failed(rows: _Rows, roles: Mapping[str, Column]) -> Array:
    column = roles.get("event") or roles.get("censored")
    if column is None:
        return np.ones(len(rows.owner), dtype=bool)
    if not np.isnan(status := status_flags(column)).any():
        return np.asarray(status == 1)
    flags = np.array([EVENT_WORDS.get(plain(label(cell)), -1) for cell in column.cells])[column.codes]
    if flags.min() < 0:
        cell = column.cells[column.codes[flags.argmin()]]
        raise rows.fault(
            int(flags.argmin()),
            f"{column.header.strip()} is {cell!r:.60}, but must be 1/0, true/false, yes/no or failed/censored.",
        )
    return np.asarray(flags == ("event" in roles))


def _option(name: str, layout: Layout, names: list[str | None]) -> list[Any]:
    """An option's value for each system."""
    value = getattr(layout, name, None)
    if not isinstance(value, Mapping):
        return [value] * len(names)
    if unknown := [key for key in value if key not in names] + [
        key for key in names if key not in value and name == "load"
    ]:
        raise ArgumentError(f"{name} must be given by the systems' names, and {unknown[0]!r} is not in both.")
    return [value.get(each) for each in names]


def _setting(rows: _Rows, role: str, column: Column | None, numbers: Numbers, layout: Layout) -> list[Any]:
    if column is None:
        return _option(role, layout, rows.names)
    values = numbers.of(column)
    first, agrees = rows.constant(values)
    rows.require(agrees, f"{role} is {{}}, but an earlier row gives another. A system has one {role}.", values)
    if getattr(layout, role, None) is not None:
        given = np.array(_option(role, layout, rows.names), dtype=float)
        rows.require(
            ~(np.abs(values - given[rows.owner]) > 0),
            f"{role} is {{}}, but {role}= gives another. Leave one out.",
            values,
        )
        first = np.where(np.isnan(first), given, first)
    if role == "load":
        rows.require(~np.isnan(first)[rows.owner], "the load is missing.")
    return [None if np.isnan(value) else value for value in first.tolist()]


def _covariates(
    rows: _Rows, others: list[Column], numbers: Numbers, roles: Mapping[str, Column], layout: Layout
) -> dict[str, list[float]]:
    covariates, unused = {}, []
    for column in others:
        name, asked = unmarked(column.header), plain(column.header) in layout.covariates
        flags = np.array([EVENT_WORDS.get(plain(label(cell)), np.nan) for cell in column.cells[:100]])
        is_flag = len(column.cells) < 100 and not np.isnan(flags[column.codes]).any()
        if is_flag or asked or numbers.is_numeric(column):
            first, agrees = rows.constant(flags[column.codes] if is_flag else numbers.of(column))
            if asked:
                rows.require(agrees, f"the covariate {name!r} changes, but must be constant within a system.")
            if agrees.all():
                if name in covariates:
                    raise DataError(f"The column {name!r} appears twice. Remove or rename one.")
                covariates[name] = first.tolist()
                continue
            if is_flag and "event" not in roles and "censored" not in roles:
                raise lookalike(column, "event")
        unused.append(name)
    if unused:
        whole = "" if "system" in roles else " There is no system column, so all rows are one system."
        if "event" not in roles and "censored" not in roles:
            whole += " There is no event column, so every row is a failure."
        warn(
            f"Not used: {', '.join(map(repr, unused[:10]))}. A covariate must be numeric and constant "
            f"within a system.{whole} "
            "List a column in ignore= to silence this."
        )
    return covariates


def _systems(
    rows: _Rows,
    times: Array,
    failed: Array,
    settings: Mapping[str, list[Any]],
    covariates: Mapping[str, list[float]],
    layout: Layout,
) -> list[System]:
    rows.require((times >= 0) & (times < np.inf), "the time is {}, but must be finite and not negative.", times)
    order = np.argsort(rows.owner, kind="stable")
    groups = np.split(order, np.bincount(rows.owner, minlength=len(rows.names)).cumsum()[:-1])
    if layout.gaps:
        times = times.copy()
        with np.errstate(over="ignore"):
            for group in groups:
                times[group] = times[group].cumsum()
    ends, agrees = rows.constant(np.where(failed, np.nan, times))
    hint = "Remove one; or, if 1 means censored here, map the column as 'censored'."
    rows.require(agrees, "observation ends at {}, but an earlier row ends it at another time. " + hint, times)
    if layout.end is not None:
        ends = np.where(np.isnan(ends), np.array(_option("end", layout, rows.names), dtype=float), ends)
    late = times > ends[rows.owner]
    if late.any():
        row = int(late.argmax())
        ending = rows.table.row_numbers[~failed & (rows.owner == rows.owner[row])]
        source = f"row {ending[0]}" if len(ending) else "end="
        raise rows.fault(
            row,
            f"the failure at {times[row]:.10g} comes after the end at {ends[rows.owner[row]]:.10g} "
            f"that {source} gives.",
        )

    systems = []
    for index, (name, group, end) in enumerate(zip(rows.names, groups, ends.tolist(), strict=True)):
        arguments = {role: values[index] for role, values in settings.items() if values[index] is not None}
        own = {key: values[index] for key, values in covariates.items() if values[index] == values[index]}
        try:
            systems.append(
                System(
                    times[group[failed[group]]], end=None if end != end else end, covariates=own, name=name, **arguments
                )
            )
        except DataError as error:
            if not len(group):
                raise
            raise DataError(f"Row {rows.table.row_numbers[group[-1]]}: {error}") from None
    return systems


def _from_wide(table: Table, layout: Layout) -> list[System]:
    """One column of failure times for each system."""
    columns = [c for i, c in enumerate(table.columns) if not is_index(c, i) and plain(c.header) not in layout.ignore]
    names: list[str | None] = [unmarked(column.header) for column in columns]
    for name in names:
        if not name or names.count(name) > 1 or plain(name) in ROLES:
            raise DataError(f"With layout='wide' each header must be the name of one system, and {name!r} is not.")
    if not columns:
        raise DataError("The table has no column of times.")
    numbers = Numbers(table, columns, layout.decimal)
    times = np.array([_times(table, column, None, numbers, layout) for column in columns])
    owner, row = np.nonzero([[not is_missing(c.cells[code]) for code in c.codes.tolist()] for c in columns])
    rows = _Rows(attrs.evolve(table, row_numbers=table.row_numbers[row]), owner, names)
    settings = {role: _option(role, layout, names) for role in ("load", "components")}
    return _systems(rows, times[owner, row], np.ones(len(row), dtype=bool), settings, {}, layout)
