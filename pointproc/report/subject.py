"""The data as a report takes them: what kind they are, which systems still run, and how far to look ahead."""

import datetime as dt
import math
from collections.abc import Iterable
from functools import cached_property
from numbers import Real
from typing import Any

import attrs
import numpy as np

from pointproc._base.arrays import Array
from pointproc._base.errors import ArgumentError, DataError
from pointproc._base.notes import kind_of
from pointproc.data.as_known import mattering_clock
from pointproc.data.calendar import SECONDS, date_after, elapsed
from pointproc.data.coarse_clock import CoarseClock
from pointproc.data.dataset import Dataset, counted_failures
from pointproc.data.durations import in_unit
from pointproc.data.find_grid import distinct
from pointproc.data.late_start import late_start
from pointproc.data.rounding import spread
from pointproc.data.system import System
from pointproc.forecasting.endings import NO_ENDINGS, Endings
from pointproc.process.spells.windows import Windows

_YEAR = {"days": 365.0, "weeks": 52.0, "months": 12.0, "years": 1.0}
_SHARE_AHEAD = 0.25  # of a usual system's record
_TOGETHER = 1 / 400  # of the horizon: records that end this close share a date
_LATE_INSPECTION, _SILENT_WAITS, _VAGUE = 1.5, 10, 3  # intervals; mean waits; failures, which tell little of those
_LEAST_FOR_LIFETIMES = 3
# The reader's warnings of what it left out or assumed.
_DOUBTS = ["unused_column", "unknown_system", "unmapped_event", "undated_order", "before_start", "after_retirement"]
_DOUBTS += ["undated_system", "assumed_end"]
_REACH = 4  # times the greatest age seen


@attrs.frozen(slots=False)
class Subject:
    """``is_recast`` says that the systems were given as repairable, and are taken as units that fail once.

    ``late_start`` is the first failure of a log that seems to start late; the data then enter there. ``repeats`` is the
    reader's warning of rows that are listed twice, and ``doubts`` are its others that bear on the answers.
    If the tick of a ``clock`` matters, the data are the counts within its ticks. ``is_prolonged`` says that the records
    had no ends, and were given the fleet's present.
    """

    data: Dataset
    _given_horizon: float | None
    is_recast: bool = False
    late_start: dt.datetime | None = None
    repeats: str | None = None
    doubts: tuple[str, ...] = ()
    endings: Endings = NO_ENDINGS
    clock: CoarseClock | None = None
    max_age: float | None = None
    is_prolonged: bool = False

    @classmethod
    def of(cls, data: Dataset, horizon: Any, terminal: tuple[str, ...] | None = None, max_age: Any = None) -> "Subject":
        if not len(data):
            raise DataError("There is no system to report on.")
        horizon, max_age = _length("horizon", horizon, data.unit), _length("max_age", max_age, data.unit)
        clock = mattering_clock(data)  # before an entry moves, which would hide the way of rounding
        remarks = data._provenance.remarks if data._provenance else list(filter(None, [late_start(data.systems)]))
        repeats = next((each for each in remarks if kind_of(each) == "repeated_rows"), None)
        doubts = tuple(each for each in remarks if kind_of(each) in _DOUBTS)
        if start := next((each.detail for each in remarks if kind_of(each) == "late_start"), None):
            data = data._in_study(None, [_entering(system, start) for system in data])
        data = (endings := Endings.of(data, terminal)).cut(data)
        if is_recast := _stop_at_their_first(data):
            once = {id(system): system.replace(components=1) for system in distinct(data)}
            data = data._in_study(None, [once[id(system)] for system in data])
        clock = clock or mattering_clock(data)
        subject = cls(data, horizon, is_recast, start, repeats, doubts, endings, clock, max_age)._to_the_present()
        return attrs.evolve(subject, data=clock._counts_of(subject.data)) if clock else subject

    def _to_the_present(self) -> "Subject":
        """A dated log without end rows went on to its last failure. Cut shorter, all would seem to speed up."""
        if self.has_ends or not self.last_date:
            return self
        systems = list(self.data)
        for at in (at for at in self.in_service if systems[at].components is None and self.behind(systems[at])):
            systems[at] = systems[at].replace(end=systems[at].end + self.behind(systems[at]))
        is_prolonged = systems != list(self.data)
        return attrs.evolve(self, data=self.data._in_study(None, systems), is_prolonged=True) if is_prolonged else self

    @property
    def horizon(self) -> float:
        return self.usual_horizon if self._given_horizon is None else self._given_horizon

    @cached_property
    def time_observed(self) -> float:
        """Of all systems together."""
        windows = Windows.of(spread(self.data))
        return float((windows.end - windows.begin).sum())

    @cached_property
    def failures(self) -> int:
        return counted_failures(self.data)

    @cached_property
    def is_lifetimes(self) -> bool:
        return all(system.components == 1 for system in self.data)

    @property
    def noun(self) -> str:
        return "unit" if self.is_lifetimes else "system"

    @cached_property
    def running(self) -> list[int]:
        """The positions of the systems that can still fail."""
        return [at for at, system in enumerate(self.data) if not self.endings.has_ended(system)]

    @cached_property
    def n_retired(self) -> int:
        return sum(system.retired for system in self.data)

    @cached_property
    def for_trend(self) -> "Subject":
        """Among repeated failures, a terminal one can only come last, which would look like a trend."""
        if self.is_lifetimes or not 0 < self.endings.chance < 1:
            return self
        systems = [_without(system, self.endings.terminal) for system in self.data]
        return attrs.evolve(self, data=self.data._in_study(None, systems), given_horizon=self.horizon)

    @cached_property
    def last_date(self) -> dt.datetime | None:
        """When the latest record ends, if all have dates that can be compared."""
        dates = [date for system in self.data if (date := _end_date(system))]
        return max(dates) if len(dates) == len(self.data) and len({x.tzinfo is None for x in dates}) == 1 else None

    @cached_property
    def in_service(self) -> list[int]:
        """Those of the running ones that do not seem to have left, unless all do."""
        return [at for at in self.running if not self.has_left(self.data[at])] or self.running

    @cached_property
    def longest_label(self) -> int:
        """Of those that are numbers."""
        return max((len(label) for label in self.data.labels if label.isdecimal()), default=0)

    @cached_property
    def oldest(self) -> float:
        return max(system.end for system in self.data)

    @property
    def reach(self) -> float:
        """The age past which a predicted time is not worth printing."""
        return max(_REACH * self.oldest, self.oldest + self.horizon)

    def behind(self, system: System) -> float:
        """How long before the latest record this one ends; without dates all end now."""
        if self.last_date is None or (date := _end_date(system)) is None:
            return 0.0
        return (self.last_date - date).total_seconds() / SECONDS[str(system.unit)]

    def since_entry(self, system: System) -> float:
        """From the start of its record to the present."""
        return system.end - system.entry + self.behind(system)

    def horizons_of(self, systems: Iterable[System]) -> Array:
        """How much of the horizon each has before it reaches ``max_age``."""
        return np.clip([(self.max_age or np.inf) - x.end - self.behind(x) for x in systems], 0, self.horizon)

    def has_left(self, system: System) -> bool:
        """Whether its record was closed so long before the others that it may be out of service."""
        usual = max((stop - start for start, stop in system.intervals), default=0.0) * _LATE_INSPECTION
        if not self.has_ends:  # then only a long silence shows it
            known = system.n_failures - _VAGUE
            usual = max(usual, _SILENT_WAITS * (system.end - system.entry) / known) if known > 0 else math.inf
        return self.behind(system) > max(_SHARE_AHEAD * self.usual_horizon, usual)

    def is_last_seen(self, system: System) -> bool:
        """Whether its record ends noticeably before the present."""
        return self.has_left(system) or (self.has_ends and self.behind(system) > _TOGETHER * self.usual_horizon)

    @cached_property
    def latest(self) -> System:
        """A system whose record ends at the present."""
        return min(self.data, key=self.behind)

    @cached_property
    def has_ends(self) -> bool:
        """Whether any system was observed beyond its last failure. Retired ones tell only if there are no others."""
        data = self.clock._data if self.clock else self.data
        return self.is_prolonged or any(x.is_censored for x in [x for x in data if not x.retired] or data)

    @cached_property
    def usual_horizon(self) -> float:
        return _usual_horizon(self.data)


def _length(name: str, given: Any, unit: str | None) -> float | None:
    if (length := in_unit(name, given, unit)) is None:
        return None
    if isinstance(length, bool) or not (isinstance(length, Real) and 0 < float(length) < np.inf):
        raise ArgumentError(f"{name} must be a finite length of time above 0, in the data's unit, not {length!r}.")
    return float(length)


def _end_date(system: System) -> dt.datetime | None:
    return date_after(system.origin, system.end, system.unit) if system.origin and system.unit else None


def _entering(system: System, date: dt.datetime) -> System:
    """A failure at that date becomes history, as the one must that the date was chosen by."""
    assert system.origin is not None
    age = elapsed(system.origin, date, str(system.unit))
    age = system.times.max(initial=age, where=system.times <= age * (1 + 1e-9))
    intervals = [each for each in system.intervals if each[0] >= age]
    age = max([age, *(stop for start, stop in system.intervals if start < age)])
    return system.replace(entry=float(np.clip(age, 0, system.end)), intervals=intervals)


def _without(system: System, types: tuple[str, ...]) -> System:
    if len(kept := [at for at, name in enumerate(system.types) if name not in types]) == len(system.types):
        return system
    return system.replace(times=system.times[kept], end=system.end, types=None, marks=None)


def _stop_at_their_first(data: Dataset) -> bool:
    """Such data say nothing of a system after a repair."""
    failed = [system for system in data if system.n_failures]
    is_open = all(system.components is None for system in data) and counted_failures(data) >= _LEAST_FOR_LIFETIMES
    return is_open and all(system.n_failures == 1 and system.entry < system.times[0] == system.end for system in failed)


def _usual_horizon(data: Dataset) -> float:
    """A year, if the systems were observed that long and it makes sense on their clock; else a round part of that."""
    spans = [span for system in data if (span := system.end - system.entry) > 0]
    span, unit = float(np.median(spans)) if spans else 1.0, data.unit or ""
    is_calendar = unit in _YEAR or (unit and all(system.origin for system in data))
    if is_calendar and span >= (year := _YEAR.get(unit) or _YEAR["days"] * SECONDS["days"] / SECONDS[unit]):
        return year
    power = 10.0 ** math.floor(math.log10(_SHARE_AHEAD * span))
    return max(step * power for step in (1, 2, 5) if step == 1 or step * power <= _SHARE_AHEAD * span)
