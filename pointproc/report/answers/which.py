"""Which systems are due next, and when?"""

from functools import partial

import numpy as np

from pointproc.plot._style import shortened
from pointproc.report.answers.base import NOTHING_LEFT, UNTOLD, Answer
from pointproc.report.due import Due
from pointproc.report.findings import Findings
from pointproc.report.subject import Subject
from pointproc.report.words import FAR_OFF, listing, moments, name_of, percent, period, small_percent

_NAMED, _LONGEST_NAME = 3, 40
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
    names = [shortened(name_of(subject, each), _LONGEST_NAME) for each in timed[:_NAMED]]
    when, sentences = _when(found, timed[0], names[0])
    if len(timed) == 1 == len(timed[0].positions):
        return answered(
            f"{when[0].upper()}{when[1:]}." if len(subject.data) == 1 else f"{names[0]}, {when}.", sentences
        )
    if not _stands_out(found.subject, timed):
        return answered("None stands out.", sentences)
    headline = f"First {names[0]}, then {listing(names[1:])}."
    return answered(headline, [*sentences, "Where the intervals overlap, the order is only a tendency."])


def _stands_out(subject: Subject, timed: list[Due]) -> bool:
    """Whether the first is clearly ahead of the middle one of the others."""
    if len(timed) == 1:
        return False
    if subject.is_lifetimes and timed[0].expected is not None:  # their medians may all lie far off
        return bool(timed[0].expected > _CLEARLY * np.median([each.expected or 0.0 for each in timed[1:]]))
    lags = [each.times[1] - each.system.end - subject.behind(each.system) for each in timed]
    return not 0 < np.median(lags[1:]) <= _CLEARLY * lags[0]


def _when(found: Findings, due: Due, name: str) -> tuple[str, list[str]]:
    """The interval in a few words, and in sentences."""
    subject, sentences = found.subject, []
    is_group = len(due.positions) > 1
    who = f"each of the {name}" if is_group else name
    if subject.is_lifetimes and due.expected is not None:
        chance = small_percent(due.expected)
        sentences.append(f"For {who}, the chance of failing {period(subject, due.positions)} is {chance}.")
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
