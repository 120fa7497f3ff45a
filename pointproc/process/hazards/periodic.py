"""Integrals of an intensity that reads the date, and so may rise and fall once in every period.

Each period is integrated on its own. Its integral changes slowly from one period to the next, so a long run of them is
summed from a few, by the polynomial through those. Both steps are refined by halving until they show no error.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pointproc._base.arrays import BATCH, TINY, Array, batches
from pointproc.numerics.ragged import ranks
from pointproc.process.fast.quick_rules import Rule, lobatto_rule
from pointproc.process.hazards.quadrature import Budget

# The nodes in a period, the root of time that smooths a pole at the start, and the periods that stand for a run.
_FINE, _COARSE, _ROUGH, _FINE_TOLERANCE = (40, 8, 17), (24, 8, 9), (6, 3, 3), 1e-7
# How far the highest coefficients may exceed the tolerance. A rule's error is about their square if the intensity is
# smooth, and a tenth of them at a discontinuity, which is what outlasts the first halvings.
_IF_SMOOTH, _IF_JUMPING, _FIRST_HALVINGS = 300, 10, 2
_HEAD, _GROWTH = 1 / 8, 4  # the share of a period that is taken in a root of time; and the ratio of a run's two ends
_INSIDE = 1e-8  # the outer nodes keep this share away from the ends, where the intensity may jump
_HALVINGS, _MOST_PANELS, _CELLS_AT_ONCE = 40, 2**10, 2**14


class Periodic(NamedTuple):
    """Integrals in columns, each in as many ``copies`` as there are parameter vectors that share its times.

    ``function(waits, columns, phases)`` has the shape (copies, nodes, columns). Each integral begins at the wait
    ``start``, at its ``phase`` in a period of its ``length``. ``plainly(copies, columns, stop)`` integrates from there
    by the general method. Under an infinite tolerance nothing is refined.
    """

    function: Callable[[Array, Array, Array], Array]
    plainly: Callable[[Array, Array, Array], Array]
    copies: int
    start: Array
    phase: Array
    length: Array
    budget: Budget

    @property
    def _sizes(self) -> tuple[int, int, int]:
        tolerance = self.budget.tolerance
        return _FINE if tolerance < _FINE_TOLERANCE else _COARSE if tolerance < np.inf else _ROUGH

    def until(self, stop: Array) -> Array:
        """The integrals, of shape (copies, columns). Times below are in periods, from the begin of the first."""
        columns, span = np.arange(len(stop)), (stop - self.start) / self.length
        head = np.minimum(span, _HEAD / self.budget.pieces)
        total, error = self._panels(lobatto_rule(*self._sizes[:2]), columns, 0 * head, self.phase, head)
        if self.budget.tolerance < np.inf:
            copy, column = np.nonzero(~(error < _IF_SMOOTH * self.budget.tolerance * total + TINY) | (total == np.inf))
            if len(copy):
                total[copy, column] = self.plainly(copy, column, (self.start + head * self.length)[column])
        low, high = self.phase + head, self.phase + span
        first, last = np.ceil(low), np.maximum(np.floor(high), np.ceil(low))
        total += self._cells(columns, first - 1, low - first + 1, np.minimum(high - first + 1, 1))
        total += self._cells(columns, last, 0 * last, high - last)
        return np.asarray(total + self._whole_periods(first, last - first, total))

    def _panels(self, rule: Rule, columns: Array, period: Array, low: Array, width: Array) -> tuple[Array, Array]:
        """The areas and the highest coefficients, from the phases ``low`` in those periods."""
        area, error = np.empty((2, self.copies, len(columns)))
        nodes = rule.nodes[:, None] if rule.root > 1 else np.clip(rule.nodes, _INSIDE, 1 - _INSIDE)[:, None]
        for part in batches(len(columns), 2 * BATCH // (len(nodes) * min(self.copies, 2 * BATCH // 256))):
            own, steps = columns[part], nodes * width[part]
            waits = self.start[own] + (period[part] + (low[part] - self.phase[own]) + steps) * self.length[own]
            values = self.function(waits, own, low[part] + steps)
            sums = rule.table @ values
            area[:, part], error[:, part] = sums[:, 0], np.abs(sums[:, 1:]).max(axis=1)
            if not values.min() >= 0:
                area[:, part][~(values.min(axis=1) >= 0)] = np.nan
        return area * (scale := width * self.length[columns]), error * scale

    def _cells(self, columns: Array, period: Array, low: Array, high: Array) -> Array:
        """The areas between two phases within one period each."""
        total, rule = np.zeros((self.copies, len(columns))), lobatto_rule(self._sizes[0], 1)
        grid = np.linspace(0, 1, self.budget.pieces + 1)
        for part in batches(len(columns), _CELLS_AT_ONCE // (self.copies * self.budget.pieces)):
            edges = np.minimum(np.maximum(grid, low[part, None]), high[part, None])
            cell, piece = np.nonzero(np.diff(edges) > 0)
            left, width, sums = edges[cell, piece], np.diff(edges)[cell, piece], _Sums(total[:, part], len(cell))
            for halvings in range(_HALVINGS + 1):
                area, error = self._panels(rule, columns[part][cell], period[part][cell], left, width)
                allowed = self.budget.tolerance * (_IF_SMOOTH if halvings < _FIRST_HALVINGS else _IF_JUMPING)
                most = min(self.budget.panels, _MOST_PANELS) * (halvings < _HALVINGS)
                if not len(rough := sums.add(cell, area, error / allowed, most)):
                    break
                self.budget.halving(len(rough) * self.copies)
                cell, left, width = cell[rough].repeat(2), left[rough].repeat(2), width[rough].repeat(2) / 2
                left[1::2] += width[1::2]
        return total

    def _whole_periods(self, first: Array, count: Array, besides: Array) -> Array:
        """The sums over so many periods, to a share of those and the areas ``besides``."""
        size = np.maximum(self._sizes[2], np.floor(self.start / self.length))  # runs grow with the wait
        runs = np.ceil(np.log(np.maximum(count / size, 1)) / np.log(_GROWTH)).astype(int) + (count > 0)
        columns, rank = np.arange(len(count)).repeat(runs), ranks(runs)
        high = size[columns] * float(_GROWTH) ** rank
        low = np.where(rank > 0, high / _GROWTH, 0.0)
        length = np.where(rank == runs[columns] - 1, count[columns], high) - low
        sums = _Sums(np.zeros(besides.shape), len(columns), besides)
        while len(columns):
            area, error = self._runs(columns, first[columns] + low, length)
            rough = sums.add(columns, area, error / (_IF_JUMPING * self.budget.tolerance), _MOST_PANELS)
            half = np.floor(length[rough] / 2)
            columns, low = columns[rough].repeat(2), np.column_stack([low[rough], low[rough] + half]).ravel()
            length = np.column_stack([half, length[rough] - half]).ravel()
        return sums.total

    def _runs(self, columns: Array, first: Array, length: Array) -> tuple[Array, Array]:
        """The sums over runs of periods, and their errors. A short run is summed in full."""
        size = self._sizes[2]
        is_long = length > 2 * size * self.budget.pieces
        taken = np.where(is_long, size, length).astype(int)
        run, steps = np.arange(len(columns)).repeat(taken), ranks(taken).astype(float)
        lengths, which = np.unique(length[is_long], return_inverse=True)
        chosen, tables = _summation_rules(lengths, size)
        steps[is_long[run]] = chosen[which].ravel()
        areas = self._cells(columns[run], first[run] + steps, 0 * steps, 0 * steps + 1)
        area, error = _by_owner(run, areas, len(columns)), np.zeros((self.copies, len(columns)))
        sums = np.einsum("rkn,crn->kcr", tables[which], areas[:, is_long[run]].reshape(self.copies, -1, size))
        area[:, is_long] = np.where(np.isfinite(area[:, is_long]), sums[0], area[:, is_long])
        error[:, is_long] = np.abs(sums[1:]).max(axis=0)
        return area, error


class _Sums:
    """Totals that gather the parts which are exact enough. A part that is not goes on as two halves."""

    def __init__(self, total: Array, parts: int, besides: Array | float = 0.0) -> None:
        self.total, self._besides, self._is_open = total, besides, np.ones((len(total), parts), dtype=bool)

    def add(self, owner: Array, area: Array, least_total: Array, most: int) -> Array:
        """The parts to halve, since their error needs a larger total. A total with over ``most`` halves is NaN."""
        count, area = self.total.shape[1], np.where(self._is_open, area, 0.0)
        gained = _by_owner(owner, area, count)
        rough = self._is_open & (least_total > (self.total + gained + self._besides)[:, owner] + TINY)
        self.total += _by_owner(owner, np.where(rough, 0.0, area), count) if rough.any() else gained
        if rough.any():
            self.total[hopeless := 2 * _by_owner(owner, rough, count) > most] = np.nan
            rough &= ~hopeless[:, owner]
        kept = np.flatnonzero(rough.any(axis=0))
        self._is_open = rough[:, kept].repeat(2, axis=1)
        return kept


def _by_owner(owner: Array, values: Array, count: int) -> Array:
    """Each row's sums."""
    cells = np.arange(len(values))[:, None] * count + owner
    return np.bincount(cells.ravel(), values.ravel(), len(values) * count).astype(float).reshape(len(values), count)


def _summation_rules(lengths: Array, size: int) -> tuple[Array, Array]:
    """For runs of these lengths, the terms to take, which are those nearest to Chebyshev's points, and a table.

    It turns them into the run's sum and the two highest coefficients. The polynomials are Gram's, which are
    orthonormal over the run, so that only the constant adds to the sum.
    """
    order, length = np.arange(size), lengths[:, None]
    chosen = np.round((length - 1) * np.sin(np.pi / 2 * order / (size - 1)) ** 2)
    chosen = np.clip(chosen, order, length - size + order)
    points, links = (2 * chosen + 1) / length - 1, order * np.sqrt((1 - (order / length) ** 2) / abs(4 * order**2 - 1))
    values = [0 * points, 0 * points + 1]
    for k in range(1, size):
        values.append((points * values[-1] - links[:, [k - 1]] * values[-2]) / links[:, [k]])
    return chosen, np.linalg.inv(np.stack(values[1:], axis=-1))[:, [0, -2, -1]] * length[:, :, None]
