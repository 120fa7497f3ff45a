"""The fleet's factor, given a fit: a Poisson regression of the periods' failures on a Gaussian process.

Its unknowns are the yearly wave's coefficients and each period's log factor. The log-likelihood is taken as quadratic
about their posterior mean, as in Laplace's approximation, so that each member of the prior takes one linear solve.
"""

import datetime as dt
from functools import cached_property

import numpy as np
from scipy import special

from pointproc._base.arrays import Array, quiet
from pointproc.forecasting.drift.paths import FactorPaths
from pointproc.forecasting.drift.periods import PeriodCounts
from pointproc.forecasting.drift.prior import Prior
from pointproc.inference.fit import Fit

_ITERATIONS, _SETTLED, _LONGEST_STEP = 50, 0.02, 1.0  # the last two are changes in a log rate
_NEGLIGIBLE = 1e-12  # a member of the prior with less weight takes no part in the later iterations
_MEMORY = 0.25  # the share of the record that tells how restless the fleet is now
_VAGUE, _NONE = 1e4, 1e-6  # the variance of an unknown log factor, and a mean count that tells nothing
_MOST_AHEAD = 2  # times the record, beyond which the factor stays as it is
# Far ahead the walk's mean would grow without end. So beyond this variance it is a walk of the factor and no longer of
# its log, and it never multiplies the factor by more than this.
_FREE_VARIANCE, _MOST_GROWTH = 0.25, 10


class Drift:
    """What the fleet did beyond a fit's model.

    Attributes
    ----------
    weights
        The posterior chance of each member of the ``prior``.
    gain
        What the factor adds to the log-likelihood, on average over the prior.
    mean
        The posterior mean of the log factor, in each cell of the calendar.
    """

    def __init__(self, fit: Fit) -> None:
        self.fit, self.counts = fit._with_times, PeriodCounts(fit._with_times)
        self.periods = periods = self.counts.periods
        self._observed, self._expected = self.counts.observed.ravel(), self.counts.expected.ravel()
        failures, expected = self.counts.observed.sum(axis=1), self.counts.expected.sum(axis=1)
        self.prior = Prior(periods, (failures + 1e-9) / (failures + 1e-9).sum())
        in_period = np.eye(periods.size).repeat(periods.cells, axis=0)
        self._design = np.hstack([periods.waves(periods.edges(periods.cells)), in_period])

        covariances, log_prior = self.prior.covariances(slice(None)), np.log(self.prior.table[:, -1])
        self._centre = np.pad(np.log((failures + 3) / (expected + 3)), (self._design.shape[1] - periods.size, 0))
        rows = np.arange(len(log_prior))
        for iteration in range(_ITERATIONS):
            value, slope, curvature = self._quadratic()
            matrices = np.eye(len(slope)) + covariances[rows] @ curvature
            means = np.linalg.solve(matrices, (covariances[rows] @ slope)[..., None])[..., 0]
            logs = log_prior[rows] + value + (means @ slope - np.linalg.slogdet(matrices)[1]) / 2
            shares = special.softmax(logs)
            self.weights, self.gain = np.bincount(rows, shares, len(log_prior)), float(special.logsumexp(logs))
            step = shares @ means - self._centre
            if np.abs(change := (self._design @ step)[self._expected > 0]).max(initial=0.0) < _SETTLED:
                break
            self._centre += step / max(change.max() / _LONGEST_STEP, 1.0)
            rows = rows[shares > _NEGLIGIBLE] if np.abs(change).max() < _LONGEST_STEP and iteration else rows
        self.mean: Array = self._design @ self._centre

    def _quadratic(self) -> tuple[float, Array, Array]:
        """The gain in log-likelihood from the unknowns u is about ``value + slope @ u - u @ curvature @ u / 2``."""
        logs = self._design @ self._centre
        means = self._expected * np.exp(logs)
        value = float((self._expected - means * (1 - logs + logs**2 / 2)).sum())
        return value, (self._observed - means * (1 - logs)) @ self._design, self._design.T * means @ self._design

    @property
    def bayes_factor(self) -> float:
        """The log of that for any drift against none."""
        none = self.prior.table[0, -1]
        return float(self.gain + np.log(max(-np.expm1(np.log(none) - self.gain), 1e-12) / (1 - none)))

    @property
    def by_period(self) -> Array:
        """The factor in each period."""
        with quiet():
            means = (self._expected * np.exp(self.mean)).reshape(self.periods.size, -1).sum(axis=1)
            return np.asarray(np.nan_to_num(means / self.counts.expected.sum(axis=1), nan=1.0))

    def mean_between(self, begins: Array, ends: Array) -> Array:
        """The factor's mean between positions on the calendar; outside the data it is as at their nearer end."""
        edges, factors = self.periods.edges(self.periods.cells), np.exp(self.mean)
        so_far = np.append(0.0, np.cumsum(factors * np.diff(edges)))
        first, last = (edges[1:-1].searchsorted(each) for each in (begins, ends))
        gathered = (
            so_far[last]
            + factors[last] * (ends - edges[last])
            - so_far[first]
            - factors[first] * (begins - edges[first])
        )
        with quiet():
            return np.where(first == last, factors[last], gathered / (ends - begins))

    @property
    def by_month(self) -> Array:
        """The yearly wave's factor, from January on."""
        periods, first = self.periods, self.periods.calendar.first
        assert first is not None and periods.year is not None
        edges = periods.calendar.position(dt.date(first.year, 1, 1)) + np.linspace(0, periods.year, 13)
        return np.asarray(np.exp(periods.waves(edges) @ self._centre[: -periods.size]))

    @cached_property
    def _forward_terms(self) -> Array:
        """By Kalman's filter, the log chance of each period's failures given the earlier ones, under each member."""
        count, (walk, shock) = self.periods.size, self.prior.table[:, :2].T
        observed, means = self.counts.observed.sum(axis=1), self.by_period * self.counts.expected.sum(axis=1)
        level, variance, terms = 0 * walk, np.full(len(walk), _VAGUE), np.zeros((count, len(walk)))
        for period, (came, mean, centre) in enumerate(zip(observed, means, self._centre[-count:], strict=True)):
            variance = variance + walk**2 / count
            if mean > _NONE:
                # As if the log factor had been measured, with the precision of the mean count.
                error, spread = centre + came / mean - 1 - level, variance + shock**2 + 1 / mean
                at_the_centre = came * np.log(mean) - mean - special.gammaln(came + 1) + (came - mean) ** 2 / (2 * mean)
                terms[period] = at_the_centre - (np.log(spread * mean) + error**2 / spread) / 2
                level, variance = level + error * variance / spread, variance * (1 - variance / spread)
        return terms

    @property
    def _recent_evidence(self) -> Array:
        count = self.periods.size
        return np.asarray(np.exp((np.arange(count) + 1 - count) / (_MEMORY * count)) @ self._forward_terms)

    @property
    def recent_gain(self) -> float:
        """The ``gain``, if it counts less how well the totals of the older periods were foretold."""
        chances = self.prior.table[:, -1]
        recent, whole = (
            special.logsumexp(x, b=chances) for x in (self._recent_evidence, self._forward_terms.sum(axis=0))
        )
        return float(self.gain + recent - whole)

    @cached_property
    def present_weights(self) -> Array:
        """As ``weights``, but with sizes of the walk and the shocks that go mostly by the latest periods.

        Fleets calm down and grow restless. Whether there is any drift at all, or a season, rests on the whole record.
        """
        walk, shock, wave, chances = self.prior.table.T
        _, wave = np.unique(wave, return_inverse=True)
        of_wave = (np.bincount(wave, self.weights) / np.bincount(wave, chances))[wave]
        weights, moves = self.weights.copy(), walk + shock > 0
        with quiet():
            logs = self._recent_evidence + np.log(chances * of_wave)
        weights[moves] = weights[moves].sum() * special.softmax(logs[moves])
        return weights

    def gains_at(self, thetas: Array) -> Array:
        """What the factor adds to the log-likelihood at these parameters, under the likeliest member of the prior."""
        (value, slope, curvature), (prior,) = (
            self._quadratic(),
            self.prior.covariances(np.array([self.weights.argmax()])),
        )
        ratios = self.counts.log_ratios(thetas)
        shifts = np.pad(ratios, ((0, 0), (len(slope) - self.periods.size, 0)))  # they act as the periods' unknowns do
        slopes, matrix = slope - shifts @ curvature, np.eye(len(slope)) + prior @ curvature
        twice = (slopes @ np.linalg.solve(matrix, prior) * slopes + (slope + slopes) * shifts).sum(axis=1)
        without = ratios @ self.counts.observed.sum(axis=1) - np.expm1(ratios) @ self.counts.expected.sum(axis=1)
        return np.asarray(value + (twice - np.linalg.slogdet(matrix)[1]) / 2 - without)

    def paths(self, ratios: Array, until: float, generator: np.random.Generator) -> FactorPaths:
        """One for each row of `PeriodCounts.log_ratios`, since a higher rate in the model means a lower factor."""
        (_, slope, curvature), size, periods = self._quadratic(), len(self._centre), self.periods
        ahead = int(np.clip(np.ceil((until - periods.last) / periods.length), 0, _MOST_AHEAD * periods.size))
        weights = self.present_weights if ahead else self.weights
        members = weights.cumsum().searchsorted((generator.permutation(len(ratios)) + 0.5) / len(ratios))
        slopes, draws = slope - ratios @ curvature[-periods.size :], np.empty((len(ratios), size + ahead))
        for member in np.unique(members):
            rows, (prior,) = members == member, self.prior.covariances(member[None], ahead)
            gain = prior[:, :size] @ np.linalg.inv(np.eye(size) + curvature @ prior[:size, :size])
            values, vectors = np.linalg.eigh(prior - gain @ curvature @ prior[:size])
            noise = generator.standard_normal((rows.sum(), len(values))) * np.sqrt(np.maximum(values, 0.0))
            draws[rows] = slopes[rows] @ gain.T + noise @ vectors.T
            variances = self.prior.table[member, 0] ** 2 * np.arange(1, ahead + 1) / periods.size
            draws[rows, size:] -= np.maximum(variances - _FREE_VARIANCE, 0.0) / 2
        draws[:, size:] = np.minimum(draws[:, size:], draws[:, [size - 1]] + np.log(_MOST_GROWTH))
        waves, slow = np.split(draws, [size - periods.size], axis=1)
        edges = periods.edges(periods.cells, ahead)
        return FactorPaths(edges, np.exp(slow.repeat(periods.cells, axis=1) + waves @ periods.waves(edges).T))
