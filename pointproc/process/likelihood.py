"""A model bound to data: its log-likelihood, and other sums over spells, for many parameter vectors at once."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from operator import itemgetter
from typing import Any, Self, TypeAlias

import attrs
import numpy as np

from pointproc._base.arrays import BATCH, Array, batches, quiet
from pointproc._base.errors import warn
from pointproc._base.progress import tick
from pointproc.data.dataset import Dataset, as_dataset
from pointproc.data.marks import TYPE, map_marks
from pointproc.models.base import IntensityModel
from pointproc.models.parameter import ThetaLike, size_of, within_bounds
from pointproc.models.state import State
from pointproc.process.bound import BoundModel
from pointproc.process.fast.far_past import has_far_past
from pointproc.process.hazards.excitation import adds_over_runs, hazards_by_runs
from pointproc.process.hazards.numerical import IntegrationError
from pointproc.process.inspections.route import CountsRoute
from pointproc.process.memory import remembered, remembers, spells_for
from pointproc.process.spells.spells import Spells, spells_of
from pointproc.process.spells.states import altered, map_memory, map_state
from pointproc.process.suitability import check_suits
from pointproc.process.types.chances import recorded_intensity
from pointproc.process.types.parts import Part, factorises, parts_of

# Each spell's term, from its intensity, its cumulative hazard, whether it failed, and any extra parameters.
Term: TypeAlias = Callable[[Array, Array, Spells, Array], Array]

# Memory takes one call per generation, whatever the batch, so it is worth far larger batches.
_MEMORY_BATCH, _VECTORS_FOR_A_SUM = 2_000_000, 64
_MOSTLY_PRESENT, _ERROR_TO_MENTION = 0.7, 0.2


def log_likelihood(model: IntensityModel, theta: ThetaLike, data: Dataset) -> Any:
    """The log-likelihood of a model at given parameters.

    It is the sum of the log intensities at the failures, less the cumulative hazard over all time observed.

    ``theta`` is one parameter vector, or many along the last axis. The result is ``-inf``
    outside the bounds and wherever the model gives the data no finite density. Counts between inspections add the
    log of their chance. If that needs the hidden failure times to be integrated out, it warns of a Monte Carlo
    error above 0.2, and refuses a large one.

    Examples
    --------
    >>> import pointproc as pp
    >>> float(pp.log_likelihood(pp.PowerLaw(), [1, 1], [pp.System([2, 5], end=10)]))
    -10.0
    """
    data = as_dataset(data)
    process = Process(model.for_data(data), data)

    def at(points: Array) -> Array:
        if len(points):
            check_suits(process, points[0], process.spells.state)
        if not (process.counts and len(points)):
            return process.log_likelihood(points)
        values = (near := process.near(points[0])).log_likelihood(points)
        if near.counts and (error := near.counts.error(points[values.argmax()])) > _ERROR_TO_MENTION:
            warn(f"The log-likelihood has a Monte Carlo error of {error:.2g}, from its hidden times.", "hidden_times")
        return values

    return within_bounds(at, process.model.parameters, theta)


def log_density(intensity: Array, hazard: Array, spells: Spells, extra: Array) -> Array:
    """log intensity - cumulative hazard for a failure, and the second term alone under censoring."""
    if spells.all_failed:
        return np.asarray(np.log(intensity) - hazard)
    return np.asarray(np.log(np.where(spells.failed, intensity, 1.0)) - hazard)


class Process(BoundModel):
    """A model on the data's ``spells``, where a zero wait counts as half a tick if the model knows the clock.

    Parameter vectors, ``points``, lie along the last axis. With replicates, the axis before it runs over those.
    If the likelihood is a product over the types, ``factors`` has each one's part of the model, and its process.
    If some failures were only counted, ``counts`` gives their likelihood, and in the spells their times are stand-ins.
    """

    factors: Sequence[tuple[Part, "Process"]] = ()
    counts: CountsRoute | None = None

    def __init__(self, model: IntensityModel, data: Dataset) -> None:
        super().__init__(model)
        codes = data._once(self.types) if self.types.names else None
        self.size = size_of(model.parameters)
        self.spells = spells_for(self, spells_of(data), data.systems, codes)
        if self.types.terminal:  # nothing is observed of a system that has ended
            is_void = ~self.spells.failed & self.types.ended(data.systems)[self.spells.system]
            self.spells = self.spells.take(np.flatnonzero(~is_void)) if is_void.any() else self.spells
        if model.resolution is not None:
            self.spells = _with_half_ticks(self.spells, model.resolution)
        if data._is_inspected:
            self.counts = CountsRoute(self, data)
            is_plain = ~np.isin(self.spells.system, self.counts.positions)
            self._not_counted = self.spells.take(np.flatnonzero(is_plain))
        if codes is not None and factorises(model) and codes.min(initial=0) >= 0 and model.resolution is None:
            self.factors = [(part, Process(part.bound.model, part.data_of(data))) for part in parts_of(model)]

    def on(self, spells: Spells) -> Self:
        """On a part of the spells, or on replicates of them."""
        return self._with(spells=spells, factors=(), counts=None)

    def near(self, theta: Array) -> Self:
        """With the route for counts chosen in the light of this theta too."""
        return self if self.counts is None else self._with(counts=self.counts.near(theta))

    def log_likelihood(self, points: Array) -> Array:
        """By the route that suits the model and the way in which the spells were observed; ``-inf`` if not finite."""
        spells = self.spells
        if self.counts:
            counted = self._counted_systems(points) @ self.counts.copies[: len(self.counts.positions)]
            total = self.on(self._not_counted).log_likelihood(points) + counted
            return np.where(np.isfinite(total), total, -np.inf)
        if self.factors:
            own = ((process._with(accuracy=self.accuracy), part.columns) for part, process in self.factors)
            return np.asarray(sum(process.log_likelihood(points[..., columns]) for process, columns in own))
        if (
            not spells.is_plain
            and len(spells)
            and spells.wait.ndim == 1
            and (self.is_restartable or self.has_constant_rate)
        ):
            return self._over_pieces(points)
        if spells.state.past is not None and adds_over_runs(self, spells):
            return self._total(points, self._terms_by_runs)
        return self.total(points, log_density)

    def total(self, points: Array, term: Term) -> Array:
        """The sum of a term over the spells; ``-inf`` where not finite."""
        return self._total(points, partial(self._terms, term))

    def terms(self, points: Array, term: Term = log_density) -> Array:
        """Each spell's term, along a new last axis. A system with counts shares its log-likelihood among its spells."""
        terms = self.per_spell(points, partial(self._terms, term))
        if self.counts and term is log_density and len(positions := self.counts.positions):
            system = self.spells.system
            own = np.flatnonzero(np.isin(system, positions))
            which = self.counts.counted.which[positions.searchsorted(system[own])]
            terms[..., own] = self._counted_systems(points)[..., which] / np.bincount(system)[system[own]]
        return terms

    def _counted_systems(self, points: Array) -> Array:
        assert self.counts is not None
        if not (points.size and len(self.counts.positions)):
            return np.zeros((*points.shape[:-1], len(self.counts.copies) * bool(len(self.counts.positions))))
        tick(points.size // points.shape[-1])
        return self.counts.by_system(self, points.reshape(-1, points.shape[-1])[:, : self.size]).reshape(
            *points.shape[:-1], -1
        )

    def values(self, method: str, points: Array) -> Array:
        """The ``"intensity"`` or the ``"cumulative_hazard"`` at the end of each spell. The first is `intensity_of`."""
        if method == "intensity":
            return self.per_spell(points, lambda theta, state, x: self.intensity_of(theta, state, x.wait, x.marks))
        return self.per_spell(points, lambda theta, state, block: self.evaluate(method, theta, state, block.wait))

    def read_of_the_model(self, points: Array) -> Array:
        """The intensities and hazards that the likelihood takes. With hidden times it takes all along the way."""
        if self.counts and len(self.counts.positions) and self.counts.is_exact:
            counted = self.counts.exact.read_of_the_model(self, points.reshape(-1, self.size))
            others = self.on(self._not_counted.distinct[0] if self._not_counted.distinct else self._not_counted)
            return np.concatenate([others.read_of_the_model(points), counted.reshape(*points.shape[:-1], -1)], axis=-1)
        intensity, hazard = (self.values(name, points) for name in ("intensity", "cumulative_hazard"))
        return np.concatenate([intensity[..., self.spells.failed], hazard[..., self.spells.wait > 0]], axis=-1)

    def intensity_of(self, theta: Array, state: State, wait: Array, marks: Mapping[str, Array]) -> Array:
        """That of failures with these marks: the total, times the chance of their type if they have one."""
        if not self.types.names:
            return self.evaluate("intensity", theta, state, wait)
        return recorded_intensity(self, theta, state, wait, marks[TYPE])

    @property
    def failures_by_type(self) -> dict[str, int]:
        codes = self.spells.marks[TYPE] if self.types.names else np.empty(0)
        return {name: int(np.count_nonzero(codes == code)) for code, name in enumerate(self.types.names)}

    @property
    def fewest_failures(self) -> int:
        """Those of the rarest type, on which some parameters may rest alone; without types, all."""
        return min(self.failures_by_type.values(), default=int(self.spells.failed.sum()))

    def hazards(self, points: Array) -> Array:
        """The residuals: each spell's cumulative hazard, which is 0 for a wait of zero."""
        hazards, wait = self.values("cumulative_hazard", points), self.spells.wait
        return hazards if wait.all() else np.where(wait > 0, hazards, 0.0)

    def states(self, theta: Array) -> State:
        """With the memory, for ``theta`` of shape (parameters, ..., 1)."""
        return remembered(self, theta, self.spells)

    def per_spell(self, points: Array, function: Callable[[Array, State, Spells], Array]) -> Array:
        """``function(theta, state, spells)`` for each parameter vector, with the spells along a new last axis."""
        batch = self._as_batch(points)
        result = np.empty((*batch.shape[:2], len(self.spells)))
        with quiet():
            for rows, columns, theta, state, block in self._blocks(batch, self.spells) if result.size else ():
                result[*rows, columns] = function(theta, state, block)
        return result.reshape(*points.shape[:-1], len(self.spells))

    def logs_and_hazard(self, points: Array) -> tuple[Array, Array]:
        """For points (S, R, p), the log intensity at each spell's failure, or 0 without one, and the total hazard."""
        logs, total = np.empty((*points.shape[:2], len(self.spells))), np.zeros(points.shape[:2])
        with quiet():
            for rows, columns, theta, state, block in self._blocks(points, self.spells):
                if block.present is not None and block.present.mean() < _MOSTLY_PRESENT:
                    intensity, hazard = self._where_present(theta, state, block)
                else:
                    intensity, hazard = self._intensity_and_hazard(theta, state, block.wait, block.marks)
                logs[*rows, columns] = np.log(intensity if block.all_failed else np.where(block.failed, intensity, 1.0))
                total[rows] += (hazard if block.present is None else np.where(block.present, hazard, 0.0)).sum(axis=-1)
        return logs, total

    def _intensity_and_hazard(
        self, theta: Array, state: State, wait: Array, marks: Mapping[str, Array]
    ) -> tuple[Array, Array]:
        intensity = self.intensity_of(theta, state, wait, marks)
        if state._course is None and self.has_constant_rate:
            return intensity, _not_negative(intensity * wait, wait)
        return intensity, _not_negative(self.evaluate("cumulative_hazard", theta, state, wait, intensity.shape), wait)

    def _terms(self, term: Term, theta: Array, state: State, block: Spells) -> Array:
        return term(
            *self._intensity_and_hazard(theta[: self.size], state, block.wait, block.marks), block, theta[self.size :]
        )

    def _terms_by_runs(self, theta: Array, state: State, block: Spells) -> Array:
        hazard = _not_negative(hazards_by_runs(self, theta, state, block), np.ones(()))
        # Absurd parameters would defeat the shortcuts, and without a finite hazard their intensities do not matter.
        intensity, may_skip = np.ones(hazard.shape), state.memory is None and block.present is None
        rows = np.isfinite(hazard).all(axis=-1).any(axis=-1) if may_skip else slice(None)
        if theta[:, rows].size:
            intensity[rows] = self.evaluate("intensity", theta[:, rows], state, block.wait)
        return log_density(intensity, hazard, block, theta[:0])

    def _over_pieces(self, points: Array) -> Array:
        """The pieces count as plain spells, which are cut once. Most end in no failure, and need no intensity."""

        def survival(theta: Array, state: State, block: Spells) -> Array:
            return -_not_negative(self.evaluate("cumulative_hazard", theta, state, block.wait), block.wait)

        failing, others = map(self.on, self.spells.pieces.by_outcome)
        return np.asarray(failing.total(points, log_density) + others._total(points, survival))

    def _total(self, points: Array, function: Callable[[Array, State, Spells], Array]) -> Array:
        batch, (spells, copies) = self._as_batch(points), self.spells.distinct or (self.spells, None)
        total = np.zeros(batch.shape[:2])
        blocks = self._blocks(batch, spells) if total.size and len(spells) else ()
        try:
            with quiet():
                for rows, columns, theta, state, block in blocks:
                    terms = function(theta, state, block)
                    tick(terms.size // terms.shape[-1])
                    terms = terms if copies is None else terms * copies[columns]
                    total[rows] += (terms if block.present is None else np.where(block.present, terms, 0)).sum(axis=-1)
        except IntegrationError:
            if self.accuracy.effort == "strict":
                raise
            # A formula made a new State, without the accuracy. Halving finds the points that have no value.
            halves = (self._total(each, function) for each in np.array_split(batch, 2))
            total = np.concatenate(list(halves)) if len(batch) > 1 else total - np.inf
        return np.where(np.isfinite(total), total, -np.inf).reshape(points.shape[:-1])

    def _where_present(self, theta: Array, state: State, block: Spells) -> Array:
        """The intensity and the hazard, with no work spent on the spells that only pad a replicate."""
        assert block.present is not None
        rows, columns = np.nonzero(block.present)

        def pick(array: Array) -> Array:
            return np.broadcast_to(array, (*np.shape(array)[:-2], *block.wait.shape))[..., rows, columns]

        both = np.zeros((2, *theta.shape[1:-1], len(block)))
        both[..., rows, columns] = self._intensity_and_hazard(
            theta[..., rows, 0], map_state(pick, state), pick(block.wait), map_marks(pick, block.marks)
        )
        return both

    def _as_batch(self, points: Array) -> Array:
        return points.reshape(-1, len(self.spells.wait) if self.spells.wait.ndim == 2 else 1, points.shape[-1])

    def _blocks(self, points: Array, spells: Spells) -> Iterator[tuple[Any, slice, Array, State, Spells]]:
        """Split points (S, R, q) by spells into blocks that fit the cache: rows, columns, theta, state, spells."""
        (count, replicates, _), size, width = points.shape, self.size, max(len(spells), 1)
        theta = points.transpose(2, 0, 1)[..., None]
        # The sums over a long past share their set-up among the spells and the parameter vectors of one call.
        is_sum = has_far_past(self.innermost, theta, spells.state, spells.wait)
        batch = max(BATCH, min(_VECTORS_FOR_A_SUM * width, _MEMORY_BATCH)) if is_sum else BATCH
        if count * replicates * width <= batch:
            yield (slice(None), slice(None)), slice(None), theta, remembered(self, theta[:size], spells), spells
            return
        has_memory = remembers(self, theta[:size], spells)
        budget = _MEMORY_BATCH if has_memory and not self.has_affine_memory else batch
        for group in batches(replicates, budget // (width * count)):
            part = spells if spells.wait.ndim == 1 else spells.replicates(group)
            for columns in batches(width, width if has_memory else batch):
                block = part if width <= batch or has_memory else part.take(columns)
                cells = len(block) * (group.stop - group.start) or 1
                for rows in batches(count, budget // cells):
                    whole = remembered(self, theta[:size, rows, group], block)
                    for some in batches(rows.stop - rows.start, batch // cells):
                        at = slice(rows.start + some.start, rows.start + some.stop), group
                        state = whole.with_memory(map_memory(itemgetter(some), whole.memory))
                        yield at, columns, theta[:, at[0], group], state, block


def _not_negative(hazard: Array, wait: Array) -> Array:
    """A negative hazard, which no likelihood may profit from, becomes NaN."""
    if hazard.min(initial=0.0) >= 0:
        return hazard
    return np.where(wait == 0, 0.0, np.where(hazard > -1e-9, np.maximum(hazard, 0.0), np.nan))


def _with_half_ticks(spells: Spells, resolution: float) -> Spells:
    state, is_zero = spells.state, spells.wait == 0
    if course := state._course:  # half a tick must not carry a tied failure past a change at its time
        state = altered(state, _course=course._replace(last=np.where(is_zero, course.stage, course.last)))
    return attrs.evolve(spells, state=state, wait=np.where(is_zero, resolution / 2, spells.wait))
