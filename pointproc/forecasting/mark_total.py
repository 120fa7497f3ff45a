"""The sum of a mark, such as a cost, over the failures to come.

Each type's marks are taken as independent draws from a gamma distribution with their mean and variance, so that a sum
of any number of them is one more gamma draw. Every future first draws that mean and that variance.
"""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import attrs
import numpy as np
from scipy import special

from pointproc._base.arguments import suggestion
from pointproc._base.arrays import Array, FrozenDict, read_only_floats
from pointproc._base.display import Row, Tabular, counted, rounded
from pointproc._base.errors import ArgumentError, DataError
from pointproc._base.notes import Note
from pointproc.data.fleet_calendar import FleetCalendar
from pointproc.data.system import System, types_of

_BORROWED = 4  # degrees of freedom that each type's variance takes from that of all types
_LEAST, _LEAST_TO_HALVE, _TREND = 3, 40, 0.01  # failures, and the p-value at which the earlier half is dropped
_CONSTANT = 1e-14  # a squared coefficient of variation


@attrs.frozen(eq=False, repr=False, kw_only=True)
class MarkTotal(Tabular):
    """The sum of a mark over the failures to come. Its rows are the whole sum, then each type's.

    Attributes
    ----------
    mark
        Its name.
    mean, lower, median, upper
        Of the sum. The limits allow for the number of failures, their types, the scatter of the mark, and the
        uncertainty of its mean.
    draws
        The sum in each of the futures of the count.
    by_type
        The same for each type of failure, if there are types.
    """

    mark: str
    mean: float
    lower: float
    median: float
    upper: float
    draws: Array = attrs.field(converter=read_only_floats)
    by_type: Mapping[str, "MarkTotal"] = attrs.field(factory=FrozenDict)

    def rows(self) -> list[Row]:
        """The whole sum, whose ``type`` is ``None``, then one row per type."""
        parts: list[tuple[str | None, MarkTotal]] = [(None, self), *self.by_type.items()]
        names = "mean", "lower", "median", "upper"
        return [{"type": kind} | {name: getattr(part, name) for name in names} for kind, part in parts]

    def _in_words(self) -> str:
        return f"{rounded(self.mean)} ({rounded(self.lower)} to {rounded(self.upper)})"

    def _title(self) -> str:
        return f"The total of {self.mark!r} over the failures to come"


def mark_names(given: str | Iterable[str] | None) -> tuple[str, ...]:
    names = (given,) if isinstance(given, str) or not isinstance(given, Iterable) else tuple(given)
    if given is not None and not all(isinstance(name, str) for name in names):
        raise ArgumentError(f"total must be the name of a mark, such as 'cost', or several, not {given!r:.80}.")
    return () if given is None else tuple(dict.fromkeys(map(str, names)))


def known_mark(name: str, systems: Iterable[System]) -> str:
    """As the data spell it."""
    known = list(dict.fromkeys(each for system in systems for each in system.marks))
    if alike := [each for each in known if each == name] or [each for each in known if each.lower() == name.lower()]:
        return alike[0]
    listed = f"The marks are {', '.join(map(repr, known))}.{suggestion(name, known)}" if known else "They have none."
    raise ArgumentError(f"The data have no mark {name!r} to add up. {listed} For a file, pass marks=[{name!r}].")


class MarkRecord(NamedTuple):
    """A mark's ``values`` in the order of time, less the ``floor`` below which none is expected, with their types."""

    name: str
    values: Array
    types: Array
    floor: float
    notes: tuple[Note, ...]

    @classmethod
    def of(cls, name: str, systems: Sequence[System]) -> "MarkRecord":
        name, starts, notes = known_mark(name, systems), np.zeros(len(systems)), []
        with suppress(DataError):
            starts = FleetCalendar.of(systems).starts
        marked = [(system, start) for system, start in zip(systems, starts, strict=True) if name in system.marks]
        order = np.argsort(np.concatenate([start + system.times for system, start in marked]), kind="stable")
        values = np.concatenate([system.marks[name] for system, _ in marked])[order]
        types = np.array([each or "" for system, _ in marked for each in types_of(system)], dtype=object)[order]
        if len(values) < _LEAST:
            raise DataError(f"A total of {name!r} needs its value at {_LEAST} failures or more, not {len(values)}.")
        if lacking := sum(system.n_failures for system in systems) - len(values):
            text = f"{name!r} is missing for {counted(lacking, 'failure')}, which are taken to be like the others."
            notes.append(Note(text, "assumption"))
        kept = len(values)
        while kept >= _LEAST_TO_HALVE and _trend_pvalue(values[-kept:], types[-kept:]) < _TREND:
            kept //= 2
        if kept < len(values):
            text = f"The values of {name!r} have changed over time, so its total rests on the latest {kept:,} failures."
            notes.append(Note(f"{text} It allows for no further change.", "assumption"))
        floor = min(values.min(), 0.0)
        return cls(name, values[-kept:] - floor, types[-kept:], floor, tuple(notes))

    def drawn(self, counts: Array, types: Sequence[str], generator: np.random.Generator) -> tuple[Array, Array]:
        """For each future and type the sum of so many marks, and its mean given the count. Without types, one column.

        A type's count includes its share of the failures of unknown type, whose marks may be different.
        """
        counts, is_finite = np.where(counts < np.inf, counts, 0).astype(int), counts < np.inf
        groups = [self.values[self.types == name] for name in types] or [self.values]
        unknown = self.values[~np.isin(self.types, types)] if types else np.empty(0)
        untyped = generator.binomial(counts, len(unknown) / len(self.values))
        pooled = _Moments.pooled([*groups, unknown], self.values)
        own = [_Moments.of(x, pooled).sums(n, generator) for x, n in zip(groups, (counts - untyped).T, strict=True)]
        found = np.stack(own, axis=-1) + _Moments.of(unknown, pooled).sums(untyped, generator) + self.floor * counts
        return np.where(is_finite, found[0], np.inf), np.where(is_finite, found[1], np.nan)


class _Moments(NamedTuple):
    """A mean from so many values, and a squared coefficient of variation with its degrees of freedom."""

    mean: float
    size: int
    variation: float
    freedom: float

    @classmethod
    def pooled(cls, groups: Sequence[Array], values: Array) -> "_Moments":
        """What stands for a type without a value: it may be like any one of the others."""
        errors = [x / x.mean() - 1 for x in groups if len(x) > 1 and x.any()] or [values / (values.mean() or 1.0) - 1]
        freedom = sum(len(each) - 1 for each in errors)
        return cls(values.mean(), 1, sum(each @ each for each in errors) / freedom, min(freedom, _BORROWED))

    @classmethod
    def of(cls, values: Array, pooled: "_Moments") -> "_Moments":
        if not len(values):
            return pooled
        squares = (values / (values.mean() or 1.0) - values.any()) ** 2
        # A heavy tail leaves the variance less certain than the number of values suggests.
        freedom = min(len(values) - 1, 2 * len(values) * squares.mean() ** 2 / max(squares.var(), _CONSTANT**2))
        variation = (squares.sum() + pooled.freedom * pooled.variation) / (len(values) - 1 + pooled.freedom)
        return cls(values.mean(), len(values), variation, freedom + pooled.freedom)

    def sums(self, counts: Array, generator: np.random.Generator) -> Array:
        """Drawn, and expected. ``counts`` has a row for each future."""
        size = (len(counts), *[1] * (counts.ndim - 1))
        shape = generator.chisquare(self.freedom, size) / self.freedom / max(self.variation, _CONSTANT)
        # Below a shape of 1 in all, the posterior of the mean would reach absurdly far.
        scale = self.size * self.mean / generator.gamma(np.maximum(self.size * shape, 1.0))
        scale *= np.maximum(1 / (self.size * shape), 1.0)
        return np.array([generator.gamma(counts * shape) * scale, counts * self.mean])


def _trend_pvalue(values: Array, types: Array) -> float:
    """Of the correlation between the order in time and the rank within the type."""
    from scipy import stats

    ranks: Any = np.zeros(len(values))
    for name in set(types):
        ranks[types == name] = (stats.rankdata(values[types == name]) - 0.5) / np.sum(types == name) - 0.5
    order = np.arange(len(values)) - (len(values) - 1) / 2
    spread = np.sqrt(ranks @ ranks * order.var())
    return float(2 * special.ndtr(-abs(ranks @ order) / spread)) if spread > 1e-9 else 1.0
