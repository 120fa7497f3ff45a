"""The grid on which the failure times lie, if any."""

import datetime as dt
import math
from collections.abc import Iterable, Sequence
from numbers import Real

import numpy as np

from pointproc._base.arrays import Array
from pointproc._base.errors import ArgumentError, DataError
from pointproc.data.calendar import SECONDS, starts_on_one_calendar
from pointproc.data.grids import DAY, LAST_DAY, MONTHS, Grid, Months, Steps, epoch_seconds, start_of
from pointproc.data.system import System

_LEAST_FAILURES, _LEAST_TIMES = 10, 3  # ten whole numbers are all even, or all odd, in one case of 500
_GLANCE = 5  # so many times tell most exact data
_DOUBLE, _SINGLE = 1e-13, 2e-7  # the noise in a difference of floats, as a share of the largest
_SHARP, _LUCK = 0.02, 1e-6  # the most noise, as a share of a step; the chance that times fit within it by luck
_STATED = 0.1  # how far times may lie from a grid that the user states, in ticks


def distinct(systems: Iterable[System]) -> list[System]:
    """Each object once, as the units of a lifetime table share them."""
    return list({id(system): system for system in systems}.values())


def find_grid(systems: Sequence[System]) -> Grid | None:
    if not _may_be_rounded(systems):
        return None
    failed = [system for system in systems if len(system.times)]
    if sum(len(system.times) for system in failed) < _LEAST_FAILURES or _is_periodic(failed := distinct(failed)):
        return None
    grids: list[Grid | None] = []
    for first in _clocks(systems):
        if len(times := _readings(failed, first)) >= _LEAST_TIMES:
            grids += [_steps(times, first), _months(times, first, str(failed[0].unit)) if first else None]
    # Of grids that are as coarse, the calendar's come first.
    return max(
        filter(None, grids), key=lambda grid: grid.size * (1.03 if isinstance(grid, Months) else 1), default=None
    )


def stated_grid(systems: Sequence[System], tick: float | str) -> Grid:
    """The times only tell its offset."""
    is_size = isinstance(tick, Real) and not isinstance(tick, bool) and 0 < float(tick) < math.inf
    if not is_size and not (isinstance(tick, str) and tick in MONTHS):
        raise ArgumentError(f"tick must be a positive number, 'month', 'quarter' or 'year', not {tick!r}.")
    failed = distinct(system for system in systems if len(system.times))
    for first in _clocks(systems):
        times = _readings(failed, first)
        if not isinstance(tick, str):
            turns = np.exp(2j * np.pi * times / tick)
            offset = round(float(np.angle(turns.sum())) / (2 * np.pi), 6) * tick
            off = np.abs((times - offset + tick / 2) % tick - tick / 2).max(initial=0)
            if off < _STATED * tick:
                return Steps(float(tick), offset, 2 * off + 1e-6 * tick, first)
        elif first and (grid := _months(times, first, str(systems[0].unit), MONTHS[tick])):
            return grid
    if isinstance(tick, str) and len(_clocks(systems)) == 1:
        raise DataError(f"tick={tick!r} needs systems with start dates.", advice="Give the tick as a number.")
    raise DataError(
        f"The failure times are not whole ticks apart, with tick={tick!r}.",
        advice="Correct the tick, or for irregular inspections give the counts.",
    )


def _may_be_rounded(systems: Sequence[System]) -> bool:
    """From the first few times alone, so that exact data cost little."""
    seen: dict[float, System] = {}
    for system in systems:
        if len(system.times):
            seen.update((time, system) for time in system.times[:_GLANCE].tolist() if time > system.entry)
            if len(seen) >= _GLANCE:
                break
    if len(seen) < _GLANCE or all(round(x, 8) == x or float(np.float32(x)) == x for x in seen if x < 1e38):
        return True
    clocks = [list(seen)]
    if (owners := list(seen.values()))[0].origin and (first := _clocks(owners)[0]):
        clocks.append([time + start_of(system, first) for time, system in seen.items()])
    return any(_common_step([abs(x - times[0]) for x in times], _DOUBLE * max(times)) for times in clocks)


def _clocks(systems: Sequence[System]) -> list[dt.datetime | None]:
    """The first date of the calendar that they share, if they do, and ``None`` for their own clocks."""
    if not systems or not systems[0].origin:
        return [None]
    origins, units = zip(*{(system.origin, system.unit) for system in systems}, strict=True)
    return [None] if starts_on_one_calendar(origins, units) is None else [min(origins), None]


def _is_periodic(failed: Sequence[System]) -> bool:
    """Failures like clockwork lie on a grid too."""
    waits = np.concatenate([(), *(np.diff(system.times) for system in failed if len(system.times) > 1)])
    return len(waits) >= max(_LEAST_TIMES, len(failed)) and bool(np.ptp(waits) < _SHARP * waits.min())


def _readings(failed: Sequence[System], first: dt.datetime | None) -> Array:
    """Distinct and sorted. A failure at the entry may have been moved there from an earlier reading."""
    times = np.unique(np.concatenate([(), *(s.times[s.times > s.entry] + start_of(s, first) for s in failed)]))
    return np.asarray(times[np.diff(times, prepend=-np.inf) > _DOUBLE * times.max(initial=0)])


def _common_step(gaps: Iterable[float], noise: float) -> float | None:
    """Euclid's algorithm, with a bound on each number's error."""
    step = error = 0.0
    for gap in gaps:
        if gap <= noise:
            continue
        large, large_error = gap, noise
        while step > error:
            rest, rest_error = abs(math.remainder(large, step)), large_error + round(large / step) * error
            if rest_error > step / 4:
                return None
            large, large_error, step, error = step, error, rest, rest_error
        step, error = gap / (parts := max(round(gap / large), 1)), noise / parts
    return step or None


def _steps(times: Array, first: dt.datetime | None) -> Steps | None:
    """Twelfths that were written with four decimals are a grid of twelfths, so the most noise is tried first."""
    top, gaps = times[-1], np.diff(times)
    written = [10.0**-digits for digits in range(2, 9) if (times.round(digits) == times).all()][:1]
    for noise in sorted([*written, _SINGLE * top, _DOUBLE * top], reverse=True):
        step = _common_step(np.unique(gaps).tolist(), noise)
        if not step or noise > _SHARP * step or (4 * noise / step) ** (len(times) - 2) > _LUCK:
            continue
        numbers = np.append(0, np.rint(gaps / step).cumsum())
        step = float(f"{(top - times[0]) / numbers[-1]:.12g}")
        if (off := np.abs(times - times[0] - numbers * step).max()) <= 2 * noise + 1e-11 * top:
            slack, offset = 1e-6 * step + 2 * off + noise * (off > 1e-11 * top), math.remainder(times[0], step)
            return Steps(step, offset * (abs(offset) > slack), slack, first)
    return None


def _months(times: Array, first: dt.datetime, unit: str, every: int | None = None) -> Months | None:
    exact = times * SECONDS[unit] + epoch_seconds(first)
    if not len(times) or exact[-1] > 1e12:
        return None if len(times) else Months(every or 1, 0, 1, 0.0, first, unit)
    days, seconds = np.divmod(np.rint(exact).astype(int), DAY)
    months = (dates := days.astype("datetime64[D]")).astype("datetime64[M]")
    day, is_last = (dates - months).astype(int) + 1, (dates + 1).astype("datetime64[M]") > months
    if np.ptp(seconds) or not (is_last | (day == day.max())).all():
        return None
    numbers = months.astype(int)
    apart = int(np.gcd.reduce(numbers - numbers[0]))
    if not (every := every or apart) or apart % every:
        return None
    which = LAST_DAY if is_last.all() else int(day.max())
    return Months(every, int(numbers[0] % every), which, float(seconds[0]), first, unit)
