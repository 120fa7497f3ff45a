"""What is asked of a prediction, checked once for every method."""

from collections.abc import Iterable, Iterator, Set
from typing import Literal, TypeAlias

import attrs
import numpy as np

from pointproc._base import limits
from pointproc._base.arguments import check_choice, check_probability, check_type
from pointproc._base.arrays import Array
from pointproc._base.errors import ArgumentError
from pointproc.data.system import System

Side: TypeAlias = Literal["both", "lower", "upper"]
Failures: TypeAlias = int | Iterable[int]


def failure_numbers(system: System, failures: Failures) -> Array:
    """The failures asked for, each of which the system can still have."""
    check_type("system", system, System, "System(load=50, components=35)")
    if isinstance(failures, range):
        failures = failures[: limits.FAILURES_AHEAD + 1]  # enough to break the limit, if it does
    numbers = np.ravel(list(failures) if isinstance(failures, Iterator | Set) else np.asarray(failures))
    if not numbers.size or numbers.dtype.kind not in "iuf" or np.any((numbers != np.floor(numbers)) | (numbers < 1)):
        raise ArgumentError(f"failures must be whole failure numbers, counted from 1, not {failures!r}.")
    who = "The system" if system.name is None else f"System {system.name!r}"
    if numbers.min() <= system.n_failures:
        raise ArgumentError(
            f"{who} has already had failure {numbers.min():g}. Failure numbers are absolute, so its next is "
            f"{system.n_failures + 1}."
        )
    if numbers.max() > (system.components or np.inf):
        raise ArgumentError(f"{who} has {system.components} components, so failure {numbers.max():g} cannot happen.")
    if max(numbers.max() - system.n_failures, len(numbers)) > limits.FAILURES_AHEAD:
        raise ArgumentError(f"That is beyond the limit of {limits.FAILURES_AHEAD:,} failures ahead.")
    return numbers.astype(int)


@attrs.frozen(eq=False)
class Request:
    system: System
    failures: Array
    level: float
    side: Side

    @classmethod
    def checked(cls, system: System, failures: Failures, level: float, side: Side) -> "Request":
        check_probability("level", level)
        check_choice("side", side, ("both", "lower", "upper"))
        return cls(system, failure_numbers(system, failures), float(level), side)

    @property
    def ahead(self) -> Array:
        return np.asarray(self.failures - self.system.n_failures)

    @property
    def wanted(self) -> Array:
        """Which of lower limit, median and upper limit are computed."""
        return np.array([self.side != "upper", True, self.side != "lower"])

    def tail(self, alpha: float) -> float:
        """The share of an error ``alpha`` that falls on each limit."""
        return alpha / 2 if self.side == "both" else alpha

    def probabilities(self, alpha: float) -> Array:
        """The chances below the lower limit, the median and the upper limit; a half for a side not wanted."""
        return np.where(self.wanted, [self.tail(alpha), 0.5, 1 - self.tail(alpha)], 0.5)

    def split(self, region_alpha: float | None, rule: str) -> tuple[float, float]:
        """The error spent on the parameters, and the error left for the future."""
        alpha = 1 - self.level
        if region_alpha is None:
            region_alpha = 1 - np.sqrt(self.level) if rule == "product" else alpha / 2
        if region_alpha >= alpha - 1e-12:
            raise ArgumentError(f"region_alpha ({region_alpha:g}) must be less than 1 - level ({alpha:g}).")
        return region_alpha, 1 - self.level / (1 - region_alpha) if rule == "product" else alpha - region_alpha
