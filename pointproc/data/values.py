"""Checks of the numbers that describe a system. ``who`` names it in an error."""

import math
from collections.abc import Iterable, Mapping, Set
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from pointproc._base import limits
from pointproc._base.arrays import Array, FrozenDict, read_only
from pointproc._base.errors import DataError

Types: TypeAlias = tuple[str | None, ...]

NOTHING: FrozenDict[Any] = FrozenDict()
ROUNDING = 1e-12  # times that differ by less than this share are one time, computed in two ways


def number(who: str, name: str, value: Any) -> float:
    if type(value) is float and -math.inf < value < math.inf:
        return value
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    is_real = isinstance(value, int | float | Real | np.bool_) and not isinstance(value, np.timedelta64)
    if is_real and -math.inf < value < math.inf and (not isinstance(value, int) or value.bit_length() < 1000):
        return float(value)
    raise DataError(f"{who}: {name} must be a finite number, not {value!r}.")


def not_negative(who: str, name: str, value: Any) -> float:
    if (amount := number(who, name, value)) < 0:
        raise DataError(f"{who}: {name} cannot be negative, but it is {amount:g}.")
    return amount


def checked_load(who: str, value: Any) -> float:
    if (load := number(who, "load", value)) <= 0:
        raise DataError(f"{who}: load must be positive, not {load:g}.")
    return load


def checked_covariates(who: str, covariates: Any) -> FrozenDict[float]:
    if covariates is None or covariates is NOTHING:
        return NOTHING
    if not isinstance(covariates, dict | Mapping):
        raise DataError(f"{who}: covariates must map names to numbers, not be {covariates!r}.")
    values = {str(key): number(who, f"covariate {key!r}", x) for key, x in covariates.items()}
    return FrozenDict(values) if values else NOTHING


def checked_components(who: str, components: Any, failures: int) -> int | None:
    if components is None or (isinstance(components, float) and components == math.inf):
        return None
    count = number(who, "components", components)
    if not count.is_integer() or not 1 <= count <= limits.COMPONENTS:
        raise DataError(
            f"{who}: components must be a whole number from 1 to the limit of {limits.COMPONENTS:,}, "
            f"or None for a repairable system, not {components!r}."
        )
    if failures > count:
        raise DataError(f"{who} has {failures} failures but only {int(count)} components. Correct either.")
    return int(count)


def one_list(who: str, name: str, values: ArrayLike, advice: tuple[str, str] = ("", "")) -> Array:
    try:
        given = np.asanyarray(values)
        if given.dtype.kind in "mMc" or np.ma.is_masked(given):
            raise TypeError
        numbers = np.array(given, dtype=float, ndmin=1)
    except (TypeError, ValueError, OverflowError):
        raise DataError(f"{who}: {name} must be plain numbers.{advice[0]}") from None
    if numbers.ndim > 1:
        if numbers.size not in (0, max(numbers.shape)):
            raise DataError(f"{who}: {name} must be one list, not of shape {numbers.shape}.{advice[1]}")
        numbers = numbers.flatten()
    return numbers


def failures_in_order(who: str, times: ArrayLike, marks: Any, types: Any) -> tuple[Array, FrozenDict[Array], Types]:
    """The times, sorted, and the marks and the types in the same order."""
    advice = " Divide durations by a unit, or use Dataset.from_frame(unit=...).", " Use a Dataset."
    values = one_list(who, "times", times, advice)
    marks = NOTHING if marks is None or marks is NOTHING else checked_marks(who, marks, values)
    types = () if types is None or (type(types) is tuple and not types) else _checked_types(who, types, values)
    values.sort()
    if len(values) and not (values[0] >= 0 and values[-1] < math.inf):
        bad = values[0] if values[0] < 0 else values[-1]
        raise DataError(f"{who}: a failure time is {bad:g}, but times must be finite and not negative.")
    values.setflags(write=False)
    return values, marks, types


def checked_marks(who: str, marks: Any, times: Array | None = None) -> FrozenDict[Array]:
    """Equally long lists by name. With ``times`` there is one entry for each, and they come in the times' order."""
    if not isinstance(marks, Mapping):
        raise DataError(f"{who}: marks must map each name to one number for each failure, not be {marks!r}.")
    lists = {str(name): one_list(who, f"the mark {name!r}", values) for name, values in marks.items()}
    count = max(map(len, lists.values()), default=0) if times is None else len(times)
    for name, values in lists.items():
        if len(values) != count:
            raise DataError(
                f"{who}: the mark {name!r} has {len(values)} values, but needs one for each of {count} failures."
            )
        if not np.isfinite(values).all():
            row = int(np.isfinite(values).argmin())
            raise DataError(f"{who}: value {row + 1} of the mark {name!r} is {values[row]:g}, but must be finite.")
    order = slice(None) if times is None else np.argsort(times, kind="stable")
    return FrozenDict({name: read_only(values[order]) for name, values in lists.items()}) if lists else NOTHING


def type_name(value: Any) -> str | None:
    """A code such as 2 is named "2". ``None``, NaN and a blank are no name, and anything else is a `TypeError`."""
    if isinstance(value, str):
        return str(value).strip() or None
    if value is None or type(value).__name__ == "NAType" or (isinstance(value, Real) and math.isnan(value)):
        return None
    if isinstance(value, Real) and not isinstance(value, bool) and float(value).is_integer():
        return str(int(float(value)))
    raise TypeError(value)


def _checked_types(who: str, types: Any, times: Array) -> Types:
    if isinstance(types, str | Mapping | Set) or not isinstance(types, Iterable):
        raise DataError(f"{who}: types must be a list with a name for each failure, not {types!r:.60}.")
    given = list(types)
    if given and len(given) != len(times):
        raise DataError(
            f"{who}: types has {len(given)} values, but needs one for each of {len(times)} failures. "
            "An unknown type is None."
        )
    try:
        names = [type_name(each) for each in given]
    except TypeError as error:
        raise DataError(f"{who}: a type must be a name, a whole number or None, not {error.args[0]!r:.60}.") from None
    order = np.argsort(times, kind="stable").tolist() if len(names) > 1 else [0]
    return tuple(names[row] for row in order) if any(names) else ()
