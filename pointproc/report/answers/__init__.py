"""The questions of a report, each answered in a headline and a few plain sentences."""

from pointproc.report.answers import attention, how_many, trend, trust, which
from pointproc.report.answers.base import Answer
from pointproc.report.findings import Findings


def answers_of(found: Findings) -> list[Answer]:
    questions = [how_many, *[attention] * bool(found.yardsticks), trend, which, trust]
    return [question.answer(found) for question in questions]
