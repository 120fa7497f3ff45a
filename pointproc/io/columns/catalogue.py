"""An earthquake catalogue as the agencies serve it, whose other columns say nothing of systems or of censoring."""

import re
from collections import Counter

import attrs

from pointproc._base.errors import warn
from pointproc.io.columns.events import is_event
from pointproc.io.columns.guesses import resembles
from pointproc.io.layout import ROLES, Layout, plain
from pointproc.io.tables.numbers import is_number
from pointproc.io.tables.table import Column, Table, count_distinct, label, listed
from pointproc.io.times.dates import time_of_day

_MAGNITUDE = re.compile(r"mag|magnitude|m[lwbsd]?")
_PLACE = re.compile(r"lat(?:itude)?\b.*"), re.compile(r"lon(?:g|gitude)?\b.*")
_PLACES_PER_EVENT = 0.9  # at the least, unless the magnitude varies at one place


def as_catalogue(table: Table, layout: Layout) -> Layout:
    """For one series with a place and a magnitude: the layout that takes the magnitude, and passes over the rest."""
    columns = {plain(column.header): column for column in table.columns}
    if (magnitude := _header_of_magnitudes(columns, layout)) is None:
        return layout
    rest = [x for x in columns if x not in (*layout.headers_named, *ROLES, magnitude)]
    rest = [x for x in rest if time_of_day(columns[x].cells[0]) is None]  # which would be missed, so it gets a warning
    for header in {"type", "eventtype"}.intersection(rest):
        _warn_of_other_events(columns[header])
    if magnitude not in layout.headers_named:
        column, unused = columns[magnitude], listed([columns[x].quoted_name for x in rest], 30)
        name, lacking = column.quoted_name, table.row_numbers[~column.each_row(is_number)]
        if len(lacking):
            warn(
                f"Read as an earthquake catalogue without magnitudes, since {name} holds no number in row "
                f"{listed(list(map(str, lacking)))}. ETAS needs them all, so fill them in. Not used: {unused}.",
                "unused_column",
            )
            return attrs.evolve(layout, ignore=(*layout.ignore, *rest, magnitude))
        warn(
            f"Read as an earthquake catalogue: one series, with its magnitudes in {name}. Not used: "
            f"{unused}. To confirm that, pass columns={{'magnitude': {name}}}."
        )
    return attrs.evolve(layout, columns=layout.columns | {"magnitude": magnitude}, ignore=(*layout.ignore, *rest))


def _header_of_magnitudes(columns: dict[str, Column], layout: Layout) -> str | None:
    """None unless the table is a catalogue."""
    spare = [x for x in columns if x not in (*layout.ignore, *layout.covariates) and _MAGNITUDE.fullmatch(x)]
    header = layout.columns.get("magnitude") or max(spare, key=lambda x: (x in layout.marks, len(x)), default=None)
    place = [columns[x] for pattern in _PLACE for x in list(filter(pattern.fullmatch, columns))[:1]]
    time = columns.get(layout.header("time"))
    if layout.layout != "long" or layout.header("system") in columns or len(place) < 2:
        return None
    if header not in columns or time is None or not any(map(is_number, columns[header].cells)):
        return None
    others = [x for name, x in columns.items() if name not in (*layout.headers_named, *ROLES)]
    has_status = any(resembles(x, "event") and len(x.cells) > 1 and all(map(is_event, x.cells)) for x in others)
    # Turbines have a place and a number of MW too, but keep both from one failure to the next.
    places, events = count_distinct(*place), count_distinct(*place, time)
    is_a_fleet = places < _PLACES_PER_EVENT * events and places == count_distinct(*place, columns[header])
    return None if has_status or is_a_fleet else header


def _warn_of_other_events(column: Column) -> None:
    kinds = Counter(plain(label(column.cells[code])) for code in column.codes.tolist())
    if kinds.pop("earthquake", 0) and (others := [f"{count:,} of {kind!r}" for kind, count in kinds.items() if kind]):
        warn(f"Every row counts as an event, with {listed(others)} among them. Remove those rows if they should not.")
