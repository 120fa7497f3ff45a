"""Simulation by inversion: each wait is the inverse cumulative hazard of an Exp(1) draw."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from pointproc._base import limits
from pointproc._base.arguments import check_count
from pointproc._base.arrays import Array, Seed, quiet
from pointproc._base.errors import ArgumentError, warn
from pointproc.data.dataset import Dataset, as_dataset
from pointproc.data.system import System
from pointproc.models.base import IntensityModel
from pointproc.models.checks import check_definition
from pointproc.models.growth import GrowthGuard
from pointproc.models.history import Present
from pointproc.models.parameter import ThetaLike, as_theta
from pointproc.models.running import RunningSpells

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
) -> Dataset:
    """Continue each system until it has ``failures`` in all or reaches ``horizon``, whichever is first.

    Both may be one number, or one for each system. A system also ends when its last component
    fails. Simulation stops with an error once it passes ``max_events``, or is plainly on course to.

    Examples
    --------
    >>> import pointproc as pp
    >>> new = pp.System(load=200, components=35)
    >>> pp.simulate(pp.BasquinW(time_scale=1), [0.8, 2.9], [new] * 3, failures=5, rng=1).n_failures
    15
    """
    return simulate_distorted(model, theta, systems, failures, horizon, np.random.default_rng(rng), None, max_events)


def simulate_distorted(
    model: IntensityModel,
    theta: ThetaLike,
    systems: Iterable[System] | System,
    failures: ArrayLike | None,
    horizon: ArrayLike | None,
    generator: np.random.Generator,
    distortion: Distortion | None,
    max_events: int = limits.SIMULATED_EVENTS,
) -> Dataset:
    check_definition(model)
    check_count("max_events", max_events)
    data, column = as_dataset(systems), as_theta(model.parameters, theta)[:, None]
    if not len(data):
        return data
    quota, deadline = stopping_rule(data, failures, horizon, max_events)
    ends = np.array([system.end for system in data])
    rows = np.arange(len(data))
    owners, times, never = [rows[:0]], [ends[:0]], 0
    kept: list[tuple[Array, Array]] = []
    guard = GrowthGuard(model, column, quota, deadline, max_events)
    with quiet():
        spells = RunningSpells.from_present(model, column, Present(data.systems))
        going = (spells.state.count < quota) & (ends < deadline)
        while going.any():
            if not going.all():
                spells, rows = spells.among(going), rows[going]
            state, draws = spells.state, generator.standard_exponential(len(rows))
            invert = partial(spells.wait_for, time_left=deadline[rows] - state.start)
            wait = invert(draws) if distortion is None else distortion(rows, state.count, draws, invert)
            time = np.maximum(state.start + wait, ends[rows])
            failed = (time <= deadline[rows]) & (time < np.inf)
            if not failed.all():
                never += int((~failed & (deadline[rows] == np.inf)).sum())
                time = np.where(failed, time, np.where(deadline[rows] < np.inf, deadline[rows], ends[rows]))
                wait = np.where(failed, wait, 0.0)
            ends[rows] = time
            owners.append(rows[failed])
            times.append(time[failed])
            spells = spells.after(wait)
            guard.count(rows, failed, spells.state)
            if len(owners) > _LOOSE_STEPS:
                kept.append((np.concatenate(owners), np.concatenate(times)))
                owners, times = [rows[:0]], [ends[:0]]
            going = failed & (spells.state.count < quota[rows])
    if never:
        warn(
            f"{never} of {len(data)} systems will never fail again, as the model's total hazard is finite. They "
            "end at their last failure; give a horizon to keep their censored time for a fit."
        )
    kept.append((np.concatenate(owners), np.concatenate(times)))
    all_owners, all_times = map(np.concatenate, zip(*kept, strict=True))
    return _continued(data, all_owners, all_times, ends)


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
    try:
        values = np.broadcast_to(np.asarray(np.inf if value is None else value, dtype=float), len(data))
    except (TypeError, ValueError):
        values = np.array([np.nan])
    if not np.all(values >= 0):
        raise ArgumentError(f"{name} must be a number from 0 up, or one for each of {len(data)} systems: {value!r}.")
    return values


def _continued(data: Dataset, owners: Array, times: Array, ends: Array) -> Dataset:
    by_system = np.split(times[np.argsort(owners, kind="stable")], np.bincount(owners, minlength=len(data)).cumsum())
    systems = [
        system.replace(times=np.concatenate([system.times, new]), end=end)
        for system, new, end in zip(data, by_system, ends.tolist(), strict=False)
    ]
    return Dataset(systems, description="simulated")
