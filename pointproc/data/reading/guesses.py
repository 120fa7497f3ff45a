"""What a column that has no role might be, by its name and by its values, and how to say so."""

import difflib
import re

import numpy as np

from pointproc._base.errors import DataError
from pointproc.data.reading.dates import is_temporal
from pointproc.data.reading.events import flags
from pointproc.data.reading.layout import Layout, plain
from pointproc.data.reading.numbers import Numbers
from pointproc.data.reading.table import Column

OTHER_NAMES = {
    "event": "event events status failed failure fail broken censored censor censoring cens observed died dead death "
    "delta indicator outcome suspended suspension runout ereignis ausfall",
    "load": "load loads loading stress force mpa kn tension last spannung belastung",
    "system": "system systems id unit beam machine specimen subject item name serial asset device sample balken",
    "components": "components component wires parts ncomponents",
    "damage": "damage",
}
QUANTITY_NAMES = {"quantity", "qty", "count", "counts", "n", "freq", "frequency", "anzahl"}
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


def names_an_entry(header: str) -> bool:
    return not _ENTRY_NAMES.isdisjoint(re.findall(r"[a-z]+", header))


def names_an_end(header: str) -> bool:
    return not (_END_NAMES | {"to", "exit", "tstop"}).isdisjoint(re.findall(r"[a-z]+", header))


def _words(column: Column) -> set[str]:
    return set(re.findall(r"[a-z]+", plain(column.header)))


def resembles(column: Column, role: str) -> bool:
    words = _words(column)
    misspelt = any(
        sorted(word) == sorted(role)
        or (word[0] == role[0] and difflib.SequenceMatcher(None, word, role).ratio() >= 0.75)
        for word in words
    )
    return misspelt or role in plain(column.header) or bool(words & set(OTHER_NAMES[role].split()))


def has_telling_name(column: Column) -> bool:
    """Whether it is named as a quantity, an entry time or an end would be, any of which changes the likelihood."""
    return plain(column.header) in QUANTITY_NAMES or bool(_words(column) & (_ENTRY_NAMES | _END_NAMES))


def _mapping(column: Column, role: str) -> str:
    name = column.quoted_name
    inverse = f" (or {{'censored': {name}}} if 1 means censored)" if role == "event" else ""
    return f"columns={{{role!r}: {name}}}{inverse}"


def lookalike(column: Column, role: str) -> DataError:
    name = column.quoted_name
    return DataError(
        f"The column {name} looks like {role!r}, which is missing. If it is, pass {_mapping(column, role)}; "
        f"if not, covariates=[{name}] or ignore=[{name}]."
    )


def what_it_might_be(column: Column, numbers: Numbers, *, has_status: bool, is_mark: bool, layout: Layout) -> str:
    """A sentence for each meaning that the values allow, and that would change the fit.

    A mark differs between the rows of a named system, which an entry time does only where each row is a stretch.
    """
    name, found = column.quoted_name, []
    values = numbers.each_cell(column, strict=False)
    values = values[~np.isnan(values)]
    is_amount = numbers.is_numeric(column) and bool((values >= 0).all())
    if not has_status and (flags(column) is not None or 1 < len(column.cells) <= 3):
        found.append(f"If {name} is a status, pass {_mapping(column, 'event')}; until then every row is a failure.")
    if is_amount and (values == np.round(values)).all() and "quantity" not in layout.columns:
        found.append(
            f"If {name} is a quantity, of units that a row stands for, pass layout='lifetimes' and "
            f"{_mapping(column, 'quantity')}."
        )
    if is_amount and (not is_mark or has_telling_name(column)) and {"entry", "start"}.isdisjoint(layout.columns):
        found.append(
            f"If {name} is an entry time, pass {_mapping(column, 'entry')}, or map it as 'start' if each row is a "
            "stretch; until then each system counts as watched from time 0."
        )
    if is_mark and numbers.is_numeric(column):
        found.append(f"If {name} is a number for each failure, pass marks=[{name}].")
    if _words(column) & _END_NAMES:
        found.append(f"If {name} is the end of observation, give it as end=, by system name, or in end rows.")
    if is_temporal(column) and layout.origin is None and "origin" not in layout.columns:
        found.append(f"If {name} holds start dates, pass {_mapping(column, 'origin')}.")
    return "".join(f" {sentence}" for sentence in found)
