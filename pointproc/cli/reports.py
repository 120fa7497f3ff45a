"""Results as the command prints them, gives them as JSON and draws them."""

from argparse import Namespace
from typing import Any

import attrs
import numpy as np

from pointproc._base.errors import EstimationError
from pointproc.data.dataset import Dataset
from pointproc.evaluation.ranking import ModelRanking
from pointproc.forecasting.count_prediction import CountPrediction
from pointproc.forecasting.prediction import Prediction
from pointproc.inference.fit import Fit
from pointproc.storage.fit_file import save_fit


@attrs.define
class Report:
    """A command's result, as text and as the values of its JSON."""

    paragraphs: list[str] = attrs.field(factory=list)
    values: dict[str, Any] = attrs.field(factory=dict)


def fit_report(fit: Fit, pvalue: float | None = None, remark: str = "") -> Report:
    errors = fit.standard_errors
    values = {
        "model": repr(fit.model),
        "estimator": type(fit.estimator).__name__,
        "data": fit.data._title(),
        "params": fit.params,
        "standard_errors": None if errors is None else dict(zip(fit.names, errors.tolist(), strict=True)),
        "log_likelihood": fit.log_likelihood,
        "effective_parameters": fit.effective_parameters,
        "aic": fit.aic,
        "bic": fit.bic,
        "at_bound": fit.at_bound,
        "goodness_of_fit_pvalue": pvalue,
        "notes": [*fit.notes, *filter(None, [remark])],
    }
    extras = ("rhat", "ess", "dic", "p_d", "waic", "long_share", "short_share")
    values |= {name: np.asarray(getattr(fit, name)).tolist() for name in extras if _has(fit, name)}
    return Report([f"{fit.summary()}\n{remark}".rstrip()], values)


def _has(fit: Fit, name: str) -> bool:
    return not (name == "waic" and fit.data._is_inspected) and hasattr(fit, name)


def choice_report(ranking: ModelRanking, options: Namespace) -> Report:
    best = ranking[ranking.best].fit
    assert best is not None
    if options.save:
        save_fit(best, options.save)
    report = fit_report(best)
    paragraph = f"The best is {ranking.best}{', which alone is saved' * bool(options.save)}: {report.paragraphs[0]}"
    report.values["notes"][:0] = [note for note in ranking.notes if note.kind == "coarse_clock"]
    return Report([ranking.summary(), paragraph], report.values | {"best": ranking.best, "models": model_rows(ranking)})


def model_rows(ranking: ModelRanking) -> list[dict[str, Any]]:
    return [{key: value for key, value in row.items() if key != "pvalue"} for row in ranking.rows()]


def count_values(counts: CountPrediction | None) -> dict[str, Any]:
    """What cannot be told has its keys all the same."""
    values = {name: getattr(counts, name, None) for name in ("mean", "lower", "median", "upper")}
    return values | ({"by_type": counts.by_type.rows()} if counts and counts.by_type else {})


def forecast_values(forecast: Prediction) -> dict[str, Any]:
    values = {name: getattr(forecast, name).tolist() for name in ("failures", "lower", "median", "upper")}
    if forecast.origin:
        dates = forecast.dates()
        for name in ("lower", "median", "upper"):
            values[f"{name}_date"] = [row[name] and row[name].isoformat(timespec="seconds") for row in dates]
    return values | {
        name: getattr(forecast, name) for name in ("level", "side", "method", "failed_replicates", "notes", "unit")
    }


def explained(error: EstimationError, options: Namespace, data: Dataset) -> EstimationError:
    lacks_loads = not options.models and all(system.load == 1 and system.components is None for system in data)
    return EstimationError(
        "The default model w needs loads; without them try --model power-law. " * lacks_loads + str(error)
    )
