"""A table with one column of failure times for each system, stacked into a single column."""

import re
from collections import Counter

import numpy as np

from pointproc._base.errors import DataError, warn
from pointproc.io.columns.roles import check_no_failed_formula, is_index, whole_steps
from pointproc.io.export import COLUMNS, unmarked
from pointproc.io.layout import Layout, plain
from pointproc.io.rows.owners import Rows
from pointproc.io.tables.numbers import plainest_value
from pointproc.io.tables.table import Column, Table, is_missing, listed

_COUNTING_WORD = r"(?:failure|repair|break|event|ausfall|number|num|no|nr|count|order|rank|index|idx|seq)s?|#"
_COUNTER_NAME = re.compile(rf"[nik]|(?:(?:{_COUNTING_WORD})[ _.-]*){{1,3}}")
_SURELY_COUNTING = 10


def _counts_the_rows(column: Column) -> bool:
    """A pivot's index stays a column in Polars and in a saved file."""
    return whole_steps(column) == [1] * len(column.codes[1:1000]) and plainest_value(column.at(0)) in (0, 1)


def _system_columns(table: Table, layout: Layout) -> list[Column]:
    columns = [c for i, c in enumerate(table.columns) if not is_index(c, i) and plain(c.header) not in layout.ignore]
    if len(columns) > 1 and len(table.row_numbers) and _counts_the_rows(columns[0]):
        name = columns[0].quoted_name
        if _COUNTER_NAME.fullmatch(plain(columns[0].header)):
            del columns[0]
            warn(f"The column {name} only counts the rows, so it is no system. Pass ignore=[{name}] to silence this.")
        elif len(table.row_numbers) >= _SURELY_COUNTING:
            warn(f"The column {name} was taken as a system. If it only counts the rows, pass ignore=[{name}].")
    if not columns:
        raise DataError("The table has no column of times.")
    return columns


def stacked(table: Table, layout: Layout) -> tuple[Rows, Column]:
    """A row for each time, and the column of those times."""
    columns = _system_columns(table, layout)
    names = [unmarked(column.header) for column in columns]
    for name, count in Counter(names).items():
        if not name or count > 1 or plain(name) in (*COLUMNS, "censored", "origin"):
            raise DataError(f"With layout='wide' each header must be the name of one system, and {name!r} is not.")
    if all(plainest_value(name) >= 0 for name in names) and any(plainest_value(name) % 1 for name in names):
        warn(f"The first row ({listed(names, 3)}) was taken as the systems' names. If those are times, add a header.")
    cells, sources, codes, row_numbers = list[object](), list[str](), [], []
    for column in columns:
        check_no_failed_formula(table, column)
        filled = ~column.each_row(is_missing)
        codes.append(column.codes[filled] + len(cells))
        row_numbers.append(table.row_numbers[filled])
        cells += column.cells
        sources += [column.header] * len(column.cells)
    times = Column("time", cells, np.concatenate(codes), sources, columns[0].zone, columns[0].day_zero)
    owner = np.arange(len(columns)).repeat([len(each) for each in codes])
    return Rows(Table([times], np.concatenate(row_numbers), table.separator), owner, list(names)), times
