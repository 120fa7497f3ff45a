"""Numbers as people write them, with either decimal mark and any thousands separator."""

import re
from decimal import Decimal
from functools import cached_property
from itertools import compress
from numbers import Real
from typing import Any

import numpy as np

from pointproc._base.arrays import Array
from pointproc.io.tables.table import Column, Table, is_missing

_SPACES = re.compile(r"(?<=\d)[ \xa0\u202f\u2009'\u2019](?=\d{3}(?!\d))")


def _form(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:\{thousands}\d{{3}})+|[1-9]\d?(?:\{thousands}\d\d)+\{thousands}\d{{3}})"
    return re.compile(rf"[+-]?(?:{whole}(?:\{decimal}\d*)?|(?:\d+\{decimal}?\d*|\{decimal}\d+)(?:[eE][+-]?\d+)?)")


_WITH_POINT, _WITH_COMMA = _form(".", ","), _form(",", ".")
# Digits with at most a point, which cannot be a thousands separator.
_PLAIN = re.compile(r"[0-9]+(?:\.(?:[0-9]{4,}|[0-9]{1,2}))?")
_NOT_A_NUMBER = (None, None)
# Not Unicode's whole compatibility mapping, which would turn a raised digit into an ordinary one.
_HALF_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {0x3000: ord(" "), 0x2212: ord("-")}
# Two ways in which spreadsheets keep a number as text.
_AS_TEXT = re.compile('\'(.+)|="(.+)"')


def half_width(text: str) -> str:
    return text if text.isascii() else text.translate(_HALF_WIDTH)


def _readings(cell: Any) -> tuple[float | None, float | None]:
    """The cell's value if the decimal mark is a point, and if it is a comma. Missing is NaN."""
    if is_missing(cell):
        return np.nan, np.nan
    if isinstance(cell, Real | Decimal | np.bool_) and not isinstance(cell, np.timedelta64):
        try:
            value = float(cell)
        except OverflowError:
            value = np.inf if cell > 0 else -np.inf  # type: ignore[operator]
        return value, value
    if not isinstance(cell, str) or len(cell) > 400:
        return _NOT_A_NUMBER
    text = _SPACES.sub("", half_width(cell).strip())
    if kept := _AS_TEXT.fullmatch(text):
        text = kept[1] or kept[2]
    if text.lower().lstrip("+-") in ("inf", "infinity") and text[1:2] not in "+-":
        return float(text), float(text)
    return (
        float(text.replace(",", "")) if _WITH_POINT.fullmatch(text) else None,
        float(text.replace(".", "").replace(",", ".")) if _WITH_COMMA.fullmatch(text) else None,
    )


def is_number(cell: Any) -> bool:
    return not is_missing(cell) and _readings(cell) != _NOT_A_NUMBER


def is_text(column: Column) -> bool:
    """Judged by its first few distinct cells."""
    return not any(map(is_number, column.cells[:20]))


def plainest_value(cell: Any, decimal: str | None = None) -> float:
    """The value with the decimal mark given, by default a point; or else with the other; or else NaN."""
    return next((value for value in _readings(cell)[:: -1 if decimal == "," else 1] if value is not None), np.nan)


def _all_readings(cells: list[Any]) -> tuple[Array, Array]:
    """Both readings of each cell, in two rows, and which of them exist. Plain numbers take a short cut."""
    plain = np.array([type(cell) is str and _PLAIN.fullmatch(cell) is not None for cell in cells], dtype=bool)
    values, readable = np.empty((2, len(cells))), np.ones((2, len(cells)), dtype=bool)
    values[:, plain] = list(map(float, compress(cells, plain.tolist())))
    readable[1, plain] = ["." not in cell for cell in compress(cells, plain.tolist())]
    others = [_readings(cell) for cell in compress(cells, (~plain).tolist())]
    values[:, ~plain] = np.array(others, dtype=float).reshape(-1, 2).T
    readable[:, ~plain] = np.reshape([(a is not None, b is not None) for a, b in others], (-1, 2)).T
    return values, readable


class Numbers:
    """Reads a table's numeric columns together, since one cell can settle the decimal mark for all."""

    def __init__(self, table: Table, columns: list[Column], decimal: str | None) -> None:
        self._table, self._decimal = table, decimal
        self._values: dict[Column, Array] = {}
        self._readable: dict[Column, Array] = {}
        for column in columns:
            self._values[column], self._readable[column] = _all_readings(column.cells)

    def is_numeric(self, column: Column) -> bool:
        return bool(self._readable[column].any(axis=0).all() and not np.isnan(self._values[column]).all())

    def is_mostly_numeric(self, column: Column) -> bool:
        """Whether more of its rows hold a number than a word."""
        is_word = np.asarray(~self._readable[column].any(axis=0))
        is_filled = np.asarray(~np.isnan(self._values[column]).all(axis=0))
        return bool(is_filled[column.codes].sum() > is_word[column.codes].sum())

    @cached_property
    def _marks_anywhere(self) -> set[int]:
        return {mark for column in self._values if self.is_numeric(column) for mark in self._marks_shown(column)}

    def _marks_shown(self, column: Column) -> set[int]:
        readable = self._readable[column]
        return {mark for mark in (0, 1) if (readable[mark] & ~readable[1 - mark]).any()}

    def _mark(self, column: Column, doubtful: Array) -> int:
        """0 for a point and 1 for a comma, to read the cells that could be read either way."""
        shown = set(self._marks_shown(column) or self._marks_anywhere)
        if len(shown) == 1:
            return shown.pop()
        point, comma = self._values[column][:, doubtful]
        # A file's delimiter gives its usual decimal mark, but that mark's absence proves nothing.
        if not shown and self._table.separator in (",", "\x1f") and np.all(np.abs(point) < np.abs(comma)):
            return 0
        if not shown and self._table.separator == ";" and np.all(np.abs(comma) < np.abs(point)):
            return 1
        raise self._table.fault(
            column,
            int(doubtful.argmax()),
            f"could be {point[0]:g} or {comma[0]:g}. Say which with decimal='.' or decimal=','.",
        )

    def of(self, column: Column) -> Array:
        """The column's value in each row; NaN where it is missing."""
        return np.asarray(self.each_cell(column)[column.codes])

    def each_cell(self, column: Column, *, strict: bool = True, only: Array | None = None) -> Array:
        """The value of each distinct cell. Unless ``strict``, that is NaN for a word, and a guess if in doubt.

        With ``only`` it is strict about words in those cells alone.
        """
        (point, comma), readable = self._values[column], self._readable[column]
        if self._decimal is not None:
            mark = int(self._decimal == ",")
            values, known = self._values[column][mark], readable[mark]
        else:
            doubtful = readable.all(axis=0) & (point != comma) & ~np.isnan(point)
            mark = 0
            if doubtful.any():
                mark = self._mark(column, doubtful) if strict else int(self._marks_anywhere == {1})
            values, known = (
                np.where(readable[mark], self._values[column][mark], self._values[column][1 - mark]),
                readable.any(axis=0),
            )
        known = known if only is None else known | ~np.isin(np.arange(len(known)), only)
        if strict and not known.all():
            with_mark = "" if self._decimal is None else f" with decimal={self._decimal!r}"
            raise self._table.fault(column, int(known.argmin()), f"is not a number{with_mark}.")
        return np.asarray(values)
