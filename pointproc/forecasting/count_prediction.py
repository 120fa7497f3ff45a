"""The result of predicting a number of failures."""

from collections.abc import Sequence
from typing import Any, NamedTuple, overload

import attrs
import numpy as np

from pointproc._base.arguments import as_notes
from pointproc._base.arrays import Array, optional_floats, read_only_floats
from pointproc._base.display import Row, Tabular, counted
from pointproc._base.errors import ArgumentError


class Count(NamedTuple):
    """The failures to come in one system."""

    system: str
    mean: float
    lower: float
    median: float
    upper: float


def whole(count: float) -> float:
    return int(count) if count < np.inf else np.inf


@attrs.frozen(eq=False, repr=False)
class SystemCounts(Tabular, Sequence[Count]):
    """Arrays with an entry for each system. A position or a name gives one system's values."""

    systems: tuple[str, ...]
    mean: Array = attrs.field(converter=read_only_floats)
    lower: Array = attrs.field(converter=read_only_floats)
    median: Array = attrs.field(converter=read_only_floats)
    upper: Array = attrs.field(converter=read_only_floats)

    def __len__(self) -> int:
        return len(self.systems)

    @overload
    def __getitem__(self, key: int | str) -> Count: ...
    @overload
    def __getitem__(self, key: slice) -> list[Count]: ...
    def __getitem__(self, key: Any) -> Count | list[Count]:
        if isinstance(key, slice):
            return [self[position] for position in range(len(self))[key]]
        if isinstance(key, str) and key not in self.systems:
            raise ArgumentError(f"No system is named {key!r}. The names begin with: {', '.join(self.systems[:20])}.")
        at = self.systems.index(key) if isinstance(key, str) else key
        limits = (whole(each[at]) for each in (self.lower, self.median, self.upper))
        return Count(self.systems[at], float(self.mean[at]), *limits)

    def rows(self) -> list[Row]:
        """One row per system."""
        return [each._asdict() for each in self]

    def _title(self) -> str:
        return "Failures to come, by system"


@attrs.frozen(eq=False, repr=False, kw_only=True)
class CountPrediction(Tabular):
    """How many more failures some systems will have. Its rows are the total, then the systems.

    Attributes
    ----------
    mean, lower, median, upper
        Of the total. The limits are whole numbers and belong to the interval, so it covers at least its level.
    by_system
        The same for each system: ``by_system.mean`` is an array, and ``by_system["name"].mean`` one system's.
    horizon
        The time from each system's end, as it was given.
    monte_carlo_error
        The standard error of ``mean`` that comes from simulation.
    notes
        What a reader of the numbers should know.
    """

    mean: float
    lower: float = attrs.field(converter=whole)
    median: float = attrs.field(converter=whole)
    upper: float = attrs.field(converter=whole)
    by_system: SystemCounts
    horizon: float | Array
    level: float
    monte_carlo_error: float
    notes: tuple[str, ...] = attrs.field(default=(), converter=as_notes)
    unit: str | None = None
    # The total's lower limit, quartiles and upper limit in rows, at equal steps from the start of the horizon.
    _fan: Array | None = attrs.field(default=None, converter=optional_floats)

    def rows(self) -> list[Row]:
        """The total, whose ``system`` is ``None``, then one row per system."""
        total = Count("", self.mean, self.lower, self.median, self.upper)._asdict()
        return [total | {"system": None}, *self.by_system.rows()]

    def _shown_rows(self) -> list[Row]:
        total, *each = (row | {"mean": float(f"{row['mean']:.3g}")} for row in self.rows())
        return each if len(each) == 1 else [total | {"system": "(all)"}, *each]

    def _title(self) -> str:
        span = "each one's horizon" if np.ndim(self.horizon) else f"{self.horizon:,.10g} {self.unit or 'more'}"
        systems = counted(len(self.by_system), "system")
        return f"Failures to come in {systems} within {span}, with {100 * self.level:.4g}% prediction intervals"

    def _footer(self) -> Sequence[str]:
        return [f"Monte Carlo error of the total's mean: {self.monte_carlo_error:.2g}.", *self.notes]
