"""What an earlier release defined still imports, and unpickles, from the module that it was in then."""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

import attrs

from pointproc.automatic.predictor import AutoPredictor
from pointproc.data.dataset import Dataset
from pointproc.diagnostics.hypothesis_tests import HypothesisTest
from pointproc.evaluation.answers import Answer
from pointproc.evaluation.comparison import Comparison
from pointproc.evaluation.differences import ScoreDifference
from pointproc.evaluation.folds import Fold
from pointproc.forecasting.count_prediction import CountPrediction
from pointproc.forecasting.prediction import Prediction
from pointproc.inference.fit import Fit
from pointproc.inference.objective.objective import Objective
from pointproc.models.parameter import Parameter

# From one folder to another, the modules that moved; "old:new" if one got another name.
_MOVED = {
    ("data", "io"): "read",
    ("data", "models"): "state",
    ("data", "process.spells"): "spells schedule past pauses windows",
    ("data", "process.simulation"): "marks:future_marks",
    ("models", "process"): "likelihood history:memory suitability",
    ("models", "process.simulation"): "simulation:systems",
    ("models", "modelkit"): "priors",
    ("numerics", "forecasting"): "hypoexponential",
    ("numerics", "inference.objective"): "sign_depth sign_depth_law:sign_depth",
    ("numerics", "sets"): "halfspace level_set:boundary",
    ("numerics", "process.fast"): "quick_rules",
    ("fitting", "inference"): "fit robust_fit",
    (
        "fitting",
        "inference.objective",
    ): "compensator coordinates criterion elementwise:criterion signs spell_sum:objective",
    ("fitting", "inference.optimise"): "functions:any_function maximum median_start optimum peak:optimum",
    ("fitting", "numerics"): "peak:chart",
    (
        "fitting",
        "inference.uncertainty",
    ): "information_matrix:information sandwich scarcity:covariance uncertainty:covariance",
    ("fitting", "inference.posterior"): "bayes_fit draws:fit_from_draws posterior:sample_posterior",
    ("fitting", "inference.bootstrap"): "bootstrap refits",
    ("fitting", "process.fast"): "log_linear expansion:log_linear",
    ("estimators", "inference"): "fit posterior:posterior.bayes_fit",
    ("intervals", "forecasting"): "distribution prediction",
    ("regions", "diagnostics"): "likelihood_ratio:confidence_intervals wald:confidence_intervals",
    ("evaluation", "evaluation"): "comparison:folds comparison:differences left_out:ranking scores:answers",
    ("automatic", "automatic"): "weights:average",
    ("diagnostics", "diagnostics"): "profile:confidence_intervals",
    ("forecasting", "forecasting"): "count_paths:counts",
    ("plot", "plot"): "_fits:_waits",
}


class _Discarded:
    """Work in progress that a pickle holds, and that is done afresh."""


class _SpellSum:
    """A pickle of one becomes an `Objective`. It had no data, which only a `Criterion` needs."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        model, spells = state.pop("model"), state.pop("spells")
        state |= {"process": Objective.of(model, Dataset()).process.on(spells), "data": Dataset()}
        self.__class__ = Objective  # type: ignore[assignment]
        _with_later_fields(self, state)


_REPLACED: dict[str, dict[str, Any]] = {
    "fitting.spell_sum": {"SpellSum": _SpellSum},
    "forecasting.laws": {"Laws": _Discarded},
    "forecasting.log_linear_laws": {"LogLinearLaws": _Discarded},
    "models.bulk": {"Bulk": _Discarded, "Lessons": _Discarded},
}


def keep_former_homes() -> None:
    """Call it once the package has imported all of its modules."""
    for (former, folder), modules in _MOVED.items():
        for names in (each.split(":") for each in modules.split()):
            _add(f"pointproc.{former}.{names[0]}", vars(import_module(f"pointproc.{folder}.{names[-1]}")))
    for former, replaced in _REPLACED.items():
        _add(f"pointproc.{former}", replaced)
    grown: list[Any] = [
        Prediction,
        CountPrediction,
        HypothesisTest,
        Fold,
        Answer,
        Comparison,
        ScoreDifference,
        AutoPredictor,
        Parameter,
        Fit,
        Objective,
    ]
    for kind in grown:
        kind.__setstate__ = _with_later_fields


def _with_later_fields(self: Any, state: dict[str, Any]) -> None:
    """Those that were added after the pickle was written have their defaults."""
    for name, value in ({field.name: field.default for field in attrs.fields(type(self))} | state).items():
        object.__setattr__(self, name, value)


def _add(path: str, names: dict[str, Any]) -> None:
    if path not in sys.modules:
        parent, _, name = path.rpartition(".")
        sys.modules[path] = ModuleType(path, "Import its names from pointproc.")
        _add(parent, {name: sys.modules[path]})
    known = vars(sys.modules[path])
    known |= {name: value for name, value in names.items() if name not in known and not name.startswith("__")}
