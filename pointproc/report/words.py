"""Numbers, times and dates as a report writes them: in the data's own unit, and no finer than they are known."""

import math
from collections.abc import Iterable

from pointproc.data.calendar import SECONDS, date_in_words
from pointproc.data.system import System

_SECONDS_WITH_CLOCK = 14 * 86400


def rounded(value: float, digits: int = 3) -> str:
    if not math.isfinite(value):
        return "infinity"
    value = float(f"{value:.{digits}g}")
    if 1e6 <= value < 1e15:
        size, word = (1e6, "million") if value < 1e9 else (1e9, "billion")
        return f"{value / size:,.{max(digits, 6)}g} {word}"
    return f"{value:,.{max(digits, 6)}g}"


def duration(value: float, unit: str | None, digits: int = 3) -> str:
    number, unit = rounded(value, digits), unit or "time units"
    return f"{number} {unit.removesuffix('s') if number == '1' else unit}"


def percent(share: float) -> str:
    return f"{100 * share:.4g}%"


def p_value(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {value:.2g}"


def listing(names: Iterable[str]) -> str:
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last


def date_of(system: System, time: float, span: float) -> str:
    """A time of a dated system; with the time of day if the ``span`` that matters is short."""
    unit = str(system.unit)
    assert system.origin is not None
    seconds = span * SECONDS[unit]
    text = date_in_words(system.origin, time, unit, with_clock=seconds < _SECONDS_WITH_CLOCK)
    return text[:16] if seconds > 3600 else text[:19]


def moments(system: System, times: Iterable[float], horizon: float) -> list[str]:
    """Coming times, as dates or else as the time from the end of the system's record."""
    lags = [time - system.end for time in times]
    if system.origin is None:
        return [
            "never" if lag == math.inf else rounded(lag, 2 if lag < lags[-1] / 10 < math.inf else 3) for lag in lags
        ]
    return [date_of(system, system.end + lag, min(horizon, 7 * lags[-1])) for lag in lags]
