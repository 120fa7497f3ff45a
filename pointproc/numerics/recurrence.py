"""Linear recurrences, without a loop in Python."""

import numpy as np

from pointproc._base.arrays import Array


def linear_recurrence(first: Array | float, slope: Array, offset: Array, restarts: Array) -> Array:
    """Along the last axis, ``x[i + 1] = slope[i] x[i] + offset[i]``.

    At the positions ``restarts``, the first of which is 0, it begins anew from ``first``.
    """
    slope, offset = np.broadcast_arrays(slope, offset)
    shape = slope.shape
    band, right = np.empty((*shape, 2)), np.empty(shape)
    np.negative(slope[..., :-1], out=band[..., 1:, 0])
    right[..., 1:] = offset[..., :-1]
    band[..., restarts, 0], right[..., restarts] = 0.0, first
    result = _bidiagonal(band, right)
    if result.size > shape[-1] and not np.isfinite(result.flat[-1]):  # 0 times NaN carried one row's fault to the next
        for row in np.ndindex(shape[:-1]):
            result[row] = _bidiagonal(band[row], right[row])
    return result


def _bidiagonal(band: Array, right: Array) -> Array:
    from scipy.linalg import blas

    return np.asarray(blas.dtbsv(1, band.reshape(-1, 2).T, right.ravel(), trans=1, diag=1)).reshape(right.shape)
