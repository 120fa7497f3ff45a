"""When each system would have stopped had its failures come otherwise, as far as the data show."""

from collections.abc import Collection, Sequence

import numpy as np

from pointproc._base.arrays import Array
from pointproc.data.event_types import has_ended
from pointproc.data.system import System
from pointproc.numerics.sobol import golden_points


def planned_stops(
    systems: Sequence[System],
    least_sharing: int = 1,
    starts: Array | float = 0.0,
    terminal: Collection[str | None] = (),
) -> tuple[Array, Array]:
    """Each system's most failures and latest time; either may be infinite.

    A system that ended at a failure was meant to, unless that was ``terminal``, or it ran out of components, or of a
    number of failures that all such systems, and at least ``least_sharing``, share and no censored one reached. Then
    it only finished before its time, and treating it as unlimited would make the design depend on the outcome. Its
    time is then drawn from the others' ends, on a calendar with these ``starts``.
    """
    counts, ends = np.array([s.n_failures for s in systems]), np.array([s.end for s in systems])
    components = np.array([s.components or np.inf for s in systems])
    censored, spent = np.array([s.is_censored for s in systems]), counts == components
    if terminal:
        spent = np.array([has_ended(s, terminal) for s in systems])
        censored &= ~spent
    quota = np.where(censored | spent, components, counts)
    horizon = np.where(censored | (ends > [s.times.max(initial=0) for s in systems]), ends, np.inf)
    if not censored.any():
        return quota, horizon

    early, stopped = spent, ~censored & ~spent & (counts > 0)
    if stopped.sum() >= least_sharing and counts[censored].max() < counts[stopped].min() == counts[stopped].max():
        early, quota = spent | stopped, np.where(censored, np.minimum(components, counts[stopped][0]), quota)
    early = early & (horizon == np.inf)
    loads, entries = np.array([(s.load, s.entry) for s in systems]).T
    # Late entrants are often observed for a set time, and not to a set age or date.
    zero = entries if np.std((ends - entries)[censored]) < np.std((ends + starts)[censored]) else 0 * ends - starts
    ends, last_seen = ends - zero, ends
    for load in np.intersect1d(loads[early], loads[censored]):
        alike = loads == load
        horizon[early & alike] = _later_ends(ends[early & alike], ends[alike], censored[alike])
    rest = early & ~np.isin(loads, loads[censored])
    horizon[rest] = _later_ends(ends[rest], ends, censored)
    horizon[early] = np.maximum(horizon + zero, last_seen)[early]
    return quota, horizon


def _later_ends(finished: Array, ends: Array, censored: Array) -> Array:
    """Evenly spread draws from the Kaplan-Meier curve of the time of censoring, beyond each finish."""
    order = np.lexsort((censored, ends))
    still_observed = np.cumprod(1 - censored[order] / np.arange(len(ends), 0, -1))
    at_finish = np.append(1.0, still_observed)[np.searchsorted(ends[order], finished)]
    levels = golden_points(np.argsort(np.argsort(finished)), 0.5)
    return np.asarray(np.append(ends[order], np.inf)[np.searchsorted(-still_observed, -at_finish * levels)])
