"""The result of a prediction."""

import datetime as dt
from collections.abc import Sequence
from functools import partial

import attrs
import numpy as np

from pointproc._base.aliases import Side
from pointproc._base.arguments import as_notes
from pointproc._base.arrays import Array, optional_floats, quiet, read_only
from pointproc._base.display import Row, Tabular, rows_from
from pointproc._base.errors import ArgumentError, EstimationError
from pointproc.data.calendar import SECONDS, date_after, date_in_words

_LIMITS = ("lower", "median", "upper")
_SECONDS_WITH_CLOCK = 14 * 86400  # an interval shorter than this needs the time of day


def _vector(values: object) -> Array:
    return read_only(np.array(values, dtype=float, ndmin=1))


def _integers(values: object) -> Array:
    return read_only(np.array(values, ndmin=1).astype(int))


@attrs.frozen(eq=False, repr=False)
class Prediction(Tabular):
    """Prediction intervals for the times of future failures, on the system's own clock.

    Attributes
    ----------
    failures, lower, median, upper
        One entry for each failure asked for. A one-sided prediction has the system's end as its
        lower limit, or ``inf`` as its upper one.
    monte_carlo_error
        The standard errors of lower and upper that come from simulated paths, in two columns.
        It is ``None`` where nothing was simulated.
    failed_replicates
        How many bootstrap replicates had no estimate.
    notes
        What a reader of the limits should know.
    origin, unit
        The system's own. With them the summary shows the limits as dates too.
    """

    failures: Array = attrs.field(converter=_integers)
    lower: Array = attrs.field(converter=_vector)
    median: Array = attrs.field(converter=_vector)
    upper: Array = attrs.field(converter=_vector)
    level: float = attrs.field(converter=float)
    side: Side = attrs.field(default="both", kw_only=True)
    method: str = attrs.field(default="", kw_only=True)
    monte_carlo_error: Array | None = attrs.field(default=None, kw_only=True, converter=optional_floats)
    failed_replicates: int = attrs.field(default=0, kw_only=True)
    notes: tuple[str, ...] = attrs.field(default=(), kw_only=True, converter=as_notes)
    origin: dt.datetime | None = attrs.field(default=None, kw_only=True)
    unit: str | None = attrs.field(default=None, kw_only=True)

    def __attrs_post_init__(self) -> None:
        if not self.failures.shape == self.lower.shape == self.median.shape == self.upper.shape:
            raise ArgumentError("failures, lower, median and upper must have one entry for each failure.")
        if not (self.lower <= self.upper).all():
            raise EstimationError(f"The limits are NaN or out of order: lower {self.lower}, upper {self.upper}.")

    def rows(self) -> list[Row]:
        """One row per failure."""
        return rows_from(failure=self.failures, lower=self.lower, median=self.median, upper=self.upper)

    def dates(self) -> list[Row]:
        """As `rows`, with each limit as a ``datetime``, or ``None`` if it is infinite or beyond the year 9999."""
        if self.origin is None or self.unit is None:
            raise ArgumentError("The system has no start date. Read dated data, or give System an origin and a unit.")
        return [row | {name: date_after(self.origin, row[name], self.unit) for name in _LIMITS} for row in self.rows()]

    def _shown_rows(self) -> list[Row]:
        if self.origin is None or self.unit is None:
            return self.rows()
        with quiet():
            with_clock = bool(np.any((self.upper - self.lower) * SECONDS[self.unit] < _SECONDS_WITH_CLOCK))
        dated = partial(date_in_words, self.origin, unit=self.unit, with_clock=with_clock)
        return [row | {f"{name}_date": dated(row[name]) for name in _LIMITS} for row in self.rows()]

    def _title(self) -> str:
        kind = "prediction intervals" if self.side == "both" else f"{self.side} prediction limits"
        method, unit = f" ({self.method})" * bool(self.method), f", in {self.unit}" * bool(self.unit)
        return f"{100 * self.level:.4g}% {kind}{method}{unit}"

    def _footer(self) -> Sequence[str]:
        if self.monte_carlo_error is None:
            return self.notes
        limits = np.column_stack([self.lower, self.upper])
        worst = np.max(self.monte_carlo_error / np.where(limits > 0, limits, np.inf))
        return [f"Monte Carlo error of the limits: up to {worst:.2%}.", *self.notes]
