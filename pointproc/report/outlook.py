"""The last period beside the next: by part of the horizon, by type, and the totals of marks."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from pointproc._base.display import Row, rounded
from pointproc.report.findings import Findings
from pointproc.report.subject import Subject
from pointproc.report.tables import Table
from pointproc.report.words import about, between, duration, from_now, percent

_LIMITS = "mean", "lower", "median", "upper"


def values(found: Findings) -> dict[str, Any]:
    """For a program. ``last`` is the same number one horizon earlier, if the records go back that far."""
    counts, recent, subject = found.outlook, found.recent, found.subject
    whole = recent if recent and recent.is_whole else None
    if counts is None:
        return {"last_period": None, "by_period": [], "by_type": [], "total": None, "totals": []}
    parts = len(counts.by_period)
    lasts = whole.by_period(subject.horizon / parts, parts).tolist() if whole else [None] * parts
    by_period: list[Row] = [each._asdict() | {"last": last} for each, last in zip(counts.by_period, lasts, strict=True)]
    for row in by_period if subject.last_date else ():
        row |= {f"{end}_date": from_now(subject, row[end], subject.horizon / parts) for end in ("start", "stop")}
    totals = []
    for total in counts.totals:
        first, *by_type = (row | {"last": whole and whole.total(total.mark, row["type"])} for row in total.rows())
        totals.append({"mark": total.mark} | {name: first[name] for name in (*_LIMITS, "last")} | {"by_type": by_type})
    return {
        "last_period": recent
        and {"length": min(recent.record, subject.horizon), "failures": recent.failures()}
        | {"at_that_rate": recent.at_that_rate},
        "by_period": by_period,
        "by_type": [row | {"last": whole and whole.failures(row["type"])} for row in counts.by_type.rows()],
        "total": totals[0] if totals else None,
        "totals": totals,
    }


def tables(found: Findings) -> Iterator[Table]:
    if (counts := found.outlook) is None:
        return
    subject, numbers = found.subject, values(found)
    length, has_last = duration(subject.horizon, subject.data.unit, 6), numbers["by_period"][0]["last"] is not None

    def table(heading: str, rows: list[tuple[str, Row]], written: Callable[[float], str] | None = None) -> Table:
        cells = [[name, *_cells(row, written)[not has_last :]] for name, row in rows]
        return Table(
            [heading, *[f"{length} earlier"] * has_last, "Forecast", f"{percent(found.level)} interval"], cells
        )

    whole: Row = {name: getattr(counts, name) for name in _LIMITS} | {"last": found.recent and found.recent.failures()}
    periods = [(_period(subject, row), row) for row in numbers["by_period"] if len(counts.by_period) > 1]
    yield table("Failures by period", [*periods, (f"All {length}", whole)])
    if len(counts.by_type) > 1:
        unknown = whole["last"] - sum(row["last"] for row in numbers["by_type"]) if has_last else 0
        untyped = [("Type not recorded", dict.fromkeys(_LIMITS) | {"last": unknown})] * bool(unknown)
        yield table("Failures by type", [*_by_type(numbers["by_type"]), *untyped])
    for total in numbers["totals"]:
        yield table(total["mark"], [*_by_type(total["by_type"]), ("All failures", total)], rounded)


def _by_type(rows: list[Row]) -> list[tuple[str, Row]]:
    return [(row["type"], row) for row in sorted(rows, key=lambda row: -row["mean"])] if len(rows) > 1 else []


def _period(subject: Subject, row: Row) -> str:
    if subject.last_date:
        return f"{row['start_date']} to {row['stop_date']}"
    return f"{rounded(row['start'])} to {duration(row['stop'], subject.data.unit)} ahead"


def _cells(row: Row, written: Callable[[float], str] | None) -> list[str]:
    """Without ``written`` the numbers are counts."""
    plain = written or "{:,}".format
    last = "-" if row["last"] is None or math.isnan(row["last"]) else plain(row["last"])
    if row["mean"] is None or np.isnan(row["mean"]):
        return [last, "-", "-"]
    return [last, (written or about)(row["mean"]), between(row["lower"], row["upper"], plain)]
