"""`report`, and what it returns."""

import datetime as dt
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from pointproc._base.arguments import as_notes, check_count, check_probability
from pointproc._base.arrays import Seed
from pointproc._base.display import Row, Tabular, escaped
from pointproc._base.errors import ArgumentError
from pointproc._base.files import PathLike
from pointproc._base.notes import Note, kind_of
from pointproc._base.outputs import check_output, write_atomically
from pointproc._base.progress import in_stages
from pointproc.automatic.candidates import terminal_names
from pointproc.data.dataset import Dataset, as_dataset
from pointproc.data.system import System
from pointproc.diagnostics.hypothesis_tests import HypothesisTest
from pointproc.diagnostics.system_ratios import SystemRatios
from pointproc.evaluation.parallel import entropy_of
from pointproc.evaluation.ranking import ModelRanking
from pointproc.forecasting.count_prediction import CountPrediction
from pointproc.forecasting.mark_total import known_mark, mark_names
from pointproc.report.answers import answers_of
from pointproc.report.answers.base import Answer
from pointproc.report.cautions import cautions_of, notes_of
from pointproc.report.due import Due
from pointproc.report.figures import pictures_of
from pointproc.report.findings import STAGES, Findings, findings_of
from pointproc.report.page import page_of
from pointproc.report.subject import Subject
from pointproc.report.words import last_seen

_LEVELS, _MOST_PERIODS = (0.5, 0.99), 60
_OF_OUR_PAGE = b"default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_LIMITS = ("lower", "median", "upper")


@attrs.frozen(eq=False, repr=False)
class Report(Tabular):
    """What a page of `report` says. Its summary is the answers, and its rows are the systems, the soonest first.

    Attributes
    ----------
    path
        Where the page is.
    notes
        The cautions, why anything could not be told, and the predictions' own notes.
    """

    path: Path
    notes: tuple[Note, ...] = attrs.field(converter=as_notes)
    _lines: tuple[str, ...]
    _findings: Findings

    @property
    def horizon(self) -> float:
        """How far it looks ahead, in the data's unit."""
        return self._findings.subject.horizon

    @property
    def trend(self) -> HypothesisTest | None:
        """The test of no trend. Like the other results, it is ``None`` if it cannot be had."""
        return self._findings.trend

    @property
    def ranking(self) -> ModelRanking | None:
        """The models compared, with their fits."""
        return self._findings.ranking

    @property
    def counts(self) -> CountPrediction | None:
        """The failures within the horizon, of the systems that can still fail, each from the end of its record."""
        return self._findings.counts

    @property
    def outlook(self) -> CountPrediction | None:
        """The forecast on the page, which is for the systems in service, all from the fleet's present."""
        return self._findings.outlook

    @property
    def bad_actors(self) -> SystemRatios | None:
        """As `bad_actors` finds them, under both the best model and a plain one."""
        return self._findings.bad_actors

    @property
    def alarms(self) -> SystemRatios | None:
        """As `alarms` finds them, in windows of a twelfth, a quarter and all of the default horizon."""
        return self._findings.alarms

    def rows(self) -> list[Row]:
        """One row per system that can still fail, with its next failure on its own clock and as dates."""
        found, data = self._findings, self._findings.subject.data
        listed = found.due or [Due([at], data[at], 0.0, None) for at in found.subject.running]
        rows = ((each.positions, _row(each, found.subject)) for each in listed)
        return [{"system": data.labels[at]} | row for positions, row in rows for at in positions]

    def _shown_rows(self) -> list[Row]:
        return []

    def _title(self) -> str:
        return "\n".join(self._lines)

    def _footer(self) -> Sequence[str]:
        return [f"The page is in {self.path}"]

    def _repr_html_(self) -> str:
        return (
            f'<pre class="tex2jax_ignore mathjax_ignore" style="white-space: pre-wrap">{escaped(self.summary())}</pre>'
        )


def _row(due: Due, subject: Subject) -> Row:
    row: Row = {"failure": due.system.n_failures + 1, "end": due.system.end, "expected": due.expected}
    row |= due.next.rows()[0] if due.next else dict.fromkeys(_LIMITS)
    if due.system.origin:
        dates = due.next.dates()[0] if due.next else {}
        row |= {f"{x}_date": dates[x].isoformat(timespec="seconds") if dates.get(x) else None for x in _LIMITS}
        row["last_seen"] = last_seen(subject, due.system)
    return row


def report(
    data: Dataset | Iterable[System],
    path: PathLike = "report.html",
    horizon: float | str | dt.timedelta | np.timedelta64 | None = None,
    *,
    level: float = 0.9,
    title: str | None = None,
    rng: Seed = 0,
    terminal: str | Iterable[str] | None = None,
    max_age: float | str | dt.timedelta | np.timedelta64 | None = None,
    periods: int = 4,
    total: str | Iterable[str] | None = None,
) -> Report:
    """Write one HTML page on a fleet: the failures and costs to come, the systems to look at, and the trend.

    The forecasts are those of `AutoPredictor`, and a back-test holds them to these very data. The page needs no
    network. What the data cannot tell, it says so.

    Parameters
    ----------
    horizon
        How far to look ahead from the end of the records: a number in the data's unit, a ``timedelta``, or a
        text such as ``"90 days"``. By default a year, if the data have a calendar and a usual system was observed that
        long; else a round number near a quarter of that time.
    level
        Of the intervals, from 0.5 to 0.99.
    title
        The page's heading.
    terminal
        The types of failure that end a system, as for `AutoPredictor`.
    max_age
        Failures after this age do not count among those to come, as under a warranty. It is given as ``horizon`` is.
    periods
        Into how many equal parts the forecast is cut, so by default a year into quarters.
    total
        A mark to add up over the failures to come, such as ``"cost"``, or several.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     result = report([System([40], end=400, unit="days")], f"{folder}/page.html")
    >>> result.horizon, result.counts
    (365.0, None)
    """
    data = as_dataset(data)
    if not isinstance(path, str | os.PathLike):
        raise ArgumentError(f"path must be where to write the page, as in 'page.html', not {path!r:.100}.")
    given: dict[str, tuple[object, object]] = {
        "horizon": (horizon, None),
        "level": (level, 0.9),
        "title": (title, None),
        "rng": (rng, 0),
    }
    given |= {"terminal": (names := terminal_names(terminal), None), "max_age": (max_age, None)}
    given |= {"periods": (periods, 4), "total": (marks := mark_names(total), ())}
    settings = {name: value for name, (value, default) in given.items() if repr(value) != repr(default)}
    call = f"pp.report({_read_again(data)}, {_arguments(os.fspath(path), settings)})"
    options: dict[str, Any] = {"terminal": names, "max_age": max_age, "periods": periods, "marks": marks}
    return written_report(data, path, horizon, level, title, rng, **options, command=call, reworded=str)


def _arguments(first: str, options: Mapping[str, object]) -> str:
    return ", ".join([repr(first), *(f"{name}={value!r}" for name, value in options.items())])


def _read_again(data: Dataset) -> str:
    source = data._provenance
    return f"pp.read({_arguments(source.path, source.options)})" if source and source.path else "data"


def written_report(
    data: Dataset,
    path: PathLike,
    horizon: object,
    level: float,
    title: str | None,
    rng: Seed,
    *,
    terminal: tuple[str, ...] | None = None,
    max_age: object = None,
    periods: int = 4,
    marks: Sequence[str] = (),
    command: str,
    reworded: Callable[[str], str],
) -> Report:
    """``reworded`` turns advice on keyword arguments into that for the caller's own interface."""
    check_probability("level", level)
    if not _LEVELS[0] <= level <= _LEVELS[1]:
        raise ArgumentError(f"A report's level must be from {_LEVELS[0]} to {_LEVELS[1]}, not {level!r}.")
    check_count("periods", periods, 1, _MOST_PERIODS)
    marks = [known_mark(name, data) for name in marks] if data.n_failures else []
    source, subject = data._provenance, Subject.of(data, horizon, terminal, max_age)
    check_page(path, source.paths if source else ())
    seed = rng if isinstance(rng, int) and rng >= 0 else entropy_of(rng)
    with in_stages(STAGES + 1) as begin:
        found = findings_of(subject, float(level), seed, begin, periods, marks)
        begin("drawing")
        pictures = list(pictures_of(found, seed))
    answers = [x._replace(sentences=list(map(reworded, x.sentences))) for x in answers_of(found)]
    cautions, untold, notes = (
        [Note(reworded(note), kind_of(note)) for note in each]
        for each in (cautions_of(found), found.reasons.values(), notes_of(found))
    )
    file = Path(source.path).name if source and source.path else None
    texts = {"answers": answers, "cautions": cautions, "notes": notes, "command": command, "file": file}
    heading = title or (f"Failure report: {file}" if file else "Failure report")
    write_atomically(path, page_of(found, pictures, reworded, title=heading, source=source, **texts))
    lines = [*_headed(cautions), *(_in_lines(x) for x in answers)]
    return Report(Path(path).absolute(), tuple(dict.fromkeys([*cautions, *untold, *notes])), tuple(lines), found)


def _headed(cautions: list[Note]) -> Iterator[str]:
    return (f"Note: {caution}\n" for caution in cautions)


def _in_lines(answer: Answer) -> str:
    lines = [*answer.more, *[f"Period: {answer.period}."] * bool(answer.period), *answer.sentences]
    return f"{answer.question} {answer.headline}\n" + "".join(f"  {line}\n" for line in lines)


def check_page(path: PathLike, sources: Sequence[str | None]) -> None:
    check_output(path, "page", sources, _is_a_page)


def _is_a_page(suffix: str, start: bytes) -> bool:
    """Programs export their tables as HTML too."""
    return _OF_OUR_PAGE in start or (suffix in (".html", ".htm") and b"<table" not in start.lower())
