"""Quantiles for a further value, from a weighted sample of which some values are only lower limits."""

from collections.abc import Sequence
from functools import cached_property

import attrs
import numpy as np

from pointproc._base.arrays import Array, quiet

_ROUNDING = 1e-12


@attrs.frozen(eq=False, slots=False)
class CensoredSample:
    """Values from 0 up, ``seen`` unless censored. ``size`` is how many independent ones they are worth.

    If the system ``may_end``, an infinite value says that it did. Censoring thins only the others, so they stand apart.
    """

    values: Array
    seen: Array
    size: float
    weights: Array = attrs.Factory(lambda self: np.ones(len(self.values)), takes_self=True)
    farthest: float = attrs.Factory(lambda self: self.values.max() if len(self.values) else np.nan, takes_self=True)
    may_end: bool = False

    @classmethod
    def pooled(cls, samples: Sequence["CensoredSample"], shares: Array) -> "CensoredSample":
        """A mixture of samples that come from the same observations, so that it is worth no more than one of them.

        Its farthest is the median of theirs, or else the widest sample would set it, however small its share.
        """
        pairs = list(zip(samples, shares.tolist(), strict=True))
        ends = np.array([each.farthest for each in samples])
        known = ~np.isnan(ends)
        return cls(
            np.concatenate([each.values for each in samples]),
            np.concatenate([each.seen for each in samples]),
            sum(share * each.size for each, share in pairs),
            np.concatenate([share * each.weights / each.weights.sum() for each, share in pairs]),
            np.quantile(ends[known], 0.5, weights=shares[known], method="inverted_cdf") if known.any() else np.nan,
            any(each.may_end for each in samples),
        )

    @cached_property
    def _curve(self) -> tuple[Array, Array]:
        """The values seen, in order, and Kaplan and Meier's distribution function before the first and after each."""
        order = np.lexsort((~self.seen, self.values))
        share = 1.0
        if self.may_end and len(order):
            order = order[self.values[order] < np.inf]
            share = self.weights[order].sum() / self.weights.sum()
        weights, seen = self.weights[order], self.seen[order]
        at_risk = weights[::-1].cumsum()[::-1]
        return self.values[order][seen], share * (1 - np.append(1.0, np.cumprod(1 - (weights / at_risk)[seen])))

    def share_below(self, limits: Array) -> Array:
        """The estimated chance of less than each limit."""
        known, chances = self._curve
        return np.asarray(chances[np.searchsorted(known, limits)])

    def size_at(self, limits: Array) -> Array:
        """How many independent values tell on which side of each limit they lie."""
        is_told = self.seen | (self.values >= limits[:, None])
        return np.asarray(self.size * (is_told @ self.weights) / (self.weights.sum() or 1.0))

    def quantiles(self, probabilities: Array) -> tuple[Array, Array]:
        """The values below which a further one falls with these chances, and whether the sample reaches so far.

        A further value is below the j-th of n with the chance j / (n + 1). Where the sample does not reach, the
        value is its farthest, or NaN if none lies on that side.
        """
        known, chances = self._curve
        is_lower, farthest = probabilities < 0.5, self.farthest
        if not len(known):
            return np.where(is_lower, np.nan, farthest), np.zeros(len(probabilities), dtype=bool)
        places = ((chances[1:] + chances[:-1]) / 2 * self.size + 0.5) / (self.size + 1)
        is_low = probabilities < max(1 / (self.size + 1), places[0]) - _ROUNDING
        is_high = probabilities > min(self.size / (self.size + 1), places[-1]) + _ROUNDING
        rank = np.interp(probabilities, places, np.arange(len(known)))
        below, above, share = known[np.floor(rank).astype(int)], known[np.ceil(rank).astype(int)], rank % 1
        found = np.select([is_low, is_high], [known[0], farthest], between(below, above, share))
        return np.where(is_high & ~is_low & is_lower, np.nan, found), ~(is_low | is_high)


def between(first: Array, second: Array, share: Array) -> Array:
    """That share of the way on the log scale. If either is 0 the way is straight, and if infinite the nearer counts."""
    with quiet():
        mixed = np.where(first * second > 0, first * (second / first) ** share, first + share * (second - first))
    return np.where(np.isfinite(first) & np.isfinite(second), mixed, np.where(share < 0.5, first, second))
