"""Simulation by inversion: each wait is the inverse cumulative hazard of an Exp(1) draw."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from itertools import pairwise
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from pointproc._base import limits
from pointproc._base.arguments import check_count, generator_from
from pointproc._base.arrays import Array, Seed, quiet
from pointproc._base.errors import ArgumentError, DataError, warn
from pointproc.checking.contract import check_definition
from pointproc.data.dataset import Dataset, as_dataset
from pointproc.data.durations import by_system
from pointproc.data.marks import MarkPool
from pointproc.data.system import System, continued
from pointproc.data.values import checked_marks
from pointproc.models.base import BirthProcess, IntensityModel
from pointproc.models.parameter import ThetaLike, as_theta
from pointproc.models.state import State, with_memory
from pointproc.process.fast.leaps import Leaper
from pointproc.process.hazards.changes import evaluate
from pointproc.process.memory import Present
from pointproc.process.simulation.future_marks import MarkDraw, has_marks
from pointproc.process.simulation.growth import GrowthGuard
from pointproc.process.simulation.pulses import CHECKED_STEPS, check_paths
from pointproc.process.simulation.running import RunningSpells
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
    """Continue each system until it has ``failures`` in all or reaches ``horizon``, whichever is first.

    Both may be one number, or one for each system, in order or by name; ``horizon`` may have a unit. A system also
    ends when its last component fails. Simulation stops with an error once it passes ``max_events``, or is plainly on
    course to.

    Each system follows its plan, and does not fail in a pause. Unless the model gives their law, the new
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
    data, column = as_dataset(systems), as_theta(model.parameters, theta)[:, None]
    if not len(data):
        return data
    quota, deadline = stopping_rule(data, failures, horizon, max_events)
    ends = np.array([system.end for system in data])
    rows, events, never = np.arange(len(data)), _Events(), 0
    guard, pool = GrowthGuard(model, column, quota, deadline, max_events), pool or data._marks
    is_marked = has_marks(model, pool)
    with quiet():
        spells = RunningSpells.from_present(model, column, Present(data.systems))
        check_suits(model, column[:, 0], spells.state)
        going = (spells.state.count < quota) & (ends < deadline)
        leaper = None if is_marked or distortion else Leaper(generator, ends, quota, deadline)
        while going.any():
            if not going.all():
                spells, rows = spells.among(going), rows[going]
            if leaper and (leap := leaper.leap(spells, rows, guard.steps, max_events - guard.events)):
                guard.count_leap(rows, leap.steps, leap.state)
                events.add_many(rows, np.minimum(leap.times, deadline[rows, None]))
                spells = spells._replace(state=leap.state(leap.steps))
                ends[rows] = deadline[rows] if leap.reaches_deadline else np.minimum(spells.state.start, deadline[rows])
                going = (spells.state.count < quota[rows]) & (not leap.reaches_deadline)
                continue
            state, draws = spells.state, generator.standard_exponential(len(rows))
            invert = partial(spells.wait_for, time_left=deadline[rows] - state.start)
            wait = invert(draws) if distortion is None else _distorted(distortion, rows, state, draws, invert)
            if guard.steps < CHECKED_STEPS:
                check_paths(spells, np.minimum(wait, deadline[rows] - state.start))
            time = np.maximum(state.start + wait, ends[rows])
            failed = (time <= deadline[rows]) & (time < np.inf)
            if not failed.all():
                never += int((~failed & (deadline[rows] == np.inf)).sum())
                time = np.where(failed, time, np.where(deadline[rows] < np.inf, deadline[rows], ends[rows]))
                wait = np.where(failed, wait, 0.0)
            ends[rows] = time
            spells, marks = spells.after(wait, MarkDraw(pool, generator.random(len(rows))) if is_marked else None)
            events.add(failed, rows, time, marks)
            guard.count(rows, failed, spells.state)
            going = failed & (spells.state.count < quota[rows])
    if never:
        warn(
            f"{never} of {len(data)} systems will never fail again, as the model's total hazard is finite"
            f"{' or a pause has no end' * (spells.state._course is not None)}. They "
            "end at their last failure; give a horizon to keep their censored time for a fit."
        )
    return Dataset(events.appended_to(data, ends), description="simulated")


class _Clock(BirthProcess):
    """Its hazard is the time watched."""

    def rate(self, theta: Array, state: State) -> float:
        return 1.0


def _distorted(
    distortion: Distortion, rows: Array, state: State, draws: Array, invert: Callable[[Array], Array]
) -> Array:
    """Only time that is watched is distorted, so that no failure moves into a pause."""
    if state._course is None:
        return distortion(rows, state.count, draws, invert)

    def on_the_clock(method: str, value: Array) -> Array:
        return evaluate(_Clock(), method, np.ones((1, 1)), with_memory(state, None), value, value.shape)

    watched = distortion(rows, state.count, draws, lambda hazard: on_the_clock("cumulative_hazard", invert(hazard)))
    return on_the_clock("inverse_cumulative_hazard", watched)


class _Events:
    """The failures so far, as a table of their systems' positions, their times and their marks."""

    def __init__(self) -> None:
        self._names: list[str] = []
        self._packed: list[Array] = []
        self._loose: list[tuple[Array, ...]] = []

    def add(self, failed: Array, rows: Array, time: Array, marks: Mapping[str, Array]) -> None:
        self._names = list(marks)
        self._loose.append((failed, rows, time, *marks.values()))
        if len(self._loose) > _LOOSE_STEPS:
            self._pack()

    def add_many(self, rows: Array, times: Array) -> None:
        """A row of failures without marks for each system."""
        self._pack()
        self._packed.append(np.array([rows.repeat(times.shape[1]), times.ravel()]))

    def _pack(self) -> None:
        if self._loose:
            failed, *columns = map(np.concatenate, zip(*self._loose, strict=True))
            self._packed.append(np.array([column[failed] for column in columns]))
        self._loose = []

    def appended_to(self, data: Dataset, ends: Array) -> list[System]:
        self._pack()
        table = np.hstack([*self._packed, np.empty((2 + len(self._names), 0))])
        owners = table[0].astype(int)
        times, *marks = table[1:, np.argsort(owners, kind="stable")]
        edges = [0, *np.bincount(owners, minlength=len(data)).cumsum().tolist()]
        named, systems = list(zip(self._names, marks, strict=True)), []
        for label, system, (low, high), end in zip(data.labels, data, pairwise(edges), ends.tolist(), strict=True):
            if high > low and system.n_failures and (lacking := set(system.marks) - set(self._names)):
                raise DataError(f"System {label!r} has the mark {min(lacking)!r}, but there is none to draw for it.")
            new = {name: values[low:high] for name, values in named}
            systems.append(continued(system, times[low:high], new, end) if high > low else system.replace(end=end))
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
