"""The law of one system's coming failures under a model, for many parameter vectors at once."""

from collections.abc import Iterable, Iterator
from functools import lru_cache

import numpy as np

from pointproc._base.arrays import BATCH, Array, batches, quiet
from pointproc.checking.assumptions import assumptions
from pointproc.data.marks import MarkPool
from pointproc.data.system import System, failures_before_entry
from pointproc.forecasting import hypoexponential
from pointproc.forecasting.paths import Paths, walk
from pointproc.inference.fit import Fit
from pointproc.numerics.roots import LONGEST
from pointproc.numerics.sobol import uniforms
from pointproc.process.bound import has_constant_rate, innermost, overrides, reads_past
from pointproc.process.fast.quick_quadrature import Bulk
from pointproc.process.likelihood import spell_hazards
from pointproc.process.memory import Present, spells_for
from pointproc.process.simulation.future_marks import MarkDraw, has_marks
from pointproc.process.simulation.pulses import may_miss_pulses
from pointproc.process.simulation.running import coming_rates
from pointproc.process.suitability import check_suits

# Paths for a limit that is reported, and for the many quantiles on the way to one.
FINE, COARSE = 2**14, 2**10
_LONG_PAST = 32  # failures, beyond which a model that sums over them gets fewer paths


@lru_cache(maxsize=1)
def _present_of(system: System) -> Present:
    """Cached, because a comparison asks one method after another about the same system."""
    return Present([system])


def _thinned(draws: Array, count: int) -> Array:
    """One at random from each of ``count`` runs, since every eighth Sobol point would cover only an eighth."""
    if count == len(draws):
        return draws
    firsts = np.arange(count) * len(draws) // count
    return np.asarray(draws[firsts + np.random.default_rng(0).integers(len(draws) // count, size=count)])


class Laws:
    """Failures are counted ``ahead`` from 1, and times are lags after the system's end.

    The next failure has an exact quantile through the inverse hazard, and a birth process without a plan has
    hypoexponential ones. All else comes from `Paths`.
    """

    def __init__(self, fit: Fit, system: System) -> None:
        self.model, self._fit, self._present = fit.model, fit, _present_of(system)
        self._is_birth = has_constant_rate(fit.model) and not self._present.has_plan
        check_suits(fit.model, fit.theta, self._present.state_without_memory)
        self._bulk, self._checked_steps = Bulk(), set[int]() if may_miss_pulses(fit.model) else None
        self._pool, self._has_long_past = None, reads_past(fit.model) and system.n_failures > _LONG_PAST
        if overrides(innermost(fit.model), "initial_memory") or reads_past(fit.model):  # no other reads marks
            pool = fit.data._marks if fit.data._marks.marks else MarkPool.of([system])
            self._pool = pool if has_marks(fit.model, pool) else None

    def notes(self) -> tuple[str, ...]:
        """What is assumed of the system's past, and of a pause in its future."""
        state, fit = self._present.state_without_memory, self._fit
        spells = spells_for(fit.model, self._present.spells, self._present.systems)
        notes = assumptions(fit.model, fit.theta, spells, self._pool or fit.data._marks)
        if (course := state._course) and not course.schedule.watched[course.stage.item() :].all():
            endless = (
                "" if course.schedule.watched[-1] else " The last pause has no end: add Change(time, watched=True)."
            )
            notes += (f"These are failures that will be seen, so none is predicted during a pause.{endless}",)
        return notes

    def is_exact(self, ahead: Array) -> bool:
        return self._is_birth or ahead.max() == 1

    def smooth_step(self, ahead: Array) -> float:
        """A difference in theta, in standard errors, over which quantiles are smooth."""
        return 1e-3 if self.is_exact(ahead) else 0.1

    def _rates(self, theta: Array, ahead: Array) -> Array:
        """For each entry of ``ahead`` (rows, m), the rates of the waits up to it, padded with ``inf``."""
        rates, steps = coming_rates(self.model, theta, self._present, ahead.max()), np.arange(ahead.max())
        return np.where(steps < ahead[:, :, None], rates[:, None, :], np.inf).reshape(-1, len(steps))

    def _uniforms(self, steps: int, paths: int, skip: int = 0) -> Array:
        size = steps if self._pool is None else 2 * steps
        if self._has_long_past and paths <= FINE:
            paths = min(paths, FINE // 8)
        return uniforms(skip + size, paths if steps <= 200 else min(paths, FINE // 4))[skip:]

    def _walk(self, theta: Array, points: Array, needed: Array) -> Iterator[tuple[Array, Paths]]:
        """With marks, each step has a second row of the uniform ``points`` for those."""
        uniform = points if self._pool is None else points[::2]
        hazards = (-np.log1p(-x) for x in uniform)
        return walk(self.model, self._present, theta, hazards, needed, self._marks(points[1::2]), self._checked_steps)

    def _marks(self, chances: Array) -> Iterable[MarkDraw]:
        pool = self._pool
        return () if pool is None else (MarkDraw(pool, row[None]) for row in chances)

    def residuals(self, theta: Array) -> Array:
        """Those of the system's spells that were watched, with the hazard of the running one last."""
        (system,), spells = self._present.systems, self._present.spells
        if system.end == system.entry:
            return np.zeros(1)
        return spell_hazards(self.model, theta, spells_for(self.model, spells, [system]))[
            failures_before_entry(system) :
        ]

    def replayed(self, theta: Array, hazards: Array) -> Array:
        """The lags of successive failures, if their spells gather these ``hazards``, of shape (steps, paths)."""
        steps, paths = hazards.shape
        if not paths:
            return hazards
        marks = self._marks(uniforms(steps, paths)) if self._pool and steps > 1 else ()
        with quiet():
            found = walk(self.model, self._present, theta[:, None, None], hazards, np.array([steps]), marks)
            return np.array([spell.stop[0] for _, spell in found])

    def drawn(self, draws: Array, ahead: Array) -> Array:
        """For each of ``ahead``, a row of lags with a path for each draw of theta, or for an even choice of them."""
        with quiet(), self._bulk.in_force():
            found = {ahead[entries[0]]: spell.stop[0] for entries, spell in self._mixed(draws, ahead) if len(entries)}
        return np.array([found[each] for each in ahead])

    def quantiles(self, theta: Array, ahead: Array, probability: Array, paths: int = FINE) -> tuple[Array, Array]:
        """Lags and their Monte Carlo errors. Row i of ``ahead`` and ``probability`` goes with ``theta[i]``."""
        ahead, probability, _ = np.broadcast_arrays(ahead, probability, theta[:, :1])
        lags, errors = np.empty(ahead.shape), np.zeros(ahead.shape)
        with quiet():
            if self._is_birth:
                for part in batches(len(theta), 100 * BATCH // (ahead.shape[1] * ahead.max())):
                    rates, wanted = self._rates(theta[part], ahead[part]), probability[part].ravel()
                    single = rates.shape[1] == 1
                    found = -np.log1p(-wanted) / rates[:, 0] if single else hypoexponential.quantiles(rates, wanted)
                    lags[part] = found.reshape(-1, ahead.shape[1])
                return lags, errors
            if (ahead == 1).any():
                column = theta.T[:, :, None]
                lags[:] = next(self._walk(column, probability[None], np.ones(len(theta), int)))[1].stop
        with quiet(), self._bulk.in_force():
            later = np.flatnonzero(ahead.max(axis=1) > 1)
            later = later[np.argsort(ahead[later].max(axis=1))]
            for part in batches(len(later), BATCH // paths):
                some = later[part]
                points = self._uniforms(ahead.max(), paths)
                steps = self._walk(theta[some].T[:, :, None], points, ahead[some].max(axis=1))
                for step, (rows, spell) in enumerate(steps, start=1):
                    row, column = np.nonzero((ahead[some[rows]] == step) & (step > 1))
                    for group in batches(len(row), BATCH // paths):
                        at = some[rows[row[group]]], column[group]
                        lags[at], errors[at] = spell.take(row[group]).quantiles(probability[at])
        return lags, errors

    def _mixed(self, draws: Array, ahead: Array) -> Iterator[tuple[Array, Paths]]:
        """Failure by failure, the entries of ``ahead`` that ask for it, and one path for each draw of theta."""
        if len(draws) == 1:
            points = self._uniforms(ahead.max(), FINE if ahead.max() > 1 else 1)
        else:
            # Normal draws have used up the first Sobol dimensions.
            points = self._uniforms(ahead.max(), len(draws), skip=draws.shape[1])
            draws = _thinned(draws, points.shape[1])
        steps = self._walk(draws.T[:, None], points, ahead.max(keepdims=True))
        return ((np.flatnonzero(ahead == step), spell) for step, (_, spell) in enumerate(steps, start=1))

    def mixture_quantiles(self, draws: Array, ahead: Array, probability: Array) -> tuple[Array, Array]:
        """Lags and errors under the average of the laws at the draws, entry by entry."""
        lags, errors = np.empty(len(ahead)), np.empty(len(ahead))
        with quiet(), self._bulk.in_force():
            for entries, spell in self._mixed(draws, ahead):
                for entry in entries:
                    lags[[entry]], errors[[entry]] = spell.quantiles(probability[[entry]])
        return lags, errors

    def cdf(self, draws: Array, ahead: Array, lag: Array) -> Array:
        """The chance of each failure by each lag, averaged over the draws, of which there may be one."""
        result = np.zeros(len(ahead))
        with quiet(), self._bulk.in_force():
            if self._is_birth and len(draws) == 1:
                rates = self._rates(draws, ahead[None])
                if ahead.max() == 1 and np.all((rates > 0) & (rates < np.inf)):
                    return np.asarray(-np.expm1(-rates[:, 0] * np.maximum(lag, 0.0)))
                return hypoexponential.distribution(rates, lag)[0]
            for entries, spell in self._mixed(draws, ahead):
                for entry in entries[lag[entries] > 0]:
                    result[entry] = 1 - spell.survival(np.minimum(lag[[entry]], LONGEST))[0].mean()
        return result

    def sample_quantiles(self, theta: Array, ahead: Array, probability: Array, paths: int) -> Array:
        """Order statistics of shape (rows, len(ahead), len(probability)): rough, but cheap and alike for each theta."""
        result = np.empty((len(theta), len(ahead), len(probability)))
        points, ranks = self._uniforms(ahead.max(), paths), (probability * paths).astype(int)
        if ahead.max() == 1:
            points, ranks = probability[None], np.arange(len(probability))
        with quiet(), self._bulk.in_force():
            for part in batches(len(theta), BATCH // points.shape[1]):
                needed = np.full(part.stop - part.start, ahead.max())
                for step, (_, spell) in enumerate(self._walk(theta[part].T[:, :, None], points, needed), start=1):
                    if step in ahead:
                        result[part, ahead == step] = np.sort(spell.stop, axis=1)[:, None, ranks]
        return result
