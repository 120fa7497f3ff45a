"""The exact 3-depth region of two parameters when each residual changes sign on a straight line.

The lines cut the plane into cells of constant depth. Walking along each line crosses the others
in turn, and each crossing flips one sign. The number of alternating triples is a quadratic form
in the signs s, C(N, 3)/4 + (N^2 - s'Gs)/8 with G[i, j] = N - 2|i - j|, so a flip updates it at once.
"""

import numpy as np

from pointproc._base.arrays import Array, batches, quiet

# Points are in standard errors, so these are far above rounding and far below anything that the data resolve.
_PARALLEL, _SHORTEST_EDGE, _OUTSIDE = 1e-11, 1e-10, 1e-9
_SINGLE_PRECISION_SLACK = 1.001
_FLIPS_IN_A_BATCH = 16  # keeps the table of distances in the cache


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
        parallel = (np.abs(slopes) <= _PARALLEL * sizes) | ~np.isfinite(offsets)
        crossings = np.where(parallel, np.inf, -heights / slopes)
    signs = 2 * np.where(parallel, heights > 0, slopes < 0).astype(np.float32) - 1

    # Each line is walked twice, just off it on either side.
    signs = np.stack([signs, signs])
    line, residual = np.nonzero(parallel & (np.abs(heights) < _PARALLEL))
    facing = np.where((line_normals[line] * normals[residual]).sum(axis=1) > 0, 1, -1)
    signs[:, line, residual] = facing, -facing
    order = np.argsort(crossings, axis=1)

    limit = count * count - least * (count - 1) * (count - 2) / 0.75  # the formula above, solved for s'Gs
    lines, steps, forms = _forms_along(signs, order, limit)
    deep = forms <= limit
    deep[1, lines >= len(real)] = False  # the far side of the box
    row, column = np.nonzero(deep.any(axis=0))
    line, step = lines[row], steps[row, column]
    behind = np.where(step > 0, crossings[line, order[line, step - 1]], -np.inf)
    ahead = np.where(step < count, crossings[line, order[line, step % count]], np.inf)
    stops = np.clip([behind, ahead], first[line], last[line])
    ends = origins[line] + stops[:, :, None] * along[line]
    kept = (np.abs(ends[1] - ends[0]).max(axis=1) > _SHORTEST_EDGE) & (
        (ends[0] > lower - _OUTSIDE) & (ends[0] < upper + _OUTSIDE)
    ).all(axis=1)
    return np.clip(ends[0, kept], lower, upper), np.clip(ends[1, kept], lower, upper)


def _forms_along(signs: Array, order: Array, limit: float) -> tuple[Array, Array, Array]:
    """s'Gs on both sides of the lines, over a stretch of each that holds all its values up to ``limit``.

    Returns the lines that have such a stretch, the numbers of flips along it, and the values.
    Single precision is exact here, since all terms are small integers.
    """
    count = order.shape[1]
    positions = np.arange(count, dtype=np.float32)
    flipped = np.take_along_axis(signs[0], order, axis=1)

    # s'Gs is the sum over t of (signs after t - signs up to t)^2, so sums over thirds of t bound it from below.
    bound = np.zeros((len(order), count + 1), dtype=np.float32)
    for third in np.array_split(positions, 3):
        weights = (2 * np.clip(positions - third[0], 0, len(third)) - len(third)) / np.float32(np.sqrt(len(third)))
        sides = signs @ weights
        changes = np.hstack([sides.mean(axis=0)[:, None], -2 * flipped * weights[order]])
        bound += np.maximum(np.abs(changes.cumsum(axis=1)) - np.abs(sides[0] - sides[1])[:, None] / 2, 0) ** 2
    hopeful = bound <= _SINGLE_PRECISION_SLACK * limit + 1
    lines = np.flatnonzero(hopeful.any(axis=1))
    first, last = hopeful[lines].argmax(axis=1), count - hopeful[lines, ::-1].argmax(axis=1)
    width = (last - first).max(initial=0)
    steps = np.minimum(first, count - width)[:, None] + np.arange(width + 1)

    order, rows = order[lines], np.arange(len(lines))[:, None]
    turned = np.empty(order.shape, dtype=np.float32)
    turned[rows, order] = np.where(positions < steps[:, :1], -1, 1)
    signs, flips = signs[:, lines] * turned, order[rows, steps[:, :-1]]
    pull, flipped = signs @ (count - 2 * np.abs(positions[:, None] - positions)), signs[0, rows, flips]
    before = pull[:, rows, flips] - 2 * _earlier_flips(flips.astype(np.float32), flipped, count)
    terms = [(pull * signs).sum(axis=2, keepdims=True, dtype=float), 4 * (count - flipped * before)]
    return lines, steps, np.concatenate(terms, axis=2).cumsum(axis=2)


def _earlier_flips(positions: Array, signs: Array, count: int) -> Array:
    """For each flip along each line, the sum over the flips before it of G[this, that] times that one's old sign."""
    width = positions.shape[1]
    distances = np.empty(positions.shape, dtype=np.float32)
    for part in batches(width, _FLIPS_IN_A_BATCH):
        gaps = np.abs(positions[:, part, None] - positions[:, None, : part.stop])
        gaps *= np.tri(part.stop - part.start, part.stop, part.start - 1, dtype=np.float32)
        distances[:, part] = (gaps @ signs[:, : part.stop, None])[:, :, 0]
    return np.asarray(count * (signs.cumsum(axis=1) - signs) - 2 * distances)
