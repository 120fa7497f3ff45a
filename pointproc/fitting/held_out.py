"""Each spell's residual under the estimate that the other systems would have given.

A fit bends towards its own systems, so their residuals are tamer than a new system's will be. One Newton step
for each part of the data undoes that, at about the cost of one fit.
"""

import numpy as np

from pointproc._base.arrays import Array, quiet
from pointproc.data.spells import Spells
from pointproc.fitting.bayes_fit import draws_of
from pointproc.fitting.fit import Fit
from pointproc.models.fallbacks import effort
from pointproc.models.likelihood import spell_hazards, spell_terms
from pointproc.numerics.derivatives import quadratics, times

_PARTS, _LEAST_SYSTEMS = 20, 4
# With more spells than these, in fewer systems or in all, no one part moves the estimate enough to pay for the step.
_LONG_SERIES, _LARGE_FLEET = 1_000, 50_000
_STEP, _LEAST_CURVATURE = 0.1, 0.2  # in standard errors
_MOST_CHANGE = 2.0  # beyond it a part alone decides a parameter, and its residuals would not suit the whole fit
_LENGTHS = np.array([0.0, 0.25, 0.5, 1.0, 1.5])


def parts_of(spells: Spells, most: int = _PARTS) -> Array:
    """A number for each spell that is shared by a system's spells or, with very few systems, by a run of them."""
    _, system = np.unique(spells.system, return_inverse=True)
    if system.max(initial=0) + 1 >= _LEAST_SYSTEMS:
        return np.asarray(system % most)
    return np.arange(len(spells)) * min(_PARTS, len(spells)) // max(len(spells), 1)


def plain_and_held_out(fit: Fit) -> tuple[Array, Array]:
    """For an estimator that does not rest on the likelihood they are the same."""
    likelihood = fit._likelihood
    spells, model = likelihood.spells, fit.model
    plain = np.maximum(spell_hazards(model, fit.theta, spells), 0.0)
    most = _LARGE_FLEET if len(np.unique(spells.system)) >= _LEAST_SYSTEMS else _LONG_SERIES
    is_likely = fit._is_maximum or draws_of(fit) is not None
    if is_likely and fit.n_parameters and 1 < len(spells) <= most and not likelihood.is_long_sum:
        parts = parts_of(spells)
        with effort("lenient"), quiet():
            each = spell_hazards(model, _without_each(fit, parts), spells)
        own = each[parts, np.arange(len(spells))]
        return plain, np.where(np.isnan(own), plain, np.clip(own, plain / _MOST_CHANGE, plain * _MOST_CHANGE))
    return plain, plain.copy()


def _without_each(fit: Fit, parts: Array) -> Array:
    """One parameter vector for each part, in rows."""
    around, spells, count = fit._coordinates, fit._likelihood.spells, int(parts.max()) + 1
    members = parts[:, None] == np.arange(count)

    def without(points: Array) -> Array:
        """The log-likelihood without each part, along a new last axis."""
        terms = spell_terms(fit.model, around.theta(points), spells)
        return np.asarray(terms.sum(axis=-1, keepdims=True) - terms @ members)

    centres, bases = np.tile(around.centre, (count, 1)), np.tile(around.basis, (count, 1, 1))
    _, slopes, bends = quadratics(lambda x: without(x[:, 0]), centres, bases, np.full(count, _STEP), around.box)
    if not (np.isfinite(slopes).all() and np.isfinite(bends).all()):
        return np.tile(fit.theta, (count, 1))
    tilt = slopes.sum(axis=0) / max(count - 1, 1)  # what a prior or a bound holds against the whole likelihood
    curvatures, axes = np.linalg.eigh(-bends)
    along = times(axes.swapaxes(1, 2), slopes - tilt) / np.maximum(curvatures, _LEAST_CURVATURE)
    steps = _LENGTHS[:, None, None] * times(axes, along)
    points = np.clip(around.centre + steps @ around.basis.T, *around.box)
    values = np.diagonal(without(points), axis1=1, axis2=2) - (steps @ tilt) * ~around.on_bound.any()
    return around.theta(points[np.nan_to_num(values, nan=-np.inf).argmax(axis=0), np.arange(count)])
