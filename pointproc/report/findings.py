"""All the numbers of a report. What cannot be told has a reason in their place, and does not stop the rest."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any, TypeVar

import attrs

from pointproc._base.errors import DeclinedError, EstimationError, PointprocError, collected_warnings, reason_for, warn
from pointproc._base.notes import Note
from pointproc.automatic.count_sources import clear_drift
from pointproc.automatic.predictor import AutoPredictor
from pointproc.data.as_known import as_known
from pointproc.data.system import System
from pointproc.diagnostics.fleet_drift import FleetDrift, fleet_drift
from pointproc.diagnostics.hypothesis_tests import HypothesisTest
from pointproc.diagnostics.system_ratios import SystemRatios
from pointproc.evaluation.ranking import ModelRanking
from pointproc.forecasting.count_prediction import CountPrediction
from pointproc.forecasting.counts import CountRequest
from pointproc.forecasting.drift.posterior import Drift
from pointproc.forecasting.mark_total import MarkRecord
from pointproc.forecasting.prediction import Prediction
from pointproc.report.ageing import ageing_test
from pointproc.report.back_test import LEAST_FAILURES, BackTest, back_test
from pointproc.report.due import Due, due_systems, new_systems
from pointproc.report.recent import Recent
from pointproc.report.subject import Subject
from pointproc.report.suspects import Yardsticks
from pointproc.report.trend_verdict import Verdict, verdict_of

T = TypeVar("T")
STAGES = 4


@attrs.define
class Findings:
    """``reasons`` says, by a field's name, why it is empty.

    ``counts`` are those of all running systems, each from its own end. The ``outlook`` is the page's: that of the
    systems in service, from the fleet's present. There is a ``drift`` only if it is clear; ``fleet`` has the factor.
    """

    subject: Subject
    level: float
    trend: HypothesisTest | None = None
    ranking: ModelRanking | None = None
    counts: CountPrediction | None = None
    outlook: CountPrediction | None = None
    yardsticks: Yardsticks | None = None
    bad_actors: SystemRatios | None = None
    alarms: SystemRatios | None = None
    due: Sequence[Due] = ()
    new: Sequence[tuple[System, Prediction]] = ()
    back_test: BackTest | None = None
    drift: Drift | None = None
    fleet: FleetDrift | None = None
    reasons: dict[str, str] = attrs.field(factory=dict)
    warnings: list[Note] = attrs.field(factory=list)

    @cached_property
    def verdict(self) -> Verdict | None:
        return verdict_of(self.subject.for_trend, self.trend)

    @cached_property
    def recent(self) -> Recent | None:
        return Recent.of(self.subject) if self.subject.running else None

    def attempt(self, name: str, work: Callable[[], T]) -> T | None:
        with collected_warnings() as warnings:
            try:
                return work()
            except PointprocError as error:
                self.reasons[name] = reason_for(error)
                return None
            finally:
                self.warnings += warnings


def findings_of(
    subject: Subject, level: float, seed: int, begin: Callable[[str], None], periods: int = 4, marks: Sequence[str] = ()
) -> Findings:
    """``begin`` is told of each of the `STAGES`."""
    found, data, auto = Findings(subject, level), subject.data, AutoPredictor(terminal=subject.endings.stated)
    begin("fitting the models")
    found.trend = found.attempt("trend", lambda: ageing_test(subject.for_trend))
    found.ranking = ranking = found.attempt("ranking", lambda: _ranking(subject, auto))
    if ranking is None:
        found.reasons |= dict.fromkeys(("outlook", "due", "back_test"), found.reasons["ranking"])
        return found
    found.drift = clear_drift(auto._average(as_known(data).data))
    fit = found.drift.fit if found.drift else ranking[ranking.best].fit
    assert fit is not None
    found.fleet = found.attempt("fleet", lambda: fleet_drift(fit, level))
    if not subject.is_lifetimes:
        found.yardsticks = yardsticks = Yardsticks.of(ranking)
        found.bad_actors = found.attempt("bad_actors", lambda: yardsticks.bad_actors(ranking, level))
        found.alarms = found.attempt("alarms", lambda: yardsticks.alarms(ranking, subject, level))
    begin("counting failures to come")
    means = _count(found, auto, seed, periods, marks) if subject.running else {}
    begin("predicting each system")
    found.due = found.attempt("due", lambda: due_systems(subject, auto, means, level)) or ()
    found.new = found.attempt("new", lambda: new_systems(subject, auto, level)) or ()
    begin("back-testing")
    found.back_test = found.attempt("back_test", lambda: back_test(data, level, seed, auto.terminal, ranking))
    return found


def _count(found: Findings, auto: AutoPredictor, seed: int, periods: int, marks: Sequence[str]) -> dict[int, float]:
    """Fills in the counts, and returns each running system's mean by its position."""
    subject, data = found.subject, found.subject.data
    usable = [name for name in marks if found.attempt(f"total {name}", partial(MarkRecord.of, name, data.systems))]

    def counts(positions: list[int], *, from_the_present: bool) -> CountPrediction:
        systems = [data[at] for at in positions]
        options: dict[str, Any] = {"unit": data.unit, "periods": periods, "max_age": subject.max_age, "total": usable}
        delays = [subject.behind(system) * from_the_present for system in systems]
        return auto._counts(data, CountRequest(systems, subject.horizon, found.level, delays=delays, **options), seed)

    found.outlook = found.counts = found.attempt("outlook", lambda: counts(subject.in_service, from_the_present=True))
    if found.outlook and any(subject.behind(data[at]) for at in subject.running):
        found.counts = found.attempt("counts", lambda: counts(subject.running, from_the_present=False))
    if not (found.counts and found.outlook):
        return {}
    positions, means = (
        subject.running + subject.in_service,
        [*found.counts.by_system.mean, *found.outlook.by_system.mean],
    )
    return dict(zip(positions, means, strict=True))


def _ranking(subject: Subject, auto: AutoPredictor) -> ModelRanking:
    if subject.failures < LEAST_FAILURES:
        raise DeclinedError(f"Choosing a model takes at least {LEAST_FAILURES} failures.")
    try:
        return auto.ranking(subject.data)
    except EstimationError as error:
        warn(reason_for(error))
        raise DeclinedError("No model has an estimate on these data, as when all failures come at one age.") from error
