"""A trend statistic's allowance for neighbouring waits that are alike, as where one failure brings on others."""

import numpy as np
from scipy import fft, special

from pointproc._base.arrays import Array

_LEAST, _SURE = 8, 0.05  # runs in a window, and the p-value below which they count as correlated


def allowing_for_clusters(statistic: float, ticks: Array, failures: Array, window: Array) -> float:
    """``statistic`` takes the runs of `Grouped` to come in a random order. It is lessened if they clearly do not.

    Lulls show best along the runs, and large clusters along the time, so both are looked at.
    """
    rows = []
    edges = np.flatnonzero(np.diff(window)) + 1
    for lengths, counts in zip(np.split(ticks, edges), np.split(failures, edges), strict=True):
        if (n := len(counts)) >= _LEAST:
            shares, weight = lengths / lengths.sum(), (n * n - 1) / (12 * n)
            by_run, so_far = counts - shares * counts.sum(), np.append(0, counts.cumsum())
            by_time = np.diff(np.interp(np.linspace(0, 1, n + 1), np.append(0, shares.cumsum()), so_far))
            number = round(0.4 * n ** (2 / 3))
            rows.append([number, weight * by_run.var(ddof=1), *(weight * _slow(x, number) for x in (by_run, by_time))])
    numbers, plain, *slow = np.reshape(rows, (-1, 4)).T
    if not plain.sum() > 0:
        return statistic
    ratio, freedom = max(map(np.sum, slow)) / plain.sum(), plain.sum() ** 2 / np.sum(plain**2 / numbers)
    if special.chdtrc(freedom, freedom * ratio) >= _SURE:
        return statistic
    tail = max(special.stdtr(freedom, -abs(statistic) / ratio**0.5), np.finfo(float).tiny)
    return float(np.copysign(special.ndtri(tail), statistic))


def _slow(series: Array, number: int) -> float:
    """The long-run variance, from so many of the slowest cosines after the first, which is the trend."""
    line = np.arange(len(series)) - (len(series) - 1) / 2
    waves = fft.dct(series - line * (line @ series) / (line @ line), norm="ortho")
    return float(np.mean(waves[2 : 2 + number] ** 2))
