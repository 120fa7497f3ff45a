"""The mean number of failures by each age, from counts between inspections that differ among the systems."""

from collections.abc import Sequence

import numpy as np

from pointproc._base.arrays import Array
from pointproc.data.find_grid import distinct
from pointproc.data.intervals import interval_of
from pointproc.data.system import System, failures_before_entry
from pointproc.process.spells.windows import Windows

_MOST_STEPS, _CONVERGED = 20_000, 1e-4  # how far the slope of the likelihood may stay above 0, in shares


def share_one_grid(systems: Sequence[System]) -> bool:
    """Whether no system's inspection, failure or start of observation falls within an interval of another."""
    own = distinct(systems)
    if not (intervals := {each for system in own for each in system.intervals}):
        return True
    windows, (start, stop) = Windows.of(own), np.array(list(intervals)).T
    points, slack = np.unique(np.concatenate([start, stop, windows.begin, windows.times])), 1e-6 * (stop - start)
    return bool((points.searchsorted(start + slack) == points.searchsorted(stop - slack)).all())


def panel_mean(systems: Sequence[System], windows: Windows, is_counted: Array) -> tuple[Array, Array, Array]:
    """The times, the mean and the number at risk, by Poisson maximum likelihood (Wellner and Zhang, 2000).

    Each step of the EM algorithm shares a failure among the ages of its interval, and takes Nelson's estimate.
    """
    starts = np.concatenate([(), *(_starts(system) for system in systems if len(system.times))])
    begins = np.where(windows.begin > 0, windows.begin, np.nextafter(0, -1))
    edges = np.unique(np.concatenate([starts, windows.times, begins, windows.end]))

    def covering(low: Array, high: Array, weights: Array | None = None) -> Array:
        sums = np.bincount(low, weights, len(edges)) - np.bincount(high, weights, len(edges))
        return np.asarray(sums.cumsum()[:-1])

    at_risk = covering(edges.searchsorted(begins), edges.searchsorted(windows.end))
    pairs = np.array([edges.searchsorted(starts), edges.searchsorted(windows.times)])[:, is_counted]
    (low, high), counts = np.unique(pairs, axis=1, return_counts=True)
    steps = np.ones(len(at_risk))
    for done in range(_MOST_STEPS):
        mean = np.append(0.0, steps.cumsum())
        factors = covering(low, high, counts / (mean[high] - mean[low])).clip(0) / at_risk.clip(1)
        steps *= factors
        if done and factors.max() < 1 + _CONVERGED:
            break
    shown = np.isin(edges[1:], windows.times)
    return edges[1:][shown], steps.cumsum()[shown], at_risk[shown]


def _starts(system: System) -> Array:
    """Of each failure's interval. That of an exact time holds nothing else."""
    times = system.times[failures_before_entry(system) :]
    at = interval_of(system.intervals, times)
    return np.where(at < 0, np.nextafter(times, -1), np.array([*(start for start, _ in system.intervals), 0.0])[at])
