"""A progress bar for long work, silent unless standard error is a terminal."""

import sys
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")
_showing = ContextVar("showing", default=False)


def progress(items: Iterable[T], total: int, label: str) -> Iterator[T]:
    """Yield the items. Only the outermost loop gets a bar, and only once it has run for a second."""
    if _showing.get() or not (sys.stderr and sys.stderr.isatty()):
        yield from items
        return
    from tqdm import tqdm

    _showing.set(True)
    try:
        yield from tqdm(items, total=total, desc=label, delay=1.0, leave=False)
    finally:
        _showing.set(False)
