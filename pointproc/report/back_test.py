"""The report's own method, in a `backtest` from the day by which two thirds of the time observed had passed."""

import datetime as dt
from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import attrs
import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from pointproc._base.aliases import Failures
from pointproc._base.arrays import Seed, evenly_spaced
from pointproc._base.errors import DeclinedError
from pointproc.automatic.average import Belief
from pointproc.automatic.predictor import AutoPredictor
from pointproc.data.as_known import as_known
from pointproc.data.dataset import Dataset, counted_failures
from pointproc.data.system import System
from pointproc.evaluation.backtest import backtest
from pointproc.evaluation.origins import Timeline
from pointproc.evaluation.ranking import ModelRanking
from pointproc.forecasting.count_prediction import CountPrediction
from pointproc.forecasting.counts import CountRequest
from pointproc.forecasting.prediction import Prediction
from pointproc.models.base import IntensityModel
from pointproc.predictors.base import Predictor
from pointproc.process.spells.spells import spells_of
from pointproc.report.effort import cost_of
from pointproc.report.words import duration

LEAST_FAILURES = 3
_KNOWN = 2 / 3
_BUDGET, _LEAST_FOLDS, _MOST_FOLDS, _MOST_ORIGINS = 1200, 24, 240, 60
_EFFORT, _THINNING = 0.2, 8  # fewer futures and paths, since a limit need only tell a hit from a miss
# A system's simulated failures stop at so many more, plus so many times the most that any has had.
_LEAST_RUNAWAY, _RUNAWAY = 20, 10
_FAR_BEHIND = 30  # in AIC
_HINDSIGHT = "To save time, the test left out the models that suit the whole record badly, which flatters it a little."
_Models = Mapping[str, IntensityModel]


class Tail(NamedTuple):
    """Of the limits on one side that came before the record's end, how many were missed."""

    missed: int
    checked: int
    claimed: float

    @property
    def chance_of_so_many(self) -> float:
        return float(special.bdtrc(self.missed - 1, self.checked, self.claimed)) if self.missed else 1.0

    @property
    def chance_of_so_few(self) -> float:
        return float(special.bdtr(self.missed, self.checked, self.claimed)) if self.checked else 1.0


class Count(NamedTuple):
    lower: float
    upper: float
    level: float


class BackTest(NamedTuple):
    """``known`` failures were fitted, and ``seen`` came where ``counts`` were predicted. ``notes`` name what failed."""

    known: int
    early: Tail
    late: Tail
    counts: Count | None
    seen: int
    cut: str
    notes: tuple[str, ...]
    has_times: bool = True


class _AsAtTheCut(Predictor):
    """Later failures set a system's state, but move no weight and no parameter, which would take most of the time.

    It predicts each failure once, so that the checks are independent, and only as many as the report can afford.
    """

    def __init__(self, known: Dataset, terminal: tuple[str, ...] | None, shortlist: _Models) -> None:
        self._known, self._auto, self._asked = known, _Quick(terminal=terminal, shortlist=shortlist), set[object]()
        ranking = self._auto.ranking(known)
        cost = np.mean([cost_of(ranking, known[at]) for at in evenly_spaced(len(known), 100)])
        self.most = int(np.clip(_BUDGET / cost, _LEAST_FOLDS, _MOST_FOLDS))

    def predict(self, data: Any, system: System, failures: Failures, level: float = 0.9, **options: Any) -> Prediction:
        if (case := (system.name, system.n_failures)) in self._asked or len(self._asked) >= self.most:
            raise DeclinedError("That failure is not checked from this origin.")
        self._asked.add(case)
        return self._auto.predict(self._known, system, failures, level)

    def predict_counts(
        self, data: Any, systems: Any, horizon: ArrayLike, level: float = 0.9, *, rng: Seed = None
    ) -> CountPrediction:
        most = _LEAST_RUNAWAY + _RUNAWAY * max(system.n_failures for system in data)
        request = CountRequest(systems, horizon, level, [system.n_failures + most for system in systems], _EFFORT)
        counts = self._auto._counts(data, request, rng)
        return attrs.evolve(counts, upper=np.inf) if counts.by_system.upper.max() >= most else counts


@attrs.frozen
class _Quick(AutoPredictor):
    shortlist: _Models = attrs.field(factory=dict, kw_only=True)

    def _models(self, *arguments: Any, **options: Any) -> _Models:
        return self.shortlist or super()._models(*arguments, **options)

    def _belief(self, data: Dataset, system: System) -> Belief:
        return self._average(data, [system]).informed_by(None)._replace(thinning=_THINNING)


def _shortlist(ranking: ModelRanking | None) -> _Models:
    """With types and late entries or changes, choosing each type's model anew would take most of a report's time."""
    if ranking is None or not ranking._has_types or spells_of(ranking.data).is_plain:
        return {}
    fits = {name: each.fit for name, each in ranking.items() if each.fit}
    plain = [name for name, fit in fits.items() if not fit._process.types.names][:1]
    near = [
        name for name in fits if ranking[name].weight or ranking[name].aic < ranking[ranking.best].aic + _FAR_BEHIND
    ]
    return {name: fits[name].model for name in near + plain}


def back_test(
    data: Dataset, level: float, seed: int, terminal: tuple[str, ...] | None = None, ranking: ModelRanking | None = None
) -> BackTest:
    """The count from the cut to the end; and next failures from the cut, and from the failures after it.

    ``ranking`` is that on all the data.
    """
    if not as_known(data).data._is_inspected:  # only the checks of times need names
        data = data._in_study(None, [x.replace(name=label) for x, label in zip(data, data.labels, strict=True)])
    timed = as_known(data).data
    timeline = Timeline(data, plans=True)
    exposure = timeline.exposure
    cut, horizon = (start := exposure.position_of(_KNOWN)), exposure.last - start
    known, serving = timeline.at(cut, horizon)
    if (failures := counted_failures(known)) < LEAST_FAILURES:
        raise DeclinedError(f"The first two thirds of the records hold fewer than {LEAST_FAILURES} failures.")
    known = known if timed is data else Timeline(timed, plans=True).at(cut, horizon)[0]
    predictor = _AsAtTheCut(known, terminal, shortlist := _shortlist(ranking))
    tested = partial(backtest, {"": predictor}, horizon=horizon, level=level, rng=seed, plans=True)
    early = late = Tail(0, 0, (1 - level) / 2)
    notes = [_HINDSIGHT] * bool(shortlist)
    if not timed._is_inspected:
        later = np.unique(exposure.failures[(exposure.failures > cut) & (exposure.failures < exposure.last)])
        origins = [cut, *later[evenly_spaced(len(later), np.clip(predictor.most - len(serving), 0, _MOST_ORIGINS))]]
        score = tested(timed, origins, target="next", distribution=False, sample=predictor.most)[""]
        early, late = (
            Tail(int(missed[visible].sum()), int(visible.sum()), (1 - level) / 2)
            for missed, visible in zip(*score._misses, strict=True)
        )
        notes += [f"{score.failed} predictions of the back-test failed."] * bool(score.failed)
    (total,) = tested(data, [cut]).folds()
    counts = Count(total["lower"], total["upper"], level) if total["status"] == "answered" else None
    notes += [f"The back-test could not predict a number of failures. {total['remark']}"] * (counts is None)
    when = exposure.calendar.moment(cut)
    until = f"{when:%Y-%m-%d}" if isinstance(when, dt.date) else f"an age of {duration(cut, data.unit)}"
    until += " (or the last inspection before then)" * (timed._is_inspected)
    return BackTest(failures, early, late, counts, total["truth"], until, tuple(notes), not timed._is_inspected)
