"""Finding the jumps that many integrals share, at one time on the clock or at one wait, where no model declares them.

They only say where to cut an integral, so a wrong or a missing one costs time and not accuracy.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pointproc._base.arrays import Array
from pointproc.process.fast.quick_rules import sample_of
from pointproc.process.hazards.quadrature import Integrand

_GRID, _ZOOMS, _LEAST_JUMP, _AT_THE_START = np.linspace(0, 1, 9)[:, None], 20, 1e-4, 1e-9
# A scan follows so many intensities in so many steps. Unless few of those are sudden, its parts are scanned instead.
_PROBES, _STEPS, _FEW, _PARTS, _MOST_SCANS = 4, 2048, 1 / 24, 3, 600
_SAMPLE, _MOST_WAITS, _SAME_WAIT, _SAME_TIME = 32, 48, 1e-13, 1e-9
_WORTH_A_LOOK, _BACKING_OFF = 256, 4  # so many halved panels cost about as much as a look
_OUTLYING = 8  # an integral that ends this many times later than most is a root finder's overshoot


class Clock(NamedTuple):
    """The intensities of many spells, on one clock that shows ``origin`` at the start of each.

    ``intensity`` takes waits. ``rewound`` takes times on the clock from ``earliest`` on, as if each spell had begun
    with its system. For a model that reads the date, the clock starts with a ``period``, so that dates fall alike.
    """

    intensity: Integrand
    rewound: Integrand
    origin: Array
    earliest: float = 0.0
    period: float = 0.0


class Spans(NamedTuple):
    """Some of the spells, each between two waits."""

    rows: Array
    start: Array
    stop: Array

    def take(self, some: Array) -> "Spans":
        return Spans(self.rows[some], self.start[some], self.stop[some])

    def on(self, clock: Clock) -> tuple[float, float]:
        """The times between which nearly all lie."""
        ends = (clock.origin[self.rows] + self.stop)[self.stop > self.start]
        return (clock.origin[self.rows] + self.start).min(), min(ends.max(), _OUTLYING * np.quantile(ends, 0.9))


class FoundJumps:
    """The ``times`` and the ``waits`` at which one intensity was seen to jump. It ``has_others`` if spells differ."""

    def __init__(self) -> None:
        self.times = self.waits = np.empty(0)
        self.has_others = False
        self.halved, self._due, self._scanned, self._go_on = 0.0, _WORTH_A_LOOK, (np.inf, 0.0), False

    @property
    def may_look(self) -> bool:
        """If many panels were ``halved``, or the jumps seem to go on beyond where the last look ended."""
        return self.halved >= self._due or self._go_on

    def found_more(self, clock: Clock, witness: Clock, spans: Spans, room: float) -> bool:
        """Look up to ``room`` times as far as the spans go. The ``witness`` must have each jump too."""
        if self.halved < self._due and (clock.origin[spans.rows] + spans.stop).max() <= self._scanned[1]:
            return False
        low, high = spans.on(clock)
        if self.halved < self._due and high <= self._scanned[1]:
            return False
        self.halved = 0.0  # even if a probe fails
        low, high = self._scanned = min(low, self._scanned[0]), max(room * high, self._scanned[1])
        known, before, self.times = self.times, (len(self.waits), self.has_others), jumps_on(clock, witness, low, high)
        self._look_for_waits(clock, witness, spans)
        has_more = (len(self.waits), self.has_others) != before or not _is_among(self.times, known).all()
        # Jumps that have gone from their places move with the parameters, and are seldom worth another look.
        has_paid = has_more and 2 * _is_among(known, self.times).sum() >= len(known)
        self._due = _WORTH_A_LOOK if has_paid else self._due * _BACKING_OFF
        self._go_on = has_paid and len(self.times[self.times > (low + high) / 2]) > 1
        return has_more

    def _look_for_waits(self, clock: Clock, witness: Clock, spans: Spans) -> None:
        """Those at which spells jump at two times or more, or many spells do, unless the clock explains that."""
        lasting = np.flatnonzero(spans.stop > spans.start)
        rows, waits = _jumps_within(clock.intensity, *spans.take(lasting[sample_of(len(lasting), _SAMPLE)]))
        if not len(rows):
            return
        is_new = ~_is_among(times := clock.origin[rows] + waits, self.times) & _jumps_at(witness.intensity, rows, waits)
        times, waits = times[is_new], waits[is_new]
        same = np.abs(waits[:, None] - waits) <= _SAME_WAIT * waits
        is_shared = (same & (times[:, None] != times)).any(axis=0) | (same.sum(axis=0) > _SAMPLE / 4)
        self.waits = _joined(self.waits, waits[is_shared])[:_MOST_WAITS]
        self.has_others |= len(waits[~is_shared]) > _SAMPLE / 4


def _is_among(places: Array, known: Array) -> Array:
    return np.asarray(known.searchsorted(places * (1 + _SAME_TIME)) > known.searchsorted(places * (1 - _SAME_TIME)))


def _joined(known: Array, places: Array) -> Array:
    """Sorted, and each place once."""
    places = np.sort(places[~_is_among(places, known)])
    return np.union1d(known, places[np.diff(places, prepend=-np.inf) > _SAME_TIME * places])


def jumps_on(clock: Clock, witness: Clock, low: float, high: float) -> Array:
    """The times at which most of a few spells jump, under the ``witness`` too; of too many, the earliest."""
    rows, generator = sample_of(len(clock.origin), _PROBES), np.random.default_rng(0)
    intervals, cells = [(max(low, clock.earliest), max(high, clock.earliest + clock.period))], list[Spans]()
    for scan in range(_MOST_SCANS):
        low, high = intervals.pop()
        # Even steps could keep pace with a period.
        times = low + (high - low) / _STEPS * (np.arange(_STEPS + 1) + np.r_[0, generator.random(_STEPS - 1) / 2, 0])
        if len((sudden := _sudden_steps(clock.rewound, rows, times)).rows) < _FEW * _STEPS:
            cells.append(sudden)
        elif scan or _are_jumps(clock, witness, rows, sudden):
            intervals += list(pairwise(np.linspace(low, high, _PARTS + 1)))[::-1]
        if not intervals:
            break
    found = _jumps_within(clock.rewound, *map(np.concatenate, zip(*cells, strict=True)))[1] if cells else np.empty(0)
    found = _shared(witness, rows, found)
    earlier = found[found < clock.earliest + clock.period] - clock.period
    return _joined(found[:0], np.append(earlier[earlier > 0], found))


def _jumps_at(function: Integrand, rows: Array, places: Array) -> Array:
    before, after = function(np.outer([1 - _SAME_TIME, 1 + _SAME_TIME], places), rows).astype(float)
    return np.asarray(np.abs(after - before) > _LEAST_JUMP * after)


def _shared(clock: Clock, rows: Array, times: Array) -> Array:
    """The times at which most of the rows jump."""
    if not len(times):
        return times
    jumps = _jumps_at(clock.rewound, np.tile(rows, len(times)), times.repeat(len(rows)))
    return np.asarray(times[jumps.reshape(len(times), -1).mean(axis=1) > 0.5])


def _are_jumps(clock: Clock, witness: Clock, rows: Array, steps: Spans) -> bool:
    """Whether some of the sudden steps are more than waves or noise."""
    _, times = _jumps_within(clock.rewound, *steps.take(sample_of(len(steps.rows), _SAMPLE)))
    return bool(len(_shared(witness, rows, times)))


def _sudden_steps(function: Integrand, rows: Array, times: Array) -> Spans:
    """Those between the times whose slope, for one of the rows, is far from both its neighbours'."""
    values, steps = function(np.broadcast_to(times[:, None], (len(times), len(rows))), rows).T.copy(), np.diff(times)
    slopes = np.diff(values.astype(float)) / steps
    before, after = np.hstack([slopes[:, 1:2], slopes[:, :-1]]), np.hstack([slopes[:, 1:], slopes[:, -2:-1]])
    excess = np.maximum(slopes - np.maximum(before, after), np.minimum(before, after) - slopes) * steps
    is_sudden = excess > _LEAST_JUMP * np.maximum(values[:, 1:], values[:, :-1])
    cells = np.flatnonzero(is_sudden.any(axis=0))
    return Spans(rows[is_sudden[:, cells].argmax(axis=0)], times[cells], times[cells + 1])


def _jumps_within(function: Integrand, rows: Array, start: Array, stop: Array) -> tuple[Array, Array]:
    """The rows whose function jumps between start and stop, and one such place for each, to the last digit."""
    low, high = start + _AT_THE_START * (stop - start), stop
    for _ in range(_ZOOMS):
        if not len(rows) or np.all(high - low <= np.spacing(high)):
            break
        points = low + _GRID * (high - low)
        values = function(points, rows)
        steps = np.diff(values, axis=0)
        cell, each = np.abs(steps - np.sort(steps, axis=0)[len(steps) // 2]).argmax(axis=0), np.arange(len(rows))
        is_jump = np.abs(steps[cell, each]) > _LEAST_JUMP * np.abs(values[cell + 1, each])
        rows, low, high = rows[is_jump], points[cell, each][is_jump], points[cell + 1, each][is_jump]
    return rows, high
