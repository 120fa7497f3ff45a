"""The errors and the warning that pointproc raises."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from sys import _getframe

import numpy as np

_PACKAGE = str(Path(__file__).parent.parent)
_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)
# Held while a setting of the whole process is swapped. Two threads would each restore what the other had put there.
SETTINGS_LOCK = threading.RLock()


class PointprocError(Exception):
    """Base of every error that pointproc raises on purpose."""


class DataError(PointprocError, ValueError):
    """The data are unreadable or contradictory, or rule the request out."""


class ArgumentError(PointprocError, ValueError):
    """An argument has a value that is not allowed, or lacks what the method needs."""


class ModelError(PointprocError):
    """A model breaks the contract of `IntensityModel`."""


class EstimationError(PointprocError):
    """There is no finite, unique estimate, or no parameter that the data accept."""


class DeclinedError(DataError):
    """A predictor does not apply to these data. Comparisons count this apart from a failure."""


class UnknownNameError(KeyError):
    """A failed look-up, whose message is shown as a sentence and not quoted as a key."""

    def __str__(self) -> str:
        return str(self.args[0])


class PointprocWarning(UserWarning):
    """A result was computed, but there is a stated reason to doubt it."""


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Gather our warnings in a list. Unlike ``warnings.catch_warnings``, this is safe among threads."""
    messages: list[str] = []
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
            f"{problem}, since the arithmetic broke down ({error}). Most likely a parameter is hardly determined by "
            "the data: bound it, hold it with `fixed`, or give it a prior."
        ) from error


def warn(message: str) -> None:
    """Give a `PointprocWarning`, at the first caller outside the package. A study counts it among its remarks."""
    if (messages := _collected.get()) is not None:
        messages.append(message)
        return
    frame, level = _getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, PointprocWarning, stacklevel=level)
