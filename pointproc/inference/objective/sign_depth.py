"""K-sign depth: the share of K-tuples of residuals whose signs alternate."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pointproc._base.arguments import check_count
from pointproc._base.arrays import Array, quiet
from pointproc._base.errors import ArgumentError

_LENGTHS_WITHOUT_OVERFLOW = 8


def alternating_share(positive: Array, negative: Array, count: Array | int, k: int) -> Array:
    """Alternating k-tuples along the last axis, as a share of all k-tuples of ``count`` residuals."""
    count = np.asarray(count, dtype=float)
    with quiet():
        # Tuples so far that end in a positive and in a negative residual, at or before each position.
        ups, downs = np.cumsum(positive, axis=-1, dtype=float), np.cumsum(negative, axis=-1, dtype=float)
        scale = 1 / count
        for length in range(2, k):
            if length % _LENGTHS_WITHOUT_OVERFLOW == 0:  # dividing on the way keeps a large k from overflowing
                ups, downs, scale = ups * scale[..., None], downs * scale[..., None], np.ones_like(count)
            ups, downs = np.cumsum(positive * downs, axis=-1), np.cumsum(negative * ups, axis=-1)
            scale = scale * length / (count - length + 1)
        return np.asarray((positive * downs + negative * ups).sum(axis=-1) * scale * k / (count - k + 1))


def standardised(depth: Array, count: Array | int, k: int) -> Array:
    """N (depth - its mean under fair signs), which has a limit law."""
    return np.asarray(count * (depth - 2.0 ** (1 - k)))


def sign_depth(residuals: ArrayLike, k: int = 3) -> Any:
    """The share of the k-tuples of residuals, in their order, whose signs alternate.

    It takes O(N k) steps, along the last axis of ``residuals``. A residual of exactly zero has
    no sign: it counts among the N, but no tuple that holds it alternates (Jakubzik, 2024).

    Examples
    --------
    >>> float(sign_depth([1.5, -0.5, -1, 0.5]))
    0.5
    """
    values = np.atleast_1d(np.asarray(residuals, dtype=float))
    check_count("k", k, 2)
    if values.shape[-1] < k:
        raise ArgumentError(f"{k}-sign depth needs at least {k} residuals, not {values.shape[-1]}.")
    if np.isnan(values).any():
        raise ArgumentError("A residual is NaN, which has no sign.")
    return alternating_share(values > 0, values < 0, values.shape[-1], k)[()]
