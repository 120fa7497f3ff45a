"""The log-likelihood, and other sums over spells, for many parameter vectors at once."""

from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import attrs
import numpy as np

from pointproc._base.arrays import BATCH, Array, batches, quiet
from pointproc._base.progress import tick
from pointproc.data.dataset import Dataset, as_dataset, spells_of
from pointproc.models.base import IntensityModel
from pointproc.models.parameter import ThetaLike, within_bounds
from pointproc.models.state import State, altered, map_memory, map_state, with_memory
from pointproc.process.bound import has_constant_rate, has_own_likelihood, restarts
from pointproc.process.hazards.changes import evaluate
from pointproc.process.hazards.excitation import gathers_by_runs, hazards_by_runs
from pointproc.process.memory import remembered, remembers, spells_for
from pointproc.process.spells.spells import Spells
from pointproc.process.suitability import check_suits

# Each spell's term, from its intensity, its cumulative hazard, whether it failed, and any extra parameters.
Term: TypeAlias = Callable[[Array, Array, Spells, Array], Array]

# Memory takes one call per generation, whatever the batch, so it is worth far larger batches.
_MEMORY_BATCH = 2_000_000
_MOSTLY_PRESENT = 0.7


def log_density(intensity: Array, hazard: Array, spells: Spells, extra: Array) -> Array:
    """log intensity - cumulative hazard for a failure, and the second term alone under censoring."""
    if spells.all_failed:
        return np.asarray(np.log(intensity) - hazard)
    return np.asarray(np.log(np.where(spells.failed, intensity, 1.0)) - hazard)


def counted_spells(model: IntensityModel, data: Dataset) -> Spells:
    """The data's spells as the model needs them, with zero waits counted as half a tick if it knows the clock."""
    spells = spells_for(model, spells_of(data), data.systems)
    if model.resolution is None:
        return spells
    state, is_zero = spells.state, spells.wait == 0
    if course := state._course:  # half a tick must not carry a tied failure past a change at its time
        state = altered(state, _course=course._replace(last=np.where(is_zero, course.stage, course.last)))
    return attrs.evolve(spells, state=state, wait=np.where(is_zero, model.resolution / 2, spells.wait))


def _blocks(model: IntensityModel, points: Array, spells: Spells) -> Iterator[tuple[Any, slice, Array, State, Spells]]:
    """Split points (S, R, q) by spells into blocks that fit the cache: rows, columns, theta, state, spells."""
    count, replicates, _ = points.shape
    size, width = len(model.parameters), max(len(spells), 1)
    theta = points.transpose(2, 0, 1)[..., None]
    if count * replicates * width <= BATCH:
        yield (slice(None), slice(None)), slice(None), theta, remembered(model, theta[:size], spells), spells
        return
    budget = _MEMORY_BATCH if remembers(model, theta[:size], spells) else BATCH
    for group in batches(replicates, budget // (width * count)):
        part = spells if spells.wait.ndim == 1 else spells.replicates(group)
        for columns in batches(width, BATCH if budget == BATCH else width):
            block = part if width <= BATCH else part.take(columns)
            cells = len(block) * (group.stop - group.start) or 1
            for rows in batches(count, (budget if budget > BATCH else 1 << 60) // cells):
                whole = remembered(model, theta[:size, rows, group], block)
                for some in batches(rows.stop - rows.start, BATCH // cells):
                    at = slice(rows.start + some.start, rows.start + some.stop), group
                    state = whole
                    if whole.memory is not None:
                        state = with_memory(whole, map_memory(lambda a, some=some: a[some], whole.memory))
                    yield at, columns, theta[:, at[0], group], state, block


def intensity_and_hazard(model: IntensityModel, theta: Array, state: State, wait: Array) -> tuple[Array, Array]:
    """Both at the spells' ends."""
    shape = (*theta.shape[1:-1], wait.shape[-1])
    intensity = evaluate(model, "intensity", theta, state, wait, shape)
    if state._course is None and has_constant_rate(model):
        hazard = intensity * wait
    else:
        hazard = evaluate(model, "cumulative_hazard", theta, state, wait, shape)
    return intensity, _not_negative(hazard, wait)


def _not_negative(hazard: Array, wait: Array) -> Array:
    """A negative hazard, which no likelihood may profit from, becomes NaN."""
    if hazard.min(initial=0.0) >= 0:
        return hazard
    return np.where(wait == 0, 0.0, np.where(hazard > -1e-9, np.maximum(hazard, 0.0), np.nan))


def _as_batch(points: Array, spells: Spells) -> Array:
    replicates = len(spells.wait) if spells.wait.ndim == 2 else 1
    return points.reshape(-1, replicates, points.shape[-1])


def _adds_over_pieces(model: IntensityModel) -> bool:
    """Whether its likelihood is that of the pieces as plain spells, which are cut once for all evaluations."""
    return restarts(model) or has_constant_rate(model)


def _summed_over_pieces(model: IntensityModel, points: Array, spells: Spells) -> Array:
    """Most pieces end in no failure, and need no intensity."""
    failing, others = spells.pieces.by_outcome
    batch = _as_batch(points, spells)
    hazard = np.zeros(batch.shape[:2])
    with quiet():
        for rows, _, theta, state, block in _blocks(model, batch, others) if hazard.size and len(others) else ():
            values = evaluate(model, "cumulative_hazard", theta, state, block.wait, (*theta.shape[1:-1], len(block)))
            hazard[rows] += _not_negative(values, block.wait).sum(axis=-1)
        total = summed(model, points, failing) - hazard.reshape(points.shape[:-1])
    return np.where(np.isfinite(total), total, -np.inf)


def _by_the_model(model: IntensityModel, points: Array, spells: Spells) -> Array:
    theta = points.reshape(-1, points.shape[-1]).T[: len(model.parameters), :, None]
    total = np.empty(theta.shape[1])
    with quiet():
        for rows in batches(len(total), BATCH // len(spells)):
            total[rows] = model._log_likelihood(theta[:, rows], spells)
            tick(rows.stop - rows.start)
    return np.where(np.isfinite(total), total, -np.inf).reshape(points.shape[:-1])


def summed(model: IntensityModel, points: Array, spells: Spells, term: Term = log_density) -> Array:
    """The sum of a term over the spells, for parameter vectors along the last axis; ``-inf`` where not finite.

    With replicates, the axis before the last runs over them.
    """
    size, batch = len(model.parameters), _as_batch(points, spells)
    if term is log_density and not spells.is_plain and spells.wait.ndim == 1 and _adds_over_pieces(model):
        return _summed_over_pieces(model, points, spells)
    if term is log_density and has_own_likelihood(model, spells):
        return _by_the_model(model, points, spells)
    by_runs = term is log_density and spells.state.past is not None and gathers_by_runs(model, spells)
    total, (spells, copies) = np.zeros(batch.shape[:2]), spells.distinct or (spells, None)
    with quiet():
        for rows, columns, theta, state, block in _blocks(model, batch, spells) if total.size else ():
            if by_runs:
                intensity = evaluate(model, "intensity", theta, state, block.wait, (*theta.shape[1:-1], len(block)))
                hazard = _not_negative(hazards_by_runs(model, theta, state, block), np.ones(()))
            else:
                intensity, hazard = intensity_and_hazard(model, theta[:size], state, block.wait)
            terms = term(intensity, hazard, block, theta[size:])
            tick(terms.size // terms.shape[-1] if terms.size else 0)
            terms = terms if copies is None else terms * copies[columns]
            total[rows] += (terms if block.present is None else np.where(block.present, terms, 0.0)).sum(axis=-1)
    return np.where(np.isfinite(total), total, -np.inf).reshape(points.shape[:-1])


def logs_and_hazard(model: IntensityModel, points: Array, spells: Spells) -> tuple[Array, Array]:
    """For points (S, R, p), the log intensity at each spell's failure, or 0 without one, and the total hazard."""
    logs, total = np.empty((*points.shape[:2], len(spells))), np.zeros(points.shape[:2])
    with quiet():
        for rows, columns, theta, state, block in _blocks(model, points, spells):
            if block.present is not None and block.present.mean() < _MOSTLY_PRESENT:
                intensity, hazard = _where_present(model, theta, state, block)
            else:
                intensity, hazard = intensity_and_hazard(model, theta, state, block.wait)
            logs[*rows, columns] = np.log(intensity if block.all_failed else np.where(block.failed, intensity, 1.0))
            total[rows] += (hazard if block.present is None else np.where(block.present, hazard, 0.0)).sum(axis=-1)
    return logs, total


def _where_present(model: IntensityModel, theta: Array, state: State, block: Spells) -> Array:
    """The intensity and the hazard, with no work spent on the spells that only pad a replicate."""
    assert block.present is not None
    rows, columns = np.nonzero(block.present)

    def pick(array: Array) -> Array:
        return np.broadcast_to(array, (*np.shape(array)[:-2], *block.wait.shape))[..., rows, columns]

    both = np.zeros((2, *theta.shape[1:-1], len(block)))
    both[..., rows, columns] = intensity_and_hazard(
        model, theta[..., rows, 0], map_state(pick, state), pick(block.wait)
    )
    return both


def per_spell(
    model: IntensityModel, points: Array, spells: Spells, function: Callable[[Array, State, Spells], Array]
) -> Array:
    """``function(theta, state, spells)`` for each parameter vector, with the spells along a new last axis."""
    batch = _as_batch(points, spells)
    result = np.empty((*batch.shape[:2], len(spells)))
    with quiet():
        for rows, columns, theta, state, block in _blocks(model, batch, spells) if result.size else ():
            result[*rows, columns] = function(theta, state, block)
    return result.reshape(*points.shape[:-1], len(spells))


def spell_values(model: IntensityModel, method: str, points: Array, spells: Spells) -> Array:
    """The ``"intensity"`` or the ``"cumulative_hazard"`` at the end of each spell."""

    def values(theta: Array, state: State, block: Spells) -> Array:
        return evaluate(model, method, theta, state, block.wait, (*theta.shape[1:-1], len(block)))

    return per_spell(model, points, spells, values)


def spell_hazards(model: IntensityModel, theta: Array, spells: Spells) -> Array:
    """The residuals: each spell's cumulative hazard, which is 0 for a wait of zero."""
    hazards = spell_values(model, "cumulative_hazard", theta, spells)
    return hazards if spells.wait.all() else np.where(spells.wait > 0, hazards, 0.0)


def spell_terms(model: IntensityModel, points: Array, spells: Spells, term: Term = log_density) -> Array:
    """The terms that `summed` adds up."""
    size = len(model.parameters)

    def terms(theta: Array, state: State, block: Spells) -> Array:
        return term(*intensity_and_hazard(model, theta[:size], state, block.wait), block, theta[size:])

    return per_spell(model, points, spells, terms)


def log_likelihood(model: IntensityModel, theta: ThetaLike, data: Dataset) -> Any:
    """The sum of the log intensities at the failures, less the cumulative hazard of all time watched.

    ``theta`` is one parameter vector, or many along the last axis. The result is ``-inf``
    outside the bounds and wherever the model gives the data no finite density.

    Examples
    --------
    >>> import pointproc as pp
    >>> float(pp.log_likelihood(pp.PowerLaw(), [1, 1], [pp.System([2, 5], end=10)]))
    -10.0
    """
    data = as_dataset(data)
    model = model.for_data(data)
    spells = counted_spells(model, data)

    def at(points: Array) -> Array:
        if len(points):
            check_suits(model, points[0], spells.state)
        return summed(model, points, spells)

    return within_bounds(at, model.parameters, theta)
