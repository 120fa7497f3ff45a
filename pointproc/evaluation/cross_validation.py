"""Leave-one-out cross-validation of predictors."""

from collections.abc import Iterable, Mapping
from functools import partial

import numpy as np

from pointproc._base.arguments import check_count, check_probability
from pointproc._base.arrays import Seed
from pointproc._base.errors import ArgumentError, DataError
from pointproc.data.dataset import Dataset, as_dataset
from pointproc.data.system import System
from pointproc.evaluation.comparison import Comparison, Fold, PredictorScore
from pointproc.evaluation.parallel import entropy_of, run_tasks
from pointproc.evaluation.scores import Answer, ask, check_predictors
from pointproc.predictors.base import Predictor

_FOLDS_PER_TASK = 8


def _answers(
    predictors: list[Predictor], data: Dataset, ahead: int, level: float, entropy: int, task: tuple[int, range]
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
) -> Comparison:
    """Score predictors on every failure of every system (Leckey et al. 2020, section 5.2).

    In each fold a predictor sees all other systems, and this one only up to the failure ``ahead``
    before the one predicted: nothing later, not even its end. Results do not depend on ``n_jobs``.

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
    if not predictors:
        raise ArgumentError("predictors is empty.")
    data = as_dataset(data)
    tasks = [
        (position, range(first, min(first + _FOLDS_PER_TASK, system.n_failures - ahead + 1)))
        for position, system in enumerate(data)
        for first in range(0, system.n_failures - ahead + 1, _FOLDS_PER_TASK)
    ]
    if not tasks:
        raise DataError(f"No system has {ahead} failures, so there is nothing to predict. Lower `ahead`.")
    work = partial(_answers, list(predictors.values()), data, ahead, level, entropy_of(rng))
    answers = [fold for part in run_tasks(work, tasks, n_jobs, "cross-validating") for fold in part]
    folds = tuple(
        Fold(data.labels[position], n, n + ahead, float(data[position].times[n + ahead - 1]))
        for position, seen in tasks
        for n in seen
    )
    columns = zip(predictors, np.array(answers, dtype=object).T, strict=True)
    scores = {name: PredictorScore(name, level, folds, tuple(column)) for name, column in columns}
    return Comparison(scores, ahead, data.description)
