"""How many failures should you expect?"""

from functools import partial

import numpy as np
from scipy import special

from pointproc._base.display import counted, rounded
from pointproc.forecasting.count_prediction import CountPrediction
from pointproc.forecasting.drift.notes import findings
from pointproc.forecasting.type_counts import TypeCount
from pointproc.report.answers.base import NOTHING_LEFT, UNTOLD, Answer, so_few
from pointproc.report.back_test import LEAST_FAILURES
from pointproc.report.findings import Findings
from pointproc.report.subject import Subject
from pointproc.report.words import duration, listing, percent, period

_TYPES_NAMED = 5
_answer = partial(Answer, "counts", "How many failures should you expect?")


def answer(found: Findings) -> Answer:
    subject, level = found.subject, percent(found.level)
    if not subject.running:
        return _answer(NOTHING_LEFT, _of_a_new_unit(found))
    if found.counts is None:
        reason = [so_few(subject), *_at_a_steady_rate(found)] if subject.failures < LEAST_FAILURES else []
        return _answer(UNTOLD, reason or [found.reasons["counts"]], "untold")
    counts = found.counts_still_watched or found.counts
    positions = subject.still_watched if found.counts_still_watched else subject.running
    if counts.upper == np.inf:
        sentence = "In too many simulated futures the failures run away: try a shorter horizon."
        headline = f"At least {counts.lower:,}, with no upper limit."
        return _answer(headline, [f"That is {period(subject, positions)}.", sentence], "warning")
    proviso = "it stays in service" if len(positions) == 1 else "all stay in service"
    if subject.is_lifetimes:
        proviso += " and none is replaced"
    elif terminal := subject.endings.terminal:
        proviso += f" until a failure of type {' or '.join(terminal)}"
    outcome = f"the number lies from {counts.lower:,} to {counts.upper:,}" if counts.upper else "there is none"
    sentences = [
        f"Expect about {_about(counts)} {period(subject, positions)}{_whose(subject, positions)}.",
        f"With a chance of {level}{'' if counts.upper else ' or more'}, {outcome}, if {proviso}.",
    ]
    if len(counts.by_type) > 1:
        heaviest = sorted(counts.by_type.values(), key=lambda each: -each.mean)[:_TYPES_NAMED]
        types = listing(f"{x.type} {_about(x)} ({x.lower:,} to {x.upper:,})" for x in heaviest)
        sentences.append(f"By type{', for the commonest' * (len(counts.by_type) > _TYPES_NAMED)}: {types}.")
    if left := len(subject.running) - len(positions):
        total = found.counts
        sentences.append(
            f"That leaves out {counted(left, subject.noun)} last seen well before the others, as if scrapped. All "
            f"together, each from its own end, give about {_about(total)} ({total.lower:,} to {total.upper:,})."
        )
    sentences.append(_of_the_drift(found))
    headline = (
        f"About {_about(counts)}, likely {counts.lower:,} to {counts.upper:,}." if counts.upper else "Likely none."
    )
    return _answer(headline, sentences + _of_a_new_unit(found))


def _of_the_drift(found: Findings) -> str:
    if found.drift is None:
        return "A change that hits all at once, and is larger than any so far, would not be foreseen."
    return f"That allows for what the whole fleet has shown: {listing(findings(found.drift) or ['a shared drift'])}."


def _about(counts: CountPrediction | TypeCount) -> str:
    return f"{counts.mean:,.0f}" if counts.mean >= 9.5 else rounded(counts.mean, 2)


def _whose(subject: Subject, positions: list[int]) -> str:
    systems = counted(len(positions), subject.noun)
    if len(positions) == len(subject.data):
        return f", from all {systems}" * (len(positions) > 1)
    return f", from the {systems} {'left' if positions == subject.running else 'still watched'}"


def _at_a_steady_rate(found: Findings) -> list[str]:
    """An exact upper limit for a Poisson mean, which needs no failure."""
    subject = found.subject
    if not (watched := subject.time_watched):
        return ["No time was watched. Give the end of the records as end=."]
    confidence = (1 + found.level) / 2
    most = special.gammaincinv(subject.failures + 1, confidence) / watched * subject.horizon * len(subject.running)
    return [
        f"The time watched adds up to {duration(watched, subject.data.unit)}. If the rate is steady and the same for "
        f"all, which these data cannot check, the mean number {period(subject, subject.running)} is below "
        f"{rounded(most, 2)}, with {percent(confidence)} confidence."
    ]


def _of_a_new_unit(found: Findings) -> list[str]:
    subject = found.subject
    if not subject.is_lifetimes or len(found.new) != 1:
        return []
    forecast, unit = found.new[0][1], subject.data.unit
    lower, upper = forecast.lower.item(), forecast.upper.item()
    if upper <= subject.reach:
        return [
            f"With a chance of {percent(found.level)}, a new unit lasts {rounded(lower)} to {duration(upper, unit)}."
        ]
    if lower <= subject.reach:
        return [f"With a chance of {percent((1 + found.level) / 2)}, a new unit lasts over {duration(lower, unit)}."]
    return ["How long a new unit lasts cannot be told, since most will far outlive the time watched."]
