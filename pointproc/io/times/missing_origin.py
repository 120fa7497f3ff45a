"""Plain numbers that were read off a calendar or a clock, and would be counted from its 0 for want of an origin."""

import re

import numpy as np

from pointproc._base.arrays import Array
from pointproc._base.errors import DataError, warn
from pointproc.io.layout import Layout, plain
from pointproc.io.tables.table import Column
from pointproc.io.times.date_numbers import share_packed, unpacked

# Times that start late and span little: Unix time over some years, or many on any other clock.
_UNIX_TIME, _LATE_FOR_UNIX, _LATE, _FEW, _MANY = 1e9, 3, 20, 3, 8
_YEARS, _RECENT = (1000, 2200), 1900
_NAME_OF_A_YEAR = re.compile(r"(?:decimal|calendar)?[ _]?(?:year|jahr|date)")
_IF_RIGHT = "If 0 is right, pass origin=0."


def are_years(times: Array) -> bool:
    return bool(_YEARS[0] <= np.fmin.reduce(times, initial=np.inf) <= np.fmax.reduce(times, initial=0) <= _YEARS[1])


def check_counts_from_zero(times: Array, column: Column, layout: Layout, *, trusted: bool, is_series: bool) -> None:
    """A ``trusted`` table, which we wrote, is never refused. A series is one system that can fail without end."""
    if not len(times := np.unique(times[~np.isnan(times)])):
        return
    least, most = float(times[0]), float(times[-1])
    span = f"The times run from {least:.14g} to {most:.14g}"
    in_years = layout.unit == "years" or (layout.unit is None and _NAME_OF_A_YEAR.fullmatch(plain(column.header)))
    if not trusted and len(times) >= _FEW and share_packed(times) == 1:
        raise DataError(
            f"{span}, as do dates without their hyphens. Give the start, as in origin='{unpacked(least):%Y-%m-%d}', "
            f"and a unit=. {_IF_RIGHT}"
        )
    # Lifetimes may well all lie between 1000 and 2200 hours, but a series hardly waits so long for its first failure.
    may_be_years = in_years or (is_series and layout.unit is None and are_years(times) and len(times) >= _MANY)
    if not trusted and may_be_years and _YEARS[0] <= most <= _YEARS[1] and (are_years(times) or most >= _RECENT):
        problem = f"{span}, as do calendar years. Give the year when the record begins as origin=. {_IF_RIGHT}"
        if in_years and are_years(times):
            raise DataError(problem)
        warn(problem)
        return
    is_unix = least >= _UNIX_TIME
    if most < least * (1 + 1 / (_LATE_FOR_UNIX if is_unix else _LATE)) and len(times) >= (_FEW if is_unix else _MANY):
        warn(
            f"{span}, as if read from a clock, but each system counts as observed from time 0. Pass the origin= "
            f"at which observation began: a number on that clock, or for Unix times and day numbers a date. {_IF_RIGHT}"
        )
