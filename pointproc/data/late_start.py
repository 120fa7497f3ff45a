"""A dated log that begins long after its systems did, so that the years before it would pass for years without failure.

Wear-out also leaves the first years quiet. It does so at the same ages in all systems, and sets in gradually; the
start of a log does so up to the same date, and at once. The evidence is in units of minus the log of a chance.
"""

import datetime as dt
from collections.abc import Sequence

import numpy as np

from pointproc._base.arrays import Array, quiet
from pointproc._base.notes import Note
from pointproc.data.calendar import SECONDS, starts_on_one_calendar
from pointproc.data.rounding import spread
from pointproc.data.system import System

_ENOUGH = 9.0
_MOST_STRAYS, _FAILURES_PER_STRAY = 2, 30
_SHAPES = np.geomspace(0.1, 50, 60)
_LEAST_SHARE = 0.1  # of the calendar, which the quiet time must cover to be worth a warning
_LEAST_WAITS, _MANY_SYSTEMS = 2, 100
# So many of the first failures must come at this share of the pace of all.
_FIRST_FAILURES, _STEADY_FAILURES, _SUDDEN = (8, 40), (15, 40, 100), 0.6


def late_start(systems: Sequence[System], quantities: Sequence[int] | None = None) -> Note | None:
    """The warning, if it is due. Each system may stand for a quantity of them."""
    built, unit = starts_on_one_calendar([s.origin for s in systems], [s.unit for s in systems]), systems[0].unit
    if built is None or not any(s.n_failures for s in systems) or any(s.entry for s in systems):
        return None
    systems = spread(systems)  # or the time up to the first inspection would pass for quiet
    owner = np.arange(len(systems)).repeat([s.n_failures for s in systems])
    ages, weights = np.concatenate([s.times for s in systems]), np.array(quantities or [1] * len(systems), dtype=float)
    ends = np.array([s.times[-1] if s.n_failures == s.components else s.end for s in systems])
    # A stray row or two, as from a mistyped year, must not hide it.
    earliest = np.argsort(built[owner] + ages)[: 1 + min(len(ages) // _FAILURES_PER_STRAY, _MOST_STRAYS)]
    dates, calendar = (built[owner] + ages)[earliest], (built + ends).max()
    strays = int(np.flatnonzero(np.diff(dates, prepend=0) > _LEAST_SHARE * calendar / 4).max(initial=0))
    if (begin := dates[strays]) < _LEAST_SHARE * calendar:
        return None
    quiet_until = np.clip(begin - built, 0, ends)
    later = ages > quiet_until[owner] * (1 + 1e-9)
    log = _Log(built - begin, quiet_until, ends, weights, owner[later], ages[later])
    with quiet():
        evidence = max(log.against_the_same_ages(), log.against_wear()) / log.dispersion() if later.sum() > 1 else 0.0
    if not evidence > _ENOUGH * (1 + strays):
        return None
    opener, oldest = systems[owner[earliest[strays]]].origin, systems[int(built.argmin())].origin
    assert opener is not None and oldest is not None
    date = opener + dt.timedelta(seconds=SECONDS[str(unit)] * ages[earliest[strays]])
    return Note(
        f"{'Hardly a' if strays else 'No'} failure is listed before {date:%Y-%m-%d}, though the systems date from as "
        f"early as {oldest:%Y-%m-%d}. The log seems to start late, which makes failures seem to come faster with age. "
        f"Give the date when it began, as in entry='{date:%Y-%m}-01'; entry=0 says that it misses nothing.",
        "late_start",
        detail=date,
    )


class _Log:
    """The calendar begins at the first failure. ``owner`` and ``ages`` are by later failure, the rest by system."""

    def __init__(self, built: Array, quiet_until: Array, ends: Array, weights: Array, owner: Array, ages: Array):
        self.built, self.quiet_until, self.ends, self.weights = built, quiet_until, ends, weights
        self.owner, self.ages, self.copies = owner, ages, weights[owner]

    def _reaching(self, limits: Array) -> Array:
        """For each failure, the number of systems whose limit is at least its age."""
        order = np.argsort(limits)
        return np.asarray(np.append(self.weights[order][::-1].cumsum()[::-1], 0)[limits[order].searchsorted(self.ages)])

    def against_the_same_ages(self) -> float:
        """From the chance that all failures fall after the date, when other systems had the same ages before it."""
        before = self._reaching(self.quiet_until)
        after = np.maximum(self._reaching(self.ends) - before, 1)
        order = np.argsort(self.ages)
        mean = np.append(0, (self.copies / after)[order].cumsum())
        missed, whole = (mean[self.ages[order].searchsorted(x, "right")] for x in (self.quiet_until, self.ends))
        # Old systems may be good ones, so each is also held to its own record, under a gamma frailty of variance 1.
        own = (1 + np.bincount(self.owner, minlength=len(whole))) * np.log1p(missed / (1 + whole - missed))
        return float(min(self.copies @ np.log1p(before / after), self.weights @ own))

    def against_wear(self) -> float:
        """What a power law gains in log-likelihood by leaving out the quiet time, if the failures set in at once."""
        rate = self.copies.sum() / (self.weights @ (self.ends - self.quiet_until))
        if self.quiet_until.max() * rate >= _LEAST_WAITS:
            is_sudden = self._pace(int(np.clip(self.weights.sum() / 5, *_FIRST_FAILURES))) > _SUDDEN * rate
        else:  # regular waits leave as much quiet, but then their pace swells and ebbs
            paces = np.array([self._pace(count) for count in _STEADY_FAILURES]) / rate
            is_a_batch = self.weights[self.quiet_until > self.quiet_until.max() / 2].sum() >= _MANY_SYSTEMS
            is_sudden = is_a_batch and bool(np.all((paces > _SUDDEN) & (paces < 1 / _SUDDEN)))
        return self._power_law(self.quiet_until) - self._power_law(0 * self.ends) if is_sudden else 0.0

    def _pace(self, count: int) -> float:
        """The rate up to the date of so many failures."""
        dates = self.built[self.owner] + self.ages
        date = np.sort(dates)[:count][-1]
        observed = self.weights @ (np.clip(date - self.built, self.quiet_until, self.ends) - self.quiet_until)
        return float(self.copies[dates <= date].sum() / observed)

    def _power_law(self, entries: Array) -> float:
        oldest, count = self.ends.max(), self.copies.sum()
        hazards = [self.weights @ ((self.ends / oldest) ** b - (entries / oldest) ** b) for b in _SHAPES]
        return float(np.max(count * np.log(_SHAPES / hazards) + _SHAPES * (self.copies @ np.log(self.ages / oldest))))

    def dispersion(self) -> float:
        """Failures in bursts count for fewer, by the squared coefficient of variation of each system's own waits."""
        follows = np.diff(self.owner) == 0
        owner, waits = self.owner[1:][follows], np.diff(self.ages)[follows]
        number, total = np.bincount(owner)[owner], np.bincount(owner, waits)[owner]
        squares = ((waits / total) ** 2 * number * (number + 1))[(number > 1) & (total > 0)]  # of mean 2 without bursts
        return max(float(squares.mean()) - 1, 1.0) if len(squares) else 1.0
