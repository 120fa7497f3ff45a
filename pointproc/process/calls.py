"""Calling a user's formula, and turning its slips into errors that give the remedy."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, cast

import numpy as np

from pointproc._base.arrays import Array, quiet
from pointproc._base.errors import ModelError, PointprocError
from pointproc.models.base import BirthProcess, IntensityModel, overrides
from pointproc.models.multi_type import MultiTypeModel
from pointproc.models.parameter import Parameter, default_starts, names_of, size_of
from pointproc.models.self_exciting import SelfExciting
from pointproc.models.state import State
from pointproc.models.vectors import as_rows, unpacked, vector_advice
from pointproc.models.wrapper import Wrapper, inner_rows, layers
from pointproc.process.spells.states import altered, map_memory, map_state, state_shape

_TABLE = (
    "It looks past the end of a table. If that is by state.count, the systems have more failures than it has entries: "
    "give them fewer components, or cap the index with np.minimum."
)
_UNSTACKED = "The arrays broadcast but may differ in shape, so do not stack them. Return several as a tuple."
_REMEDIES = {
    "out of bounds for axis": _TABLE,
    "invalid entry in choice array": _TABLE,
    "used as indices": "An index must be whole, and even a memory is kept as floats: use state.memory.astype(int).",
    "inhomogeneous": _UNSTACKED,
    "must have the same shape": _UNSTACKED,
    "truth value": "The arguments are arrays: replace `if`, `max` and `min` by np.where, np.maximum, np.minimum.",
    "scalar": "The arguments are arrays: use NumPy's functions (np.log, np.exp), not math's or float().",
    "unpack": "Unpack theta into exactly one name for each entry of `parameters`.",
    "read-only": "Do not change an argument in place: write `x = x + 1`, not `x += 1`.",
    "NoneType": "If the formula reads state.memory, define initial_memory and update_memory.",
    "positional argument": "Compare the method's arguments with those of the base class.",
}
_SLIPS = (ArithmeticError, AttributeError, LookupError, NameError, RuntimeError, TypeError, ValueError)
_BROADCAST = "All arguments are arrays that broadcast: use only elementwise NumPy operations."
_BY_TYPE = " Pick a parameter by np.choose(state.type, ...), not by an index. A hazard is that of all types together."

# What an author may write in place of a method.
_PARTS = {
    "intensity": ("rate", "baseline", "kernel", "intensities"),
    "cumulative_hazard": ("rate", "cumulative_baseline", "cumulative_kernel"),
    "inverse_cumulative_hazard": ("rate",),
}


_BASES = (IntensityModel, BirthProcess, SelfExciting, MultiTypeModel)


class PartOfModel(IntensityModel):
    """One of a model's formulas as a model, so that it can be integrated alone. Errors name the whole."""

    def __init__(self, whole: IntensityModel) -> None:
        self.whole, self.integration_pieces = whole, whole.integration_pieces

    @property
    def parameters(self) -> Sequence[Parameter]:
        return self.whole.parameters


def method_name(model: IntensityModel, method: str) -> str:
    """The name under which the model's author wrote the method. A base class's default gets no blame."""
    kind = type(model.whole if isinstance(model, PartOfModel) else model)

    def is_written(name: str) -> bool:
        own = getattr(kind, name, None)
        return callable(own) and all(own is not getattr(base, name, None) for base in _BASES)

    parts = () if is_written("intensity") else _PARTS.get(method, ())
    if written := [method] if is_written(method) else list(filter(is_written, parts)):
        return f"{kind.__name__}.{' or '.join(written)}"
    return f"The {method.replace('_', ' ')} that was computed for {kind.__name__}"


def closed_form_name(model: IntensityModel) -> str:
    return "cumulative_kernel" if isinstance(layers(model)[-1], SelfExciting | PartOfModel) else "cumulative_hazard"


def call_hook(model: IntensityModel, method: str, theta: Array, *rest: Any) -> Any:
    arguments = (theta, *rest)
    try:
        return getattr(model, method)(unpacked(model.parameters, theta), *rest)
    except PointprocError:
        raise
    except _SLIPS as error:
        if isinstance(model, Wrapper) and (within := _fault_within(model, method, theta, *rest)):
            raise within from error
        remedy = next((text for clue, text in _REMEDIES.items() if clue in str(error)), _BROADCAST)
        shapes = ", ".join(str(np.shape(x.start if isinstance(x, State) else x)) for x in arguments)
        raise ModelError(
            f"{method_name(model, method)} raised {type(error).__name__} ({error}) on arguments of shapes "
            f"{shapes}. {remedy}{vector_advice(model.parameters)}"
        ) from error


def _fault_within(wrapper: Wrapper, method: str, theta: Array, state: State, *rest: Any) -> ModelError | None:
    """The error of the model within, if that fails on these arguments too and so is the one to blame."""
    model = wrapper.model
    try:
        rest = tuple(inner_rows(wrapper, theta, each)[1] if isinstance(each, State) else each for each in rest)
        theta, state = inner_rows(wrapper, theta, state)
        if method not in _PARTS:
            call_hook(model, method, theta, state, *rest)
            return None
        uses_hazard = method == "intensity" and overrides(model, "cumulative_hazard")
        for name in (method, "cumulative_hazard")[: 1 + uses_hazard]:
            result = call(model, name, theta, state, rest[0], shape_of(theta, state, rest[0]))
            if not (result >= 0).all():
                return invalid_result(model, name, result, theta, state, rest[0])
    except ModelError as error:
        return error
    except _SLIPS:
        pass  # the wrapper's own way to the model's arguments is at fault
    return None


def call(model: IntensityModel, method: str, theta: Array, state: State, value: Array, shape: tuple[int, ...]) -> Array:
    """The result of one of the model's three functions, as a real array of the given shape."""
    result = _as_array(call_hook(model, method, theta, state, value))
    if result.dtype.kind not in "fiub":
        raise ModelError(f"{method_name(model, method)} must return real numbers, not {result!r}.")
    if result.shape == shape:
        return result
    try:
        return np.broadcast_to(result, shape)
    except ValueError:
        raise ModelError(
            f"{method_name(model, method)} returned shape {result.shape} for arguments of shape {shape}. "
            f"{_BROADCAST} Unpack theta, as in `rate, = theta`.{vector_advice(model.parameters)}"
            + _BY_TYPE
            * isinstance(layers(model)[-1], MultiTypeModel)
        ) from None


def type_intensities(model: IntensityModel, theta: Array, state: State, wait: Array) -> list[Array]:
    """One real array for each type of a `MultiTypeModel`, or of the one within a wrapper."""
    theta = as_rows(model.parameters, theta)
    # With as many axes as the wait, a stack of rates that are constant in time has one more than that too.
    theta = np.expand_dims(theta, tuple(range(1, np.ndim(wait) - np.ndim(theta) + 2)))
    result, names = call_hook(model, "intensities", theta, state, wait), cast(MultiTypeModel, layers(model)[-1]).types
    if isinstance(result, Mapping):
        result = [result[name] for name in names] if set(result) == set(names) else None
    # An array must have one more axis than its arguments, or its first would be theirs.
    is_stack = isinstance(result, np.ndarray) and result.ndim > max(np.ndim(theta[0]), np.ndim(wait))
    rates = list(map(_as_array, result)) if is_stack or isinstance(result, tuple | list | Iterator) else []
    if len(rates) != len(names) or any(each.dtype.kind not in "fiub" for each in rates):
        raise ModelError(
            f"{method_name(model, 'intensities')} must return a tuple with a real array for each of {', '.join(names)}"
            + (f", but it has {len(rates)}." if len(rates) not in (0, len(names)) else f", not {result!r:.60}.")
        )
    return rates


def total_intensity(model: MultiTypeModel, theta: Array, state: State, wait: Array) -> Array:
    """Where a type's intensity is negative, that one stands for the sum, so that the others cannot hide it."""
    rates = type_intensities(model, theta, state, wait)
    total = np.asarray(sum(rates))
    for rate in rates:
        total = np.where(rate < 0, rate, total) if (rate < 0).any() else total
    return total


def _as_array(result: Any) -> Array:
    try:
        return np.asarray(result)
    except ValueError:  # its parts differ in shape
        return np.array(repr(result)[:60])


def on_data(model: IntensityModel, method: str, data: object) -> Any:
    """One of the methods that a model may write for a whole data set."""
    try:
        return getattr(model, method)(data)
    except PointprocError:
        raise
    except _SLIPS as error:
        raise ModelError(
            f"{method_name(model, method)} raised {type(error).__name__} on these data: {error}"
        ) from error


def proposed_thetas(model: IntensityModel, method: str, data: object) -> Array:
    """The model's ``initial_theta`` or ``trusted_starts`` as rows, if they are finite and of the right size."""
    guesses, size = _as_array(on_data(model, method, data)), size_of(model.parameters)
    fits = guesses.size == size or guesses.shape[1:] == (size,)
    is_sound = guesses.dtype.kind in "fiu" and fits and np.isfinite(guesses).all()
    return guesses.astype(float).reshape(-1, size) if is_sound else np.empty((0, size))


def first_guess(model: IntensityModel, data: object) -> Array:
    """The model's own, or else the parameters' starts."""
    return np.asarray([*proposed_thetas(model, "initial_theta", data), default_starts(model.parameters)][0])


def declared_jumps(model: IntensityModel, theta: Array, state: State) -> list[Any]:
    """Each is a number, or an array that broadcasts with the arguments."""
    declared = model.jump_times
    found = call_hook(model, "jump_times", theta, state) if callable(declared) else declared
    if isinstance(found, list | tuple) or (isinstance(found, np.ndarray) and not callable(declared) and found.ndim):
        return list(found)
    raise ModelError(
        f"{type(model).__name__}.jump_times must be a list of times, or a method that returns one, as in "
        f"[10.0, state.start + delay], not {found!r:.60}."
    )


def period_read(model: IntensityModel, theta: Any, state: State) -> str | None:
    """The shortest period that the intensity reads of the date, if any. Days repeat with the week, so that wins."""
    if state._dates is None or not all(map(np.size, (state.start, *theta))):
        return None
    one, read = map_state(lambda array: np.asarray(array).flat[:1], altered(state, _course=None)), set[str]()
    probe = altered(one, _dates=one._dates and one._dates._replace(read=read))
    with quiet():
        call_hook(model, "intensity", np.array([np.asarray(row).flat[:1] for row in theta], float), probe, np.zeros(1))
    return next((period for period in ("week", "day", "year") if period in read), None)


def shape_of(theta: Any, state: State, *values: Array) -> tuple[int, ...]:
    """The shape to which a function's arguments broadcast."""
    return np.broadcast_shapes(state_shape(state), *{np.shape(each) for each in (*theta, *values)})


def example(
    model: IntensityModel, theta: Array, state: State, value: Array, faulty: Array, argument: str = "wait"
) -> str:
    """The first input at which ``faulty`` holds, in words."""
    where = np.unravel_index(np.argmax(faulty), faulty.shape)

    def at(array: Any) -> float:
        return float(f"{np.broadcast_to(array, faulty.shape)[where]:.6g}")

    values = {name: at(row) for name, row in zip(names_of(model.parameters), theta, strict=False)}
    values |= {name: at(getattr(state, name)) for name in ("count", "start", "stress", "damage")}
    text = ", ".join(f"{name}={number:g}" for name, number in (values | {argument: at(value)}).items())
    return text if state.memory is None else f"{text}, memory={map_memory(at, state.memory)}"


def invalid_result(
    model: IntensityModel, method: str, result: Array, theta: Array, state: State, value: Array
) -> ModelError:
    """The error for a result that is negative or NaN somewhere."""
    if isinstance(model, Wrapper) and (within := _fault_within(model, method, theta, state, value)):
        return within
    faulty = ~(result >= 0)
    found = result[faulty].flat[0]
    argument = "hazard" if method.startswith("inverse") else "wait"
    remedy = (
        "Look for 0/0, or a log or power of a negative number, and give the parameters bounds."
        if np.isnan(found)
        else "Give the parameters bounds, or clip the formula with np.maximum(..., 0)."
    )
    return ModelError(
        f"{method_name(model, method)} is {'NaN' if np.isnan(found) else f'negative ({found:.6g})'} at "
        f"{example(model, theta, state, value, faulty, argument)}. {remedy}"
    )
