"""Where to draw the first of an interval's remaining failures. Any choice is right once weighted; few are efficient.

The waits are taken as exponential, each with a rate of its own. A saddle point tilts them so that together they fill
the interval, which shows how the first is distributed given the count.
"""

import numpy as np

from pointproc._base.arrays import Array

_SADDLE_STEPS, _LEAST_TILT, _MOST_TILT, _EXTREME = 5, 1e-9, 300.0, 1e12
# Of many later waits, these stand for the rest: the first and last ones, and four from between them.
_ENDS, _BETWEEN = 2, np.array([[0.125], [0.375], [0.625], [0.875]])


def later_waits(left: Array) -> tuple[Array, Array]:
    """For spells with so many failures left: how far ahead some later spells are, and how many each stands for."""
    most = 2 * _ENDS + len(_BETWEEN)
    ranks, inner = np.arange(1, most + 1)[:, None], left - 2 * _ENDS
    ends = np.ones((_ENDS, len(left)))
    ahead = np.vstack([ends * ranks[:_ENDS], _ENDS + 1 + (_BETWEEN * inner).astype(int), left - ranks[:_ENDS] + 1])
    copies = np.vstack([ends, np.tile(inner / len(_BETWEEN), (len(_BETWEEN), 1)), ends])
    rows = slice(min(int(left.max()), most))
    return np.where(left > most, ahead, np.minimum(ranks, left)).astype(int)[rows], np.where(
        left > most, copies, ranks <= left
    )[rows]


def first_share(own: Array, later: Array, copies: Array, chances: Array) -> tuple[Array, Array]:
    """The share of the time left at which the first failure comes, and the log density of that draw.

    ``own`` and the rows of ``later`` are the rates of its wait and of those that follow, in units of the time left.
    """
    own, later = (np.nan_to_num(each).clip(0, _EXTREME) for each in (own, later))
    least = np.minimum(own, later.min(axis=0))
    gaps, distance = later - least, 1.0
    for _ in range(_SADDLE_STEPS):
        first, means = 1 / (own - least + distance), 1 / (gaps + distance)
        mean, variance = (copies * means).sum(axis=0), (copies * means**2).sum(axis=0)
        distance = distance + (first + mean) * (first + mean - 1) / (first**2 + variance)
    # The later waits' sum is about gamma, so the share s has a density like (1 - s)^(shape - 1) exp(rise s).
    shape, rise = mean**2 / variance, mean / variance - 1 / first
    # That is close to the least of so many shares with a density like exp(tilt s), which has a closed inverse.
    tilt = rise * (2 / (shape + 1) + np.tanh(rise / (2 * shape)) * (2 / (shape + 1) - 1 / shape))
    tilt = np.where(np.abs(tilt) < _LEAST_TILT, _LEAST_TILT, np.minimum(tilt, _MOST_TILT))
    log_later, whole = np.log1p(-chances) / shape, np.expm1(tilt)
    exponent = np.log1p(-np.expm1(log_later) * whole)
    return exponent / tilt, np.log(shape * tilt / whole) + (shape - 1) * log_later + exponent


def as_share_of_hazard(share: Array, usual: Array, gathered: Array) -> tuple[Array, Array]:
    """The share of the hazard at which to place a share of the time, and the log of that map's slope.

    The ``usual`` share of the time has ``gathered`` that of the hazard. The map goes halfway there, in the odds: where
    the hazard bends with the clock, failures follow the hazard, and where it bends with the wait, they follow the time.
    """
    odds = np.sqrt(np.nan_to_num(gathered / (1 - gathered) * (1 - usual) / usual, nan=1.0).clip(1 / _EXTREME, _EXTREME))
    scale = 1 + (odds - 1) * share
    return odds * share / scale, np.log(odds / scale**2)
