"""What a column that has no role might be, by its name and by its values, and how to say so."""

import difflib
import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from pointproc._base.errors import DataError
from pointproc.io.columns.events import flags
from pointproc.io.layout import Layout, plain
from pointproc.io.tables.numbers import Numbers
from pointproc.io.tables.table import Column, label
from pointproc.io.times.dates import is_temporal, time_of_day

OTHER_NAMES = {
    "event": "event events status failed failure fail broken censored censor censoring cens observed died dead death "
    "delta indicator outcome suspended suspension runout ereignis ausfall",
    "load": "load loads loading stress force mpa kn tension last spannung belastung",
    "system": "system systems id unit beam machine specimen subject item name serial asset device sample balken",
    "components": "components component wires parts ncomponents",
    "damage": "damage",
}
_AMOUNTS, _AN_AMOUNT = ("load", "components", "damage"), re.compile(r"\W*\d")
_OF_A_LABEL = {"code", "type", "class", "category", "description", "text"}
QUANTITY_NAMES = {"quantity", "qty", "count", "counts", "n", "freq", "frequency", "anzahl"}
COUNT_NAMES = QUANTITY_NAMES | {"failures", "events", "breaks", "faults", "defects", "found", "returns"}
_ENTRY_NAMES = {
    "entry",
    "enter",
    "entered",
    "start",
    "tstart",
    "begin",
    "from",
    "tl",
    "trunc",
    "truncation",
    "eintritt",
}
_END_NAMES = {"end", "stop", "until", "ende"}
NAMES_A_RETIREMENT = re.compile(
    r"retir|decomm|scrap|dispos|remov|out.?of.?service|withdr|deactiv|still(?:ge)?leg|au(?:ss|ß)er|verschrott|abgang"
)
_MAGNITUDE_NAMES = {"mag", "magnitude", "ml", "mw", "mb"}
_OF_TYPES = re.compile(
    r"(?<![a-z])(?:(?:fail(?:ure)?|fault|event|defect|root)[ _.-]?(?:type|kind|mode|cause|code|class|category)"
    r"|mode|cause|reason|mechanism|fehlerart|ausfallart|ursache)s?(?![a-z])|^(?:type|kind|fault)(?: of fail.*)?$"
)


class Guess(NamedTuple):
    """A sentence with the remedy, or none."""

    advice: str
    by_name: bool


def names_an_entry(header: str) -> bool:
    return not _ENTRY_NAMES.isdisjoint(re.findall(r"[a-z]+", header))


def names_an_end(header: str) -> bool:
    return not (_END_NAMES | {"to", "exit", "tstop"}).isdisjoint(re.findall(r"[a-z]+", header))


def _words(column: Column) -> set[str]:
    return set(re.findall(r"[a-z]+", plain(column.header)))


def resembles(column: Column, role: str) -> bool:
    words = _words(column)
    if role in _AMOUNTS and (words & _OF_A_LABEL or not any(_AN_AMOUNT.match(label(x)) for x in column.cells[:20])):
        return False
    misspelt = any(
        sorted(word) == sorted(role)
        or (word[0] == role[0] and difflib.SequenceMatcher(None, word, role).ratio() >= 0.75)
        for word in words
    )
    return misspelt or role in plain(column.header) or bool(words & set(OTHER_NAMES[role].split()))


def has_telling_name(column: Column) -> bool:
    """Whether it is named as a quantity, an entry time, an end or a retirement would be: each changes the answers."""
    header = plain(column.header)
    is_a_limit = _words(column) & (_ENTRY_NAMES | _END_NAMES)
    return bool(header in QUANTITY_NAMES or is_a_limit or NAMES_A_RETIREMENT.search(header))


def _mapping(column: Column, role: str) -> str:
    name = column.quoted_name
    inverse = f" (or {{'censored': {name}}} if 1 means censored)" if role == "event" else ""
    return f"columns={{{role!r}: {name}}}{inverse}"


def names_types(column: Column) -> bool:
    return _OF_TYPES.search(plain(column.header)) is not None


def advice_on_types(columns: Iterable[Column]) -> str:
    """For the first that is named as the types of failure would be: a sentence to append."""
    for column in columns:
        if names_types(column):
            return f" If {column.quoted_name} is each failure's type, pass {_mapping(column, 'type')}."
    return ""


def advice_on_counts(column: Column) -> str:
    """If it is named as counts would be: a sentence to append."""
    if _words(column).isdisjoint(COUNT_NAMES):
        return ""
    mapping = f" and {_mapping(column, 'count')}" * (plain(column.header) != "count")
    return f" If {column.quoted_name} has the failures found at each inspection, pass layout='counts'{mapping}."


def lookalike(column: Column, role: str) -> DataError:
    name = column.quoted_name
    return DataError(
        f"The column {name} looks like {role!r}, which is missing. If it is, pass {_mapping(column, role)}; "
        f"if not, covariates=[{name}] or ignore=[{name}].{advice_on_types([column])}"
        + advice_on_counts(column)
        * (role == "event")
    )


def likeliest_meaning(column: Column, numbers: Numbers, *, has_status: bool, varies: bool, layout: Layout) -> Guess:
    """Of the meanings that would change the fit, the one that its name suggests, or else its values.

    One that ``varies`` between the rows of a system is more likely a mark than an entry time.
    """
    name, header, words = column.quoted_name, plain(column.header), _words(column)
    values = numbers.each_cell(column, strict=False)
    values, is_numeric = values[~np.isnan(values)], numbers.is_numeric(column)
    is_amount = is_numeric and bool((values >= 0).all())
    may_be_entry = is_amount and {"entry", "start"}.isdisjoint(layout.columns)
    may_be_quantity = is_amount and (values == np.round(values)).all() and "quantity" not in layout.columns
    may_be_quantity &= layout.layout != "counts"
    lifetimes = "layout='lifetimes' and " * (not layout.has_lifetimes)
    status = f"If {name} is a status, pass {_mapping(column, 'event')}; until then every row is a failure."
    quantity = f"If {name} is a quantity of units, pass {lifetimes}{_mapping(column, 'quantity')}."
    entry = (
        f"If {name} is an entry time, pass {_mapping(column, 'start' if varies else 'entry')}; until then each system "
        "counts as observed from time 0."
    )
    magnitude = f"If {name} is each event's magnitude, pass {_mapping(column, 'magnitude')}, which ETAS needs."
    retired = f"If {name} tells which systems left service, pass {_mapping(column, 'retired')}; until then none has."
    by_name = {
        retired: not varies and "retired" not in layout.columns and NAMES_A_RETIREMENT.search(header),
        f"If {name} is the end of observation, give it as end=, by system name, or in end rows.": words & _END_NAMES,
        entry: may_be_entry and words & _ENTRY_NAMES,
        quantity: may_be_quantity and header in QUANTITY_NAMES,
        magnitude: is_numeric and varies and words & _MAGNITUDE_NAMES,
    }
    needs_origin = layout.origin is None and "origin" not in layout.columns
    is_clock = all(time_of_day(cell) is not None for cell in column.cells[:20]) and not needs_origin
    by_values = {
        f"If {name} is each row's time of day, map it as 'time', and the days as 'date'.": is_clock,
        status: not has_status and (flags(column) is not None or 1 < len(column.cells) <= 3),
        f"If {name} holds start dates, pass {_mapping(column, 'origin')}.": needs_origin and is_temporal(column),
        f"If {name} is a number for each failure, pass marks=[{name}].": is_numeric and varies,
        quantity: may_be_quantity and values.min() >= 1,
        entry: may_be_entry,
    }
    guesses = [Guess(text, told is by_name) for told in (by_name, by_values) for text, holds in told.items() if holds]
    if may_be_quantity and not has_status and layout.layout == "long" and (counts := advice_on_counts(column)):
        units = f"; for a quantity of units, {lifetimes}{_mapping(column, 'quantity')}" * (header in QUANTITY_NAMES)
        return Guess(f"{counts.strip(' .')}{units}. Until then each row is one failure.", by_name=True)
    return guesses[0] if guesses else Guess("", by_name=False)
