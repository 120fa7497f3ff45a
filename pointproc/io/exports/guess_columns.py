"""Which column of an unknown export plays which role, by its header and by its contents. These are only proposed."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from pointproc._base.arrays import Array
from pointproc.io.columns.guesses import NAMES_A_RETIREMENT, names_types
from pointproc.io.columns.type_words import is_empty
from pointproc.io.exports.guess_events import known_event
from pointproc.io.exports.keys import key_of, keys_in, overlap
from pointproc.io.exports.retirement import are_flags, has_a_word_for_it, without_placeholders
from pointproc.io.layout import plain
from pointproc.io.tables.numbers import is_number, plainest_value
from pointproc.io.tables.table import Column, count_distinct
from pointproc.io.times import dates
from pointproc.io.times.date_numbers import DateNumbers

_SAMPLE, _MOST_CODES, _MOST_TYPES = 50, 30, 200
_DATE = r"date|datum|time|start|beginn|termin"
_SYSTEM = r"equi|asset|machine|maschine|anlage|system|vehicle|fahrzeug|\bunit|\btag\b|pump|device|objekt|object|serial"
_NO_SYSTEM = r"desc|text|bezeichnung|type|class|order|auftrag|cost|kosten"
_OCCURRED = r"malf|fail|occur|report|stör|ausfall|meld"
_NOT_OCCURRED = r"finish|end|clos|compl|chang|status|targ|sched|plan|due|abschl|änder"
_START = r"start|install|commission|inbetrieb|in.?service|buil[dt]|einbau|seit|since"
_NEITHER = r"warrant|garant|gewähr|last|next|letzt|nächst|chang|änder|creat|status"
_CODE = r"(?:order|work|wo|job|maint\w*|activity|task).?(?:type|class|kind|cat)|auftrags(?:art|typ)|^(?:art|event)$"
_NO_CODE = r"status|prio|plant|site|werk|crew|shift|tech"
_TYPE = r"damage|problem|symptom|schaden|fehler|defe[ck]t"
_COST = r"cost|kosten|co[uû]t|amount|betrag|spend|\beur\b|\busd\b|[€$£]"


def _says(pattern: str | re.Pattern[str], column: Column) -> bool:
    return re.search(pattern, plain(column.header)) is not None


def _best(scores: dict[Column, float], least: float = 0.0) -> Column | None:
    return max((column for column in scores if scores[column] > least), key=scores.__getitem__, default=None)


def filled(column: Column) -> Array:
    return ~column.each_row(is_empty)


def _sample(column: Column) -> list[Any]:
    return [cell for cell in column.cells[:_SAMPLE] if not is_empty(cell)]


def dated(columns: Iterable[Column]) -> list[Column]:
    """Numbers pass for dates only under a header that says so."""

    def holds_dates(column: Column) -> bool:
        cells = _sample(without_placeholders(column.on(np.arange(min(len(column.codes), 5000)))))
        if cells and all(map(is_number, cells)):
            is_named = _says(_DATE, column) or _says(_START, column) or _says(NAMES_A_RETIREMENT, column)
            kind = DateNumbers.of(np.array(list(map(plainest_value, cells))))
            return is_named and kind is not None and (kind.zero is None or _says("dat", column))
        return 2 * sum(dates.any_date(cell) is not None for cell in cells) > len(cells)

    return list(filter(holds_dates, columns))


def time_among(columns: list[Column]) -> Column | None:
    def score(x: Column) -> float:
        by_name = 2 * _says(_OCCURRED, x) + _says("start|beginn", x) - 2 * _says(_NOT_OCCURRED, x)
        return float(3 + by_name + 10 * filled(x).mean() + len(x.cells) / len(x.codes))

    return _best({x: score(x) for x in columns})


def system_among(columns: list[Column], listed: list[Column]) -> Column | None:
    """The one that the list shares. Without a list, one whose name says so and whose values repeat."""
    by_name = {x: _says(_SYSTEM, x) - _says(_NO_SYSTEM, x) for x in columns}
    if not listed:
        repeating = [x for x in columns if by_name[x] > 0 and len(x.cells) < len(x.codes)]
        return _best({x: len(x.cells) for x in repeating})
    keys = [(x, keys_in(x)) for x in listed if 2 * len(x.cells) > len(x.codes)]

    def score(column: Column) -> float:
        named = keys_in(column)
        shared = max((overlap(named, x) * np.sqrt(len(named & own) / len(x.codes)) for x, own in keys), default=0.0)
        return float(shared * (1 + by_name[column] / 2))

    return _best({x: score(x) for x in columns}, 0.02)


def origin_among(columns: list[Column]) -> Column | None:
    likely = [x for x in dated(columns) if not _says(NAMES_A_RETIREMENT, x) and not _says(_NEITHER, x)]
    return _best({x: _says(_START, x) + filled(without_placeholders(x)).mean() for x in likely}, 0.9)


def retired_among(columns: list[Column]) -> Column | None:
    """Dates go before a yes or no. Without a telling name, most systems must have none."""
    scores: dict[Column, float] = {
        x: 2 * _says(NAMES_A_RETIREMENT, x) + (filled(without_placeholders(x)).mean() < 0.5 and not _says(_NEITHER, x))
        for x in dated(columns)
    }
    for column in columns:
        is_named = has_a_word_for_it(column) or _says(NAMES_A_RETIREMENT, column)
        if column not in scores and is_named and are_flags(column):
            scores[column] = 0.5
    return _best(scores)


def constant_within(system: Column, columns: list[Column]) -> list[Column]:
    def is_constant(column: Column) -> bool:
        rows = filled(column)
        return count_distinct(system.on(rows), column.on(rows)) == count_distinct(system.on(rows))

    return list(filter(is_constant, columns))


def code_among(columns: list[Column], system: Column, *, is_sure: bool = False) -> Column | None:
    """Few values, in nearly each row. If it ``is_sure``, its header or its words must say so."""

    def score(x: Column) -> float:
        known = np.mean([known_event(cell) is not None for cell in x.cells])
        said = 2 * _says(_CODE, x) + 2 * known - 2 * _says(_NO_CODE, x) - (names_types(x) or _says(_TYPE, x)) / 2
        tells_types = any(_is_filled_by(x, other) for other in few if other is not x)
        return float(said if is_sure else said + tells_types)

    few = [x for x in columns if len(x.cells) <= _MOST_TYPES]
    codes = [x for x in few if len(x.cells) <= _MOST_CODES and filled(x).mean() > 0.9]
    fixed = constant_within(system, codes)
    return _best({x: score(x) for x in codes if x not in fixed or _says(_CODE, x)}, 0.9)


def _is_filled_by(code: Column, other: Column) -> bool:
    """Whether the other column is filled for some of the codes, and blank for the rest."""
    shares = np.bincount(code.codes, filled(other)) / np.maximum(np.bincount(code.codes), 1)
    is_common = np.bincount(code.codes) >= 5
    return bool(is_common.any() and shares[is_common].max() > 0.7 and shares[is_common].min() < 0.2)


def type_among(columns: list[Column], code: Column | None) -> Column | None:
    def score(x: Column) -> float:
        is_words = not all(map(is_number, _sample(x)))
        by_contents = code is not None and is_words and _is_filled_by(code, x)
        return 2 * (names_types(x) or _says(_TYPE, x)) + by_contents - _says("desc|text", x) / 2

    few = [x for x in columns if 1 < len(set(map(key_of, x.cells[: _MOST_TYPES + 1])) - {""}) <= _MOST_TYPES]
    return _best({x: score(x) for x in few if 2 * len(x.cells) < max(len(x.codes), 20) and not _says(_COST, x)}, 0.9)


def cost_among(columns: list[Column], failed: Array) -> Column | None:
    """Each failure must have one."""
    named = [x for x in columns if _says(_COST, x) and not _says(r"cent(?:er|re)|stelle|code|\best|plan", x)]
    whole = [x for x in named if x.each_row(is_number)[failed].all()]
    return _best({x: 1 + _says("tot|gesamt", x) + _says("act|ist", x) / 2 for x in whole})
