"""An earthquake catalogue as the agencies serve it, whose other columns say nothing of systems or of censoring."""

import re
from collections import Counter

import attrs

from pointproc._base.errors import warn
from pointproc.data.reading.dates import time_of_day
from pointproc.data.reading.layout import ROLES, Layout, plain
from pointproc.data.reading.table import Column, Table, label, listed

_MAGNITUDE = re.compile(r"mag|magnitude|m[lwbsd]?")
_PLACE = re.compile(r"lat(?:itude)?\b.*"), re.compile(r"lon(?:g|gitude)?\b.*")


def as_catalogue(table: Table, layout: Layout) -> Layout:
    """For one series with a place and a magnitude: the layout that takes the magnitude, and passes over the rest."""
    columns = {plain(column.header): column for column in table.columns}
    spare = [x for x in columns if x not in (*layout.ignore, *layout.covariates) and _MAGNITUDE.fullmatch(x)]
    magnitude = layout.columns.get("magnitude") or max(spare, key=lambda x: (x in layout.marks, len(x)), default=None)
    has_place = all(any(map(pattern.fullmatch, columns)) for pattern in _PLACE)
    if (
        not len(table.row_numbers)
        or layout.layout != "long"
        or magnitude not in columns
        or not has_place
        or layout.header("system") in columns
    ):
        return layout
    rest = [x for x in columns if x not in (*layout.headers_named, *ROLES, magnitude)]
    rest = [x for x in rest if time_of_day(columns[x].cells[0]) is None]  # which would be missed, so it gets a warning
    if magnitude not in layout.headers_named:
        name, unused = columns[magnitude].quoted_name, listed([columns[x].quoted_name for x in rest], 30)
        warn(
            f"Read as an earthquake catalogue: one series, with its magnitudes in {name}. Not used: "
            f"{unused}. To confirm that, pass columns={{'magnitude': {name}}}."
        )
    for header in {"type", "eventtype"}.intersection(rest):
        _warn_of_other_events(columns[header])
    return attrs.evolve(layout, columns=layout.columns | {"magnitude": magnitude}, ignore=(*layout.ignore, *rest))


def _warn_of_other_events(column: Column) -> None:
    kinds = Counter(plain(label(column.cells[code])) for code in column.codes.tolist())
    if kinds.pop("earthquake", 0) and (others := [f"{count:,} of {kind!r}" for kind, count in kinds.items() if kind]):
        warn(f"Every row counts as an event, with {listed(others)} among them. Remove those rows if they should not.")
