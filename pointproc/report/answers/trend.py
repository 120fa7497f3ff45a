"""Is it getting worse?"""

import calendar
import datetime as dt
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy import special

from pointproc._base.display import rounded
from pointproc._base.notes import detail_of
from pointproc.data.calendar import SECONDS
from pointproc.diagnostics.hypothesis_tests import HypothesisTest
from pointproc.report.ageing import wearing_types
from pointproc.report.answers.base import UNTOLD, Answer, so_few
from pointproc.report.findings import Findings
from pointproc.report.rate_profile import Profile
from pointproc.report.subject import Subject
from pointproc.report.trend_verdict import LEAST_FAILURES, STRICT, Kind, Verdict
from pointproc.report.words import date_of, duration, listing, p_value, percent, whole_record

_answer = partial(Answer, "trend", "Is it getting worse?")
_IN_YEARS = 1000  # days
# For worse, and for better.
_HEADLINES: dict[Kind, tuple[str, str]] = {
    "age": ("Yes. Failures come faster with age.", "No. Failures come more slowly with age."),
    "date": (
        "Yes. The rate rose around {date}, for old and new alike.",
        "No. The rate fell around {date}, for old and new alike.",
    ),
    "calendar": ("The rate has changed with the date, for old and new alike.",) * 2,
    "age_or_date": ("Yes. Failures come faster than they did.", "No. Failures come more slowly than they did."),
    "early": (
        "Not any more. The rate rose early on, then levelled off.",
        "No. The rate fell early on, then levelled off.",
    ),
    "turned": ("Lately, yes. The rate fell, then rose.", "Not lately. The rate rose, then fell."),
    "age_or_build": ("Perhaps. The older ones fail more often.", "Probably not. The older ones fail less often."),
    "probably": ("Probably. Most failures came late.", "Probably not. Most failures came early."),
    "none": ("There is no clear sign of it.",) * 2,
}
_OF_LIFETIMES = "Yes. The risk of failure rises with age.", "No. The risk of failure falls with age."
_EVIDENCE: dict[Kind, str] = {
    "age": "It goes with age, since old and new ones differ on the same dates (one-sided {p}).",
    "date": "It goes with the date, since it shows at equal ages ({p}). No ageing shows clearly beside it.",
    "age_or_date": "Chance alone would rarely give so strong a trend ({test}).",
    "step": "Chance alone would rarely give so large a step ({p}).",
    "early": "The early change is beyond chance ({p}), and there is no clear trend after it.",
    "turned": "Both changes are beyond chance.",
    "age_or_build": "They differ on the same dates ({p}), but their own records do not bear out a trend. So the cause "
    "may be their age, or how they were built or are used.",
    "probably": "A steady rate would hardly give that ({p}). It may be one sudden change or a burst, since a stricter "
    "test finds no gradual trend ({test}).",
    "none": "The test finds no trend beyond chance, though it can miss a mild one ({test}).",
}
_HEADLINES["step"], _EVIDENCE["calendar"] = _HEADLINES["age_or_date"], _EVIDENCE["date"]


def answer(found: Findings) -> Answer:
    told = _without_its_period(found)
    return told if told.tone == "untold" else told._replace(period=whole_record(found.subject))


def _without_its_period(found: Findings) -> Answer:
    subject, test, verdict = found.subject.for_trend, found.trend, found.verdict
    if subject.failures < LEAST_FAILURES:
        return _answer(UNTOLD, [so_few(subject), f"A trend takes at least {LEAST_FAILURES}."], "untold")
    if test is None or verdict is None:
        return _answer(UNTOLD, [detail_of(found.reasons.get("trend", "Too little time was observed."))], "untold")
    if subject.repeats and verdict.sign:
        doubt = "There seems to be a trend, but the rows that are listed twice may cause it. Remove them and run again."
        return _answer(UNTOLD, [doubt], "untold")
    is_by_age = verdict.kind == "age" or (verdict.kind == "age_or_date" and not verdict.calendar.first)
    headline = (_OF_LIFETIMES if subject.is_lifetimes and is_by_age else _HEADLINES[verdict.kind])[verdict.sign < 0]
    sentences = [*_sizes(found, verdict), *_reasons(subject, test, verdict)]
    is_worse = verdict.sign > 0 and verdict.kind not in ("none", "early")
    if subject is not found.subject:
        sentences.append(f"That leaves out failures of type {listing(subject.endings.terminal)}, which only come last.")
    if not is_worse and (wearing := wearing_types(subject)):
        headline = f"In part. The risk of a failure of type {listing(wearing)} rises with age."
        return _answer(
            headline, ["That is beyond chance, but does not show with all types together.", *sentences], "warning"
        )
    return _answer(headline.format(**values(found)), sentences, "warning" if is_worse else "plain")


def values(found: Findings) -> dict[str, object]:
    """The verdict for a program."""
    if (verdict := found.verdict) is None or (found.subject.repeats and verdict.sign):
        return dict.fromkeys(("verdict", "ratio", "date"))
    profile, step = verdict.by_age or verdict.by_date, verdict.by_date and verdict.by_date.step
    date = _date(found.subject, verdict, step.time) if step else None
    return {"verdict": verdict.kind, "ratio": profile.ratio if profile else None, "date": date}


def _date(subject: Subject, verdict: Verdict, position: float) -> str:
    first = subject.data[int(verdict.calendar.starts.argmin())]
    return date_of(first, position, subject.usual_horizon)


def _sizes(found: Findings, verdict: Verdict) -> Iterator[str]:
    subject = found.subject

    def age(time: float) -> str:
        if verdict.calendar.first and verdict.calendar.unit and not verdict.calendar.starts.any():
            return _date(subject, verdict, time)
        if subject.data.unit == "days" and time > _IN_YEARS:
            return f"age {duration(time * SECONDS['days'] / SECONDS['years'], 'years', 2)}"
        return f"age {duration(time, subject.data.unit) if subject.data.unit else rounded(time)}"

    if verdict.by_age:
        yield from _profile(found, verdict.by_age, age)
    if verdict.by_age and verdict.by_date:
        yield "Apart from that, the rate has changed with the date, for old and new alike."
    if verdict.by_date:
        yield from _profile(found, verdict.by_date, partial(_date, subject, verdict))
    if subject.data._is_inspected and (verdict.by_age or verdict.by_date):
        yield "Those rates take the failures as evenly spread within the intervals in which they were counted."
    if verdict.season and isinstance(peak := verdict.calendar.moment(verdict.season.peak), dt.date):
        yield f"Failures follow the seasons, with a peak around {calendar.month_name[peak.month]}. That is allowed for."


def _profile(found: Findings, profile: Profile, when: Callable[[float], str]) -> Iterator[str]:
    subject = found.subject
    periods = [*(f"{'from then' if at else 'up'} to {when(cut)}" for at, cut in enumerate(profile.cuts)), "after that"]
    rates = listing(f"{rounded(x * subject.usual_horizon, 2)} {y}" for x, y in zip(profile.rates, periods, strict=True))
    yield f"Failures per {subject.noun} in {duration(subject.usual_horizon, subject.data.unit, 6)}: {rates}."
    if (ratio := profile.ratio) and found.verdict and found.verdict.kind != "turned":
        factor = np.exp(special.ndtri((1 + found.level) / 2) * np.sqrt(profile.covariance.sum()))
        interval = f"{percent(found.level)} interval: {rounded(ratio / factor, 2)} to {rounded(ratio * factor, 2)}"
        yield f"The last rate is {rounded(ratio, 2)} times the first ({interval})."
    if profile.step and not subject.data._is_inspected and len(set(ends := list(map(when, profile.step.likely)))) > 1:
        yield f"It looks like one step, between {ends[0]} and {ends[1]}."


def _reasons(subject: Subject, test: HypothesisTest, verdict: Verdict) -> Iterator[str]:
    evidence = _EVIDENCE[verdict.kind]
    if verdict.kind == "none" and verdict.sign:
        evidence = (
            "One test suggests a trend ({test}), but it is within chance once clusters of failures and records that "
            "end early are allowed for ({p})."
        )
    yield evidence.format(p=p_value(verdict.pvalue), test=f"{test.name}: {p_value(test.pvalue)}")
    if verdict.kind == "age" and verdict.pvalue > STRICT:
        yield "That evidence is modest, so a change in time is not ruled out."
    if verdict.kind in ("age_or_date", "step", "turned", "probably") or (
        verdict.kind == "early" and not verdict.is_staggered
    ):
        yield f"Whether the cause is age or a change in time cannot be told, since {_why_not(subject, verdict)}."
    for note in test.notes:
        if note.kind not in ("legend", "data"):
            yield note + " The verdict allows for it." * (note.kind == "scrapped")


def _why_not(subject: Subject, verdict: Verdict) -> str:
    if len(subject.data) == 1:
        return f"there is only one {subject.noun}"
    if verdict.is_staggered:
        return "there are too few failures to compare old and new ones on the same dates"
    if verdict.calendar.first:
        return f"on any date the {subject.noun}s are all of much the same age"
    return "the records share no dates"
