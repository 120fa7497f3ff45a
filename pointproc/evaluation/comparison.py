"""The results of cross-validation."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import compress
from typing import Literal, Self

import attrs
import numpy as np

from pointproc._base.arguments import as_notes, check_choice, check_probability
from pointproc._base.arrays import Array, FrozenDict, quiet
from pointproc._base.display import Row, Tabular, counted
from pointproc._base.errors import ArgumentError, UnknownNameError
from pointproc._base.notes import Note
from pointproc.evaluation.differences import ScoreDifference, by_blocks, by_clusters
from pointproc.evaluation.folds import Fold
from pointproc.evaluation.predictor_score import PredictorScore

_FEW_MISSES = 3


class UnknownPredictorError(ArgumentError, UnknownNameError):
    """No predictor has that name."""


def _few_misses(folds: int, level: float) -> tuple[Note, ...]:
    text = (
        f"In {counted(folds, 'fold')} an interval seldom misses, so one that is too narrow can lead on the "
        "interval score by many standard errors. Compare by the CRPS instead."
    )
    return (Note(text, "few_failures"),) * (0 < folds * (1 - level) < _FEW_MISSES)


@attrs.frozen(eq=False, repr=False, slots=False)
class Comparison(Tabular, Mapping[str, PredictorScore]):
    """A comparison of predictors: a `PredictorScore` by name.

    A *fold* is one prediction that was scored. The rows rank the predictors on the folds that all of them answered.

    Attributes
    ----------
    notes
        What a reader of the scores should know.
    """

    _scores: Mapping[str, PredictorScore] = attrs.field(converter=FrozenDict[PredictorScore])
    ahead: int
    description: str
    groups: int | None = None
    notes: tuple[Note, ...] = attrs.field(default=(), converter=as_notes, kw_only=True)

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update({"notes": ()} | state)  # an older pickle has none

    def __getitem__(self, name: str) -> PredictorScore:
        if name not in self._scores:
            raise UnknownPredictorError(f"No predictor is named {name!r}. The names are: {', '.join(self)}.")
        return self._scores[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._scores)

    def __len__(self) -> int:
        return len(self._scores)

    @cached_property
    def common(self) -> Self:
        """The comparison restricted to the folds that all predictors answered, ignoring any that answered none."""
        masks = [score.answered for score in self.values() if score.n] or [score.answered for score in self.values()]
        return attrs.evolve(self, scores={name: score._on(np.all(masks, axis=0)) for name, score in self.items()})

    @property
    def ranking(self) -> tuple[str, ...]:
        """The names by mean score on the common folds, best first."""
        return tuple(sorted(self, key=lambda name: (not self.common[name].n, self.common[name].mean_score)))

    def difference(
        self, first: str, second: str, level: float = 0.95, *, measure: Literal["mean_score", "crps"] = "mean_score"
    ) -> ScoreDifference:
        """The first predictor's mean score minus the second's, on the folds that both answered.

        The standard error takes each system as one cluster or, in a single series, each of up to ten blocks of folds.
        """
        check_probability("level", level)
        check_choice("measure", measure, ("mean_score", "crps"))
        one, other = self[first], self[second]
        both = one.answered & other.answered
        with quiet():
            gaps = np.subtract(*(x._of_distributions("crps") if measure == "crps" else x.scores for x in (one, other)))
        found = self._difference(gaps[both], list(compress(one._folds, both)), level)
        return attrs.evolve(found, notes=() if measure == "crps" else _few_misses(int(both.sum()), one.level))

    def _difference(self, gaps: Array, folds: list[Fold], level: float) -> ScoreDifference:
        if len(set(systems := [fold.system for fold in folds])) > 1:
            return by_clusters(gaps, systems, level)
        return by_blocks(gaps, np.array([fold.seen for fold in folds]), self.ahead, level)

    def folds(self) -> list[Row]:
        """One row for each predictor and fold, which ``pandas.DataFrame`` takes."""
        return [row for score in self.values() for row in score.rows()]

    def rows(self) -> list[Row]:
        """One row per predictor, best first, with the gap between its score and the best, and its standard error."""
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
        return f"{self._scheme()}: {score._title()}, ranked on the {shared} that all answered{source}"

    def _scheme(self) -> str:
        scheme = "Leave-one-out" if self.groups is None else f"{self.groups} groups left out in turn"
        return f"{scheme}, {self.ahead} ahead"

    def _footer(self) -> Sequence[str]:
        key = "Smaller scores are better. behind is the gap in mean score to the best, and se its standard error."
        if "mean_log_score" in next(iter(self.values()))._MEASURES:
            key += " mean log score is the interval score of log time, and not the log score of a density."
        best = self.common[self.ranking[0]]
        doubts = _few_misses(best.n, best.level) if len(self) > 1 else ()
        unseen = sum(fold.truth == np.inf for fold in next(iter(self.values()))._folds)
        cut = f"In {counted(unseen, 'fold')} the failure had not come by the fold's horizon. Scores are cut there."
        own = (line for score in self.values() for line in score._footer())
        return [*self.notes, *own, *[cut] * bool(unseen), *doubts, key]
