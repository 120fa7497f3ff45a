"""Hazard residuals, and their quantiles under censoring."""

import attrs
import numpy as np

from pointproc._base.arrays import Array, quiet, read_only
from pointproc._base.display import Row, Tabular, rows_from
from pointproc.data.spells import Spells
from pointproc.estimators.fit import Fit, check_fit
from pointproc.models.base import IntensityModel
from pointproc.models.likelihood import spell_values


@attrs.frozen(eq=False, repr=False)
class Residuals(Tabular):
    """Each spell's cumulative hazard: independent and Exp(1) under the true model.

    Attributes
    ----------
    system, spell
        The system's label, and the spell's number within it, from 1.
    hazard, censored
        The residual; where censored it is only a lower limit.
    """

    system: tuple[str, ...]
    spell: Array = attrs.field(converter=read_only)
    hazard: Array = attrs.field(converter=read_only)
    censored: Array = attrs.field(converter=read_only)

    def rows(self) -> list[Row]:
        """One row per spell."""
        return rows_from(system=self.system, spell=self.spell, hazard=self.hazard, censored=self.censored)

    def _title(self) -> str:
        return f"{len(self.hazard):,} hazard residuals, {self.censored.sum():,} of them censored"


def hazards(model: IntensityModel, theta: Array, spells: Spells) -> Array:
    return np.where(spells.wait > 0, spell_values(model, "cumulative_hazard", theta, spells), 0.0)


def hazard_residuals(fit: Fit) -> Residuals:
    """The cumulative hazard of each spell at the estimate, system by system.

    Examples
    --------
    >>> import pointproc as pp
    >>> fit = pp.MaximumLikelihood(fixed={"shape": 1}).fit(pp.PowerLaw(), [pp.System([2, 5], end=10)])
    >>> hazard_residuals(fit).hazard.round(6)
    array([0.4, 0.6, 1. ])
    """
    check_fit(fit)
    spells = fit._likelihood.spells
    labels = tuple(fit.data.labels[position] for position in spells.system)
    return Residuals(labels, spells.state.count + 1, hazards(fit.model, fit.theta, spells), ~spells.failed)


def residual_quantiles(hazard: Array, spells: Spells, count: int) -> Array:
    """For each row, the Kaplan-Meier quantiles at i / (count + 1); without censoring, the sorted residuals.

    Where the estimate stops short of a probability, the largest residual stands in.
    """
    if spells.all_failed and hazard.shape[1] == count:
        return np.sort(hazard, axis=1)
    present = np.ones(hazard.shape, dtype=bool) if spells.present is None else spells.present
    order = np.argsort(np.where(present, hazard, np.inf), axis=1)
    ordered, failed = (
        np.take_along_axis(np.broadcast_to(x, hazard.shape), order, axis=1) for x in (hazard, spells.failed)
    )
    sizes = present.sum(axis=1, keepdims=True)
    with quiet():
        reached = 1 - np.cumprod(np.where(failed, 1 - 1 / (sizes - np.arange(hazard.shape[1])), 1.0), axis=1)
    # One search serves all rows, once each is shifted past the one before.
    rows = np.arange(len(hazard))[:, None]
    found = np.searchsorted((reached + 2 * rows).ravel(), np.arange(1, count + 1) / (count + 1) - 1e-9 + 2 * rows)
    return np.take_along_axis(ordered, np.minimum(found - rows * hazard.shape[1], sizes - 1), axis=1)
