"""Systems as rows of events, and those rows as CSV that is safe to open in a spreadsheet."""

import csv
import heapq
import io
import re
from collections.abc import Iterator, Mapping, Sequence
from operator import attrgetter, itemgetter
from typing import Any

from pointproc._base.display import Row
from pointproc._base.errors import DataError
from pointproc.data.change import Change, event_words
from pointproc.data.system import System

COLUMNS = ("system", "time", "event", "load", "components", "damage")
CALENDAR_COLUMNS = ("time_unit", "time_origin")
_MARK = "mark:"
# A covariate with such a name gets an apostrophe, so that it is read back as one.
_LIKE_A_HISTORY = re.compile(rf"'*(?:\s*(?i:entry)\s*\Z|{_MARK})")
# What a spreadsheet writes for a formula that failed, in English and in German. Its #N/A counts as a missing value.
FORMULA_ERROR = re.compile(r"#(?:(?:DIV/0|REF|VALUE|NUM|NULL|SPILL|CALC|BEZUG|WERT|ZAHL)!|NAME\?|##+)")

# A spreadsheet would run text that starts so as a formula, and the reader would trim its spaces.
# A leading apostrophe marks it as text.
_NEEDS_MARK = re.compile(
    rf"'*(?:[=+\-@\s]|.*\s\Z|.*[\xa0\0]|(?:NA|N/A|NaN|nan|null|NULL|None|#N/A|{FORMULA_ERROR.pattern})\Z)", re.DOTALL
)


def marked_as_text(text: str) -> str:
    return "'" + text if _NEEDS_MARK.match(text) else text


def unmarked(text: str) -> str:
    """The inverse of `marked_as_text`; other text is trimmed."""
    if text.startswith("'") and _NEEDS_MARK.match(text, 1):
        return text[1:]
    return text.replace("\xa0", " ").replace("\0", "").strip()


def mark_named(header: str) -> str | None:
    """The mark that `event_rows` puts under this header, if any."""
    text = unmarked(header)
    return text.removeprefix(_MARK) if text.startswith(_MARK) else None


def covariate_named(header: str) -> str:
    text = unmarked(header)
    return text[1:] if text.startswith("'") and _LIKE_A_HISTORY.match(text) else text


def _events(system: System, in_words: bool) -> Iterator[tuple[float, int | str, Row]]:
    """In order, with the load, covariates and marks: those in force, or in a change only those that it sets."""
    times = system.times.tolist()
    failure, end = ("failure", "end") if in_words else (1, 0)
    seen: list[tuple[float, Any, Row]] = [(0.0, "start", {})] * bool(system.changes)
    marks = {_MARK + name: values.tolist() for name, values in system.marks.items()}
    seen += [(time, failure, {name: values[i] for name, values in marks.items()}) for i, time in enumerate(times)]
    if not times or system.end > times[-1] or system.changes:
        seen.append((system.end, end, {}))
    in_force = {"load": system.load} | _by_header(system.covariates)
    for time, event, cells in heapq.merge(seen, ((c.time, c, {}) for c in system.changes), key=itemgetter(0)):
        if isinstance(event, Change):
            new = ({"load": event.load} if event.load else {}) | _by_header(event.covariates)
            in_force |= new
            words = event_words(event)
            yield time, "+".join(["change"] * bool(new or not words) + words), new
        else:
            yield time, event, in_force | cells


def _by_header(covariates: Mapping[str, Any]) -> Row:
    return {"'" * bool(_LIKE_A_HISTORY.match(name)) + name: value for name, value in covariates.items()}


def event_rows(systems: Sequence[System], labels: Sequence[str]) -> list[Row]:
    names = dict.fromkeys(name for system in systems for name in system.covariates)
    marks = dict.fromkeys(_MARK + name for system in systems for name in system.marks)
    has_units, has_origins, has_entries, has_changes = (
        any(map(attrgetter(name), systems)) for name in ("unit", "origin", "entry", "changes")
    )
    for name in names:
        if name.strip().lower() in COLUMNS + CALENDAR_COLUMNS * has_units:
            raise DataError(f"The covariate {name!r} has the name of a standard column. Rename it.")
    rows, blank = [], dict.fromkeys(COLUMNS + ("entry",) * has_entries) | _by_header(names) | marks
    for label, system in zip(labels, systems, strict=True):
        shared: Row = blank | {"system": label, "components": system.components, "damage": system.damage}
        shared |= {"entry": system.entry} if has_entries else {}
        shared |= {"time_unit": system.unit} if has_units else {}
        shared |= {"time_origin": system.origin and system.origin.isoformat()} if has_origins else {}
        rows += [
            {**shared, "time": time, "event": event, **cells} for time, event, cells in _events(system, has_changes)
        ]
    return rows


def _cell(value: object) -> object:
    if isinstance(value, str):
        return marked_as_text(value)
    if not isinstance(value, float):
        return value
    text = repr(value).removesuffix(".0")
    # 1.234 could be read as a thousand, and 1.2340 cannot.
    return text + "0" if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text) else text


def csv_text(rows: Sequence[Row]) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_cell, rows[0] if rows else COLUMNS))
    writer.writerows([_cell(value) for value in row.values()] for row in rows)
    return text.getvalue()
