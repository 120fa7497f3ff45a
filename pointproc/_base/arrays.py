"""Type aliases, and the read-only containers that results are made of."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[Any]
Seed: TypeAlias = int | Sequence[int] | np.random.Generator | np.random.SeedSequence | None
V = TypeVar("V")

# Elements per batch: a dozen temporaries of this size stay in the processor's cache.
BATCH = 16_000
# Near the ends of the floats: they keep a ratio or a logarithm finite, and change nothing else.
TINY, HUGE = 1e-300, 1e300


def read_only(values: ArrayLike) -> Array:
    """A copy that cannot be written to."""
    array = np.array(values)
    array.setflags(write=False)
    return array


def read_only_floats(values: ArrayLike) -> Array:
    return read_only(np.asarray(values, dtype=float))


def optional_floats(values: ArrayLike | None) -> Array | None:
    return None if values is None else read_only_floats(values)


def batches(count: int, size: int) -> Iterator[slice]:
    """Slices that cover ``range(count)``, each of at least one and at most ``size`` items."""
    size = max(1, size)
    return (slice(first, min(first + size, count)) for first in range(0, count, size))


def quiet() -> np.errstate:
    """Silence overflow and 0/0 where the caller tests the results for them."""
    return np.errstate(all="ignore")


class FrozenDict(Mapping[str, V]):
    """A mapping that cannot be changed and, unlike ``MappingProxyType``, pickles."""

    def __init__(self, items: Mapping[str, V] | None = None) -> None:
        self._items = dict(items or {})

    def __getitem__(self, key: str) -> V:
        return self._items[key]

    def get(self, key: str, default: Any = None) -> Any:
        return self._items.get(key, default)  # Mapping's own would raise and catch, a million times in a long history

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __hash__(self) -> int:
        return hash(frozenset(self._items.items()))

    def __repr__(self) -> str:
        return repr(self._items)


def evenly_spaced(count: int, most: int) -> Array:
    """Up to ``most`` positions among ``count``, from the first to the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)
