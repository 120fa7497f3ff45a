"""The exact likelihood of counts, for a model that is a birth process on a clock of its own.

That is one whose intensity is a function of the count, times a function of time. It covers Poisson processes, a gamma
frailty or a regression around one, birth processes, and independent lifetimes. It is known by how it behaves.
"""

import numpy as np

from pointproc._base.arrays import Array, batches, evenly_spaced
from pointproc.models.state import State
from pointproc.process.bound import BoundModel
from pointproc.process.inspections.counted import Counted
from pointproc.process.inspections.transitions import log_transitions
from pointproc.process.memory import remembered
from pointproc.process.spells.spells import Spells
from pointproc.process.spells.states import map_memory, map_state

_HAZARDS_AT_ONCE, _SYSTEMS_TRIED, _WITH_CHANGES, _SAME = 200_000, 16, 500, 1e-6
# Of an interval: a memory may fade at any pace, or act only later.
_SOON_AND_LATE, _WITHIN = (
    np.array([[1e-9], [1e-6], [1e-3], [0.1], [0.43], [1.1], [7.0]]),
    np.array([[0.03], [0.5], [0.97]]),
)


class ExactCounts:
    """It takes the hazards of the ``earliest`` spells to their ends, and to the stops of the intervals they are in."""

    def __init__(self, counted: Counted) -> None:
        self._counted, spells, (firsts, births) = counted, counted.earliest, counted.intervals
        upper, start = counted.stops.upper, spells.state.start
        self._hidden, self._following = np.flatnonzero(counted.stops.left), firsts + births
        columns = np.concatenate([np.arange(len(spells)), self._hidden, self._following])
        waits = np.concatenate([spells.wait, (upper - start)[self._hidden], upper[firsts] - start[self._following]])
        self._size, self._needed = len(waits), np.flatnonzero((waits > 0) & counted.can_fail[columns])
        self._columns, self._waits = columns[self._needed], waits[self._needed]
        self._state = spells.take(self._columns).state

    def by_system(self, bound: BoundModel, points: Array) -> Array:
        """The log-likelihood of each system, along a new last axis, for parameter vectors in rows."""
        parts = batches(len(points), _HAZARDS_AT_ONCE // len(self._waits))
        return np.concatenate([self._by_system(bound, points[rows].T[:, :, None]) for rows in parts])

    def _by_system(self, bound: BoundModel, theta: Array) -> Array:
        counted, spells, (firsts, births) = self._counted, self._counted.earliest, self._counted.intervals
        state = remembered(bound, theta, spells)
        survived, before, after = self.hazards(bound, theta, state)
        survived[:, self._following] -= after  # since that much of the spell lies within the interval
        terms = -np.maximum(survived, 0.0)
        terms[:, firsts] += log_transitions(before, after, births)
        terms[:, counted.is_exact] += np.log(self._intensities(bound, theta, state))
        return np.add.reduceat(terms, np.flatnonzero(spells.state.count == 0), axis=1)

    def read_of_the_model(self, bound: BoundModel, points: Array) -> Array:
        """All the hazards and intensities that the likelihood takes, in a row for each parameter vector."""
        state = remembered(bound, theta := points.T[:, :, None], self._counted.earliest)
        return np.hstack([*self.hazards(bound, theta, state), self._intensities(bound, theta, state)])

    def _intensities(self, bound: BoundModel, theta: Array, state: State) -> Array:
        """At the failures whose times are known."""
        if not len(exact := np.flatnonzero(self._counted.is_exact)):
            return np.empty((theta.shape[1], 0))
        waits = self._counted.earliest.wait[exact]
        waits = np.where(waits > 0, waits, (bound.model.resolution or 0.0) / 2)
        return bound.evaluate("intensity", theta, _at(exact, state), waits)

    def hazards(self, bound: BoundModel, theta: Array, state: State) -> tuple[Array, Array, Array]:
        """Each spell's own; and those over an interval, before each of its failures and after its last."""
        asked = self._state.with_memory(map_memory(lambda array: array[..., self._columns], state.memory))
        hazards = np.zeros((theta.shape[1], self._size))
        hazards[:, self._needed] = bound.evaluate("cumulative_hazard", theta, asked, self._waits)
        hazards[hazards < -1e-9] = np.nan  # no likelihood may profit from a negative hazard
        own, reached, after = np.split(
            hazards.clip(0), [self._size - len(self._following) - len(self._hidden), -len(self._following)], axis=1
        )
        return own, np.maximum(reached - own[:, self._hidden], 0.0), after


def _at(columns: Array, state: State) -> State:
    return map_state(lambda array: array[..., columns], state)


def is_birth_process_on_a_clock(bound: BoundModel, counted: Counted, points: Array) -> bool:
    """Whether the model behaves as one at all of these parameter vectors, on a sample of the systems."""
    if bound.reads_past:
        return False
    systems = counted.systems
    failures = np.array([len(each.times) * (each.components != 1) for each in systems])
    if not len(rows := np.flatnonzero(failures)):  # a single lifetime is one under any model
        return True
    changed = rows[[bool(systems[row].changes) for row in rows.tolist()]]
    chosen = rows[evenly_spaced(len(rows), _SYSTEMS_TRIED)], changed[evenly_spaced(len(changed), _WITH_CHANGES)]
    sample, theta = counted.part(np.unique(np.r_[failures.argmax(), *chosen])), points.T[:, :, None]
    pairs = _under_two_histories(bound, theta, sample), _across_counts(bound, theta, sample)
    telling = [(one > 0) & (other > 0) & (one + other < np.inf) for one, other in pairs]
    differ = [(np.abs(one - other) > _SAME * np.minimum(one, other)) & (one + other < np.inf) for one, other in pairs]
    return not any(each.any() for each in differ) and bool(telling[0].any())


def _under_two_histories(bound: BoundModel, theta: Array, counted: Counted) -> tuple[Array, Array]:
    """The intensity at the same times and counts, which must not depend on when the failures came."""
    columns, lower, upper = np.flatnonzero(counted.can_fail), *counted.stops[:2]
    # A spell is tried over the interval in which it began, and the first spell over its own.
    widths = np.where(np.roll(upper > lower, 1), np.roll(upper - lower, 1), upper - counted.earliest.state.start)
    lags = _SOON_AND_LATE * widths[columns]

    def intensity(spells: Spells) -> Array:
        waits = (counted.spread.state.start - spells.state.start)[columns] + lags
        state = _at(columns, remembered(bound, theta, spells))
        state = state.with_memory(map_memory(lambda array: array[:, None], state.memory))
        return bound.evaluate("intensity", theta[..., None], state, waits)

    return intensity(counted.earliest), intensity(counted.spread)


def _across_counts(bound: BoundModel, theta: Array, counted: Counted) -> tuple[Array, Array]:
    """The shape of the intensity over an interval before a failure and after it, which must be the same."""
    state, (lower, upper, left) = remembered(bound, theta, counted.earliest), counted.stops
    _, before, after = ExactCounts(counted).hazards(bound, theta, state)
    hidden = np.flatnonzero(left)
    later = np.roll(before, -1, axis=1)
    later[:, left[hidden] == 1] = after
    kept = counted.can_fail[hidden + 1]
    hidden, times = hidden[kept], (lower + _WITHIN * (upper - lower))[:, hidden[kept]]

    def shape(columns: Array, hazard: Array) -> Array:
        own = _at(columns, state)
        own = own.with_memory(map_memory(lambda array: array[:, None], own.memory))
        return np.asarray(bound.evaluate("intensity", theta[..., None], own, times - own.start) / hazard[:, None, kept])

    return (shape(hidden, before), shape(hidden + 1, later)) if len(hidden) else (np.empty(0), np.empty(0))
