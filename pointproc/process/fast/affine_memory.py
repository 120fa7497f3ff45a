"""The memories of a long series at once, where each is a multiple of the last plus a term from the spell.

Two probes of the update show that multiple and that term. A memory of several parts is found part by part, which
serves if the parts can be ordered so that each depends only on itself and on earlier ones.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from pointproc._base.arrays import Array, quiet
from pointproc._base.errors import ModelError
from pointproc.models.state import map_memory
from pointproc.numerics.recurrence import linear_recurrence
from pointproc.process.hazards.numerical import effort

_FAR = 2.0**64  # beside a memory this large the term vanishes, and leaves the multiple with all its digits
_ROUNDING = 1e-13


def affine_memories(update: Callable[[Any], Any], first: Any, firsts: Array, shape: tuple[int, ...]) -> Any:
    """Each spell's memory, or ``None`` unless ``update`` bears out every one of them.

    The spells lie along the last axis, each system's in order from its position in ``firsts``, where its memory is
    ``first``. ``update`` takes the memories of all spells, and gives those that follow them.
    """

    def following(parts: list[Any]) -> list[Array]:
        memory = update(_assembled(first, [np.broadcast_to(part, shape) for part in parts]))
        return [np.broadcast_to(part, shape) for part in parts_of(map_memory(lambda _, new: new, first, memory))]

    beginnings = parts_of(first)
    parts: list[Any] = [0.0] * len(beginnings)
    try:
        with quiet():
            for _ in beginnings:
                for index, beginning in enumerate(beginnings):
                    before, after = parts[:index], parts[index + 1 :]
                    term = following([*before, 0.0, *after])[index]
                    with effort("rough"):
                        multiple = (following([*before, _FAR, *after])[index] - term) * (1 / _FAR)
                    parts[index] = linear_recurrence(beginning, multiple, term, firsts)
                if all(_agrees(*each, firsts) for each in zip(parts, following(parts), beginnings, strict=True)):
                    return _assembled(first, parts)
    except (ModelError, TypeError, ValueError, KeyError):
        pass  # only a probe may be at fault; if the model is, the loop over spells will say how
    return None


def parts_of(memory: Any) -> list[Any]:
    parts: list[Any] = []
    map_memory(parts.append, memory)
    return parts


def _assembled(like: Any, parts: list[Any]) -> Any:
    values = iter(parts)
    return map_memory(lambda _: next(values), like)


def _agrees(found: Array, updated: Array, first: Any, firsts: Array) -> bool:
    later, wanted = found[..., 1:], updated[..., :-1]
    gap = np.abs(later - wanted)
    close = gap < _ROUNDING * np.abs(later)
    close[..., firsts[1:] - 1] = True
    if not close.all():  # a memory of either sign can cancel, and absurd parameters overflow
        close |= (gap < _ROUNDING * np.abs(found[..., :-1])) | (later == wanted) | (np.isnan(later) & np.isnan(wanted))
    return bool(close.all() and (found[..., firsts] == first).all())
