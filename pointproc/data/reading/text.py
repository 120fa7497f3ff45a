"""Tables from delimited text, in whatever encoding it was saved."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from pointproc._base import limits
from pointproc._base.errors import ArgumentError, DataError, warn
from pointproc.data.reading.layout import Layout
from pointproc.data.reading.table import HEADER_WITHIN, Table, check_size, check_title, find_header, tabulate

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = [
    "cp1250",
    "cp1251",
    "cp1252",
    "cp1253",
    "cp1254",
    "cp1255",
    "cp1256",
    "cp1257",
    "cp932",
    "gbk",
    "cp949",
    "cp950",
]
_NO_DELIMITER = "\x1f"


def _encoding(content: bytes) -> str:
    for mark, name in _MARKS.items():
        if content.startswith(mark):
            return name
    even, odd = content[:2000:2].count(0), content[1:2000:2].count(0)
    if 4 * max(even, odd) > len(content[:2000]):
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        content.isascii() or content.decode("utf-8")
    except UnicodeDecodeError as error:
        text = content[:1_000_000].decode("utf-8", "replace")
        if 4 * text.count("\ufffd") < len(text) - len(text.encode("ascii", "ignore")):
            line = content.count(b"\n", 0, error.start) + 1
            raise DataError(f"The file is UTF-8 but for a stray byte in line {line}. Retype that line.") from None
        return _code_page(content)
    return "utf-8-sig"


def _code_page(content: bytes) -> str:
    """Western European, unless the bytes speak against it. Only names depend on the choice, never numbers."""
    unlikely = re.search(
        rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]|[a-z][\x8c\x9f\xa3\xa5\xaf\xb3\xb9\xbf][a-z]", content
    )
    if not unlikely:
        return "cp1252"
    try:
        from charset_normalizer import from_bytes

        guess = from_bytes(content[:200_000], cp_isolation=_CODE_PAGES).best()
    except ImportError:
        guess = None
    name = "latin-1" if guess is None else guess.encoding
    warn(f"The file is not UTF-8, and was read as {name}. If names look garbled, pass its encoding=.")
    return name


def _rows(content: bytes, encoding: str, delimiter: str) -> Iterator[list[str]]:
    lines = io.TextIOWrapper(io.BytesIO(content), encoding=encoding, newline="")
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != _NO_DELIMITER)


def text_table(content: bytes, layout: Layout, encoding: str | None, delimiter: str | None) -> Table:
    content = content.removesuffix(b"\x1a")
    if delimiter is not None and not (isinstance(delimiter, str) and len(delimiter) == 1 and delimiter not in '"\r\n'):
        raise ArgumentError(f"delimiter must be one character, not {delimiter!r}.")
    candidates = [delimiter] if delimiter else ["\t", ";", ",", "|"]
    check_size(max(content.count(b"\n"), content.count(b"\r")) - HEADER_WITHIN, 1)
    # Checked on the bytes, since one endless row would otherwise be split into cells first.
    if max(content.count(each.encode()) for each in candidates) > limits.CELLS:
        raise DataError(f"The table has more than the limit of {limits.CELLS:,} cells.")
    encoding = encoding or _encoding(content)
    try:
        return _parsed(content, layout, encoding, candidates)
    except LookupError as error:
        raise ArgumentError(f"encoding {encoding!r} is not a text encoding that Python knows.") from error
    except UnicodeError as error:
        raise DataError(f"The file is not {encoding} text. Save it as UTF-8, or pass its encoding=.") from error
    except csv.Error as error:
        raise DataError(
            f"The file is not a table of text: {error}. Look for a quotation mark that is not closed."
        ) from error


def _parsed(content: bytes, layout: Layout, encoding: str, candidates: list[str]) -> Table:
    tops = {each: list(islice(_rows(content, encoding, each), HEADER_WITHIN)) for each in candidates}
    found = {each: find_header(top, layout) for each, top in tops.items()}
    if layout.layout == "wide":
        # Decimal commas would pass for delimiters, so any other delimiter that occurs goes first.
        delimiter = next((each for each in candidates if found[each][1][0] > 1), candidates[0])
    else:
        delimiter = max(candidates, key=lambda each: found[each][1])
    position, (_, width) = found[delimiter]
    if not width:
        raise DataError("The file is empty: it has no header and no rows.")
    header, below = tops[delimiter][position], tops[delimiter][position + 1 :]
    if any("\0" in cell for cell in header):
        raise DataError("The file is not a table of text. Save it as CSV or as an Excel workbook.")
    check_title(tops[delimiter][:position], layout)
    if len(header) == 1 and len(candidates) > 1 and not any(len(row) > 1 for row in below):
        delimiter = _NO_DELIMITER
    elif _has_row_names(content, header, below):
        header = ["", *header]
    return tabulate(header, islice(_rows(content, encoding, delimiter), position + 1, None), position + 2, delimiter)


def _has_row_names(content: bytes, header: list[str], rows: list[list[str]]) -> bool:
    """R's write.table puts a quoted row number before each row, and no header above it."""
    rows = [row for row in rows if row]
    return bool(
        rows
        and all(len(row) == len(header) + 1 for row in rows)
        and re.search(rb'[\r\n]"\d+"', content[:10_000])
        and len({row[0] for row in rows}) == len(rows)
    )
