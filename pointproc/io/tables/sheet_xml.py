"""What calamine does not tell of an .xlsx sheet: how far it reaches, which formulas gave no value, its day 0."""

import html
import io
import posixpath
import re
import zipfile
from xml.etree import ElementTree

from pointproc._base import limits
from pointproc._base.errors import DataError
from pointproc.io.tables.table import FailedFormula, check_size

_CELL = rb"<(?:\w+:)?c"
_PLACE = rb"""\sr\s*=\s*["']([A-Za-z]{0,9})(\d{1,12})["']"""
_WITH_CONTENT = rb"[^<>]*+(?<!/)>(?!\s*+</)"
_ANY_PLACE = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]*)(\d+)["']""")
_FILLED = re.compile(_CELL + rb"(?=[\s>])(?:" + _PLACE + rb")?" + _WITH_CONTENT)
# Only cells that begin with a formula or are marked as errors; a formula's own text has no "<".
_SUSPECT = re.compile(
    _CELL + rb"""(?=[\s>])(?=[^<>]*\st\s*=\s*["']e["']|[^<>]*>\s*<(?:\w+:)?f\b)([^<>]*+)(?<!/)>"""
    rb"\s*(?:<(?:\w+:)?f\b[^<>]*+>(?:[^<]*+</(?:\w+:)?f>)?)?\s*(?:<(?:\w+:)?v>([^<]*+))?"
)
_FROM_1904 = re.compile(rb"""date1904\s*=\s*["'](?:1|true)""")
_BLOCK = 2**22


class Archive:
    def __init__(self, content: bytes) -> None:
        self._zip = zipfile.ZipFile(io.BytesIO(content))
        if sum(member.file_size for member in self._zip.infolist()) > limits.UNPACKED_WORKBOOK_BYTES:
            raise DataError(
                f"The workbook unpacks to more than the limit of {limits.UNPACKED_WORKBOOK_BYTES // 2**20} MB."
            )
        if "xl/workbook.xml" not in self._zip.namelist():
            raise DataError("The file is an archive, but not an .xlsx workbook. Save it as .xlsx or as CSV.")
        self.counts_from_1904 = bool(_FROM_1904.search(self._zip.read("xl/workbook.xml")))

    def _sheet(self, name: str) -> bytes:
        def elements(path: str, tag: str) -> list[dict[str, str]]:
            found = ElementTree.fromstring(self._zip.read(path)).iterfind(f".//{{*}}{tag}")
            return [{key.rpartition("}")[2]: value for key, value in each.items()} for each in found]

        link = next(each["id"] for each in elements("xl/workbook.xml", "sheet") if each["name"] == name)
        target = next(e["Target"] for e in elements("xl/_rels/workbook.xml.rels", "Relationship") if e["Id"] == link)
        members = {member.replace("\\", "/").lower(): member for member in self._zip.namelist()}
        paths = (posixpath.normpath(posixpath.join(folder, target)).lstrip("/").lower() for folder in ("xl", ""))
        return self._zip.read(next(members[path] for path in paths if path in members))

    def check_extent(self, name: str) -> None:
        """Refuse a far-off cell with content, for which the parser would allocate all before it."""
        xml, rows, columns = self._sheet(name), 0, 0
        for start in reversed(range(0, len(xml), _BLOCK)):  # the last rows show soonest that there are too many
            stop = xml.find(b"</", start + _BLOCK) + 2
            block = xml[start : stop if stop > 1 else None]
            places = _FILLED.findall(block)
            if (b"", b"") in places:  # such a cell takes its place from its row or from the cell before
                places = _ANY_PLACE.findall(block)
            rows = max(rows, *(int(number[:12]) for number in {each[1] for each in places}), 0)
            columns = max(columns, *map(_column_number, {each[0][:6] for each in places}), 0)
            check_size(rows, columns)

    def failed_formulas(self, name: str) -> dict[tuple[int, int], FailedFormula]:
        """By row and column, from 0. Calamine gives these cells as empty."""
        xml, found = self._sheet(name), {}
        for attributes, value in _SUSPECT.findall(xml) if re.search(rb"""["']e["']|[<:]f\b""", xml) else ():
            kind = re.search(rb"""\st\s*=\s*["'](\w+)""", attributes)
            is_error, is_text = (kind is not None and kind[1] in each for each in ((b"e",), (b"str", b"inlineStr")))
            if is_error or not (value or is_text):
                shown = html.unescape(value.decode(errors="replace")) or "a formula that was never calculated"
                if not (place := re.search(_PLACE, attributes)):
                    raise DataError(f"The sheet {name!r} holds {shown}. Correct that cell.")
                position = int(place[2]) - 1, _column_number(place[1]) - 1
                found[position] = FailedFormula(shown, (place[1] + place[2]).decode())
        return found


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters.upper())))
