"""The exact 3-depth region of two parameters when each residual changes sign on a straight line.

The lines cut the plane into cells of constant depth. Walking along each line crosses the others
in turn, and each crossing flips one sign. The number of alternating triples is a quadratic form
in the signs s, C(N, 3)/4 + (N^2 - s'Gs)/8 with G[i, j] = N - 2|i - j|, so a flip updates it at once.
"""

import numpy as np

from pointproc._base.arrays import HUGE, Array, batches, quiet

# Points are in standard errors, so these are far above rounding and far below anything that the data resolve.
_PARALLEL, _SHORTEST_EDGE, _OUTSIDE = 1e-11, 1e-10, 1e-9
_SINGLE_PRECISION_SLACK = 0.01
_FLIPS_IN_A_BATCH = 16  # keeps the table of distances in the cache
_SIDES, _ENDLESS = np.hstack([np.eye(2), -np.eye(2)]), np.array([-np.inf, np.inf])[:, None, None]


def deep_edges(normals: Array, offsets: Array, least: float, lower: Array, upper: Array) -> tuple[Array, Array]:
    """Both ends of each edge, within a finite box, of the cells whose standardised depth is at least ``least``.

    Residual i is ``offsets[i] + normals[i] @ point``; an offset of ``-inf`` is always negative.
    """
    count = len(offsets)
    # The box's sides are walked too, since a cell may end there.
    real = np.flatnonzero(np.isfinite(offsets) & normals.any(axis=1))
    # Vectors are columns from here on, since NumPy is slow along an axis of two.
    normals, lower, upper = np.ascontiguousarray(normals.T), lower[:, None], upper[:, None]
    line_normals = np.concatenate([normals.take(real, axis=1), _SIDES], axis=1)
    line_offsets = np.concatenate([offsets[real], -lower[:, 0], upper[:, 0]])
    along, lengths = line_normals[::-1] * [[1], [-1]], np.hypot(*line_normals)
    origins = -line_normals * (line_offsets / lengths**2)
    with quiet():
        sides = np.where(along == 0, _ENDLESS, (np.array([lower, upper]) - origins) / along)
        first, last = sides.min(axis=0).max(axis=0), sides.max(axis=0).min(axis=0)
        heights, slopes = offsets + origins.T @ normals, along.T @ normals
        crossings = -heights / slopes
    least_slopes = np.where(np.isfinite(offsets), _PARALLEL * np.hypot(*normals), np.inf)
    line, residual = np.divmod(np.flatnonzero(np.abs(slopes) <= lengths[:, None] * least_slopes), count)
    crossings[line, residual] = HUGE
    order = _order_of(crossings)

    # Each line is walked twice, just off it on either side. That decides the sign of a residual that is 0 all along it.
    signs = np.empty((2, *order.shape), dtype=np.float32)
    signs[:] = np.copysign(np.float32(1), -slopes, dtype=np.float32)
    height, facing = heights[line, residual], (line_normals[:, line] * normals[:, residual]).sum(axis=0)
    signs[:, line, residual] = np.where(np.where(np.abs(height) < _PARALLEL, [facing, -facing], height) > 0, 1, -1)

    limit = count * count - least * (count - 1) * (count - 2) / 0.75  # the formula above, solved for s'Gs
    lines, steps, forms = _forms_along(signs, order, limit)
    deep = forms <= limit
    deep[1, lines >= len(real)] = False  # the far side of the box
    row, column = np.nonzero(deep[0] | deep[1])
    line, step = lines[row], steps[row, column]
    behind = np.where(step > 0, crossings[line, order[line, step - 1]], -np.inf)
    ahead = np.where(step < count, crossings[line, order[line, step % count]], np.inf)
    stops = np.array([behind, ahead]).clip(first[line], last[line])
    ends = origins.take(line, axis=1) + stops[:, None] * along.take(line, axis=1)
    is_inside = ((ends[0] > lower - _OUTSIDE) & (ends[0] < upper + _OUTSIDE)).all(axis=0)
    is_long = np.abs(ends[1] - ends[0]).max(axis=0) > _SHORTEST_EDGE
    starts, finishes = ends.compress(is_inside & is_long, axis=2).clip(lower, upper)
    return starts.T, finishes.T


def _order_of(values: Array) -> Array:
    """As ``argsort`` along rows of finite values, to about 13 digits and twice as quick.

    NumPy sorts values far faster than positions, so each value carries its position in its last bits.
    """
    last_bits = (1 << values.shape[1].bit_length()) - 1
    keys = values.view(np.int64) & ~last_bits
    keys |= np.arange(values.shape[1])
    keys.view(float).sort()
    return np.asarray(keys & last_bits)


def _forms_along(signs: Array, order: Array, limit: float) -> tuple[Array, Array, Array]:
    """s'Gs on both sides of the lines, over a segment of each that holds all its values up to ``limit``.

    Returns the lines that have such a segment, the numbers of flips along it, and the values.
    Single precision is exact here, since all terms are small integers.
    """
    count = order.shape[1]
    positions = np.arange(count, dtype=np.float32)
    hopeful = _may_be_deep(signs, order, limit)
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


def _may_be_deep(signs: Array, order: Array, limit: float) -> Array:
    """For each line and each number of flips along it, False if s'Gs surely exceeds ``limit`` on both sides.

    The eigenvectors of G are waves of an odd number of half turns. The slowest alone, whose eigenvalue is
    1 / sin(pi / 2N)^2, gives four fifths of the form on average, and so bounds it closely from below.
    """
    lines, count = order.shape
    wave = np.exp(1j * np.pi / count * np.arange(count)).astype(np.complex64)
    # We follow the wave's amplitude midway between the two sides, from which each sign that differs moves it by 1.
    reach = np.sin(np.pi / (2 * count)) * np.sqrt(max(limit, 0) * count / 2) + (signs[0] != signs[1]).sum(axis=1)
    changes = -(signs[0] + signs[1]) * wave
    path = np.empty((lines, count + 1), dtype=np.complex64)
    path[:, 0], path[:, 1:] = -changes.sum(axis=1) / 2, changes.take(order + count * np.arange(lines)[:, None])
    return np.asarray(np.abs(path.cumsum(axis=1)) <= reach[:, None] + _SINGLE_PRECISION_SLACK)


def _earlier_flips(positions: Array, signs: Array, count: int) -> Array:
    """For each flip along each line, the sum over the flips before it of G[this, that] times that one's old sign."""
    width = positions.shape[1]
    distances = np.empty(positions.shape, dtype=np.float32)
    for part in batches(width, _FLIPS_IN_A_BATCH):
        gaps = np.abs(positions[:, part, None] - positions[:, None, : part.stop])
        gaps *= np.tri(part.stop - part.start, part.stop, part.start - 1, dtype=np.float32)
        distances[:, part] = (gaps @ signs[:, : part.stop, None])[:, :, 0]
    return np.asarray(count * (signs.cumsum(axis=1) - signs) - 2 * distances)
