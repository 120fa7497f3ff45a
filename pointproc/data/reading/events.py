"""Whether a row is a failure or the end of observation, in the many ways that people write it."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from pointproc._base.arrays import Array
from pointproc._base.errors import warn
from pointproc.data.reading.layout import plain
from pointproc.data.reading.numbers import half_width
from pointproc.data.reading.rows import Rows
from pointproc.data.reading.table import Column, is_missing, label, shortened

_FLAGS = dict.fromkeys(["true", "yes", "y", "t", "wahr", "ja"], 1.0) | dict.fromkeys(
    ["false", "no", "n", "f", "falsch", "nein"], 0.0
)
_ZERO_OR_ONE = re.compile(r"\+?([01])(?:[.,]0{0,2}|[.,]0{4,}|(?:[.,]0*)?e[+-]?0+)?")
_FAILED = {"failed", "failure", "fail", "broken"}
_NOT_FAILED = {"censored", "suspended", "suspension", "running", "survived", "runout", "end"}
_MOST_SPELLINGS = 100


def flag(cell: Any) -> float:
    """1 or 0 for a cell that says yes or no, in words or as a number; else NaN. 1.000 may be a thousand."""
    word = half_width(plain(label(cell)))
    return float(number[1]) if (number := _ZERO_OR_ONE.fullmatch(word)) else _FLAGS.get(word, np.nan)


def _event_flag(cell: Any) -> float:
    return flag(cell.strip() + "0" if isinstance(cell, str) and re.fullmatch(r"\s*[01][.,]000\s*", cell) else cell)


def flags(column: Column) -> Array | None:
    """Each row's `flag`, if all have one."""
    values = column.each_row(flag, float) if len(column.cells) < _MOST_SPELLINGS else np.array([np.nan])
    return None if np.isnan(values).any() else values


def status_flags(column: Column) -> Array:
    """For a column of words such as failed and running, or F and S: 1 for a failure, 0 for none, else NaN."""
    words = [plain(label(cell)) for cell in column.cells]
    letters = "s" in words  # an F alone would be R's FALSE
    failed, survived = _FAILED | ({"f"} if letters else set()), _NOT_FAILED | {"s"}
    return np.asarray(np.array([1 if w in failed else 0 if w in survived else np.nan for w in words])[column.codes])


def is_event(cell: Any) -> bool:
    return not np.isnan(_event_flag(cell)) or plain(label(cell)) in _FAILED | _NOT_FAILED | {"s"}


def status_column(roles: Mapping[str, Column]) -> Column | None:
    return roles.get("event") or roles.get("censored")


def failures(rows: Rows, roles: Mapping[str, Column], timed: Array) -> Array:
    """Which rows are failures. A row without a time need not say."""
    column = status_column(roles)
    if column is None:
        return timed
    spared = ~timed & column.each_row(is_missing)
    status = status_flags(column)
    if not np.isnan(status[~spared]).any():
        return np.asarray(status == 1)
    values = column.each_row(_event_flag, float)
    if (unknown := np.isnan(values) & ~spared).any():
        row = int((unknown & np.isnan(status)).argmax() if np.isnan(status[unknown]).any() else unknown.argmax())
        raise rows.fault(
            row,
            f"{column.header.strip()} is {shortened(column.at(row))}, but must be 1/0, true/false, yes/no or "
            "failed/censored.",
        )
    if {plain(label(cell)) for cell in column.cells if not is_missing(cell)} == {"f"}:
        warn(f"The column {shortened(column.header)} holds only F, read as false. If it means failure, write 'failed'.")
    return np.asarray(values == ("event" in roles))
