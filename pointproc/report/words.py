"""Numbers, names, times and dates as a report writes them: in the data's own unit, and no finer than they are known."""

import math
from collections.abc import Callable, Iterable, Sequence

from pointproc._base.display import counted, rounded
from pointproc.data.calendar import SECONDS, date_after
from pointproc.data.system import System
from pointproc.plot._style import shortened
from pointproc.report.due import Due
from pointproc.report.subject import Subject

FAR_OFF = "far off"
_SECONDS_WITH_CLOCK = 4 * SECONDS["days"]
_LEAST_DIGITS, _LONGEST_NAME = 5, 40


def duration(value: float, unit: str | None, digits: int = 3) -> str:
    number, unit = rounded(value, digits), unit or "time units"
    return f"{number} {unit.removesuffix('s') if number == '1' else unit}"


def percent(share: float) -> str:
    return f"{100 * share:.4g}%"


def small_percent(share: float) -> str:
    """A simulated share, which is never quite 0 or 1."""
    return "under 0.01%" if share < 1e-4 else "over 99%" if share > 0.99 else f"{rounded(100 * share, 2)}%"


def p_value(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {value:.2g}"


def listing(names: Iterable[str], word: str = "and") -> str:
    *others, last = names
    return f"{', '.join(others)} {word} {last}" if others else last


def name_of(subject: Subject, due: Due) -> str:
    if len(due.positions) > 1:
        which = f"of {due.system.name}" if due.system.name else f"aged {rounded(due.system.end, 6)}"
        return f"{counted(len(due.positions), subject.noun)} {which}"
    return in_a_sentence(subject, subject.data.labels[due.positions[0]])


def in_a_sentence(subject: Subject, label: str) -> str:
    """A short number could be taken for a count."""
    return f"{subject.noun} {label}" if label.isdecimal() and subject.longest_label < _LEAST_DIGITS else label


def short_name(name: str) -> str:
    return shortened(name, _LONGEST_NAME)


def some_of(names: Sequence[str], most: int = 3) -> str:
    names = list(map(short_name, names))
    return listing(names if len(names) <= most + 1 else [*names[:most], f"{len(names) - most:,} more"])


def about(mean: float) -> str:
    """A mean number of failures."""
    return f"{mean:,.0f}" if mean >= 9.5 else rounded(mean, 2) if mean >= 0.01 or not mean else "under 0.01"


def between(lower: float, upper: float, written: Callable[[float], str] = "{:,}".format) -> str:
    return f"{written(lower)} to {written(upper)}" if upper < math.inf else f"{written(lower)} or more"


def date_of(system: System, time: float, span: float) -> str:
    """A time of a dated system; with the time of day if the ``span`` that matters is short."""
    assert system.origin is not None and system.unit is not None
    if (date := date_after(system.origin, time, system.unit)) is None:
        return FAR_OFF
    if (seconds := span * SECONDS[system.unit]) >= _SECONDS_WITH_CLOCK:
        return date.date().isoformat()
    return date.isoformat(" ", "minutes" if seconds > SECONDS["hours"] else "seconds")


def last_seen(subject: Subject, system: System) -> str | None:
    """The date, if its record ends noticeably before the present."""
    return date_of(system, system.end, subject.usual_horizon) if subject.is_last_seen(system) else None


def moments(subject: Subject, system: System, times: Sequence[float]) -> list[str]:
    """Coming times, as dates or else as the time from the end of the system's record."""
    lags = [time - system.end if time <= subject.reach else math.inf for time in times]

    def written(lag: float) -> str:
        if system.origin is None:
            return rounded(lag, 2 if lag < lags[-1] / 10 else 3)
        return date_of(system, system.end + lag, lags[-1])

    return [FAR_OFF if lag == math.inf else written(lag) for lag in lags]


def from_now(subject: Subject, lag: float, span: float | None = None) -> str:
    """The date so long after the present of a dated fleet."""
    return date_of(subject.latest, subject.latest.end + lag, span or subject.horizon)


def period(subject: Subject) -> str:
    """The horizon, with its dates if there are any."""
    length = duration(subject.horizon, subject.data.unit, 6)
    cover = f" (up to an age of {duration(subject.max_age, subject.data.unit, 6)})" if subject.max_age else ""
    if subject.last_date:
        first, last = (from_now(subject, lag) for lag in (0, subject.horizon))
        return f"in the {length} from {first}" + f" to {last}" * (last != FAR_OFF) + cover
    return f"in the {length} after the end of {'its' if len(subject.running) == 1 else 'each'} record{cover}"


def whole_record(subject: Subject) -> str:
    """From when to when the data go."""
    if not subject.last_date:
        return f"up to an age of {duration(subject.oldest, subject.data.unit, 4)}"
    first = max(subject.data, key=subject.since_entry)
    span = subject.since_entry(first)
    return f"from {date_of(first, first.entry, span)} to {from_now(subject, 0, span)}"
