"""A Nevada chart, with a row for each lot and a column for each period's returns, as a table of lifetimes' limits."""

import datetime as dt
import re
from typing import NamedTuple

import attrs
import numpy as np

from pointproc._base.arrays import Array
from pointproc._base.errors import ArgumentError, DataError, warn
from pointproc.io.columns.roles import check_no_failed_formula, is_index
from pointproc.io.layout import Layout, plain
from pointproc.io.rows.inspections import NEW_FAILURES, warn_if_cumulative
from pointproc.io.rows.owners import Rows
from pointproc.io.tables.numbers import Numbers
from pointproc.io.tables.table import Column, Table, is_blank, label, listed
from pointproc.io.tables.totals import is_label
from pointproc.io.times.periods import dates_of, is_period, month_number, period_number

_OF_A_SIZE = re.compile(r"shipped|shipments?|sold|sales|size|quantity|qty|units|volume")
_SHAPE = "A Nevada chart has a column of lots, one of their sizes, and then one for each month or numbered period."


class _Chart(NamedTuple):
    lot: Column
    size: Column
    periods: list[Column]
    others: list[Column]


def unfolded(table: Table, layout: Layout) -> tuple[Table, Layout]:
    """A row for each lot's returns at each age, and one for its survivors."""
    table = _without_totals(table, _columns(table, layout).lot)
    chart, rows = _columns(table, layout), Rows.apart(table, None)
    periods, numbers, is_dated = _in_order(chart.periods, layout)
    if is_dated and layout.unit not in (None, "months"):
        raise ArgumentError(f"The chart's periods are months, and not {layout.unit}. Leave unit= out.")
    sizes, returns = _amounts(rows, chart.size, periods, layout)
    lots = [chart.lot.at(row) for row in range(len(sizes))]
    dates = dates_of(lots, layout.dayfirst) if is_dated else []
    first = _shipped_on(rows, dates) - numbers[0] if is_dated else _shipped_in(lots, numbers, returns)
    ages = np.arange(1, len(periods) + 1) - first[:, None]
    observed = _observed(rows, periods, returns, ages, is_dated=is_dated)
    returns = np.nan_to_num(returns).astype(int)
    _check_totals(rows, sizes, returns, (ages > 0) & (ages <= observed[:, None]))

    quantities = np.column_stack([returns, sizes - returns.sum(axis=1)])
    row, at = np.nonzero(quantities)
    lower = np.column_stack([ages - 1, observed])[row, at]
    made = {"lower": lower, "upper": np.where(at < len(periods), lower + 1, np.inf), "quantity": quantities[row, at]}
    columns = [Column(name, values.tolist(), np.arange(len(row))) for name, values in made.items()]
    columns += [attrs.evolve(chart.lot.on(row), header="system"), *(column.on(row) for column in chart.others)]
    mapping = {role: header for role, header in layout.columns.items() if role not in ("system", "origin", "quantity")}
    if is_dated:
        columns.append(Column("time_origin", [date and dt.datetime(date.year, date.month, 1) for date in dates], row))
        mapping["time_origin"] = "time_origin"
    ignore = tuple(name for name in layout.ignore if name in {plain(column.header) for column in chart.others})
    unit = "months" if is_dated else layout.unit
    layout = attrs.evolve(layout, layout="intervals", columns=mapping, unit=unit, ignore=ignore)
    return Table(columns, table.row_numbers[row], table.separator), layout


def _columns(table: Table, layout: Layout) -> _Chart:
    by_header = {plain(column.header): column for column in table.columns}
    if unknown := [name for name in layout.headers_named if name not in by_header]:
        raise DataError(f"There is no column {unknown[0]!r}; the headers found are {listed(list(by_header))}.")
    periods = [x for x in table.columns if plain(x.header) not in layout.headers_named and is_period(x.header)]
    rest = [column for column in table.columns if column not in periods]
    spare = [column for column in rest if plain(column.header) not in layout.headers_named]
    leading = [x for x in spare if periods and table.columns.index(x) < table.columns.index(periods[0])]
    if len(leading) > 2 and is_index(leading[0], 0):
        rest.remove(leading.pop(0))
    lot = by_header.get(layout.columns.get("system", layout.columns.get("origin", "\0"))) or next(iter(leading), None)
    leading = [column for column in leading if column is not lot]
    named = [column for column in leading if _OF_A_SIZE.search(plain(column.header))] or leading
    size = by_header[layout.columns["quantity"]] if "quantity" in layout.columns else next(iter(named), None)
    if lot is None or size is None or not periods or not len(table.row_numbers):
        raise DataError(f"{_SHAPE} The headers found are {listed(list(map(repr, by_header)))}.")
    if len(named) > 1 and "quantity" not in layout.columns:
        raise DataError(f"Say which column has the lots' sizes, as in columns={{'quantity': {size.quoted_name}}}.")
    others = [column for column in rest if column not in (lot, size)]
    for column in others:
        # A mistyped month at either end would leave no gap among the others.
        if column in spare and re.search(r"\d\d", column.header) and column not in leading:
            raise DataError(
                f"The header {column.quoted_name} is no period. Write it as 2024-03, or list it in ignore=."
            )
    return _Chart(lot, size, periods, others)


def _without_totals(table: Table, lot: Column) -> Table:
    is_total = lot.each_row(is_label)
    is_total[-1] |= is_blank(lot.at(-1)) and len(is_total) > 1
    start = next(at for at, column in enumerate(table.columns) if is_period(column.header))
    totals = [column for column in table.columns[start:] if is_label(column.header)]
    places = [f"row {row}" for row in table.row_numbers[is_total]] + [f"column {x.quoted_name}" for x in totals]
    if places:
        warn(f"Skipped as a total: {listed(places)}.")
    return attrs.evolve(table, columns=[x for x in table.columns if x not in totals]).on(np.flatnonzero(~is_total))


def _in_order(periods: list[Column], layout: Layout) -> tuple[list[Column], Array, bool]:
    """With their numbers, and whether those count calendar months."""
    dates = dates_of([column.header for column in periods], layout.dayfirst)
    found = [month_number(x) if x else period_number(y.header) for x, y in zip(dates, periods, strict=True)]
    order = np.argsort(numbers := np.array(found, dtype=float), kind="stable")
    if (is_off := np.diff(numbers[order]) != 1).any() or np.isnan(numbers).any():
        names = " and ".join(periods[at].quoted_name for at in order[int(is_off.argmax()) if len(is_off) else 0 :][:2])
        raise DataError(
            f"The columns {names} are not one period apart. Give each month one column, or number other periods."
        )
    return [periods[at] for at in order], numbers[order].astype(int), all(dates)


def _amounts(rows: Rows, size: Column, periods: list[Column], layout: Layout) -> tuple[Array, Array]:
    """The lots' sizes, and their returns by period, with NaN for a blank or a dash."""
    periods = [attrs.evolve(x, cells=["" if label(c).strip() in "-\u2013" else c for c in x.cells]) for x in periods]
    numbers, found = Numbers(rows.table, [size, *periods], layout.decimal), []
    for column in (size, *periods):
        check_no_failed_formula(rows.table, column)
        values = numbers.each_cell(column)
        is_sound = (values >= 0) & (values == np.floor(values)) & (values < 2**53)
        is_sound |= np.isnan(values) & (column is not size)
        if not (is_sound := is_sound[column.codes]).all():
            raise rows.table.fault(
                column, column.codes[is_sound.argmin()], "must be a whole number of units, from 0 up."
            )
        found.append(values[column.codes])
    return found[0].astype(int), np.column_stack(found[1:])


def _shipped_on(rows: Rows, dates: list[dt.datetime | None]) -> Array:
    rows.require(np.array(list(map(bool, dates))), "the lot must be its month of shipping, as in 2024-03.")
    if (later := np.array([date.day > 1 for date in dates if date])).any():
        warn(f"A lot counts as shipped on the 1st of its month: row {listed(rows.table.row_numbers[later])}.")
    return np.array([month_number(date) for date in dates if date])


def _shipped_in(lots: list[object], numbers: Array, returns: Array) -> Array:
    """Each lot's first column, where periods are numbered. Rows that end in blanks, and begin with none, go by age."""
    own, is_filled = np.array(list(map(period_number, lots)), dtype=float) - numbers[0], ~np.isnan(returns)
    if is_filled[:, 0].all() and not is_filled[:, -1].all():
        return np.full(len(lots), min(1 - numbers[0], 0))
    if ((own >= -1) & (own <= len(numbers))).all():
        return np.asarray(own.astype(int))
    if is_filled.all() and len(lots) > 1:
        warn("Every lot was taken to ship in the first period. If one did not, leave its earlier cells blank.")
    return np.asarray(np.where(is_filled.any(axis=1), is_filled.argmax(axis=1), len(numbers)))


def _observed(rows: Rows, periods: list[Column], returns: Array, ages: Array, *, is_dated: bool) -> Array:
    """Each lot's age at its last entry."""
    observed = np.where(np.isnan(returns), 0, ages).max(axis=1, initial=0)
    rows.require(
        ages[:, 0] <= 1,
        "the lot ships before the first period, so its first returns are unknown. Add their columns; or if returns "
        "begin in the period after shipping, label each lot with that period.",
    )
    faults = {
        "are returns before the lot was shipped. Correct them, or the lot.": (returns > 0) & (ages < 1),
        "is blank, though the lot was in service. Write 0 for no returns; or if returns begin in the period after "
        "shipping, label each lot with that period.": np.isnan(returns) & (ages > 0) & (ages < observed[:, None]),
    }
    for problem, is_wrong in faults.items():
        for row, at in np.argwhere(is_wrong)[:1].tolist():
            cell = "the cell" if np.isnan(returns[row, at]) else f"the {returns[row, at]:.0f}"
            raise rows.fault(row, f"{cell} under {periods[at].quoted_name} {problem}")
    if (is_short := observed < ages[:, -1]).any() and (is_dated or ages[:, 0].min() < 1):
        warn(
            f"A lot that ends in blanks counts as not observed in those periods: row "
            f"{listed(rows.table.row_numbers[is_short])}. If it had no returns, write 0."
        )
    return np.asarray(observed)


def _check_totals(rows: Rows, sizes: Array, returns: Array, in_service: Array) -> None:
    if (over := returns.sum(axis=1) > sizes).any():
        own = returns[row := int(over.argmax())][in_service[row]]
        is_rising = (np.diff(own) >= 0).all() and own[-1] <= sizes[row]
        raise rows.fault(
            row,
            f"the returns add up to {own.sum():,}, but only {sizes[row]:,} were shipped. "
            + (f"They look cumulative. {NEW_FAILURES}" if is_rising else "Correct either."),
        )
    owner = np.nonzero(in_service)[0]
    warn_if_cumulative(returns[in_service], owner, rows.table.row_numbers[owner])
