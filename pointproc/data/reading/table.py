"""A table of raw cells, and finding its header among the rows above and below."""

import re
from array import array
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import chain, count, islice, repeat, zip_longest
from typing import Any

import attrs
import numpy as np

from pointproc._base import limits
from pointproc._base.arrays import Array
from pointproc._base.errors import DataError
from pointproc.data.reading.layout import ROLES, Layout, plain

HEADER_WITHIN = 100
_MISSING = {"", "NA", "N/A", "NaN", "nan", "null", "NULL", "None", "#N/A"}


def is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def is_missing(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and cell.strip() in _MISSING)


@attrs.frozen(eq=False)
class Column:
    """Each distinct cell once, so that it is parsed once; row i holds ``cells[codes[i]]``."""

    header: str
    cells: list[Any]
    codes: Array


@attrs.frozen(eq=False)
class Table:
    """``separator`` is the file's delimiter, and hints at its decimal mark; it is empty if there is none."""

    columns: list[Column]
    row_numbers: Array
    separator: str = ""

    def fault(self, column: Column, code: int, problem: str) -> DataError:
        """The error for the first row that holds a cell."""
        row = self.row_numbers[np.argmax(column.codes == code)]
        return DataError(f"Row {row}, column {column.header!r}: {shortened(column.cells[code])} {problem}")


def shortened(cell: Any) -> str:
    text = repr(cell) if isinstance(cell, str) else str(cell)
    return text if len(text) <= 60 else text[:57] + "..."


def check_size(rows: int, columns: int) -> None:
    for size, limit, what in (
        (rows, limits.ROWS, "rows"),
        (columns, limits.COLUMNS, "columns"),
        (rows * columns, limits.CELLS, "cells"),
    ):
        if size > limit:
            raise DataError(f"The table has more than the limit of {limit:,} {what}.")


def header_score(row: Sequence[Any], layout: Layout) -> int:
    """How much a row looks like the header; 0 if it cannot be."""
    filled = [plain(cell) for cell in row[: limits.COLUMNS] if not is_blank(cell)]
    if layout.layout == "wide":
        return len(filled)
    return len({layout.header(role) for role in ROLES} & set(filled)) if layout.header("time") in filled else 0


def find_header(rows: Sequence[Sequence[Any]], layout: Layout) -> tuple[int, tuple[int, int]]:
    """The position of the likeliest header, and how likely it is. Failing any, the first of the widest rows."""
    scores = [(header_score(row, layout), sum(not is_blank(cell) for cell in row)) for row in rows]
    best = max(scores, default=(0, 0))
    if not best[1]:
        return 0, best
    return next(i for i, score in enumerate(scores) if score == best or 0 < best[0] == score[0]), best


def check_title(rows: Sequence[Sequence[Any]], layout: Layout) -> None:
    """A row above the header must not hold a value that the reading would lose."""
    for number, row in enumerate(rows, start=1):
        match = re.match(r"(load|components)\W+\d", plain(" ".join(map(label, row))))
        if match and getattr(layout, match[1]) is None:
            raise DataError(f"Row {number}, above the header, gives the {match[1]}. Pass it as {match[1]}=... instead.")


def tabulate(header: Sequence[Any], rows: Iterable[Sequence[Any]], first_number: int, separator: str = "") -> Table:
    """The table of the rows that are not empty. Cells beyond the header make columns without a name."""
    seen: list[defaultdict[Any, int]] = []
    codes: list[array[int]] = []
    rows_read, remaining = 0, iter(rows)
    # Small chunks die young, which keeps the garbage collector from walking the whole table again and again.
    while (chunk := list(islice(remaining, 200))) or len(seen) < len(header):
        width = max(len(seen), len(header), *map(len, chunk))
        check_size(rows_read + len(chunk), width)
        while len(seen) < width:
            seen.append(defaultdict(count().__next__))
            codes.append(array("i", [seen[-1][""]] * rows_read if rows_read else []))
        cells = chain(zip_longest(*chunk, fillvalue=""), repeat([""] * len(chunk)))
        for known, numbers, column in zip(seen, codes, cells, strict=False):
            numbers.extend(map(known.__getitem__, column))
        rows_read += len(chunk)
    names = [*header, *[""] * (len(seen) - len(header))]
    columns = [
        Column(label(name), list(known), np.array(numbers, dtype=np.int32))
        for name, known, numbers in zip(names, seen, codes, strict=True)
    ]
    filled = [np.array([not is_blank(cell) for cell in column.cells], dtype=bool)[column.codes] for column in columns]
    kept = np.flatnonzero(np.any(filled, axis=0))
    columns = [
        attrs.evolve(column, codes=column.codes[kept])
        for column, has_cells in zip(columns, filled, strict=True)
        if column.header.strip() or has_cells.any()
    ]
    return Table(columns, kept + first_number, separator)


def label(cell: Any) -> str:
    """A cell as a name. Spreadsheets store the name 7 as 7.0."""
    return "" if cell is None else str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)
