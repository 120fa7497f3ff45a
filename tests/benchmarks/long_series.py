"""One long series: fitted, simulated and forecast."""

import tempfile
from contextlib import ExitStack
from functools import partial
from unittest.mock import patch

import attrs
import numpy as np
from numpy.testing import assert_allclose

import pointproc as pp
from tests.benchmarks import recipe
from tests.benchmarks.measure import apart, installed, peak_megabytes, report, report_memory, timed
from tests.intensity_only import Kijima, OwnHawkes
from tests.models import kernels
from tests.support import DATA, ML

REFERENCE = DATA.parent / "inputs" / "catalogue-4815.csv"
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


def _catalogue_of_4815():
    """The one with a reference estimate, or else another of its kind."""
    if not REFERENCE.exists():
        return pp.Dataset([kernels.catalogue(4815)])
    times, sizes = np.loadtxt(REFERENCE, delimiter=",", skiprows=1).T
    return pp.Dataset([pp.System(times, end=2500, marks={"magnitude": sizes})])


def _in_full():
    """Within this, every sum over the past is exact."""
    stack = ExitStack()
    stack.enter_context(patch("pointproc.process.fast.far_past._TO_BEGIN", np.inf))
    stack.enter_context(patch("pointproc.process.fast.condensed_past._LONG", np.inf))
    return stack


def _fit_beside_the_sum_in_full(name, model, data):
    fit, seconds = timed(partial(ML.fit, model, data), 1)
    value, quick = timed(partial(pp.log_likelihood, model, fit.theta, data), 2)
    with _in_full():
        exact, slow = timed(partial(pp.log_likelihood, model, fit.theta, data), 1)
    assert_allclose([value, fit.log_likelihood], exact, rtol=0, atol=1e-7)
    report(name, seconds, note=f"one likelihood {1e3 * quick:.3g} ms, in full {1e3 * slow:,.0f} ms")
    return fit


def etas_catalogues():
    """ETAS fitted to 4,815 and to 100,000 events"""
    fit = _fit_beside_the_sum_in_full("4,815 events", pp.ETAS(0), _catalogue_of_4815())
    if REFERENCE.exists():
        assert_allclose(fit.theta, [1.070943, 0.01864932, 0.01067531, 1.206608, 1.221410], rtol=1e-5)
        assert abs(fit.log_likelihood + 607.3339) < 1e-4
    fit = _fit_beside_the_sum_in_full("100,000 events", pp.ETAS(0), [kernels.catalogue(100_000)])
    assert np.all(np.abs(fit.theta - kernels.ETAS_THETA) < 4 * fit.standard_errors)
    report_memory()


def own_kernels():
    """subclasses of SelfExciting with a kernel and its integral, fitted to 4,815 events"""
    for kind in (kernels.Omori, kernels.Stretched, kernels.GammaDelay, kernels.LogNormalDelay):
        for marked in (False, True):
            _fit_beside_the_sum_in_full(kind.__name__ + ", with marks" * marked, kind(marked), _catalogue_of_4815())


def aftershock_forecasts():
    """ETAS on the Miyagi aftershocks: each forecast is the first from its fit"""
    data, interval = (
        pp.read(DATA / "quake-miyagi.csv", marks=["magnitude"], entry=0.01),
        pp.PosteriorPredictiveInterval(),
    )
    cases = {
        "posterior predictive, three ahead": lambda fit: interval.predict(fit, data[0], 556),
        "counts in 10 days": lambda fit: pp.predict_counts(fit, data, 10),
        "counts in 100 days": lambda fit: pp.predict_counts(fit, data, 100),
    }
    for name, forecast in cases.items():
        fit = ML.fit(pp.ETAS(6.2), data)
        found, seconds = timed(partial(forecast, attrs.evolve(fit)), 1)
        with _in_full():
            exact, slow = timed(partial(forecast, attrs.evolve(fit)), 1)
        assert_allclose([found.lower, found.median, found.upper], [exact.lower, exact.median, exact.upper], rtol=1e-5)
        report(name, seconds, note=f"with the sums in full {slow:.3g} s")


def automatic_catalogues():
    """AutoPredictor and a report, with ETAS among the candidates"""
    for data in (_catalogue_of_4815(), pp.Dataset([kernels.catalogue(20_000)])):
        predictor, events = pp.AutoPredictor(), data.n_failures
        forecast, seconds = timed(partial(predictor.predict, data, data[0], [events + 1, events + 3]), 1)
        assert any("ETAS 100%" in note for note in forecast.notes)
        report(f"{events:,} events: one and three ahead", seconds)
        report("  then counts in 30 days", timed(partial(predictor.predict_counts, data, data, 30), 1)[1])
        with tempfile.TemporaryDirectory() as folder:
            report("  a report", timed(partial(pp.report, [data[0].replace()], f"{folder}/page.html"), 1)[1])
    report_memory()


ALL = [hawkes, simulating, a_million, etas_catalogues, own_kernels, aftershock_forecasts, automatic_catalogues]
