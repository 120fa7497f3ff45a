"""The columns that have a number for each failure."""

import numpy as np

from pointproc._base.arrays import Array
from pointproc._base.errors import DataError
from pointproc.io.export import mark_named, unmarked
from pointproc.io.layout import Layout, plain
from pointproc.io.rows.owners import Rows
from pointproc.io.tables.numbers import Numbers
from pointproc.io.tables.table import Column, listed


def is_mark(column: Column, layout: Layout) -> bool:
    header = plain(column.header)
    is_listed = header in layout.marks or header == layout.columns.get("magnitude")
    return is_listed or (mark_named(column.header) is not None and header not in layout.covariates)


def marks_from(rows: Rows, columns: list[Column], numbers: Numbers, failed: Array, layout: Layout) -> dict[str, Array]:
    """By name and row. Under a header that we write, a system may lack a mark altogether."""
    marks: dict[str, Array] = {}
    for column in columns:
        written = mark_named(column.header)
        name = unmarked(column.header) if written is None else written
        is_magnitude = plain(column.header) == layout.columns.get("magnitude")
        name = "magnitude" if is_magnitude and plain(column.header) not in layout.marks else name
        if name in marks:
            raise DataError(f"The column {name!r} appears twice. Remove or rename one.")
        # Any other row may hold a dash or the like.
        cells = numbers.each_cell(column, only=column.codes[failed])
        marks[name] = values = np.where(failed, cells[column.codes], np.nan)
        if is_magnitude and plain(name) != "magnitude":  # it was also asked for under its own name
            marks["magnitude"] = values
        is_excused = (written is not None) & (rows.count(~np.isnan(values)) == 0)[rows.owner]
        if len(lacking := np.flatnonzero(failed & ~np.isfinite(values) & ~is_excused)):
            others = listed(rows.table.row_numbers[lacking[1:]], 20)
            raise rows.fault(
                lacking[0],
                f"the failure needs a finite {name!r} as its mark.{f' So does row {others}.' * bool(others)} Fill it "
                "in, or read the data without that mark, and so without its total.",
            )
    return marks
