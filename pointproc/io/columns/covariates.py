"""The columns without a role: which become covariates, and what to say of each."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from pointproc._base import limits
from pointproc._base.arrays import Array
from pointproc._base.errors import DataError, warn
from pointproc.io.columns.events import flags, status_column
from pointproc.io.columns.guesses import Guess, advice_on_types, has_telling_name, likeliest_meaning, lookalike
from pointproc.io.export import covariate_named, unmarked
from pointproc.io.layout import Layout, plain
from pointproc.io.rows.timeline import Timeline, Tracked
from pointproc.io.tables.numbers import Numbers, is_number, plainest_value
from pointproc.io.tables.table import Column, is_missing, label, listed, shortened

_MOST_EXPLAINED = 10


def covariates_from(
    line: Timeline,
    others: list[Column],
    numbers: Numbers,
    roles: Mapping[str, Column],
    layout: Layout,
    *,
    trusted: bool,
) -> dict[str, Tracked]:
    """Each covariate through time. In a ``trusted`` table, which we wrote, none is in doubt."""
    rows, has_status = line.rows, status_column(roles) is not None
    # Here a status, a quantity or an entry time is constant within each system, and would pass for a covariate.
    anything_passes = not has_status or (len(rows.owner) == len(rows.names) and not {"start", "count"} & set(roles))
    anything_passes |= layout.is_export
    covariates: dict[str, Tracked] = {}
    doubtful, unused = [], []
    for column in others:
        asked = plain(column.header) in layout.covariates
        found = _asked_for(line, column, numbers) if asked else _unasked(line, column, numbers, has_status)
        if layout.systems is not None and not asked and is_missing(column.at(0)):
            found = {}  # the list's rows come first, and a column of the orders is blank in them
        if layout.is_export and not asked and any(np.isnan(x.first).any() for x in found.values()):
            found = {}
        if found and not asked and column.is_categorical:
            found = _asked_for(line, column, numbers)
        if twice := covariates.keys() & found:
            raise DataError(f"The column {twice.pop()!r} appears twice. Remove or rename one.")
        covariates |= found
        if len(covariates) * len(rows.names) > limits.CELLS:
            raise DataError(f"The systems have more than the limit of {limits.CELLS:,} covariate values in all.")
        if not (found or asked):
            unused.append(column)
        elif not (asked or trusted) and (anything_passes or has_telling_name(column)):
            doubtful.append(column)

    def guess(column: Column) -> Guess:
        varies = column in unused and not rows.constant(column.codes.astype(float))[1].all()
        return likeliest_meaning(column, numbers, has_status=has_status, varies=varies, layout=layout)

    def on_types(columns: list[Column]) -> str:
        return "" if "type" in roles else advice_on_types(columns)

    for column in doubtful[:_MOST_EXPLAINED]:
        name = column.quoted_name
        doubt = f"If it is none, pass ignore=[{name}]." if layout.is_export else guess(column).advice
        warn(
            f"The column {name} became a covariate, which covariates=[{name}] confirms. {doubt}".strip()
            + on_types([column])
        )
    if rest := doubtful[_MOST_EXPLAINED:]:
        warn(f"These columns became covariates too: {_names(rest)}. List each in covariates= or ignore=.")
    if unused and layout.is_export and has_status:
        warn(
            f"Not used: {_names(unused)}. List a column in `marks` if it has a number for each failure, in covariates= "
            f"if it describes the system, or in ignore= to silence this.{on_types(unused)}"
        )
        return covariates
    # A telling name has a warning of its own, since each such column may change the fit.
    guesses = {column: guess(column) for column in unused[: _MOST_EXPLAINED * 10]}
    telling = [column for column, each in guesses.items() if each.by_name]
    for column in telling:
        warn(f"Not used: {_names([column])}. {guesses[column].advice}", "unused_column")
    if unused := [column for column in unused if column not in telling]:
        lacks = {
            "no system column, so all rows are one system": "system" not in roles and not layout.has_lifetimes,
            "no event column, so every row is a failure": not has_status,
        }
        rule = "given in each row" if {"start", "count"} & set(roles) else "constant within a system"
        advice = [each.advice for column, each in guesses.items() if each.advice and column not in telling]
        warn(
            f"Not used: {_names(unused)}. A covariate must be {rule}, and numeric unless it is listed in covariates=. "
            + "".join(f"There is {lack}. " for lack, holds in lacks.items() if holds)
            + (advice[0] if advice else "List a column in ignore= to silence this.")
            + on_types(unused)
        )
    return covariates


def _names(columns: list[Column]) -> str:
    return listed([shortened(unmarked(column.header)) for column in columns], 1000)


def _unasked(line: Timeline, column: Column, numbers: Numbers, has_status: bool) -> dict[str, Tracked]:
    """The column as a covariate, if it is numeric and changes only where the table's layout lets it."""
    values = flags(column)
    if values is None and not numbers.is_numeric(column):
        return {}
    if values is not None and not has_status and not line.rows.constant(values)[1].all():
        raise lookalike(column, "event")
    values = numbers.of(column) if values is None else values
    if line.is_meant_to_change(values):
        return {covariate_named(column.header): _followed(line, column, values)}
    tracked, sound = line.follow(values)
    return {covariate_named(column.header): tracked} if sound.all() else {}


def _followed(line: Timeline, column: Column, values: Array) -> Tracked:
    tracked, sound = line.follow(values)
    if not sound.all():
        row, name = int(sound.argmin()), covariate_named(column.header)
        fault = "is missing" if np.isnan(values[row]) else f"changes to {shortened(column.at(row))}"
        raise line.rows.fault(row, f"the covariate {name!r} {fault}. {line.explain('value')}")
    return tracked


def _asked_for(line: Timeline, column: Column, numbers: Numbers) -> dict[str, Tracked]:
    name, values, levels = covariate_named(column.header), flags(column), None
    if values is None:
        is_amount = numbers.is_mostly_numeric(column) and not column.is_categorical
        # Among numbers a word is a slip of the hand, and not one more level.
        values, levels = (numbers.of(column), None) if is_amount else _levels(column)
    first, new = tracked = _followed(line, column, values)
    if levels is None:
        return {name: tracked}
    if len(levels) * len(first if new is None else new) > limits.CELLS:
        raise DataError(
            f"The {len(levels):,} levels of {name!r} would make more than the limit of {limits.CELLS:,} values."
        )
    if len(levels) < 2:
        warn(f"The covariate {name!r} has {'only one' if levels else 'no'} value, so it gives no indicator.")

    def indicator(of: Array, level: int) -> Array:
        return np.where(np.isnan(of), np.nan, of == level)

    return {
        f"{name}={level}": Tracked(indicator(first, i), None if new is None else indicator(new, i))
        for i, level in enumerate(levels)
        if i
    }


def _levels(column: Column) -> tuple[Array, list[str]]:
    """Each row's level by number, and the levels in sorted order. As in all names, letter case does not count."""
    words = [None if is_missing(cell) and cell != "None" else unmarked(label(cell)) for cell in column.cells]
    if any(word is None and label(cell).strip() == "NA" for word, cell in zip(words, column.cells, strict=True)):
        warn(f"NA in the column {shortened(column.header)} was read as missing. If it is a level, write it as 'NA.")
    spellings: dict[str, str] = {}
    for word, _ in Counter(words[code] for code in column.codes.tolist()).most_common():
        if word is not None:
            spellings.setdefault(plain(word), word)
    order = sorted(spellings, key=plainest_value if all(map(is_number, spellings)) else None)
    places = {key: place for place, key in enumerate(order)}
    values = np.array([np.nan if word is None else places.get(plain(word), np.nan) for word in words])
    return values[column.codes], [spellings[key] for key in places]
