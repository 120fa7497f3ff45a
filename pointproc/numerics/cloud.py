"""Random search over a set that is known only by a score, and may have any shape."""

from collections.abc import Callable

import numpy as np

from pointproc._base.arrays import Array, batches
from pointproc.numerics.derivatives import Box, square_root
from pointproc.numerics.sobol import directions

# Takes points of shape (n, p).
Score = Callable[[Array], Array]
# Trials in a round and rounds. Counts of points are for each parameter.
_HIGHEST_TRIALS, _HIGHEST_ROUNDS, _KEPT_ONE_IN, _ENOUGH_POINTS = 300, 16, 10, 10
_FILL_TRIALS, _FILL_ROUNDS, _RIM_DIRECTIONS = 200, 60, 32
_PUSH_TRIALS = 24
# Steps have log-uniform lengths between two multiples of a spread, so that no one scale has to be right.
_SHORTEST_STEP, _FIRST_LONGEST_STEP, _LONGEST_STEP = 0.05, 10.0, 2.0
_ALONG_THE_RIM, _TO_ISLANDS, _LOG_LENGTHS = (0.01, 0.5), (0.5, 2.5), (-4, 0.7)
_PUSH_LONGEST, _PUSH_RANGE = (1.0, 1.0, 0.5, 0.3, 0.2, 0.1, 0.05, 0.02), 30
# The least spread, in standard errors, at which points are sought and at which they are only ranked.
_LEAST_SPREAD, _LEAST_RANKED_SPREAD = 0.02, 1e-3
_CALM_GROWTH = 1.02  # filling ends once the extent has grown by less, in two rounds for each parameter
_PRODUCTS_IN_A_BATCH = 500_000


def spread_of(points: Array, floor: Array) -> Array:
    """A root of the points' covariance, kept from vanishing by the small basis ``floor``."""
    offsets = points - points.mean(axis=0)
    return square_root(offsets.T @ offsets / len(points) + floor @ floor.T)


def outermost(points: Array, basis: Array, count: int) -> Array:
    """The rows of the points that lie farthest out in about ``count`` directions, and along each axis."""
    points = np.asfortranarray(points)  # NumPy is slow along rows as short as these
    standard = np.linalg.inv(spread_of(points, _LEAST_RANKED_SPREAD * basis)) @ (points - points.mean(axis=0)).T
    units = directions(points.shape[1], count)
    rows = [
        (units[part] @ standard).argmax(axis=1) for part in batches(len(units), _PRODUCTS_IN_A_BATCH // len(points))
    ]
    return np.unique(np.concatenate([*rows, points.argmin(axis=0), points.argmax(axis=0)]))


def _scatter(centres: Array, basis: Array, least: float, most: float, generator: np.random.Generator) -> Array:
    scales = np.exp(generator.uniform(np.log(least), np.log(most), (*centres.shape[:-1], 1)))
    return np.asarray(centres + scales * generator.standard_normal(centres.shape) @ basis.T)


def highest(
    score: Score, seeds: Array, basis: Array, box: Box, generator: np.random.Generator, enough: float = np.inf
) -> tuple[Array, Array]:
    """The best points found and their scores, best first. It stops once many score ``enough``."""
    count = _HIGHEST_TRIALS * seeds.shape[1]
    points, scores, spread, widest = seeds, score(seeds), basis, _FIRST_LONGEST_STEP
    for _ in range(_HIGHEST_ROUNDS):
        parents = points[generator.integers(len(points), size=count)]
        trials = np.clip(_scatter(parents, spread, _SHORTEST_STEP, widest, generator), *box)
        points, scores = np.vstack([points, trials]), np.concatenate([scores, score(trials)])
        order = np.argsort(-scores, kind="stable")
        if (scores >= enough).sum() >= _ENOUGH_POINTS * seeds.shape[1]:
            return points[order], scores[order]
        points, scores = points[order[: count // _KEPT_ONE_IN]], scores[order[: count // _KEPT_ONE_IN]]
        spread, widest = spread_of(points, _LEAST_SPREAD * basis), _LONGEST_STEP
    return points, scores


def fill(
    inside: Score, points: Array, centre: Array, basis: Array, box: Box, far: Array, generator: np.random.Generator
) -> Array:
    """More points of the set, pushed out to its edges and islands, but no more than ``far`` from the centre."""
    count, calm = _FILL_TRIALS * points.shape[1], 0
    reachable = np.maximum(box[0], centre - far), np.minimum(box[1], centre + far)
    for _ in range(_FILL_ROUNDS):
        extent, middle = np.ptp(points, axis=0), np.median(points, axis=0)
        rim = points[outermost(points, basis, _RIM_DIRECTIONS * points.shape[1])]
        parents, first, second = rim[generator.integers(len(rim), size=(3, count))]
        spread = spread_of(rim, _LEAST_SPREAD * basis)
        lengths = np.exp(generator.uniform(*_LOG_LENGTHS, (count, 1)))
        trials = [
            _scatter(parents, spread, *_ALONG_THE_RIM, generator),
            parents + lengths * np.where(generator.random((count, 1)) < 0.5, parents - middle, (first - second) / 2),
            _scatter(np.tile(middle, (count, 1)), spread, *_TO_ISLANDS, generator),
        ]
        candidates = np.clip(np.vstack(trials), *reachable)
        points = np.vstack([points, candidates[inside(candidates)]])
        calm = calm + 1 if np.all(np.ptp(points, axis=0) <= _CALM_GROWTH * extent) else 0
        if calm >= 2 * points.shape[1]:
            break
    return points


def push(
    inside: Score,
    gain: Callable[[Array, Array], Array],
    starts: Array,
    basis: Array,
    box: Box,
    generator: np.random.Generator,
) -> Array:
    """From each start, points of the set with ever more ``gain(points, rows)``."""
    count, tries = len(starts), _PUSH_TRIALS * starts.shape[1]
    best, gains = starts.copy(), gain(starts, np.arange(count))
    rows = np.tile(np.arange(count), tries)
    for most in _PUSH_LONGEST:
        trials = np.clip(_scatter(best[rows], basis, most / _PUSH_RANGE, most, generator), *box)
        values = gain(trials, rows)
        better = np.flatnonzero(values > gains[rows])
        better = better[inside(trials[better])] if len(better) else better
        better = better[np.argsort(values[better])]  # of a row's several gains, the last and largest stays
        best[rows[better]], gains[rows[better]] = trials[better], values[better]
    return best
