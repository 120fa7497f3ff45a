"""Systems as rows of events, and those rows as CSV that is safe to open in a spreadsheet."""

import csv
import heapq
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from operator import attrgetter, itemgetter
from typing import Any

from pointproc._base.display import Row
from pointproc._base.errors import DataError
from pointproc.data.change import Change, event_words
from pointproc.data.system import System
from pointproc.data.values import NOTHING

COLUMNS = ("system", "time", "event", "load", "components", "damage")
CALENDAR_COLUMNS = ("time_unit", "time_origin")
TYPE_COLUMN = "event:type"  # a plain "type" means other things in people's files
SINCE_COLUMN = "counted:since"
RETIRED_COLUMN = "end:retired"
_MARK = "mark:"
# A covariate with such a name gets an apostrophe, so that it is read back as one.
_LIKE_A_HISTORY = re.compile(rf"'*(?:\s*(?i:entry|{TYPE_COLUMN}|{SINCE_COLUMN}|{RETIRED_COLUMN})\s*\Z|{_MARK})")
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


def _own_rows(system: System, shared: Row, failure: int | str, end: int | str) -> list[Row]:
    """Those of its failures, intervals and end, with the load and covariates of time 0."""
    times = system.times.tolist()
    rows = [{**shared, "time": time, "event": failure} for time in times]
    for name, values in system.marks.items() if system.marks is not NOTHING else ():
        for row, value in zip(rows, values.tolist(), strict=True):
            row[_MARK + name] = value
    for row, kind in zip(rows, system.types, strict=True) if system.types else ():
        row[TYPE_COLUMN] = kind
    if system.intervals:
        counted = [
            {**shared, "time": stop, "event": "counted", SINCE_COLUMN: start} for start, stop in system.intervals
        ]
        rows = sorted(counted + rows, key=itemgetter("time"))
    if not times or system.end > times[-1] or system.changes or system.retired:
        rows.append({**shared, "time": system.end, "event": end})
    return rows


def _with_changes(rows: list[Row], system: System, shared: Row) -> Iterator[Row]:
    """A change's row has only the values that it sets, and any other those in force."""
    in_force: Row = {}
    unset = dict.fromkeys(["load", *_by_header(system.covariates)])
    yield {**shared, "time": 0.0, "event": "start"}
    events: list[Iterable[Row | Change]] = [rows, system.changes]
    for each in heapq.merge(*events, key=lambda x: x.time if isinstance(x, Change) else x["time"]):
        if isinstance(each, Change):
            new, words = ({"load": each.load} if each.load else {}) | _by_header(each.covariates), event_words(each)
            in_force |= new
            yield (
                shared
                | unset
                | new
                | {"time": each.time, "event": "+".join(["change"] * bool(new or not words) + words)}
            )
        else:
            yield each | in_force


def _by_header(covariates: Mapping[str, Any]) -> Row:
    return {"'" * bool(_LIKE_A_HISTORY.match(name)) + name: value for name, value in covariates.items()}


def event_rows(systems: Sequence[System], labels: Sequence[str]) -> list[Row]:
    names = dict.fromkeys(name for system in systems for name in system.covariates)
    marks = dict.fromkeys(_MARK + name for system in systems if system.marks is not NOTHING for name in system.marks)
    has_units, has_origins, has_entries, has_changes, has_types, has_intervals, has_retired = (
        any(map(attrgetter(name), systems))
        for name in ("unit", "origin", "entry", "changes", "types", "intervals", "retired")
    )
    for name in names:
        if name.strip().lower() in COLUMNS + CALENDAR_COLUMNS * has_units:
            raise DataError(f"The covariate {name!r} has the name of a standard column. Rename it.")
    headers = list(zip(_by_header(names), names, strict=True))
    events = ("failure", "end") if has_changes or has_intervals else (1, 0)
    optional = [SINCE_COLUMN] * has_intervals + [TYPE_COLUMN] * has_types + ["entry"] * has_entries
    optional += [RETIRED_COLUMN] * has_retired
    rows, blank = list[Row](), dict.fromkeys([*COLUMNS, *optional, *_by_header(names), *marks])
    for label, system in zip(labels, systems, strict=True):
        shared: Row = {**blank, "system": label, "load": system.load, "components": system.components}
        shared["damage"] = system.damage
        for header, name in headers:
            shared[header] = system.covariates.get(name)
        if has_entries:
            shared["entry"] = system.entry
        if has_retired:
            shared[RETIRED_COLUMN] = int(system.retired)
        if has_units:
            shared["time_unit"] = system.unit
        if has_origins:
            shared["time_origin"] = system.origin and system.origin.isoformat()
        own = _own_rows(system, shared, *events)
        rows += _with_changes(own, system, shared) if system.changes else own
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
