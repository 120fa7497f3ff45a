"""Cross-validation of predictors, which leaves out one system or one group at a time."""

from collections.abc import Collection, Hashable, Iterable, Mapping
from functools import partial
from numbers import Integral
from typing import Literal, NamedTuple

import numpy as np

from pointproc._base.arguments import check_choice, check_count, check_probability, in_order_of
from pointproc._base.arrays import Seed, batches
from pointproc._base.errors import ArgumentError, DataError
from pointproc.data.dataset import Dataset, SharedWork, as_dataset
from pointproc.data.system import System, failures_before_entry
from pointproc.evaluation.answers import Answer, ask, check_predictors
from pointproc.evaluation.comparison import Comparison
from pointproc.evaluation.folds import Fold, folds_of
from pointproc.evaluation.judged_data import for_times
from pointproc.evaluation.parallel import entropy_of, run_tasks
from pointproc.evaluation.predictor_score import PredictorScore
from pointproc.predictors.base import Predictor

_FOLDS_PER_TASK = 8


class _Task(NamedTuple):
    """The systems left out, and the folds, each with its system's position."""

    left_out: Collection[int]
    folds: list[tuple[int, Fold]]


def _answers(
    predictors: list[Predictor], data: Dataset, level: float, entropy: int, grouped: bool, whole: bool, task: _Task
) -> list[list[Answer]]:
    with SharedWork(others_only=grouped) as study:
        others, answers = data._in_study(study, [s for i, s in enumerate(data) if i not in task.left_out]), []
        for position, fold in task.folds:
            seed = [entropy, position, fold.seen]
            chance = np.random.default_rng([*seed, 1]).random() if whole else None
            answers.append(ask(predictors, others, data[position].until(fold.seen), fold, level, seed, chance))
        return answers


def _members(groups: int | Iterable[Hashable], data: Dataset) -> list[list[int]]:
    """The positions of each group's systems."""
    groups, count = in_order_of([system.name for system in data], groups, "groups", "systems"), len(data)
    labels = list(groups) if isinstance(groups, Iterable) and not isinstance(groups, str | Mapping) else []
    if isinstance(groups, Integral) and int(groups) >= 2:
        labels = [position % int(groups) for position in range(count)]
    if len(labels) != count or not all(isinstance(x, Hashable) and x is not None and x == x for x in labels):
        raise ArgumentError(
            f"groups must be a whole number from 2 up, or a label for each of the {count} systems with none missing, "
            f"not {groups!r:.100}."
        )
    members: dict[Hashable, list[int]] = {}
    for position, label in enumerate(labels):
        members.setdefault(label, []).append(position)
    if len(members) < 2:
        raise DataError("With one group nothing is left to fit. Leave out `groups` to predict from each system's past.")
    return list(members.values())


def cross_validate(
    predictors: Mapping[str, Predictor],
    data: Dataset | Iterable[System],
    ahead: int = 1,
    level: float = 0.9,
    n_jobs: int | None = 1,
    *,
    rng: Seed = None,
    censored: Literal["cut", "drop"] = "cut",
    groups: int | Iterable[Hashable] | None = None,
    distribution: bool = False,
) -> Comparison:
    """Cross-validate predictors on every failure of every system (Leckey et al. 2020, section 5.2).

    In each fold a predictor sees all other systems, and this one only up to ``ahead`` failures before the one
    predicted: nothing later, not even its end. Only its changes are known in advance, as a plan. Results do not depend
    on ``n_jobs``. The other systems' later failures are seen, so a change that hits the whole fleet does no harm here;
    `backtest` shows what it does to a forecast.

    It needs exact times, or ticks that are short against the waits. A coarse clock is treated as in `backtest`.

    Parameters
    ----------
    censored
        ``"cut"`` also predicts the failures that had not come when observation stopped, and caps the limits and the
        true time at the time of censoring, which keeps the score fair. ``"drop"`` scores only the failures that were
        seen, which favours whoever predicts too early. Without censoring they are the same.
    groups
        Leave out whole groups of systems in turn: a number, among which the systems are dealt out in order, or a label
        for each system, such as its site. Our predictors then fit once for each group, to the other groups alone. A
        system's own history still sets its state.
    distribution
        Also score each predictor's `Predictor.distribution`, which gives ``crps`` and ``pit``.

    Examples
    --------
    >>> import pointproc as pp
    >>> predictors = {"plug-in": pp.ModelPredictor(pp.BasquinW(), pp.PlugInInterval())}
    >>> data = pp.datasets.simulated_beams()[:3]
    >>> cross_validate(predictors, data)["plug-in"].n == data.n_failures
    True
    """
    check_predictors(predictors)
    check_count("ahead", ahead)
    check_probability("level", level)
    check_choice("censored", censored, ("cut", "drop"))
    data, notes = for_times(as_dataset(data), predictors.values())
    if not any(system.n_failures - failures_before_entry(system) >= ahead for system in data):
        raise DataError(f"No system has {ahead} failures, so there is nothing to predict. Lower `ahead`.")
    by_system = folds_of(data, ahead, keep_open=censored == "cut")
    cases = [[(position, fold) for fold in folds] for position, folds in enumerate(by_system)]
    if groups is None:
        tasks = [_Task({i}, own[part]) for i, own in enumerate(cases) for part in batches(len(own), _FOLDS_PER_TASK)]
    else:
        tasks = [_Task(set(group), [x for i in group for x in cases[i]]) for group in _members(groups, data)]
    work = partial(_answers, list(predictors.values()), data, level, entropy_of(rng), groups is not None, distribution)
    results = zip(tasks, run_tasks(work, tasks, n_jobs, "cross-validating"), strict=True)
    answers = {(i, x.seen): row for task, part in results for (i, x), row in zip(task.folds, part, strict=True)}
    folds = tuple(fold for each in by_system for fold in each)
    columns = zip(predictors, np.array([answers[case] for case in sorted(answers)], dtype=object).T, strict=True)
    scores = {name: PredictorScore(name, level, folds, tuple(column)) for name, column in columns}
    return Comparison(scores, ahead, data.description, None if groups is None else len(tasks), notes=notes)
