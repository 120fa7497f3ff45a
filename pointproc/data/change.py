"""What happens to a system apart from its failures."""

from collections.abc import Iterable, Mapping
from operator import attrgetter
from typing import Any

import attrs
import numpy as np

from pointproc._base.arguments import suggestion
from pointproc._base.arrays import Array
from pointproc._base.errors import DataError
from pointproc.data.values import NOTHING, checked_covariates, checked_load, not_negative


@attrs.frozen(init=False, repr=False)
class Change:
    """A step in load or covariates, a maintenance, or the start or end of a pause in observation.

    It holds from just after its ``time``, so a failure at that very time sees the old values. Changes at or after a
    system's end are its *plan*, which predictions and simulations follow.

    Parameters
    ----------
    load
        The new total load.
    covariates
        New values, by name, for the covariates that change.
    maintenance
        The system is maintained, which a model sees in `IntensityModel.memory_at_change`.
    watched
        Whether the system is under observation. ``False`` begins a pause, and the next ``True`` ends it. A pause adds
        nothing to the likelihood. Age and damage still grow during it, and it is assumed to hold no failure.

    Examples
    --------
    >>> Change(4, load=30)
    Change(4.0, load=30.0)
    """

    time: float
    load: float | None = None
    covariates: Mapping[str, float] = NOTHING
    maintenance: bool = False
    watched: bool | None = None

    def __init__(
        self,
        time: float,
        *,
        load: float | None = None,
        covariates: Mapping[str, float] | None = None,
        maintenance: bool = False,
        watched: bool | None = None,
    ) -> None:
        self.__attrs_init__(
            not_negative("Change", "time", time),
            None if load is None else checked_load("Change", load),
            checked_covariates("Change", covariates),
            maintenance if maintenance is False else _flag("maintenance", maintenance),
            None if watched is None else _flag("watched", watched),
        )

    def __repr__(self) -> str:
        return f"Change({self.time!r}{''.join(f', {name}={value!r}' for name, value in settings_of(self).items())})"


def _flag(name: str, value: Any) -> bool:
    if isinstance(value, int | np.integer | np.bool_) and value in (0, 1):
        return bool(value)
    raise DataError(f"Change: {name} must be True or False, not {value!r}.")


def settings_of(change: Change) -> dict[str, Any]:
    """The keywords that it was given."""
    given = {"load": change.load, "covariates": dict(change.covariates), "maintenance": change.maintenance}
    settings: dict[str, Any] = {name: value for name, value in given.items() if value}
    return settings if change.watched is None else settings | {"watched": change.watched}


def checked_changes(who: str, given: Any, covariates: Mapping[str, float]) -> tuple[Change, ...]:
    """A system's changes in the order of time."""
    changes = list(given) if isinstance(given, Iterable) else [] if given is None else [given]
    known = set(covariates)
    for number, change in enumerate(changes, start=1):
        if not isinstance(change, Change):
            raise DataError(f"{who}: change {number} is {change!r}. Write each as Change(time, load=...) or such.")
        if not known.issuperset(change.covariates):
            name = min(set(change.covariates) - known)
            raise DataError(
                f"{who}: change {number}, at time {change.time:.10g}, sets the covariate {name!r}, which the system "
                f"does not have. Give its value at time 0 in the system's covariates.{suggestion(name, known)}"
            )
    changes.sort(key=attrgetter("time"))
    if len({change.time for change in changes}) < len(changes):
        _check_agreement(who, changes)
    return tuple(changes)


def _check_agreement(who: str, changes: list[Change]) -> None:
    seen: dict[tuple[float, str], float] = {}
    for change in changes:
        named = {f"the covariate {name!r}": value for name, value in change.covariates.items()}
        for name, value in {"load": change.load, "watched": change.watched, **named}.items():
            if value is not None and (other := seen.setdefault((change.time, name), value)) != value:
                raise DataError(
                    f"{who}: two changes at time {change.time:.10g} set {name} to {other} and to {value}. Keep one."
                )


def check_observed(who: str, times: Array, changes: tuple[Change, ...]) -> None:
    """Refuse a failure in a pause."""
    switches = [change for change in changes if change.watched is not None]
    if not switches:
        return
    latest = np.searchsorted([change.time for change in switches], times)
    seen = np.array([True, *(change.watched for change in switches)])[latest]
    if not seen.all():
        row = int(seen.argmin())
        raise DataError(
            f"{who}: the failure at {times[row]:.10g} lies in the pause from {switches[latest[row] - 1].time:.10g} on, "
            "when it was not observed. End the pause before it, or leave it out."
        )


def event_words(change: Change) -> list[str]:
    """What it is apart from new values, as a file says it."""
    return ["maintenance"] * change.maintenance + {None: [], False: ["pause"], True: ["resume"]}[change.watched]
