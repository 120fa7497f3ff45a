"""The memories of a long series at once, where each is a multiple of the last plus a term from the spell.

Two probes of the update show that multiple and that term. A memory of several parts is found part by part, which
serves if the parts can be ordered so that each depends only on itself and on earlier ones.
"""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

from pointproc._base.arrays import Array, quiet
from pointproc._base.errors import ModelError
from pointproc.process.bound import BoundModel
from pointproc.process.spells.states import map_memory, memory_arrays

Update: TypeAlias = Callable[[BoundModel, Any], Any]

_FAR = 2.0**900  # beside a memory this large the term vanishes, and leaves the multiple with all its digits
_ROUNDING = 1e-13


def affine_memories(bound: BoundModel, update: Update, first: Any, firsts: Array, shape: tuple[int, ...]) -> Any:
    """Each spell's memory, or ``None`` unless ``update`` bears out every one of them.

    The spells lie along the last axis, each system's in order from its position in ``firsts``, where its memory is
    ``first``. ``update`` takes the memories of all spells, and gives those that follow them.
    """
    beginnings = memory_arrays(first)
    try:
        with quiet():
            pairs = multiples_and_terms(bound, update, first, shape)
            parts = [linear_recurrence(x, *pair, firsts, shape) for x, pair in zip(beginnings, pairs, strict=True)]
            if bound.has_affine_memory:
                return _assembled(first, parts)
            for _ in parts:
                following = _arrays_like(first, update(bound, _assembled(first, parts)))
                wrong = [i for i, x in enumerate(parts) if not _agrees(x, following[i], beginnings[i], firsts)]
                if not wrong:
                    return _assembled(first, parts)
                for index in wrong if len(parts) > 1 else ():  # it may depend on another part, which is now known
                    held = [None if i == index else x for i, x in enumerate(parts)]
                    pair = multiples_and_terms(bound, update, first, shape, held)[index]
                    parts[index] = linear_recurrence(beginnings[index], *pair, firsts, shape)
    except (ModelError, TypeError, ValueError, KeyError):
        pass  # only a probe may be at fault; if the model is, the loop over spells will say how
    return None


def multiples_and_terms(
    bound: BoundModel, update: Update, like: Any, shape: tuple[int, ...], held: Sequence[Array | None] = ()
) -> list[tuple[Array, Array]]:
    """For each array of the memory, from probes at 0 and far out in all arrays but those that are ``held``."""

    def probed(bound: BoundModel, probe: Array) -> list[Array]:
        parts = [probe if each is None else each for each in held or [None] * len(memory_arrays(like))]
        return _arrays_like(like, update(bound, _assembled(like, parts)))

    probes = np.array([0.0, _FAR]).reshape(2, *[1] * len(shape))
    if bound.integrates:  # a numerical hazard would strain at the far one
        both: Any = zip(probed(bound, probes[0]), probed(bound.at("rough"), probes[1]), strict=True)
    else:  # in one call, all that does not depend on the memory is computed once
        both = (each if each.ndim > len(shape) else (each, each) for each in probed(bound, probes))
    return [(far * (1 / _FAR), near) for near, far in both]


def _arrays_like(like: Any, memory: Any) -> list[Array]:
    return memory_arrays(map_memory(lambda _, new: np.asarray(new), like, memory))


def _assembled(like: Any, parts: list[Any]) -> Any:
    values = iter(parts)
    return map_memory(lambda _: next(values), like)


def _agrees(found: Array, updated: Array, first: Any, firsts: Array) -> bool:
    later, wanted = found[..., 1:], np.broadcast_to(updated, found.shape)[..., :-1]
    gap = np.abs(later - wanted)
    close = gap < _ROUNDING * np.abs(later)
    close[..., firsts[1:] - 1] = True
    if not close.all():  # a memory of either sign can cancel, and absurd parameters overflow
        close |= (
            (gap < _ROUNDING * np.abs(found[..., :-1]))
            | (later == wanted)
            | ~(np.isfinite(later) | np.isfinite(wanted))
        )
    return bool(close.all() and (found[..., firsts] == first).all())


def linear_recurrence(
    first: Array | float, slope: Array, offset: Array, restarts: Array, shape: tuple[int, ...]
) -> Array:
    """Along the last axis, ``x[i + 1] = slope[i] x[i] + offset[i]``.

    At the positions ``restarts``, the first of which is 0, it begins anew from ``first``.
    """
    band, right = np.empty((*shape, 2)), np.empty(shape)
    slope, offset = (each[..., :-1] if np.shape(each)[-1:] == shape[-1:] else each for each in (slope, offset))
    np.negative(slope, out=band[..., 1:, 0])
    right[..., 1:] = offset
    band[..., restarts, 0], right[..., restarts] = 0.0, first
    result = _bidiagonal(band, right)
    if not np.isfinite(result.flat[-1]):  # 0 times NaN carried a fault past the restarts, where it should have ended
        is_bad, places = ~np.isfinite(band[..., 0] + right), np.arange(shape[-1])
        band[is_bad], right[is_bad] = 0.0, 0.0
        for row in np.ndindex(shape[:-1]):
            result[row] = _bidiagonal(band[row], right[row])
        begun = restarts[restarts.searchsorted(places, "right") - 1]
        result[np.maximum.accumulate(np.where(is_bad, places, -1), axis=-1) >= begun] = np.nan
    return result


def _bidiagonal(band: Array, right: Array) -> Array:
    from scipy.linalg import blas

    return np.asarray(blas.dtbsv(1, band.reshape(-1, 2).T, right.ravel(), trans=1, diag=1)).reshape(right.shape)
