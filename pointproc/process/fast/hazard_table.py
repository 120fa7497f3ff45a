"""The hazards of many spells from one table, where each intensity is a mix of the same few functions of the clock.

A rate by day and another by night is a mix of two. A spell's intensity at two times then gives its mix, and its hazard
costs the same however many days it lasts. The functions are learnt from a sample of the spells, as polynomials on
cells of the clock. Each time the table serves a spell, it must foretell that spell's intensity at two random waits.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial

from pointproc._base.arrays import TINY, Array
from pointproc.process.fast.quick_rules import sample_of
from pointproc.process.hazards.jumps import Clock, Spans, jumps_on

_SAMPLE, _SPARE, _MOST_FUNCTIONS, _TRIAL_TIMES = 40, 3, 24, 64
_FIRST_CELLS, _HALVINGS, _MOST_VALUES = 16, 24, 2**22
# These are far below a Monte Carlo error, since a likelihood is differenced over parameters that hardly differ.
_NOISE, _EXACT, _AGREES, _FLAGRANT, _MOST_UNUSUAL = 1e-14, 1e-11, 1e-8, 1e-4, 0.1
_LEAST_SHARE = 1e-6  # of the hazard since the table's start; a smaller difference has lost too many digits
_AFTER_A_POLE = 1 / 512  # as a share of the time at which the table ends
_INSIDE, _EARLIEST_CHECK, _NEWTON_STEPS = 1 - 1e-6, 1e-6, 12
_NODES = -np.cos(np.linspace(0, np.pi, 10)) * _INSIDE  # a cell reaches from -1 to 1, and may end at a discontinuity
_TO_POWERS = np.linalg.inv(polynomial.polyvander(_NODES, len(_NODES) - 1))
_TO_HIGHEST = np.linalg.inv(np.polynomial.chebyshev.chebvander(_NODES, len(_NODES) - 1))[-2:]


class HazardTable(NamedTuple):
    """Each function is 1 at its own one of the ``anchors``, and 0 at the others.

    ``powers`` has the coefficients of their integrals within each cell, in the shape (cells, powers, functions), and
    ``gathered`` has their integrals up to each of the cells' ``edges``.
    """

    anchors: Array
    edges: Array
    powers: Array
    gathered: Array

    @classmethod
    def of(cls, clock: Clock, low: float, high: float, jumps: Array) -> "HazardTable | None":
        """Between two times, if the intensities allow one. ``jumps`` are any that are known."""
        if not high > (low := max(low, clock.earliest)) or (rows := _distinct_spells(clock, low, high)) is None:
            return None
        jumps = np.append(jumps, jumps_on(clock, clock, low, high))
        edges = np.union1d(np.linspace(low, high, _FIRST_CELLS + 1), jumps[(jumps > low) & (jumps < high)])
        if (cells := _smooth_cells(clock, rows, edges)) is None or (chosen := _independent(cells[1])) is None:
            return None
        (edges, values), (spells, columns) = cells, chosen
        values = values[spells].reshape(len(spells), -1)
        functions = np.linalg.solve(values[:, columns], values).reshape(len(spells), -1, len(_NODES))
        powers = np.einsum("pn,fcn->cpf", _TO_POWERS, functions)
        matters = (np.abs(powers) > _EXACT * np.abs(powers).max(axis=(1, 2), keepdims=True)).any(axis=(0, 2))
        powers = polynomial.polyint(powers[:, : np.flatnonzero(matters)[-1] + 1], lbnd=-1, axis=1)
        powers = np.ascontiguousarray(powers * np.diff(edges)[:, None, None] / 2)
        gathered = np.vstack([np.zeros(len(spells)), powers.sum(axis=1).cumsum(axis=0)])
        return cls(_nodes_of(edges[:-1], edges[1:]).ravel()[columns], edges, powers, gathered)

    def hazards(self, clock: Clock, spans: Spans) -> Array | None:
        """NaN for the spans that it cannot serve, and ``None`` if it proves wrong for any."""
        origin, mix = clock.origin[spans.rows], self._mix(clock, spans.rows)
        upto = self._hazard_at(mix, origin + spans.stop)
        hazard = upto - self._hazard_at(mix, origin + spans.start)
        return self._verified(clock, spans, mix, np.where(hazard > _LEAST_SHARE * upto, hazard, np.nan))

    def waits(self, clock: Clock, rows: Array, since: Array, hazard: Array) -> Array | None:
        """At which so much hazard has gathered after ``since``, with NaN and ``None`` as above."""
        origin, mix = clock.origin[rows], self._mix(clock, rows)
        target, cell = self._hazard_at(mix, origin + since) + hazard, np.zeros(len(rows), dtype=int)
        for step in 2 ** np.arange(len(self.powers).bit_length())[::-1]:
            later = np.minimum(cell + step, len(self.powers) - 1)
            cell = np.where(self._up_to(mix, later) < target, later, cell)
        powers, left = self._within(mix, cell), target - self._up_to(mix, cell)
        place, slopes = 2 * left / powers.sum(axis=0) - 1, _slopes_of(powers)
        is_served = (np.abs(place) <= 1) & (hazard > _LEAST_SHARE * target)
        for _ in range(_NEWTON_STEPS):
            gap = polynomial.polyval(place, powers, tensor=False) - left
            if not (is_off := is_served & ~(np.abs(gap) <= _AGREES / 10 * hazard)).any():
                break
            place = np.clip(place - gap / polynomial.polyval(place, slopes, tensor=False), -1, 1)
        time = self.edges[cell] + (place + 1) / 2 * np.diff(self.edges)[cell]
        wait = np.where(is_served & ~is_off, time - origin, np.nan)
        return self._verified(clock, Spans(rows, since, wait), mix, wait)

    def _mix(self, clock: Clock, rows: Array) -> Array:
        times = np.broadcast_to(self.anchors[:, None], (len(self.anchors), len(rows)))
        return np.ascontiguousarray(clock.rewound(times, rows).T, dtype=float)

    def _place_of(self, time: Array) -> tuple[Array, Array]:
        """The cell, and the place within it, which is NaN outside the table."""
        cell = np.clip(self.edges.searchsorted(time, "right") - 1, 0, len(self.powers) - 1)
        place = 2 * (time - self.edges[cell]) / np.diff(self.edges)[cell] - 1
        return cell, np.where(np.abs(place) <= 1, place, np.nan)

    def _up_to(self, mix: Array, cell: Array) -> Array:
        return np.asarray(np.einsum("rf,rf->r", mix, self.gathered.take(cell, axis=0)))

    def _within(self, mix: Array, cell: Array) -> Array:
        return np.asarray(np.einsum("rf,rpf->pr", mix, self.powers.take(cell, axis=0)))

    def _hazard_at(self, mix: Array, time: Array) -> Array:
        cell, place = self._place_of(time)
        return np.asarray(self._up_to(mix, cell) + polynomial.polyval(place, self._within(mix, cell), tensor=False))

    def _verified(self, clock: Clock, spans: Spans, mix: Array, result: Array) -> Array | None:
        """One wait lies anywhere. The other is early, as an effect of the last failure is, or beside a cell's edge."""
        if not len(served := np.flatnonzero(np.isfinite(result))):
            return result * np.nan
        (rows, start, stop), mix, widths = spans.take(served), mix[served], np.diff(self.edges)
        origin, (anywhere, early) = clock.origin[rows], np.random.default_rng(len(rows)).random((2, len(rows)))
        waits = start + np.array([anywhere, _EARLIEST_CHECK**early]) * (stop - start)
        cell, place = self._place_of(origin + waits[0])
        beside = self.edges[cell] + (1 + np.sign(place) * _INSIDE) / 2 * widths[cell] - origin
        waits[1, ::2] = np.where((beside > start) & (beside < stop), beside, waits[1])[::2]
        floor = np.abs(mix) @ np.full(len(self.anchors), _NOISE / _AGREES) + TINY
        error = np.zeros(len(rows))
        for wait, actual in zip(waits, clock.intensity(waits, rows), strict=True):
            cell, place = self._place_of(origin + wait)
            powers = _slopes_of(self._within(mix, cell)) * (2 / widths[cell])
            gap = np.where(actual >= 0, np.abs(polynomial.polyval(place, powers, tensor=False) - actual), np.inf)
            error = np.maximum(error, gap / (np.abs(powers).sum(axis=0) + floor))
        # Unusual parameters may miss by a little. More than that is a feature which other spells' waits have missed.
        if not error.max() < _FLAGRANT or (error > _AGREES).mean() > _MOST_UNUSUAL:
            return None
        kept, verified = served[error <= _AGREES], np.full(len(result), np.nan)
        verified[kept] = result[kept]
        return verified


def _slopes_of(powers: Array) -> Array:
    return np.asarray(powers[1:] * np.arange(1, len(powers))[:, None])


def _at(clock: Clock, rows: Array, times: Array) -> Array:
    """Each spell's intensity at all the times."""
    values = clock.rewound(np.broadcast_to(times.reshape(-1, 1), (times.size, len(rows))), rows)
    return np.ascontiguousarray(values.T, dtype=float).reshape(len(rows), *times.shape)


def _distinct_spells(clock: Clock, low: float, high: float) -> Array | None:
    """Those to learn from, if at some times the wait acts only through the clock, and few functions serve."""
    rows, times = sample_of(len(clock.origin), _SAMPLE), np.random.default_rng(0).uniform(low, high, _TRIAL_TIMES)
    values, waits = _at(clock, rows, times), times - clock.origin[rows, None]
    actual = clock.intensity(np.maximum(waits, 0.0).T, rows).T
    agrees = np.isclose(values, actual, rtol=_AGREES, atol=0)[waits > 0].all()
    if not agrees or (chosen := _independent(values[:, :, None])) is None:
        return None
    return np.union1d(rows[chosen[0]], rows[sample_of(len(rows), len(chosen[0]) + _SPARE)])


def _nodes_of(left: Array, right: Array) -> Array:
    return np.asarray(left[:, None] + np.outer(right - left, (_NODES + 1) / 2))


def _smooth_cells(clock: Clock, rows: Array, edges: Array) -> tuple[Array, Array] | None:
    """The edges of cells on which polynomials follow the intensities, and the values (spells, cells, nodes)."""
    edges = edges[np.diff(edges, prepend=-np.inf) > _AGREES * edges]
    left, right, lefts, parts = edges[:-1], edges[1:], list[Array](), list[Array]()
    for halvings in range(_HALVINGS + 1):
        if (len(left) + sum(map(len, lefts))) * len(rows) * len(_NODES) > _MOST_VALUES:
            return None
        values = _at(clock, rows, _nodes_of(left, right))
        if not 0 <= values.min() <= values.max() < np.inf:
            return None
        rough = (np.abs(values @ _TO_HIGHEST.T) > _AGREES / 4 * values.mean(axis=2, keepdims=True)).any(axis=(0, 2))
        if halvings == _HALVINGS and (right[rough] > _AFTER_A_POLE * edges[-1]).any():
            return None
        lefts.append(left[~rough])
        parts.append(values[:, ~rough])
        if not rough.any():
            break
        middle = (left + right)[rough] / 2
        left, right = np.append(left[rough], middle), np.append(middle, right[rough])
    order = np.argsort(left := np.concatenate(lefts))
    if rough.any():  # near a pole the intensities differ too much to be mixes of a few
        order = order[left[order] >= _AFTER_A_POLE * edges[-1]]
        if not len(order):
            return None
    return np.append(left[order], edges[-1]), np.concatenate(parts, axis=1)[:, order]


def _independent(values: Array) -> tuple[list[int], list[int]] | None:
    """A few spells of which all are mixes, and as many nodes that tell the mix, by elimination with full pivoting."""
    rest = values / (values.mean(axis=(1, 2), keepdims=True) + TINY)
    rest = (rest / (rest.max(axis=0).max(axis=1, keepdims=True) + TINY)).reshape(len(values), -1)
    spells, columns = list[int](), list[int]()
    for _ in range(_MOST_FUNCTIONS + 1):
        spell, column = divmod(int(np.abs(rest).argmax()), rest.shape[1])
        if abs(pivot := rest[spell, column]) < _EXACT:
            return (spells, columns) if spells else None
        rest -= np.outer(rest[:, column] / pivot, rest[spell])
        spells.append(spell)
        columns.append(column)
    return None
