"""The exact 3-depth region of two parameters when each residual changes sign on a straight line.

The lines cut the plane into cells of constant depth. Walking along each line crosses the others
in turn, and each crossing flips one sign. The number of alternating triples is a quadratic form
in the signs s, C(N, 3)/4 + (N^2 - s'Gs)/8 with G[i, j] = N - 2|i - j|, so a flip updates it at once.
"""

import numpy as np

from pointproc._base.arrays import Array, quiet


def deep_edges(normals: Array, offsets: Array, least: float, lower: Array, upper: Array) -> tuple[Array, Array]:
    """Both ends of each edge, within a finite box, of the cells whose standardised depth is at least ``least``.

    Residual i is ``offsets[i] + normals[i] @ point``; an offset of ``-inf`` is always negative.
    """
    count = len(offsets)
    # The box's sides are walked too, since a cell may end there.
    real = np.flatnonzero(np.isfinite(offsets) & normals.any(axis=1))
    line_normals = np.vstack([normals[real], np.eye(2), -np.eye(2)])
    line_offsets = np.concatenate([offsets[real], -lower, upper])
    along = line_normals[:, ::-1] * [1, -1]
    origins = -line_normals * (line_offsets / (line_normals**2).sum(axis=1))[:, None]
    with quiet():
        sides = (np.stack([lower, upper])[:, None] - origins) / along
        sides = np.where(along == 0, np.array([-np.inf, np.inf])[:, None, None], sides)
        first, last = sides.min(axis=0).max(axis=1), sides.max(axis=0).min(axis=1)
        heights, slopes = offsets + origins @ normals.T, along @ normals.T
        sizes = np.outer(np.linalg.norm(along, axis=1), np.linalg.norm(normals, axis=1))
        parallel = (np.abs(slopes) <= 1e-11 * sizes) | ~np.isfinite(offsets)
        crossings = np.where(parallel, np.inf, -heights / slopes)
    same_line = parallel & (np.abs(heights) < 1e-11)
    signs = np.where(parallel, np.where(heights > 0, 1, -1), np.where(slopes > 0, -1, 1))

    # Each line is walked twice, just off it on either side.
    facing = np.where(line_normals @ normals.T > 0, 1, -1)
    signs = np.stack([np.where(same_line, facing, signs), np.where(same_line, -facing, signs)])
    order = np.argsort(crossings, axis=1)
    lines = np.arange(len(order))[:, None]
    stops = np.hstack([first[:, None], np.clip(crossings[lines, order], first[:, None], last[:, None]), last[:, None]])

    positions = np.arange(count)
    form = (count - 2 * np.abs(positions[:, None] - positions)).astype(np.float32)
    pull = (signs.astype(np.float32) @ form).astype(float)
    flipped = signs[:, lines, order].astype(float)
    before = pull[:, lines, order] - 2 * _earlier_flips(order, flipped[0], count)
    steps = np.concatenate([(pull * signs).sum(axis=2, keepdims=True), 4 * (count - flipped * before)], axis=2)
    statistic = 0.75 * (count * count - steps.cumsum(axis=2)) / ((count - 1) * (count - 2))

    deep = statistic >= least
    deep[1, len(real) :] = False  # the far side of the box
    edges = deep.any(axis=0) & (np.diff(stops, axis=1) * np.linalg.norm(along, axis=1)[:, None] > 1e-10)
    line, step = np.nonzero(edges)
    ends = [origins[line] + stops[line, step + shift][:, None] * along[line] for shift in (0, 1)]
    within = ((ends[0] > lower - 1e-9) & (ends[0] < upper + 1e-9)).all(axis=1)
    return np.clip(ends[0][within], lower, upper), np.clip(ends[1][within], lower, upper)


def _earlier_flips(order: Array, flipped: Array, count: int) -> Array:
    """For each flip along each line, the sum over the flips before it of G[this, that] times that one's old sign."""
    positions, signs = order.astype(np.int16), flipped.astype(np.float32)
    distances = np.zeros(order.shape, dtype=np.float32)
    block = 24
    for start in range(0, count, block):
        stop = min(start + block, count)
        gaps = np.abs(positions[:, start:stop, None] - positions[:, None, :stop])
        gaps *= np.arange(start, stop)[:, None] > np.arange(stop)
        distances[:, start:stop] = (gaps.astype(np.float32) @ signs[:, :stop, None])[:, :, 0]
    return np.asarray(count * (flipped.cumsum(axis=1) - flipped) - 2 * distances)
