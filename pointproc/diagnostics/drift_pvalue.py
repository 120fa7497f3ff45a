"""Whether a fleet's failures stray from a fit along the calendar, beyond chance."""

import numpy as np
from scipy import special

from pointproc._base.arrays import Array, quiet
from pointproc.forecasting.drift.periods import HARMONICS, PeriodCounts

_REPLICATES = 4999
_STEP, _STEP_AT_A_JUMP = 1e-3, 0.1  # in standard errors
_RUN = 4  # periods, for shocks that last


def drift_pvalue(counts: PeriodCounts, generator: np.random.Generator) -> float:
    """The most extreme of the score tests of a walk, of short and long shocks and of a season, against its own null.

    Under any true model the failures less the compensator vary as Poisson counts less their means do. Estimation takes
    up a part of that, so each replicate, and the data too, take one scoring step.
    """
    slopes, score, information = _slopes(counts)
    expected = counts.expected
    gaps = (
        np.concatenate([counts.observed[None], generator.poisson(expected, (_REPLICATES, *expected.shape))]) - expected
    )
    values, vectors = np.linalg.eigh(information)
    within = generator.standard_normal((_REPLICATES, len(score))) * np.sqrt(np.maximum(values, 0.0)) @ vectors.T
    whole = information + slopes.T * expected.sum(axis=1) @ slopes
    steps = (np.vstack([score, within]) + gaps.sum(axis=2) @ slopes) @ np.linalg.pinv(whole, 1e-9, True)
    statistics = _statistics(counts, gaps - expected * (steps @ slopes.T)[..., None])
    # A gamma distribution with each one's mean and variance puts them on one scale, and reaches beyond the replicates.
    mean, variance = statistics[1:].mean(axis=0), statistics[1:].var(axis=0)
    varies = mean > 1e-12 * (1 + expected.sum())
    scales = variance[varies] / mean[varies]
    least = special.gammaincc(mean[varies] / scales, statistics[:, varies] / scales).min(axis=1, initial=1.0)
    share = np.mean(least <= least[0])
    return float(share if share * len(least) > 1.5 else min(share, varies.sum() * least[0]))


def _statistics(counts: PeriodCounts, gaps: Array) -> Array:
    periods, expected, by_period = counts.periods, counts.expected.sum(axis=1), gaps.sum(axis=2)
    runs = np.arange(0, periods.size, _RUN)
    found = [
        by_period.cumsum(axis=1) ** 2,
        by_period**2 / (expected + 1),
        np.add.reduceat(by_period, runs, axis=1) ** 2 / (np.add.reduceat(expected, runs) + 1),
    ]
    if periods.year:
        found.append((gaps.reshape(len(gaps), -1) @ periods.waves(periods.edges(periods.cells))[:, ::HARMONICS]) ** 2)
    return np.column_stack([each.sum(axis=1) for each in found])


def _slopes(counts: PeriodCounts) -> tuple[Array, Array, Array]:
    """Along the parameters: the slopes of the periods' log expected failures, and the score and information within."""
    fit, periods = counts.fit, counts.periods
    spells = fit._likelihood.spells
    if not fit.n_parameters:
        return np.zeros((periods.size, 0)), np.zeros(0), np.zeros((0, 0))

    def both(thetas: Array) -> Array:
        intensities = fit._likelihood.process.values("intensity", thetas)[:, spells.failed]
        return np.hstack([counts.log_ratios(thetas), np.log(intensities)])

    with quiet():
        slopes = fit._coordinates.derivatives(both, _STEP_AT_A_JUMP if fit.covariance is None else _STEP)[1].T
    of_periods, of_failures = np.split(np.nan_to_num(slopes, posinf=0.0, neginf=0.0), [periods.size])
    times = (periods.calendar.starts[spells.system] + spells.state.start + spells.wait)[spells.failed]
    within = of_failures - of_periods[periods.edges()[1:-1].searchsorted(times)]
    return of_periods, within.sum(axis=0), within.T @ within
