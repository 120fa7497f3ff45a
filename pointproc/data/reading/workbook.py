"""Tables from Excel workbooks."""

import io
import re
import zipfile
from itertools import islice
from typing import Any

from pointproc._base import limits
from pointproc._base.arguments import import_extra
from pointproc._base.errors import DataError, PointprocError
from pointproc.data.reading.layout import Layout
from pointproc.data.reading.table import HEADER_WITHIN, Table, check_size, check_title, find_header, tabulate

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_REFERENCE = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]*)(\d+)["']""")


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLD_EXCEL))


def _check_archive(content: bytes) -> None:
    """Refuse what would unpack too large, and a far-off cell, for which the parser would allocate all before it."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > limits.UNPACKED_WORKBOOK_BYTES:
            raise DataError(
                f"The workbook unpacks to more than the limit of {limits.UNPACKED_WORKBOOK_BYTES // 2**20} MB."
            )
        if "xl/workbook.xml" not in archive.namelist():
            raise DataError("The file is an archive, but not an .xlsx workbook. Save it as .xlsx or as CSV.")
        for member in archive.infolist():
            rows, columns, tail = 0, 0, b""
            with archive.open(member) as stream:
                while block := stream.read(2**22):
                    found = _REFERENCE.findall(tail + block) if b"<" in block else []
                    rows = max(rows, *(int(number[:12]) for number in {each[1] for each in found}), 0)
                    columns = max(columns, *map(_column_number, {each[0][:6].upper() for each in found}), 0)
                    check_size(rows, columns)
                    tail = block[-40:]


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))


def workbook_table(content: bytes, layout: Layout, sheet: str | int | None) -> Table:
    calamine = import_extra("python_calamine", "excel")
    try:
        if content.startswith(_ZIP):
            _check_archive(content)
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        return _chosen_table(book, layout, sheet)
    except (PointprocError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # the parser reports some damage as a panic, which is no Exception
        raise DataError(f"The workbook is damaged or protected by a password ({error}).") from error


def _chosen_table(book: Any, layout: Layout, sheet: str | int | None) -> Table:
    names = list(book.sheet_names)
    wanted = [name for position, name in enumerate(names) if sheet in (None, name, position)]
    if not wanted:
        raise DataError(f"There is no sheet {sheet!r}; there are {', '.join(map(repr, names))}.")
    tops = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False, nrows=HEADER_WITHIN) for name in wanted}
    found = {name: find_header(top, layout) for name, top in tops.items()}
    fitting = [name for name in wanted if found[name][1][0]]
    if len(fitting) > 1:
        raise DataError(f"The sheets {', '.join(map(repr, fitting))} all hold data. Choose one with sheet=.")
    name = max(wanted, key=lambda each: found[each][1])
    position, (_, width) = found[name]
    if not width:
        raise DataError("The workbook is empty: it has no header and no rows.")
    check_title(tops[name][:position], layout)
    rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    return tabulate(rows[position], islice(rows, position + 1, None), position + 2)
