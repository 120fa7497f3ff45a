"""How many failures a fleet will have."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pointproc._base.arguments import check_probability, generator_from
from pointproc._base.arrays import Array, Seed, batches, quiet
from pointproc._base.errors import ArgumentError, ModelError
from pointproc._base.notes import Note, data_notes
from pointproc._base.progress import progress
from pointproc.data.dataset import Dataset, as_dataset, check_same_unit
from pointproc.data.system import System
from pointproc.forecasting.count_draws import count_draws, leaves_model_open
from pointproc.forecasting.count_prediction import (
    CountPrediction,
    SystemCounts,
    checked_horizon,
    quantiles_of,
    summary_of,
)
from pointproc.forecasting.extrapolation import extrapolation_notes
from pointproc.forecasting.failure_times import FailureTimes
from pointproc.inference.fit import Fit, check_fit
from pointproc.inference.posterior.sampler import resampled
from pointproc.inference.uncertainty.covariance import plausible_thetas
from pointproc.process.bound import BoundModel
from pointproc.process.memory import Present
from pointproc.process.simulation.future_marks import MarkPool, marks_to_draw
from pointproc.process.simulation.growth import ExplosionError
from pointproc.process.simulation.running import RunningSpells
from pointproc.process.simulation.simulator import Draws, Simulator, Stop
from pointproc.process.simulation.systems import simulate_distorted

_MOST_FUTURES, _LEAST_FUTURES, _IN_A_TAIL = 2**14, 400, 10
_WAITS, _DEAR = 2_000_000, 50  # waits to simulate, and how many of them one costs that has no closed form
_PATHS_AT_ONCE, _MOST_FAILURES, _SYSTEMS_WITH_NOTES = 2**16, 200_000, 100
_SHORT_PAST = 150  # failures, beyond which a sum over them costs in proportion
_MOST_LEVEL = 0.999
_TAKEN_AS_TRUE = Note("The fit has no covariance, so its estimate is taken as the truth.", "information")
_STEPS = 50  # equal parts of the horizon
# A path has run away once it has so many failures, and so many times those at which half of the futures had ended.
_LEAST_RUNAWAY, _RUNAWAY_FACTOR = 1_000, 30
_MOST_WAITS = 10**8  # which ends the work even if most futures run away


class Source(NamedTuple):
    """A fit with its draws of theta, and the share of the futures that it makes."""

    fit: Fit
    thetas: Array
    share: float = 1.0


def predict_counts(
    fit: Fit, systems: Dataset | Iterable[System] | System, horizon: ArrayLike, level: float = 0.9, *, rng: Seed = 0
) -> CountPrediction:
    """How many more failures the systems will have within ``horizon`` of their ends, each and together.

    ``horizon`` is one length of time, or one for each system, in order or by name. Each is a number in the data's unit,
    a ``timedelta``, or a text such as ``"30 days"``. Each system goes on from its history and follows its plan. A
    simulated future has one draw of the parameters for all systems, so the total's interval allows for the
    uncertainty that they share. The draws are those of `PosteriorPredictiveInterval`, except that up to 60 failures
    observed to fixed times get a reference prior in place of the flat one.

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
    request = CountRequest(systems, horizon, level, unit=fit.data.unit)
    is_bare = fit.covariance is None and not fit._is_maximum
    thetas, notes = (fit.theta[None], (_TAKEN_AS_TRUE,)) if is_bare else plausible_thetas(fit)
    return request.answer([Source(fit, count_draws(fit, thetas))], notes, generator_from(rng))


class CountRequest:
    """The arguments of a prediction of counts, checked, and the way to its result.

    ``unit`` is that of the fitted data. ``quotas`` are failure numbers at which the systems stop, if they have not
    run out of components by then. ``effort`` is the share of the usual simulations to make.
    """

    def __init__(
        self,
        systems: Dataset | Iterable[System] | System,
        horizon: ArrayLike,
        level: float,
        quotas: ArrayLike = np.inf,
        effort: float = 1.0,
        unit: str | None = None,
    ) -> None:
        check_probability("level", level)
        if level > _MOST_LEVEL:
            raise ArgumentError(f"level must be at most {_MOST_LEVEL} for counts, which are simulated, not {level!r}.")
        self.systems, self._level, self._effort = as_dataset(systems), float(level), effort
        self._horizon = checked_horizon(horizon, self.systems, unit)
        self._deadlines = np.array([system.end for system in self.systems]) + self._horizon
        self._quotas = np.minimum([system.components or np.inf for system in self.systems], quotas)

    def answer(
        self, sources: Sequence[Source], notes: Iterable[str], generator: np.random.Generator
    ) -> CountPrediction:
        data = sources[0].fit.data
        for system in {system.unit: system for system in self.systems}.values():
            check_same_unit(data, system)
        futures = self._affordable(sources, generator)
        drawn = [
            x._replace(thetas=resampled(x.thetas, np.ones(len(x.thetas)), max(round(x.share * futures), 2)))
            for x in sources
        ]
        sizes = [len(x.thetas) for x in drawn if leaves_model_open(x.fit)]
        parts = list(batches(len(self.systems), _PATHS_AT_ONCE * 8 // futures))
        growing, each = np.zeros(1), []
        for part in progress(parts, len(parts), "simulating"):
            found = [batch for source in drawn for batch in self._simulated(source, part, generator)]
            counts, by_step = map(np.vstack, zip(*found, strict=True))
            growing = growing + by_step.cumsum(axis=1)
            each.append(summary_of(counts, self._level, sizes))
        totals, tail = growing[:, -1], (1 - self._level) / 2
        notes = [*notes, *self._notes([source.fit for source in sources], float(np.mean(totals == np.inf)))]
        return CountPrediction._of_totals(
            totals,
            self._level,
            sizes,
            by_system=SystemCounts(self.systems.labels, *np.hstack(each)),
            horizon=self._horizon,
            notes=tuple(dict.fromkeys(notes)),
            unit=self.systems.unit or data.unit,
            fan=np.pad(quantiles_of(growing, [tail, 0.25, 0.5, 0.75, 1 - tail], sizes), ((0, 0), (1, 0))),
        )

    def _pool(self, fit: Fit) -> MarkPool:
        return marks_to_draw(fit.data, otherwise=self.systems.systems)

    def _affordable(self, sources: Sequence[Source], generator: np.random.Generator) -> int:
        """The number of futures, from the cost of one at each estimate."""
        cost = 0.0
        for fit, _, share in sources:
            arguments = self._quotas, self._deadlines, generator, None, _MOST_FAILURES, self._pool(fit)
            try:
                one = simulate_distorted(fit.model, fit.theta, self.systems, *arguments)
            except ExplosionError as error:
                raise ModelError(
                    f"Under {type(fit._process.innermost).__name__} the failures run away, or number over "
                    f"{_MOST_FAILURES:,}, within this horizon. Shorten it, and check that it is in the data's unit."
                ) from error
            waits = one.n_failures - self.systems.n_failures + len(one)
            past = max(system.n_failures for system in one) * fit._process.reads_past
            cost += share * waits * (1 if fit._process.is_cheap_to_simulate else _DEAR) * max(past / _SHORT_PAST, 1)
        least = max(_LEAST_FUTURES, min(2 * _IN_A_TAIL / (1 - self._level), _MOST_FUTURES))
        return int(np.clip(self._effort * _WAITS / cost, least * max(self._effort, 0.5), _MOST_FUTURES))

    def _simulated(self, source: Source, part: slice, generator: np.random.Generator) -> Iterator[tuple[Array, Array]]:
        fit, systems, stops = source.fit, self.systems.systems[part], (self._deadlines[part], self._quotas[part])
        for rows in batches(len(source.thetas), max(_PATHS_AT_ONCE // len(systems), 64)):
            yield _simulated_counts(fit._process, source.thetas[rows], systems, *stops, self._pool(fit), generator)

    def _notes(self, fits: Sequence[Fit], runaway: float) -> Iterable[str]:
        kinds = {(s.load, s.components, s.covariates, s.changes, bool(s.entry)): s for s in self.systems}
        for system in list(kinds.values())[:_SYSTEMS_WITH_NOTES]:
            if system.n_failures != system.components:
                yield from (note for fit in fits for note in extrapolation_notes(fit, system))
                yield from FailureTimes(fits[0], system).notes() if system.entry or system.changes else ()
        if runaway:
            yield Note(
                f"In {100 * runaway:.2g}% of the futures, at parameters which the data allow, the failures run away. "
                "The limits count those as infinite, and the means leave them out.",
                "infinite",
            )
        yield from data_notes(fits[0].data.description)


class _MarksForFailures(Draws):
    """Most paths end without a failure, and get no random number for its marks."""

    def chances(self, failed: Array) -> Array:
        chances = np.full(failed.shape, 0.5)
        chances[failed] = self.generator.random(np.count_nonzero(failed))
        return chances


def _simulated_counts(
    bound: BoundModel,
    thetas: Array,
    systems: Sequence[System],
    deadlines: Array,
    quotas: Array,
    pool: MarkPool,
    generator: np.random.Generator,
) -> tuple[Array, Array]:
    """The failures up to each system's deadline and quota, of shape (thetas, systems); ``inf`` where they run away.

    Then the same failures of all systems together, by the step of the horizon in which they come.
    """
    shape, stop = (len(thetas), len(systems)), Stop(np.tile(quotas, len(thetas)), np.tile(deadlines, len(thetas)))
    horizon = stop.deadline - np.tile([each.end for each in systems], len(thetas))
    counts, by_step, most, waits = np.zeros(len(horizon)), np.zeros(len(thetas) * _STEPS), np.inf, 0

    def add(amount: float, paths: Array, time: Array) -> None:
        counts[paths] += amount
        left = np.nan_to_num(_STEPS * (stop.deadline[paths] - time) / horizon[paths]).clip(0, _STEPS - 1).astype(int)
        np.add.at(by_step, (paths // len(systems) + 1) * _STEPS - 1 - left, amount)

    with quiet():
        spells = RunningSpells.from_present(bound, thetas.T[:, :, None], Present(systems))
        spells = spells.take(lambda array: np.broadcast_to(array, shape).ravel(), thetas.T.repeat(len(systems), axis=1))
        simulator = Simulator(spells, counts.shape, _MarksForFailures(generator, pool), stop)
        simulator.keep(spells.state.count < stop.quota)
        for step in simulator:
            paths = step.rows[step.failed]
            add(1.0, paths, (step.spells.state.start + step.wait)[step.failed])
            waits += len(paths)
            if most == np.inf and 2 * (np.count_nonzero(np.diff(paths // len(systems))) + 1) <= len(thetas):
                most = max(_LEAST_RUNAWAY, _RUNAWAY_FACTOR * simulator.steps)
            if len(simulator.rows) and (simulator.steps >= most or waits >= _MOST_WAITS):
                add(np.inf, simulator.rows, simulator.spells.state.start)
                break
    return counts.reshape(shape), by_step.reshape(-1, _STEPS)
