"""Public names still import, and unpickle, from the modules that defined them in an earlier release."""

import sys
from types import ModuleType

_FORMER_HOMES = {
    "estimators.fit": "Fit",
    "estimators.posterior": "BayesFit",
    "estimators.robust_likelihood": "RobustFit",
    "intervals.distribution": "PredictiveDistribution",
    "intervals.prediction": "Prediction",
    "regions.base": "ParameterSet",
    "regions.likelihood_ratio": "profile_intervals",
    "regions.wald": "delta_confidence_interval",
    "evaluation.comparison": "PredictorScore",
    "plot._fits": "waits",
    "data.read": "read",
    "data.state": "State",
}


def keep_former_homes(package_name: str) -> None:
    """Call it once the package has imported all of its modules."""
    package = sys.modules[package_name]
    for home, name in _FORMER_HOMES.items():
        path, (folder, file) = f"{package_name}.{home}", home.split(".")
        module = sys.modules.setdefault(path, ModuleType(path, f"Import {name} from {package_name}."))
        setattr(module, name, getattr(package.plot if folder == "plot" else package, name))
        setattr(getattr(package, folder), file, module)
