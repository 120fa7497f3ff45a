"""The naive baseline: the future is like the last period."""

import datetime as dt
import re
from collections.abc import Iterable, Sequence
from numbers import Real

import attrs
import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from pointproc._base.aliases import Failures, Side
from pointproc._base.arguments import check_rng, generator_from
from pointproc._base.arrays import Array, Seed
from pointproc._base.display import counted
from pointproc._base.errors import ArgumentError, DeclinedError
from pointproc._base.notes import Note, data_notes
from pointproc.data.as_known import taken_as_exact
from pointproc.data.dataset import Dataset, as_dataset, check_same_unit, study_of
from pointproc.data.durations import in_unit
from pointproc.data.event_types import type_counts
from pointproc.data.known_ages import KnownAges
from pointproc.data.rounding import spread
from pointproc.data.system import System
from pointproc.data.versions import updated
from pointproc.forecasting.count_prediction import CountPrediction, checked_horizon, summary_by_type
from pointproc.forecasting.drift.type_shares import TypeShares
from pointproc.forecasting.endings import Endings
from pointproc.forecasting.failure_distribution import FailureDistribution
from pointproc.forecasting.limits import Limits
from pointproc.forecasting.prediction import Prediction
from pointproc.forecasting.request import Request, one_failure
from pointproc.forecasting.type_counts import shared_out
from pointproc.numerics.roots import LONGEST
from pointproc.predictors.base import Predictor
from pointproc.process.spells.exposure import Exposure
from pointproc.process.spells.pauses import Pauses
from pointproc.process.spells.windows import Windows

_FUTURES, _COUNTS = (400, 2**13), 10**7  # the least and the most futures, and the counts that are affordable
_USUAL_WINDOW = 0.1  # of the span


@attrs.frozen
class RecentRate(Predictor):
    """A naive baseline forecast: every system goes on at the fleet's rate in the most recent calendar window.

    With N failures in the time T that was observed there, the rate has Jeffreys's posterior, a gamma distribution of
    shape N + 1/2 and rate T. So a count is negative binomial, and the next wait has Lomax's distribution.

    A window that would begin between two inspections of a system begins at the earlier one.

    A count is split among the types of failure as the failures in the window were. A type after which no record goes on
    ends a system.

    Parameters
    ----------
    window
        A number in the data's unit, a ``timedelta``, or a text such as ``"90 days"``. By default it is the horizon or,
        for the time of a failure outside a `backtest`, a tenth of the data's span.

    Examples
    --------
    >>> fleet = [System([1, 2, 3, 8], end=10), System([7, 9], end=10)]
    >>> counts = RecentRate().predict_counts(fleet, fleet, horizon=5, rng=0)
    >>> round(counts.mean, 1), counts.lower, counts.upper
    (3.5, 0, 9)
    """

    window: float | str | dt.timedelta | np.timedelta64 | None = attrs.field(default=None)

    @window.validator
    def _check_window(self, _: object, window: object) -> None:
        has_unit = isinstance(window, str) and re.match(r"\s*[0.]*[1-9]", window)  # the data will tell if it suits
        length = 1 if window is None or has_unit else in_unit("window", window, "days")
        if isinstance(window, bool) or not (isinstance(length, Real) and float(length) > 0):
            raise ArgumentError(f"window must be a length of time above 0, or None, not {window!r}.")

    def predict(
        self,
        data: Dataset | Iterable[System],
        system: System,
        failures: Failures,
        level: float = 0.9,
        *,
        side: Side = "both",
        rng: Seed = None,
    ) -> Prediction:
        check_rng(rng)
        data, request = as_dataset(data), Request(system, failures, level, side)
        shape, time, note, _ = self._posterior(data, [system])
        Endings.of(updated(data, [system])).check_goes_on(system)
        coming = (_GammaMixture.of(system, each, shape, time) for each in request.failures.tolist())
        lags = [each.ppf(request.probabilities()) - system.end for each in coming]
        return request.answer(Limits(lags, notes=(note,)), "recent rate", data)

    def distribution(
        self, data: Dataset | Iterable[System], system: System, failure: int, rng: Seed = None
    ) -> FailureDistribution:
        """The exact distribution of the failure's time."""
        Endings.of(updated(data := as_dataset(data), [system])).check_goes_on(system)
        return _GammaMixture.of(system, one_failure(system, failure), *self._posterior(data, [system])[:2])

    def predict_counts(
        self,
        data: Dataset | Iterable[System],
        systems: Dataset | Iterable[System] | System,
        horizon: ArrayLike,
        level: float = 0.9,
        *,
        rng: Seed = None,
        max_age: ArrayLike | None = None,
    ) -> CountPrediction:
        """Forecast the number of failures, as evenly spaced quantiles of the total that are shared out at random.

        No system has more failures than components.
        """
        from scipy import stats

        data, systems = as_dataset(data), as_dataset(systems)
        horizons = np.broadcast_to(given := checked_horizon(horizon, systems, data.unit), len(systems))
        shape, time, note, since = self._posterior(data, systems, float(horizons.max()) or None)
        if max_age is not None:
            covered = checked_horizon(max_age, systems, data.unit, "max_age") - np.array([x.end for x in systems])
            horizons = np.clip(covered, 0, horizons)
        ahead = np.array([_time_observed(system, each) for system, each in zip(systems, horizons, strict=True)])
        futures = int(np.clip(_COUNTS // len(systems), *_FUTURES))
        totals = stats.nbinom.ppf((np.arange(futures) + 0.5) / futures, shape, time / (time + ahead.sum()))
        generator = generator_from(rng)
        draws = generator.multinomial(generator.permutation(totals).astype(int), ahead / (ahead.sum() or 1.0))
        endings = Endings.of(known := updated(data, systems))
        left = endings.failures_left(systems, endings.chances(futures, generator), generator)
        draws = np.minimum(np.minimum(draws, left), [(x.components or np.inf) - x.n_failures for x in systems])
        counts = CountPrediction.from_draws(draws, systems, given, level)
        if names := known.types:
            shares, fatal = _shares_since(known, since), ((draws == left) & (left > 0)).sum(axis=1)
            by_type = shared_out(draws.sum(axis=1), fatal, names, endings.terminal, shares, generator)
            counts = attrs.evolve(counts, by_type=summary_by_type(names, by_type, level, [()] * len(names)))
        notes = note, *endings.notes(), *taken_as_exact(known), *data_notes(data.description)
        return attrs.evolve(counts, notes=notes, unit=systems.unit or data.unit)

    def _posterior(
        self, data: Dataset, systems: Sequence[System], horizon: float | None = None
    ) -> tuple[float, float, Note, float]:
        """The shape and the rate of the gamma distribution, where they come from, and when the window begins."""
        for system in {system.unit: system for system in systems}.values():
            check_same_unit(data, system)
        study, known = study_of(data, systems[0]), updated(data, systems)
        if not any(system.end > system.entry for system in known):
            raise DeclinedError("There is no recent rate, since no system was observed for any time.")
        exposure, window = known._once(Exposure.of), in_unit("window", self.window, known.unit)
        if isinstance(window, str):
            raise ArgumentError(f"window must be a length of time above 0, such as '90 days', not {self.window!r}.")
        window = window or horizon or (study and study.horizon) or _USUAL_WINDOW * exposure.span
        limits = [exposure.last - window, exposure.last]
        failures, time = np.diff(exposure.failures_by(limits)).item(), np.diff(exposure.time_by(limits)).item()
        since = exposure.calendar.in_words(max(limits[0], exposure.first))
        if known._is_inspected:
            failures, time = _counted_since(known, limits[0])
            since += ", or since the last inspection before then"
        text = f"The rate is that since {since}: {counted(failures, 'failure')} in a time of {time:,.6g} observed."
        return failures + 0.5, time, Note(text, "assumption"), limits[0]


def _ages_at(data: Dataset, position: float) -> Array:
    ages = position - data._once(Exposure.of).calendar.starts
    return data._once(KnownAges).by(ages) if data._is_inspected else ages


def _counted_since(data: Dataset, position: float) -> tuple[int, float]:
    """The failures, and the time observed."""
    windows, ages = Windows.of(spread(data)), _ages_at(data, position)
    begins = np.maximum(windows.begin, ages[windows.owner])
    return int((windows.times > begins[windows.window]).sum()), float((windows.end - begins).clip(0).sum())


def _shares_since(data: Dataset, position: float) -> TypeShares:
    pairs = zip(spread(data), _ages_at(data, position), strict=True)
    counts = type_counts(x.replace(entry=min(max(age, x.entry), x.end)) for x, age in pairs if x.types)
    return TypeShares.constant(list(counts.values()))


def _time_observed(system: System, horizon: float) -> float:
    pauses = Pauses.of(system, system.end)
    return horizon if pauses is None else float(pauses.time_observed(np.asarray(horizon)))


@attrs.frozen(eq=False, repr=False, slots=False)
class _GammaMixture(FailureDistribution):
    """The time observed until so many failures ``ahead``, over ``time``, has a beta prime distribution."""

    present: float
    ahead: int
    shape: float
    time: float
    pauses: Pauses | None

    @classmethod
    def of(cls, system: System, failure: int, shape: float, time: float) -> "_GammaMixture":
        return cls(system.end, failure - system.n_failures, shape, time, Pauses.of(system, system.end))

    def _cdf_and_pdf(self, lags: Array) -> tuple[Array, Array]:
        lags, pauses = np.minimum(lags, LONGEST), self.pauses
        ratio = (lags if pauses is None else pauses.time_observed(lags)) / self.time
        logs = special.xlogy(self.ahead - 1, ratio) - (self.ahead + self.shape) * np.log1p(ratio)
        density = np.exp(logs - special.betaln(self.ahead, self.shape)) / self.time
        if pauses is not None:
            density[((lags[:, None] > pauses.begins) & (lags[:, None] < pauses.ends)).any(axis=1)] = 0.0
        return special.betainc(self.ahead, self.shape, ratio / (1 + ratio)), density

    def _lags_at(self, chances: Array) -> Array:
        share, rest = (
            special.betaincinv(self.ahead, self.shape, chances),
            special.betainccinv(self.shape, self.ahead, chances),
        )
        return np.asarray(
            self.time * share / rest if self.pauses is None else self.pauses.time_at(self.time * share / rest)
        )
