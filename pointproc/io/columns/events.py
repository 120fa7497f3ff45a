"""Whether a row is a failure, the end of observation or a change, in the many ways that people write it."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from pointproc._base.arrays import Array
from pointproc._base.errors import warn
from pointproc.io.layout import plain
from pointproc.io.rows.owners import Rows
from pointproc.io.tables.numbers import half_width
from pointproc.io.tables.table import Column, is_missing, label, shortened

_FLAGS = dict.fromkeys(["true", "yes", "y", "t", "wahr", "ja"], 1.0) | dict.fromkeys(
    ["false", "no", "n", "f", "falsch", "nein"], 0.0
)
_ZERO_OR_ONE = re.compile(r"\+?([01])(?:[.,]0{0,2}|[.,]0{4,}|(?:[.,]0*)?e[+-]?0+)?")
_FAILED = {"failed", "failure", "fail", "broken"}
NOT_FAILED = {"censored", "suspended", "suspension", "running", "survived", "runout", "end"}
_MOST_SPELLINGS = 100
_OF_A_HISTORY = {word: word for word in ("start", "change", "maintenance", "pause", "resume", "counted")}
_OF_A_HISTORY |= dict.fromkeys(["pm", "preventive", "preventive maintenance"], "maintenance")
_OF_A_HISTORY |= dict.fromkeys(["cm", "corrective", "corrective maintenance"], "failure")


class Events(NamedTuple):
    """By row. One that ``sets`` brings new values; ``watched`` is 0 for a pause, 1 for its end, and else NaN.

    One that is ``counted`` stops an interval.
    """

    failed: Array
    begins: Array
    ends: Array
    sets: Array
    maintained: Array
    watched: Array
    counted: Array


def _meanings(cell: Any) -> set[str]:
    """For a word of a history, or several joined by a plus; else none."""
    found = {_OF_A_HISTORY.get(word.strip(), "") for word in plain(label(cell)).split("+")}
    is_sound = len(found) == 1 or (found.isdisjoint({"start", "failure"}) and not found >= {"pause", "resume"})
    return found if is_sound and "" not in found else set()


def is_of_a_history(cell: Any) -> bool:
    """Whether it names an event that is neither a failure nor the end."""
    return bool(_meanings(cell) - {"failure"})


def tells_maintenance(column: Column) -> bool:
    """Whether it holds nothing but events, with both maintenance and failures among them."""
    if len(column.cells) > _MOST_SPELLINGS or {"maintenance"} not in map(_meanings, column.cells):
        return False
    has_failures = any(_meanings(cell) == {"failure"} or plain(label(cell)) in _FAILED for cell in column.cells)
    return has_failures and all(map(is_event, column.cells))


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
    failed, survived = _FAILED | ({"f"} if letters else set()), NOT_FAILED | {"s"}
    return np.asarray(np.array([1 if w in failed else 0 if w in survived else np.nan for w in words])[column.codes])


def is_event(cell: Any) -> bool:
    is_word = plain(label(cell)) in _FAILED | NOT_FAILED | {"s"}
    return is_word or not np.isnan(_event_flag(cell)) or bool(_meanings(cell))


def status_column(roles: Mapping[str, Column]) -> Column | None:
    return roles.get("event") or roles.get("censored")


def events_of(rows: Rows, roles: Mapping[str, Column], timed: Array) -> Events:
    """A row without a time need not say what it is."""
    never, stays = np.zeros(len(timed), dtype=bool), np.broadcast_to(np.nan, len(timed))
    if (column := status_column(roles)) is None:
        return Events(timed, never, never, never, never, stays, never)
    meanings = list(map(_meanings, column.cells))

    def said(word: str) -> Array:
        return np.asarray(np.array([word in each for each in meanings])[column.codes])

    told = np.array(list(map(bool, meanings)))[column.codes]
    rows.require(timed | ~told | said("start"), "the time is missing.")
    failed = _failures(rows, column, told | (~timed & column.each_row(is_missing)), inverted="event" not in roles)
    watched = np.where(said("pause"), 0.0, np.where(said("resume"), 1.0, np.nan)) if told.any() else stays
    ends = timed & ~failed & ~told
    return Events(
        failed | said("failure"), said("start"), ends, said("change"), said("maintenance"), watched, said("counted")
    )


def _failures(rows: Rows, column: Column, spared: Array, *, inverted: bool) -> Array:
    status = status_flags(column)
    if not np.isnan(status[~spared]).any():
        return np.asarray(status == 1)
    values = column.each_row(_event_flag, float)
    if (unknown := np.isnan(values) & ~spared).any():
        row = int((unknown & np.isnan(status)).argmax() if np.isnan(status[unknown]).any() else unknown.argmax())
        name = column.quoted_name
        raise rows.fault(
            row,
            f"{column.header.strip()} is {shortened(column.at(row))}, but must be 1/0, true/false, yes/no or "
            "failed/censored; or CM, PM or maintenance, start, change, pause or resume."
            + f" If it names types of failure, pass columns={{'event': {name}, 'type': {name}}}."
            * (not inverted),
        )
    if {plain(label(cell)) for cell in column.cells if not is_missing(cell)} == {"f"}:
        warn(f"The column {shortened(column.header)} holds only F, read as false. If it means failure, write 'failed'.")
    return np.asarray(values == (not inverted))
