"""Judging predictors forward in time."""

import datetime as dt
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Literal

import attrs
import numpy as np

from pointproc._base.arguments import check_choice, check_count, check_probability
from pointproc._base.arrays import Array, Seed, read_only
from pointproc._base.display import counted
from pointproc._base.errors import DataError
from pointproc._base.notes import Note
from pointproc._base.progress import tick
from pointproc.data.calendar import When
from pointproc.data.dataset import Dataset, SharedWork, as_dataset
from pointproc.data.event_types import has_ended
from pointproc.data.system import System, failures_by
from pointproc.evaluation.answers import Answer, ask, ask_for_counts, check_predictors
from pointproc.evaluation.comparison import Comparison
from pointproc.evaluation.differences import ScoreDifference, by_blocks, by_clusters
from pointproc.evaluation.folds import Fold, head_start_of
from pointproc.evaluation.judged_data import for_counts, for_times
from pointproc.evaluation.origins import InService, Timeline, horizon_of, passes_the_end, positions_of
from pointproc.evaluation.parallel import entropy_of, run_tasks
from pointproc.evaluation.predictor_score import CountScore, PredictorScore
from pointproc.numerics.sobol import golden_points
from pointproc.predictors.base import Predictor

_MANY = 0.1  # as a share of the systems
_Judged = tuple[Fold, list[Answer]]


@attrs.frozen(eq=False, repr=False, slots=False, kw_only=True)
class Backtest(Comparison):
    """The result of `backtest`, which is a `Comparison`. For a count, each score also has a ``mean_error``.

    The standard error of a `difference` takes blocks of forecast origins as clusters. For next failures it also tries
    the systems as clusters, and gives the wider of the two intervals.

    Attributes
    ----------
    target, origins, horizon, unit
        What was predicted, from which dates or times, and how far ahead in the data's unit.
    """

    target: Literal["count", "next"]
    origins: tuple[dt.datetime | float, ...]
    horizon: float
    unit: str | None
    _positions: tuple[float, ...]

    def _difference(self, gaps: Array, folds: list[Fold], level: float) -> ScoreDifference:
        places: dict[object, float] = dict(zip(self.origins, self._positions, strict=True))
        by_time = by_blocks(gaps, np.array([places[fold.origin] for fold in folds]), self.horizon, level)
        by_system = by_clusters(gaps, [fold.system for fold in folds], level)
        return max(by_time, by_system, key=lambda each: np.nan_to_num(each.upper - each.lower, nan=-1.0))

    def _scheme(self) -> str:
        what = "the fleet's count" if self.target == "count" else "each system's next failure"
        ahead = f"{self.horizon:,.4g}{f' {self.unit}' * bool(self.unit)} ahead"
        return f"Back-test of {what} from {counted(len(self.origins), 'origin')}, {ahead}"

    def _footer(self) -> Sequence[str]:
        scale = "Scores are those of log(1 + count), and mean error is that of the median on the same scale."
        return [*super()._footer(), *[scale] * (self.target == "count")]


def backtest(
    predictors: Mapping[str, Predictor],
    data: Dataset | Iterable[System],
    origins: int | Iterable[When] = 5,
    horizon: float | str | dt.timedelta | np.timedelta64 | None = None,
    level: float = 0.9,
    target: Literal["count", "next"] = "count",
    n_jobs: int | None = 1,
    *,
    rng: Seed = 0,
    distribution: bool = True,
    sample: int | None = None,
    plans: bool = False,
) -> Backtest:
    """Back-test predictors by rolling-origin evaluation: score the forecasts that they would have made at past dates.

    At each such date, or *origin*, they see only `Dataset.as_of` that date. They predict the systems that are in
    service then, each to the horizon or to its own end. Undated systems are taken to start together. Results do not
    depend on ``n_jobs``.

    With counts between inspections, a system is judged from its last inspection before or at the origin to its last
    within the horizon. If an `AutoPredictor` takes part and `coarse_clock` finds that rounding matters, the ticks of
    the clock are treated as such inspections, for all predictors.

    Parameters
    ----------
    origins
        A list of dates or times, or how many to space evenly from 0.5 to 0.9 of the *span*. The span is the part of the
        calendar that holds the first 98% of all time observed.
    horizon
        A number in the data's unit, a ``timedelta``, or a text such as ``"90 days"``. By default a tenth of the span,
        or the usual time between inspections if that is longer.
    target
        The number of failures in the fleet, by `Predictor.predict_counts`, or the time of each system's next one.
    distribution
        False scores only the intervals of next failures, which is several times quicker.
    sample
        Predict at most this many systems at each origin, evenly chosen. The predictors still see all.
    plans
        Take later changes, such as load steps and maintenance, as known in advance.

    Examples
    --------
    >>> import pointproc as pp
    >>> fleet = pp.simulate(pp.PowerLaw(), [10, 1], [System()] * 20, horizon=100, rng=0)
    >>> table = backtest({"recent": pp.RecentRate()}, fleet)
    >>> table["recent"].n, round(table.horizon, 1)
    (5, 9.8)
    """
    check_predictors(predictors)
    check_probability("level", level)
    check_choice("target", target, ("count", "next"))
    if sample is not None:
        check_count("sample", sample)
    data, assumed = (for_counts if target == "count" else for_times)(as_dataset(data), predictors.values())
    timeline = Timeline(data, plans=plans)
    calendar, positions = timeline.exposure.calendar, positions_of(origins, timeline.exposure)
    reach = horizon_of(horizon, positions[0], timeline.exposure, data.unit)
    if horizon is None and timeline.inspections:
        reach = max(reach, timeline.inspections.usual_interval)
    positions = timeline.without_repeats(positions, reach)
    judge = _Judge(list(predictors.values()), timeline, reach, float(level), entropy_of(rng), distribution, sample)
    work = partial(judge.from_origin, head_start_of(data) if target == "next" else None)
    by_origin = dict(zip(positions, run_tasks(work, positions, n_jobs, "back-testing"), strict=True))
    if not (used := tuple(position for position in positions if by_origin[position])):
        if timeline.inspections:
            raise DataError(
                "No system has an inspection within the horizon of any origin, so no count can be judged.",
                advice="Lengthen the horizon, or choose other origins.",
            )
        raise DataError("No system was in service at any origin, so there is nothing to predict. Choose others.")
    folds, rows = zip(*(case for each in by_origin.values() for case in each), strict=True)
    kind, columns = CountScore if target == "count" else PredictorScore, zip(*rows, strict=True)
    return Backtest(
        {name: kind(name, level, folds, column) for name, column in zip(predictors, columns, strict=True)},
        1,
        data.description,
        target=target,
        origins=tuple(map(calendar.moment, used)),
        horizon=reach,
        unit=data.unit,
        notes=(*assumed, *_notes(timeline, positions, used, reach)),
        positions=used,
    )


@attrs.frozen
class _Judge:
    """The settings of a back-test, as a worker gets them."""

    predictors: list[Predictor]
    timeline: Timeline
    horizon: float
    level: float
    entropy: int
    distribution: bool
    sample: int | None

    def from_origin(self, head_start: float | None, origin: float) -> list[_Judged]:
        """Next failures are scored with a ``head_start``; without one it is the count."""
        past, serving = self.timeline.at(origin, self.horizon)
        chosen = np.sort(np.argsort(golden_points(np.arange(len(serving))))[: self.sample])
        serving, moment = [serving[each] for each in chosen], self.timeline.exposure.calendar.moment(origin)
        seed = [self.entropy, int(np.float64(origin).view(np.uint64))]  # so that no other origin has a say in it
        chances = np.random.default_rng([*seed, 1]).random(len(serving)).tolist()
        with SharedWork(horizon=self.horizon) as study:
            past = past._in_study(study)
            if head_start is None:
                return [self._count(past, serving, moment, seed, chances[0])] if serving else []
            asked = zip(serving, chances, strict=True)
            return [self._next(past, each, moment, head_start, seed, chance) for each, chance in asked]

    def _count(
        self, past: Dataset, serving: list[InService], origin: dt.datetime | float, seed: list[int], chance: float
    ) -> _Judged:
        systems = past._in_study(past._study, [past[each.among_known] for each in serving])
        pairs = zip(serving, systems, strict=True)
        came = sum(failures_by(self.timeline.data[x.position], known.end + x.for_count) for x, known in pairs)
        fold, reach = Fold("", 0, 0, came - systems.n_failures, origin=origin), [each.for_count for each in serving]
        horizon = reach[0] if min(reach) == max(reach) else read_only(reach)
        return fold, ask_for_counts(self.predictors, past, systems, horizon, fold, self.level, seed, chance)

    def _next(
        self,
        past: Dataset,
        one: InService,
        origin: dt.datetime | float,
        head_start: float,
        seed: list[int],
        chance: float,
    ) -> _Judged:
        data, system = self.timeline.data, past[one.among_known]
        whole, seen, until = data[one.position], system.n_failures, system.end + one.for_next
        truth = float(whole.times[seen]) if failures_by(whole, until) > seen else np.inf
        fold = Fold(data.labels[one.position], seen, seen + 1, truth, until, system.end, head_start, origin)
        others, scored = past._without(one.among_known), chance if self.distribution else None
        tick(1)
        return fold, ask(self.predictors, others, system, fold, self.level, seed, scored)


def _notes(timeline: Timeline, positions: list[float], used: tuple[float, ...], horizon: float) -> Iterator[Note]:
    data, exposure = timeline.data, timeline.exposure
    if exposure.calendar.first is None and len(data) > 1:
        yield Note("The systems have no start dates, so they are taken to start together.", "assumption")
    if idle := [exposure.calendar.in_words(each) for each in positions if each not in used]:
        what = "in service and then inspected within the horizon" if timeline.inspections else "in service"
        yield Note(f"No system was {what} at {', '.join(idle)}, so there is no forecast from then.", "gap")
    starts = exposure.calendar.starts
    later = (
        x.time + start > min(used, default=np.inf)
        for system, start in zip(data, starts, strict=True)
        for x in system.changes
    )
    if not timeline.plans and any(later):
        text = "Maintenance and other changes after an origin were hidden from the predictors."
        yield Note(f"{text} If they were known in advance, pass plans=True.", "assumption")
    if timeline.inspections:
        text = "Each system is judged from its last inspection by the origin to its last within the horizon."
        shared = " Those that started together are taken to be inspected together." * timeline.inspections.are_shared
        yield Note(text + shared, "assumption")
    if cut := sum(passes_the_end(each + horizon, exposure) for each in used):
        yield Note(f"From {counted(cut, 'origin')} the horizon is cut short by the end of the data.", "gap")
    # Their end is an outcome, and yet it decides whether they are in service and how far they are predicted.
    stopped = [not (x.is_censored or has_ended(x, timeline.terminal)) and x.n_failures > 0 for x in data]
    if len(data) > 1 and np.mean(stopped) > _MANY:
        yield Note(
            f"Of {len(data):,} records, {sum(stopped):,} end at a failure. So a system counts as in service only if it "
            "failed again, and a horizon that is cut at its end gives that failure away. Give each record's end as "
            "end=, or components=1 for units that fail once.",
            "assumption",
        )
