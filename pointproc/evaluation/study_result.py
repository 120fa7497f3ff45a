"""The results of a simulation study."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence

import attrs
import numpy as np

from pointproc._base.arguments import check_choice, check_probability
from pointproc._base.arrays import Array, FrozenDict, quiet, read_only_floats
from pointproc._base.display import Row, Tabular, counted, rows_from
from pointproc._base.errors import ArgumentError
from pointproc.evaluation.differences import ScoreDifference, by_clusters
from pointproc.evaluation.scores import interval_score, mean_and_error


@attrs.frozen(eq=False, repr=False)
class Performance(Tabular):
    """How one predictor, estimator or test did, over the ``n`` runs that it answered.

    Each measure is an attribute, and so is its Monte Carlo error: ``coverage`` and
    ``coverage_error``. Predictors have ``coverage``, its tails ``below`` and ``above``,
    ``mean_length`` and ``mean_score``; estimators ``bias`` and ``rmse``, as arrays; tests
    ``rejection_rate``, which is their size or their power.

    Attributes
    ----------
    values
        One row per run, NaN if unanswered: lower, upper and truth; or the estimate; or the p-value.
    remarks
        For each error or warning, the number of runs that ended with it.
    """

    values: Array = attrs.field(converter=read_only_floats)
    measures: Mapping[str, tuple[float | Array, float | Array]]
    remarks: Mapping[str, int]

    @classmethod
    def of_predictor(cls, values: Array, level: float, remarks: Mapping[str, int]) -> "Performance":
        lower, upper, truth = _answered(values).T
        with quiet():
            samples = {
                "coverage": (lower <= truth) & (truth <= upper),
                "mean_length": upper - lower,
                "mean_score": interval_score(lower, upper, truth, level),
                "below": truth < lower,
                "above": truth > upper,
            }
        return cls(values, FrozenDict({name: mean_and_error(x) for name, x in samples.items()}), remarks)

    @classmethod
    def of_estimator(cls, values: Array, theta: Array, remarks: Mapping[str, int]) -> "Performance":
        errors = (_answered(values) - theta).T
        bias, squared = (np.array([mean_and_error(row) for row in x]).T for x in (errors, errors**2))
        with quiet():
            rmse = np.sqrt(squared[0]), np.where(squared[1] == 0, 0.0, squared[1] / (2 * np.sqrt(squared[0])))
        return cls(values, FrozenDict({"bias": (bias[0], bias[1]), "rmse": rmse}), remarks)

    @classmethod
    def of_test(cls, values: Array, alpha: float, remarks: Mapping[str, int]) -> "Performance":
        return cls(values, FrozenDict({"rejection_rate": mean_and_error(_answered(values)[:, 0] <= alpha)}), remarks)

    @property
    def n(self) -> int:
        """The number of runs answered."""
        return len(_answered(self.values))

    @property
    def failed(self) -> int:
        """The number of runs declined or failed."""
        return len(self.values) - self.n

    def __getattr__(self, name: str) -> float | Array:
        measures = object.__getattribute__(self, "measures")
        if name.removesuffix("_error") not in measures:
            raise AttributeError(f"No measure {name!r} here; there are {', '.join(measures)}.")
        return measures[name.removesuffix("_error")][name.endswith("_error")]  # type: ignore[no-any-return]

    def rows(self) -> list[Row]:
        """One row per measure; an estimator's have one for each parameter, numbered from 1."""
        return self._rows(self.measures, None)

    def _rows(self, measures: Iterable[str], parameter_names: Sequence[str] | None) -> list[Row]:
        rows = []
        for measure in measures:
            values, errors = self.measures[measure]
            names = parameter_names or range(1, np.size(values) + 1)
            labels = [f"{measure} {each}" for each in names] if np.ndim(values) else [measure]
            rows += rows_from(measure=labels, value=np.ravel(values), mc_error=np.ravel(errors))
        return rows

    def _title(self) -> str:
        return f"{self.n:,} runs answered, {self.failed:,} declined or failed"

    def _footer(self) -> Sequence[str]:
        return [f"In {counted(count, 'run')}: {remark}" for remark, count in Counter(self.remarks).most_common(3)]


def _answered(values: Array) -> Array:
    return np.asarray(values[~np.isnan(values).any(axis=1)])


@attrs.frozen(eq=False, repr=False, slots=False)
class StudyResult(Tabular, Mapping[str, Performance]):
    """The result of a simulation study: a `Performance` by the name of each method."""

    _methods: Mapping[str, Performance] = attrs.field(converter=FrozenDict[Performance])
    runs: int
    level: float
    alpha: float
    parameter_names: tuple[str, ...]

    def __getitem__(self, name: str) -> Performance:
        return self._methods[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._methods)

    def __len__(self) -> int:
        return len(self._methods)

    def difference(
        self, first: str, second: str, level: float = 0.95, *, parameter: str | None = None
    ) -> ScoreDifference:
        """The first method's mean score minus the second's, paired by the runs that both answered.

        For tests it is the difference in the rejection rate, and for estimators in the mean squared error of a
        ``parameter``.
        """
        check_probability("level", level)
        for name in (first, second):
            check_choice("Each name", name, self)
        if self[first].measures.keys() != self[second].measures.keys():
            raise ArgumentError(f"{first!r} and {second!r} must be two predictors, two estimators or two tests.")
        both = ~np.isnan(np.hstack([self[first].values, self[second].values])).any(axis=1)
        with quiet():
            gaps = np.subtract(*(self._losses(self[name], parameter)[both] for name in (first, second)))
        return by_clusters(gaps, np.arange(len(gaps)), level)

    def _losses(self, method: Performance, parameter: str | None) -> Array:
        if "bias" in method.measures:
            names = self.parameter_names
            check_choice("parameter", name := names[0] if parameter is None and len(names) == 1 else parameter, names)
            centred = method.values - _answered(method.values).sum(axis=0) / method.n
            return np.asarray((centred + method.bias)[:, names.index(str(name))] ** 2)
        if "mean_score" in method.measures:
            lower, upper, truth = method.values.T
            return np.asarray(interval_score(lower, upper, truth, self.level))
        return np.asarray(method.values[:, 0] <= self.alpha, dtype=float)

    def rows(self) -> list[Row]:
        """One row for each method and measure. The summary's last lines give the misses in each tail."""
        rows = []
        for name, method in self.items():
            shown = method._rows(
                [each for each in method.measures if each not in ("below", "above")], self.parameter_names
            )
            rows += [{"method": name, **row, "n": method.n, "failed": method.failed} for row in shown]
        return rows

    def _title(self) -> str:
        return f"{self.runs:,} simulated runs; intervals at level {self.level:g}, tests at {self.alpha:g}"

    def _footer(self) -> Sequence[str]:
        counts = {name: Counter(method.remarks) for name, method in self.items() if method.remarks}
        tails = [
            f"{name} missed {method.below:.3f} below and {method.above:.3f} above."
            for name, method in self.items()
            if "below" in method.measures and method.n
        ]
        return tails + [
            f"{name} had {remarks.total()} runs with a remark, most often: {remarks.most_common(1)[0][0]}"
            for name, remarks in counts.items()
        ]
