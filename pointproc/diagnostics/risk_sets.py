"""Which systems were at risk at each failure time, and the step functions that follow from that alone."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pointproc._base.arrays import Array
from pointproc._base.notes import Note
from pointproc.data.system import System, failures_before_entry, types_of
from pointproc.numerics.ragged import ranks, sums_before
from pointproc.process.spells.windows import Windows

_FEW = 5
_ROUNDING = 1e-12  # a variance below this share of its terms is what their cancelling left


def seen_types(systems: Sequence[System]) -> Array:
    """The type of each of the failures in `Windows`."""
    return np.array([name for s in systems for name in types_of(s)[failures_before_entry(s) :]], dtype=object)


def cut_at(windows: Windows, last: Array) -> tuple[Windows, Array]:
    """Without what follows the failures in these positions, one a system at most. Also which failures are kept."""
    owners, stops = windows.owner[windows.window], np.full(windows.owner[-1] + 1, np.inf)
    stops[owners[last]] = windows.times[last]
    kept, stop = windows.times <= stops[owners], stops[windows.owner]
    left = (windows.begin < stop) | (windows.begin == 0)
    owner, begin, end = windows.owner[left], windows.begin[left], np.minimum(windows.end, stop)[left]
    return Windows(owner, begin, end, windows.times[kept], (left.cumsum() - 1)[windows.window[kept]]), kept


class _Gaps(NamedTuple):
    """Each system's sum over its failures less what was due, as ``own - is_observed * due``.

    The first two only move at a system's failures and at its windows' edges, so ``own`` is held before and after each.
    """

    before: Array
    after: Array
    due: Array
    of_observed: Array


class RiskSets:
    """``ending`` is 1 for a failure that ends its system, which ``windows`` must then leave, and otherwise 0."""

    def __init__(self, windows: Windows, ending: Array | None = None) -> None:
        self.windows = windows
        self.times, self._at = np.unique(windows.times, return_inverse=True)
        # A window holds the times after its begin, and time 0 too.
        self._first = np.where(windows.begin > 0, self.times.searchsorted(windows.begin, "right"), 0)
        self._beyond = self.times.searchsorted(windows.end, "right")
        owner = np.concatenate([windows.owner, windows.owner[windows.window], windows.owner])
        place = np.concatenate([self._first, self._at, self._beyond])
        self._order, self._lengths = np.lexsort((place, owner)), np.bincount(owner)
        self._place, self._ranks, ones = place[self._order], ranks(self._lengths), np.ones(len(self._first))
        self._was_observed, self._is_observed = self._around(ones, 0.0 * self._at, -ones)
        self.at_risk = self._running(self._is_observed - self._was_observed).astype(int)
        self.is_alone = np.maximum.accumulate(self.at_risk) == 1
        self._ending = 0.0 * self._at if ending is None else ending
        self._left = self.at_risk - self.total(self._ending)
        self.survival_before = np.append(1.0, np.cumprod(self._left / self.at_risk)[:-1])

    def total(self, values: Array) -> Array:
        """By time, the sum of a value for each failure."""
        return np.bincount(self._at, values)

    @property
    def largest_step(self) -> Array:
        """The most that one failure could have added so far."""
        return np.maximum.accumulate(self.survival_before / self.at_risk)

    def mean(self, counted: Array) -> tuple[Array, Array]:
        """The mean sum of a value for each failure by each time, and its variance by the infinitesimal jackknife.

        A system's influence is ``direct - mean * lost``, where ``lost`` is its share of the fall in log survival. Both
        are `_Gaps`, so their sums of squares take one pass, and no table of systems by times.
        """
        steps = self.survival_before * self.total(counted)
        mean = np.cumsum(steps / self.at_risk)
        jumps, due = counted * (self.survival_before / self.at_risk)[self._at], steps / self.at_risk**2
        if not self._ending.any():
            direct = self._gaps(jumps, due)
            variances, size = self._products(direct, direct)
        else:
            # Where all that were observed end, none differs from the others.
            weight = (self._left > 0) / np.maximum(self._left, 1)
            falls, due_falls = self._ending * weight[self._at], weight * (1 - self._left / self.at_risk)
            direct = self._gaps(jumps + mean[self._at] * falls, due + mean * due_falls)
            lost = self._gaps(falls, due_falls)
            own, mixed, other = (self._products(*pair) for pair in ((direct, direct), (direct, lost), (lost, lost)))
            variances, size = own[0] - 2 * mean * mixed[0] + mean**2 * other[0], own[1] + mean**2 * other[1]
        return mean, np.where(variances > _ROUNDING * size, variances, 0.0)

    def _around(self, at_begins: Array, at_failures: Array, at_ends: Array) -> tuple[Array, Array]:
        """Each system's sum of these moves, before and after each."""
        moves = np.concatenate([at_begins, at_failures, at_ends])[self._order]
        before = sums_before(moves, self._ranks, self._lengths)
        return before, before + moves

    def _running(self, moves: Array) -> Array:
        return np.asarray(np.bincount(self._place, moves, len(self.times) + 1).cumsum()[:-1])

    def _gaps(self, jumps: Array, due_steps: Array) -> _Gaps:
        due = np.append(0.0, due_steps.cumsum())
        before, after = self._around(due[self._first], jumps, -due[self._beyond])
        return _Gaps(before, after, due[1:], self._running(after * self._is_observed - before * self._was_observed))

    def _products(self, x: _Gaps, y: _Gaps) -> tuple[Array, Array]:
        """The sum over systems of the product of two gaps, and its first term."""
        own = self._running(x.after * y.after - x.before * y.before)
        return own - (x.due * y.of_observed + y.due * x.of_observed) + self.at_risk * (x.due * y.due), own

    def notes(self) -> tuple[Note, ...]:
        """Where too few systems were observed."""
        notes, windows, times, at_risk = [], self.windows, self.times, self.at_risk
        order = np.argsort(windows.begin)
        reached = np.append(0.0, np.maximum.accumulate(windows.end[order])[:-1])
        if len(holes := np.flatnonzero((windows.begin[order] > reached) & (reached < times[-1]))):
            text = (
                f"No system was observed from {reached[holes[0]]:.6g} to {windows.begin[order][holes[0]]:.6g}"
                f"{' and at other times' * (len(holes) > 1)}, "
                "so the mean leaves out the failures then."
            )
            notes.append(Note(text, "gap"))
        if len(emptied := times[:-1][self._left[:-1] == 0]):
            text = (
                f"All systems observed at {emptied[0]:.6g} ended then, so the estimate of survival is 0 and later "
                "failures add nothing. For the systems that last beyond an age, give all an entry no earlier."
            )
            notes.append(Note(text, "gap"))
        if self.is_alone.any():
            text = "The standard errors come from the differences between systems, so one system alone has none."
            notes.append(Note(text, "information"))
        if (at_risk < _FEW).any() and at_risk.max() > 1:
            text = (
                f"Fewer than {_FEW} systems were observed at {(at_risk < _FEW).sum():,} of the times, first at "
                f"{times[at_risk < _FEW][0]:.6g}. The standard errors from then on can be far too small."
            )
            notes.append(Note(text, "few_failures"))
        return tuple(notes)
