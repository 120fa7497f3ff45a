"""Counts between inspections, beside fits written by hand."""

import tempfile
from pathlib import Path

import numpy as np
from numpy.testing import assert_allclose
from scipy import optimize, stats

import pointproc as pp
from tests.benchmarks.measure import report, report_memory, timed
from tests.reproduce.inspected_beams import TRUTHS, beams
from tests.support import ML, formula

EDGES = np.arange(11.0)


def by_hand(loss, start):
    return np.exp(optimize.minimize(lambda x: loss(*np.exp(x)), np.log(start), method="Nelder-Mead", tol=1e-8).x)


def many_intervals():
    """100,000 intervals: 10,000 systems with 10 inspections each"""
    wear = formula(lambda theta, state, wait: theta[0] * np.exp(theta[1] * (state.start + wait)), "rate", "growth")
    loads = np.random.default_rng(0).uniform(20, 30, 10_000)
    cases = {
        "power law": (pp.PowerLaw(), [1.5, 1.3], None),
        "with frailty": (pp.Frailty(pp.PowerLaw()), [1.5, 1.3, 0.5], None),
        "Basquin, 35 wires": (pp.BasquinW(time_scale=1), [-0.5, 3], 35),
        "only an intensity": (wear, [0.6, 0.1], None),
    }
    for name, (model, theta, wires) in cases.items():
        exact = pp.simulate(model, theta, [pp.System(load=x, components=wires) for x in loads], horizon=10, rng=0)
        counts = np.array([np.histogram(each.times, EDGES)[0] for each in exact])
        data = [
            pp.System.from_counts(EDGES[1:], row, load=x, components=wires)
            for x, row in zip(loads, counts, strict=True)
        ]
        fit, seconds = timed(lambda model=model, data=data: ML.fit(model, data), 1)
        assert np.all(np.abs(fit.theta - theta) < 4 * fit.standard_errors)
        report(f"{name}, {fit.data.n_failures:,} failures", seconds)
        if name == "power law":

            def loss(scale, shape, counts=counts):
                return -stats.poisson.logpmf(counts, np.diff((EDGES / scale) ** shape)).sum()

            estimate, seconds = timed(lambda: by_hand(loss, [1, 1]), 1)
            assert_allclose(estimate, fit.theta, rtol=1e-5)
            report("  by hand in SciPy", seconds)


def nevada():
    """a chart of a million units in 24 monthly lots: read, and fitted"""
    lots, generator = np.arange(24), np.random.default_rng(0)
    chances = np.diff(stats.weibull_min.cdf(np.arange(25), 1.6, scale=100))
    returns = [generator.multinomial(41_667, [*chances[: 24 - lot], 0])[:-1] for lot in lots]
    rows = [",".join(map(str, [lot + 1, 41_667, *[""] * lot, *row])) for lot, row in zip(lots, returns, strict=True)]
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "chart.csv").write_text(
            "\n".join([f"lot,shipped,{','.join(map(str, lots + 1))}", *rows])
        )
        fit, seconds = timed(lambda: ML.fit(pp.IndependentWeibull(), pp.read(path, layout="nevada")), 1)
    report(f"{len(fit.data):,} units, {fit.data.n_failures:,} returns", seconds)
    report_memory()

    def loss(scale, shape):
        left = np.exp(-((np.arange(25) / scale) ** shape))
        return -sum(
            row @ np.log(-np.diff(left)[: len(row)]) + (41_667 - row.sum()) * np.log(left[len(row)]) for row in returns
        )

    estimate, seconds = timed(lambda: by_hand(loss, [50, 1]), 1)
    assert_allclose(estimate, fit.theta, rtol=1e-4)
    report("  by hand in SciPy, from the table", seconds)


def hidden_times():
    """10 beams of about 15 breaks at 5 inspections, which no peer fits; beside the same beams with exact times"""
    exact, inspected = beams("M", np.random.default_rng(0))
    own = formula(
        lambda theta, state, wait: (
            np.exp(-theta[0]) * state.stress ** theta[1] * (state.damage + state.stress * wait) ** theta[2]
        ),
        pp.Parameter("theta1"),
        "theta2",
        "theta3",
    )
    for name, model in ("M", TRUTHS["M"][0]), ("A", pp.AdditiveDamage(time_scale=1)), ("M, only an intensity", own):
        fit, seconds = timed(lambda model=model: ML.fit(model, inspected), 1)
        _, quick = timed(lambda model=model: ML.fit(model, exact), 1)
        note = f"error {fit.monte_carlo_error:.1g} in the log-likelihood; exact times {quick:.2g} s"
        report(f"{name}, {inspected.n_failures} breaks", seconds, note=note)


ALL = [many_intervals, nevada, hidden_times]
