"""The recipe of Leckey et al. in plain SciPy: a grid search, a matrix exponential, one refit at a time."""

import numpy as np
from scipy import linalg, optimize, stats

ALPHA, MESH = 1 - np.sqrt(0.9), 0.05


def spells(systems):
    stress = np.concatenate([s.load * s.components / (s.components - np.arange(s.n_failures)) for s in systems])
    return np.log(stress), np.concatenate([np.diff(s.times, prepend=0) for s in systems])


def fit(x, waits):
    slope = optimize.brentq(lambda b: np.average(x, weights=np.exp(b * x) * waits) - x.mean(), 0, 10)
    return np.array([np.log(np.mean(np.exp(slope * x) * waits)), slope])


def quantile(theta, future, probability):
    rates = np.exp(theta[1] * future - theta[0])
    if len(rates) == 1:
        return -np.log1p(-probability) / rates[0]
    generator, mean = np.diag(-rates) + np.diag(rates[:-1], 1), (1 / rates).sum()
    return mean * optimize.brentq(
        lambda t: 1 - linalg.expm(generator * t * mean)[0].sum() - probability, 0, 20, xtol=1e-9
    )


def union(accepts, theta, x, future):
    lower, upper = np.inf, 0.0
    for slope in np.arange(0, 5, MESH):
        levels = theta[0] + (slope - theta[1]) * x.mean() + np.arange(-2, 2, MESH)
        kept = levels[accepts(levels[:, None], slope)]
        if len(kept):
            lower = min(lower, quantile([kept[0], slope], future, ALPHA / 2))
            upper = max(upper, quantile([kept[-1], slope], future, 1 - ALPHA / 2))
    return lower, upper


def intervals(x, waits, future):
    """Plug-in, delta, Wald, likelihood ratio and 3-depth."""
    theta, order, n, cut = fit(x, waits), np.argsort(x.round(10), kind="stable"), len(x), stats.chi2.isf(ALPHA, 2)
    covariance = np.linalg.inv([[n, -x.sum()], [-x.sum(), x @ x]])

    def log_likelihood(level, slope):
        return (slope * x - level - np.exp(slope * x - level) * waits).sum(axis=-1)

    def delta(probability, sign):
        gradient = optimize.approx_fprime(theta, quantile, 1e-5, future, probability)
        return quantile(theta, future, probability) + sign * stats.norm.isf(ALPHA / 2) * np.sqrt(
            gradient @ covariance @ gradient
        )

    def deep(level, slope):
        sums = np.sign(np.exp(slope * x - level) * waits - np.log(2))[:, order].cumsum(axis=1)
        return 0.75 * (n * n - ((sums[:, -1:] - 2 * sums) ** 2).sum(axis=1)) / ((n - 1) * (n - 2)) >= -1.2026

    tests = (
        lambda level, slope: (((slope - theta[1]) * x - (level - theta[0])) ** 2).sum(axis=1) <= cut,
        lambda level, slope: 2 * (log_likelihood(*theta) - log_likelihood(level, slope)) <= cut,
        deep,
    )
    simple = [
        (quantile(theta, future, 0.05), quantile(theta, future, 0.95)),
        (delta(ALPHA / 2, -1), delta(1 - ALPHA / 2, 1)),
    ]
    return np.array(simple + [union(accepts, theta, x, future) for accepts in tests])


def mean_scores(data, ahead):
    scores = []
    for index, system in enumerate(data):
        for seen in range(system.n_failures - ahead + 1):
            known = system.until(seen)
            future = np.log(system.load * 35 / (35 - np.arange(seen, seen + ahead)))
            lower, upper = intervals(*spells([*data[:index], *data[index + 1 :], known]), future).T
            truth = system.times[seen + ahead - 1] - known.end
            scores.append(upper - lower + 20 * (np.maximum(lower - truth, 0) + np.maximum(truth - upper, 0)))
    return np.mean(scores, axis=0)


def qq_curves(data, replicates):
    (x, waits), generator, curves = spells(data), np.random.default_rng(0), []
    theta = fit(x, waits)
    for _ in range(replicates):
        waits = generator.exponential(np.exp(theta[0] - theta[1] * x))
        level, slope = fit(x, waits)
        curves.append(np.sort(np.exp(slope * x - level) * waits))
    return np.array(curves)


def hawkes_estimate(times):
    """One climb from hawkesbook's start, with the sums over earlier events from a bidiagonal solve."""
    waits = np.diff(times)

    def minus_log_likelihood(theta):
        baseline, jump, decay = theta
        left = np.exp(-decay * waits)
        band = np.array([np.ones(len(times)), np.append(-left, 0)])
        sums = linalg.lapack.dtbtrs(band, np.append(0, left), uplo="L", diag="U")[0]
        hazard = baseline * times[-1] + jump / decay * (len(times) - 1 - sums[-1])
        return hazard - np.log(baseline + jump * sums).sum()

    return optimize.minimize(minus_log_likelihood, [1.0, 2.0, 3.0], bounds=[(1e-5, None)] * 3).x
