"""A model's own limits, moved as far as the simulations from the data's residuals speak against them."""

from typing import NamedTuple

import numpy as np
from scipy import special

from pointproc._base.arrays import Array
from pointproc._base.notes import Note
from pointproc.forecasting.conformal.kaplan_meier import CensoredSample, between
from pointproc.numerics.roots import LONGEST

# A lower limit under this share of a tick is missed by a tie twice as often as claimed, so 0 is nearer the level.
_NO_WAIT = 0.25
_LEAST_FOR_A_MEDIAN = 19  # as for a 5% tail; the median of fewer is mostly noise


class Evidence(NamedTuple):
    """For each of a model's limits, what the simulations from the residuals say.

    Attributes
    ----------
    own, claimed
        The model's limit, and its chance of a failure before then.
    below, size
        The share of the simulated lags that came before then, and how many independent ones that rests on.
    lags, is_reached
        Their quantile at the claimed chance, or else the farthest that they give.
    are_few
        Whether they would be too few for that quantile even without censoring.
    beyond
        The limit to fall back on: the model's, under a smooth distribution of the residuals if those are not Exp(1).
    """

    own: Array
    claimed: Array
    below: Array
    size: Array
    lags: Array
    is_reached: Array
    are_few: Array
    beyond: Array

    @classmethod
    def of(cls, sample: CensoredSample, own: Array, claimed: Array) -> "Evidence":
        are_few = np.minimum(claimed, 1 - claimed) * (sample.size + 1) < 1
        are_few |= (claimed == 0.5) & (sample.size < _LEAST_FOR_A_MEDIAN)
        lags, is_reached = sample.quantiles(claimed)
        is_reached &= ~are_few | (claimed != 0.5)
        return cls(own, claimed, sample.share_below(own), sample.size_at(own), lags, is_reached, are_few, own)

    @classmethod
    def by_row(cls, samples: list[CensoredSample], own: Array, claimed: Array) -> "Evidence":
        return cls(*map(np.array, zip(*map(cls.of, samples, own, claimed), strict=True)))

    @property
    def deviance(self) -> Array:
        """Twice the log of the likelihood ratio of the share seen to the chance claimed."""
        divergence = special.rel_entr(self.below, self.claimed) + special.rel_entr(1 - self.below, 1 - self.claimed)
        return np.asarray(2 * self.size * divergence)

    def corrected(self, weight: Array, tick: float | None) -> Array:
        """Each limit moved by that share of the way to the simulated one. Beyond their reach it is the wider one."""
        is_lower = self.claimed < 0.5
        wider = np.where(is_lower, np.fmin(self.beyond, self.lags), np.fmax(self.beyond, self.lags))
        unreached = np.where(self.claimed == 0.5, self.beyond, wider)
        lags = np.where(self.is_reached, between(self.own, self.lags, weight), unreached)
        # A lower limit from few segments may pass an upper one from the smooth distribution, which then gives both.
        latest_lower = lags.max(axis=-1, where=is_lower, initial=0.0, keepdims=True)
        crossed = latest_lower > lags.min(axis=-1, where=self.claimed > 0.5, initial=np.inf, keepdims=True)
        lags = np.where(crossed, unreached, lags)
        lags[lags > LONGEST] = np.inf
        return np.where(is_lower & (lags < _NO_WAIT * (tick or 0.0)), 0.0, lags)

    def notes(self, failures: Array) -> tuple[str, ...]:
        """On the limits that the simulated lags do not reach."""
        unchecked = ~self.is_reached & (self.claimed != 0.5)
        causes = {
            "The data have too few comparable segments of history": unchecked & self.are_few,
            "Too few waits this long were observed to their end": unchecked & ~self.are_few,
        }
        smoothed = " and a smooth distribution fitted to its residuals"
        return tuple(
            Note(
                f"{cause} to check {self.named(where, failures)} at this level. There the result falls back on the "
                f"model{smoothed * bool((self.beyond != self.own)[where].any())}, so the level rests on that.",
                "unchecked",
            )
            for cause, where in causes.items()
            if where.any()
        )

    def named(self, where: Array, failures: Array) -> str:
        """Some of the limits, in words."""
        lower, upper = (failures[(where & side).any(axis=1)] for side in (self.claimed < 0.5, self.claimed > 0.5))
        if np.array_equal(lower, upper):
            return f"the limits of {_listed(lower)}"
        sides = {"lower": lower, "upper": upper}
        return " and ".join(f"the {side} limit of {_listed(each)}" for side, each in sides.items() if len(each))


def _listed(failures: Array) -> str:
    numbers = np.unique(failures).tolist()
    if len(numbers) > 2 and numbers[-1] - numbers[0] == len(numbers) - 1:
        return f"failures {numbers[0]} to {numbers[-1]}"
    return f"failure{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers))}"
