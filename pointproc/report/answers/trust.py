"""How far can you trust this?"""

from functools import partial

import numpy as np

from pointproc._base.display import counted
from pointproc._base.notes import detail_of
from pointproc.report.answers.base import Answer
from pointproc.report.back_test import BackTest, Tail
from pointproc.report.findings import Findings
from pointproc.report.words import listing, percent

_LEAST_CHECKS, _LEAST_KNOWN = 20, 10
_SURPRISING = 0.025  # for each tail
_NEAR = 0.2  # of an interval's width
_answer = partial(Answer, "trust", "How far can you trust this?")


def answer(found: Findings) -> Answer:
    if found.ranking is None:
        return _answer("There is no forecast to test.", [found.reasons["ranking"]], "untold")
    if (test := found.back_test) is None:
        return _answer("The forecasts could not be tested.", [detail_of(found.reasons["back_test"])], "untold")
    sentences = [
        f"In a back-test, the same method saw only the first two thirds of the records, up to {test.cut}, with "
        f"{counted(test.known, 'failure')}.",
        *_of_the_count(test),
        *_of_the_times(test),
        *test.notes,
    ]
    if faults := _faults(test):
        return _answer(f"Take care: in a back-test, {listing(faults)}.", sentences, "warning")
    has_count = test.counts is not None and test.counts.upper < np.inf
    has_times = max(test.early.checked, test.late.checked) >= _LEAST_CHECKS
    if test.known < _LEAST_KNOWN or not (has_times or (has_count and test.seen >= _LEAST_CHECKS)):
        return _answer("Only roughly: the data are too few for a firm test.", sentences, "untold")
    if not (has_count and has_times):
        held, other = ("number of failures", "their times") if has_count else ("times of failures", "their number")
        return _answer(f"The {held} held in a back-test; {other} could not be tested.", sentences)
    both = Tail(test.early.missed + test.late.missed, test.early.checked + test.late.checked, test.early.claimed)
    wide = ", with intervals wider than needed" * (both.chance_of_so_few < _SURPRISING)
    return _answer(f"The forecasts held in a back-test{wide}.", sentences)


def _faults(test: BackTest) -> list[str]:
    faults = []
    if test.counts and not test.counts.lower <= test.seen <= test.counts.upper:
        faults.append(f"the number of failures was put too {'low' if test.seen > test.counts.upper else 'high'}")
    tails = {"early": test.early, "late": test.late}
    return faults + [f"too many failures came {side}" for side, x in tails.items() if x.chance_of_so_many < _SURPRISING]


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
    return sentences


def _of_the_times(test: BackTest) -> list[str]:
    if not test.has_times:
        return ["The failures were only counted, so the intervals for their times are untested."]
    tails, sentences = {"before": test.early, "after": test.late}, []
    told = [
        f"{side} its interval in {x.missed:,} of {counted(x.checked, 'check')}"
        for side, x in tails.items()
        if x.checked
    ]
    if told:
        sentences.append(
            f"The next failure came {listing(told)}; {percent(test.early.claimed)} on each side is normal."
        )
    if not test.late.checked:
        which = "upper limits" if told else "intervals"
        sentences.append(f"The {which} for the next failure lay beyond the time watched, so they are untested.")
    return sentences
