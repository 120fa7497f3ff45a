"""A column of types that must also tell which rows are failures, as in a table of only times and modes."""

from collections.abc import Mapping

import numpy as np

from pointproc._base.arrays import Array
from pointproc._base.errors import warn
from pointproc.io.columns.events import is_of_a_history, status_column
from pointproc.io.columns.type_words import is_empty, is_nil, says_no_failure
from pointproc.io.columns.types import cells_in
from pointproc.io.layout import Layout, plain
from pointproc.io.rows.owners import Rows
from pointproc.io.tables.table import Column, label, listed
from pointproc.io.times.ends import LIFETIMES


def tells_status(roles: Mapping[str, Column]) -> bool:
    return "type" in roles and status_column(roles) in (None, roles["type"])


def status_in_types(rows: Rows, roles: Mapping[str, Column], times: Array, layout: Layout) -> dict[str, Column]:
    """The event column that the types amount to, by its role; none if it was not asked for and would say nothing."""
    column, timed = roles["type"], ~np.isnan(times)
    is_asked = "event" in roles or plain(column.header) == "event"
    # These tables list what has not failed as a matter of course, and a log does not.
    lists_survivors = is_asked or layout.layout == "lifetimes" or "start" in roles
    ends, nil, other = map(column.each_row, (says_no_failure, is_nil, is_of_a_history))
    if not is_asked:
        remedy = f"If it is an event of a history, pass {_both(column)}; if it is a type, give it another name"
        _refuse(rows, column, other, remedy)
    if not (ends | nil).any() and (lists_survivors or len(rows.names) == len(times)):
        _refuse(rows, column, _initials(column), "Write 'censored' for no failure, spell out a type")
    if lists_survivors:
        _check_one_way(rows, column, ends & timed, nil & timed)
    elif (nil & timed).any():
        _check_log(rows, column, nil & timed, times, layout)
    ends |= nil & (lists_survivors | ~timed)
    failed, ends = ~ends & ~other, ends & timed
    if not is_asked and (lists_survivors or ends.any()):
        warn(
            f"There is no event column, so {column.quoted_name} tells the failures: "
            f"{cells_in(column, failed) or 'none'}. Taken as no failure: {cells_in(column, ends) or 'nothing'}. To "
            f"confirm that, pass {_both(column)}; if a row has not failed, write 'censored'."
        )
    words = [cell if is_of_a_history(cell) else "end" for cell in column.cells]
    status = Column(column.header, [*words, "failure"], np.where(failed, len(words), column.codes))
    return {"event": status} if is_asked or ends.any() or failed[~timed].any() else {}


def _both(column: Column) -> str:
    return f"columns={{'event': {column.quoted_name}, 'type': {column.quoted_name}}}"


def _refuse(rows: Rows, column: Column, doubtful: Array, remedy: str) -> None:
    if doubtful.any():
        row = int(doubtful.argmax())
        raise rows.fault(
            row,
            f"{cells_in(column, np.arange(len(doubtful)) == row)} in the column {column.quoted_name} may or may not be "
            f"a failure. {remedy}, or add a column 'event' with 1 for a failure and 0 for none.",
        )


def _check_one_way(rows: Rows, column: Column, ends: Array, nil: Array) -> None:
    """Of two ways to say nothing, the vaguer may mean something else."""
    empty = nil & column.each_row(is_empty)
    vaguer = nil if ends.any() else empty & (nil & ~empty).any()
    _refuse(rows, column, vaguer, "Write 'censored' for no failure and 'unknown' for a failure of unknown type")


def _check_log(rows: Rows, column: Column, nil: Array, times: Array, layout: Layout) -> None:
    """In a log a blank or 0 is a failure, unless the log may be a lifetime table, or they may be its end rows."""
    remedy = f"If it ends the observation, pass {_both(column)}; if it is a failure, write its type or 'unknown'"
    if rows.names == [None] and "magnitude" not in layout.columns:
        _refuse(rows, column, nil, f"{LIFETIMES} {remedy}")
    if rows.count(nil).max() == 1 if layout.gaps else (times == rows.greatest(times)[rows.owner])[nil].all():
        _refuse(rows, column, nil, remedy)
    warn(
        f"There is no event column, so {cells_in(column, nil)} in the column {column.quoted_name} counts as a failure: "
        f"row {listed(rows.table.row_numbers[nil])}. If it is none, pass {_both(column)}."
    )


def _initials(column: Column) -> Array:
    """The rows with an S for suspended, a C for censored or a -1, unless that is the C of A, B and C."""
    words = [plain(label(cell)) for cell in column.cells]
    doubtful = {"s", "-1"} | (set() if {"a", "b"} <= set(words) else {"c"})
    return np.asarray(np.array([word in doubtful for word in words])[column.codes])
