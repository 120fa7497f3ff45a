"""The likelihood of one parameter, maximised over the others."""

import attrs
import numpy as np

from pointproc._base.arrays import Array
from pointproc._base.errors import PointprocError, collected_warnings
from pointproc.estimators.maximum_likelihood import MaximumLikelihood
from pointproc.inference.fit import Fit
from pointproc.inference.objective.objective import FreeParameters
from pointproc.inference.optimise.search import climb_from


def profile_likelihood(fit: Fit, position: int, values: Array) -> Array:
    """The log-likelihood at each value of the parameter; NaN where the others have no maximum."""
    found = np.full(len(values), np.nan)
    rising, estimate = np.argsort(values), fit.theta[position]
    # Outwards from the estimate, so that each climb starts beside its maximum.
    for side in (rising[values[rising] >= estimate], rising[values[rising] < estimate][::-1]):
        theta = fit.theta
        for at in side:
            found[at], theta = _held(fit, fit._fixed_values | {fit.names[position]: float(values[at])}, theta)
    return found


def _held(fit: Fit, fixed: dict[str, float], near: Array) -> tuple[float, Array]:
    free = FreeParameters(fit.model.parameters, fixed)
    likelihood = attrs.evolve(fit._likelihood, free=free)
    try:
        with collected_warnings():
            if not free.members:
                return float(likelihood(np.empty(0))), near
            peak = climb_from(likelihood, np.array([near, fit.theta])[:, free.positions])
            if peak.verified:
                return peak.value, free.whole(peak.theta)
            searched = MaximumLikelihood(fixed=fixed).fit(fit.model, fit.data)
    except PointprocError:
        return np.nan, near
    return searched.log_likelihood, searched.theta
