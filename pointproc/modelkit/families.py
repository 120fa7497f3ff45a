"""The hazard of a SciPy family, far into the tail, where its survival function has underflowed."""

from typing import Any

import numpy as np

from pointproc._base.arrays import Array, quiet
from pointproc._base.errors import ArgumentError, ignored_warnings
from pointproc.modelkit.usual_families import HAZARDS
from pointproc.models.parameter import Parameter, default_starts

# Beyond this cumulative hazard a survival function that is 1 - cdf has fewer than nine digits.
_DEEP = 16.0
_NODES, _WEIGHTS = np.polynomial.laguerre.laggauss(24)
_STEP, _SAME = 1e-5, 1e-8


class WaitDistribution:
    """A SciPy family as a distribution of waits, truncated at 0, with hazards that stay accurate far into the tail.

    In each method ``theta`` unpacks into the ``parameters``: the family's shapes, then its scale.
    """

    def __init__(self, family: Any) -> None:
        names = (family.shapes or "").replace(",", " ").split()
        try:
            domains = [(each.endpoints, each.integrality) for each in family._shape_info()]
        except AttributeError:  # a family that does not say takes positive shapes, as SciPy's base class does
            domains = [((0, np.inf), False)] * len(names)
        if any(is_whole for _, is_whole in domains):
            raise ArgumentError(f"The family {family.name} has a shape that is a whole number. Take one like gamma.")
        shapes = [Parameter(name, *ends) for name, (ends, _) in zip(names, domains, strict=True)]
        if family.support(*default_starts(shapes))[0] < 0:
            raise ArgumentError(f"The family {family.name} has negative values, which no wait can be.")
        self.family, self.parameters = family, (*shapes, Parameter("scale", lower=0))

    def hazard_rate(self, theta: Array, wait: Array) -> Any:
        """The density over the survival function."""
        *shapes, scale = theta
        return _hazards(self.family, np.divide(wait, scale), shapes, with_rate=True)[1] / scale

    def cumulative_hazard(self, theta: Array, wait: Array) -> Any:
        """Minus the log survival function."""
        *shapes, scale = theta
        return _hazards(self.family, np.divide(wait, scale), shapes, with_rate=False)[0] - self._below_zero(shapes)

    def wait_for(self, theta: Array, hazard: Array) -> Any:
        """The inverse of the cumulative hazard; NaN where the family's own inverse cannot be relied on."""
        *shapes, scale = theta
        return scale * np.maximum(_quantile(self.family, hazard + self._below_zero(shapes), shapes), 0.0)

    def _below_zero(self, shapes: list[Array]) -> Any:
        """The hazard of negative waits, which some shapes of some families have. A wait is conditioned on none."""
        if self.family.a >= 0 and not np.any(self.family._get_support(*shapes)[0] < 0):
            return 0.0
        return _hazards(self.family, np.zeros(()), shapes, with_rate=False)[0]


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


def _quantile(family: Any, hazard: Array, shapes: list[Array]) -> Array:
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
