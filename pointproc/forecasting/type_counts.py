"""The failures to come, by their type."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from pointproc._base.arrays import Array
from pointproc._base.display import Row, Tabular
from pointproc._base.notes import Note
from pointproc.data.event_types import known_type
from pointproc.data.system import System, types_of
from pointproc.forecasting.drift.type_shares import TypeShares
from pointproc.inference.fit import Fit

POOLED = Note(
    "A model without types has split its total among them by constant shares, with the uncertainty of those.",
    "assumption",
)
MOVING = Note(
    "The types' shares have moved over time. A model without types has split its total by the recent shares, and "
    "allows for them to move on.",
    "drift",
)
NO_OWN_DRIFT = Note(
    "The types' shares have moved over time. A model with types puts that down to age and history, so if one type "
    "drifts on its own, the types' limits are too narrow.",
    "drift",
)


def not_terminal(name: str) -> Note:
    return Note(
        f"Every failure of type {name!r} ends its record, but the model lets a system go on after one. If it ends the "
        f"system, the counts are too high: use Competing(..., terminal=[{name!r}]).",
        "assumption",
    )


def may_have_ended(systems: Sequence[System]) -> Iterator[Note]:
    if count := sum(types_of(x)[-1:] == (None,) and not x.is_censored for x in systems):
        yield Note(
            f"Of these records, {count:,} stopped at a failure of unknown type. Such a system is taken to go on, so if "
            "that failure was terminal, the counts are too high: leave the system out.",
            "assumption",
        )


class TypeCount(NamedTuple):
    """The failures of one type in all systems. ``draws`` has their number in each simulated future."""

    type: str
    mean: float
    lower: float
    median: float
    upper: float
    draws: Array


@attrs.frozen(eq=False, repr=False)
class TypeCounts(Tabular, Mapping[str, TypeCount]):
    """A `TypeCount` by name. The futures are those of the total, so their ``draws`` can be added."""

    _counts: tuple[TypeCount, ...] = ()

    def __getitem__(self, name: str) -> TypeCount:
        return self._counts[list(self).index(known_type(name, list(self), "this prediction"))]

    def __iter__(self) -> Iterator[str]:
        return (each.type for each in self._counts)

    def __len__(self) -> int:
        return len(self._counts)

    def rows(self) -> list[Row]:
        """One row per type."""
        return [dict(zip(TypeCount._fields[:-1], each, strict=False)) for each in self._counts]

    def _title(self) -> str:
        return "Failures to come, by type"


def types_to_count(fits: Sequence[Fit]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for fit in fits for name in fit._process.types.names)) or fits[0].data.types


def shared_out(
    totals: Array,
    fatal: Array,
    names: Sequence[str],
    terminal: Sequence[str],
    shares: TypeShares,
    generator: np.random.Generator,
) -> Array:
    """Each future's failures by type, from their number and that of the fatal ones among them."""
    ends, totals = np.isin(names, terminal), np.where(totals < np.inf, totals, fatal)
    return np.asarray(shares.split(fatal, ends, generator) + shares.split(totals - fatal, ~ends, generator))
