"""The orders that cannot be used, gathered so that all are named at once."""

from collections import defaultdict
from collections.abc import Iterable

import attrs
import numpy as np

from pointproc._base.arrays import Array
from pointproc._base.display import counted
from pointproc._base.errors import DataError, warn
from pointproc._base.notes import Note
from pointproc.io.layout import Layout, plain
from pointproc.io.tables.table import Column, Table, is_blank, label, listed, shortened


@attrs.define
class Skipped:
    """Of the ``orders`` that were meant to count, so many are ``lost``."""

    orders: int
    lost: int = 0
    is_contradictory: bool = False
    notes: list[Note] = attrs.field(factory=list)

    def add(self, kind: str, table: Table, column: Column | None, rows: Array, why: str, remedy: str) -> None:
        if rows.any():
            text = f"Skipped {counted(int(rows.sum()), 'row')} {why}: {by_value(table, column, rows)}. {remedy}"
            self.notes.append(Note(text, kind))

    def settle(self) -> None:
        """Warnings, unless what is left would not stand for the records."""
        if 2 * self.lost > self.orders:
            problem = f"Of {counted(self.orders, 'row')}, {self.lost:,} cannot be used, which is too many to go on."
            raise DataError(" ".join([problem, *self.notes]))
        if self.is_contradictory:
            raise DataError(" ".join(self.notes))
        while self.notes:
            warn(self.notes.pop(0))


def by_value(table: Table, column: Column | None, rows: Array) -> str:
    """The column's values in those rows, each with its rows."""
    if column is None:
        return f"row {listed(table.row_numbers[rows])}"
    numbers = defaultdict(list)
    for row in np.flatnonzero(rows).tolist():
        cell = column.at(row)
        numbers["a blank" if is_blank(cell) else shortened(label(cell).strip())].append(table.row_numbers[row])
    return listed([f"{value} (row {listed(each, 5)})" for value, each in numbers.items()], 20)


def blanked(table: Table, rows: Array, headers: Iterable[str | None]) -> Table:
    def emptied(column: Column) -> Column:
        codes = np.where(rows, len(column.cells), column.codes)
        return attrs.evolve(column, cells=[*column.cells, None], codes=codes).on(np.arange(len(rows)))

    chosen = set(headers) if rows.any() else set()
    return attrs.evolve(table, columns=[emptied(x) if plain(x.header) in chosen else x for x in table.columns])


def without(table: Table, rows: Array, layout: Layout) -> Table:
    """In a list of events such a row stays, without its event, since its system is one all the same."""
    if not layout.lists_events:
        return table.on(~rows)
    return blanked(table, rows, [*map(layout.header, ("time", "event", "censored")), layout.columns.get("type")])
