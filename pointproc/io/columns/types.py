"""The column that gives each failure's type."""

import numpy as np

from pointproc._base.arrays import Array
from pointproc._base.errors import warn
from pointproc.io.columns.events import Events
from pointproc.io.columns.type_words import is_empty, is_nil, is_unknown, name_in, says_no_failure
from pointproc.io.export import TYPE_COLUMN, unmarked
from pointproc.io.layout import plain
from pointproc.io.rows.owners import Rows, warn_of_twins
from pointproc.io.tables.table import Column, is_blank, is_missing, label, listed, shortened


def types_from(rows: Rows, column: Column, events: Events, *, tells_status: bool) -> Array:
    """By row: the name, or None. Under the header that we write, any word is a name."""
    failed, is_written = events.failed, plain(column.header) == TYPE_COLUMN
    if is_written:
        names = column.each_row(lambda cell: None if is_missing(cell) else unmarked(label(cell)), object)
    else:
        names = column.each_row(lambda cell: None if is_empty(cell) or is_unknown(cell) else name_in(cell), object)
        _check_failures(rows, column, failed)
        warn_of_twins(dict.fromkeys(names[failed].tolist()), "types")
    is_named = names.astype(bool)
    if (unknown := failed & ~is_named & ~column.each_row(is_blank)).any():
        warn(
            f"In the column {column.quoted_name}, {cells_in(column, unknown)} was read as a failure of unknown type: "
            f"row {listed(rows.table.row_numbers[unknown])}. If it is a type of its own, give it another name."
        )
    elif failed.any() and not is_named[failed].any():
        warn(f"The column {column.quoted_name} is blank for every failure, so none has a type.")
    if not tells_status:
        _warn_of_strays(rows, column, events, is_named)
    return names


def cells_in(column: Column, chosen: Array) -> str:
    """The different cells of the chosen rows, for a message."""
    cells = [column.cells[code] for code in np.unique(column.codes[chosen]).tolist()]
    return listed(list(dict.fromkeys("a blank" if is_blank(x) else shortened(label(x).strip()) for x in cells)))


def _check_failures(rows: Rows, column: Column, failed: Array) -> None:
    if (denied := failed & column.each_row(says_no_failure)).any():
        raise rows.fault(
            row := int(denied.argmax()),
            f"the row is a failure, but {column.header.strip()} is {shortened(column.at(row))}. Correct one of the "
            "two, or if that is a type of failure, give it another name.",
        )


def _warn_of_strays(rows: Rows, column: Column, events: Events, is_named: Array) -> None:
    """A label such as 'censored', or any that all survivors of a lifetime table share, only repeats the status."""
    of_ends = column.codes[events.ends]
    is_label = column.each_row(lambda cell: is_nil(cell) or says_no_failure(cell))
    if len(rows.owner) == len(rows.names) and len(of_ends) > 1 and (of_ends == of_ends[0]).all():
        is_label |= events.ends
    is_label &= ~np.isin(column.codes, column.codes[events.failed])
    if (stray := is_named & ~events.failed & ~is_label).any():
        warn(
            f"Only a failure has a type, so {cells_in(column, stray)} in the column {column.quoted_name} is not used "
            f"in row {listed(rows.table.row_numbers[stray])}. If such a row is a failure, correct its event."
        )
