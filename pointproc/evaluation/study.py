"""Simulation studies."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from contextlib import nullcontext
from functools import partial
from typing import Any

import attrs
import numpy as np

from pointproc._base.arguments import check_count, check_probability, check_type, frozen_if_mapping
from pointproc._base.arrays import Array, FrozenDict, Seed
from pointproc._base.errors import ArgumentError, collected_warnings
from pointproc._base.files import PathLike
from pointproc.data.dataset import Dataset, SharedWork
from pointproc.estimators.base import Estimator
from pointproc.evaluation.answers import ask, check_predictors
from pointproc.evaluation.checkpoint import opened
from pointproc.evaluation.contamination import Contamination
from pointproc.evaluation.design import Design
from pointproc.evaluation.folds import Fold
from pointproc.evaluation.parallel import entropy_of, run_tasks
from pointproc.evaluation.study_result import Performance, StudyResult
from pointproc.inference.fit import Fit
from pointproc.models.base import IntensityModel, check_definition
from pointproc.models.parameter import ThetaLike, as_theta, names_of, size_of
from pointproc.predictors.base import Predictor
from pointproc.process.simulation.future_marks import marks_to_draw
from pointproc.process.simulation.systems import simulate

# What each method gave in one run: its numbers, or None, and a remark.
Run = list[tuple[list[float] | None, str]]
_MOST_REMARKS = 20


@attrs.frozen(eq=False)
class Study:
    """A simulation study: simulate many times from a true model, and measure how predictors, estimators and tests do.

    Parameters
    ----------
    contamination
        Puts outliers into the data, but never among the failures that are to be predicted.
    predictors
        `Predictor` instances by name. They need a design with a target.
    estimators
        By name, an `Estimator` of the true model, or a function from a `Dataset` to an estimate.
    tests
        By name, a function from a `Dataset` to a p-value or a `HypothesisTest`.
    level, alpha
        The level of the intervals and the size of the tests.

    Examples
    --------
    >>> import pointproc as pp
    >>> design = pp.Design([pp.System()] * 5, horizon=10)
    >>> study = Study(pp.PowerLaw(), [1.0, 1.5], design, estimators={"ml": pp.MaximumLikelihood()})
    >>> study.run(10, rng=0)["ml"].bias.shape
    (2,)
    """

    model: IntensityModel
    theta: ThetaLike
    design: Design
    contamination: Contamination | None = None
    predictors: Mapping[str, Predictor] = attrs.field(factory=dict, kw_only=True, converter=frozen_if_mapping)
    estimators: Mapping[str, Estimator | Callable[[Dataset], Any]] = attrs.field(
        factory=dict, kw_only=True, converter=frozen_if_mapping
    )
    tests: Mapping[str, Callable[[Dataset], Any]] = attrs.field(factory=dict, kw_only=True, converter=frozen_if_mapping)
    level: float = attrs.field(default=0.9, kw_only=True)
    alpha: float = attrs.field(default=0.05, kw_only=True)

    def __attrs_post_init__(self) -> None:
        check_definition(self.model)
        check_type("design", self.design, Design, "Design(systems, failures=6)")
        object.__setattr__(self, "theta", tuple(as_theta(self.model.parameters, self.theta).tolist()))
        check_predictors(self.predictors, may_be_empty=True)
        check_probability("level", self.level)
        check_probability("alpha", self.alpha)
        if not self._names or len(set(self._names)) < len(self._names):
            raise ArgumentError("Give at least one predictor, estimator or test, each with a name of its own.")
        if self.predictors and self.design.target is None:
            raise ArgumentError("Predictors need a Design with a target and a failure to predict.")

    @property
    def _names(self) -> list[str]:
        return [*self.predictors, *self.estimators, *self.tests]

    def run(
        self, runs: int, *, rng: Seed = None, n_jobs: int | None = 1, checkpoint: PathLike | None = None
    ) -> StudyResult:
        """Run the study. The result is the same for any ``n_jobs``, and its first runs are those of a shorter study.

        With a ``checkpoint`` file, finished runs are kept there, and the same call resumes from them.
        Only one run at a time may use it.
        """
        check_count("runs", runs, 1, 10**8)
        entropy, size = entropy_of(rng), size_of(self.model.parameters)
        widths = [3] * len(self.predictors) + [size] * len(self.estimators) + [1] * len(self.tests)
        values = [np.full((runs, width), np.nan) for width in widths]
        remarks, done = [Counter[str]() for _ in widths], 0

        def record(results: Iterable[Run]) -> None:
            nonlocal done
            for result in results:
                for table, counts, (numbers, remark) in zip(values, remarks, result, strict=True):
                    table[done] = np.nan if numbers is None else numbers
                    if remark:
                        counts[remark if remark in counts or len(counts) < _MOST_REMARKS else "(other remarks)"] += 1
                done += 1

        seeded = rng is not None
        with nullcontext() if checkpoint is None else opened(checkpoint, self, entropy, seeded) as store:
            if store is not None:
                entropy = store.entropy
                record(store.runs[:runs])
                store.runs.clear()
            step = int(np.clip(runs // 100, 1, 25))
            tasks = [range(first, min(first + step, runs)) for first in range(done, runs, step)]
            for results in run_tasks(partial(self._runs, entropy), tasks, n_jobs, "simulating"):
                record(results)
                if store is not None:
                    store.append(results)
        return self._summarised(values, remarks, runs)

    def _runs(self, entropy: int, numbers: range) -> list[Run]:
        with SharedWork() as study:
            return [self._run([entropy, number], study) for number in numbers]

    def _run(self, seed: list[int], study: SharedWork) -> Run:
        generator, design, results = np.random.default_rng(seed), self.design, Run()
        with collected_warnings():  # a failure that never comes is scored below, as an infinite time
            data = design.simulate(self.model, self.theta, self.contamination, rng=generator)._in_study(study)
            if self.predictors and design.predict is not None:
                marks = marks_to_draw(data).marks or None
                whole = simulate(self.model, self.theta, data[-1], failures=design.predict, rng=generator, marks=marks)
                times = whole[0].times
                truth = float(times[-1]) if len(times) == design.predict else np.inf
                fold = Fold("target", design.seen, design.predict, truth)
                answers = ask(self.predictors.values(), data[:-1], data[-1], fold, self.level, [*seed, 1])
                results += [([a.lower, a.upper, truth] if a.status == "answered" else None, a.remark) for a in answers]
        for each in self.estimators.values():
            estimate = partial(self._fitted, each, study, [*seed, 2]) if isinstance(each, Estimator) else each
            results.append(_attempt(estimate, data, "theta", size_of(self.model.parameters)))
        return results + [_attempt(test, data, "pvalue", 1) for test in self.tests.values()]

    def _fitted(self, estimator: Estimator, study: SharedWork, seed: list[int], data: Dataset) -> Fit:
        """Its parameters must mean what the true ones do, so the estimator is left no say in that."""
        model = self.model.for_data(data)
        if id(self.model) in study.checked:
            study.checked[id(model)] = model
        fit = estimator.fit(model, data, rng=seed)
        if id(model) in study.checked:
            study.checked[id(self.model)] = self.model
        return fit

    def _summarised(self, values: list[Array], remarks: list[Counter[str]], runs: int) -> StudyResult:
        methods = {}
        for name, table, counts in zip(self._names, values, remarks, strict=True):
            if name in self.predictors:
                methods[name] = Performance.of_predictor(table, self.level, FrozenDict(counts))
            elif name in self.estimators:
                methods[name] = Performance.of_estimator(table, np.array(self.theta), FrozenDict(counts))
            else:
                methods[name] = Performance.of_test(table, self.alpha, FrozenDict(counts))
        return StudyResult(methods, runs, self.level, self.alpha, names_of(self.model.parameters))


def _attempt(
    function: Callable[[Dataset], Any], data: Dataset, attribute: str, size: int
) -> tuple[list[float] | None, str]:
    try:
        with collected_warnings() as warnings:
            result = function(data)
        return np.asarray(getattr(result, attribute, result), dtype=float).reshape(size).tolist(), " ".join(warnings)
    except Exception as error:  # one bad run must not cost the rest; it is counted and shown
        return None, f"{type(error).__name__}: {error}"
