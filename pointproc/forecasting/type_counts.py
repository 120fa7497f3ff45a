"""The failures to come, by their type."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from pointproc._base.arrays import Array
from pointproc._base.display import Row, Tabular
from pointproc._base.notes import Note
from pointproc.data.event_types import known_type, type_counts
from pointproc.inference.fit import Fit

POOLED = Note(
    "A model without types has split its total among them by constant shares, with the uncertainty of those.",
    "assumption",
)


def not_terminal(name: str) -> Note:
    return Note(
        f"Every failure of type {name!r} ends its record, but the model lets a system go on after one. If it ends the "
        f"system, the counts are too high: use Competing(..., terminal=[{name!r}]).",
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


def in_columns(fit: Fit, names: Sequence[str], totals: Array, own: Array, generator: np.random.Generator) -> Array:
    """Each future's failures of those types, from its ``own`` count of the model's types or else from its total.

    The shares that split a total are drawn from their posterior under Jeffreys's prior.
    """
    found, is_finite = np.zeros((len(totals), len(names))), totals < np.inf
    if fit._process.types.names:
        found[:, [names.index(name) for name in fit._process.types.names]] = own
    elif names:
        seen = type_counts(fit.data)
        shares = generator.dirichlet([seen.get(name, 0) + 0.5 for name in names], len(totals))
        found[:] = generator.multinomial(np.where(is_finite, totals, 0).astype(int), shares)
    return np.where(is_finite[:, None], found, np.inf)
