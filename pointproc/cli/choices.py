"""The models, estimators and methods that the command knows by name."""

import importlib.util
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pointproc._base.arguments import suggestion
from pointproc._base.errors import ArgumentError, ModelError
from pointproc.estimators.base import Estimator
from pointproc.estimators.bayes import Bayes
from pointproc.estimators.maximum_depth import MaximumDepth
from pointproc.estimators.maximum_likelihood import MaximumLikelihood
from pointproc.estimators.minimum_distance import MinimumDistance
from pointproc.estimators.robust_likelihood import RobustLikelihood
from pointproc.intervals.base import PredictionInterval
from pointproc.intervals.calibrated import CalibratedInterval
from pointproc.intervals.conformal import ConformalInterval
from pointproc.intervals.delta import DeltaInterval
from pointproc.intervals.plug_in import PlugInInterval
from pointproc.intervals.posterior_predictive import PosteriorPredictiveInterval
from pointproc.intervals.union import UnionInterval
from pointproc.models.base import IntensityModel
from pointproc.models.plugins.additive_damage import AdditiveDamage
from pointproc.models.plugins.basquin import BasquinW
from pointproc.models.plugins.etas import ETAS
from pointproc.models.plugins.hawkes import Hawkes
from pointproc.models.plugins.imperfect_repair import ImperfectRepair
from pointproc.models.plugins.independent_weibull import IndependentWeibull
from pointproc.models.plugins.multiplicative_damage import MultiplicativeDamage
from pointproc.models.plugins.mutual_hawkes import MutualHawkes
from pointproc.models.plugins.power_law import PowerLaw
from pointproc.models.plugins.renewal import Renewal
from pointproc.models.plugins.spline import Spline
from pointproc.regions.credible import CredibleRegion
from pointproc.regions.likelihood_ratio import LikelihoodRatioRegion
from pointproc.regions.sign_depth import SignDepthRegion
from pointproc.regions.wald import WaldRegion

MODELS: dict[str, type[IntensityModel]] = {
    "w": BasquinW,
    "m": MultiplicativeDamage,
    "a": AdditiveDamage,
    "power-law": PowerLaw,
    "spline": Spline,
    "weibull": IndependentWeibull,
    "hawkes": Hawkes,
    "imperfect-repair": ImperfectRepair,
    "renewal": Renewal,
    "etas": ETAS,
    "mutual-hawkes": MutualHawkes,
}
# The settings that follow a colon, as in renewal:gamma, and what they are without one.
_VARIANTS = {"imperfect-repair": ("memory", "last"), "renewal": ("family", "lognorm"), "etas": ("reference", None)}
ESTIMATORS: dict[str, Callable[..., Estimator]] = {
    "ml": MaximumLikelihood,
    "bayes": Bayes,
    "robust": RobustLikelihood,
    "depth": MaximumDepth,
    "distance": MinimumDistance,
}
METHODS: dict[str, PredictionInterval] = {
    "plug-in": PlugInInterval(),
    "delta": DeltaInterval(),
    "calibrated": CalibratedInterval(),
    "posterior": PosteriorPredictiveInterval(),
    "conformal": ConformalInterval(),
    "wald": UnionInterval(WaldRegion()),
    "lr": UnionInterval(LikelihoodRatioRegion()),
    "depth": UnionInterval(SignDepthRegion()),
    "credible": UnionInterval(CredibleRegion()),
}
WEIBULL_BASELINE, AUTO = "weibull", "auto"


def variant_settings(name: str) -> dict[str, Any]:
    kind, _, given = name.lower().partition(":")
    if kind not in _VARIANTS:
        return {}
    setting, default = _VARIANTS[kind]
    try:
        return {setting: float(given)}
    except ValueError:
        return {setting: given or default}


def model_class(name: str) -> Any:
    """A built-in model's class, or the user's from ``path.py:Class``."""
    if name.lower() in MODELS or variant_settings(name):
        return MODELS[name.lower().partition(":")[0]]
    file, _, attribute = name.rpartition(":")
    if not file.endswith(".py"):
        raise ArgumentError(
            f"--model must be one of {', '.join(MODELS)}, {AUTO}, or path.py:Class, not {name!r}."
            f"{suggestion(name, [*MODELS, AUTO])}"
        )
    spec = importlib.util.spec_from_file_location(f"pointproc_user_{Path(file).stem}", file)
    if spec is None or spec.loader is None or not Path(file).is_file():
        raise ArgumentError(f"--model names the file {file}, which does not exist.")
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    sys.path.append(str(Path(file).resolve().parent))  # its own imports, as if it ran as a script
    try:
        spec.loader.exec_module(module)
    except Exception as error:
        raise ModelError(f"{file} could not be run: {type(error).__name__}: {error}") from error
    finally:
        # Workers cannot import it, and classes of a module that is not registered are sent to them whole.
        del sys.modules[spec.name]
    found = getattr(module, attribute, None)
    if not (isinstance(found, type) and issubclass(found, IntensityModel)):
        raise ModelError(
            f"{file} has no subclass of IntensityModel named {attribute!r}.{suggestion(attribute, vars(module))}"
        )
    return found
