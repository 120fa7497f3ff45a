"""A kernel's sum over the far past of every failure in a long series, in linear time.

Time is halved again and again into boxes, for as long as those are crowded. Between two boxes of one width that are not
neighbours, a smooth kernel is close to a polynomial in both times. So the failures of the earlier box act as weights at
a few nodes, and their sum is needed only at the nodes of the later one. A box gets its weights from its halves, and
hands its sums down to them. This is the fast multipole method, with Chebyshev nodes in place of series.
"""

from typing import Any

import attrs
import numpy as np
from numpy.polynomial import chebyshev

from pointproc._base.arrays import Array, batches, quiet
from pointproc.data.marks import TYPE, map_marks
from pointproc.models.base import IntensityModel
from pointproc.models.state import State
from pointproc.process.fast.smooth_kernel import Kernel, chebyshev_nodes, has_closed_kernel, interpolation_error
from pointproc.process.spells.past import Events
from pointproc.process.spells.states import altered

_ORDER, _CROWDED, _DEEPEST = 16, 30, 50  # nodes in a box; failures in it and the one before; halvings
# In values of the kernel: what a failure or a spell costs here, and what it costs to begin.
_FOR_A_FAILURE, _FOR_A_SPELL, _TO_BEGIN = 10, 40, 300_000
_TOLERANCE = 1e-8  # for a bound on the relative error, of which a thousandth is usual
_CELLS = 50_000  # failures times parameter vectors at once

_NODES, _TO_COEFFICIENTS = chebyshev_nodes(_ORDER)
_IN_HALVES = np.r_[_NODES - 1, _NODES + 1] / 2
_TO_WHOLE = chebyshev.chebvander(_IN_HALVES, _ORDER - 1) @ _TO_COEFFICIENTS
# Ages in widths of a half, from the nodes of one box's halves to those of the next's. The two halves that touch are
# left to the levels below. Few of the ages differ, and the nodes of three ranges that overlap reach past all.
_ARE_APART = np.kron([[1, 1], [0, 1]], np.ones((_ORDER, _ORDER)))
_AGES, _WHICH_AGE = np.unique(np.where(_ARE_APART, 2 + (_IN_HALVES - _IN_HALVES[:, None]), 2), return_inverse=True)
_AGES_TRIED = np.array([[0.99], [1.5], [2.02]]) * (3 + _NODES) / 2


def has_far_past(model: IntensityModel, theta: Array, state: State, wait: Array) -> bool:
    """Whether many spells with a long past lie along the last axis, and the parameter vectors along others."""
    if state.past is None or state.past.count.max(initial=0) < 2 * _FOR_A_SPELL or not has_closed_kernel(model):
        return False
    spells, (shape, *others) = np.broadcast(*state.past.arrays, state.start, wait), set(map(np.shape, theta))
    is_grid = spells.shape[-1:] == (spells.size,) and shape[-1:] in ((), (1,)) and not others
    return is_grid and 0 not in shape and spells.size > _FOR_A_FAILURE


def split_off_far_past(
    model: IntensityModel, theta: Array, state: State, wait: Array, baseline: Any, *, as_hazard: bool
) -> tuple[Array | float, State]:
    """The far past's part of the intensity or the hazard, and the state with the failures that are left to sum.

    The error is held to a share of that part plus the ``baseline``'s. What would not keep to that is left too.
    """
    if (past := state.past) is None or not has_far_past(model, theta, state, wait):
        return 0.0, state
    lead, rows = np.shape(theta[0])[:-1], np.reshape(theta, (len(theta), -1, 1))
    first, count, start, wait = (x.ravel() for x in np.broadcast_arrays(past.first, past.count, state.start, wait))
    if not (systems := _long_systems(first, count, rows.shape[1])):
        return 0.0, state
    far, skipped = np.zeros((rows.shape[1], len(wait))), np.zeros((rows.shape[1], len(wait)), dtype=int)
    with quiet():
        rates = np.abs(np.where(wait > 0, baseline / wait, np.inf) if as_hazard else baseline) + np.zeros((*lead, 1))
        floor = rates.reshape(len(far), -1).min(axis=1, keepdims=True)
        for own in systems:
            events = past.shared.at(slice(first[own[0]], first[own[0]] + count[own].max()))
            begin, length = (start[own], wait[own]) if as_hazard else (start[own] + wait[own], None)
            sums = _Sums(events, count[own], begin, length)
            for some in batches(len(far), _CELLS // len(events.times)):
                far[some, own], skipped[some, own] = sums.of(model, rows[:, some], floor[some], past.only)
    skipped = skipped[0] if (skipped == skipped[0]).all() else skipped.reshape(*lead, -1)
    near = attrs.evolve(past, first=first + skipped, count=count - skipped)
    return far.reshape(*lead, -1), altered(state, past=near)


def _long_systems(first: Array, count: Array, vectors: int) -> list[Array]:
    """The spells of each system for which the boxes pay, at so many parameter vectors."""
    order = np.argsort(first, kind="stable")
    edges, count = np.flatnonzero(np.diff(first[order], prepend=-1, append=-1)), count[order]
    cost = _FOR_A_FAILURE * np.maximum.reduceat(count, edges[:-1]) + _FOR_A_SPELL * np.diff(edges)
    saved = vectors * (np.add.reduceat(count, edges[:-1]) - cost)
    return [order[edges[each] : edges[each + 1]] for each in np.flatnonzero(saved > _TO_BEGIN)]


class _Boxes:
    """Box b of level l runs from b to b + 1 times ``widths[l]``. Widths are powers of two, so that nothing rounds.

    A box is ``crowded`` if a sum is asked for within it, and it and the one before hold many failures. Both are then
    ``halved``. All halves stand in one list, in which those of each level's boxes take up one of the ``ranges``.
    """

    def __init__(self, times: Array, asked: Array) -> None:
        widths, distinct = np.ldexp(1.0, np.frexp(times[-1])[1] - np.arange(_DEEPEST + 1)), np.unique(times)
        self.crowded, boxes = list[Array](), np.zeros(1, dtype=int)
        while len(boxes) and len(self.crowded) < _DEEPEST:
            self.crowded.append(boxes)
            halves, width = _halves(boxes), widths[len(self.crowded)]
            before, begin, end = (halves - 1) * width, halves * width, (halves + 1) * width
            is_full = distinct.searchsorted(end) - distinct.searchsorted(before) > _CROWDED
            boxes = halves[is_full & (asked.searchsorted(end) > asked.searchsorted(begin))]
        self.depth, self.halved = len(self.crowded), [np.union1d(each - 1, each) for each in self.crowded]
        self.widths, ends = widths[: self.depth + 1], np.cumsum([2 * len(each) for each in self.halved])
        self.ranges = list(map(slice, [0, *ends], ends))
        self._keys = np.concatenate([(2 << level) + each for level, each in enumerate(self.halved)])

    def position(self, level: Any, box: Array) -> Array:
        """In the list of halves."""
        return np.asarray(2 * self._keys.searchsorted((1 << level) + (box >> 1)) + (box & 1))

    def edges(self, by_level: list[Array], first_level: int = 0) -> tuple[Array, Array]:
        """The times at which these boxes begin and end."""
        widths = self.widths[first_level:][: len(by_level)].repeat(list(map(len, by_level)))
        return np.concatenate(by_level) * widths, (np.concatenate(by_level) + 1) * widths

    def level_below(self, by_level: list[Array], times: Array) -> Array:
        """The first at which each time lies in none of these boxes."""
        begun, ended = (np.sort(each).searchsorted(times, "right") for each in self.edges(by_level))
        return np.asarray(begun - ended)

    def interpolation(self, level: Array, times: Array, lengths: Array | None = None) -> Any:
        """A sparse matrix from the values at all nodes to those at the times, or to the integrals from there."""
        from scipy import sparse

        width = self.widths[level]
        box, place = np.divmod(times / width, 1.0)
        if lengths is None:
            rows = chebyshev.chebvander(2 * place - 1, _ORDER - 1) @ _TO_COEFFICIENTS
        else:
            late, early = (chebyshev.chebvander(2 * x - 1, _ORDER) for x in (place + lengths / width, place))
            rows = (late - early) @ chebyshev.chebint(_TO_COEFFICIENTS) * width[:, None] / 2
        columns = _ORDER * self.position(level, box.astype(int))[:, None] + np.arange(_ORDER)
        shape = len(times), _ORDER * self.ranges[-1].stop
        return sparse.csr_array((rows.ravel(), columns.ravel(), _ORDER * np.arange(len(times) + 1)), shape)


def _halves(boxes: Array) -> Array:
    return np.ravel(2 * boxes[:, None] + np.arange(2))


class _Sums:
    """One system's failures, and the spells that sum over the first ``count`` of them. No theta enters the set-up."""

    def __init__(self, events: Events, count: Array, begin: Array, length: Array | None) -> None:
        self._times, self._marks = events.times, map_marks(lambda values: values[None], events.marks)
        boxes = self._boxes = _Boxes(events.times, np.sort(begin))
        self._to_nodes = boxes.interpolation(boxes.level_below(boxes.halved, events.times), events.times).T
        self._wholes = [boxes.position(level, each) for level, each in enumerate(boxes.halved)]
        self._held = [events.times.searchsorted(x) for x in boxes.edges(list(map(_halves, boxes.halved)), 1)]
        # A spell's box must hold all its length, and the first failure that is not in its past if that came earlier.
        end = begin if length is None else begin + length
        is_inside = (begin >= 0) & (end >= begin) & (end < boxes.widths[0])
        ends = np.where(is_inside, [np.minimum(begin, np.append(events.times, np.inf)[count]), end], 0.0)
        # Two times share a box down to the first binary digit in which they differ.
        shared_level = boxes.depth - np.frexp(np.bitwise_xor(*(ends / boxes.widths[-1]).astype(int)))[1]
        self._level = np.minimum(boxes.level_below(boxes.crowded, ends[1]), shared_level) * is_inside
        self._begin, self._length, self._by_depth = begin, length, dict[int, tuple[Array, Any, Array]]()

    def of(self, model: IntensityModel, theta: Array, floor: Array, only: int | None) -> tuple[Array, Array]:
        """For each parameter vector and spell, the sum over the far past, and the number of failures in that."""
        widths = self._boxes.widths
        kernel, strengths = Kernel(model, theta, self._marks).separated(np.sort(np.r_[widths, 0.7 * widths])[None])
        if only is not None:
            strengths = strengths * (np.maximum(self._marks[TYPE], 0) == only)
        strengths = np.broadcast_to(strengths, (len(floor), len(self._times)))
        depths = self._sound_depths(kernel, strengths, floor)
        at_nodes = self._at_nodes(kernel, strengths, depths.max())
        far, skipped = np.zeros((len(floor), len(self._begin))), np.zeros((len(floor), len(self._begin)), dtype=int)
        for row, depth in enumerate(depths.tolist()):
            spells, from_nodes, counts = self._down_to(depth)
            far[row, spells], skipped[row, spells] = from_nodes @ at_nodes[row].ravel(), counts
        return far, skipped

    def _sound_depths(self, kernel: Kernel, strengths: Array, floor: Array) -> Array:
        """For each parameter vector, the last level down to which the polynomials hold."""
        widths, (low, high) = self._boxes.widths[1:], self._held
        ages, shape = (widths[:, None, None] * _AGES_TRIED).ravel(), (len(floor), len(widths), *_AGES_TRIED.shape)
        values, cumulative = (kernel.at(ages, name).reshape(shape) for name in ("kernel", "cumulative_kernel"))
        errors = interpolation_error(values) + interpolation_error(cumulative) / widths[:, None]
        # An error counts for all the failures of a box. It must be small beside the kernel itself, or the baseline.
        so_far = np.c_[np.zeros(len(floor)), np.abs(strengths).cumsum(axis=1)]
        heaviest = np.maximum.reduceat(so_far[:, high] - so_far[:, low], [x.start for x in self._boxes.ranges], axis=1)
        excess = (errors - _TOLERANCE * np.abs(values).min(axis=-1)).max(axis=-1)
        return np.asarray(np.logical_and.accumulate(excess * heaviest <= _TOLERANCE * floor, axis=1).sum(axis=1))

    def _at_nodes(self, kernel: Kernel, strengths: Array, depth: int) -> Array:
        """At the nodes of each box, the sum over the failures that came before its earlier neighbour."""
        ranges, vectors = self._boxes.ranges, len(strengths)

        def in_pairs(array: Array, level: int) -> Array:
            return array[:, ranges[level]].reshape(vectors, -1, 2 * _ORDER)

        weights = np.array([self._to_nodes @ each for each in strengths]).reshape(vectors, -1, _ORDER)
        for level in range(len(ranges) - 1, 0, -1):
            weights[:, self._wholes[level]] += in_pairs(weights, level) @ _TO_WHOLE
        ages, sums = self._boxes.widths[2:, None] * _AGES, np.zeros(weights.shape)
        values = kernel.at(ages.ravel()).reshape(vectors, *ages.shape)
        for level in range(1, depth):
            across = values[:, level - 1].take(_WHICH_AGE, axis=1) * _ARE_APART
            found = sums[:, self._wholes[level]] @ _TO_WHOLE.T
            found[:, 1:] += in_pairs(weights, level)[:, :-1] @ across
            sums[:, ranges[level]] = found.reshape(vectors, -1, _ORDER)
        return sums

    def _down_to(self, depth: int) -> tuple[Array, Any, Array]:
        """The spells that have a far past, the matrix that gives their sums, and how many failures those take in."""
        if depth not in self._by_depth:
            spells = np.flatnonzero(np.minimum(self._level, depth) > 1)
            level, begin = np.minimum(self._level[spells], depth), self._begin[spells]
            width, length = self._boxes.widths[level], None if self._length is None else self._length[spells]
            counts = self._times.searchsorted((np.floor(begin / width) - 1) * width)
            self._by_depth[depth] = spells, self._boxes.interpolation(level, begin, length), counts
        return self._by_depth[depth]
