"""Hidden failure times, drawn one after another within their intervals, with weights that correct for that.

The mean weight of a system's paths is its likelihood. The same Sobol points serve every theta, so it is smooth.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from pointproc._base.arrays import Array, batches
from pointproc.data.marks import map_marks
from pointproc.numerics.sobol import uniforms
from pointproc.process.bound import BoundModel
from pointproc.process.inspections.counted import Counted
from pointproc.process.memory import remembered, spells_for
from pointproc.process.simulation.running import RunningSpells
from pointproc.process.spells.states import map_state

_PATHS_AT_ONCE = 100_000
_TEMPERED, _LEAST_TILT, _MOST_TILT = 1.5, 1e-9, 300.0


class Step(NamedTuple):
    """One spell of some runs, as arrays (thetas, paths, runs). The runs' spells are in these ``columns``."""

    columns: Array
    stop: Array
    log_weight: Array


class HiddenTimes:
    """Paths through runs of spells. A run is a system, or one interval if nothing before that matters."""

    def __init__(self, bound: BoundModel, counted: Counted, *, by_interval: bool = False) -> None:
        self._counted, spells = counted, counted.spread
        self._spells = spells_for(bound, spells, counted.systems)
        firsts = np.flatnonzero(spells.state.count == 0)
        firsts, lengths = counted.intervals if by_interval else (firsts, np.add.reduceat(counted.can_fail, firsts))
        # The longest runs come first, so that those which go on are always the first.
        self._order = np.argsort(-lengths, kind="stable")
        self._firsts, self._lengths = firsts[self._order], lengths[self._order].astype(int)
        self._starting = self._spells if by_interval else self._spells.take(self._firsts)

    def log_weights(self, bound: BoundModel, points: Array, paths: int) -> Iterator[Array]:
        """Of shape (thetas, paths, systems), for some of the parameter vectors at a time."""
        runs, steps = len(self._firsts), int(self._lengths[0])
        # Each system's points are shifted, so that the errors of like systems do not add up.
        sobol, shifts = uniforms(steps, paths), np.random.default_rng(0).random(len(self._spells))
        for rows in batches(len(points), _PATHS_AT_ONCE // (paths * runs)):
            total = np.zeros((rows.stop - rows.start, paths, runs))
            spells: RunningSpells | None = self._start(bound, points[rows])
            for rank in range(steps):
                assert spells is not None
                columns = self._columns(rank)
                # Folding keeps the shifted points as even as they were.
                chances = np.abs(2 * ((sobol[rank, :, None] + shifts[columns]) % 1) - 1)
                step, spells = self._step(spells, columns, rank, np.broadcast_to(chances, (len(total), *chances.shape)))
                total[..., : len(columns)] += step.log_weight
            yield np.where(np.isnan(total), -np.inf, total)[..., np.argsort(self._order)]

    def drawn(self, bound: BoundModel, theta: Array, count: int, paths: int, generator: np.random.Generator) -> Array:
        """``count`` rows with the end of each spell, from their distribution given the counts; NaN if there is none.

        This is a particle filter. The paths are resampled after each interval, so that its weights never collapse.
        """
        spells: RunningSpells | None = self._start(bound, theta[None])
        logs, steps = np.zeros((paths, len(self._firsts))), []
        for rank in range(self._lengths[0]):
            assert spells is not None
            columns = self._columns(rank)
            step, spells = self._step(spells, columns, rank, generator.random((1, paths, len(columns))))
            logs = logs[:, : len(columns)] + step.log_weight[0]
            is_closed, same = self._counted.stops.left[columns] <= 1, np.arange(paths)[:, None]
            parents = np.where(is_closed, _resampled(logs, step.stop[0], generator), same)
            is_lost = is_closed & ~np.isfinite(np.nan_to_num(logs, nan=-np.inf, neginf=-np.inf).max(axis=0))
            logs = np.where(is_closed, 0.0, logs)
            steps.append((columns, np.where(is_lost, np.nan, step.stop[0]), parents))
            spells = spells and _descended(spells, parents[:, : len(self._columns(rank + 1))])
        stops = np.tile(self._counted.stops.upper, (count, 1))
        even = ((np.arange(count)[:, None] + generator.random(len(self._firsts))) * paths / count).astype(int)
        chosen = generator.permuted(even, axis=0)
        for columns, stop, parents in reversed(steps):
            own = chosen[:, : len(columns)] = np.take_along_axis(parents, chosen[:, : len(columns)], axis=0)
            stops[:, columns] = np.take_along_axis(stop, own, axis=0)
        return stops

    def _columns(self, rank: int) -> Array:
        return np.asarray(self._firsts[self._lengths > rank] + rank)

    def _start(self, bound: BoundModel, points: Array) -> RunningSpells:
        theta = points.T[:, :, None, None]
        state = remembered(bound, theta, self._starting)
        if self._starting is self._spells:
            state = map_state(lambda array: array[..., self._firsts], state)
        return RunningSpells(bound, theta, state)

    def _step(
        self, spells: RunningSpells, columns: Array, rank: int, chances: Array
    ) -> tuple[Step, RunningSpells | None]:
        """Through one spell of each run, and the spells that follow it."""
        counted, start, zeros = self._counted, spells.state.start, np.zeros(chances.shape)
        lower, upper, left = (each[columns] for each in counted.stops)
        marks = map_marks(lambda values: values[columns], self._spells.marks)
        wait, longest = np.maximum(lower - start, zeros), np.maximum(upper - start, zeros)
        if (is_exact := counted.is_exact[columns]).any() and (tick := spells.bound.model.resolution):
            wait = np.where(is_exact & (wait == 0), tick / 2, wait)
        survived = _hazard(spells, wait)
        log_weight = -survived + (
            np.log(np.where(is_exact, spells.evaluate("intensity", wait), 1.0)) if is_exact.any() else 0.0
        )
        if left.any():
            hazard = np.maximum(_hazard(spells, longest) - survived, 0.0)
            # Were the failure to come at once, the rest of the interval would have this hazard.
            goes_on = (left > 0) & counted.can_fail[columns + (left > 0)]
            following = _hazard(spells.after(wait, marks), (longest - wait) * goes_on) if goes_on.any() else 0.0
            share, log_density = _first_of(np.maximum(left, 1), np.nan_to_num(following - hazard), chances)
            target = np.nan_to_num((survived + share * hazard) * (left > 0), posinf=0.0)
            found = spells.evaluate("inverse_cumulative_hazard", target)
            gain = np.where(np.isnan(found), np.nan, np.log(hazard) - share * hazard - log_density)
            log_weight = log_weight + np.where(left > 0, gain, 0.0)
            wait = np.where(left > 0, np.fmin(np.fmax(found, wait), longest), wait)
        step, going = Step(columns, np.clip(start + wait, lower, upper), log_weight), len(self._columns(rank + 1))
        if not going:
            return step, None

        def kept(array: Array) -> Array:
            return array[..., :going] if np.ndim(array) else array

        return step, spells.take(kept).after(kept(wait), map_marks(kept, marks))


def _hazard(spells: RunningSpells, wait: Array) -> Array:
    if not wait.any():
        return np.zeros(wait.shape)
    hazard = np.where(wait > 0, spells.evaluate("cumulative_hazard", wait), 0.0)
    return np.where(hazard > -1e-9, hazard, np.nan)


def _first_of(count: Array, rise: Array, chances: Array) -> tuple[Array, Array]:
    """The share of an interval's hazard at which the first of its failures comes, and the log density of that draw.

    If each failure raised the interval's hazard by ``rise``, their shares would be independent with a density
    proportional to ``exp(rise share)``. Only the first is known to, so a large rise is tempered.
    """
    tilt = np.minimum(rise / count + (1 - 1 / count) * _TEMPERED * np.tanh(rise / _TEMPERED), _MOST_TILT)
    tilt = np.where(np.abs(tilt) < _LEAST_TILT, _LEAST_TILT, tilt)
    log_later, whole = np.log1p(-chances) / count, np.expm1(tilt)
    exponent = np.log1p(-np.expm1(log_later) * whole)
    return exponent / tilt, np.log(count * tilt / whole) + (count - 1) * log_later + exponent


def _resampled(log_weights: Array, stops: Array, generator: np.random.Generator) -> Array:
    """For each column, rows in proportion to their weights, evenly along the order of the stops."""
    (paths, runs), order = stops.shape, np.argsort(stops, axis=0)
    weights = special.softmax(np.take_along_axis(np.nan_to_num(log_weights, nan=-1e300), order, axis=0), axis=0)
    edges = (weights.cumsum(axis=0).clip(0, 1) + np.arange(runs)).T.ravel()
    points = (np.arange(paths)[:, None] + generator.random(runs)) / paths + np.arange(runs)
    return np.take_along_axis(order, (edges.searchsorted(points) - paths * np.arange(runs)).clip(0, paths - 1), axis=0)


def _descended(spells: RunningSpells, parents: Array) -> RunningSpells:
    def pick(array: Array) -> Array:
        return np.take_along_axis(np.broadcast_to(array, (1, *parents.shape)), parents[None], axis=1)

    return spells.take(pick, spells.theta)
