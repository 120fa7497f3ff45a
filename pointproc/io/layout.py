"""How the user says that a table is laid out."""

import datetime
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from typing import Any, TypeAlias

import attrs
import numpy as np

from pointproc._base.arguments import is_series, one_of, suggestion
from pointproc._base.errors import ArgumentError
from pointproc.data.calendar import unit_name
from pointproc.data.rounding import check_rounding
from pointproc.io.export import CALENDAR_COLUMNS, COLUMNS, RETIRED_COLUMN, SINCE_COLUMN, TYPE_COLUMN

ROLES = (*COLUMNS, "censored", "origin", "quantity", "entry", "start", *CALENDAR_COLUMNS)
_ONLY_IF_MAPPED = ("stop", "date", "magnitude", "type", "count", "lower", "upper", "retired", "end")
LAYOUTS = ("long", "wide", "lifetimes", "counts", "intervals", "nevada")
_STARTS_BY_STOP = {"stop": "start", "tstop": "tstart"}
PerSystem: TypeAlias = float | Mapping[str, float] | None
Moment: TypeAlias = float | str | datetime.date | np.datetime64
End: TypeAlias = Moment | datetime.timedelta | Mapping[str, Moment | datetime.timedelta] | None


def plain(header: object) -> str:
    """A header without its letter case and padding, and with each accent written one way."""
    text = unicodedata.normalize("NFC", str(header))
    return " ".join(text.replace("\ufeff", "").replace("\u200b", "").split()).casefold()


def _names(names: Iterable[str] | str) -> tuple[str, ...]:
    return tuple(map(plain, [names] if isinstance(names, str) else names))


def _mapping(columns: Mapping[str, str] | None) -> dict[str, str]:
    if not isinstance(columns, Mapping | None):
        raise ArgumentError(f"columns must map our names to your headers, as in {{'time': 'cycles'}}, not {columns!r}.")
    for role in columns or {}:
        if role not in (*ROLES, *_ONLY_IF_MAPPED):
            raise ArgumentError(
                f"columns maps our names ({', '.join(ROLES + _ONLY_IF_MAPPED)}) to your headers, and {role!r} is "
                f"not one of ours.{suggestion(role, ROLES + _ONLY_IF_MAPPED)}"
            )
    mapping = {role: plain(header) for role, header in (columns or {}).items()}
    if "stop" not in mapping:
        return mapping
    if "time" in mapping:
        raise ArgumentError("A row's stop is its time, so map only one of 'stop' and 'time'.")
    return {"time": mapping.pop("stop"), "start": "start", **mapping}


def _codes(events: Mapping[Any, str] | None) -> dict[Any, str]:
    if not isinstance(events, Mapping | None):
        raise ArgumentError(f"events must map your codes to our events, as in {{'PM02': 'failure'}}, not {events!r}.")
    return dict(events or {})


@attrs.frozen(kw_only=True)
class Layout:
    """The options of `read` that apply to any table."""

    columns: dict[str, str] = attrs.field(default=None, converter=_mapping)
    events: dict[Any, str] = attrs.field(default=None, converter=_codes)
    systems: Any = None
    load: PerSystem = None
    components: PerSystem = None
    end: End = None
    entry: End = None
    gaps: bool = False
    layout: str = attrs.field(default="long", validator=one_of(*LAYOUTS))
    origin: Moment | None = None
    unit: str | None = attrs.field(default=None, converter=unit_name)
    rounded: str | None = None
    tick: float | str | None = None
    dayfirst: bool | None = None
    decimal: str | None = attrs.field(default=None, validator=attrs.validators.optional(one_of(".", ",")))
    covariates: tuple[str, ...] = attrs.field(default=(), converter=_names)
    marks: tuple[str, ...] = attrs.field(default=(), converter=_names)
    ignore: tuple[str, ...] = attrs.field(default=(), converter=_names)

    def __attrs_post_init__(self) -> None:
        check_rounding(self.rounded, self.tick)
        if "quantity" in self.columns and not self.has_lifetimes:
            raise ArgumentError("A quantity column needs layout='lifetimes', in which each row stands for whole units.")
        self._check_inspections()
        if self.has_own_headers and (self.is_export or {"retired", "end"} & set(self.columns)):
            raise ArgumentError(
                f"With layout={self.layout!r} there are no codes, no retirements and no list of systems."
            )
        if self.gaps and self.has_lifetimes:
            raise ArgumentError(
                f"With layout={self.layout!r} each time counts from its own unit's start. Leave gaps out."
            )
        if (self.marks or "magnitude" in self.columns) and self.layout == "wide":
            raise ArgumentError("With layout='wide' each column is a system, so none can hold marks.")
        if "type" in self.columns:
            self._check_types()
        mapped = [header for role, header in self.columns.items() if role != "magnitude"]
        if both := set(self.marks) & {*self.covariates, *self.ignore, *mapped}:
            raise ArgumentError(f"The column {min(both)!r} is among the marks, and in another option too. Keep one.")

    def _check_inspections(self) -> None:
        for role, layout in {"count": "counts", "lower": "intervals", "upper": "intervals"}.items():
            if self.columns.get(role, SINCE_COLUMN) != SINCE_COLUMN and self.layout != layout:
                raise ArgumentError(f"A column that is mapped as {role!r} needs layout={layout!r}.")
        if self.end is not None and self.layout in ("counts", "intervals", "nevada"):
            raise ArgumentError(f"With layout={self.layout!r} nothing is known after the last row. Leave end= out.")
        if self.layout in ("intervals", "nevada") and "start" in self.columns:
            raise ArgumentError(f"With layout={self.layout!r} no row has a start. Map a limit as 'lower' or 'upper'.")
        if self.layout == "nevada" and self.origin is not None:
            raise ArgumentError("With layout='nevada' each lot's month is its start. Leave origin= out.")

    @property
    def has_lifetimes(self) -> bool:
        """Whether its rows stand for units that fail at most once."""
        return self.layout in ("lifetimes", "intervals", "nevada")

    @property
    def is_export(self) -> bool:
        """Whether the rows are a maintenance system's orders."""
        return bool(self.events) or self.systems is not None

    @property
    def lists_events(self) -> bool:
        """Whether each row is one moment of a system."""
        return self.layout == "long" and "start" not in self.columns

    @property
    def has_own_headers(self) -> bool:
        """Whether the headers are data, and not our names."""
        return self.layout in ("wide", "nevada")

    def _check_types(self) -> None:
        if self.layout == "wide":
            raise ArgumentError(
                "With layout='wide' each column is a system, so none can hold types. Give each failure a row, with its "
                "system, time and type."
            )
        others = [header for role, header in self.columns.items() if role not in ("type", "event")]
        if (header := self.columns["type"]) in (*others, *self.covariates, *self.ignore):
            raise ArgumentError(f"The column {header!r} is mapped as 'type', and is in another option too. Keep one.")

    @classmethod
    def given(cls, options: Mapping[str, Any]) -> "Layout":
        names = list(attrs.fields_dict(cls))
        for name in options:
            if name not in names:
                raise ArgumentError(
                    f"There is no option {name!r}; there are {', '.join(names)}.{suggestion(name, names)}"
                )
        return cls(**options)

    def header(self, role: str) -> str:
        return self.columns.get(role, role)

    def seeing(self, headers: Collection[str]) -> "Layout":
        """For a table with these headers: where it has R's start and stop and no time, they are mapped.

        So are the types, intervals and retirements that `Dataset.to_csv` writes, and what the layout implies.
        """
        if self.layout == "nevada":
            return self
        is_written = SINCE_COLUMN in headers and SINCE_COLUMN not in self.headers_named
        implied = {
            "long": {"lower": SINCE_COLUMN} if is_written else {},
            "counts": {"count": "count"},
            "intervals": {"lower": "lower", "time": self.header("upper")},
        }.get(self.layout, {})
        if implied.keys() - self.columns.keys():
            return attrs.evolve(self, columns=implied | self.columns).seeing(headers)
        for role, written in {"type": TYPE_COLUMN, "retired": RETIRED_COLUMN}.items():
            is_spare = written in headers and written not in self.headers_named
            if is_spare and role not in self.columns and self.layout != "wide":
                return attrs.evolve(self, columns=self.columns | {role: written}).seeing(headers)
        for stop, start in _STARTS_BY_STOP.items():
            is_free = "time" not in headers and stop not in self.headers_named
            is_time = self.columns["time"] == stop if "time" in self.columns else is_free
            has_start = "start" in self.columns or (start in headers and start not in self.headers_named)
            if is_time and has_start and stop in headers and self.layout != "wide":
                return attrs.evolve(self, columns={"start": start, **self.columns, "time": stop})
        return self

    @property
    def headers_named(self) -> tuple[str, ...]:
        return *self.columns.values(), *self.covariates, *self.marks, *self.ignore

    def without_systems(self, names: Collection[str | None]) -> "Layout":
        options = {option: getattr(self, option) for option in ("load", "components", "end", "entry")}
        by_name = {option: x for option, x in options.items() if isinstance(x, Mapping) or is_series(x)}
        kept: dict[str, Any] = {
            option: {str(k): v for k, v in x.items() if str(k) not in names} for option, x in by_name.items()
        }
        return attrs.evolve(self, **kept)

    def by_system(self, option: str, names: list[str | None]) -> list[Any]:
        """An option's value for each system."""
        value = getattr(self, option, None)
        if is_series(value):
            value = {str(name): each for name, each in value.items()}
        if not isinstance(value, Mapping):
            return [value] * len(names)
        known = set(names)
        if unknown := [key for key in value if key not in known] + [
            key for key in names if key not in value and option == "load"
        ]:
            raise ArgumentError(f"{option} must be given by the systems' names, and {unknown[0]!r} is not in both.")
        return [value.get(each) for each in names]
