"""Simulated futures of a fleet, of which only the numbers of failures are kept."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pointproc._base.arrays import Array, quiet
from pointproc.data.marks import TYPE
from pointproc.data.system import System
from pointproc.forecasting.drift.futures import Batch
from pointproc.process.bound import BoundModel
from pointproc.process.memory import Present
from pointproc.process.simulation.future_marks import MarkPool
from pointproc.process.simulation.running import RunningSpells
from pointproc.process.simulation.simulator import Draws, Simulator, Stop

# A path has run away once it has so many failures, and so many times those at which half of the futures had ended.
_LEAST_RUNAWAY, _RUNAWAY_FACTOR = 1_000, 30
_MOST_WAITS = 10**8  # which ends the work even if most futures run away


class Tally(NamedTuple):
    """Failures, with a row for each future: by system, by the step of the horizon, and by the model's type."""

    by_system: Array
    by_step: Array
    by_type: Array


class DrawsForCounts(Draws):
    def __init__(self, generator: np.random.Generator, pool: MarkPool, drift: Batch | None) -> None:
        super().__init__(generator, pool)
        self._drift = drift

    def waits(self, spells: RunningSpells, rows: Array, running: Array, time_left: Array | None) -> Array:
        if self._drift is None:
            return super().waits(spells, rows, running, time_left)
        hazards = self.generator.standard_exponential(len(rows))
        return spells.wait_for(self._drift.hazards_of_the_model(spells, hazards, rows, time_left), time_left)

    def chances(self, failed: Array) -> Array:
        """Most paths end without a failure, and get no random number for its marks."""
        chances = np.full(failed.shape, 0.5)
        chances[failed] = self.generator.random(np.count_nonzero(failed))
        return chances


def simulated_counts(
    bound: BoundModel,
    thetas: Array,
    systems: Sequence[System],
    deadlines: Array,
    quotas: Array,
    draws: Draws,
    steps: int,
    max_age: Array,
    delays: Array,
) -> Tally:
    """The failures up to each system's deadline, quota and age, in a future for each theta; ``inf`` in a runaway.

    Those within its delay after a system's end move it on, and are not counted.
    """
    shape = len(thetas), len(systems)
    stop = Stop(np.broadcast_to(quotas, shape).ravel(), np.tile(np.minimum(deadlines, max_age), len(thetas)))
    last, ends = np.tile(deadlines, len(thetas)), np.tile([each.end for each in systems], len(thetas))
    begins = ends + np.tile(delays, len(thetas))
    horizon = last - begins
    counts, by_step, most, waits = np.zeros(len(horizon)), np.zeros(len(thetas) * steps), np.inf, 0
    by_type = np.zeros((len(thetas), len(bound.types.names)))

    def add(amount: float, paths: Array, time: Array) -> None:
        counts[paths] += amount
        left = np.nan_to_num(steps * (last[paths] - time) / horizon[paths]).clip(0, steps - 1).astype(int)
        np.add.at(by_step, (paths // len(systems) + 1) * steps - 1 - left, amount)

    with quiet():
        spells = RunningSpells.from_present(bound, thetas.T[:, :, None], Present(systems))
        spells = spells.take(lambda array: np.broadcast_to(array, shape).ravel(), thetas.T.repeat(len(systems), axis=1))
        simulator = Simulator(spells, counts.shape, draws, stop)
        is_over = np.tile(bound.types.ended(systems), len(thetas)) | (stop.deadline < ends)
        simulator.keep((spells.state.count < stop.quota) & ~is_over)
        for step in simulator:
            paths, time, seen = step.rows[step.failed], step.spells.state.start + step.wait, step.failed
            seen = seen & (time >= begins[step.rows]) if delays.any() else seen
            add(1.0, step.rows[seen], time[seen])
            if by_type.size:
                np.add.at(by_type, (step.rows[seen] // len(systems), step.marks[TYPE][seen]), 1.0)
            waits += len(paths)
            if most == np.inf and 2 * (np.count_nonzero(np.diff(paths // len(systems))) + 1) <= len(thetas):
                most = max(_LEAST_RUNAWAY, _RUNAWAY_FACTOR * simulator.steps)
            if len(simulator.rows) and (simulator.steps >= most or waits >= _MOST_WAITS):
                add(np.inf, simulator.rows, simulator.spells.state.start)
                break
    return Tally(counts.reshape(shape), by_step.reshape(-1, steps), by_type)
