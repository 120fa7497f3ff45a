"""Markov chain Monte Carlo for a density that is cheapest to evaluate in large batches.

Independence proposals do not depend on the chain, so all of them are evaluated in one call, and
only the acceptance runs in sequence. The proposal is adapted beforehand by importance sampling.
Where that mixes badly, an ensemble of walkers takes over, which is slower and needs no global fit.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pointproc._base.arrays import Array, batches, quiet
from pointproc._base.progress import progress
from pointproc.inference.posterior.chains import rhat_and_ess
from pointproc.inference.posterior.mixture import Mixture, fit_mixture

# Takes points of shape (n, p). Never returns NaN.
LogDensity = Callable[[Array], Array]
# Adapting.
_MOST_PARTS = 6
_FLATTENINGS, _FLATTENING, _EFFECTIVE_ONE_IN = 60, 0.6, 10
_LEAST_EFFECTIVE_PER_AXIS, _SHRINKING = 3, 4  # with fewer no proposal can be fitted, so the last is narrowed
# Independence proposals are thinned to about this many effective draws for each one kept, and further on a retry.
_LEAST_EFFICIENCY, _EFFECTIVE_PER_DRAW, _RETRY_THINNING = 0.1, 0.6, 3
_WARM_UP_DRAWS, _POINTS_BETWEEN_PROGRESS = 50, 2500
# The ensemble. Each half has this many walkers, picked from a pool; some sweeps jump by the proposal instead.
_LEAST_WALKERS, _WALKERS_PER_AXIS, _POOL_PER_WALKER = 32, 4, 20
_WARM_UP_SWEEPS, _SWEEPS_PER_DRAW, _SWEEPS_PER_JUMP = 300, 15, 3
_MOST_WARM_UPS, _DRIFT, _PARTS_OF_WALKERS = 30, 2.5, 3  # the drift is in standard errors of their mean log density
_LOG_STEP_RANGE = (-3, 0.4)  # cut at 0, so that a share of the steps is whole and can cross between modes
# R-hat is held to Vehtari et al.'s 1.01, but short chains have a noisy one even when their draws are independent.
_MOST_RHAT_EXCESS, _RHAT_NOISE = 0.01, 30
_MOST_DRAWS_PER_EFFECTIVE, _ENOUGH_EFFECTIVE = 7, 1500


class Adapting(NamedTuple):
    """Later rounds fit more parts to the proposal, and with the most are content with a fair efficiency."""

    points_per_axis: int
    later_parts: tuple[int, ...]
    good_efficiency: float
    fair_efficiency: float


THOROUGH = Adapting(500, (3, 4, *[_MOST_PARTS] * 6), 0.7, 0.5)
THRIFTY = Adapting(100, (1, 1, 2, 2), 0.4, 0.4)  # for a costly target


def normalised(log_weights: Array) -> tuple[Array, float]:
    """Normalised weights, and their effective number."""
    if not np.isfinite(log_weights.max(initial=-np.inf)):
        return np.full(len(log_weights), 1 / max(len(log_weights), 1)), 0.0
    weights = np.exp(log_weights - log_weights.max())
    weights /= weights.sum()
    return weights, float(1 / (weights @ weights))


def resampled(points: Array, weights: Array, count: int) -> Array:
    """Equally weighted points, shuffled in a fixed way. Each is repeated as nearly as can be in proportion."""
    with quiet():
        order = np.argsort(points[:, 0])  # so that what one point loses by rounding, a neighbour gains
    rows = order[np.searchsorted(weights[order].cumsum(), (np.arange(count) + 0.5) / count * weights.sum())]
    return np.asarray(points[np.random.default_rng(0).permutation(rows)])


def adapt(
    target: LogDensity, proposal: Mixture, generator: np.random.Generator, plan: Adapting = THOROUGH
) -> tuple[Mixture, float]:
    """The best proposal found, and the share of its draws that are effective."""
    count = plan.points_per_axis * (proposal.centres.shape[1] + 1)
    best, efficiency = proposal, 0.0
    for parts in (len(proposal.shares) - 1, *plan.later_parts, 0):
        points = proposal.draw(count, generator)
        log_weights = target(points) - proposal.log_density(points)
        weights, effective = normalised(log_weights)
        if effective / count > efficiency:
            best, efficiency = proposal, effective / count
        if efficiency > (plan.fair_efficiency if parts == _MOST_PARTS else plan.good_efficiency) or not parts:
            break
        # Flattening the weights moves part of the way, where a few points would otherwise decide all.
        for _ in range(_FLATTENINGS):
            if effective > min(count / _EFFECTIVE_ONE_IN, np.isfinite(log_weights).sum() / 2):
                break
            log_weights = log_weights * _FLATTENING
            weights, effective = normalised(log_weights)
        if effective > _LEAST_EFFECTIVE_PER_AXIS * points.shape[1]:
            proposal = fit_mixture(points, weights, max(parts, len(best.shares) - 1), generator)
        else:
            proposal = Mixture(proposal.shares, proposal.centres, proposal.roots / _SHRINKING, proposal.degrees)
    return best, efficiency


def _independent(
    target: LogDensity, proposal: Mixture, chains: int, draws: int, thin: int, generator: np.random.Generator
) -> tuple[Array, Array]:
    warm_up = _WARM_UP_DRAWS * thin
    length = warm_up + draws * thin
    points = proposal.draw(chains * length, generator)
    values, parts = np.empty(len(points)), list(batches(len(points), _POINTS_BETWEEN_PROGRESS))
    for part in progress(parts, len(parts), "sampling"):
        values[part] = target(points[part])
    log_weights = values - proposal.log_density(points)
    bids, weights = (log_weights + generator.standard_exponential(len(points))).tolist(), log_weights.tolist()
    states, current = [], 0
    for step, bid in enumerate(bids):
        if step % length == 0 or bid > weights[current]:
            current = step
        states.append(current)
    kept = np.reshape(states, (chains, length))[:, warm_up::thin]
    return points[kept], values[kept]


def _ensemble(
    target: LogDensity, proposal: Mixture, chains: int, draws: int, generator: np.random.Generator
) -> tuple[Array, Array]:
    """Differential evolution (ter Braak, 2006). Each chain joins the paths of its own walkers end to end."""
    size = proposal.centres.shape[1]
    half, warm_up, thin = max(_LEAST_WALKERS, _WALKERS_PER_AXIS * size), _WARM_UP_SWEEPS, _SWEEPS_PER_DRAW
    pool = proposal.draw(_POOL_PER_WALKER * chains * half, generator)
    log_weights = target(pool) - proposal.log_density(pool)
    chosen = np.argsort(-(log_weights + generator.gumbel(size=len(pool))))[: 2 * chains * half]
    points = pool[generator.permutation(chosen)].reshape(2, chains, half, size)
    values = target(points.reshape(-1, size)).reshape(2, chains, half)

    def move(sweep: int) -> None:
        for moving in (0, 1):
            here, pair = points[moving], generator.integers(half, size=(2, chains, half))
            first, second = points[1 - moving][np.arange(chains)[:, None], pair]
            shares = np.minimum(np.exp(generator.uniform(*_LOG_STEP_RANGE, (chains, half, 1))), 1.0)
            trial = here + shares * (first - second)
            correction = np.zeros((chains, half))
            if sweep % _SWEEPS_PER_JUMP == 0:
                trial = proposal.draw(chains * half, generator).reshape(here.shape)
                densities = proposal.log_density(np.stack([here, trial]).reshape(-1, size)).reshape(2, chains, half)
                correction = densities[0] - densities[1]
            reached = target(trial.reshape(-1, size)).reshape(chains, half)
            accepted = reached + correction + generator.standard_exponential((chains, half)) > values[moving]
            here[accepted], values[moving][accepted] = trial[accepted], reached[accepted]

    # The mode may lie far from the mass, as in the neck of a funnel, so the walkers go on until they have arrived.
    for _ in range(_MOST_WARM_UPS):
        before = values.copy()
        for sweep in progress(range(warm_up), warm_up, "warming up"):
            move(sweep)
        if not abs(np.mean(values - before)) > _DRIFT * np.std(values - before) / np.sqrt(values.size):
            break
        proposal = fit_mixture(points.reshape(-1, size), np.ones(values.size), _PARTS_OF_WALKERS, generator)
    sweeps, kept_points, kept_values = thin * -(-draws // (2 * half)), [], []
    for sweep in progress(range(sweeps), sweeps, "sampling"):
        move(sweep)
        if sweep % thin == 0:
            kept_points.append(points.copy())
            kept_values.append(values.copy())
    joined = np.transpose(kept_points, (2, 1, 3, 0, 4)).reshape(chains, -1, size)
    return joined[:, :draws], np.transpose(kept_values, (2, 1, 3, 0)).reshape(chains, -1)[:, :draws]


def has_mixed(rhat: Array, ess: Array, total: int) -> bool:
    agree = rhat.max() < 1 + max(_MOST_RHAT_EXCESS, _RHAT_NOISE / total)
    return bool(agree and ess.min() > min(total / _MOST_DRAWS_PER_EFFECTIVE, _ENOUGH_EFFECTIVE))


def sample(
    target: LogDensity, proposal: Mixture, efficiency: float, chains: int, draws: int, generator: np.random.Generator
) -> tuple[Array, Array]:
    """Draws of shape (chains, draws, p) and their log densities, by the cheapest method that mixes."""
    with quiet():
        if efficiency > _LEAST_EFFICIENCY:
            thin = int(np.ceil(_EFFECTIVE_PER_DRAW / efficiency))
            for _ in range(2):
                points, values = _independent(target, proposal, chains, draws, thin, generator)
                if has_mixed(*rhat_and_ess(points), chains * draws):
                    return points, values
                thin *= _RETRY_THINNING
                pooled = points.reshape(chains * draws, -1)
                proposal = fit_mixture(pooled, np.ones(len(pooled)), _MOST_PARTS, generator)
        return _ensemble(target, proposal, chains, draws, generator)
