"""How the user says that a table is laid out."""

import datetime
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import attrs

from pointproc._base.arguments import check_choice, one_of, suggestion
from pointproc._base.errors import ArgumentError
from pointproc.data.export import COLUMNS

ROLES = (*COLUMNS, "censored", "origin")
SECONDS = {
    "milliseconds": 1e-3,
    "seconds": 1,
    "minutes": 60,
    "hours": 3600,
    "days": 86400,
    "weeks": 604800,
    "years": 31557600,
}
_SHORT_UNITS = {"ms": "milliseconds", "s": "seconds", "min": "minutes", "h": "hours", "d": "days", "w": "weeks"}
PerSystem: TypeAlias = float | Mapping[str, float] | None


def plain(header: object) -> str:
    """A header without its letter case and padding."""
    return " ".join(str(header).replace("\ufeff", "").replace("\u200b", "").split()).casefold()


def _names(names: Iterable[str] | str) -> tuple[str, ...]:
    return tuple(map(plain, [names] if isinstance(names, str) else names))


def _unit(unit: str | None) -> str | None:
    if unit is None:
        return None
    name = _SHORT_UNITS.get(plain(unit), plain(unit).removesuffix("s") + "s")
    check_choice("unit", name if name in SECONDS else unit, SECONDS)
    return name


def _mapping(columns: Mapping[str, str] | None) -> dict[str, str]:
    if not isinstance(columns, Mapping | None):
        raise ArgumentError(f"columns must map our names to your headers, as in {{'time': 'cycles'}}, not {columns!r}.")
    for role in columns or {}:
        if role not in ROLES:
            raise ArgumentError(
                f"columns maps our names ({', '.join(ROLES)}) to your headers, and {role!r} is not one of ours."
                f"{suggestion(role, ROLES)}"
            )
    return {role: plain(header) for role, header in (columns or {}).items()}


@attrs.frozen(kw_only=True)
class Layout:
    """The options of `read` that apply to any table."""

    columns: dict[str, str] = attrs.field(default=None, converter=_mapping)
    load: PerSystem = None
    components: PerSystem = None
    end: PerSystem = None
    gaps: bool = False
    layout: str = attrs.field(default="long", validator=one_of("long", "wide"))
    origin: str | datetime.date | None = None
    unit: str | None = attrs.field(default=None, converter=_unit)
    dayfirst: bool | None = None
    decimal: str | None = attrs.field(default=None, validator=attrs.validators.optional(one_of(".", ",")))
    covariates: tuple[str, ...] = attrs.field(default=(), converter=_names)
    ignore: tuple[str, ...] = attrs.field(default=(), converter=_names)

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
