"""What an estimator maximises: a sum over spells, as a function of the free parameters."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

import attrs
import numpy as np

from pointproc._base.arrays import Array, quiet
from pointproc.data.spells import Spells
from pointproc.models.base import IntensityModel
from pointproc.models.history import remembers
from pointproc.models.likelihood import Term, log_density, summed
from pointproc.models.parameter import Parameter, bounds_of


@attrs.frozen(eq=False, slots=False)
class FreeParameters:
    """Parameters, of which some are held at values given by name."""

    parameters: Sequence[Parameter]
    fixed: Mapping[str, float] = attrs.field(factory=dict)

    @cached_property
    def positions(self) -> Array:
        return np.flatnonzero([each.name not in self.fixed for each in self.parameters])

    @cached_property
    def members(self) -> list[Parameter]:
        return [self.parameters[position] for position in self.positions]

    @cached_property
    def bounds(self) -> tuple[Array, Array]:
        return bounds_of(self.members)

    def whole(self, free: Array) -> Array:
        """All parameters along the last axis, from the free ones."""
        if not self.fixed:
            return free
        theta = np.empty((*free.shape[:-1], len(self.parameters)))
        theta[...] = [self.fixed.get(each.name, 0.0) for each in self.parameters]
        theta[..., self.positions] = free
        return theta

    def covariance(self, basis: Array) -> Array:
        """The covariance of all parameters, from a square root of that of the free ones."""
        whole = np.zeros((len(self.parameters), basis.shape[1]))
        whole[self.positions] = basis
        return whole @ whole.T


@attrs.frozen(eq=False)
class Criterion:
    """The sum of ``term`` over the spells, plus a penalty. The term's own parameters follow the model's."""

    model: IntensityModel
    spells: Spells
    free: FreeParameters
    term: Term = log_density
    penalty: Callable[[Array], Array] | None = None

    def __call__(self, free: Array) -> Array:
        theta = self.free.whole(free)
        values = summed(self.model, theta, self.spells, self.term)
        if self.penalty is None:
            return values
        with quiet():
            values = values + self.penalty(theta)
        return np.where(np.isfinite(values), values, -np.inf)

    @property
    def cost(self) -> int:
        """The number of terms that one value takes."""
        return len(self.spells.distinct[0] if self.spells.distinct else self.spells)

    def on(self, spells: Spells) -> "Criterion":
        return attrs.evolve(self, spells=spells)

    def thinned(self, count: int, free: Array) -> "Criterion":
        """The criterion on about ``count`` spells, which is enough to find the maximum's neighbourhood."""
        spells = self.spells
        if self.cost <= 1.5 * count:
            return self
        if remembers(self.model, self.free.whole(free)[: len(self.model.parameters)], spells):
            # Memory needs unbroken histories, so whole systems are kept, or the start of one.
            lengths = np.bincount(spells.system)
            order = np.random.default_rng(0).permutation(len(lengths))
            kept = order[: np.searchsorted(lengths[order].cumsum(), count) + 1]
            columns = np.flatnonzero(np.isin(spells.system, kept) & (spells.state.count < count))
        else:
            columns = np.sort(np.random.default_rng(0).choice(len(spells), count, replace=False))
        return self.on(spells.take(columns)) if spells.failed[columns].sum() >= 20 else self
