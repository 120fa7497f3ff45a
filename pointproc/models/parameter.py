"""A model's parameters, and checks of values given for them."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from numbers import Integral, Real
from typing import Any, TypeAlias

import attrs
import numpy as np
from numpy.typing import ArrayLike

from pointproc._base import limits
from pointproc._base.arguments import suggestion
from pointproc._base.arrays import Array
from pointproc._base.errors import ArgumentError, ModelError, warn
from pointproc.models.penalty import Penalty
from pointproc.numerics.sobol import golden_points

ThetaLike: TypeAlias = ArrayLike | Mapping[str, Any]


def _lower(value: float | None) -> float:
    return -math.inf if value is None else float(value)


def _period(value: float | None) -> float | None:
    try:
        return None if value is None else float(value)
    except (TypeError, ValueError):
        raise ModelError(f"A parameter's period must be a number, not {value!r}.") from None


def _size(value: int | None) -> int | None:
    if value is not None and not (isinstance(value, Integral) and 0 < value <= limits.PARAMETERS and value is not True):
        raise ModelError(
            f"A parameter's size must be a whole number from 1 to the limit of {limits.PARAMETERS:,}, not {value!r}."
        )
    return None if value is None else int(value)


def _upper(value: float | None) -> float:
    return math.inf if value is None else float(value)


@attrs.frozen
class Parameter:
    """A parameter's name, its bounds and, if you like, a value to start the search from.

    An estimate may lie on a bound if the likelihood is finite there. With a ``period`` it is an angle, which has no
    bounds and is reported within half a period of its start, by default 0.

    With a ``size`` it is a vector, whose entries share the other settings and are named ``level[0]`` and so on. A
    formula unpacks it as one array with that first axis, and may index it by an array of positions. Its ``penalty``
    keeps neighbouring entries alike.

    ``heterogeneity`` declares that it measures how much the systems differ for unrecorded reasons, as a frailty's
    variance does, and that at 0 they do not. `bad_actors` sets it to 0, since otherwise
    a system's own failures would raise those expected of it.

    Examples
    --------
    >>> Parameter("rate", lower=0).upper
    inf
    """

    name: str
    lower: float = attrs.field(default=-math.inf, converter=_lower)
    upper: float = attrs.field(default=math.inf, converter=_upper)
    start: float | None = None
    period: float | None = attrs.field(default=None, kw_only=True, converter=_period)
    size: int | None = attrs.field(default=None, kw_only=True, converter=_size)
    penalty: Penalty | None = attrs.field(default=None, kw_only=True)
    heterogeneity: bool = attrs.field(default=False, kw_only=True, converter=bool)

    def __getstate__(self) -> dict[str, Any]:
        return attrs.asdict(self, recurse=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        Parameter.__init__(self, **state)  # an older pickle has fewer

    def __attrs_post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name:
            raise ModelError(f"A parameter's name must be text, not {self.name!r}.")
        if not self.lower < self.upper:
            raise ModelError(f"Parameter {self.name!r}: lower ({self.lower}) must be below upper ({self.upper}).")
        if self.size and not isinstance(self.start, Real | None):
            raise ModelError(f"Parameter {self.name!r}: start is one number. Give others through initial_theta.")
        if self.start is not None and not (self.lower <= self.start <= self.upper and math.isfinite(self.start)):
            raise ModelError(f"Parameter {self.name!r}: start ({self.start}) must lie within the bounds.")
        if self.heterogeneity and not self.lower <= 0 <= self.upper:
            raise ModelError(f"Parameter {self.name!r}: as a measure of heterogeneity, its bounds must include 0.")
        is_bounded = math.isfinite(self.lower) or math.isfinite(self.upper)
        if self.period is not None and (is_bounded or not 0 < self.period < math.inf):
            raise ModelError(f"Parameter {self.name!r}: a period must be positive, and takes the place of bounds.")
        if self.penalty is not None:
            if not (isinstance(self.penalty, Penalty) and self.size):
                raise ModelError(f"Parameter {self.name!r}: a penalty must be a Penalty, on a parameter with a size.")
            if not (contrasts := self.penalty.contrasts(self.size)).size or contrasts.shape[1] != self.size:
                raise ModelError(f"Parameter {self.name!r}: {self.size} entries do not suit its penalty's differences.")

    @property
    def default_start(self) -> float:
        """The declared ``start``, or else a value that is well inside the bounds."""
        if self.start is not None:
            return self.start
        if math.isfinite(self.upper - self.lower):
            return self.lower + 0.4 * (self.upper - self.lower)
        if math.isfinite(self.lower):
            return self.lower + max(1.0, abs(self.lower) * 1e-3)
        return self.upper - max(1.0, abs(self.upper) * 1e-3) if math.isfinite(self.upper) else 0.0


def scalars(parameters: Sequence[Parameter]) -> Sequence[Parameter]:
    """One for each number in theta."""
    if not any(each.size for each in parameters):
        return parameters
    return [entry for each in parameters for entry in (_entries(each) if each.size else [each])]


@lru_cache(maxsize=64)
def _entries(vector: Parameter) -> list[Parameter]:
    names = (f"{vector.name}[{position}]" for position in range(vector.size or 0))
    return [attrs.evolve(vector, name=name, size=None, penalty=None) for name in names]


def by_entry(parameters: Sequence[Parameter], given: Mapping[str, Any]) -> dict[str, Any]:
    """What is given under a vector's name goes to its entries: one value for all, or one for each."""
    found = dict(given)
    for vector in (each for each in parameters if each.size and each.name in given):
        value, names = found.pop(vector.name), names_of([vector])
        if np.ndim(value) and len(value) != len(names):
            raise ArgumentError(f"{vector.name} has {len(names)} entries, but {len(value)} values are given.")
        found = dict(zip(names, value if np.ndim(value) else [value] * len(names), strict=True)) | found
    return found


def names_of(parameters: Sequence[Parameter]) -> tuple[str, ...]:
    return tuple(parameter.name for parameter in scalars(parameters))


def size_of(parameters: Sequence[Parameter]) -> int:
    """The length of theta."""
    return sum(each.size or 1 for each in parameters)


def listed(parameters: Sequence[Parameter]) -> str:
    """Their names for a message, with a vector's first and last entry only."""
    return ", ".join(f"{x.name}[0] to {x.name}[{x.size - 1}]" if x.size else x.name for x in parameters)


def bounds_of(parameters: Sequence[Parameter]) -> tuple[Array, Array]:
    parameters = scalars(parameters)
    return np.array([each.lower for each in parameters]), np.array([each.upper for each in parameters])


def default_starts(parameters: Sequence[Parameter]) -> Array:
    return np.array([each.default_start for each in scalars(parameters)], dtype=float)


def off_round_values(parameters: Sequence[Parameter], theta: Array) -> Array:
    """For trying a formula: a little off theta, since a shape of 1 or a coefficient of 0 does nothing."""
    (lower, upper), shares = bounds_of(parameters), 0.3 + 0.7 * golden_points(np.arange(len(theta)), 0.3)
    step, room = 0.2 * np.abs(theta) + 1e-3 * (theta == 0), np.maximum(upper - theta, theta - lower) / 2
    return np.asarray(theta + np.where(upper - theta >= theta - lower, 1, -1) * shares * np.minimum(step, room))


def check_names(argument: str, given: Mapping[str, Any], parameters: Sequence[Parameter]) -> None:
    names = names_of(parameters)
    for name in given:
        if name not in names:
            raise ArgumentError(
                f"{argument} names {name!r}, but the parameters are {listed(parameters)}.{suggestion(name, names)}"
            )


def check_value(parameter: Parameter, value: float) -> None:
    if not (math.isfinite(value) and parameter.lower <= value <= parameter.upper):
        raise ArgumentError(
            f"{parameter.name} must be finite and lie in [{parameter.lower:g}, {parameter.upper:g}], not {value:g}."
        )


def as_points(parameters: Sequence[Parameter], theta: ThetaLike) -> Array:
    """Parameter vectors along the last axis, from an array or from values by name."""
    names = names_of(parameters)
    if hasattr(theta, "iloc") and set(getattr(theta, "columns", getattr(theta, "index", ()))) == set(names):
        theta = theta[list(names)]  # type: ignore[index]
    if isinstance(theta, Mapping):
        check_names("theta", theta := by_entry(parameters, theta), parameters)
        theta = [theta[name] for name in names if name in theta]
    try:
        points = np.array(theta, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        points = np.empty(0)
    if points.shape[-1] != len(names):
        raise ArgumentError(f"theta must have one number for each of {listed(parameters)}, but it is {theta!r}.")
    return points


def as_theta(parameters: Sequence[Parameter], theta: ThetaLike) -> Array:
    """One parameter vector within the bounds."""
    vector = as_points(parameters, theta)
    if vector.ndim != 1:
        raise ArgumentError(f"theta must be one parameter vector, not an array of shape {vector.shape}.")
    for parameter, value in zip(scalars(parameters), vector, strict=True):
        check_value(parameter, value)
    return vector


def within_bounds(function: Callable[[Array], Array], parameters: Sequence[Parameter], theta: ThetaLike) -> Any:
    """The function at one parameter vector or many along the last axis, and ``-inf`` outside the bounds."""
    points, (lower, upper) = as_points(parameters, theta), bounds_of(parameters)
    inside = ((points >= lower) & (points <= upper)).all(axis=-1)
    values = np.full(inside.shape, -np.inf)
    values[inside] = function(points[inside])
    return values[()]


def on_nearest_turn(parameters: Sequence[Parameter], thetas: Array, centre: Array) -> Array:
    """With each angle moved by whole turns to within half a turn of the centre's."""
    if not (periods := np.array([each.period or 0.0 for each in scalars(parameters)])).any():
        return thetas
    turns = np.round((thetas - centre) / np.where(periods > 0, periods, 1.0))
    return np.asarray(thetas - periods * np.where(np.isfinite(turns), turns, 0.0))


def warn_if_outside(parameters: Sequence[Parameter], thetas: Array) -> None:
    """Warn of parameter vectors, one in each row, that lie outside the bounds, as draws from a normal may."""
    for each, values in zip(scalars(parameters), thetas.T, strict=True):
        if count := np.count_nonzero((values < each.lower) | (values > each.upper)):
            warn(
                f"{count:,} of the {len(thetas):,} parameter vectors have {each.name} outside its bounds, where the "
                "model may mean nothing. Leave them out.",
                "sampling",
            )


def describe(parameters: Sequence[Parameter], theta: Array) -> str:
    values = [f"{name}={value:.6g}" for name, value in zip(names_of(parameters), theta, strict=True)]
    return ", ".join(values if len(values) <= 20 else [*values[:8], "...", *values[-4:]])
