"""A progress bar for long work, silent unless standard error is a terminal."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

T = TypeVar("T")
_showing = ContextVar("showing", default=False)


def progress(items: Iterable[T], total: int, label: str) -> Iterator[T]:
    """Yield the items. Only the outermost loop gets a bar, and only once it has run for a second."""
    if _is_silent():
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


_on_tick: ContextVar[Callable[[int], object] | None] = ContextVar("on_tick", default=None)


def _is_silent() -> bool:
    return _showing.get() or not (sys.stderr and sys.stderr.isatty())


@contextmanager
def _taking_ticks(on_tick: Callable[[int], object]) -> Iterator[None]:
    """Work within it shows no bar of its own."""
    _on_tick.set(on_tick)
    _showing.set(True)
    try:
        yield
    finally:
        _on_tick.set(None)
        _showing.set(False)


@contextmanager
def counting(label: str, unit: str) -> Iterator[None]:
    """For work of unknown length, which reports through `tick`."""
    if _is_silent():
        yield
        return
    counter = _Counter(label, unit)
    try:
        with _taking_ticks(counter.add):
            yield
    finally:
        if counter.bar is not None:
            counter.bar.close()


@contextmanager
def in_stages(total: int) -> Iterator[Callable[[str], None]]:
    """For long work of several kinds. It gives a function to call with each stage's name as that begins."""
    if _is_silent():
        yield lambda name: None
        return
    from tqdm import tqdm

    # With a size of its own it also shows on a terminal that reports none.
    with tqdm(
        total=total,
        miniters=0,
        ncols=70,
        nrows=20,
        leave=False,
        bar_format="{desc:26}|{bar:24}| {n}/{total} [{elapsed}]",
    ) as bar:

        def begin(name: str) -> None:
            bar.n += bool(bar.desc)
            bar.set_description_str(name)

        with _taking_ticks(lambda count: bar.update(0)):  # which keeps the clock going
            yield begin


def tick(count: int) -> None:
    if (add := _on_tick.get()) is not None:
        add(count)
