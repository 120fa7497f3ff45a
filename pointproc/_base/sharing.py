"""Doing once what several methods would each do, when a comparison asks them in turn about one case."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import Any, TypeVar, TypeVarTuple

Arguments = TypeVarTuple("Arguments")
Result = TypeVar("Result")
_last_calls: ContextVar[dict[object, tuple[tuple[Any, ...], Any]] | None] = ContextVar("last_calls", default=None)


@contextmanager
def sharing() -> Iterator[None]:
    """Within this block each `shared` function remembers its last call. Nothing outlives the block."""
    token = _last_calls.set({})
    try:
        yield
    finally:
        _last_calls.reset(token)


def shared(function: Callable[[*Arguments], Result]) -> Callable[[*Arguments], Result]:
    """For a function that does not warn, and whose result nobody changes.

    Whole numbers and tuples among its arguments are compared by value, and all else by identity.
    """

    @wraps(function)
    def remembering(*arguments: *Arguments) -> Result:
        if (calls := _last_calls.get()) is None:
            return function(*arguments)
        if function not in calls or not all(map(_is_same, calls[function][0], arguments)):
            calls[function] = arguments, function(*arguments)
        result: Result = calls[function][1]
        return result

    return remembering


def _is_same(first: object, second: object) -> bool:
    return first is second or (isinstance(first, int | tuple) and first == second)
