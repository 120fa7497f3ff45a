"""Simulated numbers of failures in many systems, with one parameter vector for each future of them all."""

from collections.abc import Sequence

import numpy as np

from pointproc._base.arrays import Array, quiet
from pointproc.data.system import System
from pointproc.process.bound import BoundModel
from pointproc.process.memory import Present
from pointproc.process.simulation.future_marks import MarkPool
from pointproc.process.simulation.running import RunningSpells
from pointproc.process.simulation.simulator import Draws, Simulator, Stop

STEPS = 50  # equal parts of the horizon
# A path has run away once it has so many failures, and so many times those at which half of the futures had ended.
_LEAST_RUNAWAY, _RUNAWAY_FACTOR = 1_000, 30
_MOST_WAITS = 10**8  # which ends the work even if most futures run away


class _MarksForFailures(Draws):
    """Most paths end without a failure, and get no random number for its marks."""

    def chances(self, failed: Array) -> Array:
        chances = np.full(failed.shape, 0.5)
        chances[failed] = self.generator.random(np.count_nonzero(failed))
        return chances


def simulated_counts(
    bound: BoundModel,
    thetas: Array,
    systems: Sequence[System],
    deadlines: Array,
    quotas: Array,
    pool: MarkPool,
    generator: np.random.Generator,
) -> tuple[Array, Array]:
    """The failures up to each system's deadline and quota, of shape (thetas, systems); ``inf`` where they run away.

    Then the same failures of all systems together, by the step of the horizon in which they come.
    """
    shape, stop = (len(thetas), len(systems)), Stop(np.tile(quotas, len(thetas)), np.tile(deadlines, len(thetas)))
    horizon = stop.deadline - np.tile([each.end for each in systems], len(thetas))
    counts, by_step, most, waits = np.zeros(len(horizon)), np.zeros(len(thetas) * STEPS), np.inf, 0

    def add(amount: float, paths: Array, time: Array) -> None:
        counts[paths] += amount
        left = np.nan_to_num(STEPS * (stop.deadline[paths] - time) / horizon[paths]).clip(0, STEPS - 1).astype(int)
        np.add.at(by_step, (paths // len(systems) + 1) * STEPS - 1 - left, amount)

    with quiet():
        spells = RunningSpells.from_present(bound, thetas.T[:, :, None], Present(systems))
        spells = spells.take(lambda array: np.broadcast_to(array, shape).ravel(), thetas.T.repeat(len(systems), axis=1))
        simulator = Simulator(spells, counts.shape, _MarksForFailures(generator, pool), stop)
        simulator.keep(spells.state.count < stop.quota)
        for step in simulator:
            paths = step.rows[step.failed]
            add(1.0, paths, (step.spells.state.start + step.wait)[step.failed])
            waits += len(paths)
            if most == np.inf and 2 * (np.count_nonzero(np.diff(paths // len(systems))) + 1) <= len(thetas):
                most = max(_LEAST_RUNAWAY, _RUNAWAY_FACTOR * simulator.steps)
            if len(simulator.rows) and (simulator.steps >= most or waits >= _MOST_WAITS):
                add(np.inf, simulator.rows, simulator.spells.state.start)
                break
    return counts.reshape(shape), by_step.reshape(-1, STEPS)
