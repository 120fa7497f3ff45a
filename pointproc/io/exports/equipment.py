"""The list of equipment, read by its own conventions, as a table with one row for each system."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import attrs
import numpy as np

from pointproc._base.arrays import Array
from pointproc._base.errors import DataError, collected_warnings, warn
from pointproc._base.notes import Note, prefixed
from pointproc.io.columns.events import flags
from pointproc.io.columns.guesses import NAMES_A_RETIREMENT
from pointproc.io.columns.roles import check_no_failed_formula, is_index
from pointproc.io.exports.keys import key_of, keys_in, overlap
from pointproc.io.exports.retirement import are_flags, has_a_word_for_it, without_placeholders
from pointproc.io.exports.skipped import Skipped, by_value
from pointproc.io.layout import Layout, plain
from pointproc.io.tables.clutter import without_clutter
from pointproc.io.tables.numbers import Numbers
from pointproc.io.tables.source import Source
from pointproc.io.tables.table import Column, Table, is_blank, listed
from pointproc.io.times import dates
from pointproc.io.times.date_numbers import DateNumbers

_TIMES = ("origin", "time_origin", "retired", "end", "entry")
OF_A_SYSTEM = (*_TIMES, "load", "components", "damage")
# What has added up by the day of the export is an effect of the failures, and a label is no amount.
_NO_COVARIATE = re.compile(
    r"hour|hrs|count|meter\b(?<!diameter)|odo|reading|mile|\bkm\b|cycle|starts|total|ytd|cost|downtime|uptime|run.?time"
    r"|fail|mtbf|mttr|order|\bage\b|date|serial|num(?:ber)?$|code|(?:\b|_|asset|site)(?:id|no|nr)\b"
    r"|stunden|zähler|zaehler|laufzeit|kosten|nummer|datum"
)
_LEAST_OVERLAP = 0.4


@attrs.frozen(eq=False)
class Equipment:
    """The ``table`` has the key, then the ``roles``, and then the covariates, with dates and numbers already read."""

    name: str
    table: Table
    roles: dict[str, Column]
    headers: list[str]

    def on(self, rows: Array) -> "Equipment":
        table = self.table.on(rows)
        return attrs.evolve(self, table=table, roles=dict(zip(self.roles, table.columns[1:], strict=False)))


def name_of(source: Source) -> str:
    return Path(source.path).name if source.path else "the list of systems"


@contextmanager
def _speaking_of(name: str) -> Iterator[None]:
    """Messages that name a row must say of which file."""
    try:
        with collected_warnings() as warnings:
            yield
    except DataError as error:
        raise DataError(f"In {name}: {error}") from error
    for warning in warnings:
        warn(prefixed(f"In {name}: ", warning))


def table_of(source: Source, layout: Layout) -> Table:
    """A header is found by its column of times, for which any of the list's own serves."""
    own = {role: layout.columns[role] for role in OF_A_SYSTEM if role in layout.columns}
    listing = Layout(columns={"system": layout.header("system"), "time": next(iter(own.values()), "origin"), **own})
    table = without_clutter(source.table(listing), listing)
    if not len(table.row_numbers):
        raise DataError("The table has a header but no rows.")
    return table


def key_to(names: Column, table: Table) -> Column:
    """The list's column under the same header, or else the one that holds the orders' names."""
    if same := table.named(plain(names.header)):
        return same
    named = keys_in(names)
    scores = {x: overlap(named, x) - 0.01 * is_index(x, position) for position, x in enumerate(table.columns)}
    best = [column for column, score in scores.items() if score == max(scores.values()) >= _LEAST_OVERLAP]
    if len({tuple(column.each_row(key_of, object)) for column in best}) != 1:
        raise DataError(
            f"No one column holds the names that the orders have under {names.quoted_name}. Give the column of names "
            f"that header; the headers found are {listed([x.quoted_name for x in table.columns], 30)}."
        )
    return best[0]


def equipment_from(source: Source, orders: Table, layout: Layout, skipped: Skipped) -> Equipment:
    names = orders.required(layout.header("system"))
    with _speaking_of(name := name_of(source)):
        table = table_of(source, layout)
        key = key_to(names, table)
        if (blank := key.each_row(is_blank)).any():
            warn(f"Skipped, as it has no name: row {listed(table.row_numbers[blank])}.")
            table, key = table.on(~blank), key.on(~blank)
        _check_headers(table, orders, layout)
        spare = [x for x in table.columns if x.header != key.header and plain(x.header) not in layout.ignore]
        roles = _roles(attrs.evolve(table, columns=spare), layout)
        numbers = Numbers(table, spare, None)
        covariates = _covariates([x for x in spare if x not in roles.values()], table, numbers, orders, layout)
        for column in (key, *roles.values(), *covariates):
            check_no_failed_formula(table, column)
        roles |= _times({role: roles[role] for role in _TIMES if role in roles}, table, layout)
        roles = {role: x if role in _TIMES else _amounts(x, table, numbers, layout) for role, x in roles.items()}
        used = [key, *roles.values(), *(_amounts(x, table, numbers, layout) for x in covariates)]
    equipment = Equipment(name, attrs.evolve(table, columns=used), roles, [plain(x.header) for x in table.columns])
    return equipment.on(_first_listings(equipment.table, name, skipped))


def _check_headers(table: Table, orders: Table, layout: Layout) -> None:
    for header in (*filter(None, map(layout.columns.get, OF_A_SYSTEM)), *layout.covariates):
        if not orders.named(header):
            table.required(header)


def _roles(table: Table, layout: Layout) -> dict[str, Column]:
    found = {role: table.named(layout.header(role)) for role in OF_A_SYSTEM}
    return {
        role: column
        for role, column in found.items()
        if column and (role in layout.columns or _is_meant(role, column, layout))
    }


def _is_meant(role: str, column: Column, layout: Layout) -> bool:
    """For one of our own names, unmapped. An origin may be a country."""
    is_free = role not in layout.headers_named
    return is_free and (role == "retired" or any(map(dates.is_value, column.cells[:20])))


def _covariates(spare: list[Column], table: Table, numbers: Numbers, orders: Table, layout: Layout) -> list[Column]:
    used, unused = list[Column](), list[Column]()
    for column in spare:
        header = plain(column.header)
        is_amount = (numbers.is_numeric(column) or flags(column) is not None) and not _NO_COVARIATE.search(header)
        is_retirement = not table.named(layout.header("retired")) and (
            NAMES_A_RETIREMENT.search(header) or has_a_word_for_it(column)
        )
        if header in layout.covariates:
            used.append(column)
        elif is_retirement:
            warn(
                f"Not used: {column.quoted_name}. If it tells when systems left service, pass "
                f"columns={{'retired': {column.quoted_name}}}; until then they all count as in service.",
                "unused_column",
            )
        elif not (orders.named(header) or not header or is_index(column, table.columns.index(column))):
            (used if is_amount else unused).append(column)
    if unused:
        warn(
            f"Not used: {listed([x.quoted_name for x in unused], 30)}. List a column in covariates= to regress on it, "
            "or in ignore= to silence this. A counter that was read at the export is no covariate."
        )
    return used


def _amounts(column: Column, table: Table, numbers: Numbers, layout: Layout) -> Column:
    """``decimal`` serves this file only where it does not show its own."""
    if column.is_categorical or not numbers.is_numeric(column):
        return column
    try:
        values = numbers.each_cell(column)
    except DataError:
        values = Numbers(table, [column], layout.decimal).each_cell(column)
    return attrs.evolve(column, cells=[None if x != x else x for x in values.tolist()])


def _times(roles: dict[str, Column], table: Table, layout: Layout) -> dict[str, Column]:
    """So does ``dayfirst``. Numbers are dates only if the start dates are written in the same way."""
    are_ages = {role for role in ("end", "entry") if role in roles and not any(map(dates.any_date, roles[role].cells))}
    roles = {role: x if role in are_ages else without_placeholders(x) for role, x in roles.items()}
    dayfirst = layout.dayfirst if (shown := dates.order_shown([*roles.values()])) is None else shown
    numbers, kind, read = Numbers(table, [*roles.values()], None), None, {}
    for role, column in roles.items():
        own = DateNumbers.of(numbers.each_cell(column, strict=False), column.day_zero)
        kind = own if (is_start := role in ("origin", "time_origin")) else kind
        if is_start or dates.is_temporal(column) or (own and own.is_like(kind)):
            read[role] = attrs.evolve(column, cells=dates.moments(table, column, numbers, dayfirst))
        else:
            read[role] = column if role == "retired" and are_flags(column) else _amounts(column, table, numbers, layout)
    return read


def _first_listings(table: Table, name: str, skipped: Skipped) -> Array:
    key = table.columns[0]
    _, first, which = np.unique(key.each_row(key_of, object), return_index=True, return_inverse=True)
    differs = np.zeros(len(which), dtype=bool)
    for column in table.columns[1:]:
        values = column.each_row(key_of, object)
        differs |= values != values[first[which]]
    is_repeated, is_in_doubt = np.bincount(which)[which] > 1, np.isin(which, which[differs])
    for rows, verdict in (
        (is_repeated & ~is_in_doubt, "Each counts once. Remove the repeats."),
        (is_in_doubt, "Its rows disagree. Keep one, or give each its own name."),
    ):
        if rows.any():
            text = f"In {name}, equipment is listed more than once: {by_value(table, key, rows)}. {verdict}"
            skipped.notes.append(Note(text, "repeated_system"))
    skipped.is_contradictory |= bool(differs.any())
    return np.sort(first)
