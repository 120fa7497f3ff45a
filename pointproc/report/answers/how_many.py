"""How many failures should you expect?"""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import special

from pointproc._base.display import counted, rounded
from pointproc._base.notes import detail_of
from pointproc.forecasting.count_prediction import CountPrediction
from pointproc.forecasting.mark_total import MarkTotal
from pointproc.report.answers.base import NOTHING_LEFT, UNTOLD, Answer, so_few
from pointproc.report.answers.trust import count_warning
from pointproc.report.back_test import LEAST_FAILURES
from pointproc.report.findings import Findings
from pointproc.report.subject import Subject
from pointproc.report.words import about, between, duration, listing, percent, period

_SKEWED, _LEAST_TO_SKEW = 1.15, 10  # the mean over the median, and the median from which that matters
_LEAST_FOR_A_RATE = 10  # failures in the last period
_TYPES_NAMED = 5
_answer = partial(Answer, "counts", "How many failures should you expect?")


def answer(found: Findings) -> Answer:
    subject = found.subject
    if not subject.running:
        return _answer(NOTHING_LEFT, _of_a_new_unit(found))
    if (counts := found.outlook) is None:
        reason = [so_few(subject), *_at_a_steady_rate(found)] if subject.failures < LEAST_FAILURES else []
        return _answer(UNTOLD, reason or [found.reasons["outlook"]], "untold")
    if subject.max_age and all(subject.data[at].end >= subject.max_age for at in subject.in_service):
        return _answer("None that counts.", [f"Every {subject.noun} is already past that age."], period=period(subject))
    if counts.upper == np.inf:
        sentences = ["In too many simulated futures the failures run away: try a shorter horizon.", *_recent(found)]
        return _answer(f"At least {counts.lower:,}, with no upper limit.", sentences, "warning", period(subject))
    interval = between(counts.lower, counts.upper)
    headline = f"About {about(counts.mean)}, likely {interval}" if counts.upper else "Likely none"
    sentences = [_of_the_interval(subject, counts)]
    if counts.mean > _SKEWED * counts.median >= _SKEWED * _LEAST_TO_SKEW:
        headline = f"Anywhere from {interval}"
        sentences.append(f"The odds are even at {counts.median:,}, and the mean is {about(counts.mean)}.")
    if warning := count_warning(found):
        headline += f", but this method was too {warning.side} in a back-test"
        sentences.append(warning.sentence)
    sentences += [*_recent(found), *_of_the_types(counts), *_of_those_left_out(found)]
    sentences += [_of_the_drift(found), *_of_a_new_unit(found)]
    sentences += [detail_of(reason) for name, reason in found.reasons.items() if name.startswith("total ")]
    totals = tuple(
        _of_a_total(each) + (f", and may be too {warning.side}." if warning else ".") for each in counts.totals
    )
    return _answer(f"{headline}.", sentences, "warning" if warning else "plain", period(subject), totals)


def _of_the_interval(subject: Subject, counts: CountPrediction) -> str:
    count, is_all = len(subject.in_service), len(subject.in_service) == len(subject.data)
    whose = f"the {counted(count, subject.noun) if count > 1 else subject.noun}{' left' * (not is_all)}"
    proviso = "it stays in service" if count == 1 else "all stay in service"
    if subject.is_lifetimes:
        proviso += " and none is replaced"
    elif terminal := subject.endings.terminal:
        proviso += f" until a failure of type {' or '.join(terminal)}"
    outcome = f"{between(counts.lower, counts.upper)} failures" if counts.upper else "no failure"
    chance = percent(counts.level) + " or more" * (not counts.upper)
    return f"With a chance of {chance}, {whose} will have {outcome}, if {proviso}."


def _recent(found: Findings) -> Iterator[str]:
    if (recent := found.recent) is None or (counts := found.outlook) is None:
        return
    subject, failures = found.subject, recent.failures()
    length = duration(
        min(subject.horizon, recent.record), subject.data.unit, 6 if recent.record > subject.horizon else 3
    )
    when = f"In the last {length}{' of each record' * (not subject.last_date and len(subject.data) > 1)}"
    roughly = "about " * (subject.data._is_inspected and not subject.clock)
    rate = f", and that rate would give {about(recent.at_that_rate)}" * (abs(recent.at_that_rate - failures) >= 0.5)
    yield f"{when} there {'was' if failures == 1 else 'were'} {roughly}{counted(failures, 'failure')}{rate}."
    if failures >= _LEAST_FOR_A_RATE and not counts.lower <= recent.at_that_rate <= counts.upper:
        way = "rise" if recent.at_that_rate < counts.lower else "fall"
        yield f"So the forecast rests on the models' view that the rate will {way}."


def _of_the_types(counts: CountPrediction) -> Iterator[str]:
    if len(counts.by_type) > 1:
        commonest = sorted(counts.by_type.values(), key=lambda each: -each.mean)[:_TYPES_NAMED]
        types = listing(f"{each.type} {about(each.mean)}" for each in commonest)
        yield f"By type{', for the commonest' * (len(counts.by_type) > _TYPES_NAMED)}: {types} are expected."


def _of_a_total(total: MarkTotal) -> str:
    return f"{total.mark}: about {rounded(total.mean)}, likely {between(total.lower, total.upper, rounded)}"


def _of_those_left_out(found: Findings) -> Iterator[str]:
    subject = found.subject
    if subject.n_retired:
        yield f"Left out: {counted(subject.n_retired, f'retired {subject.noun}')}."
    if (left := len(subject.running) - len(subject.in_service)) and (total := found.counts):
        yield (
            f"The forecast leaves out {counted(left, subject.noun)} last seen well before the others, as if scrapped. "
            f"All, each from its own end, give about {about(total.mean)} ({between(total.lower, total.upper)})."
        )


def _of_the_drift(found: Findings) -> str:
    if found.drift is None:
        return "A change that hits all at once, and is larger than any so far, would not be foreseen."
    return (
        "The forecast starts from the fleet's latest level, and allows for swings and seasons like those in the record."
    )


def _at_a_steady_rate(found: Findings) -> list[str]:
    """An exact upper limit for a Poisson mean, which needs no failure."""
    subject = found.subject
    if not (observed := subject.time_observed):
        return ["No time was observed. Give the end of the records as end=."]
    confidence = (1 + found.level) / 2
    most = special.gammaincinv(subject.failures + 1, confidence) / observed * subject.horizon * len(subject.running)
    return [
        f"The time observed adds up to {duration(observed, subject.data.unit)}. If the rate is steady and the same for "
        f"all, which these data cannot check, the mean number {period(subject)} is below "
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
    return ["How long a new unit lasts cannot be told, since most will far outlive the time observed."]
