"""The orders and the list of equipment as one table, in which a row without a time enters each system."""

import datetime as dt
from contextlib import suppress
from typing import Any, NamedTuple

import attrs
import numpy as np

from pointproc._base.arrays import Array
from pointproc._base.errors import ArgumentError, DataError
from pointproc._base.notes import Note
from pointproc.io.columns.type_words import name_in
from pointproc.io.export import marked_as_text
from pointproc.io.exports.codes import decoded
from pointproc.io.exports.equipment import OF_A_SYSTEM, Equipment, equipment_from
from pointproc.io.exports.keys import key_of
from pointproc.io.exports.retirement import without_placeholders
from pointproc.io.exports.skipped import Skipped, by_value, without
from pointproc.io.layout import Layout, plain
from pointproc.io.tables.numbers import Numbers
from pointproc.io.tables.source import Source
from pointproc.io.tables.table import Column, Table, is_missing
from pointproc.io.times import dates
from pointproc.io.times.zones import Zone


class Export(NamedTuple):
    """``last`` is the latest date of any order, used or not."""

    last: dt.datetime | None
    skipped: Skipped


def dates_in(table: Table, column: Column, dayfirst: bool | None) -> list[dt.datetime]:
    """The distinct dates in order; none if the column holds anything else."""
    with suppress(DataError, TypeError):  # the latter if only some have a time zone
        return sorted(filter(None, dates.moments(table, column, Numbers(table, [column], None), dayfirst)))
    return []


def as_one_table(table: Table, layout: Layout, source: Source | None) -> tuple[Table, Layout, Export]:
    time, skipped = table.required(layout.header("time")), Skipped(len(table.row_numbers))
    if not skipped.orders:
        raise DataError("The table has a header but no rows.")
    if source is not None and not layout.lists_events:
        raise ArgumentError("`systems` needs one row for each event: the layout 'long', without start and stop.")
    ignored = lost = np.zeros(len(table.row_numbers), dtype=bool)
    if layout.events:
        table, layout, ignored, lost = decoded(table, layout, skipped)
    if layout.is_export and layout.lists_events:
        event = table.named(layout.header("event"))
        is_order = source is not None if event is None else ~event.each_row(lambda x: is_missing(x) or x == "start")
        undated = time.each_row(is_missing) & is_order & ~ignored
        skipped.add("undated_order", table, None, undated, f"without a {time.quoted_name}", "Fill it in.")
        lost = lost | undated
    if "retired" in layout.columns and (retired := table.named(layout.columns["retired"])):
        table = table.replacing(retired, without_placeholders(retired))
    if source is not None:
        equipment = equipment_from(source, table, layout, skipped)
        equipment, owner = _matched(table, equipment, layout, ignored, skipped)
        lost = lost | ((owner < 0) & ~ignored)
    dayfirst, used = layout.dayfirst, ~(ignored | lost)
    if dayfirst is None:
        dayfirst = dates.order_shown([time, *filter(None, (table.named(layout.columns.get(x)) for x in OF_A_SYSTEM))])
    moments = dates_in(table, time, dayfirst) or dates_in(table.on(used), time.on(used), dayfirst)
    skipped.orders, skipped.lost = int((~ignored).sum()), int(lost.sum())
    table = without(table, ignored | lost, layout)
    if source is not None:
        table, layout = _joined(table.on(owner >= 0), owner[owner >= 0], equipment, layout, moments)
    return table, layout, Export(max(moments, default=None), skipped)


def _matched(
    orders: Table, equipment: Equipment, layout: Layout, ignored: Array, skipped: Skipped
) -> tuple[Equipment, Array]:
    """The equipment that has a start date if it needs one, and each order's row in that list, or -1."""
    names, keys = orders.required(layout.header("system")), equipment.table.columns[0].each_row(key_of, object)
    positions = {key: position for position, key in enumerate(keys.tolist())}
    owner = names.each_row(lambda cell: positions.get(key_of(cell), -1), int)
    why, remedy = f"for equipment that is not in {equipment.name}", "Add it to the list, or correct the orders."
    skipped.add("unknown_system", orders, names, (owner < 0) & ~ignored, why, remedy)
    if "origin" not in equipment.roles or not (undated := equipment.roles["origin"].each_row(is_missing)).any():
        return equipment, owner
    key, lost = equipment.table.columns[0], np.append(undated, False)[owner] & ~ignored
    text = f"Left out, as it has no start date in {equipment.name}: {by_value(equipment.table, key, undated)}."
    skipped.notes.append(Note(f"{text} Fill it in, if only roughly.", "undated_system"))
    skipped.add("undated_system", orders, names, lost, "for that equipment", "They count once it has one.")
    if undated.all():
        raise DataError(" ".join(skipped.notes))
    return equipment.on(~undated), np.append(np.where(undated, -1, (~undated).cumsum() - 1), -1)[owner]


def _joined(
    orders: Table, owner: Array, equipment: Equipment, layout: Layout, moments: list[dt.datetime]
) -> tuple[Table, Layout]:
    size, (key, *described) = len(equipment.table.row_numbers), equipment.table.columns
    zone = Zone.of([orders.required(layout.header("time")).zone], moments)

    def placed(cell: Any) -> Any:
        """The list's dates are taken to be in the orders' time zone."""
        if not (moments and isinstance(cell, dt.datetime)):
            return cell
        return (
            zone.placed(cell, None if zone.offsets else moments[0]) if moments[0].tzinfo else cell.replace(tzinfo=None)
        )

    def stacked(above: Column, below: Column) -> Column:
        codes = np.concatenate([above.codes + len(below.cells), below.codes])
        return attrs.evolve(below, cells=below.cells + above.cells, codes=codes)

    def spread(column: Column, cells: list[Any]) -> Column:
        return attrs.evolve(column, cells=cells, codes=np.concatenate([column.codes, column.codes[owner]]))

    blank = Column("", [None], np.zeros(size, dtype=int))
    columns = {x: stacked(blank, x) for x in orders.columns}
    names = orders.required(layout.header("system"))
    columns[names] = attrs.evolve(spread(key, [marked_as_text(name_in(x)) for x in key.cells]), header=names.header)
    mapping, roles = dict[str, str](), {column: role for role, column in equipment.roles.items()}
    has_changes = any("change" in plain(cell) for cell in (orders.named(layout.header("event")) or blank).cells)
    for column in described:
        twin, role = orders.named(plain(column.header)), roles.get(column)
        own = spread(column, list(map(placed, column.cells)))
        if twin and (role in ("load", "components", "damage") or (has_changes and not role)):  # then the two must agree
            own = stacked(column, twin)
        elif twin and role and plain(twin.header) == layout.header("time"):
            own, twin = attrs.evolve(own, header=f"{own.header} ({equipment.name})"), None
        columns[twin or column] = own
        mapping |= {role: own.header} if role else {}
    row_numbers = [f"{number} of {equipment.name}" for number in equipment.table.row_numbers.tolist()]
    table = Table([*columns.values()], np.array(row_numbers + orders.row_numbers.tolist(), object), orders.separator)
    ignore = [header for header in layout.ignore if table.named(header) or header not in equipment.headers]
    return table, attrs.evolve(layout, columns=layout.columns | mapping, ignore=ignore)
