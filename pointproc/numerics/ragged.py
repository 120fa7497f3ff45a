"""Groups of unequal length, laid end to end in one array."""

import numpy as np

from pointproc._base.arrays import Array


def ranks(lengths: Array) -> Array:
    """Each entry's position within its group."""
    return np.asarray(np.arange(lengths.sum()) - (lengths.cumsum() - lengths).repeat(lengths))


def sums_before(values: Array, rank: Array, lengths: Array) -> Array:
    """For each entry, the sum of its group's earlier ones.

    One running sum over all groups would lose a small group's digits after a large one.
    """
    if len(lengths) * lengths.max() > 4 * len(values):  # too ragged for one table, so long and short go apart
        long, sums = lengths > lengths.max() / 2, np.empty(len(values))
        for groups in (long, ~long):
            entries = groups.repeat(lengths)
            sums[entries] = sums_before(values[entries], rank[entries], lengths[groups])
        return sums
    table = np.zeros((len(lengths), lengths.max() + 1))
    cells = np.arange(0, table.size, table.shape[1]).repeat(lengths) + rank
    table.ravel()[cells + 1] = values
    return np.asarray(table.cumsum(axis=1).take(cells))


def carried_forward(values: Array, restarts: Array) -> Array:
    """Each NaN replaced by the last value before it, but not from before the entry that ``restarts`` its group."""
    known = np.where(restarts | ~np.isnan(values), np.arange(len(values)), 0)
    return np.asarray(values[np.maximum.accumulate(known)])
