"""Whether the rate of failures changes, and whether with age or with the date."""

from contextlib import suppress
from typing import Literal, NamedTuple

import numpy as np

from pointproc._base.arrays import Array
from pointproc._base.errors import DataError
from pointproc.data.fleet_calendar import FleetCalendar
from pointproc.data.rounding import spread
from pointproc.diagnostics.hypothesis_tests import HypothesisTest
from pointproc.diagnostics.lexis import AGE, BANDS, DATE, Lexis, along
from pointproc.diagnostics.lexis_regression import SHAPES, Effect, Regression, after
from pointproc.diagnostics.season import Season
from pointproc.process.spells.exposure import Exposure
from pointproc.process.spells.windows import Windows
from pointproc.report.rate_profile import Profile
from pointproc.report.subject import Subject

Kind = Literal["age", "date", "calendar", "age_or_date", "step", "early", "turned", "age_or_build", "probably", "none"]

LEAST_FAILURES = 5
# A second finding, or one that the trend test does not bear out, must pass the stricter level.
_SIGNIFICANT, STRICT = 0.05, 0.01
_LEAST_SHARE = 12 / BANDS**2  # of the information on age: what is left at equal dates if ages spread by one band
_EARLY, _TURN, _LOPSIDED = BANDS / 4, 2.33, 3  # in bands; in standard errors; a ratio of rates
_MOST = 0.8  # of the deviance between dates
_LEVEL = along(AGE, np.ones(BANDS))
_AGES, _DATES = (np.hstack([_LEVEL, along(clock, np.eye(BANDS))]) for clock in (AGE, DATE))
# Between the logarithm, which suits a power law, and the straight line, which suits a late rise.
_AGEING = along(AGE, np.sqrt(np.arange(BANDS) + 0.5))
_DRIFT = along(DATE, np.arange(BANDS) / BANDS)


class Verdict(NamedTuple):
    """``sign`` is 1 for worse, and 0 if no test finds anything. A clock with no finding has no profile."""

    kind: Kind
    sign: int
    pvalue: float
    by_age: Profile | None = None
    by_date: Profile | None = None
    calendar: FleetCalendar = FleetCalendar(np.zeros(1))
    season: Season | None = None
    is_staggered: bool = False


def verdict_of(subject: Subject, test: HypothesisTest | None) -> Verdict | None:
    """A trend must show both in ``test`` and in the rate.

    Scrapping misleads the first alone, and waits that are regular or come in bursts the second alone.
    """
    # At a steady rate counted failures lie evenly within their intervals, so spreading them shows no false trend.
    systems, season = spread(subject.data), None
    windows, calendar = Windows.of(systems), FleetCalendar(np.zeros(len(systems)))
    # Such records were cut back to their last failure, and not stopped at a set number, so that one had to come last.
    if not subject.has_ends and len({system.n_failures for system in systems}) > 1 and not subject.is_lifetimes:
        kept = np.append(np.diff(windows.owner[windows.window]) == 0, False)[: len(windows.times)]
        windows = windows._replace(times=windows.times[kept], window=windows.window[kept])
    if test is None or subject.failures < LEAST_FAILURES or not (len(windows.times) and subject.time_observed):
        return None
    with suppress(DataError):
        calendar = FleetCalendar.of(systems)
        season = Season.of(Exposure.of(systems)) if calendar.first and calendar.unit else None
    lexis = Lexis.of(windows, calendar.starts, season)
    shapes = SHAPES[-1:] if subject.is_lifetimes else SHAPES  # one failure each says nothing of heterogeneity
    steady, dated = (Regression.of(lexis, terms, shapes) for terms in (_LEVEL, _DATES))
    rate = steady.adding(_AGEING, in_common=True, shapes=shapes)
    ordered = int(np.sign(test.statistic)) if test.pvalue < _SIGNIFICANT else 0
    trend = ordered if subject.is_lifetimes or (rate.sign == ordered and rate.pvalue < _SIGNIFICANT) else 0
    left = (dated.information_on(_AGEING) / steady.information_on(_AGEING)).item()
    is_staggered = bool(calendar.starts.any() and left > _LEAST_SHARE)
    verdict = _at_equal_dates(steady, dated, shapes, ordered, trend) if is_staggered else None
    if not verdict and subject.is_lifetimes and trend > 0:  # a fall may only be that the weak have died
        by_age = _by_age(steady, shapes)
        verdict = Verdict("age_or_date", trend, test.pvalue, by_age if by_age.changes.sum() > 0 else None)
    verdict = verdict or _on_one_clock(steady, shapes, rate, ordered, trend)
    return verdict._replace(calendar=calendar, season=season, is_staggered=is_staggered)


def _bears_out(effect: Effect, sign: int) -> bool:
    """One-sided, since the direction is given."""
    return effect.sign == sign and effect.pvalue < 2 * _SIGNIFICANT


def _at_equal_dates(steady: Regression, dated: Regression, shapes: Array, ordered: int, trend: int) -> Verdict | None:
    """Old systems against new ones at the same date, and one date against another at the same age."""
    aged, ageing = Regression.of(dated.lexis, _AGES, shapes), dated.adding(_AGEING)
    step, varying, drifting = aged.best_step(DATE), aged.adding(_DATES[:, 2:]), aged.adding(_DRIFT)
    by_chance, by_date = min(step.pvalue, 2 * varying.pvalue), None
    differs = ageing.pvalue < STRICT and _bears_out(_later_trend(dated, _EARLY), ageing.sign)
    is_age = _bears_out(ageing, trend) and ageing.pvalue < by_chance
    if by_chance < (_SIGNIFICANT if ordered and not is_age else STRICT):
        has_step = step.pvalue < _SIGNIFICANT
        is_sudden = has_step and _is_all(aged.adding(after(DATE, step.rank)), drifting, varying)
        by_date = Profile.of(
            aged if is_sudden or differs else steady, DATE, shapes, step if has_step else None, is_sudden
        )
        is_age = differs and ageing.sign == ordered
        if differs and is_sudden:  # the step may be all that the trend test saw, or hide a trend from it
            within = Regression.of(dated.lexis, np.hstack([_LEVEL, after(DATE, step.rank)]), shapes[:1])
            own = within.adding(_AGEING)
            is_age = _bears_out(own, ageing.sign) and (is_age or own.pvalue < STRICT)
    if is_age:
        by_age = _by_age(dated, shapes)
        return Verdict("early" if _is_early(by_age) else "age", ageing.sign, ageing.pvalue / 2, by_age, by_date)
    if differs:  # better builds look like ageing and a drift together
        by_date = by_date if drifting.fit.best_step(DATE).pvalue < STRICT else None
        return Verdict("age_or_build", ageing.sign, ageing.pvalue, _by_age(dated, shapes), by_date)
    if by_date and (by_chance < STRICT or np.sign(by_date.changes[-1]) == ordered):
        kind: Kind = "date" if by_date.step else "calendar"
        return Verdict(kind, int(np.sign(by_date.changes[-1])), by_chance, None, by_date)
    return None


def _is_all(stepped: Effect, drifting: Effect, varying: Effect) -> bool:
    """Whether a step fits better than a steady drift, and leaves little that the date could explain."""
    is_most = stepped.deviance > _MOST * varying.deviance
    return stepped.deviance > drifting.deviance and (is_most or stepped.fit.adding(_DATES[:, 2:]).pvalue >= STRICT)


def _on_one_clock(steady: Regression, shapes: Array, rate: Effect, ordered: int, trend: int) -> Verdict:
    by_age = _by_age(steady, shapes)
    step, sign = by_age.step, int(np.sign(by_age.changes[-1]))
    if step and _is_early(by_age) and sign == ordered:
        return Verdict("early", sign, step.pvalue, by_age)
    if by_age.turns(_TURN):
        return Verdict("turned", sign, rate.pvalue, by_age)
    if trend:
        return Verdict("age_or_date", trend, rate.pvalue, by_age)
    # A long quiet time before or after all failures is just one wait, or none, to a test of the waits' order.
    halves = steady.adding(after(AGE, BANDS / 2)).fit.coefficients[-1]
    if rate.pvalue < STRICT and rate.sign * halves > np.log(_LOPSIDED):
        return Verdict("probably", rate.sign, rate.pvalue, by_age)
    if step and not _is_early(by_age) and step.pvalue < STRICT:
        return Verdict("step", sign, step.pvalue, by_age)
    return Verdict("none", ordered, rate.pvalue)


def _by_age(base: Regression, shapes: Array) -> Profile:
    """A step has to beat a power law, and is the whole change if it leaves no trend after it."""
    middles = np.convolve(base.lexis.edges[AGE], [0.5, 0.5], "valid")
    step = base.adding(along(AGE, np.log(middles / middles.mean()))).fit.best_step(AGE)
    is_sudden = (has_step := step.pvalue < _SIGNIFICANT) and _later_trend(base, step.rank).pvalue >= _SIGNIFICANT
    return Profile.of(base, AGE, shapes, step if has_step else None, is_sudden)


def _is_early(by_age: Profile) -> bool:
    return by_age.step is not None and by_age.step.rank < _EARLY


def _later_trend(base: Regression, rank: float) -> Effect:
    earlier = along(AGE, np.eye(BANDS)[:, : int(np.ceil(rank))])
    return base.adding(earlier).fit.adding(_AGEING, in_common=True)
