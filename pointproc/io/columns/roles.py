"""Which column plays which role, and refusing to pass over one that seems meant to."""

import difflib
import re

import numpy as np

from pointproc._base.arguments import suggestion
from pointproc._base.errors import DataError, warn
from pointproc.io.columns.events import status_column, status_flags, tells_maintenance
from pointproc.io.columns.guesses import (
    COUNT_NAMES,
    OTHER_NAMES,
    QUANTITY_NAMES,
    lookalike,
    names_an_end,
    names_an_entry,
    resembles,
)
from pointproc.io.columns.marks import is_mark
from pointproc.io.export import CALENDAR_COLUMNS, COLUMNS, FORMULA_ERROR, mark_named
from pointproc.io.layout import ROLES, Layout, plain
from pointproc.io.tables.numbers import is_text
from pointproc.io.tables.table import Column, FailedFormula, Table, is_missing, label, shortened
from pointproc.io.times.dates import is_value
from pointproc.io.times.periods import is_period

_TIME_NAMES = ("time", "cycles", "hours", "days", "age", "t", "date", "lifetime", "duration", "stop", "zeit")
_INDEX_NAMES = re.compile(r"|unnamed: \d+|index|level_0|x|\.\.\.1|row|rownames?|#|no\.?|nr\.?")


def is_ours(table: Table) -> bool:
    """Whether it begins with the columns that `Dataset.to_csv` writes, in their order."""
    headers = tuple(column.header for column in table.columns[: len(COLUMNS) + 1])
    return headers[: len(COLUMNS)] == COLUMNS or (headers[1:] == COLUMNS and is_index(table.columns[0], 0))


def whole_steps(column: Column) -> list[int] | None:
    """The differences between the first rows, if they all hold whole numbers."""
    cells = [label(column.cells[code]).strip() for code in column.codes[:1000]]
    is_whole = all(cell.isdecimal() and len(cell) < 18 for cell in cells)
    return np.diff([int(cell) for cell in cells]).tolist() if is_whole else None


def is_index(column: Column, position: int) -> bool:
    """Whether it is the column of row numbers that R and pandas put first."""
    header = plain(column.header)
    if not _INDEX_NAMES.fullmatch(header) or (position > 0 and not header.startswith("unnamed")):
        return False
    if (steps := whole_steps(column)) is None:
        return False
    return all(steps) if header in ("", "index") or header.startswith("unnamed") else set(steps) <= {1}


def check_no_failed_formula(table: Table, column: Column) -> None:
    for code, cell in enumerate(column.cells):
        if type(cell) is FailedFormula or (type(cell) is str and cell[:1] == "#" and FORMULA_ERROR.fullmatch(cell)):
            raise table.fault(
                column, code, "is a spreadsheet's error, and no value. Correct it, or recalculate and save."
            )


def assign(table: Table, layout: Layout) -> tuple[dict[str, Column], list[Column]]:
    """The columns by role, and the others."""
    headers = [plain(column.header) for column in table.columns]
    known = set(headers)
    written_marks = {plain(name) for column in table.columns if (name := mark_named(column.header)) is not None}
    for name in (*layout.headers_named, layout.header("time")):
        if name not in known and name not in written_marks.intersection(layout.marks):
            table.required(name, _advice(name, headers))
    # Unasked, these names could mean other things.
    optional = {"censored", "origin", "start", "type"} | ({"quantity"} if not layout.has_lifetimes else set())
    optional |= {"count", "lower", "retired", "end"}
    written = {c.header for c in table.columns if c.header in CALENDAR_COLUMNS and is_ours(table) and is_text(c)}
    optional |= set(CALENDAR_COLUMNS) - written
    optional |= set() if "entry" in known and _is_entry(table, headers, layout) else {"entry"}
    roles: dict[str, Column] = {}
    for role in (*ROLES, "type", "count", "lower", "retired", "end"):
        header = layout.header(role)
        claimed = role not in layout.columns and (role in optional or header in layout.columns.values())
        if header in known and not claimed and header not in layout.ignore:
            if headers.count(header) > 1:
                raise DataError(f"The column {header!r} appears twice. Remove or rename one.")
            roles[role] = table.columns[headers.index(header)]
    if "time" not in roles or ("event" in roles and "censored" in roles):
        raise DataError("The table needs a time column, and only one of event and censored.")
    others = [
        column
        for position, (column, header) in enumerate(zip(table.columns, headers, strict=True))
        if column not in roles.values()
        and header not in layout.ignore
        and (header in layout.covariates + layout.marks or _holds_data(column, position, has_names="system" in roles))
    ]
    for column in (*roles.values(), *others):
        if column not in others or plain(column.header) in layout.covariates or not is_text(column):
            check_no_failed_formula(table, column)
    if layout.has_lifetimes and "quantity" not in roles:
        _take_quantity(roles, others, layout)
    if status_column(roles) is None:
        _take_events(roles, others, layout)
    for column in others:
        _check_unused(table, column, roles, layout)
    return roles, others


def _is_entry(table: Table, headers: list[str], layout: Layout) -> bool:
    """A column called entry may also number a log's entries, or hold their text."""
    column, system = table.columns[headers.index("entry")], layout.header("system")
    is_apart = layout.has_lifetimes or (
        system in headers and len(np.unique(table.columns[headers.index(system)].codes)) == len(column.codes)
    )
    steps = whole_steps(column)
    counts_rows = steps is not None and set(steps) == {1} and not is_apart
    return "entry" not in layout.headers_named and not counts_rows and any(map(is_value, column.cells[:20]))


def _take_events(roles: dict[str, Column], others: list[Column], layout: Layout) -> None:
    for column in others:
        if plain(column.header) not in layout.headers_named and tells_maintenance(column):
            name = column.quoted_name
            warn(
                f"The column {name} was taken to tell failures from maintenance. To confirm that, pass "
                f"columns={{'event': {name}}}; if every row is a failure, ignore=[{name}]."
            )
            roles["event"] = column
            others.remove(column)
            return


def _holds_data(column: Column, position: int, *, has_names: bool) -> bool:
    are_row_names = position == 0 and not plain(column.header) and has_names
    return not (are_row_names or is_index(column, position) or all(map(is_missing, column.cells)))


def _take_quantity(roles: dict[str, Column], others: list[Column], layout: Layout) -> None:
    found = [c for c in others if plain(c.header) in QUANTITY_NAMES and plain(c.header) not in layout.headers_named]
    if len(found) > 1:
        raise lookalike(found[0], "quantity")
    for column in found:
        name = column.quoted_name
        warn(
            f"The column {name} was taken as the quantity of units that each row stands for. To confirm that, pass "
            f"columns={{'quantity': {name}}}; if it is not, covariates=[{name}] or ignore=[{name}]."
        )
        roles["quantity"] = column
        others.remove(column)


def _advice(name: str, headers: list[str]) -> str:
    if name in ("count", "lower", "upper"):
        near = [header for header in headers if name == "count" and COUNT_NAMES & set(re.findall(r"[a-z]+", header))]
        return f" Map yours, as in columns={{{name!r}: {repr(near[0]) if near else '...'}}}."
    if name != "time":
        return suggestion(name, headers)
    if {"lower", "upper"} <= set(headers):
        return " If each row has the limits of a lifetime, pass layout='intervals'."
    if (
        len(headers) > 3
        and not any(map(is_period, headers[:2]))
        and 2 * sum(map(is_period, headers[2:50])) >= len(headers[:50])
    ):
        return " If each row is a lot, with its size and then its returns by period, pass layout='nevada'."
    spare = [header for header in headers if header not in ROLES and header] or headers
    if (start := next(filter(names_an_entry, spare), None)) and (stop := next(filter(names_an_end, spare), None)):
        return f" If each row is a period of time, pass columns={{'start': {start!r}, 'stop': {stop!r}}}."
    named = [header for header in spare if set(re.findall(r"[a-z]+", header)) & set(_TIME_NAMES)]
    nearest = named or difflib.get_close_matches(name, spare, n=1, cutoff=0) or ["..."]
    return (
        f" If {shortened(nearest[0])} holds the times, pass "
        f"columns={{'time': {shortened(nearest[0])}}}; for one column per system, layout='wide'."
    )


def _check_unused(table: Table, column: Column, roles: dict[str, Column], layout: Layout) -> None:
    header = plain(column.header)
    if header in layout.covariates or is_mark(column, layout):
        return
    if not header:
        code = next(code for code, cell in enumerate(column.cells) if not is_missing(cell))
        raise table.fault(
            column,
            code,
            "stands in a column without a header. Name the column; or, if numbers have decimal commas, quote them.",
        )
    given = set(roles) | {role for role in ("load", "components") if getattr(layout, role) is not None}
    given |= {"event"} if given & {"censored", "count"} else set()
    given |= {"system", "components"} if layout.has_lifetimes else set()
    given |= {"load", "components", "damage"} if layout.is_export else set()  # its many columns seldom hold these
    for role in OTHER_NAMES:
        if role not in given and resembles(column, role):
            raise lookalike(column, role)
    if "event" not in given and len(column.cells) < 20 and not np.isnan(status_flags(column)).any():
        raise lookalike(column, "event")
