"""Which systems are due next, and when?"""

from functools import partial

import numpy as np

from pointproc.report.answers.base import NOTHING_LEFT, UNTOLD, Answer
from pointproc.report.answers.trust import times_warning
from pointproc.report.due import Due
from pointproc.report.findings import Findings
from pointproc.report.subject import Subject
from pointproc.report.suspects import flagged_positions
from pointproc.report.words import (
    FAR_OFF,
    from_now,
    in_a_sentence,
    listing,
    moments,
    name_of,
    percent,
    period,
    short_name,
    small_percent,
    some_of,
)

_NAMED = 3
_CLEARLY = 1.25  # a ratio


def answer(found: Findings) -> Answer:
    subject = found.subject
    question = "When is the next failure due?" if len(subject.data) == 1 else f"Which {subject.noun}s are due next?"
    answered = partial(Answer, "due", question)
    if not subject.running:
        return answered(NOTHING_LEFT, [])
    if not (timed := [each for each in found.due if each.next is not None]):
        return answered(UNTOLD, [found.reasons.get("due") or found.due[0].reason], "untold")
    timed = [each for each in timed if not subject.has_left(each.system)] or timed
    names = [short_name(name_of(subject, each)) for each in timed[:_NAMED]]
    when, sentences = _when(found, timed[0], names[0])
    alarmed = [in_a_sentence(subject, subject.data.labels[at]) for at in flagged_positions(subject, found.alarms)]
    if len(timed) == 1 == len(timed[0].positions):
        headline = f"{when[0].upper()}{when[1:]}" if len(subject.data) == 1 else f"{names[0]}, {when}"
    elif _stands_out(subject, timed):
        headline = f"First {names[0]}, then {listing(names[1:])}"
        sentences.append("Where the intervals overlap, the order is only a tendency.")
    elif alarmed:
        headline, sentences = f"Look first at {some_of(alarmed)}", ["Going by the models, none is clearly ahead."]
    else:
        headline, sentences = "None is clearly ahead of the rest", [*sentences, "Most others are not far behind."]
    if alarmed:
        whose = "its alarm" if len(alarmed) == 1 else "their alarms"
        sentences.append(f"After {whose}, {some_of(alarmed)} may fail sooner than the table says.")
    if warning := times_warning(found):
        headline += f", but failures came {warning.side} too often in a back-test"
        sentences.append(warning.sentence)
    start = (
        from_now(subject, 0) if subject.last_date else f"the end of {'each' if len(subject.data) > 1 else 'the'} record"
    )
    return answered(f"{headline}.", sentences, "warning" if warning else "plain", f"from {start} on")


def _stands_out(subject: Subject, timed: list[Due]) -> bool:
    """Whether the first is clearly ahead of the middle one of the others."""
    if len(timed) == 1:
        return False
    if subject.is_lifetimes:  # their medians may all lie far off
        return bool(timed[0].chance > _CLEARLY * np.median([each.chance for each in timed[1:]]))
    lags = [each.times[1] - each.system.end - subject.behind(each.system) for each in timed]
    return not 0 < np.median(lags[1:]) <= _CLEARLY * lags[0]


def _when(found: Findings, due: Due, name: str) -> tuple[str, list[str]]:
    """The interval in a few words, and in sentences."""
    subject, sentences = found.subject, []
    is_group = len(due.positions) > 1
    who = f"each of the {name}" if is_group else name
    if subject.is_lifetimes and due.expected is not None:
        chance = small_percent(due.expected)
        sentences.append(f"For {who}, the chance of failing {period(subject)} is {chance}.")
        who = "a given one" if is_group else "it"
    lower, median, upper = moments(subject, due.system, due.times)
    if lower == FAR_OFF:
        return "too far off to be told", [*sentences, f"When {who} fails is too far off to be told."]
    is_dated, unit = due.system.origin is not None, subject.data.unit or "time units"
    clock = "" if is_dated else f" {unit} after the end of its record"
    if upper == FAR_OFF:
        when, level = f"{'after' if is_dated else 'more than'} {lower}{clock}", (1 + found.level) / 2
    else:
        when, level = f"between {lower} and {upper}{clock}", found.level
    odds = f", with even odds by {median}" if is_dated else f", with even odds within {median} {unit}"
    fails = "fails" if subject.is_lifetimes else "fails next"
    return when, [*sentences, f"With a chance of {percent(level)}, {who} {fails} {when}{odds * (median != FAR_OFF)}."]
