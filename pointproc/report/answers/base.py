"""What the answers share."""

from typing import Literal, NamedTuple

from pointproc._base.display import counted
from pointproc.report.subject import Subject

UNTOLD, NOTHING_LEFT = "This cannot be told.", "None: nothing is left to fail."


class Answer(NamedTuple):
    """The ``period`` is the one that the headline speaks of, and so do the lesser ones in ``more``."""

    key: str
    question: str
    headline: str
    sentences: list[str]
    tone: Literal["plain", "warning", "untold"] = "plain"
    period: str = ""
    more: tuple[str, ...] = ()


def so_few(subject: Subject) -> str:
    return f"The data hold only {counted(subject.failures, 'failure')}." if subject.failures else "Nothing has failed."
