"""What the three commands do."""

from argparse import Namespace
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import attrs
import numpy as np

from pointproc import plot
from pointproc._base.arguments import check_probability
from pointproc._base.errors import ArgumentError, EstimationError, PointprocError, collected_warnings
from pointproc.cli import inputs, plans
from pointproc.cli.choices import METHODS, WEIBULL_BASELINE
from pointproc.cli.covariates import check_new_system, warn_of_unread_columns
from pointproc.cli.fit_check import check_of_fit
from pointproc.data.dataset import Dataset
from pointproc.data.system import System
from pointproc.estimators.maximum_likelihood import MaximumLikelihood
from pointproc.evaluation.cross_validation import cross_validate
from pointproc.fitting.fit import Fit
from pointproc.forecasting.prediction import Prediction
from pointproc.intervals.union import UnionInterval
from pointproc.plot._style import as_text
from pointproc.predictors.base import Predictor
from pointproc.predictors.model_predictor import ModelPredictor
from pointproc.predictors.weibull import WeibullOrderStatistic
from pointproc.storage.fit_file import save_fit


@attrs.define
class Report:
    """A command's result, as text and as the values of its JSON."""

    paragraphs: list[str] = attrs.field(factory=list)
    values: dict[str, Any] = attrs.field(factory=dict)


def _explained(error: EstimationError, options: Namespace, data: Dataset) -> EstimationError:
    lacks_loads = not options.models and all(system.load == 1 and system.components is None for system in data)
    return EstimationError(
        "The default model w needs loads; without them try --model power-law. " * lacks_loads + str(error)
    )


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
        return _Unfittable(str(_explained(error, options, data)))
    except PointprocError:
        pass  # such faults are quick, and may lie with a few folds only
    return predictor


def _fitted(options: Namespace, saved: Fit | None, data: Dataset, method: str | None) -> Fit:
    if saved is not None:
        inputs.refuse(options, inputs.FITTING_FLAGS, "to a saved fit")
    name = inputs.only_model(options)
    try:
        fit = saved or inputs.estimator_from(options, method).fit(
            inputs.model_from(options, name or "w", data), data, rng=options.seed
        )
    except EstimationError as error:
        raise _explained(error, options, data) from error
    if saved is None:
        warn_of_unread_columns([fit.model], data)
    if options.save:
        save_fit(fit, options.save)
    return fit


def _fit_report(fit: Fit, seed: int) -> Report:
    pvalue, remark = check_of_fit(fit, seed)
    errors = fit.standard_errors
    values = {
        "model": repr(fit.model),
        "estimator": type(fit.estimator).__name__,
        "data": fit.data._title(),
        "params": fit.params,
        "standard_errors": None if errors is None else dict(zip(fit.names, errors.tolist(), strict=True)),
        "log_likelihood": fit.log_likelihood,
        "aic": fit.aic,
        "bic": fit.bic,
        "at_bound": fit.at_bound,
        "goodness_of_fit_pvalue": pvalue,
        "notes": [*fit.notes, *filter(None, [remark])],
    }
    extras = ("rhat", "ess", "dic", "p_d", "waic", "long_share", "short_share")
    values |= {name: np.asarray(getattr(fit, name)).tolist() for name in extras if hasattr(fit, name)}
    return Report([f"{fit.summary()}\n{remark}".rstrip()], values)


def _draw(path: str | None, panels: Mapping[str | None, Callable[..., object]]) -> None:
    if path is not None:
        from matplotlib.figure import Figure

        figure = Figure(figsize=(6.8, 4.2 * len(panels)), layout="constrained")
        for ax, (name, draw) in zip(figure.subplots(len(panels), squeeze=False)[:, 0], panels.items(), strict=True):
            draw(ax=ax)
            if len(panels) > 1:
                ax.set_title(as_text(str(name)), loc="right")
        try:
            figure.savefig(path, dpi=150)
        except ValueError as error:
            raise ArgumentError(f"--plot cannot write {path}: {error}") from error


def fit(options: Namespace) -> Report:
    saved = inputs.saved_fit(options)
    return _fit_report(_fitted(options, saved, saved.data if saved else inputs.data_from(options), None), options.seed)


def _forecaster(
    options: Namespace, saved: Fit | None, data: Dataset
) -> tuple[Report, Callable[[System, int | list[int]], Prediction]]:
    """The report of the fit, if the method has one, and a function from a system and its failures to their limits."""
    if not isinstance(METHODS.get(options.method), UnionInterval):
        inputs.refuse(options, ("split",), "to this --method")
    if options.method == WEIBULL_BASELINE:
        inputs.refuse(
            options,
            (*inputs.FITTING_FLAGS, "save", "change", *["models"] * (saved is None)),
            "to --method weibull, which fits no model",
        )

        def from_the_others(system: System, failures: int | list[int]) -> Prediction:
            others = Dataset([each for each in data if each is not system], description=data.description)
            return WeibullOrderStatistic().predict(others, system, failures, options.level, side=options.side)

        return Report(), from_the_others
    fitted = _fitted(options, saved, data, options.method)
    without_covariance = "posterior" if isinstance(fitted.estimator, MaximumLikelihood) else "depth"
    interval = METHODS[options.method or (without_covariance if fitted.covariance is None else "delta")]
    if isinstance(interval, UnionInterval) and options.split:
        interval = attrs.evolve(interval, split=options.split)

    def from_the_fit(system: System, failures: int | list[int]) -> Prediction:
        if options.system is None and any(each.covariates for each in data):
            check_new_system(fitted.model, system)
        return interval.predict(fitted, system, failures, options.level, side=options.side, rng=options.seed)

    return _fit_report(fitted, options.seed), from_the_fit


def _introduced(name: str | None, system: System) -> str:
    who = "A new system" if name is None else f"{name}, after {system.n_failures} failures and time {system.end:,.10g},"
    return f"{who} {plans.described(system)}"


def _forecast_values(forecast: Prediction) -> dict[str, Any]:
    values = {name: getattr(forecast, name).tolist() for name in ("failures", "lower", "median", "upper")}
    if forecast.origin:
        dates = forecast.dates()
        for name in ("lower", "median", "upper"):
            values[f"{name}_date"] = [row[name] and row[name].isoformat(timespec="seconds") for row in dates]
    return values | {
        name: getattr(forecast, name) for name in ("level", "side", "method", "failed_replicates", "notes", "unit")
    }


def predict(options: Namespace) -> Report:
    check_probability("--level", options.level)
    saved = inputs.saved_fit(options)
    data = saved.data if saved else inputs.data_from(options)
    systems = inputs.systems_from(options, data)
    report, forecaster = _forecaster(options, saved, data)
    forecasts = {name: forecaster(each, options.failures or each.n_failures + 1) for name, each in systems.items()}
    panels = {name: partial(plot.prediction, forecasts[name], system) for name, system in systems.items()}
    _draw(options.plot, panels)
    report.paragraphs += [f"{_introduced(name, systems[name])}\n{each.summary()}" for name, each in forecasts.items()]
    records = [{"system": name, **_forecast_values(each)} for name, each in forecasts.items()]
    last = {key: value for key, value in records[-1].items() if key != "system"}
    notes = dict.fromkeys([*report.values.get("notes", ()), *last["notes"]])
    report.values |= last | {"notes": list(notes), "systems": records}
    return report


def compare(options: Namespace) -> Report:
    if (options.file or "").lower().endswith(".json"):
        raise ArgumentError("compare refits in every fold, so it takes the data, not a saved fit.")
    data = inputs.data_from(options)
    models = {name: inputs.model_from(options, name, data) for name in options.models or ["w"]}
    warn_of_unread_columns(models.values(), data)
    predictors: dict[str, Predictor] = {}
    for method in options.method or ("plug-in", "delta", "posterior", WEIBULL_BASELINE):
        if method == WEIBULL_BASELINE:
            predictors[method] = WeibullOrderStatistic()
            continue
        for name, model in models.items():
            label = f"{name}, {method}" if len(models) > 1 else method
            predictor = ModelPredictor(model, METHODS[method], inputs.estimator_from(options, method))
            predictors[label] = _checked(predictor, options, data)
    described = ", ".join(map(repr, models.values()))
    table = cross_validate(
        predictors, data, options.ahead, options.level, options.jobs, rng=options.seed, censored=options.censored
    )
    if not any(score.n for score in table.values()):
        raise PointprocError(f"No fold was answered. {table._footer()[0]}")
    _draw(options.plot, {None: partial(plot.comparison, table)})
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
