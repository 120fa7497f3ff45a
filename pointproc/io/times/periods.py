"""The periods of a warranty chart: calendar months, or numbered ones."""

import datetime as dt
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from pointproc._base.errors import DataError
from pointproc.io.tables.numbers import half_width
from pointproc.io.tables.table import label, shortened
from pointproc.io.times.date_numbers import DateNumbers
from pointproc.io.times.dates import one_moment

_MONTHS = ("%Y %m", "%m %Y", "%b %Y", "%B %Y", "%Y %b", "%b %y", "%B %y")
_NUMBERED = re.compile(r"(?:(?:month|period|week|quarter|year|day|monat|[mpwqx])[ _.]?)?(\d{1,4})(?:[.,]0+)?", re.I)


def period_number(cell: Any) -> int | None:
    return int(match[1]) if (match := _NUMBERED.fullmatch(half_width(label(cell)).strip())) else None


def _date(cell: Any, dayfirst: bool) -> dt.datetime | None:
    """A month stands for its first day."""
    text = half_width(label(cell)).strip()
    if found := one_moment("", cell, dayfirst) or one_moment("", text, dayfirst):
        return found
    if re.fullmatch(r"\d{5,8}", text):
        kind = DateNumbers.of(np.array([float(text)]))
        return kind.date(float(text)) if kind else None
    words = " ".join(re.sub(r"^X(?=\d)|[-/._'年月]|(?<=\d)M(?=\d)", " ", text).split())  # R puts an X before a digit
    for form in _MONTHS:
        with suppress(ValueError):
            return dt.datetime.strptime(words, form)
    return None


def is_period(cell: Any) -> bool:
    return period_number(cell) is not None or any(_date(cell, dayfirst) for dayfirst in (True, False))


def month_number(date: dt.date) -> int:
    return 12 * date.year + date.month - 1


def dates_of(cells: Sequence[Any], dayfirst: bool | None) -> list[dt.datetime | None]:
    """Of the two orders of day and month, that which reads more cells, and then puts more on the first of a month."""
    readings = [[_date(cell, order) for cell in cells] for order in ([True, False] if dayfirst is None else [dayfirst])]
    scores = [(sum(map(bool, each)), sum(x.day == 1 for x in each if x)) for each in readings]
    if scores[0] == scores[-1] and readings[0] != readings[-1]:
        cell = next(cell for cell, one, other in zip(cells, *readings, strict=True) if one != other)
        raise DataError(
            f"{shortened(cell)} could have the day or the month first. Say which with dayfirst=True or False."
        )
    return readings[scores.index(max(scores))]
