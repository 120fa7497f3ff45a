"""All the numbers of a report. What cannot be told has a reason in their place, and does not stop the rest."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TypeVar

import attrs

from pointproc._base.errors import DeclinedError, EstimationError, PointprocError, collected_warnings, reason_for, warn
from pointproc._base.notes import Note
from pointproc.automatic.count_sources import clear_drift
from pointproc.automatic.predictor import AutoPredictor
from pointproc.data.as_known import as_known
from pointproc.data.system import System
from pointproc.diagnostics.hypothesis_tests import HypothesisTest
from pointproc.evaluation.ranking import ModelRanking
from pointproc.forecasting.count_prediction import CountPrediction
from pointproc.forecasting.drift.posterior import Drift
from pointproc.forecasting.prediction import Prediction
from pointproc.report.ageing import ageing_test
from pointproc.report.back_test import LEAST_FAILURES, BackTest, back_test
from pointproc.report.due import Due, due_systems, new_systems
from pointproc.report.subject import Subject
from pointproc.report.trend_verdict import Verdict, verdict_of

T = TypeVar("T")
STAGES = 4


@attrs.define
class Findings:
    """``reasons`` says, by a field's name, why it is empty."""

    subject: Subject
    level: float
    trend: HypothesisTest | None = None
    ranking: ModelRanking | None = None
    counts: CountPrediction | None = None
    counts_still_watched: CountPrediction | None = None
    due: Sequence[Due] = ()
    new: Sequence[tuple[System, Prediction]] = ()
    back_test: BackTest | None = None
    drift: Drift | None = None
    reasons: dict[str, str] = attrs.field(factory=dict)
    warnings: list[Note] = attrs.field(factory=list)

    @cached_property
    def verdict(self) -> Verdict | None:
        return verdict_of(self.subject.for_trend, self.trend)

    def attempt(self, name: str, work: Callable[[], T]) -> T | None:
        with collected_warnings() as warnings:
            try:
                return work()
            except PointprocError as error:
                self.reasons[name] = reason_for(error)
                return None
            finally:
                self.warnings += warnings


def findings_of(subject: Subject, level: float, seed: int, begin: Callable[[str], None]) -> Findings:
    """``begin`` is told of each of the `STAGES`."""
    found, data, auto = Findings(subject, level), subject.data, AutoPredictor(terminal=subject.endings.stated)
    begin("fitting the models")
    found.trend = found.attempt("trend", lambda: ageing_test(subject.for_trend))
    found.ranking = ranking = found.attempt("ranking", lambda: _ranking(subject, auto))
    if ranking is None:
        found.reasons |= dict.fromkeys(("counts", "due", "back_test"), found.reasons["ranking"])
        return found
    found.drift = clear_drift(auto._average(as_known(data).data))
    begin("counting failures to come")

    def counts(positions: list[int]) -> CountPrediction:
        systems = [data[at] for at in positions]
        return auto.predict_counts(data, systems, subject.horizon, level, rng=seed, max_age=subject.max_age)

    if subject.running:
        found.counts = found.attempt("counts", lambda: counts(subject.running))
    if found.counts and 0 < len(subject.still_watched) < len(subject.running):
        found.counts_still_watched = found.attempt("counts_still_watched", lambda: counts(subject.still_watched))
    begin("predicting each system")
    found.due = found.attempt("due", lambda: due_systems(subject, auto, found.counts, level)) or ()
    found.new = found.attempt("new", lambda: new_systems(subject, auto, level)) or ()
    begin("back-testing")
    found.back_test = found.attempt("back_test", lambda: back_test(data, level, seed, auto.terminal))
    return found


def _ranking(subject: Subject, auto: AutoPredictor) -> ModelRanking:
    if subject.failures < LEAST_FAILURES:
        raise DeclinedError(f"Choosing a model takes at least {LEAST_FAILURES} failures.")
    try:
        return auto.ranking(subject.data)
    except EstimationError as error:
        warn(reason_for(error))
        raise DeclinedError("No model has an estimate on these data, as when all failures come at one age.") from error
