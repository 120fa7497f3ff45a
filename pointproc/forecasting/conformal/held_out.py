"""Each spell's residual under the estimate that the other systems would have given.

A fit bends towards its own systems, so their residuals are tamer than a new system's will be. One Newton step
for each part of the data undoes that, at less than the cost of one fit. It takes first derivatives only, so it does
not depend on how the parameters are written, nor on the unit of time.
"""

import numpy as np

from pointproc._base.arrays import Array, quiet
from pointproc.inference.fit import Fit
from pointproc.inference.posterior.bayes_fit import draws_of
from pointproc.numerics.derivatives import solve, times
from pointproc.process.spells.spells import Spells

_PARTS, _LEAST_SYSTEMS = 20, 4
# With more spells than these, in fewer systems or in all, no one part moves the estimate enough to pay for the step.
_LONG_SERIES, _LARGE_FLEET = 1_000, 50_000
_STEP, _STEP_AT_A_JUMP, _LEAST_CURVATURE = 1e-4, 0.1, 0.2  # in standard errors
_MOST_CHANGE = 2.0  # beyond it a part alone decides a parameter, and its residuals would not suit the whole fit


def parts_of(spells: Spells, most: int = _PARTS) -> Array:
    """A number for each spell that is shared by a system's spells or, with very few systems, by a run of them."""
    _, system = np.unique(spells.system, return_inverse=True)
    if system.max(initial=0) + 1 >= _LEAST_SYSTEMS:
        return np.asarray(system % most)
    return np.arange(len(spells)) * min(_PARTS, len(spells)) // max(len(spells), 1)


def plain_and_held_out(fit: Fit) -> tuple[Array, Array]:
    """For an estimator that does not rest on the likelihood they are the same."""
    likelihood = fit._likelihood
    spells = likelihood.spells
    plain = np.maximum(fit._process.hazards(fit.theta), 0.0)
    most = _LARGE_FLEET if len(np.unique(spells.system)) >= _LEAST_SYSTEMS else _LONG_SERIES
    is_likely = fit._is_maximum or draws_of(fit) is not None
    if is_likely and fit.n_parameters and 1 < len(spells) <= most and not likelihood.is_long_sum:
        with quiet():
            factors = np.exp(np.nan_to_num(_log_changes(fit, parts_of(spells))))
        return plain, plain * np.clip(factors, 1 / _MOST_CHANGE, _MOST_CHANGE)
    return plain, plain.copy()


def _log_changes(fit: Fit, parts: Array) -> Array:
    """Of each spell's hazard, when the estimate goes without that spell's part."""
    around, process, spells = fit._coordinates, fit._likelihood.process, fit._likelihood.spells

    def both(thetas: Array) -> Array:
        intensity = np.where(spells.failed, process.values("intensity", thetas), 1.0)
        return np.hstack([np.log(intensity), process.hazards(thetas)])

    values, slopes = around.derivatives(both, _STEP_AT_A_JUMP if fit.covariance is None else _STEP)
    of_logs, of_hazards = np.split(slopes.T, 2)
    members = parts[:, None] == np.arange(parts.max() + 1)
    scores, shares = members.T @ (of_logs - of_hazards), np.einsum("sk,si,sj->kij", members, of_logs, of_logs)
    if not (np.isfinite(scores).all() and np.isfinite(shares).all()):
        return np.zeros(len(parts))
    # Along the basis the information of all parts is 1. What a prior or a bound holds against them stays.
    curvatures, axes = np.linalg.eigh(np.eye(len(around.centre)) - shares)
    steps = times(axes, times(axes.swapaxes(1, 2), -scores) / np.maximum(curvatures, _LEAST_CURVATURE))
    if around.on_bound.any():
        box = (np.where(around.on_bound, side, end) for side, end in zip(around.box, (-np.inf, np.inf), strict=True))
        steps = solve(around.basis[None], np.clip(around.centre + steps @ around.basis.T, *box) - around.centre)
    return np.asarray((of_hazards * steps[parts]).sum(axis=1) / values[len(parts) :])
