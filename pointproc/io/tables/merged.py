"""A workbook's merged cells, which hold their value only in the top left corner."""

from typing import Any

from pointproc._base import limits
from pointproc._base.errors import DataError, warn
from pointproc.io.columns.guesses import QUANTITY_NAMES
from pointproc.io.layout import Layout, plain
from pointproc.io.tables.table import is_blank, listed
from pointproc.io.times.dates import is_value


def spread_merged(rows: list[list[Any]], header: int, ranges: list[Any], layout: Layout) -> None:
    """Give a merged cell's value to each row below that it spans, unless that row has nothing of its own."""
    below = [(*first, *last) for first, last in ranges if header < first[0] < len(rows)]
    below = [span for span in below if span[1] < len(rows[span[0]]) and not is_blank(rows[span[0]][span[1]])]
    if not below:
        return
    if sum(min(bottom, len(rows)) - top for top, _, bottom, _ in below) > limits.CELLS:
        raise DataError(f"The merged cells cover more than the limit of {limits.CELLS:,} cells.")
    names, has_own = [plain(name) for name in rows[header]], [not all(map(is_blank, row)) for row in rows]
    if across := [
        top + 1 for top, left, _, right in below if any(names[left + 1 : right + 1]) and is_value(rows[top][left])
    ]:
        warn(f"A value merged across several columns counts only for the first of them: row {listed(across)}.")
    if layout.has_own_headers:
        return  # each column is a list of its own, in which a merged cell is one failure
    system = names.index(layout.header("system")) if layout.header("system") in names else None
    owners = [None if system is None or system >= len(row) or is_blank(row[system]) else row[system] for row in rows]
    for top, column, bottom, _ in below:
        spanned = [
            row for row in range(top + 1, min(bottom + 1, len(rows))) if has_own[row] and column < len(rows[row])
        ]
        name = names[column] if column < len(names) else ""
        share_a_system = any(owners[row] in (None, owners[top]) for row in spanned)
        if layout.layout == "long" and name == layout.seeing(names).header("time") and share_a_system:
            raise _shared(top, bottom, "time, which may be one failure or several")
        if layout.has_lifetimes and spanned and name in (layout.header("quantity"), *QUANTITY_NAMES):
            raise _shared(top, bottom, "quantity, which may be that of each or of all")
        if layout.layout == "counts" and spanned and name == layout.header("count"):
            raise _shared(top, bottom, "count, which may be that of each or of all")
        for row in spanned:
            rows[row][column] = rows[top][column]


def _shared(top: int, bottom: int, what: str) -> DataError:
    return DataError(f"Rows {top + 1} to {bottom + 1} share one merged {what}. Unmerge it, and give each row its own.")
