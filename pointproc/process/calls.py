"""Calling a user's formula, and turning its slips into errors that give the remedy."""

from typing import Any

import numpy as np

from pointproc._base.arrays import Array
from pointproc._base.errors import ModelError, PointprocError
from pointproc.models.state import State, map_memory, state_shape

_TABLE = (
    "It looks past the end of a table. If that is by state.count, the systems have more failures than it has entries: "
    "give them fewer components, or cap the index with np.minimum."
)
_REMEDIES = {
    "out of bounds for axis": _TABLE,
    "invalid entry in choice array": _TABLE,
    "truth value": "The arguments are arrays: replace `if`, `max` and `min` by np.where, np.maximum, np.minimum.",
    "scalar": "The arguments are arrays: use NumPy's functions (np.log, np.exp), not math's or float().",
    "unpack": "Unpack theta into exactly one name for each entry of `parameters`.",
    "read-only": "Do not change an argument in place: write `x = x + 1`, not `x += 1`.",
    "NoneType": "If the formula reads state.memory, define initial_memory and update_memory.",
    "positional argument": "Compare the method's arguments with those of the base class.",
}
_SLIPS = (ArithmeticError, AttributeError, LookupError, NameError, RuntimeError, TypeError, ValueError)
_BROADCAST = "All arguments are arrays that broadcast: use only elementwise NumPy operations."

# What an author may write in place of a method.
_PARTS = {
    "intensity": ("rate", "baseline", "kernel"),
    "cumulative_hazard": ("rate", "cumulative_baseline", "cumulative_kernel"),
    "inverse_cumulative_hazard": ("rate",),
}


def method_name(model: object, method: str) -> str:
    """The name under which the model's author wrote the method. One of ours that stands in for it gets no blame."""
    author = _as_written(model)
    name, own = type(author).__name__, [x for x in (method, *_PARTS.get(method, ())) if _is_own(author, x)]
    is_a_formula = getattr(getattr(author, method, None), "__module__", "").startswith("pointproc.models.plugins")
    if method in own or _is_ours(type(author)) or (is_a_formula and author is model):
        return f"{name}.{method}"
    if own:
        return f"{name}.{' or '.join(own)}"
    return f"The {method.replace('_', ' ')} that was computed for {name}"


def closed_form_name(model: object) -> str:
    return "cumulative_kernel" if hasattr(_as_written(model), "kernel") else "cumulative_hazard"


def _as_written(model: object) -> object:
    """The user's model that one of ours holds, if any."""
    inner = getattr(model, "model", getattr(model, "whole", None)) if _is_ours(type(model)) else None
    return found if inner is not None and not _is_ours(type(found := _as_written(inner))) else model


def _is_ours(value: object) -> bool:
    return str(getattr(value, "__module__", "")).startswith("pointproc.")


def _is_own(model: object, method: str) -> bool:
    return callable(getattr(model, method, None)) and not _is_ours(getattr(model, method))


def call_hook(model: object, method: str, *arguments: Any) -> Any:
    try:
        return getattr(model, method)(*arguments)
    except PointprocError:
        raise
    except _SLIPS as error:
        remedy = next((text for clue, text in _REMEDIES.items() if clue in str(error)), _BROADCAST)
        shapes = ", ".join(str(np.shape(x.start if isinstance(x, State) else x)) for x in arguments)
        raise ModelError(
            f"{method_name(model, method)} raised {type(error).__name__} ({error}) on arguments of shapes "
            f"{shapes}. {remedy}"
        ) from error


def call(model: object, method: str, theta: Array, state: State, value: Array, shape: tuple[int, ...]) -> Array:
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
            f"{_BROADCAST} Unpack theta, as in `rate, = theta`."
        ) from None


def _as_array(result: Any) -> Array:
    try:
        return np.asarray(result)
    except ValueError:  # its parts differ in shape
        return np.array(repr(result)[:60])


def on_data(model: object, method: str, data: object) -> Any:
    """One of the methods that a model may write for a whole data set."""
    try:
        return getattr(model, method)(data)
    except PointprocError:
        raise
    except _SLIPS as error:
        raise ModelError(
            f"{method_name(model, method)} raised {type(error).__name__} on these data: {error}"
        ) from error


def proposed_theta(model: Any, data: object) -> Array | None:
    """The model's own guess, if it has a finite number for each parameter."""
    guess = _as_array(on_data(model, "initial_theta", data)).ravel()
    is_sound = guess.dtype.kind in "fiu" and len(guess) == len(model.parameters) and np.isfinite(guess).all()
    return guess.astype(float) if is_sound else None


def shape_of(theta: Any, state: State, *values: Array) -> tuple[int, ...]:
    """The shape to which a function's arguments broadcast."""
    return np.broadcast_shapes(state_shape(state), *{np.shape(each) for each in (*theta, *values)})


def example(model: Any, theta: Array, state: State, value: Array, faulty: Array, argument: str = "wait") -> str:
    """The first input at which ``faulty`` holds, in words."""
    where = np.unravel_index(np.argmax(faulty), faulty.shape)

    def at(array: Any) -> float:
        return float(f"{np.broadcast_to(array, faulty.shape)[where]:.6g}")

    values = {each.name: at(row) for each, row in zip(model.parameters, theta, strict=False)}
    values |= {name: at(getattr(state, name)) for name in ("count", "start", "stress", "damage")}
    text = ", ".join(f"{name}={number:g}" for name, number in (values | {argument: at(value)}).items())
    return text if state.memory is None else f"{text}, memory={map_memory(at, state.memory)}"


def invalid_result(model: object, method: str, result: Array, theta: Array, state: State, value: Array) -> ModelError:
    """The error for a result that is negative or NaN somewhere."""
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
