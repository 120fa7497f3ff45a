"""The whole distribution of one coming failure, and the way to it from a predictor's quantiles."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import nullcontext
from itertools import compress
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from pointproc._base.arguments import generator_from
from pointproc._base.arrays import Array, Seed, quiet
from pointproc._base.errors import ArgumentError, collected_warnings
from pointproc.data.system import System
from pointproc.forecasting.prediction import Prediction
from pointproc.forecasting.request import one_failure, wanted_sides

# The intervals from whose limits a distribution is made.
LEVELS = (0.9, 0.2, 0.4, 0.6, 0.7, 0.8, 0.95, 0.98, 0.99)
_SCORES = np.linspace(-6.5, 6.5, 261)  # normal scores, over which the quantiles are averaged
_FAR = np.array([-700.0, 6.5])  # log cumulative hazards at which the chances are 0 and 1 to the last digit


class FailureDistribution(ABC):
    """The distribution of one future failure time, on the system's own clock, with methods like SciPy's.

    `Predictor.distribution` gives one. If the failure may never come, `cdf` stays below 1 and late quantiles are
    infinite. One that is made from quantiles may have atoms, which `pdf` leaves out.

    Attributes
    ----------
    present
        The system's end, before which the failure cannot come.

    Examples
    --------
    >>> coming = FailureDistribution.from_quantiles([0.05, 0.5, 0.95], [10.0513, 10.6931, 12.9957], present=10)
    >>> round(float(coming.cdf(11)), 3), round(coming.mean(), 3)
    (0.632, 11.0)
    """

    present: float

    @staticmethod
    def from_quantiles(probabilities: ArrayLike, times: ArrayLike, present: float = 0.0) -> "FailureDistribution":
        """A distribution from its quantiles, joined by straight lines on Weibull paper that continue into both tails.

        Quantiles that cross are sorted, and one before the ``present`` counts as that.
        """
        chances, lags = np.asarray(probabilities, dtype=float), np.asarray(times, dtype=float) - present
        is_sound = chances.ndim == 1 and chances.shape == lags.shape and not np.isnan(lags).any()
        if not (is_sound and 1 < len(np.unique(chances)) == len(chances) and 0 < chances.min() < chances.max() < 1):
            raise ArgumentError("Give two or more different probabilities between 0 and 1, and a time for each.")
        return _FromQuantiles.through(np.sort(chances), np.sort(np.maximum(lags, 0.0)), float(present))

    @staticmethod
    def from_intervals(
        predict: Callable[..., Prediction], system: System, failure: int, rng: Seed = None
    ) -> "FailureDistribution":
        """A distribution from the limits of ``predict(failures, level, rng=...)`` at nine levels from 0.2 to 0.99.

        The limits go to `from_quantiles`. A level at which ``predict`` raises is left out, since a method may be made
        for some levels only.
        """
        failures, seed = [one_failure(system, failure)], int(generator_from(rng).integers(2**63))
        errors, quantiles = [], dict[float, float]()
        for level in LEVELS:
            try:
                with collected_warnings() if quantiles else nullcontext():  # the first level's stand for all
                    found = predict(failures, level, rng=np.random.default_rng(seed))
                quantiles = _quantiles_in(found) | quantiles
            except Exception as error:
                errors.append(error)
        if not quantiles:
            raise errors[0]
        return FailureDistribution.from_quantiles(list(quantiles), list(quantiles.values()), system.end)

    @abstractmethod
    def _cdf_and_pdf(self, lags: Array) -> tuple[Array, Array]:
        """At lags from 0 up, after the present."""

    @abstractmethod
    def _lags_at(self, chances: Array) -> Array:
        """The quantiles, for chances strictly between 0 and 1."""

    def _drawn(self, count: int, generator: np.random.Generator) -> Array:
        return self._lags_at(generator.random(count))

    def _at(self, time: ArrayLike, which: int) -> Array:
        lags = np.asarray(time, dtype=float) - self.present
        values, is_ahead = np.where(np.isnan(lags), np.nan, 0.0), lags >= 0
        if is_ahead.any():
            with quiet():
                values[is_ahead] = self._cdf_and_pdf(lags[is_ahead])[which]
        return values

    def cdf(self, x: ArrayLike) -> Any:
        """The chance that the failure has come by time ``x``."""
        return self._at(x, 0)[()]

    def sf(self, x: ArrayLike) -> Any:
        """The survival function: the chance that the failure has not come by time ``x``."""
        return 1 - self.cdf(x)

    def pdf(self, x: ArrayLike) -> Any:
        """The density."""
        return self._at(x, 1)[()]

    def logpdf(self, x: ArrayLike) -> Any:
        """The logarithm of the density."""
        with quiet():
            return np.log(self.pdf(x))

    def ppf(self, q: ArrayLike) -> Any:
        """The inverse of `cdf`."""
        chances = np.asarray(q, dtype=float)
        if not np.all((chances >= 0) & (chances <= 1)):
            raise ArgumentError(f"q must be probabilities from 0 to 1, not {q!r:.100}.")
        lags, is_inside = np.where(chances == 0, 0.0, np.inf), (chances > 0) & (chances < 1)
        if is_inside.any():
            with quiet():
                lags[is_inside] = self._lags_at(chances[is_inside])
        return (self.present + lags)[()]

    def median(self) -> float:
        """The median time of the failure."""
        return float(self.ppf(0.5))

    def mean(self) -> float:
        """The expected time, by quadrature over all but the last 4e-11 of the distribution."""
        return float(np.average(self.ppf(special.ndtr(_SCORES)), weights=np.exp(-(_SCORES**2) / 2)))

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Seed = None, *, rng: Seed = None) -> Any:
        """Random times. ``random_state`` is SciPy's name for ``rng``."""
        times, generator = np.empty(() if size is None else size), generator_from(random_state if rng is None else rng)
        if times.size:
            with quiet():
                times.flat[:] = self.present + self._drawn(times.size, generator)
        return times[()]

    def __repr__(self) -> str:
        lower, median, upper = self.ppf([0.05, 0.5, 0.95])
        return f"FailureDistribution(median {median:.5g}, 90% from {lower:.5g} to {upper:.5g})"


@attrs.frozen(eq=False, repr=False, slots=False)
class _FromQuantiles(FailureDistribution):
    """The chance is ``at_once`` at the present, and never passes ``ever``."""

    present: float
    log_lags: Array
    log_hazards: Array
    at_once: float
    ever: float

    @classmethod
    def through(cls, chances: Array, lags: Array, present: float) -> "_FromQuantiles":
        is_inside = (lags > 0) & (lags < np.inf)
        at_once, ever = chances[lags == 0].max(initial=0.0), chances[lags == np.inf].min(initial=1.0)
        if not is_inside.any():
            return cls(present, np.zeros(2), _FAR, at_once if ever < 1 else 1.0, at_once if ever < 1 else 1.0)
        logs, hazards = np.log(lags[is_inside]), np.log(-np.log1p(-chances[is_inside]))
        slopes = (np.diff(logs) / np.diff(hazards))[[0, -1]] if len(logs) > 1 else 1.0
        low, high = logs[[0, -1]] + slopes * (_FAR - hazards[[0, -1]])
        return cls(present, np.r_[low, logs, high], np.r_[_FAR[0], hazards, _FAR[1]], at_once, ever)

    def _cdf_and_pdf(self, lags: Array) -> tuple[Array, Array]:
        logs = np.log(lags)
        hazard = np.exp(np.interp(logs, self.log_lags, self.log_hazards, left=-np.inf))
        shapes = np.r_[0.0, np.diff(self.log_hazards) / np.diff(self.log_lags), 0.0]
        cdf, density = -np.expm1(-hazard), shapes[self.log_lags.searchsorted(logs, "right")] * hazard / lags
        is_inside = (cdf > self.at_once) & (cdf <= self.ever)
        return cdf.clip(self.at_once, self.ever), np.where(is_inside, density * np.exp(-hazard), 0.0)

    def _lags_at(self, chances: Array) -> Array:
        lags = np.exp(np.interp(np.log(-np.log1p(-chances)), self.log_hazards, self.log_lags))
        return np.select([chances <= self.at_once, chances >= self.ever], [0.0, np.inf], lags)


def _quantiles_in(found: Prediction) -> dict[float, float]:
    """By their chances, at the level and on the sides that it says it has."""
    tail = round((1 - found.level) / (2 if found.side == "both" else 1), 12)
    limits = compress(((tail, found.lower), (0.5, found.median), (1 - tail, found.upper)), wanted_sides(found.side))
    return {chance: time.item() for chance, time in limits if not np.isnan(time.item())}
