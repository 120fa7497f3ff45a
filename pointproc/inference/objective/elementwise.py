"""Calling a user's term or log prior, with a check that it treats each spell and each theta alone."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pointproc._base.arrays import Array
from pointproc._base.errors import ArgumentError, PointprocError
from pointproc.process.spells.spells import Spells

_TERM = (
    "Return each spell's term, by elementwise NumPy operations on the arguments alone, and leave the sum to Criterion. "
    "The spells come in parts and as replicates, so a weight must be computed from them, and not stored."
)
_PRIOR = "Unpack theta and extra, as in `scale, shape = theta`, and combine them elementwise, without np.sum."


class CheckedTerm:
    def __init__(self, term: Callable[..., Any]) -> None:
        self.term, self._has_passed = term, False

    def __call__(self, intensity: Array, hazard: Array, spells: Spells, extra: Array) -> Array:
        terms = _shaped("term", _TERM, hazard.shape, self.term, intensity, hazard, spells, extra)
        if not self._has_passed and np.isfinite(terms[-1]).all():
            some = slice(len(spells) // 2, None)
            part = hazard[-1:, :, some]
            arguments = intensity[-1:, :, some], part, spells.take(some), extra[:, -1:]
            _require_same("term", _TERM, _shaped("term", _TERM, part.shape, self.term, *arguments), terms[-1:, :, some])
            self._has_passed = len(hazard) > 1
        return terms


class CheckedPrior:
    """Takes points along the last axis, of which the first ``size`` entries are the model's."""

    def __init__(self, log_prior: Callable[[Array, Array], Any], size: int) -> None:
        self.log_prior, self.size, self._has_passed = log_prior, size, False

    def __call__(self, points: Array) -> Array:
        values = self._at(points)
        if not self._has_passed and values.size > 1 and np.isfinite(values).any():
            row = np.isfinite(values).argmax()
            _require_same("log_prior", _PRIOR, self._at(points.reshape(values.size, -1)[row]), values.flat[row])
            self._has_passed = True
        return values

    def _at(self, points: Array) -> Array:
        rows = np.moveaxis(points, -1, 0)
        return _shaped("log_prior", _PRIOR, rows.shape[1:], self.log_prior, rows[: self.size], rows[self.size :])


def _shaped(name: str, remedy: str, shape: tuple[int, ...], function: Callable[..., Any], *arguments: Any) -> Array:
    try:
        result = np.asarray(function(*arguments))
    except PointprocError:
        raise
    except (IndexError, TypeError, ValueError) as error:
        raise ArgumentError(f"{name} raised {type(error).__name__} ({error}). {remedy}") from error
    if result.dtype.kind not in "fiu":
        raise ArgumentError(f"{name} must return real numbers, not {result!r}.")
    if result.shape != shape:
        raise ArgumentError(f"{name} returned shape {result.shape} where {shape} is needed. {remedy}")
    return result


def _require_same(name: str, remedy: str, alone: Array, together: Array) -> None:
    if not (np.abs(alone - together) <= 1e-9 * np.abs(together).max(initial=0)).all():
        raise ArgumentError(f"The value of {name} depends on what else is in the call. {remedy}")
