"""The distribution of one system's coming failures under a model, for many parameter vectors at once."""

import copy
from collections.abc import Iterable, Iterator
from functools import cached_property, lru_cache

import numpy as np

from pointproc._base import limits
from pointproc._base.arrays import BATCH, Array, batches, quiet
from pointproc._base.errors import ArgumentError
from pointproc._base.notes import Note
from pointproc.checking.assumptions import assumptions
from pointproc.data.event_types import terminal_words
from pointproc.data.system import System, failures_before_entry, types_of
from pointproc.forecasting import hypoexponential
from pointproc.forecasting.paths import Factor, Paths, walk
from pointproc.inference.fit import Fit
from pointproc.models.state import stress_of
from pointproc.numerics.roots import LONGEST
from pointproc.numerics.sobol import golden_points, uniforms
from pointproc.process.bound import BoundModel
from pointproc.process.calls import invalid_result
from pointproc.process.inspections.route import possible_pasts
from pointproc.process.likelihood import Process
from pointproc.process.memory import Present, spells_for
from pointproc.process.simulation.future_marks import MarkDraw, gets_marks, marks_to_draw
from pointproc.process.spells.states import altered
from pointproc.process.suitability import check_suits

# Paths for a limit that is reported, and for the many quantiles on the way to one.
FINE, COARSE = 2**14, 2**10
_PASTS = 64
_LONG_PAST = 32  # failures, beyond which a model that sums over them gets fewer paths


@lru_cache(maxsize=1)
def _present_of(system: System, identity: int) -> Present:
    """Kept for the very same system, since a comparison asks one method after another about it."""
    return Present([system])


def check_goes_on(bound: BoundModel, system: System) -> None:
    if bound.types.names:
        bound.types([system])  # which refuses a type that the model lacks
    if ends := [name for name in bound.types.ending if name in types_of(system)]:
        who = "The system" if system.name is None else f"System {system.name!r}"
        raise ArgumentError(f"{who} ended with its failure of {terminal_words(ends[0])}, so no other can come.")


def _thinned(draws: Array, count: int) -> Array:
    """One at random from each of ``count`` runs, since every eighth Sobol point would cover only an eighth."""
    if count == len(draws):
        return draws
    firsts = np.arange(count) * len(draws) // count
    return np.asarray(draws[firsts + np.random.default_rng(0).integers(len(draws) // count, size=count)])


class FailureTimes:
    """Failures are counted ``ahead`` from 1, and times are lags after the system's end.

    After a known past the next failure has an exact quantile through the inverse hazard, and a birth process without a
    plan has hypoexponential ones. All else comes from `Paths`. A ``factor`` acts only on `drawn` and `from_hazards`, as
    does ``ending``, the chance that a failure ends the system although the model lets it go on.
    """

    def __init__(self, fit: Fit, system: System, factor: Factor | None = None, ending: float = 0.0) -> None:
        self._factor, self._ending = factor, ending
        bound = self._bound = fit._process
        self._fit, self._present, self._quick = fit, _present_of(system, id(system)), bound.with_quick_rules()
        check_goes_on(bound, system)
        self._is_birth = bound.has_constant_rate and not self._present.has_plan
        check_suits(bound, fit.theta, self._present.state_without_memory)
        self._unchecked = set(range(limits.FAILURES_AHEAD) if bound.integrates else ())
        self._pool, self._has_long_past = None, bound.reads_past and system.n_failures > _LONG_PAST
        if bound.may_remember or bound.reads_past or bound.types.terminal:  # no other reads marks or types
            pool = marks_to_draw(fit.data, otherwise=[system])
            self._pool = pool if gets_marks(bound, pool) else None

    @cached_property
    def _pasts(self) -> Present:
        """The system; or if what is to come depends on times that were only counted, equally likely versions of it."""
        if not self._present.systems[0].intervals:
            return self._present
        found = possible_pasts(self._bound, self._fit.theta, self._present.systems, _PASTS, np.random.default_rng(0))
        return self._present if len(found) == 1 else Present([system for (system,) in found])

    @property
    def has_one_past(self) -> bool:
        return self._pasts is self._present

    def lenient(self) -> "FailureTimes":
        """For thetas that may be absurd."""
        other = copy.copy(self)
        other._bound, other._quick = self._bound.at("lenient"), self._quick.at("lenient")
        return other

    def notes(self) -> tuple[str, ...]:
        """What is assumed of the system's past, and of a pause in its future."""
        state, fit = self._present.state_without_memory, self._fit
        notes = assumptions(self._history(), fit.theta, self._pool or marks_to_draw(fit.data))
        if (course := state._course) and not course.schedule.watched[course.stage.item() :].all():
            endless = (
                "" if course.schedule.watched[-1] else " The last pause has no end: add Change(time, watched=True)."
            )
            seen = "These are failures that will be seen, so none is predicted during a pause."
            notes += (Note(seen + endless, "assumption"),)
        return notes

    def _history(self) -> Process:
        return self._bound.on(spells_for(self._bound, self._present.spells, self._present.systems))

    @property
    def may_end(self) -> bool:
        return bool(self._ending or self._bound.types.terminal)

    def is_exact(self, ahead: Array) -> bool:
        return self._is_birth or (ahead.max() == 1 and self.has_one_past)

    def smooth_step(self, ahead: Array) -> float:
        """A difference in theta, in standard errors, over which quantiles are smooth."""
        return 1e-3 if self.is_exact(ahead) else 0.1

    def _rates(self, theta: Array, ahead: Array) -> Array:
        """For each entry of ``ahead`` (rows, m), the rates of a birth process's waits up to it, padded with ``inf``."""
        first, steps = self._present.state_without_memory, np.arange(ahead.max())
        count, column, wait = first.count + steps, theta.T[:, :, None], np.zeros(len(steps))
        state = altered(first, count=count, stress=stress_of(first.load, first.components, count), _course=None)
        rates = self._bound.call("intensity", column, state, wait, (len(theta), len(steps)))
        if not rates.min() >= 0:
            raise invalid_result(self._bound.model, "intensity", rates, column, state, wait)
        return np.where(steps < ahead[:, :, None], rates[:, None, :], np.inf).reshape(-1, len(steps))

    def _uniforms(self, steps: int, paths: int, skip: int = 0) -> Array:
        size = steps if self._pool is None else 2 * steps
        if self._has_long_past and paths <= FINE:
            paths = min(paths, FINE // 8)
        return uniforms(skip + size, paths if steps <= 200 else min(paths, FINE // 4))[skip:]

    def _walk(
        self, theta: Array, points: Array, needed: Array, *, exact: bool = False
    ) -> Iterator[tuple[Array, Paths]]:
        """With marks, each step has a second row of the uniform ``points`` for those. The last failure needs none."""
        hazards = -np.log1p(-(points if self._pool is None else points[::2])[: needed.max()])
        bound, marks = self._bound if exact else self._quick, self._marks(points[1::2][: needed.max() - 1])
        return walk(bound, self._pasts, theta, hazards, needed, marks, self._unchecked, self._factor)

    def _marks(self, chances: Array) -> Iterable[MarkDraw]:
        pool = self._pool
        return () if pool is None else (MarkDraw(pool, row[None]) for row in chances)

    def residuals(self, theta: Array) -> Array:
        """Those of the system's spells that were observed, with the hazard of the running one last."""
        (system,) = self._present.systems
        if system.end == system.entry:
            return np.zeros(1)
        return self._history().hazards(theta)[failures_before_entry(system) :]

    def from_hazards(self, theta: Array, hazards: Array) -> Array:
        """The lags of successive failures, if their spells gather these ``hazards``, of shape (steps, paths)."""
        steps, paths = hazards.shape
        if not paths:
            return hazards
        column = theta[:, None, None]
        marks = self._marks(uniforms(steps, paths)[:-1]) if self._pool and steps > 1 else ()
        with quiet():
            found = walk(self._bound, self._pasts, column, hazards, np.array([steps]), marks, set(), self._factor)
            return self._unless_ended(np.array([spell.stop[0] for _, spell in found]), np.arange(steps) + 1)

    def drawn(self, draws: Array, ahead: Array) -> Array:
        """For each of ``ahead``, a row of lags with a path for each draw of theta, or for an even choice of them."""
        with quiet():
            found = {ahead[entries[0]]: spell.stop[0] for entries, spell in self._mixed(draws, ahead) if len(entries)}
        return self._unless_ended(np.array([found[each] for each in ahead]), ahead)

    def _unless_ended(self, lags: Array, ahead: Array) -> Array:
        if not self._ending:
            return lags
        return np.where(
            golden_points(np.arange(lags.shape[1])) < (1 - self._ending) ** (ahead[:, None] - 1), lags, np.inf
        )

    def quantiles(self, theta: Array, ahead: Array, probability: Array, paths: int = FINE) -> tuple[Array, Array]:
        """Lags and their Monte Carlo errors. Row i of ``ahead`` and ``probability`` goes with ``theta[i]``."""
        ahead, probability, _ = np.broadcast_arrays(ahead, probability, theta[:, :1])
        lags, errors = np.empty(ahead.shape), np.zeros(ahead.shape)
        with quiet():
            if self._is_birth:
                return self._birth_quantiles(theta, ahead, probability), errors
            if (ahead == 1).any() and self.has_one_past:  # the inverse hazard, at each probability
                column = theta.T[:, :, None]
                lags[:] = next(self._walk(column, probability[None], np.ones(len(theta), int), exact=True))[1].stop
            for at, spell in self._later_failures(theta, ahead, paths):
                lags[at], errors[at] = spell.quantiles(probability[at])
        return lags, errors

    def _birth_quantiles(self, theta: Array, ahead: Array, probability: Array) -> Array:
        lags = np.empty(ahead.shape)
        for part in batches(len(theta), 100 * BATCH // (ahead.shape[1] * ahead.max())):
            rates, wanted = self._rates(theta[part], ahead[part]), probability[part].ravel()
            single = rates.shape[1] == 1
            found = -np.log1p(-wanted) / rates[:, 0] if single else hypoexponential.quantiles(rates, wanted)
            lags[part] = found.reshape(-1, ahead.shape[1])
        return lags

    def _later_failures(self, theta: Array, ahead: Array, paths: int) -> Iterator[tuple[tuple[Array, Array], Paths]]:
        """In batches, the entries of ``ahead`` that have no exact quantile, and a row of paths for each."""
        later = np.flatnonzero(ahead.max(axis=1) > self.has_one_past)
        later = later[np.argsort(ahead[later].max(axis=1))]
        for part in batches(len(later), BATCH // paths):
            some, points = later[part], self._uniforms(ahead.max(), paths)
            steps = self._walk(theta[some].T[:, :, None], points, ahead[some].max(axis=1))
            for step, (rows, spell) in enumerate(steps, start=1):
                row, column = np.nonzero((ahead[some[rows]] == step) & (step > self.has_one_past))
                for group in batches(len(row), BATCH // paths):
                    yield (some[rows[row[group]]], column[group]), spell.take(row[group])

    def _mixed(self, draws: Array, ahead: Array) -> Iterator[tuple[Array, Paths]]:
        """Failure by failure, the entries of ``ahead`` that ask for it, and one path for each draw of theta."""
        if len(draws) == 1:
            points = self._uniforms(ahead.max(), FINE if ahead.max() > self.has_one_past else 1)
        else:
            # Normal draws have used up the first Sobol dimensions.
            points = self._uniforms(ahead.max(), len(draws), skip=draws.shape[1])
            draws = _thinned(draws, points.shape[1])
        steps = self._walk(draws.T[:, None], points, ahead.max(keepdims=True))
        return ((np.flatnonzero(ahead == step), spell) for step, (_, spell) in enumerate(steps, start=1))

    def mixture_quantiles(self, draws: Array, ahead: Array, probability: Array) -> tuple[Array, Array]:
        """Lags and errors under the average of the distributions at the draws, entry by entry."""
        lags, errors = np.empty(len(ahead)), np.empty(len(ahead))
        with quiet():
            for entries, spell in self._mixed(draws, ahead):
                for entry in entries:
                    lags[[entry]], errors[[entry]] = spell.quantiles(probability[[entry]])
        return lags, errors

    def cdf(self, draws: Array, ahead: Array, lag: Array) -> Array:
        """The chance of each failure by each lag, averaged over the draws, of which there may be one."""
        return self.cdf_and_pdf(draws, ahead, lag)[0]

    def cdf_and_pdf(self, draws: Array, ahead: Array, lag: Array) -> tuple[Array, Array]:
        chances, densities = np.zeros((2, len(ahead)))
        with quiet():
            if self._is_birth and len(draws) == 1:
                rates = self._rates(draws, ahead[None])
                if ahead.max() == 1 and np.all((rates > 0) & (rates < np.inf)):
                    hazards = rates[:, 0] * np.maximum(lag, 0.0)
                    return -np.expm1(-hazards), rates[:, 0] * np.exp(-hazards)
                return hypoexponential.distribution(rates, lag)[::2]
            for entries, spell in self._mixed(draws, ahead):
                for entry in entries[lag[entries] > 0]:
                    survival, density = spell.survival(np.minimum(lag[[entry]], LONGEST))
                    chances[entry], densities[entry] = 1 - survival.mean(), density.mean()
        return chances, densities

    def random_lags(self, draws: Array, ahead: int, generator: np.random.Generator) -> Array:
        """One for each of the draws of theta."""
        with quiet():
            points = generator.random((2 * ahead, len(draws)))
            *_, (_, spell) = self._walk(draws.T[:, None], points, np.array([ahead]))
        return np.asarray(spell.stop[0])

    def sample_quantiles(self, theta: Array, ahead: Array, probability: Array, paths: int) -> Array:
        """Order statistics of shape (rows, len(ahead), len(probability)): rough, but cheap and alike for each theta."""
        result = np.empty((len(theta), len(ahead), len(probability)))
        points, ranks = self._uniforms(ahead.max(), paths), (probability * paths).astype(int)
        if ahead.max() == 1 and self.has_one_past:
            points, ranks = probability[None], np.arange(len(probability))
        with quiet():
            for part in batches(len(theta), BATCH // points.shape[1]):
                needed = np.full(part.stop - part.start, ahead.max())
                for step, (_, spell) in enumerate(self._walk(theta[part].T[:, :, None], points, needed), start=1):
                    if step in ahead:
                        result[part, ahead == step] = np.sort(spell.stop, axis=1)[:, None, ranks]
        return result
