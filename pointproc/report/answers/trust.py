"""How far can you trust this?"""

from functools import partial
from typing import NamedTuple

import numpy as np

from pointproc._base.display import counted
from pointproc._base.notes import detail_of
from pointproc.report.answers.base import Answer
from pointproc.report.back_test import BackTest, Tail
from pointproc.report.findings import Findings
from pointproc.report.words import between, from_now, listing, percent

_LEAST_CHECKS, _LEAST_TOLD, _LEAST_KNOWN = 20, 5, 10
_SURPRISING = 0.025  # for each tail
_NEAR, _WIDE = 0.2, 10  # a share of an interval's width; its upper limit over its lower
_answer = partial(Answer, "trust", "How far can you trust this?")


class Miss(NamedTuple):
    """A failed back-test, as it shows on the numbers that it concerns."""

    side: str
    sentence: str


def count_warning(found: Findings) -> Miss | None:
    if (
        (test := found.back_test) is None
        or (counts := test.counts) is None
        or counts.lower <= test.seen <= counts.upper
    ):
        return None
    expected = f"From the data up to {test.cut} the same method expected {between(counts.lower, counts.upper)} failures"
    side = "low" if test.seen > counts.upper else "high"
    return Miss(side, f"{expected} for the rest of the records, and {test.seen:,} came.")


def times_warning(found: Findings) -> Miss | None:
    tails = {"early": test.early, "late": test.late} if (test := found.back_test) else {}
    if not (missed := {side: x for side, x in tails.items() if x.chance_of_so_many < _SURPRISING}):
        return None
    shares = listing(f"{x.missed / x.checked:.0%} came too {side}" for side, x in missed.items())
    return Miss(
        listing(missed), f"In a back-test of these intervals, {shares}, where {percent((1 - found.level) / 2)} should."
    )


def answer(found: Findings) -> Answer:
    if found.ranking is None:
        return _answer("There is no forecast to test.", [found.reasons["ranking"]], "untold")
    if (test := found.back_test) is None:
        return _answer("The forecasts could not be tested.", [detail_of(found.reasons["back_test"])], "untold")
    sentences = [
        f"In a back-test, the same method saw only the first two thirds of the records, with "
        f"{counted(test.known, 'failure')}.",
        *_of_the_count(test),
        *_of_the_times(test),
        *test.notes,
    ]
    told = partial(
        _answer, period=f"from {test.cut} to {from_now(found.subject, 0) if found.subject.last_date else 'the end'}"
    )
    faults = [f"the number of failures was put too {x.side}" for x in [count_warning(found)] if x]
    if faults := faults + [f"too many failures came {x.side}" for x in [times_warning(found)] if x]:
        return told(f"Take care: in a back-test, {listing(faults)}.", sentences, "warning")
    has_count = test.counts is not None and test.counts.upper < np.inf
    has_times = max(test.early.checked, test.late.checked) >= _LEAST_CHECKS
    if test.known < _LEAST_KNOWN or not (has_times or (has_count and test.seen >= _LEAST_CHECKS)):
        return told("Only roughly: the data are too few for a firm test.", sentences, "untold")
    if not (has_count and has_times):
        held, other = ("number of failures", "their times") if has_count else ("times of failures", "their number")
        return told(f"The {held} held in a back-test; {other} could not be tested.", sentences)
    both = Tail(test.early.missed + test.late.missed, test.early.checked + test.late.checked, test.early.claimed)
    wide = ", with intervals wider than needed" * (both.chance_of_so_few < _SURPRISING)
    wide = ", but their interval for the number was very wide" if _is_wide(test) else wide
    return told(f"The forecasts held in a back-test{wide}.", sentences)


def _of_the_count(test: BackTest) -> list[str]:
    if (counts := test.counts) is None:
        return []
    if counts.upper < np.inf:
        expected = f"expected {counts.lower:,} to {counts.upper:,} failures"
    else:
        expected = f"expected at least {counted(int(counts.lower), 'failure')}" if counts.lower else "set no limit"
    sentences = [f"For the rest it {expected}, and {test.seen:,} came."]
    miss, width = max(counts.lower - test.seen, test.seen - counts.upper), counts.upper - counts.lower
    if 0 < miss <= max(_NEAR * width, 1) < np.inf:
        sentences.append(f"A near miss may be chance: a right model misses {percent(1 - counts.level)} of the time.")
    return sentences + ["So wide an interval is easy to meet."] * (miss <= 0 and _is_wide(test))


def _is_wide(test: BackTest) -> bool:
    return test.counts is not None and _WIDE * max(test.counts.lower, _LEAST_KNOWN) < test.counts.upper < np.inf


def _of_the_times(test: BackTest) -> list[str]:
    if not test.has_times:
        return ["The failures were only counted, so the intervals for their times are untested."]
    tails, sentences = {"before": test.early, "after": test.late}, []
    told = [
        f"{side} its interval in {x.missed:,} of {counted(x.checked, 'check')}"
        for side, x in tails.items()
        if x.checked >= _LEAST_TOLD or x.chance_of_so_many < _SURPRISING
    ]
    if told:
        sentences.append(
            f"The next failure came {listing(told)}; {percent(test.early.claimed)} on each side is normal."
        )
    if len(told) < len(tails) and test.late.checked < _LEAST_TOLD:
        which = "upper limits" if told else "intervals"
        sentences.append(f"The {which} for the next failure mostly lay beyond the records, so they are untested.")
    return sentences
