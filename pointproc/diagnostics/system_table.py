"""Each system's failures, and those that its age and conditions explain, in periods of the calendar."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pointproc._base.arrays import TINY, Array
from pointproc._base.errors import ModelError
from pointproc.diagnostics.shrinkage import Shrunk
from pointproc.inference.fit import Fit
from pointproc.inference.objective.compensator import CountsOnAGrid
from pointproc.models.parameter import scalars

_PERIODS, _FEWEST_PERIODS, _MOST_CELLS = 48, 8, 400_000
_BLOCKS, _LONG_BLOCKS = (4, 12, 100), 8
_NEWTON_STEPS = 8
_LEAST_WALD = 2.0  # the power of age is shrunk to 0 unless its Wald statistic is greater
_CLEARLY = 2.0  # standard errors, by which the dispersion must exceed 1


class SystemTable(NamedTuple):
    """A row for each system, and a column for each period up to one of the ``stops``. ``ages`` are at their middles."""

    observed: Array
    expected: Array
    ages: Array
    stops: Array

    @classmethod
    def of(cls, fit: Fit, starts: Array, cuts: ArrayLike = ()) -> "SystemTable":
        """``expected`` is the compensator without heterogeneity. The ``cuts`` are among the stops."""
        fit = fit._with_times
        entries, ends = np.array([(system.entry, system.end) for system in fit.data]).T
        count = np.clip(_MOST_CELLS // len(ends), _FEWEST_PERIODS, _PERIODS)
        first, last = (starts + entries).min(), (starts + ends).max()
        edges = np.union1d(np.linspace(first, last, count + 1), np.clip(cuts, first, last))
        theta = np.where([each.heterogeneity for each in scalars(fit.model.parameters)], 0.0, fit.theta)
        grid = CountsOnAGrid(fit.model, fit.data, np.append(edges[1:-1], np.inf), with_failures=False, starts=starts)
        observed, expected = (np.diff(each, prepend=0.0) for each in grid.by_system(theta, len(ends)))
        if not (np.isfinite(expected).all() and expected.any()):
            raise ModelError(f"At the estimate, {type(fit.model).__name__} has no finite, positive hazard to go by.")
        ages = (edges - starts[:, None]).clip(entries[:, None], ends[:, None])
        expected = np.where(np.diff(ages) > 0, np.maximum(expected, 0.0), 0.0)
        return cls(observed, expected, (ages[:, 1:] + ages[:, :-1]) / 2, edges[1:])

    def with_the_fleet(self) -> "SystemTable":
        """Expected failures that follow the whole fleet's, as far as those clearly stray from them."""
        if np.count_nonzero(self.expected.any(axis=1)) < 2:
            return self
        expected = self.expected * self._by_age()
        expected *= self.observed.sum() / expected.sum()
        for count in _BLOCKS:  # slow changes show in long blocks, and sudden ones in short ones
            blocks = np.arange(len(self.stops)) * count // len(self.stops)
            expected *= Shrunk.of(*(np.bincount(blocks, x.sum(axis=0)) for x in (self.observed, expected))).mean[blocks]
        return self._replace(expected=expected * self.observed.sum() / expected.sum())

    def _by_age(self) -> Array:
        """A fit takes some of a drift for an effect of age. This power of age undoes that, from comparisons by date."""
        logs = np.log(np.where(self.expected > 0, self.ages / self.ages.max(), 1.0))
        failures, power, information = self.observed * (self.expected > 0), 0.0, 0.0
        for _ in range(_NEWTON_STEPS):
            shares = self.expected * np.exp(power * logs)
            shares /= np.maximum(shares.sum(axis=0), TINY)
            centred = logs - (shares * logs).sum(axis=0)
            information = failures.sum(axis=0) @ (shares * centred**2).sum(axis=0) + 1  # a standard normal prior
            power += np.clip(((failures * centred).sum() - power) / information, -1, 1)
        return np.asarray(np.exp(power * max(1 - _LEAST_WALD / max(power**2 * information, TINY), 0.0) * logs))

    def dispersion(self, periods: Array | slice = slice(None)) -> float:
        """The variance of a system's counts around its own level, over Poisson's; 1 unless it is clearly more."""
        observed, expected = self.observed[:, periods], self.expected[:, periods]
        if not (count := observed.shape[1]):
            return 1.0
        firsts = np.unique(np.arange(_LONG_BLOCKS) * count // _LONG_BLOCKS)  # so that few clusters are cut in two
        observed, expected = (np.add.reduceat(each, firsts, axis=1) for each in (observed, expected))
        shares = expected / np.maximum(expected.sum(axis=1, keepdims=True), TINY)
        totals = (observed * (expected > 0)).sum(axis=1, keepdims=True)
        variances = totals * shares * (1 - shares)
        excess = ((observed * (expected > 0) - totals * shares) ** 2).sum() - variances.sum()
        return float(1 + excess / variances.sum()) if excess > _CLEARLY * np.sqrt(2 * (variances**2).sum()) > 0 else 1.0
