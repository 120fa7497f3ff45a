"""What a likelihood costs, and a part of the spells on which a search is cheaper."""

import attrs
import numpy as np

from pointproc._base.arrays import Array
from pointproc.process.likelihood import Process
from pointproc.process.memory import remembers
from pointproc.process.spells.spells import Spells
from pointproc.process.spells.states import altered

_KERNELS_IN_A_TERM, _PAIRS_FOR_A_SPELL, _RUNS = 4, 200, 4
LONG_SUM, _LEAST_OF_A_TYPE, _CALLS_ON_A_PATH = 2000, 15, 3
TERMS_IN_AN_INTEGRAL = 20
MANY_PARAMETERS = 10  # from so many on, searches and draws take their cheaper routes


def cost_of(process: Process) -> int:
    """In terms of a plain likelihood."""
    spells = process.spells
    if (counts := process.counts) and not counts.is_exact:
        return _CALLS_ON_A_PATH * counts.paths(process) * cost_of(process.on(spells))
    if (past := spells.state.past) is not None:  # in full, since it depends on theta whether a shortcut holds
        return spells.n_pieces + int(past.count.sum()) // _KERNELS_IN_A_TERM
    return len(spells.distinct[0]) if spells.distinct else spells.n_pieces


def thinned(process: Process, count: int, theta: Array) -> Process:
    """On about ``count`` spells, or the process itself if that saves little."""
    spells = process.spells
    if process.counts:  # the stand-ins are cheaper still
        return thinned(process.on(spells), count, theta)
    cost, has_past = cost_of(process), spells.state.past is not None
    if has_past:  # the start of a long series is far cheaper than its share
        count = max(count * len(spells) // cost, min(count, int(np.sqrt(_PAIRS_FOR_A_SPELL * count))))
    if min(cost, len(spells)) <= 1.5 * count:
        return process
    has_memory = remembers(process, theta, spells)
    if in_runs := has_past and not has_memory and spells.rank.max() >= count:
        # The start alone of a long series may hide the baseline. A run of spells shares its kernels' integrals.
        firsts = np.linspace(0, len(spells) - count // _RUNS, _RUNS).astype(int)
        columns = np.unique(firsts[:, None] + np.arange(count // _RUNS))
    elif has_past or has_memory:
        # Memory needs unbroken histories, so whole systems are kept, or the start of one.
        lengths = np.bincount(spells.system)
        order = np.random.default_rng(0).permutation(len(lengths))
        kept = order[: np.searchsorted(lengths[order].cumsum(), count) + 1]
        columns = np.flatnonzero(np.isin(spells.system, kept) & (spells.rank < count))
    else:
        columns = np.sort(np.random.default_rng(0).choice(len(spells), count, replace=False))
    if spells.failed[columns].sum() < 20:
        return process
    part = process.on(_forgetful(spells.take(columns), count // _RUNS) if in_runs else spells.take(columns))
    is_lacking = part.fewest_failures < min(_LEAST_OF_A_TYPE, process.fewest_failures)
    return thinned(process, 4 * count, theta) if is_lacking else part


def _forgetful(spells: Spells, reach: int) -> Spells:
    """With only those earlier failures that are among the last ``reach`` before one of these spells."""
    past = spells.state.past
    assert past is not None
    stop, size = past.first + past.count, len(past.shared.times) + 1
    begun, ended = (np.bincount(x, minlength=size) for x in (np.maximum(stop - reach, past.first), stop))
    kept = np.flatnonzero((begun - ended).cumsum())
    first = kept.searchsorted(past.first)
    past = attrs.evolve(past, shared=past.shared.at(kept), first=first, count=kept.searchsorted(stop) - first)
    return attrs.evolve(spells, state=altered(spells.state, past=past))
