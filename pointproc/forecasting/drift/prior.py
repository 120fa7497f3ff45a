"""What the log of the fleet's factor may be: a random walk, plus passing shocks, plus a yearly wave."""

from functools import cached_property
from itertools import product

import attrs
import numpy as np

from pointproc._base.arrays import Array
from pointproc.forecasting.drift.periods import HARMONICS, Periods

# Forty periods cannot fix the parts' sizes, so all are averaged over. Each part is absent with an even chance, and else
# has one of these standard deviations, a larger one being less likely.
_WALKS = 0.15 * 1.7 ** np.arange(7)  # over the whole record
_SHOCKS = 0.06 * 1.7 ** np.arange(5)
_WAVES = np.array([0.15, 0.5])  # of the first harmonic's coefficients; the k-th has a k-th of that
_DECLINE, _ABSENT = 0.7, 0.5
_LEVEL = 0.25  # the variance of the mean, as a share of that about it; the model is to have the level about right


def _with_chances(sizes: Array) -> list[tuple[float, float]]:
    weights = _DECLINE ** np.arange(len(sizes))
    return [(0.0, _ABSENT), *zip(sizes.tolist(), ((1 - _ABSENT) * weights / weights.sum()).tolist(), strict=True)]


@attrs.frozen(eq=False, slots=False)
class Prior:
    """A mixture of Gaussian processes. The first has no drift at all. ``weights`` define the mean over the periods."""

    periods: Periods
    weights: Array

    @cached_property
    def table(self) -> Array:
        """A row for each member: the sizes of the walk, the shocks and the wave, and its prior chance."""
        waves = _with_chances(_WAVES) if self.periods.year else [(0.0, 1.0)]
        parts = product(_with_chances(_WALKS), _with_chances(_SHOCKS), waves)
        return np.array([(walk, shock, wave, a * b * c) for (walk, a), (shock, b), (wave, c) in parts])

    def covariances(self, rows: Array | slice, ahead: int = 0) -> Array:
        """For some of the mixture's members, of the wave's coefficients, the periods, and so many periods ``ahead``."""
        walk, shock, wave = self.table[rows, :3, None, None].swapaxes(0, 1)
        count = self.periods.size
        places, weights = np.arange(count + ahead), np.pad(self.weights, (0, ahead))
        gaps = np.abs(places[:, None] - places)
        slow = shock**2 * (gaps == 0) - walk**2 * gaps / (2 * count)
        means = slow @ weights
        slow += (means @ weights)[:, None, None] - means[:, None] - means[:, :, None]
        slow += _LEVEL * (np.diagonal(slow, 0, 1, 2) @ weights)[:, None, None]
        orders = np.tile(np.arange(1, HARMONICS + 1), 2 if self.periods.year else 0)
        whole = np.pad(slow, ((0, 0), (len(orders), 0), (len(orders), 0)))
        whole[:, : len(orders), : len(orders)] = wave**2 * np.diag(1.0 / orders**2)
        return whole
