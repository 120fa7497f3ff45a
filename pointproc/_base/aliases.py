"""The types of the arguments that several strategies share."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal, TypeAlias

from pointproc._base.arrays import Array

Failures: TypeAlias = int | Iterable[int]
Side: TypeAlias = Literal["both", "lower", "upper"]
Information: TypeAlias = Literal["auto", "expected", "observed", "clustered"]
Order: TypeAlias = Literal["auto", "stress", "start", "damage"]
Ties: TypeAlias = Literal["random", "stable"]
PriorLike: TypeAlias = str | Mapping[str, Any] | Callable[[Array], Any] | None
# From parameter vectors in rows to one number for each.
OfRows: TypeAlias = Callable[[Array], Array]
# From a batch of bootstrap replicates, as `SpellArrays`, to their estimates in rows, with NaN where there is none.
Refit: TypeAlias = Callable[[Any], Array]
