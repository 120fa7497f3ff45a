"""The command ``report``."""

import shlex
from argparse import Namespace
from typing import Any

from pointproc._base.display import Row
from pointproc.cli import inputs
from pointproc.cli.advice import in_flags
from pointproc.cli.event_types import stated_terminal
from pointproc.cli.reports import Report, count_values, model_rows
from pointproc.diagnostics.system_ratios import SystemRatios
from pointproc.report import outlook
from pointproc.report.answers import trend
from pointproc.report.findings import Findings
from pointproc.report.result import check_page, written_report
from pointproc.report.suspects import flagged_positions


def report(options: Namespace) -> Report:
    check_page(options.out, [options.file, options.systems])
    saved = inputs.saved_fit(options)
    data = saved.data if saved else inputs.data_from(options)
    result = written_report(
        data,
        options.out,
        options.horizon,
        options.level,
        options.title,
        options.seed,
        terminal=stated_terminal(options, data),
        max_age=options.max_age,
        marks=options.total,
        **inputs.given(options, "periods"),
        command=shlex.join(["pointproc", *options.typed]),
        reworded=in_flags,
    )
    values = _values(result._findings) | {"systems": result.rows(), "notes": result.notes, "page": str(result.path)}
    return Report([result.summary()], values)


def _picked(result: object, *names: str) -> dict[str, Any]:
    """What cannot be told has its keys all the same."""
    return {name: getattr(result, name, None) for name in names}


def _flagged(found: Findings, test: SystemRatios | None) -> list[Row]:
    rows, data = test.rows() if test else [], found.subject.data
    return [rows[at] | {"retired": data[at].retired} for at in flagged_positions(found.subject, test)]


def _values(found: Findings) -> dict[str, Any]:
    test = found.back_test
    return {
        "horizon": found.subject.horizon,
        "max_age": found.subject.max_age,
        "unit": found.subject.data.unit,
        "level": found.level,
        "trend": _picked(found.trend, "statistic", "pvalue", "name") | trend.values(found),
        "models": model_rows(found.ranking) if found.ranking else [],
        "counts": count_values(found.counts),
        "counts_still_watched": count_values(found.outlook),
        **outlook.values(found),
        "bad_actors": _flagged(found, found.bad_actors),
        "alarms": _flagged(found, found.alarms),
        "drift": found.fleet
        and {"is_clear": bool(found.drift), "pvalue": found.fleet.pvalue, "periods": found.fleet.rows()},
        "back_test": test
        and {
            "early": _picked(test.early, "missed", "checked"),
            "late": _picked(test.late, "missed", "checked"),
            "counts": _picked(test.counts, "lower", "upper") | {"seen": test.seen},
        },
    }
