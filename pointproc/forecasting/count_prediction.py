"""The result of predicting a number of failures."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, Self, overload

import attrs
import numpy as np
from numpy.typing import ArrayLike

from pointproc._base.arguments import as_notes, check_probability
from pointproc._base.arrays import Array, FrozenDict, optional_floats, quiet, read_only, read_only_floats
from pointproc._base.display import Row, Tabular, counted
from pointproc._base.errors import ArgumentError, EstimationError
from pointproc.data.dataset import Dataset, as_dataset
from pointproc.data.durations import by_system
from pointproc.data.system import System
from pointproc.forecasting.count_draws import under_each_model
from pointproc.forecasting.mark_total import MarkRecord, MarkTotal
from pointproc.forecasting.type_counts import TypeCount, TypeCounts

NO_TYPES = TypeCounts()


class Count(NamedTuple):
    """The failures to come in one system."""

    system: str
    mean: float
    lower: float
    median: float
    upper: float


class PeriodCount(NamedTuple):
    """The total in one part of the horizon. If the systems' horizons differ, its ends are shares of each one's."""

    start: float
    stop: float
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
    by_period
        The same for the total in each of the equal ``periods`` of the horizon, with its ``start`` and ``stop``.
    by_type
        The same for each type of failure, if there are types: ``by_type["seal"].mean``.
    totals
        A `MarkTotal` for each mark that ``total`` named.
    horizon
        The time from each system's end, as it was given.
    monte_carlo_error
        The standard error of ``mean`` that comes from simulation.
    draws
        The total in each simulated future.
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
    by_period: tuple[PeriodCount, ...] = ()
    by_type: TypeCounts = NO_TYPES
    totals: tuple[MarkTotal, ...] = ()
    draws: Array | None = attrs.field(default=None, converter=optional_floats)
    # The total's lower limit, quartiles and upper limit in rows, at equal steps from the start of the horizon.
    _fan: Array | None = attrs.field(default=None, converter=optional_floats)

    def __setstate__(self, state: dict[str, Any]) -> None:
        fields = {name.lstrip("_"): value for name, value in state.items()}  # an older pickle has fewer
        CountPrediction.__init__(self, **fields)

    def __getstate__(self) -> dict[str, Any]:
        return attrs.asdict(self, recurse=False)

    @property
    def total(self) -> MarkTotal | None:
        """The sum of the mark that was asked for, or of the first of several."""
        return self.totals[0] if self.totals else None

    @classmethod
    def from_draws(
        cls, draws: ArrayLike, systems: Dataset | Iterable[System] | System, horizon: ArrayLike, level: float = 0.9
    ) -> Self:
        """From simulated counts, with a row for each future and a column for each system.

        Examples
        --------
        >>> counts = CountPrediction.from_draws([[0, 1], [2, 1], [1, 4]], [System(), System()], horizon=30)
        >>> counts.mean, counts.lower, counts.upper
        (3.0, 1, 5)
        """
        check_probability("level", level)
        try:
            systems, counts = as_dataset(systems), np.array(draws, dtype=float)
        except (TypeError, ValueError) as error:
            raise ArgumentError(f"draws must be a table of numbers, and systems a list of System: {error}") from error
        given = checked_horizon(horizon, systems, systems.unit)
        if counts.ndim != 2 or counts.shape[1] != len(systems) or len(counts) < 2:
            raise ArgumentError(
                f"draws must have a row for each of several futures and a column for each of the {len(systems)} "
                f"systems, not the shape {counts.shape}."
            )
        if not (is_count := (counts >= 0) & (counts == np.floor(counts))).all():
            raise ArgumentError(f"draws must be whole numbers of failures from 0 up, not {counts[~is_count][0]:g}.")
        each = SystemCounts(systems.labels, *summary_of(counts, level))
        return cls._of_totals(counts.sum(axis=1), float(level), by_system=each, horizon=given, unit=systems.unit)

    @classmethod
    def _of_totals(cls, totals: Array, /, level: float, sizes: Sequence[int] = (), **fields: Any) -> Self:
        finite, (mean, lower, median, upper) = totals[totals < np.inf], summary_of(totals[:, None], level, sizes)[:, 0]
        if median == np.inf:
            raise EstimationError("In most simulated futures the failures run away. Shorten the horizon.")
        fields |= {"mean": float(mean), "monte_carlo_error": float(finite.std() / np.sqrt(len(finite)))}
        return cls(lower=lower, median=median, upper=upper, level=level, draws=totals, **fields)

    def rows(self) -> list[Row]:
        """The total, whose ``system`` is ``None``, then one row per system."""
        total = Count("", self.mean, self.lower, self.median, self.upper)._asdict()
        return [total | {"system": None}, *self.by_system.rows()]

    def _shown_rows(self) -> list[Row]:
        total, *each = (row | {"mean": float(f"{row['mean']:.3g}")} for row in self.rows())
        return each if len(each) == 1 else [total | {"system": "(all)"}, *each]

    def _paper_rows(self) -> list[Row]:
        return self.rows()[1:] if len(self.by_system) == 1 else super()._paper_rows()

    def _title(self) -> str:
        span = "each one's horizon" if np.ndim(self.horizon) else f"{self.horizon:,.10g} {self.unit or 'more'}"
        systems = counted(len(self.by_system), "system")
        return f"Failures to come in {systems} within {span}, with {100 * self.level:.4g}% prediction intervals"

    def _footer(self) -> Sequence[str]:
        periods = [
            f"From {x.start:,.4g} to {x.stop:,.4g}{' of the horizon' * np.ndim(self.horizon)}: {x.mean:,.1f} "
            f"({x.lower:,} to {x.upper:,})."
            for x in self.by_period * (len(self.by_period) > 1)
        ]
        types = [f"Of type {x.type}: {x.mean:,.1f} ({x.lower:,} to {x.upper:,})." for x in self.by_type.values()]
        sums = [f"Total of {x.mark!r}: {x._in_words()}." for x in self.totals]
        error = f"Monte Carlo error of the total's mean: {self.monte_carlo_error:.2g}."
        return [*periods, *types, *sums, error, *self.notes]


def checked_horizon(horizon: ArrayLike, systems: Dataset, unit: str | None, name: str = "horizon") -> float | Array:
    if not len(systems):
        raise ArgumentError("systems is empty. Give the fleet, such as fit.data, or new Systems.")
    given = np.asarray(by_system(name, horizon, systems, systems.unit or unit))
    is_number = given.dtype.kind in "iuf" and given.shape in ((), (len(systems),))
    if not (is_number and np.all((given >= 0) & (given < np.inf))):
        raise ArgumentError(
            f"{name} must be a finite length of time from 0 up, in the data's unit, or one for each of "
            f"{len(systems)} systems, not {horizon!r:.100}."
        )
    return read_only(given.astype(float)) if given.ndim else float(given)


def summary_of(counts: Array, level: float, sizes: Sequence[int] = ()) -> Array:
    """Of each column: the mean of the finite counts, the lower limit, the median and the upper limit."""
    tail, is_finite = (1 - level) / 2, counts < np.inf
    with quiet():
        means = counts.sum(axis=0, where=is_finite) / is_finite.sum(axis=0)
    return np.vstack([means, quantiles_of(counts, [tail, 0.5, 1 - tail], sizes)])


def summary_by_type(names: Sequence[str], counts: Array, level: float, sizes: Sequence[Sequence[int]]) -> TypeCounts:
    """Each type has a column of ``counts``, and its own ``sizes``."""
    found = []
    for name, draws, own in zip(names, counts.T, sizes, strict=True):
        mean, lower, median, upper = summary_of(draws[:, None], level, own)[:, 0].tolist()
        found.append(TypeCount(name, mean, whole(lower), whole(median), whole(upper), read_only(draws)))
    return TypeCounts(tuple(found))


def total_of(
    record: MarkRecord,
    counts: Array,
    types: Sequence[str],
    level: float,
    sizes: Sequence[int],
    generator: np.random.Generator,
) -> MarkTotal:
    """``counts`` has a column for each of the ``types``, or one in all."""

    def summed(draws: Array, means: Array, **more: Any) -> MarkTotal:
        _, lower, median, upper = summary_of(draws[:, None], level, sizes)[:, 0].tolist()
        limits = {"lower": lower, "median": median, "upper": upper}
        return MarkTotal(mark=record.name, mean=float(np.nanmean(means)), draws=draws, **limits, **more)

    draws, means = record.drawn(counts, types, generator)
    by_type = FrozenDict({name: summed(draws[:, at], means[:, at]) for at, name in enumerate(types)})
    return summed(draws.sum(axis=1), means.sum(axis=1), by_type=by_type)


def quantiles_of(counts: Array, chances: list[float], sizes: Sequence[int] = ()) -> Array:
    pooled = np.sort(counts, axis=0)[np.ceil(np.array(chances) * len(counts)).astype(int) - 1]
    return under_each_model(pooled, counts, chances, sizes)
