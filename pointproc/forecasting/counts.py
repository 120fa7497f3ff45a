"""How many failures a fleet will have."""

import copy
from collections.abc import Iterable, Sequence
from itertools import cycle, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pointproc._base.arguments import check_count, check_probability, generator_from
from pointproc._base.arrays import Array, Seed, batches
from pointproc._base.display import counted
from pointproc._base.errors import ArgumentError, ModelError
from pointproc._base.notes import Note, data_notes
from pointproc._base.progress import progress
from pointproc.data.as_known import taken_as_exact
from pointproc.data.dataset import Dataset, as_dataset, check_same_unit, counted_failures
from pointproc.data.event_types import apparent_terminals, is_out_of_service, type_counts
from pointproc.data.system import System
from pointproc.forecasting.count_draws import count_draws, leaves_model_open
from pointproc.forecasting.count_prediction import (
    CountPrediction,
    PeriodCount,
    SystemCounts,
    checked_horizon,
    quantiles_of,
    summary_by_type,
    summary_of,
    total_of,
    whole,
)
from pointproc.forecasting.drift.futures import DriftingFutures
from pointproc.forecasting.drift.notes import drift_notes
from pointproc.forecasting.drift.posterior import Drift
from pointproc.forecasting.drift.shares import Shares
from pointproc.forecasting.drift.type_shares import TypeShares
from pointproc.forecasting.endings import NO_ENDINGS, Endings
from pointproc.forecasting.extrapolation import age_notes, extrapolation_notes
from pointproc.forecasting.failure_times import FailureTimes
from pointproc.forecasting.mark_total import MarkRecord, mark_names
from pointproc.forecasting.simulated_counts import DrawsForCounts, Tally, simulated_counts
from pointproc.forecasting.type_counts import (
    MOVING,
    NO_OWN_DRIFT,
    POOLED,
    may_have_ended,
    not_terminal,
    shared_out,
    types_to_count,
)
from pointproc.inference.fit import Fit, check_fit
from pointproc.inference.posterior.sampler import resampled
from pointproc.inference.uncertainty.covariance import plausible_thetas
from pointproc.process.inspections.route import possible_pasts
from pointproc.process.simulation.future_marks import MarkPool, marks_to_draw
from pointproc.process.simulation.growth import ExplosionError
from pointproc.process.simulation.systems import simulate_distorted

_MOST_FUTURES, _LEAST_FUTURES, _IN_A_TAIL = 2**14, 400, 10
_WAITS, _DEAR = 2_000_000, 50  # waits to simulate, and how many of them one costs that has no closed form
_PATHS_AT_ONCE, _MOST_FAILURES, _SYSTEMS_WITH_NOTES = 2**16, 200_000, 100
_PASTS = 32  # to start from, if the future depends on times that were only counted
_UNDER_DRIFT = 3  # how many waits one under a factor costs
_SHORT_PAST = 150  # failures, beyond which a sum over them costs in proportion
_MOST_LEVEL = 0.999
_TAKEN_AS_TRUE = Note("The fit has no covariance, so its estimate is taken as the truth.", "information")
_MARKS_APART = Note(
    "If large marks bring on more failures in this model, the total's upper limit is too low.", "assumption"
)
_STEPS, _MOST_PERIODS = 50, 400  # equal parts of the horizon


class Source(NamedTuple):
    """A fit with its draws of theta, and the share of the futures that it makes."""

    fit: Fit
    thetas: Array
    share: float = 1.0
    drift: Drift | None = None
    shares: Shares | None = None


def predict_counts(
    fit: Fit,
    systems: Dataset | Iterable[System] | System,
    horizon: ArrayLike,
    level: float = 0.9,
    *,
    rng: Seed = 0,
    drift: bool = False,
    periods: int = 1,
    max_age: ArrayLike | None = None,
    total: str | Iterable[str] | None = None,
) -> CountPrediction:
    """How many more failures the systems will have within ``horizon`` of their ends, each and together.

    ``horizon`` is one length of time, or one for each system, in order or by name. Each is a number in the data's unit,
    a ``timedelta``, or a text such as ``"30 days"``. Each system goes on from its history and follows its plan. A
    simulated future has one draw of the parameters for all systems, so the total's interval allows for the
    uncertainty that they share. The draws are those of `PosteriorPredictiveInterval`, except that up to 60 failures
    observed to fixed times get a reference prior in place of the flat one.

    If failures have types, ``by_type`` counts each in the same futures. A system that has ended or is retired
    adds none.

    Parameters
    ----------
    drift
        Each future also draws one path of the factor that `fleet_drift` estimates, which multiplies every system's
        intensity. Without it the interval allows for no change that hits the whole fleet. Under a model without types,
        the types' shares may then drift too.
    periods
        Into how many equal parts ``by_period`` cuts the horizon.
    max_age
        Failures after this age do not count, as under a warranty. It is given as ``horizon`` is.
    total
        The name of a mark, such as ``"cost"``, or several. The result's ``total`` is its sum over the failures to come.
        Its values are taken to depend on a failure's type, and not on the system or on the number of failures.

    Examples
    --------
    >>> import pointproc as pp
    >>> fleet = [pp.System([2, 5, 9], end=10), pp.System([4], end=10)]
    >>> fit = pp.MaximumLikelihood(fixed={"shape": 1}).fit(pp.PowerLaw(), fleet)
    >>> counts = predict_counts(fit, fleet, 10)
    >>> counts.median, counts.lower, counts.upper
    (4, 1, 10)
    """
    check_fit(fit)
    request = CountRequest(systems, horizon, level, unit=fit.data.unit, periods=periods, max_age=max_age, total=total)
    is_bare = fit.covariance is None and not fit._is_maximum
    thetas, notes = (fit.theta[None], (_TAKEN_AS_TRUE,)) if is_bare else plausible_thetas(fit)
    thetas = count_draws(fit, thetas)
    if not drift:
        return request.answer([Source(fit, thetas)], notes, generator_from(rng))
    found = Drift(fit)
    notes = *notes, *drift_notes(found, request.systems)
    return request.answer([Source(fit, thetas, drift=found)], notes, generator_from(rng), drift=True)


class CountRequest:
    """The arguments of a prediction of counts, checked, and the way to its result.

    ``unit`` is that of the fitted data. ``quotas`` are failure numbers at which the systems stop, if they have not
    run out of components by then. ``effort`` is the share of the usual simulations to make. A system's horizon begins
    so long after its end as its entry in ``delays`` says.
    """

    def __init__(
        self,
        systems: Dataset | Iterable[System] | System,
        horizon: ArrayLike,
        level: float,
        quotas: ArrayLike = np.inf,
        effort: float = 1.0,
        unit: str | None = None,
        periods: int = 1,
        max_age: ArrayLike | None = None,
        total: str | Iterable[str] | None = None,
        delays: ArrayLike = 0.0,
    ) -> None:
        check_count("periods", periods, 1, _MOST_PERIODS)
        self._periods, self._steps = periods, periods * -(-_STEPS // periods)
        check_probability("level", level)
        if level > _MOST_LEVEL:
            raise ArgumentError(f"level must be at most {_MOST_LEVEL} for counts, which are simulated, not {level!r}.")
        self.systems, self._level, self._effort = as_dataset(systems), float(level), effort
        self._horizon = checked_horizon(horizon, self.systems, unit)
        self._marks, self._delays = mark_names(total), np.broadcast_to(delays, len(self.systems))
        self._deadlines = np.array([system.end for system in self.systems]) + self._delays + self._horizon
        ages = np.inf if max_age is None else checked_horizon(max_age, self.systems, unit, "max_age")
        self._max_ages = np.broadcast_to(ages, len(self.systems))
        self._quotas = np.minimum([system.components or np.inf for system in self.systems], quotas)

    def on(self, systems: Sequence[System]) -> "CountRequest":
        """For other forms of the same systems, whose ends may have moved."""
        other = copy.copy(self)
        other.systems = self.systems._in_study(self.systems._study, systems)
        other._deadlines = np.array([system.end for system in systems]) + self._delays + self._horizon
        return other

    def answer(
        self,
        sources: Sequence[Source],
        notes: Iterable[str],
        generator: np.random.Generator,
        endings: Endings = NO_ENDINGS,
        *,
        drift: bool = False,
    ) -> CountPrediction:
        """A model without types follows the ``endings``, and with ``drift`` the shares of its types may move."""
        data = sources[0].fit.data
        for system in {system.unit: system for system in self.systems}.values():
            check_same_unit(data, system)
        records = [MarkRecord.of(name, data.systems) for name in self._marks]
        futures = self._affordable(sources, endings, generator)
        numbers = [max(round(each.share * futures), 2) for each in sources]
        pairs = zip(sources, numbers, strict=True)
        drawn = [(each.fit, self._futures(each, n, generator), endings.chances(n, generator)) for each, n in pairs]
        sizes = numbers if leaves_model_open(counted_failures(data)) else []
        parts, fits = list(batches(len(self.systems), _PATHS_AT_ONCE * 8 // futures)), [each.fit for each in sources]
        in_steps, each, of_types = np.zeros(1), [], [np.zeros(1)] * len(fits)
        for part in progress(parts, len(parts), "simulating"):
            found = [self._simulated(*source, endings, part, generator) for source in drawn]
            in_steps = in_steps + np.vstack([tally.by_step for tally in found])
            of_types = [so_far + tally.by_type for so_far, tally in zip(of_types, found, strict=True)]
            each.append(summary_of(np.vstack([tally.by_system for tally in found]), self._level, sizes))
        growing, tail = in_steps.cumsum(axis=1), (1 - self._level) / 2
        totals = growing[:, -1]
        names, seen = types_to_count(fits), type_counts(data)
        shares = TypeShares.constant([seen.get(name, 0) for name in names])
        if drift and len(data.types) > 1:
            shares = TypeShares.drifting(data, names, float(np.max(self._horizon)))
        by_fit = zip(fits, np.split(totals, np.cumsum(numbers)[:-1]), of_types, strict=True)
        by_type = np.vstack([_in_columns(*source, names, endings, shares, generator) for source in by_fit])
        notes = [*notes, *self._notes(fits, endings, shares, float(np.mean(totals == np.inf)))]
        notes += [note for record in records for note in record.notes]
        notes += [_MARKS_APART] * any(fit._process.reads_past or fit._process.draws_marks for fit in fits if records)
        in_columns = by_type if names else totals[:, None]
        return CountPrediction._of_totals(
            totals,
            self._level,
            sizes,
            by_system=SystemCounts(self.systems.labels, *np.hstack(each)),
            by_period=self._by_period(in_steps, sizes),
            by_type=summary_by_type(
                names, by_type, self._level, [numbers * leaves_model_open(seen.get(x, 0)) for x in names]
            ),
            totals=tuple(total_of(each, in_columns, names, self._level, sizes, generator) for each in records),
            horizon=self._horizon,
            notes=tuple(dict.fromkeys(notes)),
            unit=self.systems.unit or data.unit,
            fan=np.pad(quantiles_of(growing, [tail, 0.25, 0.5, 0.75, 1 - tail], sizes), ((0, 0), (1, 0))),
        )

    def _by_period(self, in_steps: Array, sizes: Sequence[int]) -> tuple[PeriodCount, ...]:
        counts = in_steps.reshape(len(in_steps), self._periods, -1).sum(axis=2)
        counts[counts.cumsum(axis=1) == np.inf] = np.inf
        edges = np.linspace(0, 1.0 if np.ndim(self._horizon) else self._horizon, self._periods + 1).tolist()
        rows = zip(pairwise(edges), summary_of(counts, self._level, sizes).T.tolist(), strict=True)
        return tuple(PeriodCount(*ends, mean, *map(whole, limits)) for ends, (mean, *limits) in rows)

    def _pool(self, fit: Fit) -> MarkPool:
        return marks_to_draw(fit.data, otherwise=self.systems.systems)

    def _affordable(self, sources: Sequence[Source], endings: Endings, generator: np.random.Generator) -> int:
        """The number of futures, from the cost of one at each estimate."""
        cost, usual = 0.0, np.ceil(1 / endings.chance) if endings.fatal else np.inf
        quotas = np.minimum(self._quotas, [x.n_failures + (0 if endings.has_ended(x) else usual) for x in self.systems])
        for fit, _, share, drift, _ in sources:
            arguments = (
                quotas,
                np.minimum(self._deadlines, self._max_ages),
                generator,
                None,
                _MOST_FAILURES,
                self._pool(fit),
            )
            try:
                one = simulate_distorted(fit.model, fit.theta, self.systems, *arguments)
            except ExplosionError as error:
                raise ModelError(
                    f"Under {type(fit._process.innermost).__name__} the failures run away, or number over "
                    f"{_MOST_FAILURES:,}, within this horizon. Shorten it, and check that it is in the data's unit."
                ) from error
            waits = one.n_failures - self.systems.n_failures + len(one)
            waits *= (1 if drift is None else _UNDER_DRIFT) * (1 + len(fit._process.types.names))
            past = max(system.n_failures for system in one) * fit._process.reads_past
            cost += share * waits * (1 if fit._process.is_cheap_to_simulate else _DEAR) * max(past / _SHORT_PAST, 1)
        least = max(_LEAST_FUTURES, min(2 * _IN_A_TAIL / (1 - self._level), _MOST_FUTURES))
        most = max(least, _MOST_FUTURES // 2) if any(each.drift for each in sources) else _MOST_FUTURES
        return int(np.clip(self._effort * _WAITS / cost, least * max(self._effort, 0.5), most))

    def _futures(self, source: Source, count: int, generator: np.random.Generator) -> Array | DriftingFutures:
        _, thetas, _, drift, shares = source
        if drift is None:
            return resampled(thetas, np.ones(len(thetas)), count)
        return DriftingFutures.of(drift, shares, thetas, self.systems, self._horizon + self._delays, count, generator)

    def _simulated(
        self,
        fit: Fit,
        futures: Array | DriftingFutures,
        chances: Array,
        endings: Endings,
        part: slice,
        generator: np.random.Generator,
    ) -> Tally:
        """For a model without types, ``by_type`` has one column: the fatal failures."""
        systems, is_typed = self.systems.systems[part], bool(fit._process.types.names)
        thetas, tallies = futures.thetas if isinstance(futures, DriftingFutures) else futures, []
        pasts = possible_pasts(fit._process, fit.theta, systems, _PASTS, generator)
        size = min(max(_PATHS_AT_ONCE // len(systems), 64), -(-len(thetas) // len(pasts)))
        for rows, past in zip(batches(len(thetas), size), cycle(pasts)):
            drift = futures.for_batch(rows, part, generator) if isinstance(futures, DriftingFutures) else None
            draws = DrawsForCounts(generator, self._pool(fit), drift)
            left = endings.failures_left(systems, chances[rows], generator)
            left = np.where(left > 0, np.inf, 0.0) if is_typed else left
            stops = self._deadlines[part], np.minimum(self._quotas[part], left + [x.n_failures for x in systems])
            ages, delays = self._max_ages[part], self._delays[part]
            tally = simulated_counts(fit._process, thetas[rows], past, *stops, draws, self._steps, ages, delays)
            fatal = ((tally.by_system == left) & (left > 0) & (left < np.inf)).sum(axis=1, keepdims=True)
            tallies.append(tally if is_typed else tally._replace(by_type=fatal))
        return Tally(*map(np.vstack, zip(*tallies, strict=True)))

    def _notes(self, fits: Sequence[Fit], endings: Endings, shares: TypeShares, runaway: float) -> Iterable[str]:
        terminal = [*endings.terminal, *(name for fit in fits for name in fit._process.types.ending)]
        going = [system for system in self.systems if not is_out_of_service(system, terminal)]
        if retired := sum(system.retired for system in self.systems):
            yield Note(f"No failure is counted for the {counted(retired, 'retired system')}.", "legend")
        yield from may_have_ended(going) if terminal else ()
        kinds = {(s.load, s.components, s.covariates, s.changes, bool(s.entry)): s for s in going}
        for system in list(kinds.values())[:_SYSTEMS_WITH_NOTES]:
            yield from (note for fit in fits for note in extrapolation_notes(fit, system))
            yield from FailureTimes(fits[0], system).notes() if system.entry or system.changes else ()
        ages = min(system.end for system in self.systems), np.minimum(self._deadlines, self._max_ages).max()
        yield from (note for fit in fits for note in age_notes(fit.model, *ages))
        if fits[0].data.types and not all(fit._process.types.names for fit in fits):
            yield MOVING if shares.have_moved else POOLED
        if shares.have_moved and any(fit._process.types.names for fit in fits):
            yield NO_OWN_DRIFT
        for name in (each for each in fits[0].data._once(apparent_terminals) if each not in terminal):
            if any(system.components != 1 for system in self.systems):
                yield not_terminal(name)
        if (self._max_ages < self._deadlines).any():
            limit = f"an age of {self._max_ages[0]:,.10g}" if not np.ptp(self._max_ages) else "each system's max_age"
            yield Note(f"Only failures up to {limit} are counted.", "legend")
        if runaway:
            yield Note(
                f"In {100 * runaway:.2g}% of the futures, at parameters which the data allow, the failures run away. "
                "The limits count those as infinite, and the means leave them out.",
                "infinite",
            )
        yield from taken_as_exact(fits[0].data)
        yield from data_notes(fits[0].data.description)


def _in_columns(
    fit: Fit,
    totals: Array,
    own: Array,
    names: Sequence[str],
    endings: Endings,
    shares: TypeShares,
    generator: np.random.Generator,
) -> Array:
    """Each future's failures of those types, from its ``own`` count of the model's types or else from its total."""
    found = np.zeros((len(totals), len(names)))
    if fit._process.types.names:
        found[:, [names.index(name) for name in fit._process.types.names]] = own
    elif names:
        found = shared_out(totals, own[:, 0], names, endings.terminal, shares, generator)
    return np.where(totals[:, None] < np.inf, found, np.inf)
