"""Simulated futures of one system, each stopped at the start of its last spell.

The last wait's exact distribution function is averaged over the paths. With the same points
behind every theta, quantiles are smooth in theta.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeAlias

import attrs
import numpy as np

from pointproc._base.arrays import Array
from pointproc.models.state import State
from pointproc.numerics.roots import LONGEST, solve_increasing
from pointproc.process.bound import BoundModel
from pointproc.process.inspections.uncertain_present import UncertainPresent
from pointproc.process.memory import Present
from pointproc.process.simulation.future_marks import MarkDraw
from pointproc.process.simulation.running import RunningSpells
from pointproc.process.simulation.simulator import Draws, Simulator, Step, Stop

# Turns the hazards of an intensity that a fleet's factor multiplies into the model's own.
Factor: TypeAlias = Callable[[RunningSpells, Array], Array]
_BLOCKS = 8
_LAST_STEP = 2e-3  # in log time; it leaves about its square, far below the Monte Carlo error


@attrs.frozen(eq=False)
class Paths:
    """Arrays that broadcast to (rows, paths). Times are lags after the system's end.

    ``start`` is negative for the spell that is already running, and infinite where an earlier
    failure never came. ``stop`` is one simulated end of the spell.
    """

    spells: RunningSpells
    start: Array
    stop: Array

    def take(self, rows: Array) -> "Paths":
        def pick(array: Array) -> Array:
            return array[..., rows, :] if np.ndim(array) >= 2 and array.shape[-2] > 1 else array

        if len(rows) == len(self.stop) and np.array_equal(rows, np.arange(len(rows))):
            return self
        return Paths(self.spells.take(pick), pick(self.start), self.stop[rows])

    def survival(self, lag: Array) -> tuple[Array, Array]:
        """Each path's chance that the spell is still running at the lag, and its density there."""
        wait = lag[:, None] - self.start
        begun = np.broadcast_to(wait > 0, self.stop.shape)
        return self.spells.survival(np.where(begun, wait, lag[:, None]), begun)

    def quantiles(self, probability: Array) -> tuple[Array, Array]:
        """Each row's quantile of the spell's end, and its standard error, from blocks of the paths."""
        count = self.stop.shape[1]
        rough = np.array(
            [
                np.partition(row, rank)[rank]
                for row, rank in zip(self.stop, (probability * count).astype(int), strict=True)
            ]
        )
        errors, is_lower = np.zeros(len(rough)), probability < 0.5

        def gap(log_lag: Array, rows: Array) -> tuple[Array, Array]:
            lag = np.exp(log_lag)
            survival, density = self.take(rows).survival(lag)
            blocks = survival[:, : count - count % _BLOCKS].reshape(len(rows), _BLOCKS, -1).mean(axis=2)
            later, density = survival.mean(axis=1), density.mean(axis=1)
            errors[rows] = blocks.std(axis=1, ddof=1) / np.sqrt(_BLOCKS) / density
            wanted, lower = probability[rows], is_lower[rows]
            value = np.where(lower, np.log((1 - later) / wanted), np.log((1 - wanted) / later))
            return value, lag * density / np.where(lower, 1 - later, later)

        # Where too few paths get this far, a search would only pay for the hazards of ever longer lags.
        sought = np.flatnonzero(np.broadcast_to(self.start < np.inf, self.stop.shape).mean(axis=1) > probability)
        lags, guess = np.full(len(rough), np.inf), np.log(np.where(np.isfinite(rough), rough, 1.0))
        lags[sought] = np.exp(solve_increasing(lambda x, rows: gap(x, sought[rows]), guess[sought], _LAST_STEP))
        return lags, np.where(np.isfinite(lags + errors), errors, 0.0)


class _GivenDraws(Draws):
    """Each step's ``hazards`` have the shape (paths,) or (rows, paths)."""

    def __init__(self, hazards: Iterable[Array], marks: Iterable[MarkDraw], factor: Factor | None) -> None:
        self._hazards, self._marks, self._factor = iter(hazards), iter(marks), factor

    def waits(self, spells: RunningSpells, rows: Array, running: Array, time_left: Array | None) -> Array:
        hazards = np.broadcast_to(next(self._hazards), running.shape)
        return spells.wait_for(hazards if self._factor is None else self._factor(spells, hazards))

    def marks(self, bound: BoundModel, failed: Array) -> MarkDraw | None:
        return next(self._marks, None)


class _StopAhead(Stop):
    """A row goes on for its quota of further failures, whether or not they come."""

    axis = -2

    def time_left(self, rows: Array, state: State) -> None:
        return None

    def going(self, step: Step) -> tuple[Array, Array]:
        return step.goes_on, step.spells.state.count.max() + 1 < self.quota[step.rows]


def walk(
    bound: BoundModel,
    present: Present,
    theta: Array,
    hazards: Array,
    needed: Array,
    marks: Iterable[MarkDraw],
    unchecked: set[int],
    factor: Factor | None = None,
) -> Iterator[tuple[Array, Paths]]:
    """For one failure after another, the rows that still need it and their paths.

    ``theta`` has shape (parameters, rows, 1 or paths), and ``hazards`` has the steps along its first axis. If the
    ``present`` has several systems, they are the equally likely pasts of one.
    """
    now = present if len(present.systems) == 1 else UncertainPresent(present, hazards.shape[-1])
    spells, start = RunningSpells.from_present(bound, theta, now), -now.elapsed
    stop, shape = _StopAhead(needed + spells.state.count.max(), np.empty(0)), (len(needed), hazards.shape[-1])
    simulator = Simulator(spells, shape, _GivenDraws(hazards, marks, factor), stop, unchecked)
    for step in simulator:
        paths = Paths(step.spells, start, np.maximum(start + step.wait, 0.0))
        yield step.rows, paths
        if len(simulator.rows):
            stops = np.where(step.goes_on, paths.stop, np.inf) if bound.types.terminal else paths.stop
            start = stops[step.rows.searchsorted(simulator.rows)]
            start[start >= LONGEST] = np.inf  # formulas would overflow from there on
