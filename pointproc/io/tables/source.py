"""A file or a data frame, from which a table can be made more than once."""

import os
from typing import Any

import attrs

from pointproc._base.files import read_bytes
from pointproc.io.layout import Layout
from pointproc.io.tables.frames import frame_table
from pointproc.io.tables.table import Table
from pointproc.io.tables.text import text_table
from pointproc.io.tables.workbook import is_workbook, workbook_table


@attrs.frozen(eq=False)
class Source:
    """A file has a ``path``, and its bytes as ``content``, since a pipe can be read only once."""

    content: Any
    path: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    sheet: str | int | None = None

    @classmethod
    def of(cls, given: Any, **options: Any) -> "Source":
        return (
            cls(read_bytes(given), os.fspath(given), **options) if isinstance(given, str | os.PathLike) else cls(given)
        )

    def beside(self, given: Any) -> "Source":
        """A second file, which takes this one's encoding and delimiter only if it shows none of its own."""
        other = Source.of(given)
        if other.path is None:
            return other
        is_plain = other.content.startswith((b"\xff\xfe", b"\xfe\xff")) or _is_utf8(other.content)
        has_delimiter = any(each in other.content.partition(b"\n")[0] for each in b"\t;,|")
        encoding, delimiter = None if is_plain else self.encoding, None if has_delimiter else self.delimiter
        return attrs.evolve(other, encoding=encoding, delimiter=delimiter)

    def table(self, layout: Layout) -> Table:
        if self.path is None:
            return frame_table(self.content, layout)
        if is_workbook(self.content):
            return workbook_table(self.content, layout, self.sheet)
        return text_table(self.content, layout, self.encoding, self.delimiter)


def _is_utf8(content: bytes) -> bool:
    return content.decode(errors="ignore").encode() == content
