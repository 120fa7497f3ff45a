"""One predictor's record in a cross-validation or a back-test."""

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from itertools import compress
from typing import ClassVar, Self

import attrs
import numpy as np

from pointproc._base.arrays import Array, quiet, read_only
from pointproc._base.display import Row, Tabular, counted
from pointproc._base.errors import ArgumentError
from pointproc.evaluation.answers import Answer
from pointproc.evaluation.folds import Fold
from pointproc.evaluation.scores import interval_score, mean_and_error

_FEW_FOLDS = 20  # of which a 5% tail should hold one


@attrs.frozen(eq=False, repr=False, slots=False)
class PredictorScore(Tabular):
    """One predictor's scores and coverage, over the folds that it answered. Its rows are the folds.

    Where a system was observed up to a fixed time, scores cap the limits and the true time at that time, the fold's
    *horizon*.
    """

    name: str
    level: float
    _folds: tuple[Fold, ...]
    _answers: tuple[Answer, ...]
    _MEASURES: ClassVar[tuple[str, ...]] = ("mean_length", "mean_score", "median_score", "mean_log_score")

    @cached_property
    def answered(self) -> Array:
        """For each fold, whether it was answered."""
        return read_only(np.array([answer.status == "answered" for answer in self._answers], dtype=bool))

    @cached_property
    def _times(self) -> Array:
        """Rows of lower limits, upper limits, truths and horizons."""
        pairs = zip(self._answers, self._folds, strict=True)
        return np.array([(a.lower, a.upper, f.truth, f.horizon) for a, f in pairs]).reshape(-1, 4).T

    @property
    def _cut(self) -> Array:
        return np.asarray(np.minimum(self._times[:3], self._times[3]))

    @property
    def scores(self) -> Array:
        """Each fold's interval score; NaN where it was not answered."""
        lower, upper, truth = self._cut
        return read_only(interval_score(lower, upper, truth, self.level))

    @property
    def _log_scores(self) -> Array:
        present, head_start = np.array([(f.present, f.head_start) for f in self._folds]).reshape(-1, 2).T
        lower, upper, truth = np.log(np.maximum(self._cut - present, 0.0) + head_start)
        return np.asarray(interval_score(lower, upper, truth, self.level))

    @property
    def _misses(self) -> tuple[Array, Array]:
        """Below and above: whether each fold missed there, and whether it would have shown a miss."""
        lower, upper, truth, horizon = self._times
        return np.array([truth < lower, truth > upper]), np.array([lower <= horizon, upper <= horizon])

    def _tail(self, side: int) -> Fraction | float:
        missed, visible = (each[side] for each in self._misses)
        return Fraction(int(missed[visible].sum()), int(visible.sum())) if visible.any() else np.nan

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
    def below(self) -> float:
        """The share of failures before the lower limit, among the folds with that limit within their horizon."""
        return float(self._tail(0))

    @property
    def above(self) -> float:
        """The share of failures after the upper limit, likewise; NaN if no such limit is within its horizon."""
        return float(self._tail(1))

    @property
    def coverage(self) -> float:
        """The share of intervals that held the failure, which is 1 less `below` and `above`."""
        return float(max(1 - self._tail(0) - self._tail(1), 0))

    @property
    def mean_length(self) -> float:
        """The intervals' mean length, without capping at the horizon."""
        with quiet():
            return mean_and_error((self._times[1] - self._times[0])[self.answered])[0]

    @property
    def mean_score(self) -> float:
        """The mean interval score."""
        return mean_and_error(self.scores[self.answered])[0]

    @property
    def median_score(self) -> float:
        """The median interval score."""
        return float(np.median(self.scores[self.answered])) if self.n else np.nan

    @property
    def mean_log_score(self) -> float:
        """The mean interval score of log(lag + c), where c is a hundredth of the median wait.

        The lag is the time from the prediction to the failure. The score has no unit, and no single long wait decides
        it. It is *not* the log score, which is minus the log density at the truth. For a score of the whole
        distribution, see `crps`.
        """
        return mean_and_error(self._log_scores[self.answered])[0]

    @property
    def crps(self) -> float:
        """The mean continuous ranked probability score of log(lag + c), up to the horizon; or of log(1 + count)."""
        return mean_and_error(self._of_distributions("crps")[self.answered])[0]

    @property
    def pit(self) -> Array:
        """Each answered fold's probability integral transform, which is uniform if the forecasts are calibrated.

        Within a step of the distribution, and for a failure that had not come by the horizon, it is drawn at random.
        """
        return read_only(self._of_distributions("pit")[self.answered])

    @cached_property
    def _has_distributions(self) -> bool:
        return any(not np.isnan(answer.pit) for answer in self._answers)

    def _of_distributions(self, name: str) -> Array:
        if self.n and not self._has_distributions:
            raise ArgumentError(f"{self.name} has no {name}, as only intervals were scored. Pass distribution=True.")
        return np.array([getattr(answer, name) for answer in self._answers])

    def _on(self, folds: Array) -> Self:
        return type(self)(
            self.name, self.level, tuple(compress(self._folds, folds)), tuple(compress(self._answers, folds))
        )

    def rows(self) -> list[Row]:
        """One row per fold. ``truth`` is ``None`` for a censored failure, and ``covered`` where that leaves it open."""
        missed, visible = self._misses
        known = self.answered & (np.isfinite(self._times[2]) | visible[1])
        return [
            {
                "predictor": self.name,
                **({} if fold.origin is None else {"origin": fold.origin}),
                "system": fold.system,
                "seen": fold.seen,
                "failure": fold.failure,
                "truth": fold.truth if fold.truth < np.inf else None,
                **self._described(answer),
                "covered": not miss if is_known else None,
                "score": score,
                "horizon": fold.horizon,
            }
            for fold, answer, is_known, miss, score in zip(
                self._folds, self._answers, known, missed[0] | missed[1], self.scores.tolist(), strict=True
            )
        ]

    def _described(self, answer: Answer) -> Row:
        return attrs.asdict(
            answer, filter=lambda field, _: self._has_distributions or field.name not in ("crps", "pit")
        )

    def _shown_rows(self) -> list[Row]:
        names = ("n", "declined", "failed", "coverage", "below", "above", *self._MEASURES)
        names += ("crps",) * self._has_distributions
        return [{"predictor": self.name} | {name: getattr(self, name) for name in names}]

    def _title(self) -> str:
        return f"{100 * self.level:.4g}% intervals on {counted(len(self._folds), 'fold')}"

    def _footer(self) -> Sequence[str]:
        lines = []
        for status, verb in (("declined", "declined"), ("failed", "failed on"), ("answered", "warned on")):
            remarks = Counter(a.remark for a in self._answers if a.status == status and a.remark)
            if remarks:
                lines.append(
                    f"{self.name} {verb} {remarks.total()} folds, most often with: {remarks.most_common(1)[0][0]}"
                )
        if endless := sum(answer.crps == np.inf for answer in self._answers):
            lines.append(f"The CRPS of {self.name} is infinite in {endless} folds, where the failure may never come.")
        return lines + self._unseen_tails()

    def _unseen_tails(self) -> list[str]:
        lines = []
        for side, visible in zip(("lower", "upper"), self._misses[1].sum(axis=1).tolist(), strict=True):
            if visible < min(self.n, _FEW_FOLDS):
                found = f"Only {visible} of the" if visible else "None of the"
                outcome = "say little of that tail" if visible else "cannot tell that tail, nor the coverage"
                lines.append(f"{found} {side} limits of {self.name} came before the horizon, so the data {outcome}.")
        return lines


class CountScore(PredictorScore):
    """The record of forecasts of a count, with a fold for each origin. Scores are those of log(1 + count)."""

    _MEASURES = ("mean_score", "mean_error")

    @property
    def scores(self) -> Array:
        return read_only(self._log_scores)

    @property
    def mean_error(self) -> float:
        """The mean absolute difference between the median and the count, as log(1 + count)."""
        errors = np.abs(np.log1p([answer.median for answer in self._answers]) - np.log1p(self._times[2]))
        return mean_and_error(errors[self.answered])[0]

    @property
    def _misses(self) -> tuple[Array, Array]:
        return super()._misses[0], np.array([self.answered] * 2)

    def rows(self) -> list[Row]:
        """One row per origin."""
        hidden = ("system", "seen", "failure", "horizon")
        return [{key: value for key, value in row.items() if key not in hidden} for row in super().rows()]

    def _unseen_tails(self) -> list[str]:
        return []
