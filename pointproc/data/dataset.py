"""A collection of systems."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from numbers import Integral
from operator import attrgetter
from typing import Any, Self, TypeVar, overload

import attrs

from pointproc._base.arguments import suggestion
from pointproc._base.display import Row, Tabular, counted
from pointproc._base.errors import ArgumentError, DataError, UnknownNameError, warn
from pointproc._base.files import PathLike
from pointproc._base.outputs import check_no_workbook, write_atomically
from pointproc.data.calendar import When
from pointproc.data.event_types import (
    check_nothing_follows,
    checked_names,
    known_type,
    names_of_failures,
    of_type,
    type_counts,
)
from pointproc.data.fleet_calendar import FleetCalendar
from pointproc.data.provenance import Provenance, with_provenance
from pointproc.data.rounding import Rounded, as_stated, check_rounding
from pointproc.data.system import System, failures_before_entry, types_of
from pointproc.io.export import csv_text, event_rows
from pointproc.io.layout import Layout

_Derived = TypeVar("_Derived")
_MOST_TYPES_SHOWN = 20


class UnknownSystemError(DataError, UnknownNameError):
    """No system, or more than one, has that name."""


def _systems(given: Iterable[System] | System) -> tuple[System, ...]:
    if not isinstance(given, Iterable | System) or isinstance(given, str):
        raise DataError(f"Expected a Dataset or a list of System, not {given!r}. Files are read by pp.read.")
    systems = (given,) if isinstance(given, System) else tuple(given)
    for position, system in enumerate(systems):
        if not isinstance(system, System):
            raise DataError(
                f"Item {position} of the data is a {type(system).__name__}. Wrap failure times in System(...), "
                "and pass a data frame to Dataset.from_frame."
            )
    return systems


def check_same_unit(data: "Dataset", system: System) -> None:
    """Before the data are used to predict the system."""
    if system.unit and (others := set(data._units) - {system.unit}):
        raise ArgumentError(
            f"The data's times are in {min(others)}, but the system's are in {system.unit}. Read both in one unit."
        )


@attrs.define(eq=False)
class SharedWork:
    """What the cases of one study share. It goes with their data and systems, and lasts for its ``with`` block.

    ``checked`` has the models that have passed their checks, by ``id``. ``fits`` has those that predictors would each
    make again for one case, and ``lasting_fits`` those that serve many. With ``others_only`` the system that is
    predicted stays out of a fit. ``horizon`` is that of a back-test.
    """

    others_only: bool = False
    horizon: float | None = None
    checked: dict[int, Any] = attrs.field(factory=dict)
    fits: list[Any] = attrs.field(factory=list)
    lasting_fits: list[Any] = attrs.field(factory=list)
    is_open: bool = True

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.is_open, self.checked, self.fits, self.lasting_fits = False, {}, [], []

    def __bool__(self) -> bool:
        return self.is_open


@attrs.frozen(repr=False, slots=False)
class Dataset(Tabular, Sequence[System]):
    """A sequence of independent systems, indexed by position, slice or name.

    ``description`` goes with the data into summaries, figures and saved fits.

    Examples
    --------
    >>> data = Dataset([System([2, 5], end=10, name="A"), System(end=10, name="B")])
    >>> len(data), data.n_failures, data["A"].end
    (2, 2, 10.0)
    """

    systems: tuple[System, ...] = attrs.field(default=(), converter=_systems)
    description: str = attrs.field(default="", kw_only=True, eq=False)

    def __attrs_post_init__(self) -> None:
        if len(units := self._units) > 1:
            warn(f"The systems' times are in {' and '.join(units)}, and are not converted. Read them all in one unit.")

    def __len__(self) -> int:
        return len(self.systems)

    def __iter__(self) -> Iterator[System]:
        return iter(self.systems)

    @overload
    def __getitem__(self, key: int | str) -> System: ...
    @overload
    def __getitem__(self, key: slice) -> "Dataset": ...
    def __getitem__(self, key: int | str | slice) -> "System | Dataset":
        if isinstance(key, slice):
            return self._in_study(self._study, self.systems[key])
        if isinstance(key, Integral | int):
            return self.systems[key]
        matches = [system for system in self.systems if system.name == key]
        if len(matches) > 1:
            raise UnknownSystemError(f"{len(matches)} systems are named {key!r}. Pick one by its position.")
        if not matches:
            names = [system.name for system in self.systems if system.name is not None]
            listed = ", ".join(names[:20]) + (", ..." if len(names) > 20 else "")
            raise UnknownSystemError(f"No system is named {key!r}. The names are: {listed}.{suggestion(key, names)}")
        return matches[0]

    def __add__(self, other: Iterable[System]) -> "Dataset":
        return self._in_study(self._study, (*self.systems, *other))

    def __getstate__(self) -> dict[str, Any]:
        return {"systems": self.systems, "description": self.description, "_is_exact": self._is_exact}

    @property
    def n_failures(self) -> int:
        """The number of failures in all systems, with any before an entry."""
        return sum(len(system.times) for system in self.systems)

    @cached_property
    def types(self) -> tuple[str, ...]:
        """The names of the failures' types, sorted."""
        return tuple(type_counts(self.systems))

    @cached_property
    def _is_inspected(self) -> bool:
        return any(map(attrgetter("intervals"), self.systems))

    @cached_property
    def _is_exact(self) -> bool:
        """Whether the user has said so, whatever grid the times lie on."""
        return False

    @cached_property
    def _units(self) -> list[str]:
        return sorted(filter(None, {system.unit for system in self.systems}))

    @property
    def unit(self) -> str | None:
        """The unit of time, if the systems that name one agree on it."""
        return self._units[0] if len(self._units) == 1 else None

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """A distinct label for each system, which is its name, or else its position counted from 1."""
        taken = Counter(system.name for system in self.systems)
        labels = []
        for position, system in enumerate(self.systems, start=1):
            label = system.name
            if not label or taken[label] > 1:
                label = f"{label} ({position})" if label else str(position)
                while label in taken:
                    label += "'"
            labels.append(label)
        return tuple(labels)

    def as_of(self, when: When) -> "Dataset":
        """The data as they were known at a date: without later failures, changes or systems.

        A number is a time since the earliest start date. Undated systems are taken to start together.

        Examples
        --------
        >>> past = Dataset([System([2, 7], end=10), System([9], entry=8, end=10)]).as_of(5)
        >>> len(past), past.n_failures, past[0].end
        (1, 1, 5.0)
        """
        calendar = FleetCalendar.of(self.systems)
        ages = zip(self.systems, (calendar.position(when) - calendar.starts).tolist(), strict=True)
        if not (known := [system.as_of(age) for system, age in ages if age >= system.entry]):
            raise DataError(f"No system was observed yet at {when}.")
        if calendar.first and isinstance(when, int) and 0 <= when - calendar.first.year < 100 and known == list(self):
            warn(
                f"as_of({when}) is a time in {self.unit}, after the data end. For a year, give '{when}-01-01'.",
                "no_effect",
            )
        return self._in_study(None, known)

    def rounded(self, how: Rounded, tick: float | str | None = None) -> "Dataset":
        """The data with each failure known only to the tick of the clock, as an interval.

        Parameters
        ----------
        how
            Which way the times were rounded: ``"up"``, ``"down"`` or ``"nearest"``. With ``"exact"`` they stay as they
            are, and no method looks for a tick.
        tick
            Its size, or for dated systems ``"month"``, ``"quarter"`` or ``"year"``. By default the times show it.

        Examples
        --------
        >>> Dataset([System([3], components=1)]).rounded("up", tick=1)[0].intervals
        ((2.0, 3.0),)
        """
        check_rounding(str(how), tick)
        data = self._in_study(self._study, self.systems if how == "exact" else as_stated(self.systems, how, tick))
        vars(data)["_is_exact"] = how == "exact"
        return data

    def of_type(self, name: str, terminal: str | Iterable[str] = ()) -> "Dataset":
        """The same systems with the failures of one type alone, each observed until its end or a ``terminal`` failure.

        Examples
        --------
        >>> Dataset([System([2, 7], end=10, types=["seal", "bearing"])]).of_type("seal")[0]
        System(1 failures, end=10, load=1.0)
        """
        name, *ends = (known_type(x, self.types, "the data") for x in (name, *checked_names("terminal", terminal)))
        unknown = sum(types_of(system).count(None) for system in self.systems)
        for label, system in zip(self.labels, self.systems, strict=True):
            check_nothing_follows(system, ends, label)
        if unknown:
            warn(f"{counted(unknown, 'failure')} of unknown type {'is' if unknown == 1 else 'are'} left out.", "data")
        return self._of_type(name, tuple(ends))

    def _of_type(self, name: str, terminal: tuple[str, ...]) -> "Dataset":
        if (name, terminal) not in self._derived:
            is_own = self._once(names_of_failures) == name
            self._derived[name, terminal] = self._in_study(self._study, of_type(self.systems, is_own, terminal))
        part: Dataset = self._derived[name, terminal]
        return part

    def _without(self, position: int) -> "Dataset":
        """The other systems. They know whose part they are, so that one fit can serve each system's prediction."""
        others = self._in_study(self._study, self.systems[:position] + self.systems[position + 1 :])
        vars(others)["_part_of"] = self, self.systems[position]
        return others

    def _with_the_rest(self, systems: Sequence[System]) -> "Dataset | None":
        """The data that these came from by `_without`, if ``systems`` is the very one that was left out."""
        whole, missing = vars(self).get("_part_of", (None, None))
        return whole if len(systems) == 1 and systems[0] is missing else None

    @cached_property
    def _study(self) -> SharedWork | None:
        return None

    def _in_study(self, study: SharedWork | None, systems: Iterable[System] | None = None) -> "Dataset":
        data = Dataset(self.systems if systems is None else systems, description=self.description)
        vars(data).update(_study=study, _is_exact=self._is_exact)
        return data

    @cached_property
    def _derived(self) -> dict[object, Any]:
        return {}

    def _once(self, function: Callable[[Sequence[System]], _Derived]) -> _Derived:
        """What a later layer makes of the systems, which never change."""
        if function not in self._derived:
            self._derived[function] = function(self.systems)
        result: _Derived = self._derived[function]
        return result

    @cached_property
    def _namesakes(self) -> dict[str | float, list[int]]:
        """The positions of the systems by name or, without one, by end."""
        found: dict[str | float, list[int]] = {}
        for position, system in enumerate(self.systems):
            found.setdefault(system.name or system.end, []).append(position)
        return found

    @classmethod
    def from_frame(cls, frame: Any, **options: Any) -> "Dataset":
        """Read a pandas or Polars data frame. The options are those of `read` that describe the layout.

        ``systems`` may be a second frame, or a path.
        """
        # As in read, the reader is imported only when it is needed.
        from pointproc.io.exports.proposal import read_or_propose
        from pointproc.io.tables.source import Source

        layout = Layout.given(options)
        return cls._as_read(lambda: read_or_propose(Source(frame), layout, options), None, options)

    @classmethod
    def _as_read(cls, reader: Callable[[], Iterable[System]], path: str | None, options: dict[str, Any]) -> "Dataset":
        systems, provenance = with_provenance(reader, path, options)
        data: Dataset = cls(systems)
        if options.get("rounded"):
            data = data.rounded(options["rounded"], options.get("tick"))
        vars(data)["_provenance"] = provenance
        return data

    @cached_property
    def _provenance(self) -> Provenance | None:
        """Only the very data set that was read has one, and no part or copy of it."""
        return None

    def rows(self) -> list[Row]:
        """One row per event, in the layout that `read` takes."""
        return event_rows(self.systems, self.labels)

    def to_csv(self, path: PathLike) -> None:
        """Write the data so that `read` gives them back exactly."""
        check_no_workbook(path)
        write_atomically(path, csv_text(self.rows()))

    def _title(self) -> str:
        source = f" ({self.description})" if self.description else ""
        unit = f", times in {self.unit}" if self.unit else ""
        earlier = self.n_failures - counted_failures(self)
        failures = counted(self.n_failures, "failure") + f" ({earlier:,} before entry)" * bool(earlier)
        if self._is_inspected:
            failures += f", {counted(sum(len(system.intervals) for system in self.systems), 'inspection')}"
        retired = sum(map(attrgetter("retired"), self.systems))
        return f"{counted(len(self), 'system')}{f' ({retired:,} retired)' * bool(retired)}, {failures}{unit}{source}"

    def _footer(self) -> Sequence[str]:
        if not self.types:
            return ()
        counts = Counter(name for system in self.systems for name in system.types if name)
        shown = [f"{name} {count:,}" for name, count in counts.most_common(_MOST_TYPES_SHOWN)]
        if (rest := len(counts) - len(shown)) > 0:
            shown.append(f"and {counted(rest, 'rarer type')}")
        unknown = self.n_failures - counts.total()
        return [f"Failures by type: {', '.join(shown)}" + f"; {unknown:,} of unknown type" * bool(unknown) + "."]

    def _paper_rows(self) -> list[Row]:
        return self._shown_rows(most=None)

    def _shown_rows(self, most: int | None = 100) -> list[Row]:
        damaged, late, changed, retired = (
            any(map(attrgetter(name), self.systems)) for name in ("damage", "entry", "changes", "retired")
        )
        return [
            {"system": label, "failures": s.n_failures}
            | ({"inspections": len(s.intervals)} if self._is_inspected else {})
            | ({"entry": s.entry} if late else {})
            | {"end": s.end, "censored": "yes" if s.is_censored else "no", "load": s.load, "components": s.components}
            | ({"retired": "yes" if s.retired else "no"} if retired else {})
            | ({"changes": len(s.changes)} if changed else {})
            | ({"damage": s.damage} if damaged else {})
            | dict(s.covariates)
            | ({"start date": s.origin.isoformat(" ").removesuffix(" 00:00:00")} if s.origin else {})
            for label, s in zip(self.labels, self.systems[:most], strict=False)
        ]


def study_of(data: Dataset, system: System) -> SharedWork | None:
    """A user's predictor may hand on other data or another system, but hardly both."""
    return data._study or getattr(system, "_study", None)


def as_dataset(data: Iterable[System] | System) -> Dataset:
    return data if isinstance(data, Dataset) else Dataset(data)


def counted_failures(data: Dataset) -> int:
    """The number of failures that add a term to the likelihood."""
    return data.n_failures - sum([failures_before_entry(system) for system in data.systems if system.entry])
