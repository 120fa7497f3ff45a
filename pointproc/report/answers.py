"""The four questions of a report, each answered in a headline and a few plain sentences."""

from typing import Literal, NamedTuple

import numpy as np
from scipy import special

from pointproc._base.display import counted
from pointproc.data.windows import Windows
from pointproc.report.ageing import by_halves, spread_by_clusters
from pointproc.report.back_test import LEAST_FAILURES, BackTest, Tail
from pointproc.report.due import Due
from pointproc.report.findings import Findings
from pointproc.report.subject import Subject
from pointproc.report.words import date_of, duration, listing, moments, p_value, percent, rounded

_SIGNIFICANT, _LEAST_FOR_A_TREND, _FEW = 0.05, 5, 20
_NAMED, _ALIKE = 3, 1.1  # systems in a headline; the ratio of medians within which none is named
_SURPRISING = 0.025  # for each tail of the back-test
_NEAR = 0.2  # of an interval's width
_UNTOLD = "This cannot be told."


class Answer(NamedTuple):
    key: str
    question: str
    headline: str
    sentences: list[str]
    tone: Literal["plain", "warning", "untold"] = "plain"


def answers_of(found: Findings) -> list[Answer]:
    return [_trend(found), _counts(found), _due(found), _trust(found)]


def name_of(subject: Subject, due: Due) -> str:
    if len(due.positions) > 1:
        return f"{counted(len(due.positions), subject.noun)} aged {rounded(due.system.end, 6)}"
    label = subject.data.labels[due.positions[0]]
    return label if due.system.name and not label.isdecimal() else f"{subject.noun} {label}"


def _so_few(subject: Subject) -> str:
    return f"The data hold only {counted(subject.failures, 'failure')}." if subject.failures else "Nothing has failed."


def _trend(found: Findings) -> Answer:
    subject, test, asked = found.subject, found.trend, ("trend", "Is it getting worse?")
    if subject.failures < _LEAST_FOR_A_TREND:
        return Answer(*asked, _UNTOLD, [_so_few(subject), f"A trend takes at least {_LEAST_FOR_A_TREND}."], "untold")
    if test is None:
        return Answer(*asked, _UNTOLD, [found.reasons["trend"]], "untold")
    sentences = []
    if not subject.is_lifetimes and any(halves := by_halves(subject.data)):
        first = "half of the record holds" if len(subject.data) == 1 else "halves of the records hold"
        sentences.append(f"The first {first} {counted(halves[0], 'failure')}, and the second {halves[1]:,}.")
    evidence = f"{test.name}: {p_value(test.pvalue)}"
    notes = [note for note in test.notes if not note.startswith(("A statistic above 0", "Data: "))]
    if test.pvalue >= _SIGNIFICANT:
        sentences.append(f"A steady rate could well give such data, though a mild trend could too ({evidence}).")
        return Answer(*asked, "There is no clear sign of it.", sentences + notes)
    if (allowed := 2 * special.ndtr(-abs(test.statistic) / spread_by_clusters(found.ranking))) >= _SIGNIFICANT:
        sentences.append(
            f"That looks like a trend ({evidence}), but these failures come in clusters, which could well give it "
            f"({p_value(allowed)})."
        )
        return Answer(*asked, "There is no clear sign of it.", sentences + notes)
    sentences.append(f"Chance alone would rarely give so strong a trend ({evidence}).")
    what = "The risk of failure {} with age." if subject.is_lifetimes else "Failures come {} with age."
    if test.statistic > 0:
        headline = "Yes. " + what.format("rises" if subject.is_lifetimes else "faster")
        return Answer(*asked, headline, sentences + notes, "warning")
    headline = "No. " + what.format("falls" if subject.is_lifetimes else "more slowly")
    return Answer(*asked, headline, sentences + notes)


def _period(subject: Subject) -> str:
    """The horizon, with its dates if the systems share them."""
    period, running = duration(subject.horizon, subject.data.unit, 6), [subject.data[at] for at in subject.running]
    current = [system for system in running if not subject.has_left(system)]
    if subject.last_date and current and all(subject.behind(system) < subject.horizon / 300 for system in current):
        first, last = (date_of(current[0], current[0].end + x, subject.horizon) for x in (0, subject.horizon))
        return f"in the {period} from {first} to {last}"
    return f"in the {period} after the end of {'its' if len(running) == 1 else 'each'} record"


def _counts(found: Findings) -> Answer:
    subject, counts, asked = found.subject, found.counts, ("counts", "How many failures should you expect?")
    if not subject.running:
        return Answer(*asked, "None: nothing is left to fail.", _of_a_new_unit(found))
    if counts is None:
        reason = [_so_few(subject), *_at_a_steady_rate(found)] if subject.failures < LEAST_FAILURES else []
        return Answer(*asked, _UNTOLD, reason or [found.reasons["counts"]], "untold")
    if counts.upper == np.inf:
        headline = f"At least {counts.lower:,}, with no upper limit."
        sentences = [
            f"That is {_period(subject)}. In too many simulated futures the failures run away: try a shorter horizon."
        ]
        return Answer(*asked, headline, sentences, "warning")
    about = f"{counts.mean:,.0f}" if counts.mean >= 9.5 else rounded(counts.mean, 2)
    systems, are_all = counted(len(subject.running), subject.noun), len(subject.running) == len(subject.data)
    who = "" if len(subject.data) == 1 else f", from all {systems}" if are_all else f", from the {systems} left"
    proviso = "it stays in service" if len(subject.running) == 1 else "all stay in service"
    sentences = [
        f"Expect about {about} {_period(subject)}{who}.",
        f"With a chance of {percent(found.level)}, the number lies from {counts.lower:,} to {counts.upper:,}, "
        f"if {proviso}{' and none is replaced' * subject.is_lifetimes}.",
    ]
    if left := [each for each in found.due if subject.has_left(each.system)]:
        share = sum((each.expected or 0.0) * len(each.positions) for each in left)
        number = counted(sum(len(each.positions) for each in left), subject.noun)
        sentences.append(
            f"Of these failures, {rounded(share, 2)} fall to {number} whose records stop well before the latest. "
            "Subtract them if those are out of service."
        )
    return Answer(
        *asked, f"About {about}, likely {counts.lower:,} to {counts.upper:,}.", sentences + _of_a_new_unit(found)
    )


def _at_a_steady_rate(found: Findings) -> list[str]:
    """An exact upper limit for a Poisson mean, which needs no failure."""
    subject, windows = found.subject, Windows.of(found.subject.data.systems)
    if not (watched := float((windows.end - windows.begin).sum())):
        return ["No time was watched. Give the end of the records as end=."]
    confidence = (1 + found.level) / 2
    most = special.gammaincinv(subject.failures + 1, confidence) / watched * subject.horizon * len(subject.running)
    return [
        f"The time watched adds up to {duration(watched, subject.data.unit)}. If the rate is steady and the same for "
        f"all, which these data cannot check, the mean number {_period(subject)} is below {rounded(most, 2)}, with "
        f"{percent(confidence)} confidence."
    ]


def _of_a_new_unit(found: Findings) -> list[str]:
    if not found.subject.is_lifetimes or len(found.new) != 1:
        return []
    forecast = found.new[0][1]
    lower, upper = rounded(forecast.lower[0]), duration(forecast.upper[0], found.subject.data.unit)
    return [f"With a chance of {percent(found.level)}, a new unit lasts between {lower} and {upper}."]


def _due(found: Findings) -> Answer:
    subject, asked = found.subject, ("due", f"Which {found.subject.noun}s are due next?")
    if len(subject.data) == 1:
        asked = "due", "When is the next failure due?"
    if not subject.running:
        return Answer(*asked, "None: nothing is left to fail.", [])
    if not (timed := [each for each in found.due if each.next is not None]):
        return Answer(*asked, _UNTOLD, [found.reasons.get("due") or found.due[0].reason], "untold")
    first, (when, odds) = name_of(subject, timed[0]), _when(timed[0], subject)
    who = f"each of the {first}" if len(timed[0].positions) > 1 else first
    fails = "fails" if subject.is_lifetimes else "fails next"
    sentences = [f"With a chance of {percent(found.level)}, {who} {fails} {when}{odds}."]
    if len(subject.running) == 1:
        return Answer(*asked, f"{when[0].upper()}{when[1:]}.", sentences)
    if _are_alike(timed):
        return Answer(*asked, "None stands out.", sentences)
    headline = f"First {first}, then {listing(name_of(subject, each) for each in timed[1:_NAMED])}."
    return Answer(*asked, headline, [*sentences, "Where the intervals overlap, the order is only a tendency."])


def _when(due: Due, subject: Subject) -> tuple[str, str]:
    """The interval in words, and a clause on its median."""
    lower, median, upper = moments(due.system, due.times, subject.horizon)
    is_open, has_median = due.times[2] == np.inf, due.times[1] < np.inf
    if due.system.origin is not None:
        when = f"after {lower}, or never" if is_open else f"between {lower} and {upper}"
        return when, f", with even odds by {median}" * has_median
    unit = subject.data.unit or "time units"
    after = f"{unit} after the end of its record"
    when = f"more than {lower} {after}, or never" if is_open else f"between {lower} and {upper} {after}"
    return when, f", with even odds within {median} {unit}" * has_median


def _are_alike(timed: list[Due]) -> bool:
    lags = [each.times[1] - each.system.end for each in timed]
    return max(lags) <= _ALIKE * min(lags)


def _trust(found: Findings) -> Answer:
    test, asked = found.back_test, ("trust", "How far can you trust this?")
    if found.ranking is None:
        return Answer(*asked, "There is no forecast to test.", [found.reasons["ranking"]], "untold")
    if test is None:
        return Answer(*asked, "The forecasts could not be tested.", [found.reasons["back_test"]], "untold")
    sentences = [
        f"In a back-test, the same method saw only the first two thirds of the records, with "
        f"{counted(test.known, 'failure')}, and had to predict the rest.",
        *_of_the_count(test),
        *_of_the_times(test),
        *test.notes,
    ]
    faults = [
        f"more failures came {side} than they should"
        for side, tail in (("early", test.early), ("late", test.late))
        if tail.chance_of_so_many < _SURPRISING
    ]
    if test.counts and not test.counts.lower <= test.seen <= test.counts.upper:
        faults.insert(0, f"the number of failures was put too {'low' if test.seen > test.counts.upper else 'high'}")
    if faults:
        return Answer(*asked, f"Take care: in a back-test, {listing(faults)}.", sentences, "warning")
    if max(test.early.checked, test.late.checked) < _FEW or test.known < _FEW / 2:
        return Answer(*asked, "Only roughly: the data are too few for a firm test.", sentences, "untold")
    both = Tail(test.early.missed + test.late.missed, test.early.checked + test.late.checked, test.early.claimed)
    if both.chance_of_so_few < _SURPRISING:
        return Answer(*asked, "The forecasts held in a back-test, with intervals wider than needed.", sentences)
    return Answer(*asked, "The forecasts held in a back-test.", sentences)


def _of_the_count(test: BackTest) -> list[str]:
    if (counts := test.counts) is None:
        return []
    limits = f"{counts.lower:,} to {counts.upper:,}" if counts.upper < np.inf else f"at least {counts.lower:,}"
    sentence = f"It expected {limits} failures, and {test.seen:,} came."
    miss, width = max(counts.lower - test.seen, test.seen - counts.upper), counts.upper - counts.lower
    if 0 < miss <= max(_NEAR * width, 1) < np.inf:
        return [
            sentence,
            f"A near miss may be chance: even a right model misses {percent(1 - counts.level)} of the time.",
        ]
    return [sentence]


def _of_the_times(test: BackTest) -> list[str]:
    tails = {"before": test.early, "after": test.late}
    told = [
        f"{side} its interval in {x.missed:,} of {counted(x.checked, 'check')}"
        for side, x in tails.items()
        if x.checked
    ]
    sentences = (
        [f"The next failure came {listing(told)}; {percent(test.early.claimed)} on each side is normal."]
        if told
        else []
    )
    if not test.late.checked:
        which = "upper limits" if told else "intervals"
        sentences.append(f"The {which} for the next failure lay beyond the time watched, so they are untested.")
    return sentences
