"""Leave-one-out cross-validation of predictors."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Literal

import numpy as np

from pointproc._base.arguments import check_choice, check_count, check_probability
from pointproc._base.arrays import Seed, batches
from pointproc._base.errors import ArgumentError, DataError
from pointproc.data.dataset import Dataset, as_dataset
from pointproc.data.system import System, failures_before_entry
from pointproc.evaluation.comparison import Comparison
from pointproc.evaluation.folds import folds_of
from pointproc.evaluation.parallel import entropy_of, run_tasks
from pointproc.evaluation.predictor_score import PredictorScore
from pointproc.evaluation.scores import Answer, ask, check_predictors
from pointproc.predictors.base import Predictor

_FOLDS_PER_TASK = 8


def _answers(
    predictors: list[Predictor], data: Dataset, ahead: int, level: float, entropy: int, task: tuple[int, list[int]]
) -> list[list[Answer]]:
    position, seen = task
    others = data[:position] + data[position + 1 :]
    return [ask(predictors, others, data[position].until(n), n + ahead, level, [entropy, position, n]) for n in seen]


def cross_validate(
    predictors: Mapping[str, Predictor],
    data: Dataset | Iterable[System],
    ahead: int = 1,
    level: float = 0.9,
    n_jobs: int | None = 1,
    *,
    rng: Seed = None,
    censored: Literal["cut", "drop"] = "cut",
) -> Comparison:
    """Score predictors on every failure of every system (Leckey et al. 2020, section 5.2).

    In each fold a predictor sees all other systems, and this one only up to the failure ``ahead``
    before the one predicted: nothing later, not even its end. Only its changes are known in
    advance, as a plan. Results do not depend on ``n_jobs``.

    Parameters
    ----------
    censored
        ``"cut"`` also predicts the failures that had not come when observation stopped, and cuts
        limits and truth at that time, which keeps the score fair. ``"drop"`` scores only the
        failures that were seen, which favours whoever predicts too early. Without censoring they are the same.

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
    if not predictors:
        raise ArgumentError("predictors is empty.")
    data = as_dataset(data)
    if not any(system.n_failures - failures_before_entry(system) >= ahead for system in data):
        raise DataError(f"No system has {ahead} failures, so there is nothing to predict. Lower `ahead`.")
    by_system = folds_of(data, ahead, keep_open=censored == "cut")
    tasks = [
        (position, [fold.seen for fold in folds[part]])
        for position, folds in enumerate(by_system)
        for part in batches(len(folds), _FOLDS_PER_TASK)
    ]
    work = partial(_answers, list(predictors.values()), data, ahead, level, entropy_of(rng))
    answers = [fold for part in run_tasks(work, tasks, n_jobs, "cross-validating") for fold in part]
    folds = tuple(fold for each in by_system for fold in each)
    columns = zip(predictors, np.array(answers, dtype=object).T, strict=True)
    scores = {name: PredictorScore(name, level, folds, tuple(column)) for name, column in columns}
    return Comparison(scores, ahead, data.description)
