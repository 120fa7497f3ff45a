"""The commands ``fit`` and ``predict``."""

from argparse import Namespace
from collections.abc import Callable
from functools import partial
from typing import Any

import attrs

from pointproc import plot
from pointproc._base.arguments import check_probability
from pointproc._base.errors import ArgumentError, EstimationError, warn
from pointproc.cli import automatic, inputs, plans
from pointproc.cli.choices import METHODS, WEIBULL_BASELINE
from pointproc.cli.covariates import check_new_system, warn_of_unread_columns
from pointproc.cli.fit_check import check_of_fit
from pointproc.cli.outputs import draw
from pointproc.cli.reports import Report, choice_report, count_values, explained, fit_report, forecast_values
from pointproc.data.dataset import Dataset
from pointproc.data.system import System
from pointproc.estimators.maximum_likelihood import MaximumLikelihood
from pointproc.forecasting.counts import predict_counts
from pointproc.forecasting.prediction import Prediction
from pointproc.inference.fit import Fit
from pointproc.intervals.union import UnionInterval
from pointproc.models.dates import MissingDateError
from pointproc.predictors.weibull import WeibullOrderStatistic
from pointproc.storage.fit_file import save_fit


def _fitted(options: Namespace, saved: Fit | None, data: Dataset, method: str | None) -> Fit:
    if saved is not None:
        inputs.refuse(options, (*inputs.FITTING_FLAGS, "terminal"), "to a saved fit")
    name = inputs.only_model(options)
    try:
        fit = saved or inputs.estimator_from(options, method).fit(
            inputs.model_from(options, name or "w", data), data, rng=options.seed
        )
    except EstimationError as error:
        raise explained(error, options, data) from error
    if saved is None:
        warn_of_unread_columns([fit.model], data)
    if options.save:
        save_fit(fit, options.save)
    return fit


def fit(options: Namespace) -> Report:
    if options.method:
        warn("--method has no effect, as fit predicts nothing.", "no_effect")
    saved = inputs.saved_fit(options)
    data = saved.data if saved else inputs.data_from(options)
    if automatic.is_only_model(options):
        return choice_report(automatic.predictor(options, data).ranking(data), options)
    fitted = _fitted(options, saved, data, None)
    return fit_report(fitted, *check_of_fit(fitted, options.seed))


def _forecaster(
    options: Namespace, saved: Fit | None, data: Dataset
) -> tuple[Report, Callable[[System, int | list[int]], Prediction]]:
    """The report of the fit, if the method has one, and a function from a system and its failures to their limits."""
    if not isinstance(METHODS.get(options.method), UnionInterval):
        inputs.refuse(options, ("split",), "to this --method")
    if automatic.is_only_model(options):
        auto = automatic.predictor(options, data)
        report = choice_report(auto.ranking(data), options)
        return report, partial(auto.predict, data, level=options.level, side=options.side)
    if options.method == WEIBULL_BASELINE:
        inputs.refuse(
            options,
            (*inputs.FITTING_FLAGS, "save", "change", "terminal", *["models"] * (saved is None)),
            "to --method weibull, which fits no model",
        )

        def from_the_others(system: System, failures: int | list[int]) -> Prediction:
            others = Dataset([each for each in data if each is not system], description=data.description)
            return WeibullOrderStatistic().predict(others, system, failures, options.level, side=options.side)

        return Report(), from_the_others
    fitted = _fitted(options, saved, data, options.method)
    if options.method == "credible" and getattr(fitted, "draws", None) is None:
        raise ArgumentError("CredibleRegion needs posterior draws, which this fit lacks. Add --estimator bayes.")
    without_covariance = "posterior" if isinstance(fitted.estimator, MaximumLikelihood) else "depth"
    interval = METHODS[options.method or (without_covariance if fitted.covariance is None else "delta")]
    if isinstance(interval, UnionInterval) and options.split:
        interval = attrs.evolve(interval, split=options.split)

    def from_the_fit(system: System, failures: int | list[int]) -> Prediction:
        if options.system is None and any(each.covariates for each in data):
            check_new_system(fitted.model, system)
        try:
            return interval.predict(fitted, system, failures, options.level, side=options.side, rng=options.seed)
        except MissingDateError:
            if options.system is not None:
                raise
            raise ArgumentError("The model needs the new system's start date: add --start DATE.") from None

    checked = check_of_fit(fitted, options.seed, is_corrected=options.method == "conformal")
    return fit_report(fitted, *checked), from_the_fit


def _introduced(name: str | None, system: System) -> str:
    who = "A new system" if name is None else f"{name}, after {system.n_failures} failures and time {system.end:,.10g},"
    return f"{who} {plans.described(system)}"


def _counts(options: Namespace, saved: Fit | None, data: Dataset) -> Report:
    inputs.refuse(options, ("failures", "method", "split"), "to the counts that --horizon asks for")
    if options.side != "both":
        raise ArgumentError("--side does not apply to the counts that --horizon asks for.")
    is_chosen = options.system or inputs.given(options, "load", "components", "damage", "covariate", "start")
    systems = (
        inputs.systems_from(options, data).values()
        if is_chosen
        else [plans.planned(x, options.change or (), data) for x in data]
    )
    settings = {"rng": options.seed, "max_age": options.max_age} | inputs.given(options, "periods", "total")
    if automatic.is_only_model(options):
        report = choice_report((auto := automatic.predictor(options, data)).ranking(data), options)
        counts = auto.predict_counts(data, systems, options.horizon, options.level, **settings)
    else:
        fitted = _fitted(options, saved, data, None)
        report = fit_report(fitted, *check_of_fit(fitted, options.seed))
        counts = predict_counts(fitted, systems, options.horizon, options.level, **settings)
    draw(options.plot, {None: partial(plot.count_fan, counts)})
    notes = list(dict.fromkeys([*report.values["notes"], *counts.notes]))
    values: dict[str, Any] = {"counts": count_values(counts), "systems": counts.by_system.rows(), "notes": notes}
    values |= {name: getattr(counts, name) for name in ("horizon", "level", "unit")}
    totals = [{"mark": each.mark, **each.rows()[0], "by_type": each.rows()[1:]} for each in counts.totals]
    values |= {"by_period": [each._asdict() for each in counts.by_period], "totals": totals}
    values["total"] = totals[0] if totals else None
    return Report([*report.paragraphs, counts.summary()], report.values | values)


def predict(options: Namespace) -> Report:
    check_probability("--level", options.level)
    saved = inputs.saved_fit(options)
    data = saved.data if saved else inputs.data_from(options)
    if options.horizon is not None:
        return _counts(options, saved, data)
    inputs.refuse(options, ("max_age", "periods", "total"), "to the times of failures. Add --horizon to count them")
    systems = inputs.systems_from(options, data)
    report, forecaster = _forecaster(options, saved, data)
    forecasts = {name: forecaster(each, options.failures or each.n_failures + 1) for name, each in systems.items()}
    panels = {name: partial(plot.prediction, forecasts[name], system) for name, system in systems.items()}
    draw(options.plot, panels)
    report.paragraphs += [f"{_introduced(name, systems[name])}\n{each.summary()}" for name, each in forecasts.items()]
    records = [{"system": name, **forecast_values(each)} for name, each in forecasts.items()]
    last = {key: value for key, value in records[-1].items() if key != "system"}
    notes = dict.fromkeys([*report.values.get("notes", ()), *last["notes"]])
    report.values |= last | {"notes": list(notes), "systems": records}
    return report
