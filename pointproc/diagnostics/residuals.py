"""Hazard residuals, and their quantiles under censoring."""

import zlib
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import attrs
import numpy as np
from numpy.typing import DTypeLike

from pointproc._base.arguments import generator_from
from pointproc._base.arrays import Array, Seed, quiet, read_only
from pointproc._base.display import Row, Tabular, rows_from
from pointproc.inference.fit import Fit, check_fit
from pointproc.process.spells.spells import Spells
from pointproc.process.types.one_type import spells_of_type


@attrs.frozen(eq=False, repr=False)
class Residuals(Tabular):
    """Time-rescaled (Cox-Snell) residuals: each spell's cumulative hazard over the time observed.

    Under the true model they are independent and Exp(1). As an array or a sequence it has one value for each failure,
    which is ``hazard`` if nothing is censored. A censored residual is only a lower limit, and neither keeping nor
    dropping those leaves Exp(1). So the systems are laid end to end on the rescaled clock: a censored residual is added
    to the next spell's, and what follows the last failure is dropped. The values are then independent and Exp(1) again.
    The systems go in a shuffled order, the same for the same data, since a table is often sorted by its failures.

    A test that takes the parameters as known, as ``scipy.stats.kstest`` does, rejects too seldom at an estimate.
    `qq_band` allows for the estimation.

    Attributes
    ----------
    system, spell
        The system's label, and the spell's number within it, from 1.
    hazard, censored
        The residual; where censored it is only a lower limit.

    Examples
    --------
    >>> import pointproc as pp
    >>> data = [pp.System([2], end=10), pp.System([5], end=6)]
    >>> residuals = hazard_residuals(pp.Fit(model=pp.PowerLaw(), data=data, theta=[1, 1]))
    >>> residuals.hazard.round(6), np.asarray(residuals).round(6)
    (array([2., 8., 5., 1.]), array([5., 3.]))
    """

    system: tuple[str, ...]
    spell: Array = attrs.field(converter=read_only)
    hazard: Array = attrs.field(converter=read_only)
    censored: Array = attrs.field(converter=read_only)

    @cached_property
    def _end_to_end(self) -> Array:
        failed = np.logical_not(self.censored)
        if failed.all():
            return self.hazard
        places = {label: place for place, label in enumerate(dict.fromkeys(self.system))}
        # One and the same shuffle of every sorted table would not be a random order, and a test would lose its size.
        keys = np.random.default_rng(zlib.crc32(failed.tobytes())).random(len(places))
        order = np.argsort(keys[[places[label] for label in self.system]], stable=True)
        failed = failed[order]
        return read_only(np.bincount(failed.cumsum() - failed, weights=self.hazard[order])[: failed.sum()])

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.array(self._end_to_end, dtype=dtype, copy=copy)

    def __len__(self) -> int:
        return len(self._end_to_end)

    def __iter__(self) -> Iterator[float]:
        return iter(self._end_to_end)

    def __getitem__(self, key: Any) -> Any:
        return self._end_to_end[key]

    def rows(self) -> list[Row]:
        """One row per spell."""
        return rows_from(system=self.system, spell=self.spell, hazard=self.hazard, censored=self.censored)

    def _title(self) -> str:
        return f"{len(self.hazard):,} hazard residuals, {self.censored.sum():,} of them censored"


def hazard_residuals(fit: Fit, type: str | None = None, *, rng: Seed = 0) -> Residuals:
    """The time-rescaled residuals of a fit: the cumulative hazard of each spell at the estimate, system by system.

    With a ``type`` it is the hazard of that type alone, from one of its failures to the next. Under the true model
    those of all types are independent and Exp(1) too (Meyer, 1971).

    For counts between inspections the residuals are randomised: ``rng`` draws the hidden failure times from their
    distribution given the counts, which keeps the residuals independent and Exp(1) under the true model.

    Examples
    --------
    >>> import pointproc as pp
    >>> fit = pp.MaximumLikelihood(fixed={"shape": 1}).fit(pp.PowerLaw(), [pp.System([2, 5], end=10)])
    >>> hazard_residuals(fit).hazard.round(6)
    array([0.4, 0.6, 1. ])
    """
    check_fit(fit)
    fit = fit._with_drawn_times(generator_from(rng))
    if type is None:
        spells = fit._likelihood.spells
        system, count, hazard, failed = (
            spells.system,
            spells.state.count,
            fit._process.hazards(fit.theta),
            spells.failed,
        )
    else:
        system, count, hazard, failed = spells_of_type(fit._process, fit.theta, fit.data, type)
    return Residuals(tuple(fit.data.labels[position] for position in system), count + 1, hazard, ~failed)


@attrs.frozen(eq=False)
class PlotPoints:
    """Ordered residuals of failures, the quantiles of Exp(1) that they estimate, and the errors of their logs."""

    observed: Array
    expected: Array
    spread: Array

    @classmethod
    def of(cls, hazard: Array, spells: Spells, count: int) -> "PlotPoints":
        """``count`` points a row, from its smallest failure to its largest.

        The positions are Kaplan and Meier's with one more at risk, which is i / (n + 1) without censoring.
        """
        if spells.all_failed and hazard.shape[1] == count:
            ordered, failed, sizes = np.sort(hazard, axis=1), np.ones((1, count), dtype=bool), np.array([[count]])
        else:
            present = np.ones(hazard.shape, dtype=bool) if spells.present is None else spells.present
            order = np.argsort(np.where(present, hazard, np.inf), axis=1)
            failed = np.take_along_axis(np.broadcast_to(spells.failed, hazard.shape), order, axis=1)
            ordered, sizes = np.take_along_axis(hazard, order, axis=1), present.sum(axis=1, keepdims=True)
        at_risk = np.maximum(sizes - np.arange(hazard.shape[1]), 1)
        expected = (failed * np.log1p(1 / at_risk)).cumsum(axis=1)
        deviation = np.sqrt((failed / (at_risk * (at_risk + 1.0))).cumsum(axis=1))
        if not (failed.all() and hazard.shape[1] == count):
            ranks = np.rint(np.linspace(0, 1, count) * (failed.sum(axis=1, keepdims=True) - 1)).astype(int)
            columns = np.take_along_axis(np.argsort(~failed, axis=1, kind="stable"), ranks, axis=1)
            ordered, expected, deviation = (
                np.take_along_axis(x, columns, axis=1) for x in (ordered, expected, deviation)
            )
        with quiet():
            return cls(ordered, expected, deviation / expected)

    def moved_to(self, other: "PlotPoints") -> Array:
        """The residuals as they would stray at another sample's positions, which differ under censoring."""
        if np.array_equal(self.expected, other.expected):
            return self.observed
        return np.asarray(other.expected * (self.observed / self.expected) ** (other.spread / self.spread))
