"""Arguments that give a time for each system: by position or by name, as plain numbers or with a unit."""

import datetime as dt
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from pointproc._base.arguments import in_order_of
from pointproc._base.errors import ArgumentError
from pointproc.data.calendar import SECONDS, unit_name
from pointproc.data.system import System

_WITH_UNIT = re.compile(r"\s*(\d+\.?\d*(?:e[+-]?\d+)?)\s*([a-df-z][a-z]*)\s*", re.I)


def in_unit(argument: str, value: Any, unit: str | None) -> Any:
    """A duration such as a ``timedelta`` or ``"30 days"``, or a list of them, as numbers. All else stays as it is."""
    if isinstance(value, list | tuple):
        return [in_unit(argument, each, unit) for each in value]
    if np.asarray(value).dtype.kind in "mMO" and np.ndim(value):
        return in_unit(argument, list(np.asarray(value)), unit)
    if isinstance(value, np.datetime64 | dt.date):
        raise ArgumentError(f"{argument} must be a length of time, such as '30 days', and not the date {value}.")
    if isinstance(value, str) and (match := _WITH_UNIT.fullmatch(value)):
        try:
            amount, own = float(match[1]), str(unit_name(match[2]))
        except ArgumentError as error:
            raise ArgumentError(f"{argument} must be a length of time, not {value!r}: its {error}") from None
    elif isinstance(value, dt.timedelta) or (isinstance(value, np.timedelta64) and value.dtype != "timedelta64"):
        span = value if isinstance(value, dt.timedelta) else value.astype("timedelta64[us]")
        amount, own = float(span / np.timedelta64(1, "s")), "seconds"
    else:
        return value
    if own == unit:
        return amount
    if unit not in SECONDS or own not in SECONDS:
        known = f"are in {unit}" if unit else "have no unit="
        raise ArgumentError(f"{argument} is {value}, but the data's times {known}. Give it as a plain number.")
    return amount * SECONDS[own] / SECONDS[str(unit)]


def by_system(argument: str, value: Any, systems: Sequence[System], unit: str | None) -> Any:
    """One value, or one for each system in their order."""
    return in_unit(argument, in_order_of([system.name for system in systems], value, argument, "systems"), unit)
