"""What is asked of a prediction, checked once for every method."""

from collections.abc import Iterator, Set
from typing import Literal

import attrs
import numpy as np

from pointproc._base import limits
from pointproc._base.aliases import Failures, Side
from pointproc._base.arguments import check_choice, check_probability, check_type
from pointproc._base.arrays import Array, read_only
from pointproc._base.errors import ArgumentError
from pointproc._base.notes import Note, data_notes
from pointproc.data.as_known import taken_as_exact
from pointproc.data.dataset import Dataset
from pointproc.data.system import System
from pointproc.forecasting.extrapolation import age_notes, extrapolation_notes
from pointproc.forecasting.failure_times import FailureTimes
from pointproc.forecasting.limits import Limits
from pointproc.forecasting.prediction import Prediction
from pointproc.inference.fit import Fit


def failure_numbers(system: System, failures: Failures) -> Array:
    """The failures asked for, each of which the system can still have."""
    check_type("system", system, System, "System(load=50, components=35)")
    if isinstance(failures, range):
        failures = failures[: limits.FAILURES_AHEAD + 1]  # enough to break the limit, if it does
    numbers = np.asarray(list(failures) if isinstance(failures, Iterator | Set) else failures).ravel()
    is_whole = numbers.dtype.kind in "iu" or (numbers.dtype.kind == "f" and (numbers == np.floor(numbers)).all())
    first, last = (
        (numbers.item(numbers.argmin()), numbers.item(numbers.argmax())) if is_whole and numbers.size else (0, 0)
    )
    if first < 1:
        raise ArgumentError(f"failures must be whole failure numbers, counted from 1, not {failures!r}.")
    who = "The system" if system.name is None else f"System {system.name!r}"
    if system.retired:
        raise ArgumentError(f"{who} is retired, so no other failure can come. If it returns, replace(retired=False).")
    if first <= system.n_failures:
        raise ArgumentError(
            f"{who} has already had failure {first:g}. Failure numbers are absolute, so its next is "
            f"{system.n_failures + 1}."
        )
    if last > (system.components or np.inf):
        raise ArgumentError(f"{who} has {system.components} components, so failure {last:g} cannot happen.")
    if max(last - system.n_failures, len(numbers)) > limits.FAILURES_AHEAD:
        raise ArgumentError(f"That is beyond the limit of {limits.FAILURES_AHEAD:,} failures ahead.")
    return numbers.astype(int)


def one_failure(system: System, failure: int) -> int:
    if len(numbers := failure_numbers(system, failure)) > 1:
        raise ArgumentError(f"A distribution is that of one failure, not of {failure!r:.100}.")
    return int(numbers.item())


def wanted_sides(side: Side) -> Array:
    """Which of lower limit, median and upper limit are computed."""
    check_choice("side", side, ("both", "lower", "upper"))
    return np.array([side != "upper", True, side != "lower"])


@attrs.frozen(eq=False, init=False)
class Request:
    """The arguments of a ``predict``, checked, and the way from `Limits` to its result.

    Attributes
    ----------
    system, failures, level, side
        As given, with ``failures`` as an array.
    wanted
        Which of lower limit, median and upper limit are asked for.

    Examples
    --------
    >>> Request(System(), [1, 2], 0.9, "upper").probabilities()
    array([0.5, 0.5, 0.9])
    """

    system: System
    failures: Array
    level: float
    side: Side
    wanted: Array

    def __init__(self, system: System, failures: Failures, level: float = 0.9, side: Side = "both") -> None:
        check_probability("level", level)
        wanted = read_only(wanted_sides(side))
        self.__attrs_init__(system, read_only(failure_numbers(system, failures)), float(level), side, wanted)

    def tail(self, alpha: float) -> float:
        """The share of an error ``alpha`` that falls on each limit."""
        return alpha / 2 if self.side == "both" else alpha

    def probabilities(self, alpha: float | None = None) -> Array:
        """The chances below the lower limit, the median and the upper limit; a half for a side not wanted.

        ``alpha`` is the error that they leave, by default ``1 - level``.
        """
        tail = self.tail(1 - self.level if alpha is None else alpha)
        return np.where(self.wanted, [tail, 0.5, 1 - tail], 0.5)

    def split(
        self, region_alpha: float | None = None, rule: Literal["product", "sum"] = "product"
    ) -> tuple[float, float]:
        """The error spent on the parameters, and the error left for the future; see `UnionInterval`."""
        check_choice("rule", rule, ("product", "sum"))
        alpha = 1 - self.level
        if region_alpha is None:
            region_alpha = 1 - np.sqrt(self.level) if rule == "product" else alpha / 2
        if region_alpha >= alpha - 1e-12:
            raise ArgumentError(f"region_alpha ({region_alpha:g}) must be less than 1 - level ({alpha:g}).")
        return region_alpha, 1 - self.level / (1 - region_alpha) if rule == "product" else alpha - region_alpha

    def answer(self, limits: Limits, method: str, source: Fit | Dataset) -> Prediction:
        """The prediction on the system's clock, with a side not wanted left open.

        It gets notes on infinite limits, on the data's description and, from a fit, on extrapolation and on
        what was not observed.
        """
        check_type(f"The limits of {method}", limits, Limits, "future.quantiles(request.probabilities())")
        if limits.lags.shape != (len(self.failures), 3) or np.count_nonzero((limits.lags < 0) & self.wanted):
            raise ArgumentError(
                f"The limits of {method} must be times from the system's end on, as {len(self.failures)} rows of "
                f"lower limit, median and upper limit, not {limits.lags!r}."
            )
        system, unit, notes = self.system, self.system.unit, list(limits.notes)
        if isinstance(source, Fit):
            latest = system.end + np.max(limits.lags, where=self.wanted, initial=0.0)
            notes += (*extrapolation_notes(source, system), *age_notes(source.model, system.end, latest))
            notes += FailureTimes(source, system).notes() if system.entry or system.changes else ()
            unit = unit or source.data.unit
        times = system.end + np.where(self.wanted, limits.lags, [0.0, 0.0, np.inf])
        if np.count_nonzero(np.isinf(times) & self.wanted):
            never = "An infinite limit means that, at parameters which the data allow, the failure may never come."
            if isinstance(source, Fit) and (ends := source._process.types.terminal):
                never = f"An infinite limit means that the system may end first, by {' or '.join(map(repr, ends))}."
            notes.append(Note(never, "infinite"))
        data = source.data if isinstance(source, Fit) else source
        notes += (*taken_as_exact(data), *data_notes(data.description))
        errors = limits.errors
        errors = np.where(self.wanted, errors, 0.0)[:, ::2] if errors is not None and np.count_nonzero(errors) else None
        return Prediction(
            self.failures,
            times[:, 0],
            times[:, 1],
            times[:, 2],
            self.level,
            side=self.side,
            method=method,
            monte_carlo_error=errors,
            failed_replicates=limits.failed_replicates,
            notes=tuple(notes),
            origin=system.origin,
            unit=unit,
        )
