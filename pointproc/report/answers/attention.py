"""Which systems need attention?"""

from collections.abc import Iterator

from pointproc._base.display import counted, rounded
from pointproc._base.notes import detail_of
from pointproc.diagnostics.system_ratios import SystemRatios
from pointproc.report.answers.base import UNTOLD, Answer
from pointproc.report.findings import Findings
from pointproc.report.subject import Subject
from pointproc.report.suspects import alarm_windows, flagged_positions
from pointproc.report.words import about, duration, from_now, in_a_sentence, listing, short_name, some_of, whole_record

_IN_THE_HEADLINE = 4
_NONE_ALONE = "Its recent failures are within what chance, its earlier record and its trend explain."
_NONE = "No system clearly fails more often than it used to, or than its age and its recorded conditions explain."


def answer(found: Findings) -> Answer:
    subject, is_alone = found.subject, len(found.subject.data) == 1
    question = "Has it had a sudden run of failures?" if is_alone else "Which systems need attention?"
    tests = {"alarm": found.alarms} | ({} if is_alone else {"bad actor": found.bad_actors})
    reasons = [
        f"No {kind} could be looked for. {detail_of(found.reasons[kind.replace(' ', '_') + 's'])}"
        for kind, test in tests.items()
        if test is None
    ]
    if len(reasons) == len(tests):
        return Answer("attention", question, UNTOLD, reasons, "untold")
    named = {kind: _names(subject, test) for kind, test in tests.items() if test is not None}
    parts = [
        f"{counted(len(names), kind)}{f': {some_of(names, _IN_THE_HEADLINE)}' * (not is_alone)}."
        for kind, names in named.items()
        if names
    ]
    headline = " ".join(parts) or f"{listing(f'no {kind}' for kind in named).capitalize()}."
    sentences = [*_of_alarms(found), *(() if is_alone else _of_bad_actors(found)), *reasons]
    if parts:
        sentences.append("Bad luck alone gets a system named in at most 1 of 10 fleets.")
    else:
        sentences += [_NONE_ALONE if is_alone else _NONE, "A small difference would not show."]
    return Answer(
        "attention", question, headline, sentences, "warning" if parts else "plain", _period(subject, is_alone)
    )


def _names(subject: Subject, test: SystemRatios) -> list[str]:
    return [
        in_a_sentence(subject, test.systems[at]) + " (retired)" * subject.data[at].retired
        for at in flagged_positions(subject, test)
    ]


def _period(subject: Subject, is_alone: bool) -> str:
    *shorter, longest = alarm_windows(subject)
    windows = listing([*map(rounded, shorter), duration(longest, subject.data.unit, 6)], "or")
    recent = f"in the last {windows}" + (f" to {from_now(subject, 0, longest)}" if subject.last_date else "")
    return recent if is_alone else f"alarms {recent}; bad actors {whole_record(subject)}"


def _of_alarms(found: Findings) -> Iterator[str]:
    if (test := found.alarms) is None or test.windows is None:
        return
    subject, positions = found.subject, flagged_positions(found.subject, test)
    for at in positions[:1]:
        yield "An alarm is a recent rise against a system's own record."
        window, expected = duration(test.windows[at], subject.data.unit, 6), about(test.expected[at])
        yield f"{_failed(subject, test, at)} in the last {window}, where that record suggests {expected}."


def _of_bad_actors(found: Findings) -> Iterator[str]:
    if (test := found.bad_actors) is None:
        return
    subject, positions = found.subject, flagged_positions(found.subject, test)
    for at in positions[:1]:
        yield "A bad actor fails more often than its age and its recorded conditions explain."
        yield f"{_failed(subject, test, at)}, against {about(test.expected[at])} expected."
    if len(positions) > 1:
        share = test.observed[positions].sum() / test.observed.sum()
        yield f"These {len(positions):,} of the {len(test):,} systems had {share:.0%} of all failures."
    suspect = [at for at in test._order[len(positions) :] if test.lower[at] > 1 and not subject.data[at].retired]
    if positions and 0 < len(suspect) <= _IN_THE_HEADLINE:
        names = some_of([in_a_sentence(subject, test.systems[at]) for at in suspect], _IN_THE_HEADLINE)
        yield f"Also high, though it may be chance: {names}."


def _failed(subject: Subject, test: SystemRatios, at: int) -> str:
    name = in_a_sentence(subject, test.systems[at])
    name = name if name == test.systems[at] else name.capitalize()
    return f"{short_name(name)} failed {counted(test[at].observed, 'time')}"
