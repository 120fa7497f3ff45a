"""The options ``end`` and ``entry``, each a number, a duration or a date, as a time of each system."""

import datetime as dt
from typing import Any

import numpy as np

from pointproc._base.arrays import Array
from pointproc._base.errors import ArgumentError, warn
from pointproc.data.calendar import SECONDS, elapsed
from pointproc.io.layout import Layout
from pointproc.io.rows.owners import Rows
from pointproc.io.tables.numbers import plainest_value
from pointproc.io.times import dates
from pointproc.io.times.clock import Clock

_FAR_YEARS = 50


def given_times(option: str, clock: Clock, rows: Rows, layout: Layout) -> Array:
    """NaN where none is given."""
    given, ends = layout.by_system(option, rows.names), []
    read = {key: _as_read(option, end, clock, layout) for key, end in {id(end): end for end in given}.items()}
    latest = rows.greatest(clock.times).tolist()
    reach = latest if option == "end" else [0.0] * len(latest)
    for key, origin, unit, last in zip(map(id, given), clock.origins, clock.units, reach, strict=True):
        if isinstance(end := read[key], float):
            ends.append(end - clock.offset)
        elif unit is None or (origin is None and isinstance(end, dt.datetime)):
            raise ArgumentError(
                f"An {option} that is a date or a duration needs unit=, and a date needs one start date for each "
                f"system: origin=, or a column of them. Otherwise give the {option} as a number."
            )
        else:
            end = clock.zone.placed(end, origin) if isinstance(end, dt.datetime) else end
            ends.append(_time_until(end, origin, unit, last))
    if clock.is_dated and layout.unit is not None:
        _warn_if_far(option, [end for end in read.values() if isinstance(end, float)], latest, layout.unit)
    return np.array(ends)


def _as_read(option: str, end: Any, clock: Clock, layout: Layout) -> float | dt.datetime | dt.timedelta:
    end = end[()] if isinstance(end, np.ndarray) and not end.ndim else end
    if isinstance(end, str) and end.strip().lower() == "today":
        return dt.datetime.combine(dt.date.today(), dt.time())
    for found in (dates.one_moment(option, end, clock.dayfirst), dates.duration(end)):
        if found is not None:
            return found
    number = plainest_value(end, layout.decimal)
    if clock.date_numbers and (date := clock.date_numbers.date(number)):
        return date
    if not np.isnan(number) or end is None or (isinstance(end, float) and np.isnan(end)):
        return number
    raise ArgumentError(f"{option} must be a number, 'today' or a date such as '2024-01-31', not {end!r}.")


def _time_until(end: Any, origin: Any, unit: str, last: float) -> float:
    step = dt.timedelta(seconds=SECONDS[unit])
    if isinstance(end, dt.timedelta):
        return end / step
    if origin.tzinfo is None and end.tzinfo is not None:
        raise ArgumentError("A date that was given has a time zone, but the start dates have none. Give it without.")
    time = elapsed(origin, end, unit) if unit == "months" else float((end - origin) / step)
    # A day without an hour takes in what happened during it.
    reach = last if last > 0 else 0.0
    return reach if end.time() == dt.time() and time < reach < time + dt.timedelta(days=1) / step else time


def _warn_if_far(option: str, ends: list[float], latest: list[float], unit: str) -> None:
    """A date written as a number would pass for a very long time."""
    reach = np.fmax.reduce(latest, initial=0.0) + _FAR_YEARS * SECONDS["years"] / SECONDS[unit]
    if far := [end for end in ends if end > reach]:
        warn(f"The {option} {far[0]:.12g} counts as that many {unit} from the start. Write a date as in '2024-01-31'.")
