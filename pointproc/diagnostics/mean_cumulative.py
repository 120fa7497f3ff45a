"""The mean number of failures of a system by each age, without a model."""

from collections.abc import Iterable, Sequence

import attrs
import numpy as np
from scipy import special

from pointproc._base.arguments import as_notes, check_probability
from pointproc._base.arrays import Array, evenly_spaced, quiet, read_only, read_only_floats
from pointproc._base.display import Row, Tabular, rows_from
from pointproc._base.errors import DataError
from pointproc._base.notes import Note, data_notes
from pointproc.data.dataset import Dataset, as_dataset
from pointproc.data.system import System
from pointproc.numerics.ragged import ranks, sums_before
from pointproc.process.spells.windows import Windows

_SHOWN, _FEW = 12, 5


@attrs.frozen(eq=False, repr=False)
class MeanCumulative(Tabular):
    """A step function, with a value from each distinct failure time on.

    Attributes
    ----------
    times, mean, standard_errors, lower, upper
        The limits hold at each time on its own. They and the errors are NaN where one system alone was watched so far.
    watched
        How many systems were watched at each time.
    """

    times: Array = attrs.field(converter=read_only_floats)
    mean: Array = attrs.field(converter=read_only_floats)
    standard_errors: Array = attrs.field(converter=read_only_floats)
    lower: Array = attrs.field(converter=read_only_floats)
    upper: Array = attrs.field(converter=read_only_floats)
    watched: Array = attrs.field(converter=read_only)
    level: float
    unit: str | None
    notes: tuple[Note, ...] = attrs.field(converter=as_notes)

    def rows(self) -> list[Row]:
        """One row per time."""
        values = {"time": self.times, "watched": self.watched, "mean": self.mean}
        return rows_from(**values, standard_error=self.standard_errors, lower=self.lower, upper=self.upper)

    def _shown_rows(self) -> list[Row]:
        rows = self.rows()
        return [rows[i] for i in evenly_spaced(len(rows), _SHOWN)]

    def _title(self) -> str:
        some = f", at {_SHOWN} of {len(self.times):,} times" * (len(self.times) > _SHOWN)
        return f"Mean cumulative number of failures, with {100 * self.level:.4g}% limits{some}"

    def _footer(self) -> Sequence[str]:
        return self.notes


def mean_cumulative(data: Dataset | Iterable[System], level: float = 0.95) -> MeanCumulative:
    """Nelson's estimate, to which each failure adds one over the number of systems watched at its time.

    The errors are those of Lawless and Nadeau (1995), which hold however a system's failures depend on each
    other. The limits are on the log scale, with Student's quantile for the number of systems.

    Examples
    --------
    >>> mean_cumulative([System([1, 3], end=5), System([2], end=2.5)]).mean
    array([0.5, 1. , 2. ])
    """
    check_probability("level", level)
    data = as_dataset(data)
    if not len(data) or not len((windows := Windows.of(data.systems)).times):
        raise DataError("The mean cumulative function needs at least one failure while a system was watched.")
    windows = windows.without_rounding()
    times, at, failures = np.unique(windows.times, return_inverse=True, return_counts=True)
    # A window holds the times after its begin, and time 0 too.
    first = np.where(windows.begin > 0, times.searchsorted(windows.begin, "right"), 0)
    beyond, size = times.searchsorted(windows.end, "right"), len(times) + 1
    watched = (np.bincount(first, minlength=size) - np.bincount(beyond, minlength=size)).cumsum()[:-1]
    mean = np.cumsum(failures / watched)
    errors = np.sqrt(_variances(windows, at, first, beyond, watched, np.cumsum(failures / watched**2)))
    # The harmonic mean of the numbers watched, over the failures so far.
    systems = failures.cumsum() / mean
    errors[np.maximum.accumulate(watched) == 1] = np.nan
    with quiet():
        freedom = np.maximum(systems - 1, 1)
        width = special.stdtrit(freedom, (1 + level) / 2) * np.sqrt(1 + 1 / freedom) * errors / mean
        lower, upper = mean * np.exp(-width), mean * np.exp(width)
    notes = _notes(windows, times, watched, errors) + data_notes(data.description)
    return MeanCumulative(times, mean, errors, lower, upper, watched, level, data.unit, notes)


def _variances(windows: Windows, at: Array, first: Array, beyond: Array, watched: Array, expected: Array) -> Array:
    """The sum over systems of the squared gap between each one's share of the estimate and its due.

    That gap is ``own - is_watched * expected``, where the first two only move at a system's failures and at its
    windows' edges. So the sum takes one pass over those, and no table of systems by times.
    """
    before, ones = np.append(0.0, expected), np.ones(len(first))
    owner = np.concatenate([windows.owner, windows.owner[windows.window], windows.owner])
    place = np.concatenate([first, at, beyond])
    order, lengths = np.lexsort((place, owner)), np.bincount(owner)
    steps = (
        np.concatenate([before[first], 1 / watched[at], -before[beyond]])[order],
        np.concatenate([ones, 0.0 * at, -ones])[order],
    )
    own, is_watched = (sums_before(each, ranks(lengths), lengths) for each in steps)
    new_own, now_watched = own + steps[0], is_watched + steps[1]

    def running(moves: Array) -> Array:
        return np.asarray(np.bincount(place[order], moves, len(before)).cumsum()[:-1])

    squares, products = running(new_own**2 - own**2), running(new_own * now_watched - own * is_watched)
    variances = squares - 2 * expected * products + watched * expected**2
    return np.where(variances > 1e-12 * squares, variances, 0.0)


def _notes(windows: Windows, times: Array, watched: Array, errors: Array) -> tuple[str, ...]:
    notes = []
    order = np.argsort(windows.begin)
    reached = np.append(0.0, np.maximum.accumulate(windows.end[order])[:-1])
    if len(holes := np.flatnonzero((windows.begin[order] > reached) & (reached < times[-1]))):
        text = (
            f"No system was watched from {reached[holes[0]]:.6g} to {windows.begin[order][holes[0]]:.6g}"
            f"{' and at other times' * (len(holes) > 1)}, "
            "so the mean leaves out the failures then."
        )
        notes.append(Note(text, "gap"))
    if np.isnan(errors).any():
        text = "The errors come from the differences between systems, so one system alone has none."
        notes.append(Note(text, "information"))
    if (watched < _FEW).any() and watched.max() > 1:
        text = (
            f"Fewer than {_FEW} systems were watched at {(watched < _FEW).sum():,} of the times, first at "
            f"{times[watched < _FEW][0]:.6g}. The errors from then on can be far too small."
        )
        notes.append(Note(text, "few_failures"))
    return tuple(notes)
