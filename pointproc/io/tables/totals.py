"""Telling a table's totals and other statistics from rows of data that only bear such a word."""

import re

import attrs
import numpy as np

from pointproc._base.arrays import quiet
from pointproc.io.columns.events import is_event
from pointproc.io.layout import Layout, plain
from pointproc.io.tables.numbers import plainest_value
from pointproc.io.tables.table import Column, Table, is_blank, label
from pointproc.io.times.dates import is_value

_SUM = r"(?:(?:sub)?totals?|sum|(?:gesamt|zwischen)?summe|(?:ins)?gesamt|合计|总计)"
_TOTAL = re.compile(rf"\s*(?:(\S.{{0,40}}) {_SUM}|{_SUM}(?: (\S.{{0,20}}?))?)[\s:]*", re.I)
_STATISTIC = re.compile(
    r"\s*(?:\S+ )?(?:mean|average|avg|median|min(?:imum)?|max(?:imum)?|count|sd|std?\.? ?dev|mittelwert)\.?[\s:]*",
    re.I,
)
_LEADING_COLUMNS = 3


@attrs.frozen
class Totals:
    table: Table
    layout: Layout
    time: Column
    system: Column | None
    event: Column | None

    def rows(self) -> list[int]:
        leading = self.table.columns[: 1 if self.layout.layout == "wide" else _LEADING_COLUMNS]
        columns = dict.fromkeys([*leading, self.time, self.system or self.time])
        labelled = {row: column for column in columns for row in np.flatnonzero(column.each_row(is_label)).tolist()}
        if not labelled or self.layout.layout == "wide":
            return list(labelled)
        values = self.time.each_row(plainest_value, float)
        last_of_data = np.setdiff1d(np.arange(len(values)), list(labelled)).max(initial=-1)
        with quiet():
            adds_up = np.isclose(values, np.nansum(np.delete(values, list(labelled))), rtol=1e-4)
        repeats = {column: np.bincount(column.codes) for column in set(labelled.values())}
        words = {column: set(map(plain, map(label, column.cells))) for column in repeats}

        def is_summary(row: int, column: Column) -> bool:
            total, is_alone = _TOTAL.fullmatch(column.at(row)), repeats[column][column.codes[row]] == 1
            if column is not self.system and self._has_name(row):
                return False
            if total and is_alone and (of := total[1] or total[2]) and plain(of) in words[column]:
                return True  # a subtotal, labelled with what it adds up
            if not is_value(self.time.at(row)) or (total and adds_up[row]):
                return True
            if self.event is not None and is_event(self.event.at(row)):
                return False
            if self.event is None and plain(column.header) in self.layout.covariates:
                return False
            if not total or plain(column.header) == self.layout.columns.get("type"):  # a total loss is a type
                return bool(is_alone and row > last_of_data)
            return bool(is_alone or column is not self.system or self.event or "sub" in plain(column.at(row)))

        return [row for row, column in labelled.items() if is_summary(row, column)]

    def _has_name(self, row: int) -> bool:
        return self.system is not None and not (is_blank(name := self.system.at(row)) or is_label(name))


def is_label(cell: object) -> bool:
    # Most cells are numbers or numbered names, and are spared the patterns.
    if not isinstance(cell, str) or (cell[-1:].isdigit() and " " not in cell):
        return False
    return bool(_TOTAL.fullmatch(cell) or _STATISTIC.fullmatch(cell))
