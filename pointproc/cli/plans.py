"""The flag --change, which adds to the plan of the system to predict."""

import datetime as dt
import math
from collections.abc import Iterable

from pointproc._base.errors import ArgumentError
from pointproc.cli.covariates import new_covariates
from pointproc.data.calendar import time_of
from pointproc.data.change import Change, event_words, settings_of
from pointproc.data.dataset import Dataset
from pointproc.data.system import System

_FORMS = "as in load=120@5000, load=120@+365, maintenance@2025-06-01 or heat=2"


def planned(system: System, given: Iterable[str], data: Dataset) -> System:
    changes = [_change(text, system, data) for text in given]
    return system.replace(changes=[*system.changes, *changes]) if changes else system


def _change(text: str, system: System, data: Dataset) -> Change:
    what, _, when = text.rpartition("@") if "@" in text else (text, "", "+0")
    time = _time(when.strip(), system)
    if time < system.end:
        raise ArgumentError(
            f"--change {text} comes before the system's end at {system.end:.10g}, so it is no plan. Put it in the "
            f"file; or for so long after the end, write @+{when.strip()}."
        )
    name, equals, value = (part.strip() for part in what.partition("="))
    if name.lower() == "maintenance" and not equals:
        return Change(time, maintenance=True)
    number = _number(value)
    if not value or (name.lower() == "load" and number is None):
        raise ArgumentError(f"--change takes WHAT@WHEN, {_FORMS}, not {text!r}.")
    if name.lower() == "load":
        return Change(time, load=number)
    own = {key.lower(): key for key in system.covariates}
    values = new_covariates([(name, value if number is None else number)], data, "--change")
    return Change(time, covariates={own.get(key.lower(), key): x for key, x in values.items()})


def _number(text: str) -> float | None:
    try:
        return number if math.isfinite(number := float(text)) else None
    except ValueError:
        return None


def _time(when: str, system: System) -> float:
    if (number := _number(when)) is not None:
        return number + system.end * when.startswith("+")
    try:
        date = dt.datetime.fromisoformat(when)
    except ValueError:
        raise ArgumentError(f"--change takes WHAT@WHEN, {_FORMS}, and {when!r} is no time or date.") from None
    if system.origin is None or (date.tzinfo and not system.origin.tzinfo):
        raise ArgumentError(
            f"--change has the date {when}, but the system has no start date of that kind. Give a time, or one after "
            "the system's end as in @+365."
        )
    return time_of(date, system.origin, system.unit)


def described(system: System) -> str:
    """The conditions at the system's end, and then its plan."""
    load, covariates, plan = system.load, dict(system.covariates), []
    for change in system.changes:
        if change.time < system.end:
            load, covariates = change.load or load, covariates | dict(change.covariates)
        elif settings_of(change):
            plan.append(f"at {change.time:,.10g} {_in_words(change)}")
    parts = "" if system.components is None else f" with {system.components} components"
    parts += "".join(f", {key} = {value:g}" for key, value in covariates.items())
    return f"at load {load:g}{parts}" + f"\nPlan: {'; '.join(plan)}" * bool(plan)


def _in_words(change: Change) -> str:
    values = ({"load": change.load} if change.load else {}) | dict(change.covariates)
    return ", ".join([*(f"{name} = {value:g}" for name, value in values.items()), *event_words(change)])
