"""The fitted data as segments of successive residuals, by which conformal limits are set."""

from functools import cached_property
from weakref import WeakKeyDictionary

import attrs
import numpy as np

from pointproc._base.arrays import Array
from pointproc.data.stopping import planned_stops
from pointproc.forecasting.conformal.held_out import parts_of, plain_and_held_out
from pointproc.forecasting.conformal.residual_distribution import ResidualDistribution
from pointproc.inference.fit import Fit
from pointproc.numerics.sobol import golden_points
from pointproc.process.spells.spells import spells_of

_OWN_KIND = 100  # so many segments hold five in a 5% tail
_OUTER = 0.2  # the share on each side from which the tails' dependence is judged
_known: WeakKeyDictionary[Fit, "Segments"] = WeakKeyDictionary()


@attrs.frozen(eq=False, slots=False)
class Segments:
    """One starts at each spell. It holds ``length`` residuals at most, and was to go on for ``planned`` failures."""

    residuals: Array
    plain_residuals: Array
    failed: Array
    length: Array
    planned: Array
    is_first: Array
    system: Array
    cluster: Array
    _redundancies: dict[int, float] = attrs.field(factory=dict)

    @classmethod
    def of(cls, fit: Fit) -> "Segments":
        if fit not in _known:
            _known[fit] = cls.made(fit)
        return _known[fit]

    @classmethod
    def made(cls, fit: Fit, factors: Array | float = 1.0) -> "Segments":
        """With each spell's residual multiplied by its factor."""
        spells = spells_of((fit := fit._with_times).data)
        (plain, residuals), ties = (
            (factors * each for each in plain_and_held_out(fit)),
            np.flatnonzero(spells.wait == 0),
        )
        for each in (plain, residuals):  # a tied failure came at any time up to half a tick
            each[ties] *= golden_points(np.arange(len(ties)), 0.5)
        length = np.searchsorted(spells.system, spells.system, side="right") - np.arange(len(spells))
        # A segment that a planned number of failures cut short is not censored: its length depends on its own waits.
        quota = (
            planned_stops(fit.data.systems, 2, terminal=fit._process.types.ending)[0] if len(spells) else np.empty(0)
        )
        planned = quota[spells.system] - spells.state.count
        cluster = parts_of(spells, len(spells) + 1)
        return cls(residuals, plain, spells.failed, length, planned, spells.rank == 0, spells.system, cluster)

    @cached_property
    def distribution(self) -> ResidualDistribution | None:
        return ResidualDistribution.fitted(self.plain_residuals, self.failed, self.system)

    def chosen(self, ahead: int, survived: float, own: int | None, *, is_first: bool) -> tuple[Array, float]:
        """The first spells of those of so many waits whose first outlived the hazard ``survived``.

        Then how many of them are worth one that is independent.
        A system's first wait often differs from the later ones, so the two kinds are kept apart if there are enough.
        The system at the position ``own`` cannot learn from its running spell how long that will last.
        """
        possible = self.planned >= ahead
        alike = possible & (self.is_first == is_first)
        if np.count_nonzero(alike) >= _OWN_KIND:
            possible = alike
        if own is not None:
            possible = possible & (self.failed | (self.system != own))
        starts = np.flatnonzero(possible & (self.residuals > survived) if survived > 0 else possible)
        # The fewer are left, the less they overlap.
        return starts, 1 + (self._redundancy(ahead) - 1) * len(starts) / max(int(possible.sum()), 1)

    def hazards(self, starts: Array, steps: int, survived: float) -> Array:
        """Of shape (steps, segments), with the hazard ``survived`` taken off the first; 0 beyond a segment's end."""
        step = np.arange(steps)[:, None]
        within = step < self.length[starts]
        hazards = np.where(within, self.residuals[np.where(within, starts + step, 0)], 0.0)
        hazards[0] = np.maximum(hazards[0] - survived, 0.0)
        return hazards

    def is_whole(self, starts: Array, ahead: int) -> Array:
        """Whether the failure that ends each was seen."""
        return np.asarray(
            (self.length[starts] >= ahead) & self.failed[starts + np.minimum(self.length[starts], ahead) - 1]
        )

    def _redundancy(self, ahead: int) -> float:
        """Kish's design effect for a tail: segments overlap, and those of one system may be alike."""
        if ahead not in self._redundancies:
            starts = np.flatnonzero(self.planned >= ahead)
            starts, effects = starts[self.is_whole(starts, ahead)], [1.0]
            if len(np.unique(cluster := self.cluster[starts])) > 1:
                sums = np.append(0.0, self.residuals.cumsum())
                # Equal sums, as a coarse clock gives them, must not be ranked by their place in the data.
                order = np.lexsort((golden_points(starts), np.round(sums[starts + ahead] - sums[starts], 6)))
                rank = np.argsort(order) + 0.5
                tails = (x - x.mean() for x in (rank < _OUTER * len(rank), rank > (1 - _OUTER) * len(rank)))
                effects = [(np.bincount(cluster, x) ** 2).sum() / max(x @ x, 1e-9) for x in tails]
            self._redundancies[ahead] = max(float(np.mean(effects)), np.sqrt(ahead))
        return self._redundancies[ahead]
