"""Which systems are due next, and when?"""

from functools import partial

import numpy as np

from pointproc.plot._style import shortened
from pointproc.report.answers.base import NOTHING_LEFT, UNTOLD, Answer
from pointproc.report.due import Due
from pointproc.report.findings import Findings
from pointproc.report.words import FAR_OFF, listing, moments, name_of, percent, period, small_percent

_NAMED, _LONGEST_NAME = 3, 40
_STANDS_OUT = 1.25  # how many times sooner than the middle one of the others the first must be due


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
    lags = [each.times[1] - each.system.end - subject.behind(each.system) for each in timed]
    if len(timed) == 1 or 0 < np.median(lags[1:]) <= _STANDS_OUT * lags[0]:
        return answered("None stands out.", sentences)
    headline = f"First {names[0]}, then {listing(names[1:])}."
    return answered(headline, [*sentences, "Where the intervals overlap, the order is only a tendency."])


def _when(found: Findings, due: Due, name: str) -> tuple[str, list[str]]:
    """The interval in a few words, and in sentences."""
    subject, sentences = found.subject, []
    who = f"any one of the {name}" if len(due.positions) > 1 else name
    if subject.is_lifetimes and due.expected is not None:
        sentences.append(
            f"The chance that {who} fails {period(subject, due.positions)} is {small_percent(due.expected)}."
        )
        who = "it"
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
