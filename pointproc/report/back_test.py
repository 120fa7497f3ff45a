"""The report's own method, tried on the data: fitted to the first two thirds of each record, and held to the rest."""

from collections.abc import Mapping
from typing import NamedTuple

import attrs
import numpy as np
from scipy import special

from pointproc._base.errors import DeclinedError, PointprocError
from pointproc._base.progress import tick
from pointproc.automatic.average import Belief
from pointproc.automatic.predictor import AutoPredictor
from pointproc.data.dataset import Dataset, counted_failures
from pointproc.data.system import System
from pointproc.evaluation.folds import Fold
from pointproc.evaluation.predictor_score import PredictorScore
from pointproc.evaluation.ranking import ModelRanking, ranked
from pointproc.evaluation.scores import ask
from pointproc.forecasting.count_prediction import CountPrediction
from pointproc.forecasting.counts import CountRequest
from pointproc.inference.fit import Fit
from pointproc.models.base import IntensityModel
from pointproc.numerics.sobol import golden_points
from pointproc.process.spells.spells import spells_of
from pointproc.report.effort import cost_of
from pointproc.report.splits import Split, horizons_of, splits_of

LEAST_FAILURES = 3
_BUDGET, _LEAST_FOLDS, _MOST_FOLDS = 1200, 24, 240
_MANY = 300  # failures, with which a climb from the whole data's estimate takes the place of a search
_EFFORT, _THINNING = 0.2, 8  # fewer futures and paths, since a limit need only tell a hit from a miss
# A system's simulated failures stop at so many, plus so many times the most that any really had: that is a clear miss.
_LEAST_RUNAWAY, _RUNAWAY = 20, 10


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


class BackTest(NamedTuple):
    """``known`` failures were fitted, and ``seen`` came where ``counts`` were predicted. ``notes`` name what failed."""

    known: int
    early: Tail
    late: Tail
    counts: CountPrediction | None
    seen: int
    is_to_the_end: bool
    notes: tuple[str, ...]


@attrs.frozen
class _AsAtTheCut(AutoPredictor):
    """Later failures set a system's state, but move no weight and no parameter, which would take most of the time."""

    near: Mapping[str, Fit | None] = attrs.field(factory=dict, kw_only=True)

    def _ranked(self, models: Mapping[str, IntensityModel], data: Dataset) -> ModelRanking:
        is_dear = counted_failures(data) >= _MANY or not spells_of(data).is_plain
        return ranked(models, data, None, self.near if is_dear else {})

    def _belief(self, data: Dataset, system: System) -> Belief:
        return self._average(data, [system]).informed_by(None)._replace(thinning=_THINNING)


def back_test(ranking: ModelRanking, level: float, seed: int) -> BackTest:
    """The models are chosen and fitted anew, so that nothing after the cut can help."""
    splits = splits_of(ranking.data)
    known = Dataset([each.known for each in splits])
    auto = _AsAtTheCut(near={name: each.fit for name, each in ranking.items()})
    if (failures := counted_failures(known)) < LEAST_FAILURES:
        raise DeclinedError(f"The first two thirds of the records hold fewer than {LEAST_FAILURES} failures.")
    going = [each for each in splits if each.known.n_failures < each.quota]
    if not going:
        raise DeclinedError("No system was left to predict after the first two thirds of the records.")
    score = _next_failures(auto, known, going, level)
    early, late = (
        Tail(int(missed[visible].sum()), int(visible.sum()), (1 - level) / 2)
        for missed, visible in zip(*score._misses, strict=True)
    )
    notes = [f"{score.failed + score.declined} predictions of the back-test failed."] * (score.n < len(score.answered))
    horizons = horizons_of(going, known)
    seen = [each.failures_within(horizon) for each, horizon in zip(going, horizons, strict=True)]
    try:
        counts = _counts(auto, known, going, horizons, _LEAST_RUNAWAY + _RUNAWAY * max(seen), level, seed)
    except PointprocError as error:
        counts, notes = None, [*notes, f"The back-test could not predict a number of failures. {error}"]
    return BackTest(failures, early, late, counts, sum(seen), all(each.stop < np.inf for each in going), tuple(notes))


def _counts(
    auto: AutoPredictor, known: Dataset, going: list[Split], horizons: list[float], most: int, level: float, seed: int
) -> CountPrediction:
    quotas = [min(each.quota, each.known.n_failures + most) for each in going]
    request = CountRequest([each.known for each in going], horizons, level, quotas, _EFFORT)
    counts = auto._counts(known, request, seed)
    return attrs.evolve(counts, upper=np.inf) if counts.by_system.upper.max() >= most else counts


def _next_failures(auto: AutoPredictor, known: Dataset, going: list[Split], level: float) -> PredictorScore:
    """From the cut, and from each failure after it; of many, an even choice."""
    cases = [(x, n) for x in going for n in range(x.known.n_failures, int(min(x.whole.n_failures + 1, x.quota)))]
    cases = [(x, n) for x, n in cases if n == x.known.n_failures or x.whole.times[n - 1] < x.stop]
    ranking = auto.ranking(known)
    cost = np.mean([cost_of(ranking, each.whole) for each, _ in cases[:: 1 + len(cases) // 100]])
    most = int(np.clip(_BUDGET / cost, _LEAST_FOLDS, _MOST_FOLDS))
    folds, answers = [], []
    for at in np.sort(np.argsort(golden_points(np.arange(len(cases))))[:most]):
        (whole, system, _, stop), seen = cases[at]
        system = system if seen == system.n_failures else whole.until(seen)
        truth = float(whole.times[seen]) if seen < whole.n_failures else np.inf
        folds.append(Fold(str(whole.name), seen, seen + 1, truth, stop, system.end))
        answers += ask([auto], known, system, seen + 1, level, [0])
        tick(1)
    return PredictorScore("automatic", level, tuple(folds), tuple(answers))
