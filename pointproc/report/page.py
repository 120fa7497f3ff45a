"""The findings as one HTML page. All text goes through Jinja's autoescaping, and none is marked safe."""

import re
from collections.abc import Callable, Sequence
from typing import Any

from pointproc._base.display import counted
from pointproc._base.version import __version__
from pointproc.automatic.candidates import is_regression
from pointproc.report import outlook, tables
from pointproc.report.answers import trust
from pointproc.report.figures import Picture
from pointproc.report.findings import Findings
from pointproc.report.words import FAR_OFF, duration, percent

_SHOWN = 10  # systems, before the table folds away
# A date or a short name, which a browser would break at its hyphens.
_HYPHENATED = re.compile(r"((?<![\w-])(?=[\w-]{3,24}(?![\w-]))\w+(?:-\w+)+)")


def page_of(found: Findings, pictures: Sequence[Picture], reworded: Callable[[str], str], **texts: Any) -> str:
    """``texts`` are the title, the command, the answers, the cautions, the notes and the reader's remarks."""
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "reworded": reworded,
        "around_hyphenated": _HYPHENATED.split,
    }
    subject, ranking, due = found.subject, found.ranking, tables.due_table(found)
    page = environment.get_template("page.html").render(
        **texts,
        subject=subject,
        size=f"{counted(len(subject.data), subject.noun)}, {counted(subject.failures, 'failure')}",
        level=percent(found.level),
        horizon=duration(subject.horizon, subject.data.unit, 6),
        max_age=subject.max_age and duration(subject.max_age, subject.data.unit, 6),
        outlook=list(outlook.tables(found)),
        count_warning=trust.count_warning(found),
        times_warning=trust.times_warning(found),
        flags=list(tables.flag_tables(found)),
        has_drift=bool(found.drift),
        yardsticks=found.yardsticks,
        due=due,
        has_last_seen=any(subject.is_last_seen(each.system) for each in found.due),
        has_far=any(FAR_OFF in row[1:] for row in due.rows),
        has_groups=any(len(each.positions) > 1 for each in found.due),
        reach=duration(subject.reach, subject.data.unit, 2),
        new=tables.new_table(found),
        shown=_SHOWN,
        unlisted=max(len(found.due) - tables.MOST_ROWS, 0),
        untimed=sum(each.next is None and not each.reason for each in found.due),
        has_lags=any(each.system.origin is None for each in found.due),
        pictures=pictures,
        ranking=ranking,
        is_regression=is_regression,
        models=ranking and tables.model_table(ranking),
        estimates=ranking and tables.estimate_table(ranking),
        meanings=ranking and tables.meanings(ranking),
        inventory=list(tables.inventory(subject)),
        version=__version__,
    )
    return page.encode(errors="replace").decode()  # a file's name may hold bytes that are no text
