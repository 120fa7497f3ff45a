"""Hidden failure times, drawn one after another within their intervals, with weights that correct for that.

The mean weight of a system's paths is its likelihood. The same Sobol points serve every theta, so it is smooth.
"""

from collections.abc import Iterator

import numpy as np
from scipy import special

from pointproc._base.arrays import Array, batches
from pointproc.data.marks import map_marks
from pointproc.numerics.sobol import uniforms
from pointproc.process.bound import BoundModel
from pointproc.process.inspections.counted import Counted
from pointproc.process.inspections.proposal import as_share_of_hazard, first_share, later_waits
from pointproc.process.memory import remembered, spells_for
from pointproc.process.simulation.running import RunningSpells
from pointproc.process.spells.states import map_state

_PATHS_AT_ONCE = 100_000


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

    def log_weights(self, bound: BoundModel, points: Array, paths: int) -> Iterator[Array]:
        """Of shape (thetas, paths, systems), for some of the parameter vectors at a time."""
        runs, steps = len(self._firsts), int(self._lengths[0])
        # Each system's points are shifted, so that the errors of like systems do not add up.
        sobol, shifts = uniforms(steps, paths), np.random.default_rng(0).random(len(self._spells))
        for rows in batches(len(points), _PATHS_AT_ONCE // (paths * runs)):
            (spells, rates), total = self._start(bound, points[rows]), np.zeros((rows.stop - rows.start, paths, runs))
            for rank in range(steps):
                columns, going = self._columns(rank), len(self._columns(rank + 1))
                # Folding keeps the shifted points as even as they were.
                chances = np.abs(2 * ((sobol[rank, :, None] + shifts[columns]) % 1) - 1)
                wait, logs = self._step(spells, rates, columns, np.broadcast_to(chances, (len(total), *chances.shape)))
                total[..., : len(columns)] += logs
                if going:
                    spells = self._after(_first(going, spells), wait[..., :going], columns[:going])
            yield np.where(np.isnan(total), -np.inf, total)[..., np.argsort(self._order)]

    def drawn(self, bound: BoundModel, theta: Array, count: int, paths: int, generator: np.random.Generator) -> Array:
        """``count`` rows with the end of each spell, from their distribution given the counts; NaN if there is none.

        This is a particle filter. The paths are resampled at each inspection, so that their weights never collapse.
        """
        (spells, rates), (lower, upper, left) = self._start(bound, theta[None]), self._counted.stops
        logs, steps = np.zeros((paths, len(self._firsts))), []
        for rank in range(self._lengths[0]):
            columns = self._columns(rank)
            spells = _first(len(columns), spells)
            wait, gain = self._step(spells, rates, columns, generator.random((1, paths, len(columns))))
            stop = np.clip(spells.state.start + wait, lower[columns], upper[columns])[0]
            spells, is_closed = self._after(spells, wait, columns), left[columns] <= 1
            # No other failure came before the inspection. The next step counts that too, so it is taken back below.
            is_open = (left[columns] == 1) & self._counted.can_fail[columns + (left[columns] > 0)]
            survived = _hazard(spells, (upper[columns] - stop)[None] * is_open)[0]
            logs = np.nan_to_num(logs[:, : len(columns)] + gain[0] - survived, nan=-np.inf, neginf=-np.inf)
            parents = np.where(is_closed, _resampled(logs, stop, generator), np.arange(paths)[:, None])
            steps.append((columns, np.where(logs.max(axis=0) > -np.inf, stop, np.nan), parents))
            spells, logs = (
                _descended(spells, parents),
                np.where(is_closed, np.take_along_axis(survived, parents, 0), logs),
            )
        stops = np.tile(upper, (count, 1))
        even = ((np.arange(count)[:, None] + generator.random(len(self._firsts))) * paths / count).astype(int)
        chosen = generator.permuted(even, axis=0)
        for columns, stop, parents in reversed(steps):
            own = chosen[:, : len(columns)] = np.take_along_axis(parents, chosen[:, : len(columns)], axis=0)
            stops[:, columns] = np.take_along_axis(stop, own, axis=0)
        return stops

    def _columns(self, rank: int) -> Array:
        return np.asarray(self._firsts[self._lengths > rank] + rank)

    def _start(self, bound: BoundModel, points: Array) -> tuple[RunningSpells, Array]:
        """The runs' first spells. Then each spell's rate over a usual wait of the interval in which it begins."""
        theta, counted = points.T[:, :, None, None], self._counted
        state, rates = remembered(bound, theta, self._spells), np.zeros((len(points), 1, len(self._spells)))
        firsts, births = counted.intervals
        columns, widths = np.flatnonzero(counted.stops.left) + 1, (counted.stops.upper - counted.stops.lower)[firsts]
        waits, columns = (
            (widths / (births + 1)).repeat(births)[counted.can_fail[columns]],
            columns[counted.can_fail[columns]],
        )
        if len(columns):
            later = map_state(lambda array: array[..., columns], state)
            rates[..., columns] = bound.evaluate("cumulative_hazard", theta, later, waits) / waits
        return RunningSpells(bound, theta, map_state(lambda array: array[..., self._firsts], state)), rates

    def _after(self, spells: RunningSpells, wait: Array, columns: Array) -> RunningSpells:
        return spells.after(wait, map_marks(lambda values: values[columns], self._spells.marks))

    def _step(self, spells: RunningSpells, rates: Array, columns: Array, chances: Array) -> tuple[Array, Array]:
        """The waits of one spell of each run, and what they add to the log weights, as arrays (thetas, paths, runs)."""
        counted, start, zeros = self._counted, spells.state.start, np.zeros(chances.shape)
        lower, upper, left = (each[columns] for each in counted.stops)
        wait, longest = np.maximum(lower - start, zeros), np.maximum(upper - start, zeros)
        if (is_exact := counted.is_exact[columns]).any() and (tick := spells.bound.model.resolution):
            wait = np.where(is_exact & (wait == 0), tick / 2, wait)
        survived = _hazard(spells, wait)
        log_weight = -survived + (
            np.log(np.where(is_exact, spells.evaluate("intensity", wait), 1.0)) if is_exact.any() else 0.0
        )
        if left.any():
            hazard = np.maximum(_hazard(spells, longest) - survived, 0.0)
            usual, (ahead, copies) = 1 / (np.maximum(left, 1) + 1), later_waits(np.maximum(left, 1))
            gathered = _hazard(spells, wait + usual * (longest - wait)) - survived
            later = np.moveaxis(rates[..., columns + ahead * (left > 0)], -2, 0) * (longest - wait)
            share, log_density = first_share(gathered / usual, later, copies[:, None, None], chances)
            share, log_slope = as_share_of_hazard(share, usual, gathered / hazard)
            target = np.nan_to_num((survived + share * hazard) * (left > 0), posinf=0.0)
            found = spells.evaluate("inverse_cumulative_hazard", target)
            gain = np.where(np.isnan(found), np.nan, np.log(hazard) - share * hazard - log_density + log_slope)
            log_weight = log_weight + np.where(left > 0, gain, 0.0)
            wait = np.where(left > 0, np.fmin(np.fmax(found, wait), longest), wait)
        return wait, log_weight


def _first(runs: int, spells: RunningSpells) -> RunningSpells:
    return spells.take(lambda array: array[..., :runs] if np.ndim(array) else array)


def _hazard(spells: RunningSpells, wait: Array) -> Array:
    if not wait.any():
        return np.zeros(wait.shape)
    hazard = np.where(wait > 0, spells.evaluate("cumulative_hazard", wait), 0.0)
    return np.where(hazard > -1e-9, hazard, np.nan)


def _resampled(log_weights: Array, stops: Array, generator: np.random.Generator) -> Array:
    """For each column, rows in proportion to their weights, evenly along the order of the stops."""
    (paths, runs), order = stops.shape, np.argsort(stops, axis=0)
    weights = special.softmax(np.take_along_axis(np.maximum(log_weights, -1e300), order, axis=0), axis=0)
    edges = (weights.cumsum(axis=0).clip(0, 1) + np.arange(runs)).T.ravel()
    points = (np.arange(paths)[:, None] + generator.random(runs)) / paths + np.arange(runs)
    return np.take_along_axis(order, (edges.searchsorted(points) - paths * np.arange(runs)).clip(0, paths - 1), axis=0)


def _descended(spells: RunningSpells, parents: Array) -> RunningSpells:
    def pick(array: Array) -> Array:
        return np.take_along_axis(np.broadcast_to(array, (1, *parents.shape)), parents[None], axis=1)

    return spells.take(pick, spells.theta)
