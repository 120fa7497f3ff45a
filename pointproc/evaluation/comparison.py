"""The results of cross-validation."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import compress

import attrs
import numpy as np
from scipy import special

from pointproc._base.arguments import check_probability
from pointproc._base.arrays import Array, FrozenDict, quiet, read_only
from pointproc._base.display import Row, Tabular
from pointproc.evaluation.scores import Answer, interval_score, mean_and_error


@attrs.frozen
class Fold:
    system: str
    seen: int
    failure: int
    truth: float


@attrs.frozen(eq=False, repr=False, slots=False)
class PredictorScore(Tabular):
    """One predictor's record, over the folds that it answered. Its rows are the folds."""

    name: str
    level: float
    _folds: tuple[Fold, ...]
    _answers: tuple[Answer, ...]

    @cached_property
    def answered(self) -> Array:
        """For each fold, whether it was answered."""
        return read_only([answer.status == "answered" for answer in self._answers])

    @cached_property
    def _limits(self) -> Array:
        return (
            np.array([(a.lower, a.upper, f.truth) for a, f in zip(self._answers, self._folds, strict=True)])
            .reshape(-1, 3)
            .T
        )

    @property
    def scores(self) -> Array:
        """Each fold's interval score; NaN where it was not answered."""
        lower, upper, truth = self._limits
        return read_only(interval_score(lower, upper, truth, self.level))

    @property
    def _covered(self) -> Array:
        lower, upper, truth = self._limits
        return np.asarray((lower <= truth) & (truth <= upper))

    @property
    def n(self) -> int:
        """The number of folds answered."""
        return int(self.answered.sum())

    @property
    def declined(self) -> int:
        """The number of folds to which the predictor said that it does not apply."""
        return sum(answer.status == "declined" for answer in self._answers)

    @property
    def failed(self) -> int:
        """The number of folds on which it raised an error."""
        return sum(answer.status == "failed" for answer in self._answers)

    @property
    def coverage(self) -> float:
        """The share of intervals that held the failure."""
        return mean_and_error(self._covered[self.answered])[0]

    @property
    def mean_length(self) -> float:
        """The intervals' mean length."""
        with quiet():
            return mean_and_error((self._limits[1] - self._limits[0])[self.answered])[0]

    @property
    def mean_score(self) -> float:
        """The mean interval score."""
        return mean_and_error(self.scores[self.answered])[0]

    @property
    def median_score(self) -> float:
        """The median interval score."""
        return float(np.median(self.scores[self.answered])) if self.n else np.nan

    def _on(self, folds: Array) -> "PredictorScore":
        return PredictorScore(
            self.name, self.level, tuple(compress(self._folds, folds)), tuple(compress(self._answers, folds))
        )

    def rows(self) -> list[Row]:
        """One row per fold."""
        return [
            {
                "predictor": self.name,
                **attrs.asdict(fold),
                **attrs.asdict(answer),
                "covered": hit if ok else None,
                "score": score,
            }
            for fold, answer, ok, hit, score in zip(
                self._folds, self._answers, self.answered, self._covered.tolist(), self.scores.tolist(), strict=True
            )
        ]

    def _shown_rows(self) -> list[Row]:
        names = ("n", "declined", "failed", "coverage", "mean_length", "mean_score", "median_score")
        return [{"predictor": self.name} | {name: getattr(self, name) for name in names}]

    def _title(self) -> str:
        return f"{100 * self.level:.4g}% intervals on {len(self._folds)} folds"

    def _footer(self) -> Sequence[str]:
        lines = []
        for status, verb in (("declined", "declined"), ("failed", "failed on"), ("answered", "warned on")):
            remarks = Counter(a.remark for a in self._answers if a.status == status and a.remark)
            if remarks:
                lines.append(
                    f"{self.name} {verb} {remarks.total()} folds, most often with: {remarks.most_common(1)[0][0]}"
                )
        return lines


@attrs.frozen
class ScoreDifference:
    """A difference in mean score, with a standard error and a t interval that treat each system as one cluster."""

    mean: float
    standard_error: float
    lower: float
    upper: float


@attrs.frozen(eq=False, repr=False, slots=False)
class Comparison(Tabular, Mapping[str, PredictorScore]):
    """A `PredictorScore` by name. Its rows rank the predictors on the folds that all of them answered."""

    _scores: Mapping[str, PredictorScore] = attrs.field(converter=FrozenDict[PredictorScore])
    ahead: int
    description: str

    def __getitem__(self, name: str) -> PredictorScore:
        return self._scores[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._scores)

    def __len__(self) -> int:
        return len(self._scores)

    @cached_property
    def common(self) -> "Comparison":
        """The comparison on the folds that all answered, apart from any predictor that answered none."""
        masks = [score.answered for score in self.values() if score.n] or [score.answered for score in self.values()]
        return attrs.evolve(self, scores={name: score._on(np.all(masks, axis=0)) for name, score in self.items()})

    @property
    def ranking(self) -> tuple[str, ...]:
        """The names by mean score on the common folds, best first."""
        return tuple(sorted(self, key=lambda name: (not self.common[name].n, self.common[name].mean_score)))

    def difference(self, first: str, second: str, level: float = 0.95) -> ScoreDifference:
        """The first's mean score less the second's, on the folds that both answered."""
        check_probability("level", level)
        both = self[first].answered & self[second].answered
        _, cluster = np.unique([fold.system for fold in compress(self[first]._folds, both)], return_inverse=True)
        with quiet():
            gaps = (self[first].scores - self[second].scores)[both]
            mean, systems = mean_and_error(gaps)[0], len(set(cluster.tolist()))
            if systems < 2:
                return ScoreDifference(mean, np.nan, np.nan, np.nan)
            error = float(np.sqrt((np.bincount(cluster, gaps - mean) ** 2).sum() * systems / (systems - 1)) / len(gaps))
            margin = float(special.stdtrit(systems - 1, (1 + level) / 2)) * error
        return ScoreDifference(mean, error, mean - margin, mean + margin)

    def folds(self) -> list[Row]:
        """One row for each predictor and fold, which ``pandas.DataFrame`` takes."""
        return [row for score in self.values() for row in score.rows()]

    def rows(self) -> list[Row]:
        """One row per predictor, best first, with its score behind the best and the standard error of that."""
        rows, ranking = [], self.ranking
        for name in ranking:
            behind = self.common.difference(name, ranking[0])
            counts = {"declined": self[name].declined, "failed": self[name].failed}
            rows.append(
                self.common[name]._shown_rows()[0] | counts | {"behind": behind.mean, "se": behind.standard_error}
            )
        return rows

    def _title(self) -> str:
        score, shared = next(iter(self.values())), max(each.n for each in self.common.values())
        source = f" ({self.description})" if self.description else ""
        return f"Leave-one-out, {self.ahead} ahead: {score._title()}, ranked on the {shared} that all answered{source}"

    def _footer(self) -> Sequence[str]:
        key = "Smaller scores are better. behind is the gap in mean score to the best, and se its standard error."
        return [*(line for score in self.values() for line in score._footer()), key]
