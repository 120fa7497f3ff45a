"""The result of looking for systems that fail too often."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import attrs
import numpy as np

from pointproc._base.arguments import as_notes, suggestion
from pointproc._base.arrays import Array, optional_floats, read_only, read_only_floats
from pointproc._base.display import Row, Tabular, counted, rows_from
from pointproc._base.errors import ArgumentError
from pointproc._base.notes import Note
from pointproc.diagnostics.shrinkage import Shrunk

_FLAGGED_BELOW, _LEAST_SHOWN = 0.05, 10
_CERTAIN = 1e-6  # below this p-value the larger ratio comes first
_COLUMNS = "observed", "expected", "ratio", "lower", "upper", "pvalue"


class SystemRatio(NamedTuple):
    """One system's entries of `SystemRatios`."""

    system: str
    observed: int
    expected: float
    ratio: float
    lower: float
    upper: float
    pvalue: float


@attrs.frozen(eq=False, repr=False, kw_only=True)
class SystemRatios(Tabular):
    """Arrays with an entry for each system, from `bad_actors` or `alarms`. A name or a position gives one's values.

    Attributes
    ----------
    systems
        Their labels, in the order of the data.
    observed, expected
        The numbers of failures.
    ratio, lower, upper
        Observed over expected, shrunk towards 1 as far as the fleet's spread suggests, with limits at the ``level``.
    pvalue
        One-sided, and adjusted for the number of systems by the method of Benjamini and Hochberg.
    windows
        For alarms, the length of the window that each system's numbers are for.
    """

    systems: tuple[str, ...]
    observed: Array = attrs.field(converter=read_only)
    expected: Array = attrs.field(converter=read_only_floats)
    ratio: Array = attrs.field(converter=read_only_floats)
    lower: Array = attrs.field(converter=read_only_floats)
    upper: Array = attrs.field(converter=read_only_floats)
    pvalue: Array = attrs.field(converter=read_only_floats)
    level: float
    windows: Array | None = attrs.field(default=None, converter=optional_floats)
    notes: tuple[Note, ...] = attrs.field(default=(), converter=as_notes)

    @classmethod
    def _of(cls, shrunk: Shrunk, pvalues: Array, is_tested: Array, level: float, **fields: Any) -> Self:
        from scipy import stats

        adjusted, ratio = np.ones(len(pvalues)), shrunk.mean
        adjusted[is_tested] = stats.false_discovery_control(pvalues[is_tested].clip(0, 1)) if is_tested.any() else 1.0
        lower, upper = (shrunk.quantile((1 + side * level) / 2) for side in (-1, 1))
        lower, upper = np.minimum(lower, ratio), np.maximum(upper, ratio)  # a far tail can hold the mean
        return cls(ratio=ratio, lower=lower, upper=upper, pvalue=adjusted, level=float(level), **fields)

    @property
    def flagged(self) -> tuple[str, ...]:
        """The systems with a ``pvalue`` below 0.05, the clearest first. At most 5% of them are false, on average."""
        return tuple(self.systems[at] for at in self._order if self.pvalue[at] < _FLAGGED_BELOW)

    @property
    def _order(self) -> Array:
        return np.lexsort((-self.ratio, np.maximum(self.pvalue, _CERTAIN)))

    def __len__(self) -> int:
        return len(self.systems)

    def __getitem__(self, key: int | str) -> SystemRatio:
        if isinstance(key, str) and key not in self.systems:
            raise ArgumentError(f"No system is named {key!r}.{suggestion(key, self.systems)}")
        at = self.systems.index(key) if isinstance(key, str) else key
        return SystemRatio(self.systems[at], *(getattr(self, name)[at].item() for name in _COLUMNS))

    def rows(self) -> list[Row]:
        """One row per system."""
        windows = {} if self.windows is None else {"window": self.windows}
        return rows_from(system=self.systems, **windows, **{name: getattr(self, name) for name in _COLUMNS})

    def _shown_rows(self) -> list[Row]:
        rows = self.rows()
        return [rows[at] for at in self._order[: max(len(self.flagged), _LEAST_SHOWN)]]

    def _paper_rows(self) -> list[Row]:
        return self.rows()

    def _title(self) -> str:
        found = counted(len(self.flagged), "bad actor" if self.windows is None else "alarm")
        among = f"{counted(len(self), 'system')}, the most suspect first"
        return f"{found} among {among}, with {100 * self.level:.4g}% limits for the ratios"

    def _footer(self) -> Sequence[str]:
        return self.notes
