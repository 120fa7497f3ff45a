"""The command ``compare``."""

from argparse import Namespace
from functools import partial
from typing import Any

import attrs

from pointproc import plot
from pointproc._base.errors import ArgumentError, EstimationError, PointprocError, collected_warnings
from pointproc.automatic.predictor import AutoPredictor
from pointproc.cli import automatic, inputs
from pointproc.cli.choices import AUTO, METHODS, WEIBULL_BASELINE
from pointproc.cli.covariates import warn_of_unread_columns
from pointproc.cli.outputs import draw
from pointproc.cli.reports import Report, explained
from pointproc.data.dataset import Dataset
from pointproc.data.system import System
from pointproc.evaluation.cross_validation import cross_validate
from pointproc.forecasting.prediction import Prediction
from pointproc.predictors.base import Predictor
from pointproc.predictors.model_predictor import ModelPredictor
from pointproc.predictors.weibull import WeibullOrderStatistic


@attrs.frozen
class _Unfittable(Predictor):
    """Stands in for a model that fails on the whole data, and would take as long to fail again in every fold."""

    reason: str

    def predict(self, data: Any, system: System, failures: Any, level: float = 0.9, *, rng: Any = None) -> Prediction:
        raise EstimationError(self.reason)


def _checked(predictor: ModelPredictor, options: Namespace, data: Dataset) -> Predictor:
    try:
        with collected_warnings():
            predictor.estimator.fit(predictor.model, data, rng=options.seed)
    except EstimationError as error:
        return _Unfittable(str(explained(error, options, data)))
    except PointprocError:
        pass  # such faults are quick, and may lie with a few folds only
    return predictor


def compare(options: Namespace) -> Report:
    if (options.file or "").lower().endswith(".json"):
        raise ArgumentError("compare refits in every fold, so it takes the data, not a saved fit.")
    data = inputs.data_from(options)
    names = options.models or ["w"]
    models = {name: inputs.model_from(options, name, data) for name in names if name.lower() != AUTO}
    predictors: dict[str, Predictor] = {AUTO: AutoPredictor()} if AUTO in map(str.lower, names) else {}
    groups = automatic.GROUPS if predictors and options.groups is None and len(data) > 1 else options.groups
    if not predictors:
        warn_of_unread_columns(models.values(), data)
    usual = () if automatic.is_only_model(options) else ("plug-in", "delta", "posterior", WEIBULL_BASELINE)
    for method in options.method or usual:
        if method == WEIBULL_BASELINE:
            predictors[method] = WeibullOrderStatistic()
            continue
        for name, model in models.items():
            label = f"{name}, {method}" if len(set(names)) > 1 else method
            predictor = ModelPredictor(model, METHODS[method], inputs.estimator_from(options, method))
            predictors[label] = _checked(predictor, options, data)
    described = ", ".join([*map(repr, models.values()), *[AUTO] * (AUTO in predictors)])
    table = cross_validate(
        predictors,
        data,
        options.ahead,
        options.level,
        options.jobs,
        rng=options.seed,
        censored=options.censored,
        groups=groups,
    )
    if not any(score.n for score in table.values()):
        raise PointprocError(f"No fold was answered. {table._footer()[0]}")
    draw(options.plot, {None: partial(plot.comparison, table)})
    values = {
        "model": described,
        "data": data._title(),
        "ahead": options.ahead,
        "level": options.level,
        "predictors": {name: score._shown_rows()[0] for name, score in table.items()},
        "ranking": table.rows(),
        "notes": list(table._footer()),
    }
    return Report([f"{described}\n{table.summary()}"], values)
