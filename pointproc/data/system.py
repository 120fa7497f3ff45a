"""One observed system."""

import datetime as dt
import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from pointproc._base import limits
from pointproc._base.arrays import Array, FrozenDict
from pointproc._base.errors import DataError
from pointproc.data.calendar import checked_origin, unit_name

_NO_COVARIATES: FrozenDict[float] = FrozenDict()
_ARGUMENTS = ("times", "end", "load", "components", "damage", "covariates", "name", "origin", "unit")


@attrs.frozen(init=False, repr=False)
class System:
    """The failures of one system, and what is known about it.

    Parameters
    ----------
    times
        Failure times since the start, not gaps. They may be tied, and are sorted for you.
    end
        When observation stopped. By default the last failure, or 0 for a new system.
    load
        The total load, which the surviving components share equally.
    components
        How many can fail. ``None`` means no limit, as in a repairable system.
    damage
        Stress times time, gathered before time 0.
    covariates
        Numbers by name, which a model reads as ``state.covariates[name]``.
    origin, unit
        The date of time 0, and the unit of all times, such as ``"days"``. With them predictions are
        also shown as dates. They change no number, and do not count when systems are compared.

    Examples
    --------
    >>> System([1.0e6, 1.6e6], end=2.0e6, load=200, components=35, name="TR01").n_failures
    2
    """

    times: Array = attrs.field(eq=attrs.cmp_using(eq=np.array_equal), hash=False)
    end: float
    load: float
    components: int | None
    damage: float
    covariates: Mapping[str, float]
    name: str | None
    origin: dt.datetime | None = attrs.field(default=None, eq=False, metadata={"only_shown": True})
    unit: str | None = attrs.field(default=None, eq=False, metadata={"only_shown": True})

    def __init__(
        self,
        times: ArrayLike = (),
        *,
        end: float | None = None,
        load: float = 1.0,
        components: int | None = None,
        damage: float = 0.0,
        covariates: Mapping[str, float] | None = None,
        name: str | None = None,
        origin: str | dt.date | np.datetime64 | None = None,
        unit: str | None = None,
    ) -> None:
        who = "System" if name is None else f"System {str(name)!r}"
        failures = _failure_times(who, times)
        last = float(failures[-1]) if len(failures) else 0.0
        end = last if end is None else _number(who, "end", end)
        if end < last:
            raise DataError(f"{who}: end is {end:g}, but it cannot be before {last:g}. Correct the times.")
        load, damage = _number(who, "load", load), _number(who, "damage", damage)
        if load <= 0:
            raise DataError(f"{who}: load must be positive, not {load:g}.")
        if damage < 0:
            raise DataError(f"{who}: damage cannot be negative, but it is {damage:g}.")
        if covariates is not None and not isinstance(covariates, Mapping):
            raise DataError(f"{who}: covariates must map names to numbers, not be {covariates!r}.")
        values = {str(key): _number(who, f"covariate {key!r}", x) for key, x in (covariates or {}).items()}
        self.__attrs_init__(
            failures,
            end,
            load,
            _components(who, components, len(failures)),
            damage,
            FrozenDict(values) if values else _NO_COVARIATES,
            None if name is None else str(name),
            checked_origin(who, origin, unit),
            unit_name(unit),
        )

    @property
    def n_failures(self) -> int:
        """The number of failures seen."""
        return len(self.times)

    @property
    def is_censored(self) -> bool:
        """Whether it was watched beyond its last failure, with components left to fail."""
        count = len(self.times)
        return count != self.components and self.end > (self.times.item(-1) if count else 0.0)

    def replace(self, **changes: Any) -> "System":
        """A copy with some arguments changed."""
        return System(**{name: getattr(self, name) for name in _ARGUMENTS} | changes)

    def until(self, failures: int) -> "System":
        """The system as it was known just after that many failures; 0 gives it as new."""
        if not 0 <= failures <= len(self.times):
            raise DataError(f"The system has {len(self.times)} failures, so it cannot stop after {failures}.")
        return self.replace(times=self.times[:failures], end=None)

    def __repr__(self) -> str:
        settings = {
            name: getattr(self, name) for name in ("name", "load", "components", "damage", "covariates", "unit")
        }
        shown = "".join(f", {name}={value!r}" for name, value in settings.items() if value)
        dated = "" if self.origin is None else f", origin={self.origin.isoformat().removesuffix('T00:00:00')!r}"
        return f"System({len(self.times)} failures, end={self.end:g}{shown}{dated})"


def _number(who: str, name: str, value: Any) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    is_real = type(value) is float or (isinstance(value, Real | np.bool_) and not isinstance(value, np.timedelta64))
    if is_real and -math.inf < value < math.inf and (not isinstance(value, int) or value.bit_length() < 1000):
        return float(value)
    raise DataError(f"{who}: {name} must be a finite number, not {value!r}.")


def _components(who: str, components: Any, failures: int) -> int | None:
    if components is None or (isinstance(components, float) and components == math.inf):
        return None
    count = _number(who, "components", components)
    if not count.is_integer() or not 1 <= count <= limits.COMPONENTS:
        raise DataError(
            f"{who}: components must be a whole number from 1 to the limit of {limits.COMPONENTS:,}, "
            f"or None for a repairable system, not {components!r}."
        )
    if failures > count:
        raise DataError(f"{who} has {failures} failures but only {int(count)} components. Correct either.")
    return int(count)


def _failure_times(who: str, times: ArrayLike) -> Array:
    try:
        given = np.asanyarray(times)
        if given.dtype.kind in "mMc" or np.ma.is_masked(given):
            raise TypeError
        values = np.array(given, dtype=float, ndmin=1)
    except (TypeError, ValueError, OverflowError):
        raise DataError(
            f"{who}: times must be plain numbers. Divide durations by a unit, or use Dataset.from_frame(unit=...)."
        ) from None
    if values.ndim > 1:
        if values.size not in (0, max(values.shape)):
            raise DataError(f"{who}: times must be one list, not of shape {values.shape}. Use a Dataset.")
        values = values.flatten()
    values.sort()
    if len(values) and not (values[0] >= 0 and values[-1] < math.inf):
        bad = values[0] if values[0] < 0 else values[-1]
        raise DataError(f"{who}: a failure time is {bad:g}, but times must be finite and not negative.")
    values.setflags(write=False)
    return values
