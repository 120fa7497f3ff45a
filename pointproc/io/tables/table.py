"""A table of raw cells."""

import datetime as dt
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, count, islice, repeat, zip_longest
from typing import Any

import attrs
import numpy as np

from pointproc._base import limits
from pointproc._base.arguments import suggestion
from pointproc._base.arrays import Array
from pointproc._base.errors import DataError
from pointproc.io.layout import plain
from pointproc.io.times.date_numbers import DAY_ZERO_1900

_MISSING = {"", "NA", "N/A", "NaN", "nan", "null", "NULL", "None", "#N/A"}


def is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def is_missing(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and cell.strip() in _MISSING)


@attrs.frozen
class FailedFormula:
    """A workbook's cell whose formula gave no value."""

    shown: str
    place: str

    def __str__(self) -> str:
        return f"{self.shown} in cell {self.place}"


@attrs.frozen(eq=False)
class Column:
    """Each distinct cell once, so that it is parsed once; row i holds ``cells[codes[i]]``.

    A column stacked from several has the header that each cell came from in ``sources``. The rest is what
    a frame or a workbook knows of it: the named ``zone`` of its dates, the date of its day number 0, and its type.
    """

    header: str
    cells: list[Any]
    codes: Array
    sources: Sequence[str] = ()
    zone: dt.tzinfo | None = None
    day_zero: dt.datetime = DAY_ZERO_1900
    is_categorical: bool = False

    @property
    def quoted_name(self) -> str:
        """The header as a user would type it in an option."""
        return shortened(self.header.strip())

    def each_row(self, function: Callable[[Any], Any], dtype: type = bool) -> Array:
        return np.asarray(np.fromiter(map(function, self.cells), dtype, len(self.cells))[self.codes])

    def filled(self) -> Iterator[Any]:
        """The distinct cells that are not missing."""
        return (cell for cell in self.cells if not is_missing(cell))

    def at(self, row: int) -> Any:
        return self.cells[self.codes[row]]

    def on(self, rows: Array) -> "Column":
        """Only these rows, without the cells that the others alone held."""
        used, codes = np.unique(self.codes[rows], return_inverse=True)
        return attrs.evolve(self, cells=[self.cells[code] for code in used.tolist()], codes=codes.astype(np.int32))


def count_distinct(*columns: Column) -> int:
    """The number of different rows that these columns have between them."""
    return len(np.unique([column.codes for column in columns], axis=1).T)


@attrs.frozen(eq=False)
class Table:
    """``separator`` is the file's delimiter, and hints at its decimal mark; it is empty if there is none."""

    columns: list[Column]
    row_numbers: Array
    separator: str = ""

    def fault(self, column: Column, code: int, problem: str) -> DataError:
        """The error for the first row that holds a cell."""
        row, header = self.row_numbers[np.argmax(column.codes == code)], column.header
        header = column.sources[code] if column.sources else header
        return DataError(f"Row {row}, column {shortened(header)}: {shortened(column.cells[code])} {problem}")

    def named(self, header: str | None) -> Column | None:
        return next((column for column in self.columns if plain(column.header) == header), None)

    def required(self, header: str, advice: str = "") -> Column:
        if (column := self.named(header)) is None:
            headers = [each.header for each in self.columns]
            raise DataError(
                f"There is no column {header!r}; the headers found are {', '.join(map(shortened, headers[:30]))}.",
                advice=(advice or suggestion(header, list(map(plain, headers)))).strip(),
            )
        return column

    def replacing(self, old: Column, new: Column) -> "Table":
        return attrs.evolve(self, columns=[new if column is old else column for column in self.columns])

    def on(self, rows: Array) -> "Table":
        return Table([column.on(rows) for column in self.columns], self.row_numbers[rows], self.separator)


def shortened(cell: Any) -> str:
    text = repr(cell) if isinstance(cell, str) else str(cell)
    return text if len(text) <= 60 else text[:57] + "..."


def listed(numbers: Sequence[Any] | Array, most: int = 10) -> str:
    return ", ".join(map(str, numbers[:most])) + (f" and {len(numbers) - most:,} more" if len(numbers) > most else "")


def check_size(rows: int, columns: int) -> None:
    for size, limit, what in (
        (rows, limits.ROWS, "rows"),
        (columns, limits.COLUMNS, "columns"),
        (rows * columns, limits.CELLS, "cells"),
    ):
        if size > limit:
            raise DataError(f"The table has more than the limit of {limit:,} {what}.")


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
    columns, kept = [], np.zeros(rows_read, dtype=bool)
    for name, known, numbers in zip(chain(header, repeat("")), seen, codes, strict=False):
        column = Column(label(name), list(known), np.array(numbers, dtype=np.int32))
        known.clear()  # it takes twice the memory of its cells
        filled = ~column.each_row(is_blank)
        kept |= filled
        columns += [column] * bool(column.header.strip() or filled.any())
    columns = [attrs.evolve(column, codes=column.codes[kept]) for column in columns]
    return Table(columns, np.flatnonzero(kept) + first_number, separator)


def label(cell: Any) -> str:
    """A cell as a name. Spreadsheets store the name 7 as 7.0."""
    return "" if cell is None else str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)
