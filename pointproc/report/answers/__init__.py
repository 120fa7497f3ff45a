"""The four questions of a report, each answered in a headline and a few plain sentences."""

from pointproc.report.answers import how_many, trend, trust, which
from pointproc.report.answers.base import Answer
from pointproc.report.findings import Findings


def answers_of(found: Findings) -> list[Answer]:
    return [question.answer(found) for question in (trend, how_many, which, trust)]
