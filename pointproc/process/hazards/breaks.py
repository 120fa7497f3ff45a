"""Integrals of functions that are smooth between known points."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pointproc._base.arrays import Array, batches, quiet
from pointproc.process.hazards.quadrature import Budget, Integrand, integrate

_CELLS = 2**18
_GRID, _ZOOMS, _LEAST_JUMP, _AT_THE_START = np.linspace(0, 1, 17)[:, None], 15, 1e-4, 1e-9
_CLEARANCE = 8 * np.finfo(float).eps


class Breaks(NamedTuple):
    """``of(rows)`` has a row of ``size`` points for each integral.

    The integrand adds ``origin`` to its argument, whose rounding blurs where a break lies.
    """

    of: Callable[[Array], Array]
    size: int
    origin: Array

    def integrate(
        self,
        function: Integrand,
        rows: Array,
        start: Array,
        stop: Array,
        budget: Budget,
        negligible: Array | float = 0.0,
    ) -> Array:
        """Those of these rows. The function is never taken at a break, where it may have the other side's value."""
        total, negligible = np.zeros(len(rows)), np.broadcast_to(negligible, len(rows))
        for part in batches(len(rows), _CELLS // (self.size + 2)):
            points, first, last = np.sort(self.of(rows[part]), axis=1), start[part, None], stop[part, None]
            edges = np.hstack([first, np.fmax(np.fmin(points, last), first), last])
            owner, column = np.nonzero(np.diff(edges) > 0)
            low, high, own = edges[owner, column], edges[owner, column + 1], rows[part][owner]
            margin = _CLEARANCE * (self.origin[own] + low)
            is_at_break = (column > 0) | (np.abs(points - first).min(axis=1)[owner] <= margin)
            inside = (
                low + margin * is_at_break,
                np.maximum(high - _CLEARANCE * (self.origin[own] + high), low / 2 + high / 2),
            )

            def within(at: Array, pieces: Array, own: Array = own, inside: tuple[Array, Array] = inside) -> Array:
                return function(np.clip(at, inside[0][pieces], inside[1][pieces]), own[pieces])

            areas = integrate(within, low, high, budget, negligible[part][owner])
            total[part] = np.bincount(owner, areas, len(first))
        return total


def jumps_within(function: Integrand, rows: Array, start: Array, stop: Array) -> tuple[Array, Array]:
    """The rows whose function jumps between start and stop, and one such place for each, to the last digit."""
    low, high = start + _AT_THE_START * (stop - start), stop
    with quiet():
        for _ in range(_ZOOMS):
            if not len(rows):
                break
            points = low + _GRID * (high - low)
            values = function(points, rows)
            steps = np.nan_to_num(np.diff(values, axis=0))
            cell, each = np.abs(steps - np.median(steps, axis=0)).argmax(axis=0), np.arange(len(rows))
            is_jump = np.abs(steps[cell, each]) > _LEAST_JUMP * np.abs(values[cell + 1, each])
            rows, low, high = rows[is_jump], points[cell, each][is_jump], points[cell + 1, each][is_jump]
    return rows, high
