"""The commands ``compare`` and ``backtest``."""

import datetime as dt
from argparse import Namespace
from collections.abc import Iterator
from functools import partial
from typing import Any

import attrs

from pointproc import plot
from pointproc._base.display import Row, text_table
from pointproc._base.errors import ArgumentError, EstimationError, PointprocError, collected_warnings
from pointproc.cli import automatic, inputs
from pointproc.cli.choices import AUTO, METHODS, WEIBULL_BASELINE
from pointproc.cli.covariates import warn_of_unread_columns
from pointproc.cli.event_types import stated_terminal
from pointproc.cli.outputs import draw
from pointproc.cli.reports import Report, explained
from pointproc.data.dataset import Dataset
from pointproc.data.system import System
from pointproc.evaluation.backtest import Backtest, backtest
from pointproc.evaluation.comparison import Comparison
from pointproc.evaluation.cross_validation import cross_validate
from pointproc.forecasting.endings import Endings
from pointproc.forecasting.prediction import Prediction
from pointproc.predictors.base import Predictor
from pointproc.predictors.model_predictor import ModelPredictor
from pointproc.predictors.recent_rate import RecentRate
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


def _data(options: Namespace) -> Dataset:
    if (options.file or "").lower().endswith(".json"):
        raise ArgumentError(f"{options.command} refits in every fold, so it takes the data, not a saved fit.")
    data = inputs.data_from(options)
    return Endings.of(data, stated_terminal(options, data)).cut(data)


def _predictors(
    options: Namespace, data: Dataset, names: list[str], usual: tuple[str, ...]
) -> tuple[dict[str, Predictor], str]:
    """Each model with each method, and the models in words."""
    models = {name: inputs.model_from(options, name, data) for name in names if name.lower() != AUTO}
    predictors: dict[str, Predictor] = (
        {AUTO: automatic.predictor(options, data)} if AUTO in map(str.lower, names) else {}
    )
    if not predictors:
        warn_of_unread_columns(models.values(), data)
    usual = () if automatic.is_only_model(options) else usual
    for method in options.method or usual:
        if method == WEIBULL_BASELINE:
            predictors[method] = WeibullOrderStatistic()
            continue
        for name, model in models.items():
            label = f"{name}, {method}" if len(set(names)) > 1 or options.command == "backtest" else method
            predictors[label] = ModelPredictor(model, METHODS[method], inputs.estimator_from(options, method))
    return predictors, ", ".join([*map(repr, models.values()), *[AUTO] * (AUTO in predictors)])


def _report(table: Comparison, described: str, data: Dataset, figure: Any, options: Namespace, **more: Any) -> Report:
    if not any(score.n for score in table.values()):
        raise PointprocError(f"No fold was answered. {next(iter(table.values()))._footer()[0]}")
    draw(options.plot, {None: partial(figure, table)})
    values = {"model": described, "data": data._title(), **more, "level": options.level} | {
        "predictors": {name: score._shown_rows()[0] for name, score in table.items()},
        "ranking": table.rows(),
        "notes": list(table._footer()),
    }
    return Report([f"{described}\n{table.summary()}"], values)


def compare(options: Namespace) -> Report:
    data, usual = _data(options), ("plug-in", "delta", "posterior", WEIBULL_BASELINE)
    predictors, described = _predictors(options, data, options.models or ["w"], usual)
    groups = automatic.GROUPS if AUTO in predictors and options.groups is None and len(data) > 1 else options.groups
    table = cross_validate(
        {name: _checked(x, options, data) if isinstance(x, ModelPredictor) else x for name, x in predictors.items()},
        data,
        options.ahead,
        options.level,
        options.jobs,
        rng=options.seed,
        censored=options.censored,
        groups=groups,
        distribution=options.distribution,
    )
    return _report(table, described, data, plot.comparison, options, ahead=options.ahead)


def forward(options: Namespace) -> Report:
    options.models = options.models or [AUTO]
    if options.target == "count":
        inputs.refuse(options, ("method",), "to counts, which average over the parameters. Add --target next")
    predictors, described = _predictors(options, data := _data(options), options.models, ("posterior",))
    table = backtest(
        predictors | {"recent rate": RecentRate(options.window)},
        data,
        options.origins,
        options.horizon,
        options.level,
        options.target,
        options.jobs,
        rng=options.seed,
        sample=options.sample,
        plans=options.plans,
    )
    settings = {name: getattr(table, name) for name in ("target", "origins", "horizon", "unit")}
    report = _report(table, described, data, plot.backtest, options, **settings, folds=table.folds())
    if table.target == "count":
        report.paragraphs.append("\n".join(text_table(list(_by_origin(table)))))
    return report


def _by_origin(table: Backtest) -> Iterator[Row]:
    for rows in zip(*(score.rows() for score in table.values()), strict=True):
        origin = rows[0]["origin"]
        yield {
            "origin": f"{origin:%Y-%m-%d %H:%M}" if isinstance(origin, dt.date) else origin,
            "came": rows[0]["truth"],
        } | {
            x["predictor"]: "{median} ({lower} to {upper})".format(**x) if x["status"] == "answered" else x["status"]
            for x in rows
        }
