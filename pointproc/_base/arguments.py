"""Checks of arguments, worded alike everywhere."""

import difflib
import importlib
import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from numbers import Integral, Real
from types import ModuleType
from typing import Any, TypeGuard

import numpy as np

from pointproc._base.arrays import Array, FrozenDict, Seed
from pointproc._base.errors import ArgumentError, PointprocError
from pointproc._base.notes import Note

Validator = Callable[[Any, Any, Any], None]
_ROUGHNESS = 1e-3  # of the correlations in a covariance that comes from differences


def check_probability(name: str, value: object) -> None:
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        percent = isinstance(value, Real) and 1 < float(value) < 100
        hint = f" For {value}% write {float(value) / 100:g}." if percent else ""  # type: ignore[arg-type]
        raise ArgumentError(f"{name} must lie strictly between 0 and 1, not {value!r}.{hint}")


def check_count(name: str, value: object, least: int = 1, most: int = 10**9) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        raise ArgumentError(f"{name} must be a whole number from {least} to {most:,}, not {value!r}.")


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise ArgumentError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.")


def check_type(name: str, value: object, kind: type, example: str) -> None:
    if not isinstance(value, kind):
        given = f"the class {value.__name__}" if isinstance(value, type) else f"a {type(value).__name__}"
        raise ArgumentError(f"{name} must be an instance of {kind.__name__}, such as {example}, not {given}.")


def one_of(*choices: str) -> Validator:
    return lambda _, field, value: check_choice(field.name, value, choices)


def count_or_none(least: int, most: int = 10**9) -> Validator:
    return lambda _, field, value: None if value is None else check_count(field.name, value, least, most)


def probability_or_none(_: object, field: Any, value: object) -> None:
    if value is not None:
        check_probability(field.name, value)


def values_by_name(fixed: Mapping[str, float] | None) -> FrozenDict[float]:
    try:
        return FrozenDict({name: float(value) for name, value in dict(fixed or {}).items()})
    except (TypeError, ValueError):
        raise ArgumentError(f"fixed must map names to numbers, as in {{'shape': 1}}, not {fixed!r}.") from None


def is_series(value: object) -> TypeGuard[Any]:
    """Whether it is a pandas Series, which has labels but is no mapping."""
    return hasattr(value, "iloc") and getattr(value, "ndim", 0) == 1


def in_order_of(names: Sequence[str | None], value: Any, argument: str, whose: str) -> Any:
    """A mapping or a pandas Series as a list in the order of the names; any other value as it is.

    A Series goes by position if its labels are only row numbers, or there are no names to match them with.
    """
    if not (isinstance(value, Mapping) or is_series(value)):
        return value
    given = {str(key): each for key, each in value.items()}
    missing = [name for name in names if name not in given]
    if not missing and len(given) == len(value):
        return [given[str(name)] for name in names]
    if is_series(value) and (value.index.dtype.kind in "iu" or not any(names)):
        return list(value)
    fault = f"{missing[0]!r} is not among them" if missing else "one of them is there twice"
    raise ArgumentError(f"{argument} has labels, so they must be the names of the {whose}, but {fault}.")


def generator_from(rng: Seed) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise ArgumentError(f"rng must be a whole number from 0, a NumPy Generator or None, not {rng!r:.60}.") from None


def check_rng(rng: Seed) -> None:
    """For a method that may have no use for it."""
    if not (rng is None or isinstance(rng, np.random.Generator) or (type(rng) is int and rng >= 0)):
        generator_from(rng)


def as_notes(notes: str | Iterable[str]) -> tuple[Note, ...]:
    lines = (notes,) if isinstance(notes, str) else tuple(notes)
    if not all(isinstance(line, str) for line in lines):
        raise ArgumentError(f"Each note must be one text, but they are {lines!r}.")
    return tuple(line if isinstance(line, Note) else Note(line) for line in lines)


def check_covariance(matrix: Array, size: int) -> None:
    sound = matrix.shape == (size, size) and np.isfinite(matrix).all() and matrix.diagonal().min() >= 0
    if sound:
        scale = np.sqrt(np.where(matrix.diagonal() > 0, matrix.diagonal(), 1.0))
        correlations = matrix / np.outer(scale, scale)
        sound = max(np.abs(correlations - correlations.T).max(), -np.linalg.eigvalsh(correlations)[0]) < _ROUGHNESS
    if not sound:
        raise ArgumentError(
            f"covariance must be a finite, symmetric, positive semi-definite {size} by {size} matrix, not {matrix!r}."
        )


def frozen_if_mapping(value: Any) -> Any:
    return FrozenDict(value) if isinstance(value, Mapping) else value


def suggestion(word: str, options: Iterable[str]) -> str:
    """A sentence that offers the nearest option, or nothing if none is near."""
    near = difflib.get_close_matches(str(word), list(options), n=1)
    return f" Did you mean {near[0]!r}?" if near else ""


def import_extra(module: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise PointprocError(
            f"This needs the package {module!r}. In a checkout of pointproc, run: pip install '.[{extra}]'"
        ) from error


def positive_or_none(_: object, field: Any, value: object) -> None:
    if value is not None and not (isinstance(value, Real) and 0 < float(value) < math.inf):
        raise ArgumentError(f"{field.name} must be a positive number or None, not {value!r}.")
