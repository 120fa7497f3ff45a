"""Poisson regression on a Lexis diagram, with a gamma factor for each system.

Its likelihood is the same whatever rule ends a record, so long as the rule looks only at the past.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from pointproc._base.arrays import Array
from pointproc.diagnostics.lexis import BANDS, DATE, Clock, Lexis, along

SHAPES = np.geomspace(0.05, 1e4, 48)  # of the factors' distribution, from very heterogeneous to alike
_RIDGE = 0.01  # keeps the log rate of a band without failures finite
_MOST_STEPS, _LONGEST_STEP, _CONVERGED = 50, 1.5, 1e-3
_DATES_IN_A_BAND, _PERIODS = 20, 8
_DEVIANCE_OF_A_DATE = -2 * np.log(1 - 0.95**0.5)  # for 95%: half of it is the larger of two exponential variables
_ERROR = (3 / BANDS) ** 0.5  # relative, of a variance from successive differences


class Regression(NamedTuple):
    """``terms`` has a row for each band. ``expected`` is laid out as the diagram's ``counts``."""

    lexis: Lexis
    terms: Array
    coefficients: Array
    shape: float
    log_likelihood: float
    expected: Array
    information: Array  # about the bands' own log rates

    @classmethod
    def of(cls, lexis: Lexis, terms: Array, shapes: Array = SHAPES, start: Array | None = None) -> "Regression":
        seen, total = lexis.counts.sum(axis=0), lexis.counts.sum(axis=1) / 2
        steady, pairs = lexis.time * total.sum() / lexis.time.sum(), lexis.bands[0] * 2 * BANDS + lexis.bands[1]
        coefficients, k = np.zeros(terms.shape[1]) if start is None else start, shapes[:, None]
        constant = np.sum(special.gammaln(k + total) - special.gammaln(k) + k * np.log(k), axis=1)
        for _ in range(_MOST_STEPS):
            rates = np.exp(terms @ coefficients)
            means = lexis.by_system(cells := steady * rates[lexis.bands[0]] * rates[lexis.bands[1]])
            whole = means.sum(axis=1) / 2
            by_shape = constant - np.sum((k + total) * np.log(k + whole), axis=1)
            shape = shapes[by_shape.argmax()]
            factors = (shape + total) / (shape + whole)
            expected = factors[:, None] * means
            crossed = np.bincount(pairs, cells * factors[lexis.owner], len(seen) ** 2).reshape(len(seen), -1)
            information = np.diag(expected.sum(axis=0)) + crossed + crossed.T - expected.T / (shape + total) @ expected
            height = by_shape.max() + seen @ terms @ coefficients - _RIDGE * coefficients @ coefficients / 2
            fit = cls(lexis, terms, coefficients, shape, height, expected, information)
            step = fit.covariance @ (score := (seen - expected.sum(axis=0)) @ terms - _RIDGE * coefficients)
            if step @ score < _CONVERGED:
                break
            coefficients = coefficients + step / max(1, np.abs(step).max() / _LONGEST_STEP)
        return fit

    @property
    def covariance(self) -> Array:
        return np.linalg.inv(self.terms.T @ self.information @ self.terms + _RIDGE * np.eye(self.terms.shape[1]))

    def information_on(self, terms: Array) -> Array:
        """What is left for further terms, once this fit's own are allowed for."""
        shared = terms.T @ self.information @ self.terms
        return np.asarray(terms.T @ self.information @ terms - shared @ self.covariance @ shared.T)

    def dispersion(self, last: int, in_common: bool) -> float:
        """By what factor the ``last`` coefficients vary more than Poisson failures would make them.

        Bursts show in the differences between systems, and what they have ``in_common`` in those between dates.
        """
        residuals, covariance = self.lexis.counts - self.expected, self.covariance[:, -last:]
        pulls, n = residuals @ self.terms @ covariance, np.count_nonzero(self.expected.any(axis=1))
        between = np.trace(np.linalg.solve(covariance[-last:], pulls.T @ pulls)) / last * n / max(n - 1, 1)
        by_date, variance = (x.sum(axis=0)[DATE * BANDS :] for x in (residuals, self.expected))
        common = np.sum(np.diff(by_date) ** 2) / np.sum(variance[1:] + variance[:-1])
        common += (common - 1) * _ERROR  # its excess is known so roughly that it is taken one standard error high
        bursts = self._burstiness() if in_common or last > 1 else 1
        return float(max(1, between, bursts, in_common * common))

    def _burstiness(self) -> float:
        """Pearson's dispersion of systems by periods, for terms that rest on a few bands, and so on few systems."""
        seen, means = (
            x[:, DATE * BANDS :].reshape(len(x), _PERIODS, -1).sum(axis=2) for x in (self.lexis.counts, self.expected)
        )
        of_period, of_system = (means / means.sum(axis=axis, keepdims=True).clip(_RIDGE) for axis in (0, 1))
        variance = np.sum(means * (1 - of_period) * (1 - of_system))
        return float(np.sum((seen - of_period * seen.sum(axis=0)) ** 2) / variance) if variance > 1 else 1.0

    def adding(self, terms: Array, in_common: bool = False, shapes: Array | None = None) -> "Effect":
        """The likelihood-ratio test of further terms. Without ``shapes`` to choose from, the heterogeneity is held."""
        start = np.pad(self.coefficients, (0, last := terms.shape[1]))
        shapes = np.array([self.shape]) if shapes is None else shapes
        fit = Regression.of(self.lexis, np.hstack([self.terms, terms]), shapes, start)
        deviance = max(2 * (fit.log_likelihood - self.log_likelihood), 0.0)
        dispersion = fit.dispersion(last, in_common)
        return Effect(fit, deviance, dispersion, float(special.chdtrc(last, deviance / dispersion)))

    def best_step(self, clock: Clock) -> "Step":
        """The likeliest sudden change. Its p-value allows for the search among the edges, by Davies's bound."""
        steps = along(clock, np.tri(BANDS)[:, 1:])
        left = self.information_on(steps) + _RIDGE * np.eye(BANDS - 1)
        spread = np.sqrt(np.diag(left))
        best = int(np.argmax(np.abs((self.lexis.counts - self.expected).sum(axis=0) @ steps) / spread))
        effect = self.adding(steps[:, [best]], in_common=True)
        turning = np.arccos((np.diag(left, 1) / spread[1:] / spread[:-1]).clip(-1, 1)).sum()
        pvalue = effect.pvalue + np.exp(-effect.deviance / effect.dispersion / 2) * turning / np.pi
        # Between the edges, against the failures that would be expected without the step.
        without = effect.fit.expected.sum(axis=0) / np.exp(steps[:, best] * effect.fit.coefficients[-1])
        ranks, whole = np.arange(1, BANDS * _DATES_IN_A_BAND) / _DATES_IN_A_BAND, np.arange(BANDS + 1)
        gathered = np.append(0, np.cumsum(without.reshape(2, -1)[clock]))
        times, failures = np.interp(ranks, whole, self.lexis.edges[clock]), self.lexis.failures[clock]
        share, before = np.interp(ranks, whole, gathered / gathered[-1]), failures.searchsorted(times, "right")
        deviance = 2 * (special.rel_entr(before, share) + special.rel_entr(len(failures) - before, 1 - share))
        at = np.argmax(np.where(np.abs(ranks - best - 1) < 1, deviance, -np.inf))
        likely = np.flatnonzero(deviance >= deviance[at] - _DEVIANCE_OF_A_DATE * effect.dispersion)
        earliest, latest = times.take([likely[0] - 1, likely[-1] + 1], mode="clip")
        return Step(float(ranks[at]), float(times[at]), (earliest, latest), min(float(pvalue), 1.0))


class Effect(NamedTuple):
    fit: Regression
    deviance: float
    dispersion: float
    pvalue: float

    @property
    def sign(self) -> int:
        return int(np.sign(self.fit.coefficients[-1]))


class Step(NamedTuple):
    """``rank`` is its ``time``, counted in bands."""

    rank: float
    time: float
    likely: tuple[float, float]
    pvalue: float


def after(clock: Clock, *ranks: float) -> Array:
    """A term for each step: the share of each band that lies after it."""
    return along(clock, *((np.arange(BANDS) + 1 - rank).clip(0, 1) for rank in ranks))
