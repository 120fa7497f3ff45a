"""Simulating whole systems."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from itertools import pairwise
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from pointproc._base import limits
from pointproc._base.arguments import check_count, generator_from
from pointproc._base.arrays import Array, Seed, quiet
from pointproc._base.errors import ArgumentError, DataError, warn
from pointproc.data.dataset import Dataset, as_dataset
from pointproc.data.durations import by_system
from pointproc.data.marks import TYPE
from pointproc.data.system import System, continued
from pointproc.data.values import checked_marks
from pointproc.models.base import BirthProcess, IntensityModel, check_definition
from pointproc.models.parameter import ThetaLike, as_theta
from pointproc.models.state import State
from pointproc.process.bound import BoundModel
from pointproc.process.fast.leaps import Leaper
from pointproc.process.inspections.route import possible_pasts
from pointproc.process.memory import Present
from pointproc.process.simulation.future_marks import MarkPool, gets_marks, marks_to_draw
from pointproc.process.simulation.growth import GrowthGuard
from pointproc.process.simulation.running import RunningSpells
from pointproc.process.simulation.simulator import Draws, Simulator, Step, Stop
from pointproc.process.suitability import check_suits

# Gives the waits of some systems from their positions, their counts, Exp(1) draws and the inverse hazard.
Distortion: TypeAlias = Callable[[Array, Array, Array, Callable[[Array], Array]], Array]
_LOOSE_STEPS = 4096  # an array for each step takes far more memory than its one event


def simulate(
    model: IntensityModel,
    theta: ThetaLike,
    systems: Iterable[System] | System,
    *,
    failures: ArrayLike | None = None,
    horizon: ArrayLike | None = None,
    rng: Seed = None,
    max_events: int = limits.SIMULATED_EVENTS,
    marks: Mapping[str, ArrayLike] | None = None,
) -> Dataset:
    """Simulate each system onward until it has ``failures`` in all or reaches ``horizon``, whichever is first.

    Both may be one number, or one for each system, in order or by name; ``horizon`` may have a unit. A system also
    ends when its last component fails, or at a terminal type. Simulation stops with an error once it passes
    ``max_events``, or is plainly on course to.

    Each system follows its plan, and does not fail in a pause. Unless the model draws them, the new
    failures' marks are drawn from ``marks``, by default those of the systems' failures.

    Examples
    --------
    >>> import pointproc as pp
    >>> new = pp.System(load=200, components=35)
    >>> pp.simulate(pp.BasquinW(time_scale=1), [0.8, 2.9], [new] * 3, failures=5, rng=1).n_failures
    15
    """
    pool = None if marks is None else MarkPool.given(checked_marks("simulate", marks))
    generator = generator_from(rng)
    return simulate_distorted(model, theta, systems, failures, horizon, generator, None, max_events, pool)


def simulate_distorted(
    model: IntensityModel,
    theta: ThetaLike,
    systems: Iterable[System] | System,
    failures: ArrayLike | None,
    horizon: ArrayLike | None,
    generator: np.random.Generator,
    distortion: Distortion | None,
    max_events: int = limits.SIMULATED_EVENTS,
    pool: MarkPool | None = None,
) -> Dataset:
    check_definition(model)
    check_count("max_events", max_events)
    data, column, bound = as_dataset(systems), as_theta(model.parameters, theta)[:, None], BoundModel(model)
    if not len(data):
        return data
    stop, pool = Stop(*stopping_rule(data, failures, horizon, max_events)), pool or marks_to_draw(data)
    draws = Draws(generator, pool) if distortion is None else _DistortedDraws(generator, pool, distortion)
    events, guard = _Events(data, stop.deadline), GrowthGuard(bound, column, stop, max_events)
    with quiet():
        (past,) = possible_pasts(bound, column[:, 0], data.systems, 1, generator)
        spells = RunningSpells.from_present(bound, column, Present(past))
        check_suits(bound, column[:, 0], spells.state)
        simulator = Simulator(spells, (len(data),), draws, stop)
        is_over = bound.types.ended(data) | [system.retired for system in data]
        simulator.keep((spells.state.count < stop.quota) & (events.ends < stop.deadline) & ~is_over)
        leaper = None if distortion or gets_marks(bound, pool) else Leaper(generator, events.ends, stop)
        for step in simulator:
            events.add(step)
            guard.count(int(step.failed.sum()), simulator.rows, simulator.spells.state)
            while leaper and (leap := leaper.leap(simulator, max_events - guard.events)):
                guard.count_leap(leap.rows, leap.steps, leap.state)
                events.add_many(leap.rows, leap.times)
    if events.never:
        warn(
            f"{events.never} of {len(data)} systems will never fail again, as the model's total hazard is finite"
            f"{' or a pause has no end' * (spells.state._course is not None)}. They "
            "end at their last failure; give a horizon to keep their censored time for a fit.",
            "infinite",
        )
    return Dataset(events.systems(bound.types.names), description="simulated")


class _Clock(BirthProcess):
    """Its hazard is the time observed."""

    def rate(self, theta: Array, state: State) -> float:
        return 1.0


class _DistortedDraws(Draws):
    """Only time under observation is distorted, so that no failure moves into a pause."""

    def __init__(self, generator: np.random.Generator, pool: MarkPool, distortion: Distortion) -> None:
        super().__init__(generator, pool)
        self._distortion = distortion

    def waits(self, spells: RunningSpells, rows: Array, running: Array, time_left: Array | None) -> Array:
        state, invert = spells.state, partial(spells.wait_for, time_left=time_left)
        distorted = partial(self._distortion, rows, state.count, self.generator.standard_exponential(len(rows)))
        if state._course is None:
            return distorted(invert)
        clock = RunningSpells(BoundModel(_Clock()), np.ones((1, 1)), state.with_memory(None))
        return clock.wait_for(distorted(lambda hazard: clock.evaluate("cumulative_hazard", invert(hazard))))


class _Events:
    """The failures so far, as a table of their systems' positions, their times and their marks; and the ends."""

    def __init__(self, data: Dataset, deadline: Array) -> None:
        self._data, self._deadline, self.never = data, deadline, 0
        self.ends = np.array([system.end for system in data])
        self._names: list[str] = []
        self._packed: list[Array] = []
        self._loose: list[tuple[Array, ...]] = []

    def add(self, step: Step) -> None:
        rows, failed, deadline = step.rows, step.failed, self._deadline[step.rows]
        time = np.minimum(np.maximum(step.spells.state.start + step.wait, self.ends[rows]), deadline)
        if not failed.all():
            self.never += int((is_over := ~failed & (deadline == np.inf)).sum())
            time = np.where(is_over, self.ends[rows], np.where(failed, time, deadline))
        self.ends[rows], self._names = time, list(step.marks)
        self._loose.append((failed, rows, time, *step.marks.values()))
        if len(self._loose) > _LOOSE_STEPS:
            self._pack()

    def add_many(self, rows: Array, times: Array) -> None:
        """A row of failures without marks for each system."""
        self._pack()
        times = np.minimum(times, self._deadline[rows, None])
        self.ends[rows] = times[:, -1]
        self._packed.append(np.array([rows.repeat(times.shape[1]), times.ravel()]))

    def _pack(self) -> None:
        if self._loose:
            failed, *columns = map(np.concatenate, zip(*self._loose, strict=True))
            self._packed.append(np.array([column[failed] for column in columns]))
        self._loose = []

    def systems(self, types: Sequence[str]) -> list[System]:
        self._pack()
        data, ends = self._data, self.ends
        table = np.hstack([*self._packed, np.empty((2 + len(self._names), 0))])
        owners = table[0].astype(int)
        times, *marks = table[1:, np.argsort(owners, kind="stable")]
        edges = [0, *np.bincount(owners, minlength=len(data)).cumsum().tolist()]
        named, systems = list(zip(self._names, marks, strict=True)), []
        for label, system, (low, high), end in zip(data.labels, data, pairwise(edges), ends.tolist(), strict=True):
            if high > low and system.n_failures and (lacking := set(system.marks) - set(self._names)):
                raise DataError(f"System {label!r} has the mark {min(lacking)!r}, but there is none to draw for it.")
            new = {name: values[low:high] for name, values in named}
            names = tuple(types[int(code)] for code in new.pop(TYPE, ()))
            later = continued(system, times[low:high], new, end, names) if high > low else system.replace(end=end)
            systems.append(later)
        return systems


def stopping_rule(
    data: Dataset, failures: ArrayLike | None, horizon: ArrayLike | None, max_events: int
) -> tuple[Array, Array]:
    """The number of failures and the time at which each system stops."""
    if failures is None and horizon is None:
        raise ArgumentError("Say when to stop: give failures, horizon or both.")
    quota, deadline = _per_system("failures", failures, data), _per_system("horizon", horizon, data)
    components = np.array([system.components or np.inf for system in data])
    if np.any(quota != np.floor(quota)):
        raise ArgumentError(f"failures must be whole numbers, not {failures!r}.")
    for label, system, most, time in zip(data.labels, data, quota, deadline, strict=True):
        if most == time == np.inf and system.components is None:
            raise ArgumentError(f"System {label!r} would never stop: give it a finite horizon or failures.")
        if time == np.inf and (system.components or np.inf) < most < np.inf:
            raise ArgumentError(
                f"System {label!r} has {system.components} components, so it cannot fail {most:g} times."
            )
    quota = np.minimum(quota, components)
    if quota[deadline == np.inf].sum() > max_events:
        raise ArgumentError(f"That is more than the limit of {max_events:,} simulated events. Raise max_events.")
    return quota, deadline


def _per_system(name: str, value: ArrayLike | None, data: Dataset) -> Array:
    given = by_system(name, value, data, data.unit if name == "horizon" else None)
    try:
        values = np.broadcast_to(np.asarray(np.inf if value is None else given, dtype=float), len(data))
    except (TypeError, ValueError):
        values = np.array([np.nan])
    if not np.all(values >= 0):
        raise ArgumentError(f"{name} must be a number from 0 up, or one for each of {len(data)} systems: {value!r}.")
    return values
