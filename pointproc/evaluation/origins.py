"""Where a back-test forecasts from and how far, and what it asks at each origin."""

import datetime as dt
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np

from pointproc._base.arguments import check_count
from pointproc._base.arrays import Array
from pointproc._base.errors import ArgumentError
from pointproc.data.dataset import Dataset
from pointproc.data.durations import in_unit
from pointproc.data.event_types import apparent_terminals, has_ended
from pointproc.data.known_ages import KnownAges
from pointproc.data.stopping import planned_stops
from pointproc.data.system import System, failures_by, known_at
from pointproc.process.spells.exposure import Exposure
from pointproc.process.spells.pauses import Pauses

_FIRST, _LAST, _HORIZON = 0.5, 0.9, 0.1  # as shares of the span
_MOST_ORIGINS = 1_000
_ROUNDING = 1e-9  # of the calendar's length


def positions_of(origins: Any, exposure: Exposure) -> list[float]:
    """The origins on the calendar, in order."""
    if isinstance(origins, Integral):
        check_count("origins", origins, 1, _MOST_ORIGINS)
        return [exposure.first + share * exposure.span for share in np.linspace(_FIRST, _LAST, int(origins)).tolist()]
    given = [origins] if isinstance(origins, str | dt.date | np.datetime64) else origins
    if not isinstance(given, Iterable) or not (positions := sorted(map(exposure.calendar.position, given))):
        raise ArgumentError(f"origins must be how many to take, or a list of dates or times, not {origins!r:.100}.")
    in_words = exposure.calendar.in_words
    for earlier, position in zip([None, *positions], positions, strict=False):
        if not exposure.first < position < exposure.last:
            raise ArgumentError(
                f"The origin {in_words(position)} lies outside the data. It must come after "
                f"{in_words(exposure.first)}, when observation began, and before {in_words(exposure.last)}."
            )
        if position == earlier:
            raise ArgumentError(f"The origin {in_words(position)} is given twice.")
    return positions


def horizon_of(horizon: Any, first_origin: float, exposure: Exposure, unit: str | None) -> float:
    if horizon is None:
        return _HORIZON * exposure.span
    length = in_unit("horizon", horizon, unit)
    if isinstance(length, bool) or not (isinstance(length, Real) and 0 < float(length) < np.inf):
        raise ArgumentError(f"horizon must be a finite length of time above 0, in the data's unit, not {horizon!r}.")
    if passes_the_end(first_origin + float(length), exposure):
        raise ArgumentError(
            f"A horizon of {float(length):,.6g} reaches outside the data. They end at "
            f"{exposure.calendar.in_words(exposure.last)}, which is {exposure.last - first_origin:,.6g} after the "
            "first origin. Shorten it, or move the origins."
        )
    return float(length)


def passes_the_end(position: float, exposure: Exposure) -> bool:
    return position > exposure.last * (1 + _ROUNDING)


class InService(NamedTuple):
    """A system at an origin, by its place in the data and in the past, with the lags up to which it was observed.

    A count is judged up to ``for_count``, and the time of the next failure up to ``for_next``. They differ for a record
    that ends at a failure: that failure was seen, and would have been seen later too.
    """

    position: int
    among_known: int
    for_count: float
    for_next: float


class Timeline:
    """The data on their calendar. With ``plans`` a system's later changes are known in advance."""

    def __init__(self, data: Dataset, *, plans: bool) -> None:
        self.data, self.exposure, self.plans = data, data._once(Exposure.of), plans
        self._starts = self.exposure.calendar.starts
        # The time of a last component's or a terminal failure must not become its horizon, which would give it away.
        self.terminal = data._once(apparent_terminals)
        self._planned: Array = planned_stops(data.systems, 2, self._starts, self.terminal)[1]
        self.inspections = data._once(KnownAges) if data._is_inspected else None

    def _ages(self, position: float) -> Array:
        """Each system's then, or at its last inspection."""
        return self.inspections.by(position - self._starts) if self.inspections else position - self._starts

    def without_repeats(self, origins: list[float], horizon: float) -> list[float]:
        """Of origins between the same inspections, whose horizons reach the same ones, only the first."""
        if not self.inspections:
            return origins
        entries, ends = np.array([(system.entry, system.end) for system in self.data]).T
        firsts: dict[bytes, float] = {}
        for origin in origins:
            firsts.setdefault(np.clip([self._ages(origin + x) for x in (0, horizon)], entries, ends).tobytes(), origin)
        return list(firsts.values())

    def at(self, origin: float, horizon: float) -> tuple[Dataset, list[InService]]:
        """What was known then, and the systems that were in service."""
        known, serving, made = list[System](), [], dict[tuple[int, float], System]()
        ages, entered = self._ages(origin).tolist(), (origin - self._starts).tolist()
        reached = self._ages(origin + horizon).tolist()
        for position, system in enumerate(self.data):
            if entered[position] < system.entry:
                continue
            age = max(ages[position], system.entry)
            if (key := (id(system), age)) not in made or not self.inspections:  # a table's units stay shared
                made[key] = known_at(system, age, system.changes) if self.plans else system.as_of(age)
            known.append(made[key])
            pauses, reach = Pauses.of(system, age), reached[position] - age if self.inspections else horizon
            reach = reach if pauses is None or self.plans else min(reach, pauses.begins[0])
            if reach > 0 and age < system.end and failures_by(system, age) != system.components:
                planned = self._planned[position]
                last = planned if has_ended(system, self.terminal) else system.end
                serving.append(InService(position, len(known) - 1, min(reach, last - age), min(reach, planned - age)))
        return self.data._in_study(None, known), serving
