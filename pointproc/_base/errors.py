"""The errors and the warning that pointproc raises."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from sys import _getframe

import numpy as np

from pointproc._base.notes import Note

_PACKAGE = str(Path(__file__).parent.parent)
_collected: ContextVar[list[Note] | None] = ContextVar("collected", default=None)
# Held while a setting of the whole process is swapped. Two threads would each restore what the other had put there.
SETTINGS_LOCK = threading.RLock()


class PointprocError(Exception):
    """Base of every error that pointproc raises on purpose. Any ``advice`` follows the problem in the message."""

    _problem: str | None = None

    def __init__(self, *args: object, advice: str = "") -> None:
        if advice:
            self._problem, args = str(args[0]), (f"{args[0]} {advice}", *args[1:])
        super().__init__(*args)


class DataError(PointprocError, ValueError):
    """The data are unreadable or contradictory, or rule the request out."""


class ArgumentError(PointprocError, ValueError):
    """An argument has a value that is not allowed, or lacks what the method needs."""


class ModelError(PointprocError):
    """A model breaks the contract of `IntensityModel`."""


class EstimationError(PointprocError):
    """There is no finite, unique estimate, or no parameter that the data accept."""


class DeclinedError(DataError):
    """A predictor does not apply to these data. Comparisons count this separately from an error."""


class UnknownNameError(KeyError):
    """A failed look-up, whose message is shown as a sentence and not quoted as a key."""

    def __str__(self) -> str:
        return str(self.args[0])


class PointprocWarning(UserWarning):
    """A result was computed, but there is a stated reason to doubt it."""


@contextmanager
def collected_warnings() -> Iterator[list[Note]]:
    """Gather our warnings in a list. Unlike ``warnings.catch_warnings``, this is safe among threads."""
    messages: list[Note] = []
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)


@contextmanager
def ignored_warnings(message: str = "", category: type[Warning] = Warning) -> Iterator[None]:
    """For another library's warnings."""
    with SETTINGS_LOCK, warnings.catch_warnings():
        warnings.filterwarnings("ignore", message, category)
        yield


@contextmanager
def numerical_failure_as(problem: str) -> Iterator[None]:
    """Our arithmetic can break down on a model that is far from regular. It also serves as a decorator."""
    try:
        yield
    except (np.linalg.LinAlgError, FloatingPointError, OverflowError) as error:
        raise EstimationError(
            f"{problem}, since the arithmetic broke down ({error}).",
            advice="Most likely a parameter is hardly determined by the data: bound it, hold it with `fixed`, or give "
            "it a prior.",
        ) from error


def reason_for(error: Exception) -> Note:
    """Its message, as a result keeps it. The detail is for a reader who cannot act on the advice."""
    if isinstance(error, PointprocError):
        return Note(str(error), "error", detail=error._problem)
    text = f"{type(error).__name__}: {error}"
    return Note(text, "error", detail=text if text.endswith(".") else f"{text}.")


def warn(message: str, kind: str = "other") -> None:
    """Issue a `PointprocWarning` at the first caller outside the package. A study counts it among its remarks.

    The warning's ``args[0]`` is a `Note`: the message if it is one, or else one of this ``kind``.
    """
    message = message if isinstance(message, Note) else Note(message, kind)
    if (messages := _collected.get()) is not None:
        messages.append(message)
        return
    frame, level = _getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, PointprocWarning, stacklevel=level)
