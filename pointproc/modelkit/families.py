"""The hazard of a SciPy family at scale 1, far into the tail, where its survival function has underflowed."""

from typing import Any

import numpy as np

from pointproc._base.arrays import Array, quiet
from pointproc._base.errors import ignored_warnings
from pointproc.modelkit.usual_families import HAZARDS

# Beyond this cumulative hazard a survival function that is 1 - cdf has fewer than nine digits.
_DEEP = 16.0
_NODES, _WEIGHTS = np.polynomial.laguerre.laggauss(24)
_STEP, _SAME = 1e-5, 1e-8


def cumulative_hazard(family: Any, x: Array, shapes: list[Array]) -> Array:
    """Minus the log survival function."""
    return _hazards(family, x, shapes, with_rate=False)[0]


def hazard_rate(family: Any, x: Array, shapes: list[Array]) -> Array:
    return _hazards(family, x, shapes, with_rate=True)[1]


def _hazards(family: Any, x: Array, shapes: list[Array], *, with_rate: bool) -> tuple[Array, Array]:
    shape = np.broadcast_shapes(np.shape(x), *map(np.shape, shapes))
    x, *shapes = (np.broadcast_to(each, shape).ravel() for each in (x, *shapes))

    def at(rows: Array) -> list[Array]:
        return [each[rows] for each in (x, *shapes)]

    direct = HAZARDS.get(family.name) if type(family).__module__.startswith("scipy.") else None
    with quiet():
        if direct is not None and all(each.min(initial=1.0) > 0 for each in shapes) and x.min(initial=0.0) >= 0:
            total, rate = direct(x, *shapes, with_rate=with_rate)
            return total.reshape(shape), rate.reshape(shape)
        # The family's own logsf may look for its median at every call, which costs more than all the rest.
        below = family.cdf(x, *shapes)
        total = -np.log1p(-below)
        if len(late := np.flatnonzero(below > 0.99)):
            total[late] = -np.log(family.sf(*at(late)))
        rate = np.exp(family.logpdf(x, *shapes) + total) if with_rate else total.copy()
        if len(deep := np.flatnonzero((total > _DEEP) & (x < np.inf))):
            log_density, ratio = _tail(family, *at(deep))
            is_sound = np.isfinite(log_density) & (ratio > 0) & (ratio < np.inf)
            if not is_sound.all() and _writes(family, "_logsf"):
                # At the end of a bounded support, or beyond the reach of the density's own logarithm.
                total[deep[~is_sound]] = -family.logsf(*at(deep[~is_sound]))
            total[deep[is_sound]], rate[deep[is_sound]] = -(log_density + np.log(ratio))[is_sound], 1 / ratio[is_sound]
    return total.reshape(shape), np.where(np.isnan(rate) & (total == np.inf), np.inf, rate).reshape(shape)


def _writes(family: Any, method: str) -> bool:
    """Whether the family has a formula for it. SciPy's stand-ins solve an equation for each value in turn."""
    return not getattr(type(family), method).__qualname__.startswith(("rv_continuous.", "rv_generic."))


def _tail(family: Any, x: Array, *shapes: Array) -> tuple[Array, Array]:
    """The log density, and the survival function over the density.

    So far out the log density is nearly a straight line in log x, which Laguerre's rule integrates.
    """
    here, before = family.logpdf(x * np.exp([[0.0], [-_STEP]]), *shapes)
    fall = (before - here) / _STEP - 1
    steps = _NODES[:, None] / fall
    logs = family.logpdf(x * np.exp(steps), *shapes) - here + steps + _NODES[:, None]
    # Where the density's logarithm is too large to be differenced, the straight line itself is nearly exact.
    correction = np.where(fall < 1e7, _WEIGHTS @ np.exp(logs), 1.0)
    is_endless = family.support(*shapes)[1] == np.inf
    return here, np.where(is_endless, x / fall * correction, np.nan)


def quantile(family: Any, hazard: Array, shapes: list[Array]) -> Array:
    """Where the cumulative hazard reaches a value; NaN where the family's own inverse cannot be relied on."""
    shape = np.broadcast_shapes(np.shape(hazard), *map(np.shape, shapes))
    hazard, *shapes = (np.broadcast_to(each, shape).ravel() for each in (hazard, *shapes))
    result = np.where((hazard == 0) | (hazard == np.inf), hazard, np.nan)
    with quiet(), ignored_warnings(category=RuntimeWarning):  # that it found no quantile, which the check below sees
        for rows, inverse, forward, chance in (
            ((hazard > 0) & (hazard <= 1), family.ppf, family.cdf, -np.expm1(-hazard)),
            ((hazard > 1) & (hazard <= _DEEP), family.isf, family.sf, np.exp(-hazard)),
        ):
            if rows.any() and _writes(family, "_ppf"):
                chance, own = chance[rows], [each[rows] for each in shapes]
                found = inverse(chance, *own)
                result[rows] = np.where(np.abs(forward(found, *own) - chance) <= _SAME * chance, found, np.nan)
    return result.reshape(shape)
