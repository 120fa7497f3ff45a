"""Tables from Excel workbooks."""

import io
import re
from itertools import islice
from typing import Any

import attrs

from pointproc._base.arguments import import_extra
from pointproc._base.errors import DataError, PointprocError, warn
from pointproc.io.layout import Layout
from pointproc.io.tables.header import HEADER_WITHIN, check_title, find_header
from pointproc.io.tables.merged import spread_merged
from pointproc.io.tables.sheet_xml import Archive
from pointproc.io.tables.table import Table, tabulate
from pointproc.io.times.date_numbers import DAY_ZERO_1904

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

# The record DATEMODE with the value 1, before one of those that follow it.
_XLS_FROM_1904 = re.compile(rb"\x22\0\x02\0\x01\0[\x0e\xb7\xda\x31]")


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLD_EXCEL))


def workbook_table(content: bytes, layout: Layout, sheet: str | int | None) -> Table:
    calamine = import_extra("python_calamine", "excel")
    try:
        archive = Archive(content) if content.startswith(_ZIP) else None
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        name, found, position = _chosen_sheet(book, archive, layout, sheet)
        rows, merged = found.to_python(skip_empty_area=False), found.merged_cell_ranges or []
        failures = {} if archive is None else archive.failed_formulas(name)
    except (PointprocError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # the parser reports some damage as a panic, which is no Exception
        raise DataError(f"The workbook is damaged or protected by a password ({error}).") from error
    check_title(rows[:position], rows[position], layout)
    for (row, column), failure in failures.items():
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = failure
    spread_merged(rows, position, merged, layout)
    if archive is None and any("" in row for row in rows[position + 1 :]):
        warn("In an .xls file an error such as #REF! reads as an empty cell. To have those found, save it as .xlsx.")
    table = tabulate(rows[position], islice(rows, position + 1, None), position + 2)
    if _XLS_FROM_1904.search(content) if archive is None else archive.counts_from_1904:
        return attrs.evolve(table, columns=[attrs.evolve(x, day_zero=DAY_ZERO_1904) for x in table.columns])
    return table


def _chosen_sheet(book: Any, archive: Archive | None, layout: Layout, sheet: str | int | None) -> tuple[str, Any, int]:
    """The name of the sheet with the data, the sheet, and the position of its header."""
    names = list(book.sheet_names)
    wanted = [name for position, name in enumerate(names) if sheet in (None, name, position)]
    if not wanted:
        raise DataError(f"There is no sheet {sheet!r}; there are {', '.join(map(repr, names))}.")
    best, best_score, fitting = None, (0, 0), []
    for name in wanted:
        if archive is not None:
            archive.check_extent(name)
        found = book.get_sheet_by_name(name)
        position, score = find_header(found.to_python(skip_empty_area=False, nrows=HEADER_WITHIN), layout)
        fitting += [name] * bool(score[0])
        if score > best_score:
            best, best_score = (name, found, position), score
    if len(fitting) > 1:
        raise DataError(f"The sheets {', '.join(map(repr, fitting))} all hold data. Choose one with sheet=.")
    if best is None:
        raise DataError("The workbook is empty: it has no header and no rows.")
    return best
