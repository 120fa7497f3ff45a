"""Tables from delimited text."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice

from pointproc._base import limits
from pointproc._base.errors import ArgumentError, DataError
from pointproc.io.layout import Layout, plain
from pointproc.io.tables.encoding import encoding_of
from pointproc.io.tables.header import HEADER_WITHIN, check_title, find_header
from pointproc.io.tables.numbers import is_number, is_text
from pointproc.io.tables.table import Table, check_size, tabulate
from pointproc.io.times.dates import is_value

_NO_DELIMITER = "\x1f"
# A line to follow the last. It comes back as a row of its own unless a quotation has swallowed it.
_END = "\udfff"
_CLOSE_IT = 'Close it, or write a quotation mark within a quoted cell twice, as in "a 5"" pipe".'


def text_table(content: bytes, layout: Layout, encoding: str | None, delimiter: str | None) -> Table:
    content = content.removesuffix(b"\x1a")
    if delimiter is not None and not (isinstance(delimiter, str) and len(delimiter) == 1 and delimiter not in '"\r\n'):
        raise ArgumentError(f"delimiter must be one character, not {delimiter!r}.")
    candidates = [delimiter] if delimiter else ["\t", ";", ",", "|"]
    lines = _count_lines(content)
    check_size(lines - HEADER_WITHIN, 1)
    # Checked on the bytes, since one endless row would otherwise be split into cells first.
    if max(content.count(each.encode()) for each in candidates) > 2 * limits.CELLS:
        raise DataError(f"The table has more than the limit of {limits.CELLS:,} cells.")
    encoding = encoding or encoding_of(content, layout.headers_named)
    try:
        return _parsed(content, lines, layout, encoding, candidates)
    except LookupError as error:
        raise ArgumentError(f"encoding {encoding!r} is not a text encoding that Python knows.") from error
    except UnicodeError as error:
        raise DataError(f"The file is not {encoding} text. Save it as UTF-8, or pass its encoding=.") from error


def _count_lines(content: bytes) -> int:
    return (content.count(b"\n") or content.count(b"\r")) + (not content.rstrip(b"\0").endswith((b"\n", b"\r")))


def _rows(content: bytes, encoding: str, delimiter: str) -> Iterator[list[str]]:
    """The csv module ends an open quotation at the end of the file without a word, and with it all later rows."""
    lines = io.TextIOWrapper(io.BytesIO(content), encoding=encoding, newline="")
    reader = csv.reader(chain(lines, [_END]), delimiter=delimiter, skipinitialspace=delimiter != _NO_DELIMITER)
    number = 1
    try:
        for row in reader:
            if row and row[-1].endswith(_END):
                break
            yield row
            number += 1
    except csv.Error as error:
        raise DataError(
            f"Row {number} is not a row of text ({error}). Look for a quotation mark that is not closed. {_CLOSE_IT}"
        ) from error
    if row != [_END]:
        raise DataError(
            f"Row {number} has a quotation mark that is never closed, and hides all later rows. {_CLOSE_IT}"
        )


def _top(content: bytes, encoding: str, delimiter: str) -> list[list[str]]:
    """The first rows, as far as they can be read with a delimiter that may be the wrong one."""
    rows = []
    with suppress(DataError):
        for row in islice(_rows(content, encoding, delimiter), HEADER_WITHIN):
            rows.append(row[: limits.COLUMNS + 1])
    return rows


def _parsed(content: bytes, lines: int, layout: Layout, encoding: str, candidates: list[str]) -> Table:
    tops = {each: _top(content, encoding, each) for each in candidates}
    found = {each: find_header(top, layout) for each, top in tops.items()}
    if layout.layout == "wide":
        # Decimal commas would pass for delimiters, so any other delimiter that occurs goes first.
        delimiter = next((each for each in candidates if found[each][1][0] > 1), candidates[0])
    else:
        delimiter = max(candidates, key=lambda each: found[each][1])
    position, (_, width) = found[delimiter]
    if not width:
        list(islice(_rows(content, encoding, delimiter), HEADER_WITHIN))  # an open quotation raises its own error
        raise DataError("The file is empty: it has no header and no rows.")
    header, below = tops[delimiter][position], tops[delimiter][position + 1 :]
    if any("\0" in cell for cell in header):
        raise DataError("The file is not a table of text. Save it as CSV or as an Excel workbook.")
    check_size(lines - position - 1, max(map(len, [header, *below])))
    check_title(tops[delimiter][:position], header, layout)
    hidden_by = delimiter
    if len(header) == 1 and len(candidates) > 1 and not any(len(row) > 1 for row in below):
        delimiter = _NO_DELIMITER
    elif _has_row_names(content, header, below):
        header = ["", *header]
    table = tabulate(header, islice(_rows(content, encoding, delimiter), position + 1, None), position + 2, delimiter)
    if b'"' in content:
        _check_no_hidden_rows(table, [plain(name) for name in header], layout, hidden_by)
    return table


def _check_no_hidden_rows(table: Table, headers: list[str], layout: Layout, delimiter: str) -> None:
    """Two stray quotation marks make one cell of the rows between them."""
    time = layout.seeing(headers).header("time")
    place = headers.index(time) if time in headers else 0
    has_numbers = place < len(table.columns) and not is_text(table.columns[place])

    def hides_a_row(cell: str, position: int) -> bool:
        """With the cells before and after it, its lines must be as wide as rows, and one must have a time."""
        first, *later = [line.split(delimiter) for line in re.split(r"\r\n?|\n", cell)]
        is_closed_in_place = len(later[-1]) > position
        rows = later[:-1] + [later[-1]] * is_closed_in_place + [[""] * position + first] * is_closed_in_place
        wide_enough = (row for row in rows if len(row) > max(place, min(position, len(headers) - 2)))
        return any(is_value(row[place]) and is_number(row[place]) == has_numbers for row in wide_enough)

    for position, column in enumerate(table.columns):
        for code, cell in enumerate(column.cells):
            if (
                ("\n" in cell or "\r" in cell)
                and cell.count(delimiter) >= len(headers) // 2
                and hides_a_row(cell, position)
            ):
                raise table.fault(column, code, f"opens a quotation that hides the next rows. {_CLOSE_IT}")


def _has_row_names(content: bytes, header: list[str], rows: list[list[str]]) -> bool:
    """R's write.table puts a quoted row number before each row, and no header above it."""
    rows = [row for row in rows if row]
    return bool(
        rows
        and all(len(row) == len(header) + 1 for row in rows)
        and re.search(rb'[\r\n]"\d+"', content[:10_000])
        and len({row[0] for row in rows}) == len(rows)
    )
