"""The chance of exactly k births in an interval, from the hazards x that it would have with 0, 1, ..., k of them.

It is the product of the first k hazards, times the divided difference of exp(-x) at all k + 1, without its sign.
"""

import numpy as np
from scipy import special

from pointproc._base.arrays import Array
from pointproc.numerics.hypoexponential import log_tails
from pointproc.numerics.ragged import ranks

_STRAIGHT = 1e-11  # a share of the hazards, within which they lie on a line
_WIDEST_FOR_A_SERIES, _NEGLIGIBLE = 12.0, 1e-17


def log_transitions(before: Array, after: Array, births: Array) -> Array:
    """For intervals with so many ``births`` each, under some parameter vectors along the first axis.

    ``before`` has the hazard before each birth, interval after interval, and ``after`` that after an interval's last.
    """
    starts = births.cumsum() - births
    first, logs = before[:, starts], np.add.reduceat(np.log(before), starts, axis=1)
    # Hazards on a line give the Poisson, the binomial and the negative binomial distribution.
    slope = (after - first) / births
    result = (
        logs - np.minimum(first, after) + births * np.log(special.exprel(-np.abs(slope))) - special.gammaln(births + 1)
    )
    line = first.repeat(births, axis=1) + slope.repeat(births, axis=1) * ranks(births)
    is_bent = np.maximum.reduceat(np.abs(before - line), starts, axis=1) > _STRAIGHT * np.maximum(first, after)
    is_bent &= np.isfinite(result)
    for count in np.unique(births[is_bent.any(axis=0)]).tolist():
        at = rows, columns = np.nonzero(is_bent & (births == count))
        hazards = np.vstack([before[rows, starts[columns] + np.arange(count)[:, None]], after[at]])
        is_narrow = np.ptp(hazards, axis=0) < _WIDEST_FOR_A_SERIES
        found = np.empty(len(rows))
        found[is_narrow] = logs[at][is_narrow] + _by_a_series(hazards[:, is_narrow])
        found[~is_narrow] = _by_a_density(hazards[:, ~is_narrow].T)
        result[at] = found
    return np.asarray(np.minimum(result, 0.0))


def _by_a_series(hazards: Array) -> Array:
    """The log of the divided difference, by Taylor's series around the largest hazard, whose terms are all positive."""
    top, births = hazards.max(axis=0), len(hazards) - 1
    gaps, terms, total, order = top - hazards, np.ones(hazards.shape), np.ones(len(top)), 0
    widest, bound = gaps.max(initial=0.0), 1.0
    while bound > _NEGLIGIBLE:
        order += 1
        terms *= gaps
        terms /= order + births
        total += np.cumsum(terms, axis=0, out=terms)[-1]
        bound = (terms[-1] / total).max(initial=0.0) if order > widest else 1.0
    return np.asarray(np.log(total) - top - special.gammaln(births + 1))


def _by_a_density(hazards: Array) -> Array:
    """The log chance, from the distribution of the time of the next birth, or of the last if no other can follow."""
    if not len(hazards):
        return np.empty(0)
    is_last = hazards[:, -1] == 0
    log_cdf, _, log_density, _ = log_tails(np.where(hazards == 0, np.inf, hazards), np.ones(len(hazards)))
    return np.where(is_last, log_cdf, log_density - np.log(hazards[:, -1]))
