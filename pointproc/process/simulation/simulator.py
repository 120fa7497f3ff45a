"""The one loop that simulates: each wait is the inverse cumulative hazard of an Exp(1) draw.

Whole systems, bootstrap replicates, counts and the paths behind a prediction differ only in their draws, in their rule
for stopping, and in what they record of the steps.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from pointproc._base.arrays import Array
from pointproc._base.errors import ModelError
from pointproc.data.marks import TYPE, map_marks
from pointproc.models.base import overrides
from pointproc.models.state import State
from pointproc.models.wrapper import held_models, layers
from pointproc.numerics.roots import LONGEST
from pointproc.process.bound import BoundModel
from pointproc.process.hazards.numerical import FEW_INTEGRALS
from pointproc.process.simulation.future_marks import MarkDraw, MarkPool, MarkSource, gets_marks
from pointproc.process.simulation.running import RunningSpells, picker

_PATHS_CHECKED = 48  # few enough for the strict hazard to cut each into many pieces
_HARMLESS = 2e-3  # a mean error in the hazard, and so at most in a probability


class Step(NamedTuple):
    """One spell of each path in the ``rows``. Not all may still be ``running``, and not all of those ``failed``."""

    rows: Array
    spells: RunningSpells
    running: Array
    wait: Array
    failed: Array
    marks: Mapping[str, Array]

    @property
    def goes_on(self) -> Array:
        """Which failed, and not by a terminal type."""
        types = self.spells.bound.types
        return self.failed & ~types.is_terminal[self.marks[TYPE]] if types.terminal and self.marks else self.failed


class Draws:
    """Independent random numbers. Failures get marks if the model draws them or the ``pool`` has some."""

    def __init__(self, generator: np.random.Generator, pool: MarkPool) -> None:
        self.generator, self.pool = generator, pool

    def waits(self, spells: RunningSpells, rows: Array, running: Array, time_left: Array | None) -> Array:
        hazards = np.asfortranarray(self.generator.standard_exponential(running.shape))
        return spells.wait_for(hazards * running if spells.bound.integrates else hazards, time_left)

    def marks(self, bound: BoundModel, failed: Array) -> MarkSource | None:
        return MarkDraw(self.pool, self.chances(failed)) if gets_marks(bound, self.pool) else None

    def chances(self, failed: Array) -> Array:
        return self.generator.random(failed.shape)


class Stop:
    """Each row's paths stop at its ``quota`` of failures in all, or at its ``deadline`` on the system's clock."""

    axis = -1  # along which the rows lie

    def __init__(self, quota: Array, deadline: Array) -> None:
        self.quota, self.deadline = quota, deadline

    def time_left(self, rows: Array, state: State) -> Array | None:
        return np.asarray(np.maximum(self.deadline[rows] - state.start, 0.0))

    def going(self, step: Step) -> tuple[Array, Array]:
        """The paths that go on, and the rows that are kept."""
        going = step.goes_on & (step.spells.state.count + 1 < self.quota[step.rows])
        return going, going if going.ndim == 1 else np.asarray(going.any(axis=0))


class Simulator:
    """Iterate over its steps. After each, ``spells`` and ``rows`` are those that go on.

    The numerical hazard is checked for pulses in the steps that are ``unchecked``, which are then struck off.
    """

    def __init__(
        self,
        spells: RunningSpells,
        shape: tuple[int, ...],
        draws: Draws,
        stop: Stop,
        unchecked: set[int] | None = None,
    ) -> None:
        self.spells, self.rows, self.steps = spells, np.arange(shape[stop.axis]), 0
        # Replicates lie next to each other in memory, since a step may have only a few systems for NumPy to loop over.
        self._running, self._draws, self._stop = np.ones(shape, dtype=bool, order="F"), draws, stop
        self._unchecked = {0, 1, 2} if unchecked is None else unchecked

    def __iter__(self) -> Iterator[Step]:
        while len(self.rows):
            yield self._step()

    def keep(self, kept: Array) -> None:
        if not kept.all():
            pick = picker(kept, self._stop.axis)
            self.spells = self.spells.take(pick) if kept.any() else self.spells
            self.rows, self._running = self.rows[kept], pick(self._running)

    def _step(self) -> Step:
        spells, rows, running = self.spells, self.rows, self._running
        time_left = self._stop.time_left(rows, spells.state)
        wait = self._draws.waits(spells, rows, running, time_left)
        if self.steps in self._unchecked and wait.size > FEW_INTEGRALS:  # a few are integrated densely anyway
            _check_pulses(spells, wait if time_left is None else np.minimum(wait, time_left))
            self._unchecked.remove(self.steps)
        failed = running & (wait <= (LONGEST if time_left is None else time_left)) & (wait < np.inf)
        lasted = wait if failed.all() else np.where(failed, wait, 0.0)
        marks = spells.marks_at(lasted, self._draws.marks(spells.bound, failed))
        step = Step(rows, spells, running, wait, failed, marks)
        self._running, kept = self._stop.going(step)
        self.keep(kept)
        if len(self.rows):
            pick = picker(kept, self._stop.axis) if len(self.rows) < len(rows) else np.asarray
            self.spells = self.spells.after(pick(lasted), map_marks(pick, marks) if marks else marks)
        self.steps += 1
        return step


def _check_pulses(spells: RunningSpells, wait: Array) -> None:
    """Whether the numerical hazard steps over a pulse on these paths, which go beyond what a fit has checked."""
    if not spells.bound.integrates or spells.bound.reads_past:
        return
    chosen = np.unravel_index(np.random.default_rng(0).choice(wait.size, _PATHS_CHECKED, replace=False), wait.shape)

    def pick(array: Array) -> Array:
        return np.broadcast_to(array, wait.shape)[chosen]

    bound, theta, state = spells.take(pick, np.array([pick(each) for each in spells.theta]))[:3]
    some = np.nan_to_num(pick(wait), posinf=0.0)
    try:
        dense = bound.at("strict").evaluate("cumulative_hazard", theta, state, some)
        plain = bound.at("lenient").evaluate("cumulative_hazard", theta, state, some)
    except ModelError:
        return  # the paths themselves name that fault, if it concerns them
    if np.nan_to_num(np.minimum(dense - plain, 1.0), neginf=0.0).mean() > _HARMLESS:
        stack = [x for each in (bound.model, *held_models(bound.innermost)) for x in layers(each)]
        inner = next(each for each in reversed(stack) if not overrides(each, "cumulative_hazard"))
        raise ModelError(
            f"The numerical hazard of {type(inner).__name__} steps over a narrow pulse in the intensity, in the time "
            f"that is simulated. Set integration_pieces = {32 * inner.integration_pieces} in the class, "
            "give jump_times, or write cumulative_hazard in closed form."
        )
