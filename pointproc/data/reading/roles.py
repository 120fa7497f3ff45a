"""Which column plays which role, and refusing to pass over one that seems meant to."""

import difflib
import re

import numpy as np

from pointproc._base.arguments import suggestion
from pointproc._base.arrays import Array
from pointproc._base.errors import DataError
from pointproc.data.reading.layout import ROLES, Layout, plain
from pointproc.data.reading.table import Column, Table, is_missing, label, shortened

_OTHER_NAMES = {
    "event": "event events status failed failure fail broken censored censor censoring cens observed died dead death "
    "delta indicator outcome suspended suspension runout ereignis ausfall",
    "load": "load loads loading stress force mpa kn tension last spannung belastung",
    "system": "system systems id unit beam machine specimen subject item name serial asset device sample balken",
    "components": "components component wires parts ncomponents",
    "damage": "damage",
}
_TIME_NAMES = ("time", "cycles", "hours", "days", "age", "t", "date", "lifetime", "duration", "zeit")
_INDEX_NAMES = re.compile(r"|unnamed: \d+|index|level_0|x|\.\.\.1|row|rownames?|#|no\.?|nr\.?")
EVENT_WORDS = dict.fromkeys(
    ["1", "1.0", "1,0", "1.00", "1,00", "true", "yes", "y", "t", "wahr", "ja"], 1
) | dict.fromkeys(["0", "0.0", "0,0", "0.00", "0,00", "false", "no", "n", "f", "falsch", "nein"], 0)
_FAILED = {"failed", "failure", "fail", "broken"}
_NOT_FAILED = {"censored", "suspended", "suspension", "running", "survived", "runout", "end"}


def status_flags(column: Column) -> Array:
    """For a column of words such as failed and running, or F and S: 1 for a failure, 0 for none, else NaN."""
    words = [plain(label(cell)) for cell in column.cells]
    letters = "s" in words  # an F alone would be R's FALSE
    failed, survived = _FAILED | ({"f"} if letters else set()), _NOT_FAILED | {"s"}
    return np.asarray(np.array([1 if w in failed else 0 if w in survived else np.nan for w in words])[column.codes])


def is_index(column: Column, position: int) -> bool:
    """Whether it is the column of row numbers that R and pandas put first."""
    header = plain(column.header)
    if not _INDEX_NAMES.fullmatch(header) or (position > 0 and not header.startswith("unnamed")):
        return False
    cells = [label(column.cells[code]).strip() for code in column.codes[:1000]]
    if not all(cell.isdecimal() and len(cell) < 18 for cell in cells):
        return False
    steps = np.diff([int(cell) for cell in cells])
    return bool(
        steps.all() if header == "" or header.startswith("unnamed") or header == "index" else (steps == 1).all()
    )


def assign(table: Table, layout: Layout) -> tuple[dict[str, Column], list[Column]]:
    """The columns by role, and the others."""
    headers = [plain(column.header) for column in table.columns]
    listed = ", ".join(shortened(column.header) for column in table.columns[:30])
    for name in (*layout.columns.values(), *layout.covariates, *layout.ignore, layout.header("time")):
        if name not in headers:
            raise DataError(f"There is no column {name!r}; the headers found are {listed}.{_advice(name, headers)}")
    roles: dict[str, Column] = {}
    for role in ROLES:
        header = layout.header(role)
        # Unasked, "censored" and "origin" could mean other things, and a header mapped elsewhere is taken.
        claimed = role not in layout.columns and (role in ("censored", "origin") or header in layout.columns.values())
        if header in headers and not claimed and header not in layout.ignore:
            if headers.count(header) > 1:
                raise DataError(f"The column {header!r} appears twice. Remove or rename one.")
            roles[role] = table.columns[headers.index(header)]
    if "time" not in roles or ("event" in roles and "censored" in roles):
        raise DataError("The table needs a time column, and only one of event and censored.")
    others = [
        column
        for position, (column, header) in enumerate(zip(table.columns, headers, strict=True))
        if column not in roles.values()
        and header not in layout.ignore
        and (
            header in layout.covariates
            or not (is_index(column, position) or (position == 0 and not header and "system" in roles))
        )
        and not all(map(is_missing, column.cells))
    ]
    for column in others:
        _check_unused(table, column, roles, layout)
    return roles, others


def _advice(name: str, headers: list[str]) -> str:
    if name != "time":
        return suggestion(name, headers)
    spare = [header for header in headers if header not in ROLES and header] or headers
    named = [header for header in spare if set(re.findall(r"[a-z]+", header)) & set(_TIME_NAMES)]
    nearest = named or difflib.get_close_matches(name, spare, n=1, cutoff=0) or ["..."]
    return (
        f" If {shortened(nearest[0])} holds the times, pass "
        f"columns={{'time': {shortened(nearest[0])}}}; for one column per system, layout='wide'."
    )


def _resembles(header: str, role: str) -> bool:
    words = re.findall(r"[a-z]+", header)
    misspelt = any(
        sorted(word) == sorted(role)
        or (word[0] == role[0] and difflib.SequenceMatcher(None, word, role).ratio() >= 0.75)
        for word in words
    )
    return misspelt or role in header or bool(set(words) & set(_OTHER_NAMES[role].split()))


def _check_unused(table: Table, column: Column, roles: dict[str, Column], layout: Layout) -> None:
    header = plain(column.header)
    if header in layout.covariates:
        return
    if not header:
        code = next(code for code, cell in enumerate(column.cells) if not is_missing(cell))
        raise table.fault(
            column,
            code,
            "stands in a column without a header. Name the column; or, if numbers have decimal commas, quote them.",
        )
    given = set(roles) | {role for role in ("load", "components") if getattr(layout, role) is not None}
    for role in _OTHER_NAMES:
        if role not in given and not (role == "event" and "censored" in given) and _resembles(header, role):
            raise lookalike(column, role)
    if not given & {"event", "censored"} and len(column.cells) < 20 and not np.isnan(status_flags(column)).any():
        raise lookalike(column, "event")


def lookalike(column: Column, role: str) -> DataError:
    name = shortened(column.header.strip())
    inverse = f" (or {{'censored': {name}}} if 1 means censored)" if role == "event" else ""
    return DataError(
        f"The column {name} looks like {role!r}, which is missing. If it is, pass "
        f"columns={{{role!r}: {name}}}{inverse}; "
        f"if not, covariates=[{name}] or ignore=[{name}]."
    )
