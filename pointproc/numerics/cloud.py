"""Random search over a set that is known only by a score, and may have any shape."""

from collections.abc import Callable

import numpy as np

from pointproc._base.arrays import Array, batches
from pointproc.numerics.derivatives import Box, square_root
from pointproc.numerics.sobol import directions

# Takes points of shape (n, p).
Score = Callable[[Array], Array]


def spread_of(points: Array, floor: Array) -> Array:
    """A root of the points' covariance, kept from vanishing by the small basis ``floor``."""
    offsets = points - points.mean(axis=0)
    return square_root(offsets.T @ offsets / len(points) + floor @ floor.T)


def outermost(points: Array, basis: Array, count: int) -> Array:
    """The rows of the points that lie farthest out in about ``count`` directions, and along each axis."""
    standard = (points - points.mean(axis=0)) @ np.linalg.inv(spread_of(points, 1e-3 * basis)).T
    units = directions(points.shape[1], count)
    rows = [(units[part] @ standard.T).argmax(axis=1) for part in batches(len(units), 500_000 // len(points))]
    return np.unique(np.concatenate([*rows, points.argmin(axis=0), points.argmax(axis=0)]))


def _scatter(centres: Array, basis: Array, least: float, most: float, generator: np.random.Generator) -> Array:
    scales = np.exp(generator.uniform(np.log(least), np.log(most), (*centres.shape[:-1], 1)))
    return np.asarray(centres + scales * generator.standard_normal(centres.shape) @ basis.T)


def highest(
    score: Score, seeds: Array, basis: Array, box: Box, generator: np.random.Generator, enough: float = np.inf
) -> tuple[Array, Array]:
    """The best points found and their scores, best first. It stops once many score ``enough``."""
    count = 300 * seeds.shape[1]
    points, scores, spread, widest = seeds, score(seeds), basis, 10.0
    for _ in range(16):
        trials = np.clip(
            _scatter(points[generator.integers(len(points), size=count)], spread, 0.05, widest, generator), *box
        )
        points, scores = np.vstack([points, trials]), np.concatenate([scores, score(trials)])
        order = np.argsort(-scores, kind="stable")
        if (scores >= enough).sum() >= 10 * seeds.shape[1]:
            return points[order], scores[order]
        points, scores = points[order[: count // 10]], scores[order[: count // 10]]
        spread, widest = spread_of(points, 0.02 * basis), 2.0
    return points, scores


def fill(
    inside: Score, points: Array, centre: Array, basis: Array, box: Box, far: Array, generator: np.random.Generator
) -> Array:
    """More points of the set, pushed out to its edges and islands, but no more than ``far`` from the centre."""
    count, calm = 200 * points.shape[1], 0
    reachable = np.maximum(box[0], centre - far), np.minimum(box[1], centre + far)
    for _ in range(60):
        extent, middle = np.ptp(points, axis=0), np.median(points, axis=0)
        rim = points[outermost(points, basis, 32 * points.shape[1])]
        parents, first, second = rim[generator.integers(len(rim), size=(3, count))]
        spread = spread_of(rim, 0.02 * basis)
        stretch = np.exp(generator.uniform(-4, 0.7, (count, 1)))
        trials = [
            _scatter(parents, spread, 0.01, 0.5, generator),
            parents + stretch * np.where(generator.random((count, 1)) < 0.5, parents - middle, (first - second) / 2),
            _scatter(np.tile(middle, (count, 1)), spread, 0.5, 2.5, generator),
        ]
        candidates = np.clip(np.vstack(trials), *reachable)
        points = np.vstack([points, candidates[inside(candidates)]])
        calm = calm + 1 if np.all(np.ptp(points, axis=0) <= 1.02 * extent) else 0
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
    count, tries = len(starts), 24 * starts.shape[1]
    best, gains = starts.copy(), gain(starts, np.arange(count))
    rows = np.tile(np.arange(count), tries)
    for most in (1.0, 1.0, 0.5, 0.3, 0.2, 0.1, 0.05, 0.02):
        trials = np.clip(_scatter(best[rows], basis, most / 30, most, generator), *box)
        values = gain(trials, rows)
        better = np.flatnonzero(values > gains[rows])
        better = better[inside(trials[better])] if len(better) else better
        better = better[np.argsort(values[better])]  # of a row's several gains, the last and largest stays
        best[rows[better]], gains[rows[better]] = trials[better], values[better]
    return best
