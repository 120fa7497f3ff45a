"""Hsieh's prediction intervals for Weibull order statistics."""

import math
from collections.abc import Iterable
from typing import Literal

import attrs
import numpy as np

from pointproc._base.aliases import Failures, Side
from pointproc._base.arguments import one_of
from pointproc._base.arrays import Array, Seed, quiet
from pointproc._base.errors import ArgumentError, DeclinedError
from pointproc._base.notes import Note
from pointproc.data.dataset import Dataset, as_dataset, check_same_unit
from pointproc.data.system import System, check_exact_times
from pointproc.forecasting.prediction import Prediction
from pointproc.predictors.base import Predictor
from pointproc.predictors.extreme_value import Plan, invariant_weights, maximum_likelihood
from pointproc.predictors.weibull_pivots import Conditional, pivot_quantile
from pointproc.process.spells.schedule import Schedule
from pointproc.toolkit import Limits, Request

_MOST_FOR_BLIE = 3000


@attrs.frozen(eq=False)
class _Samples:
    """Log times: the failures of each system in turn, then one entry for each system's survivors."""

    logs: Array
    units: Array
    failed: Array
    plan: Plan
    notes: tuple[str, ...]

    @classmethod
    def of(cls, systems: list[System]) -> "_Samples":
        _check_plain(systems)
        notes = _approximations(systems)
        systems = [each if each.components else each.replace(components=max(each.n_failures, 1)) for each in systems]
        # Complete samples pool into one, in which a linear estimator can use their order.
        complete = [time for each in systems if each.n_failures == each.components for time in each.times]
        systems = [each for each in systems if each.n_failures != each.components]
        systems[:0] = [System(complete, components=len(complete))] if complete else []
        times = np.concatenate([np.empty(0), *(system.times for system in systems)])
        if len(times) < 2:
            raise DeclinedError(
                f"The Weibull method needs at least 2 failures at this load, and there are {len(times)}."
            )
        if times.min() == 0:
            raise DeclinedError("A failure at time 0 is impossible for a Weibull lifetime.")
        left = [(each.end, (each.components or 0) - each.n_failures) for each in systems if each.end]
        left = [pair for pair in left if pair[1]]
        ends, survivors = np.reshape(left, (-1, 2)).T
        if times.min() == max(times.max(), ends.max(initial=0)):
            raise DeclinedError("All failures came at one time, so the Weibull shape has no finite estimate.")
        plan = tuple((s.components or s.n_failures, s.n_failures) for s in systems if s.n_failures)
        ones = np.ones(len(times))
        return cls(np.log(np.append(times, ends)), np.append(ones, survivors), np.append(ones, 0 * ends), plan, notes)

    def estimate(self, estimator: str) -> tuple[float, float]:
        location, scale = (float(each[0]) for each in maximum_likelihood(self.logs[None], self.units, self.failed))
        if estimator == "mle":
            return location, scale
        # A linear estimator sees the survivors only up to each sample's last failure.
        lasts = self.logs[np.cumsum([failures for _, failures in self.plan]) - 1]
        hazards = np.exp((np.append(self.logs[self.failed == 1], lasts) - location) / scale)
        seen = hazards @ np.append(np.ones(int(self.failed.sum())), [m - p for m, p in self.plan])
        if seen < 0.8 * self.failed.sum():
            raise DeclinedError(
                "The BLIE (best linear invariant estimator) needs Type II censoring, and would ignore much of this "
                "survival. Use 'mle'."
            )
        if max(failures for _, failures in self.plan) > _MOST_FOR_BLIE:
            raise DeclinedError(
                f"BLIE weights are computed for up to {_MOST_FOR_BLIE:,} failures for each system. Use 'mle'."
            )
        if len(set(self.plan)) == 1 and self.plan[0][1] == 1:
            raise DeclinedError("The BLIE needs more than the first failures of equal samples. Use 'mle'.")
        u, b = invariant_weights(self.plan) @ self.logs[self.failed == 1]
        if not b > 0:
            raise DeclinedError("The BLIE of the scale is not positive on these data. Use 'mle'.")
        return float(u), float(b)


def _check_plain(systems: list[System], *, predicted: bool = False) -> None:
    """A plan matters only for the system that is predicted."""
    check_exact_times(systems, "The Weibull method", "Fit IndependentWeibull.")
    for system in systems:
        schedule = Schedule.of([system])
        if schedule and (system.entry or predicted or schedule.until[0] < system.end):
            what = "enters late" if system.entry else "has a step, a maintenance or a pause"
            raise DeclinedError(
                "The Weibull method needs lifetimes that are observed from new under constant conditions, but "
                f"{f'system {system.name!r}' if system.name else 'a system'} {what}. Fit IndependentWeibull, within "
                "Proportional for a covariate that changes."
            )


def _approximations(systems: list[System]) -> tuple[str, ...]:
    notes = []
    if any(system.is_censored for system in systems):
        text = (
            "A system was observed beyond its last failure, which is not Type II censoring, so the level is "
            "approximate."
        )
        notes.append(Note(text, "assumption"))
    if any(system.components is None and system.n_failures + system.is_censored > 1 for system in systems):
        notes.append(Note("A system without a number of components is taken as a complete sample.", "assumption"))
    if any(system.damage for system in systems):
        notes.append(Note("The Weibull method takes no account of prior damage.", "assumption"))
    return tuple(notes)


def _ever_at(system: System, load: float) -> bool:
    loads = system.load, *(change.load for change in system.changes if change.load and change.time < system.end)
    return any(math.isclose(each, load) for each in loads)


def _tails(tails: Iterable[float] | None) -> tuple[float, ...] | None:
    pair = None if tails is None else tuple(map(float, np.ravel(np.asarray(tails))))
    if pair is not None and not (len(pair) == 2 and min(pair) >= 0 and 0 < sum(pair) < 1):
        raise ArgumentError(
            f"tails must be the chances below and above the interval, as in (0.01, 0.09), not {tails!r}."
        )
    return pair


@attrs.frozen
class WeibullOrderStatistic(Predictor):
    """Exact prediction intervals for independent Weibull components, which share no load (Hsieh, 1997).

    Its previous data are the other systems at the same load, and its current data the system's
    own failures; either may be absent. With fewer than two failures, a late entry or a
    change it raises `DeclinedError`.

    Parameters
    ----------
    method
        Conditional on the ancillary statistics, by quadrature, or unconditional, by a seeded
        simulation of the pivot.
    estimator
        Maximum likelihood or best linear invariant. The conditional interval does not depend on it.
    tails
        The chances below and above the interval, which add up to ``1 - level``. By default equal.

    Examples
    --------
    >>> import pointproc as pp
    >>> forecast = WeibullOrderStatistic().predict(pp.datasets.airplane(), System(components=4), 3)
    >>> forecast.lower.round(4), forecast.upper.round(4)
    (array([0.7524]), array([5.7619]))
    """

    method: Literal["conditional", "unconditional"] = attrs.field(
        default="conditional", validator=one_of("conditional", "unconditional")
    )
    estimator: Literal["mle", "blie"] = attrs.field(default="mle", validator=one_of("mle", "blie"))
    tails: tuple[float, ...] | None = attrs.field(default=None, converter=_tails)

    def estimate(self, data: Dataset | Iterable[System]) -> tuple[float, float]:
        """Estimates from all the systems of u, the log of the Weibull scale, and b, one over its shape."""
        return _Samples.of(list(as_dataset(data))).estimate(self.estimator)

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
        data, request = as_dataset(data), Request(system, failures, level, side)
        check_same_unit(data, system)
        probabilities = request.probabilities()
        if self.tails is not None:
            if side != "both" or abs(sum(self.tails) - (1 - level)) > 1e-9:
                raise ArgumentError(
                    f"tails {self.tails} must add up to 1 - level, {1 - level:g}, and leave `side` as it is."
                )
            request = Request(
                system,
                request.failures,
                level,
                "upper" if self.tails[0] == 0 else "lower" if self.tails[1] == 0 else "both",
            )
            probabilities = np.where(request.wanted, [self.tails[0], 0.5, 1 - self.tails[1]], 0.5)
        if system.components is None:
            raise DeclinedError("The Weibull method needs the number of components of the system to predict.")
        _check_plain([system], predicted=True)
        samples = _Samples.of([*(other for other in data if _ever_at(other, system.load)), system])
        survivors = system.components - system.n_failures
        with quiet():
            times = (self._conditional if self.method == "conditional" else self._unconditional)(
                samples, system, request.failures - system.n_failures, survivors, probabilities
            )
        limits = Limits(np.maximum(times - system.end, 0.0), notes=samples.notes)
        return request.answer(limits, f"Weibull, {self.method}", data)

    def _conditional(self, samples: _Samples, system: System, ahead: Array, survivors: int, chances: Array) -> Array:
        u, b = samples.estimate("mle")
        future, now = Conditional((samples.logs - u) / b, samples.units, samples.failed), (np.log(system.end) - u) / b
        logs = np.array([[future.quantile(p, int(rank), survivors, now) for p in chances] for rank in ahead])
        return np.asarray(np.exp(u + b * logs))

    def _unconditional(self, samples: _Samples, system: System, ahead: Array, survivors: int, chances: Array) -> Array:
        u, b = samples.estimate(self.estimator)
        last = system.times.max(initial=0.0)
        pivots = [
            [pivot_quantile(p, samples.plan, self.estimator, int(r), survivors, last > 0) for p in chances]
            for r in ahead
        ]
        logs = (np.log(last) if last else u) + b * np.array(pivots)
        # Survival beyond the last failure adds its hazard, at the estimated shape.
        survived = np.exp((np.log(system.end) - logs) / b) - np.exp((np.log(last) - logs) / b)
        return np.asarray(np.exp(logs) * (1 + np.nan_to_num(survived)) ** b)
