"""The signs of a model's hazard residuals, in an order that keeps them independent."""

from collections.abc import Iterable
from typing import Literal, TypeAlias

import attrs
import numpy as np

from pointproc._base.arguments import check_choice, check_count
from pointproc._base.arrays import BATCH, Array, batches, quiet
from pointproc._base.errors import DataError
from pointproc.data.dataset import Dataset
from pointproc.data.spells import Spells
from pointproc.data.stopping import planned_stops
from pointproc.data.system import System
from pointproc.estimators.base import prepare
from pointproc.estimators.coordinates import Coordinates
from pointproc.estimators.criterion import FreeParameters
from pointproc.estimators.median_start import median_start
from pointproc.models.base import IntensityModel
from pointproc.models.calls import call
from pointproc.models.fallbacks import effort
from pointproc.models.history import remembers
from pointproc.models.likelihood import per_spell, spell_values
from pointproc.numerics.derivatives import square_root
from pointproc.numerics.sign_depth import alternating_share, standardised
from pointproc.numerics.sign_depth_law import ROUNDING, sign_depth_critical_value

Order: TypeAlias = Literal["auto", "stress", "start", "damage"]
Ties: TypeAlias = Literal["random", "stable"]
ORDERS, TIES = ("auto", "stress", "start", "damage"), ("random", "stable")
MEDIAN = float(np.log(2))

# Parameters are ruled out if the spells that they leave uncounted hold so many failures that the
# Poisson deviance exceeds twice this, which true parameters do about once in 100,000 times.
_UNCOUNTED_LIMIT = 10.0


def residual_order(spells: Spells, order: Order, ties: Ties, generator: np.random.Generator) -> Array:
    """Sort by a key that is known when a spell starts and never falls within a system."""
    check_choice("order", order, ORDERS)
    check_choice("ties", ties, TIES)
    if order == "auto":
        order = "stress" if np.ptp(spells.state.stress) > 0 else "start"
    # Rounding keeps equal stresses tied whatever the unit of load.
    mantissa, exponent = np.frexp(getattr(spells.state, order))
    key = np.ldexp(mantissa.round(12), exponent)
    if ties == "stable":
        return np.argsort(key, kind="stable")
    # Random clocks that restart with each new key keep a system's own tied spells in order.
    # A generator of their own keeps them from repeating the draws of data simulated with the same seed.
    clock = np.random.default_rng(generator.integers(2**63)).standard_exponential(len(key)).cumsum()
    restarts = np.concatenate([[True], (np.diff(key) != 0) | (np.diff(spells.system) != 0)])
    return np.lexsort((clock - np.maximum.accumulate(restarts * np.append(0.0, clock[:-1])), key))


@attrs.frozen(eq=False)
class Signs:
    """Whether each spell's cumulative hazard exceeds its median, ln 2.

    In a system watched to a fixed time, a spell counts exactly when the hazard from its start to
    that time is at least ln 2, because its sign is then seen whatever happens.
    """

    model: IntensityModel
    data: Dataset
    spells: Spells
    order: Array
    k: int
    time_left: Array | None

    @classmethod
    def of(
        cls,
        model: IntensityModel,
        data: Dataset | Iterable[System],
        k: int | None,
        order: Order,
        ties: Ties,
        generator: np.random.Generator,
    ) -> "Signs":
        model, data, spells = prepare(model, data)
        k = len(model.parameters) + 1 if k is None else k
        check_count("k", k, 2)
        if len(spells) < k:
            raise DataError(f"{k}-sign depth needs at least {k} waits, but the data have {len(spells)}.")
        horizon = planned_stops(data.systems)[1]
        time_left = horizon[spells.system] - spells.state.start if np.isfinite(horizon).any() else None
        return cls(model, data, spells, residual_order(spells, order, ties, generator), k, time_left)

    def _hazards(self, theta: Array) -> tuple[Array, Array | None]:
        """The spells' hazards, and which spells count if not all do."""
        hazards = spell_values(self.model, "cumulative_hazard", theta, self.spells)
        if not self.spells.wait.all():
            hazards[:, self.spells.wait == 0] = 0.0
        if self.time_left is None:
            return hazards, None
        watched = np.isfinite(self.time_left)
        if remembers(self.model, theta.T, self.spells):
            to_the_end = np.where(watched, self.time_left, self.spells.wait)
            reach = per_spell(
                self.model,
                theta,
                self.spells,
                lambda rows, state, _: call(
                    self.model, "cumulative_hazard", rows, state, to_the_end, (*rows.shape[1:-1], len(watched))
                ),
            )[:, watched]
        else:
            spells = attrs.evolve(self.spells, wait=self.time_left).take(np.flatnonzero(watched))
            reach = spell_values(self.model, "cumulative_hazard", theta, spells)
        counted = np.ones(hazards.shape, dtype=bool)
        counted[:, watched] = ~(reach < MEDIAN)
        return hazards, counted

    def statistic(self, theta: Array) -> tuple[Array, Array]:
        """The standardised depth and the number of spells counted, for theta of shape (n, p).

        It is ``-inf`` where theta is ruled out on other grounds, and 0 where too few spells count.
        """
        statistics, counts = np.empty(len(theta)), np.full(len(theta), len(self.spells))
        for part in batches(len(theta), 4 * BATCH // len(self.spells)):
            with effort("lenient"), quiet():
                hazards, counted = self._hazards(theta[part])
                possible = hazards.min(axis=1) >= 0
                positive = (hazards > MEDIAN)[:, self.order]
                negative = ~positive
                if counted is not None:
                    counts[part], negative = counted.sum(axis=1), negative & counted[:, self.order]
                    seen, due = (self.spells.failed & ~counted).sum(axis=1), np.where(counted, 0.0, hazards).sum(axis=1)
                    possible &= ~((seen > due) & (seen * np.log(seen / due) - seen + due > _UNCOUNTED_LIMIT))
                values = standardised(alternating_share(positive, negative, counts[part], self.k), counts[part], self.k)
            statistics[part] = np.where(possible, np.where(counts[part] >= self.k, values, 0.0), -np.inf)
        return statistics, counts

    def margin(self, theta: Array, alpha: float, finite: bool) -> Array:
        """How far the statistic lies above the critical value; a test of size alpha rejects below 0."""
        statistics, counts = self.statistic(theta)
        # No law at any N reaches this low, so hopeless parameters need none simulated.
        open_case = statistics > 3 * self.critical_value(alpha, len(self.spells), finite) - 1
        critical = np.full(len(theta), self.critical_value(alpha, len(self.spells), finite))
        for count in np.unique(counts[open_case]):
            critical[counts == count] = self.critical_value(alpha, int(count), finite)
        return np.asarray(statistics - critical)

    def critical_value(self, alpha: float, count: int, finite: bool) -> float:
        if count < self.k:
            return -1.0
        return sign_depth_critical_value(alpha, count if finite else None, self.k) - ROUNDING

    def robust_coordinates(self, free: FreeParameters) -> Coordinates:
        """Coordinates around a median-based estimate, from which to search for deep parameters."""
        start = median_start(self.model, self.data, self.spells, free)
        # The optimiser's basis has an arbitrary rotation, which would make a seeded search depend on rounding.
        return Coordinates(free, start.chart, start.point, square_root(start.basis @ start.basis.T))
