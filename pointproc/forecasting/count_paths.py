"""Simulated numbers of failures in many systems, with one parameter vector for each future of them all."""

from collections.abc import Sequence

import numpy as np

from pointproc._base.arrays import Array, quiet
from pointproc.data.marks import MarkPool
from pointproc.data.system import System
from pointproc.models.base import IntensityModel
from pointproc.process.memory import Present
from pointproc.process.simulation.future_marks import MarkDraw, has_marks
from pointproc.process.simulation.pulses import CHECKED_STEPS, check_paths
from pointproc.process.simulation.running import RunningSpells

STEPS = 50  # equal parts of the horizon
# A path has run away once it has so many failures, and so many times those at which half of the futures had ended.
_LEAST_RUNAWAY, _RUNAWAY_FACTOR = 1_000, 30
_MOST_WAITS = 10**8  # which ends the work even if most futures run away


def simulated_counts(
    model: IntensityModel,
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
    shape, is_marked = (len(thetas), len(systems)), has_marks(model, pool)
    counts, paths = np.zeros(len(thetas) * len(systems)), np.arange(len(thetas) * len(systems))
    deadline, most, step, waits = np.tile(deadlines, len(thetas)), np.inf, 0, 0
    horizon, by_step = deadline - np.tile([each.end for each in systems], len(thetas)), np.zeros(len(thetas) * STEPS)

    def add(amount: float, paths: Array, time_left: Array) -> None:
        steps_left = np.nan_to_num(STEPS * time_left / horizon[paths]).clip(0, STEPS - 1).astype(int)
        np.add.at(by_step, (paths // len(systems) + 1) * STEPS - 1 - steps_left, amount)

    with quiet():
        spells = RunningSpells.from_present(model, thetas.T[:, :, None], Present(systems))
        spells = spells.take(lambda array: np.broadcast_to(array, shape).ravel(), thetas.T.repeat(len(systems), axis=1))
        while step < most and waits < _MOST_WAITS:
            spells, paths = _kept(spells, paths, spells.state.count < quotas[paths % len(systems)])
            if not len(paths):
                break
            time_left = deadline[paths] - spells.state.start
            wait = spells.wait_for(generator.standard_exponential(len(paths)), time_left)
            if step < CHECKED_STEPS:
                check_paths(spells, np.minimum(wait, time_left))
            spells, paths = _kept(spells, paths, failed := wait <= time_left)
            if not len(paths):
                break
            counts[paths] += 1
            add(1.0, paths, (time_left - wait)[failed])
            spells, _ = spells.after(wait[failed], MarkDraw(pool, generator.random(len(paths))) if is_marked else None)
            step, waits = step + 1, waits + len(paths)
            if most == np.inf and 2 * (np.count_nonzero(np.diff(paths // len(systems))) + 1) <= len(thetas):
                most = max(_LEAST_RUNAWAY, _RUNAWAY_FACTOR * step)
        if len(paths):
            counts[paths] = np.inf
            add(np.inf, paths, deadline[paths] - spells.state.start)
    return counts.reshape(shape), by_step.reshape(-1, STEPS)


def _kept(spells: RunningSpells, paths: Array, going: Array) -> tuple[RunningSpells, Array]:
    if going.all() or not going.any():
        return spells, paths[going]
    return spells.among(going)._replace(theta=spells.theta[:, going]), paths[going]
