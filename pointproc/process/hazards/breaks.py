"""Integrals of functions that are smooth between known points."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from pointproc._base.arrays import Array
from pointproc.numerics.ragged import ranks
from pointproc.process.hazards.quadrature import Budget, Integrand, integrate

_CELLS = 2**16
_CLEARANCE = 8 * np.finfo(float).eps


class Pieces(NamedTuple):
    """In order, each between two waits. Its ``owner`` is a position among the integrals that were cut."""

    owner: Array
    low: Array
    high: Array


class Breaks(NamedTuple):
    """The ``times`` are sorted, on a clock that shows ``origin`` at each integral's wait of 0.

    ``own(rows)`` has a row of ``size`` further waits for each integral. The integrand adds a number as large as
    ``blur`` to its argument, whose rounding blurs where a break lies.
    """

    times: Array
    origin: Array
    blur: Array
    own: Callable[[Array], Array]
    size: int

    def passed(self, rows: Array, start: Array, stop: Array) -> tuple[Array, Array]:
        """The position of the first of the times that each integral passes, and their number."""
        first = self.times.searchsorted(self.origin[rows] + start)
        return first, np.maximum(self.times.searchsorted(self.origin[rows] + stop) - first, 0)

    def are_many(self, rows: Array, start: Array, stop: Array) -> bool:
        """Whether these integrals pass over two of the times each, on average."""
        return bool(self.passed(rows, start, stop)[1].sum() > 2 * len(rows))

    def pieces(self, rows: Array, start: Array, stop: Array) -> Pieces:
        first, count = self.passed(rows, start, stop)
        owner, ends = np.arange(len(rows)).repeat(count + 1), (count + 1).cumsum()
        high = np.append(self.times, np.inf)[first[owner] + ranks(count + 1)] - self.origin[rows][owner]
        high[ends - 1] = stop
        low = np.roll(high := np.minimum(np.maximum(high, start[owner]), stop[owner]), 1)
        low[ends - count - 1] = start
        if self.size:
            points = np.fmax(np.fmin(np.sort(self.own(rows), axis=1)[owner], high[:, None]), low[:, None])
            edges = np.column_stack([low, points, high])
            owner, low, high = owner.repeat(edges.shape[1] - 1), edges[:, :-1].ravel(), edges[:, 1:].ravel()
        lasts = ~(high <= low)
        return Pieces(owner, low, high) if lasts.all() else Pieces(owner[lasts], low[lasts], high[lasts])

    def _batches(self, rows: Array, start: Array, stop: Array) -> Iterator[slice]:
        cells = ((self.passed(rows, start, stop)[1] + 1) * (self.size + 1)).cumsum()
        edges = [0, *(np.flatnonzero(np.diff(cells // _CELLS)) + 1), len(rows)]
        return map(slice, edges, edges[1:])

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
        for part in self._batches(rows, start, stop):
            owner, low, high = self.pieces(rows[part], start[part], stop[part])
            own = rows[part][owner]
            first = low + _CLEARANCE * ((blur := self.blur[own]) + low) * self._begins_at_break(own, low)
            last = np.maximum(high - _CLEARANCE * (blur + high), low / 2 + high / 2)

            def within(at: Array, some: Array, own: Array = own, first: Array = first, last: Array = last) -> Array:
                return function(np.minimum(np.maximum(at, first[some]), last[some]), own[some])

            areas = integrate(within, low, high, budget, negligible[part][owner])
            total[part] = np.bincount(owner, areas, len(rows[part]))
        return total

    def _begins_at_break(self, rows: Array, low: Array) -> Array:
        """Or may do so. It matters only at a wait of 0, where a margin would cut off a pole."""
        result, at_zero = low > 0, np.flatnonzero(low == 0)
        margin = _CLEARANCE * self.blur[rows := rows[at_zero]]
        result[at_zero] = self.passed(rows, -margin, margin)[1] > 0
        if self.size and len(rows):
            result[at_zero] |= (np.abs(self.own(rows)) <= margin[:, None]).any(axis=1)
        return result
