"""The signs of a model's hazard residuals, in an order that keeps them independent."""

from collections.abc import Iterable
from functools import cached_property
from typing import get_args

import attrs
import numpy as np

from pointproc._base.aliases import Order, Ties
from pointproc._base.arguments import check_choice, check_count, generator_from
from pointproc._base.arrays import BATCH, Array, Seed, batches, quiet
from pointproc._base.display import counted as with_count
from pointproc._base.errors import DataError
from pointproc._base.notes import Note
from pointproc.data.dataset import Dataset
from pointproc.data.stopping import planned_stops
from pointproc.data.system import BY_LIKELIHOOD, System, check_exact_times
from pointproc.inference.objective.criterion import likelihood_to_estimate
from pointproc.inference.objective.roughness import refuse_penalties
from pointproc.inference.objective.sign_depth import (
    ROUNDING,
    alternating_share,
    sign_depth_critical_value,
    standardised,
)
from pointproc.models.base import IntensityModel
from pointproc.models.parameter import ThetaLike, as_points, size_of
from pointproc.process.likelihood import Process
from pointproc.process.memory import remembers
from pointproc.process.spells.spells import Spells
from pointproc.process.spells.states import course_of
from pointproc.process.types.codes import refuse_types

MEDIAN = float(np.log(2))

# Parameters are ruled out if the spells that they leave uncounted hold so many failures that the
# Poisson deviance exceeds twice this, which true parameters do about once in 100,000 times.
_UNCOUNTED_LIMIT = 10.0


def residual_order(spells: Spells, order: Order, ties: Ties, generator: np.random.Generator) -> Array:
    """Sort by a key that is known when a spell starts and never falls within a system."""
    check_choice("order", order, get_args(Order))
    check_choice("ties", ties, get_args(Ties))
    stress = spells.state.stress
    falls = not spells.is_plain and bool(np.any((np.diff(stress) < 0) & (np.diff(spells.system) == 0)))
    if order == "auto":
        order = "stress" if np.ptp(stress) > 0 and not falls else "start"
    if order == "stress" and falls:
        raise DataError(
            "The stress falls within a system, so signs in its order would not be independent. Use order='start'."
        )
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


def _pause_notes(spells: Spells) -> tuple[str, ...]:
    if spells.is_plain:
        return ()
    schedule, first = course_of(spells.state)[:2]
    pauses = np.cumsum(np.append(False, schedule.watched[:-1] & ~schedule.watched[1:]))
    if not (count := int((pauses[spells.final_stage] > pauses[first]).sum())):
        return ()
    text = (
        f"For {with_count(count, 'spell')} across a gap in observation the wait, and so its side of the median, is "
        "unknown. The sign there is that of the hazard over the time observed, which holds only if unseen failures "
        "leave the intensity as it was."
    )
    return (Note(text, "gap"),)


class Signs:
    """The signs that sign depth works on: whether each spell's cumulative hazard exceeds its median, ln 2.

    In a system observed up to a fixed time, a spell counts exactly when the hazard from its start to
    that time is at least ln 2, because its sign is then seen whatever happens.

    The arguments are those of `SignDepthRegion`.

    Attributes
    ----------
    model, data, k
        The model as it applies to the data, the data, and the length of the tuples.
    notes
        What a reader of any result from these signs should know.

    Examples
    --------
    >>> import pointproc as pp
    >>> Signs(pp.PowerLaw(), [System([1, 1.5, 3, 3.1])]).statistic([[1, 1]])
    (array([1.]), array([4]))
    """

    def __init__(
        self,
        model: IntensityModel,
        data: Dataset | Iterable[System],
        k: int | None = None,
        *,
        order: Order = "auto",
        ties: Ties = "stable",
        rng: Seed = None,
    ) -> None:
        likelihood = likelihood_to_estimate(model, data)
        model, data, spells = likelihood.model, likelihood.data, likelihood.spells
        check_exact_times(data, "Sign depth", BY_LIKELIHOOD)
        refuse_types(likelihood.process.types, "Sign depth")
        refuse_penalties(model, "Sign depth")
        k = size_of(model.parameters) + 1 if k is None else k
        check_count("k", k, 2)
        if len(spells) < k:
            raise DataError(f"{k}-sign depth needs at least {k} waits, but the data have {len(spells)}.")
        horizon = planned_stops(data.systems)[1]
        self.model, self.data, self.k, self._spells = model, data, k, spells
        self.notes = _pause_notes(spells)
        self._order = residual_order(spells, order, ties, generator_from(rng))
        self._time_left = horizon[spells.system] - spells.state.start if np.isfinite(horizon).any() else None

    @cached_property
    def _process(self) -> Process:
        return Process(self.model, self.data).at("lenient")

    def _hazards(self, theta: Array) -> tuple[Array, Array | None]:
        """The spells' hazards, and which spells count if not all do."""
        hazards = self._process.hazards(theta)
        if self._time_left is None:
            return hazards, None
        observed = np.isfinite(self._time_left)
        if remembers(self._process, theta.T, self._spells):
            to_the_end = np.where(observed, self._time_left, self._spells.wait)
            reach = self._process.per_spell(
                theta, lambda rows, state, _: self._process.evaluate("cumulative_hazard", rows, state, to_the_end)
            )[:, observed]
        else:
            spells = attrs.evolve(self._spells, wait=self._time_left).take(np.flatnonzero(observed))
            reach = self._process.on(spells).values("cumulative_hazard", theta)
        counted = np.ones(hazards.shape, dtype=bool)
        counted[:, observed] = ~(reach < MEDIAN)
        return hazards, counted

    def statistic(self, theta: ThetaLike) -> tuple[Array, Array]:
        """The standardised depth, N (depth - 2^(1-k)), and the number N of spells counted, for thetas in rows.

        It is ``-inf`` where theta is ruled out on other grounds, and 0 where too few spells count.
        """
        theta = np.atleast_2d(as_points(self.model.parameters, theta))
        statistics, counts = np.empty(len(theta)), np.full(len(theta), len(self._spells))
        for part in batches(len(theta), 4 * BATCH // len(self._spells)):
            with quiet():
                hazards, counted = self._hazards(theta[part])
                possible = hazards.min(axis=1) >= 0
                positive = (hazards > MEDIAN)[:, self._order]
                negative = ~positive
                if counted is not None:
                    counts[part], negative = counted.sum(axis=1), negative & counted[:, self._order]
                    seen = (self._spells.failed & ~counted).sum(axis=1)
                    due = np.where(counted, 0.0, hazards).sum(axis=1)
                    possible &= ~((seen > due) & (seen * np.log(seen / due) - seen + due > _UNCOUNTED_LIMIT))
                values = standardised(alternating_share(positive, negative, counts[part], self.k), counts[part], self.k)
            statistics[part] = np.where(possible, np.where(counts[part] >= self.k, values, 0.0), -np.inf)
        return statistics, counts

    def _margin(self, theta: Array, alpha: float, finite: bool) -> Array:
        """How far the statistic lies above the critical value; a test of size alpha rejects below 0."""
        statistics, counts = self.statistic(theta)
        # No distribution at any N reaches this low, so hopeless parameters need none simulated.
        open_case = statistics > 3 * self._critical_value(alpha, len(self._spells), finite) - 1
        critical = np.full(len(theta), self._critical_value(alpha, len(self._spells), finite))
        for count in np.unique(counts[open_case]):
            critical[counts == count] = self._critical_value(alpha, int(count), finite)
        return np.asarray(statistics - critical)

    def _critical_value(self, alpha: float, count: int, finite: bool) -> float:
        if count < self.k:
            return -1.0
        return sign_depth_critical_value(alpha, count if finite else None, self.k) - ROUNDING
