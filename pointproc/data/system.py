"""One observed system."""

import datetime as dt
from collections.abc import Iterable, Mapping
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from pointproc._base.arrays import Array, read_only
from pointproc._base.display import counted
from pointproc._base.errors import DataError, DeclinedError
from pointproc.data.calendar import When, checked_origin, time_of, unit_name
from pointproc.data.change import Change, check_observed, checked_changes
from pointproc.data.intervals import (
    Intervals,
    as_found,
    check_no_pause_within,
    checked_intervals,
    from_inspections,
    interval_of,
)
from pointproc.data.values import (
    NOTHING,
    ROUNDING,
    Types,
    checked_components,
    checked_covariates,
    checked_load,
    failures_in_order,
    not_negative,
    number,
)


def _same_marks(first: Mapping[str, Array], second: Mapping[str, Array]) -> bool:
    return first is second or all(np.array_equal(first.get(x, ()), second.get(x, ())) for x in {*first, *second})


BY_LIKELIHOOD = "Use MaximumLikelihood or Bayes, and the regions, tests and intervals that rest on those."


class InexactTimesError(DeclinedError):
    """A method needs exact times, and the data have counts between inspections."""


class _InStudy:
    __slots__ = ("_study",)  # no part of the record: see `SharedWork`


@attrs.frozen(init=False, repr=False)
class System(_InStudy):
    """The failure history of one system, with its period of observation, load and covariates.

    Parameters
    ----------
    times
        Failure times since the start, not the times between failures. They may be tied, and are sorted for you.
    end
        When observation stopped, which is the time of right censoring. By default the last failure or the entry, so 0
        for a new system.
    load
        The total load at time 0, which the surviving components share equally.
    components
        The number of components that can fail. ``None`` means no limit, as in a repairable system.
    damage
        The damage, or stress times time, that had accumulated before time 0.
    covariates
        The covariates' values at time 0, by name, which a model reads as ``state.covariates[name]``.
    entry
        When observation began. A value above 0 is a late entry (left truncation): the failures up to it set the
        system's state, but add no term to the likelihood.
    changes
        A `Change` for each step in load or covariates, maintenance or pause. Those from ``end`` on are the plan, which
        predictions follow.
    marks
        Numbers that belong to the failures, such as magnitudes: by name, one for each of ``times``, which
        ``update_memory`` reads as ``state.marks[name]``.
    types
        The name of each failure's type, in the order of ``times``, or ``None`` where it is unknown. It is ``()`` if
        none is known. A `MultiTypeModel` tells the types apart, and any other model pools them.
    intervals
        Pairs of a start and a stop, between which failures were only counted (interval-censored), as `from_counts`
        makes them. A failure after a start and up to its stop is listed in ``times`` at the stop. At other times
        failures are seen exactly.
    retired
        Whether it left service at its ``end``. A retired system adds nothing to a count, and has no next failure.
        Its history is fitted as any other.
    origin, unit
        The date of time 0, and the unit of all times, such as ``"days"``. With them predictions are
        also shown as dates, and a model can read the date, as `Seasonal` does. Under any other model they
        change no number. They do not count when systems are compared.

    Examples
    --------
    >>> System([1.0e6, 1.6e6], end=2.0e6, load=200, components=35, name="TR01").n_failures
    2
    """

    times: Array = attrs.field(eq=attrs.cmp_using(eq=np.array_equal), hash=False)
    end: float
    load: float
    components: int | None
    damage: float
    covariates: Mapping[str, float]
    name: str | None
    origin: dt.datetime | None = attrs.field(default=None, eq=False, metadata={"only_shown": True})
    unit: str | None = attrs.field(default=None, eq=False, metadata={"only_shown": True})
    entry: float = 0.0
    changes: tuple[Change, ...] = ()
    marks: Mapping[str, Array] = attrs.field(default=NOTHING, eq=attrs.cmp_using(eq=_same_marks), hash=False)
    types: Types = ()
    intervals: Intervals = ()
    retired: bool = False

    def __init__(
        self,
        times: ArrayLike = (),
        *,
        end: float | None = None,
        load: float = 1.0,
        components: int | None = None,
        damage: float = 0.0,
        covariates: Mapping[str, float] | None = None,
        name: str | None = None,
        origin: str | dt.date | np.datetime64 | None = None,
        unit: str | None = None,
        entry: float = 0.0,
        changes: Iterable[Change] = (),
        marks: Mapping[str, ArrayLike] | None = None,
        types: Iterable[str | int | None] | None = None,
        intervals: ArrayLike = (),
        retired: bool = False,
    ) -> None:
        who = "System" if name is None else f"System {str(name)!r}"
        failures, marks, types = failures_in_order(who, times, marks, types)
        last, entry = float(failures[-1]) if len(failures) else 0.0, not_negative(who, "entry", entry)
        counted_in = () if isinstance(intervals, tuple) and not intervals else checked_intervals(who, intervals, entry)
        if counted_in:
            failures = as_found(counted_in, failures)
            last = failures.max(initial=counted_in[-1][1]).item()
        end = max(last, entry) if end is None else number(who, "end", end)
        if end < last * (1 - ROUNDING):
            raise DataError(f"{who}: end is {end:.13g}, but it cannot be before {last:.13g}. Correct the times.")
        end = max(end, last)
        if end < entry:
            raise DataError(f"{who}: entry is {entry:.10g}, but it cannot be after the end at {end:.10g}.")
        load, damage = checked_load(who, load), not_negative(who, "damage", damage)
        covariates = checked_covariates(who, covariates)
        if not isinstance(changes, tuple) or changes:
            changes = checked_changes(who, changes, covariates)
            check_no_pause_within(who, counted_in, changes)
            check_observed(who, failures[failures > entry], changes)
        if not isinstance(retired, bool | np.bool_):
            raise DataError(f"{who}: retired must be True or False, not {retired!r:.60}. Give its time as the end.")
        self.__attrs_init__(
            failures,
            end,
            load,
            checked_components(who, components, len(failures)),
            damage,
            covariates,
            None if name is None else str(name),
            checked_origin(who, origin, unit),
            unit_name(unit),
            entry,
            changes,
            marks,
            types,
            counted_in,
            bool(retired),
        )

    @classmethod
    def from_counts(cls, times: ArrayLike, counts: ArrayLike, **options: Any) -> "System":
        """A system that was inspected at these ``times``, with the new failures that were found at each.

        The first count is that since the ``entry``, by default 0. The options are those of `System`.

        Examples
        --------
        >>> beam = System.from_counts([4, 9, 12], [1, 0, 2], load=10, components=5)
        >>> beam.n_failures, beam.intervals[-1], beam.counts.tolist()
        (3, (9.0, 12.0), [1, 0, 2])
        """
        who = "System" if options.get("name") is None else f"System {str(options['name'])!r}"
        entry = not_negative(who, "entry", options.get("entry", 0.0))
        failures, intervals = from_inspections(who, times, counts, entry, options.get("components"))
        system = cls(failures, intervals=intervals, **options)
        if system.end > max(np.max(intervals, initial=0.0), entry):
            raise DataError(
                f"{who}: end is {system.end:.10g}, but nothing is known after the last inspection. Leave end out, or "
                "add that inspection with its count."
            )
        return system

    @property
    def counts(self) -> Array:
        """The number of failures in each of the ``intervals``."""
        return read_only(
            np.bincount(interval_of(self.intervals, self.times) + 1, minlength=len(self.intervals) + 1)[1:]
        )

    @property
    def n_failures(self) -> int:
        """The number of failures listed, with any before the entry."""
        return len(self.times)

    @property
    def is_censored(self) -> bool:
        """Whether it is right-censored, being observed past its entry and last failure with components left to fail."""
        count = len(self.times)
        if self.intervals and self.intervals[-1][1] == self.end:
            return count != self.components
        return count != self.components and self.entry < self.end > (self.times.item(-1) if count else 0.0)

    def replace(self, **changes: Any) -> "System":
        """A copy with some arguments changed."""
        return System(**{name: getattr(self, name) for name in _ARGUMENTS} | changes)

    def until(self, failures: int) -> "System":
        """The system as it was known just after that many failures, or at its entry. Later changes are its plan."""
        if not 0 <= failures <= len(self.times):
            raise DataError(f"The system has {len(self.times)} failures, so it cannot stop after {failures}.")
        times, marks = self.times[:failures], {name: values[:failures] for name, values in self.marks.items()}
        entry = self.entry if failures >= failures_before_entry(self) else times.max(initial=0.0)
        intervals = tuple(each for each in self.intervals if each[1] <= times.max(initial=0.0))
        if intervals and failures < len(self.times) and self.times[failures] == intervals[-1][1]:
            raise DataError(f"Failures {failures} and {failures + 1} were found together, so it cannot stop between.")
        known = {"times": times, "marks": marks or None, "types": self.types[:failures], "intervals": intervals}
        return self.replace(end=None, entry=entry, retired=False, **known)

    def as_of(self, when: When) -> "System":
        """The system as it was known at a date, or at a time on its own clock: without later failures or changes.

        Between two inspections it ends at the earlier one.

        Examples
        --------
        >>> System([10, 50], end=90, origin="2024-01-01", unit="days").as_of("2024-01-31")
        System(1 failures, end=30, load=1.0, unit='days', origin='2024-01-01')
        """
        if (time := time_of(when, self.origin, self.unit)) < self.entry:
            who = "The system" if self.name is None else f"System {self.name!r}"
            raise DataError(f"{who} was not yet observed at {when}: its record begins at time {self.entry:.10g}.")
        return known_at(self, time, [change for change in self.changes if change.time <= time])

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _ARGUMENTS}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__attrs_init__(**state)  # an older pickle lacks the newer arguments

    def __repr__(self) -> str:
        names = ("name", "entry", "load", "components", "damage", "covariates", "unit", "retired")
        settings = {name: getattr(self, name) for name in names} | {"marks": list(self.marks)}
        settings["types"] = list(filter(None, dict.fromkeys(self.types)))
        shown = "".join(f", {name}={value!r}" for name, value in settings.items() if value)
        dated = "" if self.origin is None else f", origin={self.origin.isoformat().removesuffix('T00:00:00')!r}"
        changed = f", {counted(len(self.changes), 'change')}" * bool(self.changes)
        changed += f", {counted(len(self.intervals), 'inspection')}" * bool(self.intervals)
        return f"System({len(self.times)} failures{changed}, end={self.end:g}{shown}{dated})"


_ARGUMENTS = tuple(attrs.fields_dict(System))


def calendar_of(system: System) -> tuple[str, str | None] | None:
    """What a model's dates rest on, which equality leaves out. One moment in two time zones makes two calendars."""
    return None if system.origin is None else (system.origin.isoformat(), system.unit)


def failures_before_entry(system: System) -> int:
    times, entry = system.times, system.entry
    return int(times.searchsorted(entry, "right")) if entry and len(times) and times.item(0) <= entry else 0


def failures_by(system: System, time: float) -> int:
    return int(system.times.searchsorted(time * (1 + ROUNDING), "right"))


def known_at(system: System, time: float, changes: Iterable[Change]) -> System:
    """The system with these changes, and without the failures after that time."""
    intervals = tuple(each for each in system.intervals if each[1] <= time * (1 + ROUNDING))
    time = min([time, *(start for start, _ in system.intervals[len(intervals) :][:1])])
    count, end = failures_by(system, time), min(time, system.end)
    marks = {name: values[:count] for name, values in system.marks.items()} if count else None
    failures = {"times": system.times[:count], "marks": marks, "types": system.types[:count]}
    record = {"end": end, "entry": min(system.entry, end), "retired": system.retired and end == system.end}
    return system.replace(changes=changes, intervals=intervals, **record, **failures)


def has_hidden_times(system: System) -> bool:
    """Whether any failure was only counted."""
    return bool(system.intervals and len(system.times) and interval_of(system.intervals, system.times).max() >= 0)


def check_exact_times(systems: Iterable[System], who: str, advice: str = "") -> None:
    """For a method that counts between inspections do not serve."""
    if found := next(((at, system) for at, system in enumerate(systems) if system.intervals), None):
        label = found[1].name or str(found[0] + 1)
        raise InexactTimesError(
            f"{who} needs exact times, but system {label!r} has counts between inspections.", advice=advice
        )


def types_of(system: System) -> Types:
    """One for each failure, even if none is known."""
    return system.types or (None,) * len(system.times)


def continued(system: System, times: Array, marks: Mapping[str, Array], end: float, types: Types = ()) -> System:
    """The system with later failures. Of their marks it takes those that its earlier failures have too."""
    names = system.marks if len(system.times) else marks
    joined = {name: np.concatenate([system.marks.get(name, ()), marks[name]]) for name in names if name in marks}
    types = types_of(system) + (types or (None,) * len(times)) if types or system.types else ()
    return system.replace(times=np.concatenate([system.times, times]), end=end, marks=joined or None, types=types)
