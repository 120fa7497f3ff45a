"""Evaluating a user's function of theta at many points, whether or not it takes arrays."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pointproc._base.arrays import Array, quiet
from pointproc._base.errors import ArgumentError


def vectorised(function: Callable[[Array], Any]) -> Callable[[Array], Array]:
    """A function of points along the last axis, from one that takes a single ``theta``.

    All points go in one call, with ``theta`` unpacking into arrays, if that is seen to give
    what single calls give.
    """
    takes_arrays: bool | None = None

    def single(point: Array) -> float:
        try:
            value = np.asarray(function(point), dtype=float)
        except (OverflowError, ZeroDivisionError):
            return np.nan
        except IndexError as error:
            raise ArgumentError(
                f"A function of theta raised IndexError ({error}). theta unpacks into the {len(point)} parameters, so "
                "the first is theta[0], not theta[:, 0]."
            ) from error
        except ValueError as error:
            if "math domain" in str(error) or "expected a positive" in str(error):
                return np.nan
            raise
        if value.size != 1:
            raise ArgumentError(f"A function of theta must return one number, but it returned {value!r}.")
        return float(value.item())

    def agrees(points: Array) -> bool:
        try:
            together = np.asarray(function(points.T), dtype=float)
        except (TypeError, ValueError, IndexError):
            return False
        some = [0, len(points) // 2, -1]
        alone = [single(points[row]) for row in some]
        return together.shape == (len(points),) and np.allclose(together[some], alone, 1e-12, 0, equal_nan=True)

    def many(points: Array) -> Array:
        nonlocal takes_arrays
        flat = points.reshape(-1, points.shape[-1])
        # With no more points than parameters, a matrix product could take the wrong axis unnoticed.
        batched = len(flat) > flat.shape[1] + 1
        with quiet():
            if batched and takes_arrays is None:
                takes_arrays = agrees(flat)
            values = function(flat.T) if batched and takes_arrays else [single(point) for point in flat]
        return np.asarray(values, dtype=float).reshape(points.shape[:-1])

    return many
