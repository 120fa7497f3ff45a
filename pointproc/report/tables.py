"""The report's tables, as text."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from pointproc._base.display import counted, number, rounded
from pointproc.data.dataset import Dataset
from pointproc.data.system import System
from pointproc.evaluation.ranking import ModelRanking
from pointproc.report.findings import Findings
from pointproc.report.subject import Subject
from pointproc.report.suspects import flagged_positions
from pointproc.report.words import (
    about,
    between,
    duration,
    last_seen,
    moments,
    name_of,
    percent,
    small_percent,
    whole_record,
)

MOST_ROWS = 2000

# By the words that the standard models' names are made of.
_MEANINGS = {
    "power law": "the rate is a power of age, and a repair leaves the system as it was",
    "log-normal renewal": "each life, from new or from a repair, follows the same log-normal distribution",
    "gamma renewal": "each life, from new or from a repair, follows the same gamma distribution",
    "imperfect repair I": "a repair takes away a share of the age gathered since the last one",
    "imperfect repair II": "a repair takes away a share of all the age gathered",
    "Hawkes": "each failure makes further ones more likely, for a while or for good",
    "ETAS": "each event sets off further ones, and a larger one sets off more",
    "load sharing": "the rate is a power of the load on each component that is left",
    "load sharing with damage": "as load sharing, and the components weaken under the load that they have borne",
    "independent Weibull": "each unit or component has a Weibull life of its own",
    "bursts": "failures cluster, or come more regularly, beyond what the rate explains",
    "frailty": "some systems fail more than others, for reasons that were not recorded",
    "covariates": "the recorded conditions multiply the rate",
}


class Table(NamedTuple):
    """Each row begins with its name."""

    headers: list[str]
    rows: list[list[str]]


def _limits(level: float) -> list[str]:
    return [f"{percent(chance)} chance by" for chance in ((1 - level) / 2, 0.5, (1 + level) / 2)]


def _status(subject: Subject, system: System) -> list[str]:
    if system.retired:
        return ["retired"]
    return [f"last seen {date}"] if (date := last_seen(subject, system)) else []


def _with(name: str, remarks: list[str]) -> str:
    return f"{name} ({', '.join(remarks)})" if remarks else name


def flag_tables(found: Findings) -> Iterator[Table]:
    subject = found.subject
    for heading, test in ("Alarm", found.alarms), ("Bad actor", found.bad_actors):
        if test is None or not (positions := flagged_positions(subject, test)):
            continue
        rows, two_digits = [], partial(rounded, digits=2)
        for at in positions[:MOST_ROWS]:
            own = test[at]
            window = [] if test.windows is None else [duration(test.windows[at], subject.data.unit, 6)]
            numbers = (
                f"{own.observed:,}",
                about(own.expected),
                two_digits(own.ratio),
                between(own.lower, own.upper, two_digits),
            )
            rows.append([_with(own.system, _status(subject, subject.data[at])), *window, *numbers])
        window = ["In the last"] * (test.windows is not None)
        yield Table(
            [heading, *window, "Failures", "Expected", "Adjusted ratio", f"{percent(found.level)} interval"], rows
        )


def due_table(found: Findings) -> Table:
    subject, rows, serving = found.subject, [], set(found.subject.in_service)
    tests = {"alarm": found.alarms, "bad actor": found.bad_actors}
    flagged = {kind: set(flagged_positions(subject, test)) for kind, test in tests.items()}
    for each in found.due[:MOST_ROWS]:
        system, first = each.system, each.positions[0]
        name = subject.data.labels[first] if len(each.positions) == 1 else name_of(subject, each)
        name = _with(name, [kind for kind in flagged if first in flagged[kind]] + _status(subject, system))
        chance, total = "-", "-"
        if each.expected is not None and first in serving:
            chance, total = small_percent(each.expected), about(each.expected * len(each.positions))
        record = chance if subject.is_lifetimes else f"{system.n_failures:,}"
        rows.append([name, *(moments(subject, system, each.times) or ["-"] * 3), record, total])
    record = "Chance for each" if subject.is_lifetimes else "So far"
    return Table([subject.noun.capitalize(), *_limits(found.level), record, "To come"], rows)


def new_table(found: Findings) -> Table:
    rows = [
        [rounded(system.load, 6), str(failure), *moments(found.subject, system, times)]
        for system, forecast in found.new
        for failure, *times in (row.values() for row in forecast.rows())
    ]
    return Table(["Load", "Failure", *_limits(found.level)], rows)


def model_table(ranking: ModelRanking) -> Table:
    fitted = [row for row in ranking.rows() if row["reason"] is None]
    return Table(
        ["Model", "Weight", "AIC above the best", "Parameters"],
        [[row["model"], f"{row['weight']:.0%}", f"{row['behind']:,.1f}", str(row["parameters"])] for row in fitted],
    )


def estimate_table(ranking: ModelRanking) -> Table:
    fit = ranking[ranking.best].fit
    assert fit is not None
    rows = [[row["parameter"], *(_short(row[key]) for key in ("estimate", "standard_error"))] for row in fit.rows()]
    return Table(["Parameter", "Estimate", "Standard error"], rows)


def _short(value: float | None) -> str:
    return number(None if value is None else float(f"{value:.3g}"))


def meanings(ranking: ModelRanking) -> dict[str, str]:
    parts = (part for name in ranking for part in name.split(" + "))
    return {part: _MEANINGS[part] for part in parts if part in _MEANINGS}


def inventory(subject: Subject) -> Iterator[tuple[str, str]]:
    """What was read, for the reader to hold against the file."""
    data, systems = subject.data, subject.data.systems
    idle, earlier = sum(not system.n_failures for system in systems), data.n_failures - subject.failures
    yield f"{subject.noun.capitalize()}s", f"{len(data):,}" + f", of which {idle:,} never failed" * bool(idle)
    yield "Failures", f"{subject.failures:,}" + f", and {earlier:,} before observation began" * bool(earlier)
    if subject.n_retired:
        yield "Retired", f"{subject.n_retired:,}"
    if subject.clock:
        yield "Tick of the clock", subject.clock.in_words
    elif data._is_inspected:
        yield "Counted between inspections", counted(int(sum(system.counts.sum() for system in systems)), "failure")
    observed, oldest = subject.time_observed, subject.oldest
    yield "Time observed", f"{duration(observed, data.unit)} in all, up to an age of {duration(oldest, data.unit, 4)}"
    if subject.last_date:
        yield "Dates", whole_record(subject)
    if not data.unit:
        yield "Unit of time", "not given; name it with unit=."
    yield from _conditions(data)


def _conditions(data: Dataset) -> Iterator[tuple[str, str]]:
    for name, values in ("Load", {s.load for s in data}), ("Components", {s.components or 1 for s in data}):
        if values != {1}:
            yield name, " to ".join(rounded(each, 6) for each in sorted({min(values), max(values)}))
    for name, names in (
        ("Covariates", [x for s in data for x in s.covariates]),
        ("Marks", [x for s in data for x in s.marks]),
    ):
        if names:
            yield name, ", ".join(dict.fromkeys(names))
    changes = [(change.maintenance, change.time >= system.end) for system in data for change in system.changes]
    for name, is_maintenance in ("Maintenances", True), ("Other changes", False):
        past, planned = (changes.count((is_maintenance, is_planned)) for is_planned in (False, True))
        if past or planned:
            yield name, f"{past:,}" + f", and {planned:,} planned" * bool(planned)
    if late := sum(bool(system.entry) for system in data):
        yield "Observed from a later age", counted(late, "system")
