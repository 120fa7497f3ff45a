"""A progress bar for long work, silent unless standard error is a terminal."""

import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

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


class _Counter:
    """A bar without a total, made only once the work has run for a second."""

    def __init__(self, label: str, unit: str) -> None:
        self._label, self._unit, self._count, self._due = label, unit, 0, time.monotonic() + 1.0
        self.bar: Any = None

    def add(self, count: int) -> None:
        self._count += count
        if self.bar is not None:
            self.bar.update(count)
        elif time.monotonic() > self._due:
            from tqdm import tqdm

            self.bar = tqdm(desc=self._label, unit=self._unit, initial=self._count, leave=False)


_counter: ContextVar[_Counter | None] = ContextVar("counter", default=None)


@contextmanager
def counting(label: str, unit: str) -> Iterator[None]:
    """For work of unknown length, which reports through `tick`."""
    if _showing.get() or not (sys.stderr and sys.stderr.isatty()):
        yield
        return
    _counter.set(counter := _Counter(label, unit))
    _showing.set(True)
    try:
        yield
    finally:
        _counter.set(None)
        _showing.set(False)
        if counter.bar is not None:
            counter.bar.close()


def tick(count: int) -> None:
    if (counter := _counter.get()) is not None:
        counter.add(count)
