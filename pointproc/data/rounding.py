"""From times that were rounded to a grid to counts within its ticks, and from counts to made-up times."""

from collections import Counter
from collections.abc import Sequence
from typing import Literal, TypeAlias

import numpy as np

from pointproc._base.arguments import check_choice
from pointproc._base.arrays import Array
from pointproc._base.errors import ArgumentError, DataError
from pointproc.data.find_grid import distinct, find_grid, stated_grid
from pointproc.data.grids import Grid, start_of
from pointproc.data.intervals import interval_of
from pointproc.data.system import System

Direction: TypeAlias = Literal["up", "down", "nearest"]
Rounded: TypeAlias = Literal["up", "down", "nearest", "exact"]

_MOST_TICKS_A_FAILURE = 20  # beyond it the empty ticks are left out
_VARIANTS = 32  # of a shared system, when its times are spread


def check_rounding(rounded: str | None, tick: object) -> None:
    if rounded is not None:
        check_choice("rounded", rounded, ("up", "down", "nearest", "exact"))
    if tick is not None and rounded in (None, "exact"):
        raise ArgumentError("With tick= say which way the times were rounded, as in rounded='up'.")


def as_stated(systems: Sequence[System], rounded: Direction, tick: float | str | None) -> Sequence[System]:
    """Systems that have intervals already stay as they are."""
    exact = [system for system in systems if not system.intervals]
    if tick is None and not any(len(system.times) for system in exact):
        return systems
    if (grid := find_grid(exact) if tick is None else stated_grid(exact, tick)) is None:
        raise DataError(
            "The failure times do not show the clock's tick: they are too few, or lie on no grid.",
            advice="Give its size, as in tick=1 or tick='month'.",
        )
    return as_counts(systems, grid, rounded)


def end_on(grid: Grid, system: System) -> float:
    """Where it ends, in a form in which equal ends are equal."""
    return round((system.end + start_of(system, grid.first)) / grid.size, 4)


def fails_at_its_end(system: System) -> bool:
    return bool(len(system.times)) and system.times.item(-1) == system.end > system.entry


def as_counts(systems: Sequence[System], grid: Grid, rounded: Direction) -> list[System]:
    """Shared systems stay shared."""
    own = [system for system in distinct(systems) if not system.intervals]
    ticks, failures = sum(s.end - s.entry for s in own) / grid.size, sum(len(s.times) for s in own)
    # Rounded down, a failure at the end shows that the end's own tick was observed, and so for all that end then.
    late = {end_on(grid, s) for s in own if rounded == "down" and s.components is None and fails_at_its_end(s)}
    made = {}
    for system in own:
        with_empty = system.components != 1 and ticks <= _MOST_TICKS_A_FAILURE * failures
        if rounded == "nearest":
            goes_on = fails_at_its_end(system) and len(system.times) == system.components
        else:
            goes_on = rounded == "down" and (fails_at_its_end(system) or end_on(grid, system) in late)
        if with_empty or goes_on or len(system.times):
            made[id(system)] = _counted(system, grid, rounded, with_empty, goes_on)
    return [made.get(id(system), system) for system in systems]


def _counted(system: System, grid: Grid, rounded: Direction, with_empty: bool, goes_on: bool) -> System:
    times, entry, end = system.times.copy(), system.entry, system.end
    if rounded == "up" and not entry and len(times) and not times[0]:
        who = "A system" if system.name is None else f"System {system.name!r}"
        raise DataError(
            f"{who} fails at time 0, so the times were not rounded up.", advice="Give rounded='down', or correct it."
        )
    numbers, (low, high) = grid.number(system, times), grid.number(system, np.array([entry, end]))
    near = np.arange(low - 1, high + 2) if with_empty else np.unique(np.append(numbers, high)[:, None] + [-1, 0, 1])
    edges = grid.time(system, near)
    if rounded == "nearest":
        edges = (edges + grid.time(system, near + 1)) / 2
    if goes_on:
        end = edges[edges > end + grid.slack][0].item()
    switches = [(each.time, each.watched) for each in system.changes if each.watched is not None]
    cuts = np.array([entry, end, *(time for time, _ in switches)])
    edges = np.union1d(edges[np.abs(edges[:, None] - cuts).min(axis=1) > grid.slack], cuts)
    edges = edges[(edges >= entry) & (edges <= end)]
    is_observed = np.array([True, *(x for _, x in switches)])[cuts[2:].searchsorted(edges[:-1], "right")]
    starts, stops = edges[:-1][is_observed], edges[1:][is_observed]
    if not len(stops):
        return system
    is_seen = times > entry if rounded == "up" else times >= entry
    seen = times[is_seen]
    at = stops.searchsorted(seen - grid.slack).clip(max=len(stops) - 1)
    if rounded == "down":
        at = (starts.searchsorted(seen + grid.slack, "right") - 1).clip(0)
    times[is_seen] = stops[at]
    kept = np.arange(at[-1] + 1 if len(at) and len(times) == system.components else len(stops))
    return system.replace(
        times=times, end=end, intervals=np.column_stack([starts, stops])[kept if with_empty else np.unique(at)]
    )


def spread(systems: Sequence[System], ending: Sequence[bool] | None = None) -> list[System]:
    """Without intervals, and with their failures at fixed pseudo-random times within them, in the same order.

    A record ends at its last failure if that was its last component's, or where ``ending`` says so.
    """
    generator, copies, result = np.random.default_rng(0), Counter[int](), []
    made: dict[tuple[int, int], System] = {}
    for position, system in enumerate(systems):
        if system.intervals:
            copies[id(system)] += 1
            if (key := (id(system), copies[id(system)] % _VARIANTS)) not in made:
                times = _within(system, 1 - generator.random(len(system.times)))
                ends = len(times) == system.components or (ending is not None and ending[position])
                end = max(times[-1], system.entry) if ends else system.end
                made[key] = system.replace(times=times, end=end, intervals=())
            system = made[key]
        result.append(system)
    return result


def _within(system: System, shares: Array) -> Array:
    at = interval_of(system.intervals, system.times)
    start, stop = np.array(system.intervals)[at].T
    return np.sort(np.where(at < 0, system.times, start + shares * (stop - start)))
