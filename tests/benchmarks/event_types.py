"""Models with types, beside their parts and beside a fit written by hand."""

from functools import partial

import numpy as np
from numpy.testing import assert_allclose
from scipy import optimize
from scipy.linalg import blas

import pointproc as pp
from tests.benchmarks.measure import apart, peak_megabytes, report, timed
from tests.support import ML, mutual_series


def fresh(systems):
    """Data that have kept nothing from an earlier fit."""
    return pp.Dataset(list(systems))


def only(system, name):
    return pp.System(system.times[np.array(system.types, dtype=str) == name], end=system.end)


def competing():
    """three types in one fit, beside three fits: to data that were split beforehand, and with the splitting"""
    cases = {
        "power laws, 30 systems": (pp.PowerLaw(), [4, 1.3], 30, 10),
        "power laws, 300 systems": (pp.PowerLaw(), [4, 1.3], 300, 10),
        "power laws, 10,000 systems": (pp.PowerLaw(), [4, 1.3], 10_000, 10),
        "gamma renewal, 300 systems": (pp.Renewal("gamma"), [2, 1], 300, 10),
        "frailty, 300 systems": (pp.Frailty(pp.PowerLaw()), [4, 1.3, 0.5], 300, 10),
        "Hawkes, one series": (pp.Hawkes(), [1, 0.5, 1], 1, 5000),
    }
    for name, (part, theta, systems, horizon) in cases.items():
        split = [pp.simulate(part, theta, [pp.System()] * systems, horizon=horizon, rng=seed) for seed in range(3)]
        data = [
            pp.System(
                np.hstack([x.times for x in each]), types=np.repeat([*"abc"], [x.n_failures for x in each]), end=horizon
            )
            for each in zip(*split, strict=True)
        ]
        model = pp.Competing(dict.fromkeys("abc", part))
        fit, together = timed(lambda model=model, data=data: ML.fit(model, fresh(data)))
        fits, alone = timed(lambda part=part, split=split: [ML.fit(part, fresh(each)) for each in split])
        assert_allclose(fit.theta, np.hstack([each.theta for each in fits]), rtol=1e-8)
        _, by_user = timed(lambda part=part, data=data: [ML.fit(part, [only(x, k) for x in data]) for k in "abc"])
        report(name, together, note=f"{together / alone:.2f} times the fits; {together / by_user:.2f} with splitting")


def by_hand(times, codes, size):
    """L-BFGS-B with the exact gradient. Each source's excitation, and its slope in the decay, is a bidiagonal solve."""
    waits, left, sources = np.diff(times, prepend=0.0), times[-1] - times, np.eye(size)[codes]

    def loss(theta):
        base, ratios, decay = theta[:size], theta[size:-1].reshape(size, size), theta[-1]
        fading = np.exp(-decay * waits)
        solve = partial(blas.dtbsv, 1, np.array([-fading, 0 * waits]), trans=1, diag=1)
        sums = np.column_stack([solve(fading * np.append(0, source[:-1])) for source in sources.T])
        aged = np.column_stack([solve(waits * each) for each in sums.T])
        rows, reach = ratios[codes], -np.expm1(-decay * left) @ sources
        weights = 1 / (base[codes] + decay * (rows * sums).sum(axis=1))
        by_decay = weights @ (rows * (sums - decay * aged)).sum(axis=1)
        by_decay -= ratios.sum(axis=0) @ (left * np.exp(-decay * left) @ sources)
        by_ratios = decay * (sources.T * weights) @ sums - reach
        value = -np.log(weights).sum() - base.sum() * times[-1] - ratios.sum(axis=0) @ reach
        return -value, -np.r_[weights @ sources - times[-1], by_ratios.ravel(), by_decay]

    rate = len(times) / times[-1]
    start = np.r_[[rate / size / 2] * size, [0.5 / size] * size**2, rate]
    bounds, options = [(1e-10, None)] * len(start), {"ftol": 1e-13, "maxiter": 5000}
    return optimize.minimize(loss, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x


def _mutual(size):
    model, theta, system, codes = mutual_series(size, 100_000)
    fit, ours = timed(lambda: ML.fit(model, [system]), 1)
    memory = peak_megabytes()
    estimate, theirs = timed(partial(by_hand, system.times, codes, size), 1)
    gap = fit.log_likelihood - pp.log_likelihood(model, estimate, fit.data)
    assert gap > -1e-4 and np.all(np.abs(fit.theta - theta) < 4.5 * fit.standard_errors)
    return ours, memory, theirs, gap


def mutual_hawkes():
    """one series of 100,000 events, beside SciPy's L-BFGS-B on a likelihood and gradient written by hand"""
    for size in (2, 3, 10):
        ours, memory, theirs, gap = apart(_mutual, size)
        report(f"{size} types", ours, note=f"{memory:.0f} MB; by hand {theirs:.2g} s, and {gap:.1g} below our maximum")


ALL = [competing, mutual_hawkes]
