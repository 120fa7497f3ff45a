"""Which system each row of a table belongs to."""

import re
import unicodedata
from collections.abc import Iterable

import attrs
import numpy as np

from pointproc._base.arrays import Array
from pointproc._base.errors import DataError, warn
from pointproc.io.export import unmarked
from pointproc.io.layout import plain
from pointproc.io.tables.table import Column, Table, is_blank, label, listed, shortened

_ACCENT = re.compile("[\u0300-\u036f\u00ad\u200c-\u200f]")


@attrs.frozen(eq=False)
class Rows:
    """The systems come in order of first appearance."""

    table: Table
    owner: Array
    names: list[str | None]

    @classmethod
    def grouped(cls, table: Table, column: Column | None) -> "Rows":
        """Rows with the same name are one system, as are all rows without a column of names."""
        if column is None:
            return cls(table, np.zeros(len(table.row_numbers), dtype=int), [None])
        positions: dict[str, int] = {}
        owner = np.zeros(len(column.cells), dtype=int)
        for code in np.unique(column.codes).tolist():
            if is_blank(column.cells[code]):
                raise table.fault(column, code, "is empty, but each row needs the name of its system.")
            owner[code] = positions.setdefault(unmarked(label(column.cells[code])), len(positions))
        return cls(table, owner[column.codes], list(positions))

    @classmethod
    def apart(cls, table: Table, column: Column | None) -> "Rows":
        """Each row is a system, which needs no name."""
        count = len(table.row_numbers)
        names = [None] * count if column is None else column.each_row(lambda c: unmarked(label(c)) or None, object)
        return cls(table, np.arange(count), list(names))

    def place(self, row: int) -> str:
        name = self.names[self.owner[row]]
        return f"{'Row' if name is None else f'System {name!r}, row'} {self.table.row_numbers[row]}"

    def fault(self, row: int, problem: str) -> DataError:
        return DataError(f"{self.place(row)}: {problem}")

    def require(self, sound: Array, template: str, values: Array | None = None) -> None:
        if not sound.all():
            row = int(sound.argmin())
            raise self.fault(row, template if values is None else template.replace("{}", f"{values[row]:.10g}", 1))

    def constant(self, values: Array) -> tuple[Array, Array]:
        """Each system's first value that is not missing, and which rows agree with it."""
        first, given = np.full(len(self.names), np.nan), np.flatnonzero(~np.isnan(values))[::-1]
        first[self.owner[given]] = values[given]
        return first, np.isnan(values) | (values == first[self.owner])

    def count(self, chosen: Array) -> Array:
        """How many of the chosen rows each system has."""
        return np.bincount(self.owner[chosen], minlength=len(self.names))

    def greatest(self, values: Array) -> Array:
        """Each system's greatest value; NaN if it has none."""
        result = np.full(len(self.names), np.nan)
        np.fmax.at(result, self.owner, values)
        return result

    def firsts_in(self, order: Array) -> Array:
        """For rows that are ordered system by system, which is the first of its system."""
        return np.asarray(np.diff(self.owner[order], prepend=-1) != 0)


def warn_of_twins(names: Iterable[str | None], what: str) -> None:
    seen: dict[str, str] = {}
    twins = [
        f"{shortened(first)} and {shortened(name)}"
        for name in filter(None, names)
        if (first := seen.setdefault(_bare(name), name)) != name
    ]
    if twins:
        warn(f"These names look alike, but count as different {what}: {listed(twins)}. If not, spell them alike.")


def _bare(name: str) -> str:
    """Without case, accents, the width of its letters, and stray marks at its ends. A+ and A- stay apart."""
    letters = name if name.isascii() else unicodedata.normalize("NFKD", name)
    return plain(_ACCENT.sub("", letters)).strip('.,;:*_"` ') or name
