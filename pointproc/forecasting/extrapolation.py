"""Noticing a prediction at a load or a covariate far beyond those of the fitted data."""

import numpy as np

from pointproc._base.arrays import Array
from pointproc.data.system import System
from pointproc.fitting.fit import Fit
from pointproc.forecasting.laws import Laws

# Far is beyond the fitted range by half its width; for a load on the log scale, and a factor of 2 is always far.
_SHARE, _FACTOR = 0.5, 2.0


def _is_far(value: float, fitted: Array, most: float = np.inf) -> bool:
    margin = min(_SHARE * np.ptp(fitted), most) + 1e-9 * abs(value)
    return not fitted.min() - margin <= value <= fitted.max() + margin


def extrapolation_notes(fit: Fit, system: System) -> tuple[str, ...]:
    """A note for each such value that makes a difference to the model."""
    state = fit._likelihood.spells.state
    if not len(state.load):
        return ()
    far: dict[str, tuple[float, Array, System]] = {}
    # More components may share a higher load at a familiar stress.
    stress = system.load / max((system.components or 1) - system.n_failures, 1)
    if all(
        _is_far(np.log(x), np.log(seen), np.log(_FACTOR))
        for x, seen in ((system.load, state.load), (stress, state.stress))
    ):
        far["load"] = system.load, state.load, system.replace(load=1.1 * system.load)
    for name, value in system.covariates.items():
        seen = next((values for key, values in state.covariates.items() if key.lower() == name.lower()), None)
        if seen is not None and _is_far(value, seen):
            familiar = {**system.covariates, name: np.clip(value, seen.min(), seen.max())}
            far[f"covariate {name!r}"] = value, seen, system.replace(covariates=familiar)

    def median(of: System) -> float:
        return float(Laws(fit.model, of).quantiles(fit.theta[None], np.array(1), np.array(0.5))[0].item())

    return tuple(
        f"The {name} is {value:g}, far outside the fitted data ({seen.min():g} to {seen.max():g}). The limits "
        "extrapolate, and hold only if the model's formula does out there."
        for name, (value, seen, other) in far.items()
        if median(other) != median(system)
    )
