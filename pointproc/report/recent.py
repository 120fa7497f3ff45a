"""What happened in the time just before the present, to stand beside the forecast."""

from typing import NamedTuple

import numpy as np

from pointproc._base.arrays import Array
from pointproc.data.rounding import spread
from pointproc.data.system import System, failures_before_entry, types_of
from pointproc.data.values import ROUNDING
from pointproc.process.spells.windows import Windows
from pointproc.report.subject import Subject

_MOST_UNSEEN = 0.05  # time since the last inspections, as a share of that observed


class Recent(NamedTuple):
    """Each failure's time before the present, and whether it is ``in_the_last`` period of the horizon's length.

    ``record`` is how far back the data go. ``at_that_rate`` is the count that the last period's rate would give,
    and ``usual`` the count that the last period would have had at the rate of the whole record.
    The last period ``is_whole`` if it lies within the record, and few of its failures are yet to be found.
    """

    systems: list[System]
    lags: Array
    in_the_last: Array
    record: float
    at_that_rate: float
    usual: float
    is_whole: bool

    @classmethod
    def of(cls, subject: Subject) -> "Recent | None":
        """Without dates each record ends at the present, which cannot be said of a system that has failed for good."""
        data, horizon = subject.data, subject.horizon
        if not subject.last_date and any(subject.endings.has_ended(x) and not x.retired for x in data):
            return None
        systems = list(spread([x for x in data if subject.last_date or not x.retired]))
        windows, presents = Windows.of(systems), np.array([x.end + subject.behind(x) for x in systems])
        lags = presents[windows.owner[windows.window]] - windows.times
        observed = (windows.end - np.maximum(windows.begin, presents[windows.owner] - horizon)).clip(0).sum()
        if not observed:
            return None
        in_the_last = lags < horizon - ROUNDING * presents.max()
        going = [data[at] for at in subject.in_service]
        left = [(x.components or np.inf) - x.n_failures for x in going]
        at_that_rate = np.minimum(in_the_last.sum() / observed * subject.horizons_of(going), left).sum()
        record, usual = (presents[windows.owner] - windows.begin).max(), len(lags) * observed / subject.time_observed
        unseen = sum(min(subject.behind(x), horizon) for x in going if x.intervals and not subject.clock)
        is_whole = bool(record >= horizon and unseen < _MOST_UNSEEN * observed)
        return cls(systems, lags, in_the_last, float(record), float(at_that_rate), float(usual), is_whole)

    def failures(self, kind: str | None = None) -> int:
        return int(self._of_type(kind).sum())

    def total(self, mark: str, kind: str | None = None) -> float:
        """It is NaN if a failure lacks the mark."""
        values = [x.marks.get(mark, np.full(x.n_failures, np.nan))[failures_before_entry(x) :] for x in self.systems]
        return float(np.concatenate(values)[self._of_type(kind)].sum())

    def by_period(self, length: float, count: int) -> Array:
        """The failures in so many periods up to the present, the earliest first."""
        back = (self.lags / length + ROUNDING * count).astype(int)
        return np.bincount(back.clip(0, count), minlength=count + 1)[:count][::-1]

    def _of_type(self, kind: str | None) -> Array:
        if kind is None:
            return self.in_the_last
        names = [name for x in self.systems for name in types_of(x)[failures_before_entry(x) :]]
        return np.asarray(self.in_the_last & (np.array(names, dtype=object) == kind))
