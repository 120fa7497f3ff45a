"""The results of cross-validation."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import compress

import attrs
import numpy as np
from scipy import special

from pointproc._base.arguments import check_probability
from pointproc._base.arrays import FrozenDict, quiet
from pointproc._base.display import Row, Tabular, counted
from pointproc.evaluation.predictor_score import PredictorScore
from pointproc.evaluation.scores import mean_and_error


@attrs.frozen(repr=False)
class ScoreDifference(Tabular):
    """A difference in mean score, with a standard error and a t interval that treat each system as one cluster."""

    mean: float
    standard_error: float
    lower: float
    upper: float

    def rows(self) -> list[Row]:
        """The one row."""
        return [attrs.asdict(self)]

    def _title(self) -> str:
        return "Difference in mean score, with its t interval; below 0 the first predictor is better"

    def _footer(self) -> Sequence[str]:
        return ["There is no interval without finite scores on two or more systems."] * bool(np.isnan(self.lower))


@attrs.frozen(eq=False, repr=False, slots=False)
class Comparison(Tabular, Mapping[str, PredictorScore]):
    """A `PredictorScore` by name. Its rows rank the predictors on the folds that all of them answered."""

    _scores: Mapping[str, PredictorScore] = attrs.field(converter=FrozenDict[PredictorScore])
    ahead: int
    description: str
    groups: int | None = None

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
        scheme = "Leave-one-out" if self.groups is None else f"{self.groups} groups left out in turn"
        return f"{scheme}, {self.ahead} ahead: {score._title()}, ranked on the {shared} that all answered{source}"

    def _footer(self) -> Sequence[str]:
        key = "Smaller scores are better. behind is the gap in mean score to the best, and se its standard error."
        unseen = sum(fold.truth == np.inf for fold in next(iter(self.values()))._folds)
        cut = f"In {counted(unseen, 'fold')} the failure had not come by the end. Scores are cut at each system's end."
        return [*(line for score in self.values() for line in score._footer()), *[cut] * bool(unseen), key]
