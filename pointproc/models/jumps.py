"""The times at which a model says that its intensity jumps."""

from typing import Any

import numpy as np

from pointproc._base.arrays import Array
from pointproc._base.errors import ModelError
from pointproc.models.state import State
from pointproc.process.calls import call_hook


def declared_jumps(model: Any, theta: Array, state: State) -> list[Any]:
    """Each is a number, or an array that broadcasts with the arguments."""
    declared = model.jump_times
    found = call_hook(model, "jump_times", theta, state) if callable(declared) else declared
    if isinstance(found, list | tuple) or (isinstance(found, np.ndarray) and not callable(declared) and found.ndim):
        return list(found)
    raise ModelError(
        f"{type(model).__name__}.jump_times must be a list of times, or a method that returns one, as in "
        f"[10.0, state.start + delay], not {found!r:.60}."
    )


def jump_waits(model: Any, theta: Array, state: State) -> Array:
    """For spells along one axis, the waits until each jump, as a row for each spell."""
    table = np.empty((len(state.start), len(times := declared_jumps(model, theta, state))))
    try:
        for column, time in enumerate(times):
            table[:, column] = time
    except (TypeError, ValueError) as error:
        raise ModelError(f"{type(model).__name__}.jump_times must give numbers, or one for each spell.") from error
    return np.asarray(table - state.start[:, None])
