"""What the whole fleet did beyond a fitted model."""

from collections.abc import Sequence

import attrs
import numpy as np

from pointproc._base.arguments import as_notes, check_probability, generator_from
from pointproc._base.arrays import Array, Seed, read_only, read_only_floats
from pointproc._base.display import Row, Tabular, rows_from
from pointproc._base.notes import Note, data_notes
from pointproc.data.fleet_calendar import FleetCalendar
from pointproc.diagnostics.drift_pvalue import drift_pvalue
from pointproc.forecasting.drift.notes import calendar_notes, findings
from pointproc.forecasting.drift.posterior import Drift
from pointproc.inference.fit import Fit, check_fit

_PATHS = 4000


@attrs.frozen(eq=False, repr=False, kw_only=True)
class FleetDrift(Tabular):
    """A fleet's drift: the factor on the intensity that all systems shared in each calendar period.

    Attributes
    ----------
    starts, length
        The periods, as times since the earliest start date. The rows give them as dates too.
    observed, expected
        The number of failures observed in each period, and the number that the fit expects (its compensator).
    factor, lower, upper
        The posterior median of the factor on the intensity, and its limits at the ``level`` in each period.
    pvalue
        The p-value for the hypothesis that there is no drift and no season beyond the model.
    """

    starts: Array = attrs.field(converter=read_only_floats)
    length: float
    observed: Array = attrs.field(converter=read_only)
    expected: Array = attrs.field(converter=read_only_floats)
    factor: Array = attrs.field(converter=read_only_floats)
    lower: Array = attrs.field(converter=read_only_floats)
    upper: Array = attrs.field(converter=read_only_floats)
    level: float
    pvalue: float
    unit: str | None
    notes: tuple[Note, ...] = attrs.field(converter=as_notes)
    _calendar: FleetCalendar

    def rows(self) -> list[Row]:
        """One row per period."""
        dates = {"date": list(map(self._calendar.moment, self.starts))} if self._calendar.first else {}
        columns = {name: getattr(self, name) for name in ("observed", "expected", "factor", "lower", "upper")}
        return rows_from(start=self.starts, **dates, **columns)

    def _shown_rows(self) -> list[Row]:
        in_words = self._calendar.in_words
        return [row | {"date": in_words(row["start"])} if "date" in row else row for row in self.rows()]

    def _title(self) -> str:
        return f"The fleet's factor with {100 * self.level:.4g}% limits; test of no drift: p = {self.pvalue:.2g}"

    def _footer(self) -> Sequence[str]:
        return self.notes


def fleet_drift(fit: Fit, level: float = 0.9, *, rng: Seed = 0) -> FleetDrift:
    """Estimate the factor by which the whole fleet's intensity departed from the fit, in about 40 calendar periods.

    Its logarithm is a random walk, plus transient shocks, plus a yearly season where dated data span two years. Undated
    systems are taken to start together, so for them it is a departure from the model's effect of age.

    Examples
    --------
    >>> import pointproc as pp
    >>> fleet = pp.simulate(pp.PowerLaw(), [10, 2], [pp.System()] * 20, horizon=50, rng=0)
    >>> drift = fleet_drift(pp.MaximumLikelihood(fixed={"shape": 1}).fit(pp.PowerLaw(), fleet))
    >>> drift.pvalue < 0.001, bool(drift.upper[0] < 1 < drift.lower[-1])
    (True, True)
    """
    check_fit(fit)
    check_probability("level", level)
    drift, generator = Drift(fit), generator_from(rng)
    periods, counts = drift.periods, drift.counts
    paths = drift.paths(np.zeros((_PATHS, periods.size)), periods.last, generator).on(periods.edges())
    lower, factor, upper = np.quantile(paths.factors, [(1 - level) / 2, 0.5, (1 + level) / 2], axis=0)
    found = [Note(f"The whole fleet shows {part}.", "drift") for part in findings(drift)]
    return FleetDrift(
        starts=periods.edges()[:-1],
        length=periods.length,
        observed=counts.observed.sum(axis=1),
        expected=counts.expected.sum(axis=1),
        factor=factor,
        lower=lower,
        upper=upper,
        level=float(level),
        pvalue=drift_pvalue(counts, generator),
        unit=fit.data.unit,
        notes=(*found, *calendar_notes(drift, fit.data), *data_notes(fit.data.description)),
        calendar=periods.calendar,
    )
