"""Systems as rows of events, and those rows as CSV that is safe to open in a spreadsheet."""

import csv
import io
import re
from collections.abc import Sequence

from pointproc._base.display import Row
from pointproc._base.errors import DataError
from pointproc.data.system import System

COLUMNS = ("system", "time", "event", "load", "components", "damage")
CALENDAR_COLUMNS = ("time_unit", "time_origin")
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


def event_rows(systems: Sequence[System], labels: Sequence[str]) -> list[Row]:
    names = list(dict.fromkeys(name for system in systems for name in system.covariates))
    has_units, has_origins = (any(getattr(system, name) for system in systems) for name in ("unit", "origin"))
    for name in names:
        if name.strip().lower() in COLUMNS + CALENDAR_COLUMNS * has_units:
            raise DataError(f"The covariate {name!r} has the name of a standard column. Rename it.")
    rows = []
    for label, system in zip(labels, systems, strict=True):
        events = [(time, 1) for time in system.times.tolist()]
        if not events or system.end > events[-1][0]:
            events.append((system.end, 0))
        shared: Row = {"load": system.load, "components": system.components, "damage": system.damage}
        shared |= {name: system.covariates.get(name) for name in names}
        shared |= {"time_unit": system.unit} if has_units else {}
        shared |= {"time_origin": system.origin and system.origin.isoformat()} if has_origins else {}
        rows += [{"system": label, "time": time, "event": event, **shared} for time, event in events]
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
