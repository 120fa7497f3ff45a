"""One long series: fitted, and simulated."""

from functools import partial

import numpy as np
from numpy.testing import assert_allclose

import pointproc as pp
from tests.benchmarks import recipe
from tests.benchmarks.measure import apart, installed, peak_megabytes, report, timed
from tests.intensity_only import Kijima, OwnHawkes
from tests.support import ML

CASES = [
    ([1, 0.5, 1], 100_000),
    ([0.1, 0.9, 1], 100_000),
    ([1, 0.1, 1], 100_000),
    ([1, 20, 50], 100_000),
    ([1, 0.01, 0.02], 100_000),
    ([1, 0.5, 1], 10_000),
    ([1, 0.5, 1], 1000),
]


def hawkes():
    """fits to five series a case: the median time and the longest"""
    peers = {"plain SciPy": recipe.hawkes_estimate}
    if installed("hawkesbook"):
        import hawkesbook

        peers["hawkesbook"] = lambda times: hawkesbook.exp_mle(times, times[-1])
        peers["hawkesbook"](np.arange(1.0, 9))  # compiles it
    for theta, count in CASES:
        seconds, short = {}, dict.fromkeys(peers, 0)
        for seed in range(5):
            times = pp.simulate(pp.Hawkes(), theta, pp.System(), failures=count, rng=seed)[0].times.copy()
            fits = {}
            for name, model in (("built in", pp.Hawkes()), ("subclass", OwnHawkes())):
                fits[name], spent = timed(lambda model=model, times=times: ML.fit(model, [pp.System(times)]), 2)
                seconds.setdefault(name, []).append(spent)
            ours = fits["built in"]
            assert_allclose(fits["subclass"].theta, ours.theta, rtol=1e-4)
            for name, peer in peers.items():
                estimate, spent = timed(partial(peer, times), 2)
                seconds.setdefault(name, []).append(spent)
                gap = ours.log_likelihood - pp.log_likelihood(ours.model, estimate, ours.data)
                assert gap > -1e-6
                short[name] += gap > 0.01
        print(f"  {theta}, {count:,} events")
        for name, spent in seconds.items():
            missed = f"; stopped short of the maximum {short[name]} times" if short.get(name) else ""
            report(f"  {name}", np.median(spent), note=f"at most {max(spent):.3g} s{missed}")


def simulating():
    """100,000 events of one system"""
    cases = {
        "Hawkes (1, 0.5, 1)": (pp.Hawkes(), [1, 0.5, 1]),
        "Hawkes (0.1, 0.9, 1)": (pp.Hawkes(), [0.1, 0.9, 1]),
        "the first as a subclass with a hazard": (OwnHawkes(), [1, 0.5, 1]),
        "power law": (pp.PowerLaw(), [1, 1.5]),
        "gamma renewal": (pp.Renewal("gamma"), [2, 1]),
        "Kijima I": (pp.ImperfectRepair("last"), [1, 2, 0.6]),
        "Kijima II": (pp.ImperfectRepair("all"), [1, 2, 0.6]),
        "Kijima II, only an intensity": (Kijima(), [1, 2, 0.6]),
        "frailty": (pp.Frailty(pp.PowerLaw()), [1, 1.3, 0.5]),
    }
    for name, (model, theta) in cases.items():
        data, seconds = timed(partial(pp.simulate, model, theta, pp.System(), failures=100_000, rng=0), 2)
        assert abs(pp.hazard_residuals(pp.Fit(model=model, data=data, theta=theta)).hazard.mean() - 1) < 0.01
        report(name, seconds)
    if installed("hawkesbook"):
        import hawkesbook

        times, seconds = timed(partial(hawkesbook.exp_simulate_by_composition, np.array([1, 0.5, 1]), 100_000))
        assert abs(times[-1] / 50_000 - 1) < 0.03
        report("hawkesbook, the first case", seconds)


def _simulate_and_fit(model, theta, count):
    ML.fit(model, pp.simulate(model, theta, pp.System(), failures=500, rng=0))  # the imports
    data, simulation = timed(partial(pp.simulate, model, theta, pp.System(), failures=count, rng=0), 1)
    fit, seconds = timed(partial(ML.fit, model, data), 1)
    assert np.all(np.abs(fit.theta - theta) < 4 * fit.standard_errors)
    return simulation, seconds, peak_megabytes()


def a_million():
    """how time and memory grow with the length of one series"""
    cases = {
        "Hawkes": (pp.Hawkes(), [1, 0.5, 1]),
        "as a subclass": (OwnHawkes(), [1, 0.5, 1]),
        "Kijima II": (pp.ImperfectRepair("all"), [1, 2, 0.6]),
    }
    for name, (model, theta) in cases.items():
        for count in (100_000, 1_000_000):
            simulation, seconds, memory = apart(_simulate_and_fit, model, theta, count)
            report(f"{name}, fit to {count:,}", seconds, note=f"simulated in {simulation:.2g} s; {memory:.0f} MB")


ALL = [hawkes, simulating, a_million]
