"""A site's own codes for its orders, as our events."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from pointproc._base.arguments import suggestion
from pointproc._base.arrays import Array
from pointproc._base.errors import ArgumentError, DataError
from pointproc.io.exports.keys import key_of
from pointproc.io.exports.skipped import Skipped, blanked
from pointproc.io.layout import Layout, plain
from pointproc.io.tables.table import Column, Table, is_missing, label, listed

EVENTS = ("failure", "maintenance", "end", "start", "change", "pause", "resume")
_MEANINGS = (*EVENTS, "ignore")
_ALSO = {"1": "failure", "0": "end", "censored": "end"}


def meanings_of(events: Mapping[Any, Any]) -> dict[str, str]:
    """By the key of each code. Our own words need no mapping."""
    meanings: dict[str, str] = {}
    for code, event in events.items():
        if (word := _ALSO.get(key_of(event), key_of(event))) not in _MEANINGS:
            raise ArgumentError(
                f"`events` maps your codes to our events ({', '.join(_MEANINGS)}), and {event!r} is not one of ours."
                + suggestion(word, _MEANINGS)
            )
        if meanings.setdefault(key_of(code), word) != word:
            raise ArgumentError(f"`events` gives the code {code!r} two meanings. Keep one.")
    return {word: word for word in EVENTS} | meanings


def decoded(table: Table, layout: Layout, skipped: Skipped) -> tuple[Table, Layout, Array, Array]:
    """With our events in place of the codes; and the rows that are to be ignored, and those without a meaning."""
    meanings = meanings_of(layout.events or {})
    if (codes := table.named(layout.header("event"))) is None:
        raise DataError(
            f"There is no column {layout.header('event')!r} with the codes of `events`.",
            advice="Map yours, as in columns={'event': 'Order type'}.",
        )
    column = Column(codes.header, [meanings.get(key_of(cell)) for cell in codes.cells], codes.codes)
    is_entry = codes.each_row(is_missing) & table.required(layout.header("time")).each_row(is_missing)
    ignored, unmapped = column.each_row(lambda word: word == "ignore"), column.each_row(is_missing) & ~is_entry
    if unmapped.any():
        seen, code = set(map(key_of, codes.cells)), label(codes.at(int(unmapped.argmax()))).strip()
        absent = listed([repr(each) for each in layout.events or () if key_of(each) not in seen])
        remedy = f"Map each to failure, maintenance or ignore, as in events={{{code!r}: 'ignore'}}."
        remedy += f" No row has {absent}." * bool(absent)
        skipped.add("unmapped_event", table, codes, unmapped, f"whose {codes.quoted_name} is not mapped", remedy)
    if plain(codes.header) != layout.columns.get("type"):
        return table.replacing(codes, column), layout, ignored, unmapped
    # The codes also name the types, so the events need a column of their own.
    table = blanked(table, np.asarray(column.each_row(lambda word: word != "failure")), [plain(codes.header)])
    column = attrs.evolve(column, header=f"{codes.header} (event)")
    layout = attrs.evolve(layout, columns=layout.columns | {"event": column.header})
    return attrs.evolve(table, columns=[*table.columns, column]), layout, ignored, unmapped
