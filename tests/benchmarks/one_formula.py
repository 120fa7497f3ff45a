"""Models with only an intensity, each beside the same model with closed forms."""

import warnings
from functools import partial

import numpy as np
from numpy.testing import assert_allclose
from scipy import special

import pointproc as pp
from tests.benchmarks.measure import report, timed
from tests.intensity_only import (
    SHIFTS,
    SMALL_CASES,
    Additive,
    ClosedShifts,
    FourStages,
    GammaTrendRenewal,
    Steps,
    by_shift,
)
from tests.reproduce.common import beams
from tests.support import ML, NEW_BEAM, formula, limits

_TOLERANCES = 1e-3, 1e-3, 0.05, 1e-3  # the posteriors have other priors


def _workflow(model, data):
    """The limits of both intervals, and each part's time."""
    times = {}
    fit, times["fit"] = timed(lambda: ML.fit(model, data), 2)
    bayes, times["Bayes"] = timed(lambda: pp.Bayes().fit(model, data, rng=0), 2)
    band, times["Q-Q band"] = timed(lambda: pp.qq_band(fit, rng=0), 2)
    found = [band.lower, band.upper]
    for interval, of in ((pp.PosteriorPredictiveInterval(), bayes), (pp.CalibratedInterval(), fit)):
        prediction, times[interval.method_name] = timed(partial(interval.predict, of, NEW_BEAM, [1, 2, 5], rng=0), 2)
        found.append(limits(prediction))
    return found, times


def one_formula():
    """additive damage on the 2022 beams: fit, Bayes, a Q-Q band, and two intervals for failures 1, 2 and 5"""
    data = beams(2022)
    closed = pp.AdditiveDamage().for_data(data)
    wanted, peer = _workflow(closed, data)
    with warnings.catch_warnings(action="ignore"):  # a flat prior on theta3 is improper, far from the mode
        found, own = _workflow(Additive(closed.time_scale), data)
    for ours, theirs, tolerance in zip(found, wanted, _TOLERANCES, strict=True):
        assert_allclose(ours, theirs, rtol=tolerance)
    for name in own:
        report(name, own[name], note=f"closed forms {peer[name]:.3g} s")
    total, closed_total = sum(own.values()), sum(peer.values())
    report("in all", total, note=f"closed forms {closed_total:.3g} s, so {total / closed_total:.1f} times")


class ClosedTrendRenewal(GammaTrendRenewal):
    def cumulative_hazard(self, theta, state, wait):
        scale, shape, k = theta
        gap = ((state.start + wait) / scale) ** shape - (state.start / scale) ** shape
        return -np.log(special.gammaincc(k, k * gap))


class ClosedStages(FourStages):
    def cumulative_hazard(self, theta, state, wait):
        stages = zip(theta, (0, 5, 10, 15), (5, 10, 15, np.inf), strict=True)
        return sum(
            rate * (np.clip(state.start + wait, low, high) - np.clip(state.start, low, high))
            for rate, low, high in stages
        )


def calibrated():
    """a calibrated interval three failures ahead, from ten systems with about 100 failures"""
    twins = (
        pp.ImperfectRepair("all"),
        pp.Frailty(pp.PowerLaw()),
        pp.Renewal("lognorm"),
        ClosedTrendRenewal(),
        ClosedStages(),
    )
    for (name, (model, theta)), twin in zip(SMALL_CASES.items(), twins, strict=True):
        data = pp.simulate(model, theta, [pp.System()] * 10, horizon=20, rng=0)
        (fit, fitting), closed = timed(partial(ML.fit, model, data), 2), ML.fit(twin, data)
        (found, seconds), (wanted, peer) = (
            timed(partial(pp.CalibratedInterval().predict, each, data[0], data[0].n_failures + 3, rng=0), 2)
            for each in (fit, closed)
        )
        assert_allclose(limits(found) - 20, limits(wanted) - 20, rtol=5e-3)
        report(name, seconds, note=f"closed form {peer:.2f} s; the fit before it {fitting:.2f} s")


def _additive(rate, *parameters):
    def intensity(theta, state, wait):
        return rate(*theta, state.stress, state.damage + state.stress * wait)

    return formula(intensity, *parameters)


def spellings():
    """the analysis of one_formula, with additive damage written in other ways"""
    a, b, c, data = *map(pp.Parameter, "abc"), beams(2022)
    models = {
        "a scale of 2e7": _additive(lambda a, b, c, s, d: np.exp(-a) * (s + c * d / 2e7) ** b / 2e7, a, b, "c"),
        "no scale": _additive(lambda a, b, c, s, d: np.exp(-a) * (s + c * d) ** b, a, b, "c"),
        "by logarithms": _additive(lambda a, b, c, s, d: np.exp(b * np.log(s + c * d / 2e7) - a) / 2e7, a, b, "c"),
        "a factor": _additive(lambda a, b, c, s, d: a * (s + c * d / 2e7) ** b / 2e7, "a", b, "c"),
        "c unbounded": _additive(lambda a, b, c, s, d: np.exp(-a) * (s + c * d / 2e7) ** b / 2e7, a, b, c),
    }
    wanted, peer = _workflow(pp.AdditiveDamage().for_data(data), data)
    for name, model in models.items():
        with warnings.catch_warnings(action="ignore"):
            found, own = _workflow(model, data)
        for ours, theirs, tolerance in zip(found, wanted, _TOLERANCES, strict=True):
            assert_allclose(ours, theirs, rtol=tolerance)
        report(name, sum(own.values()), note=f"closed forms {sum(peer.values()):.3g} s")


def _five_ahead(model, data):
    """The lags of the limits of three intervals, and the times of the fit and of those."""
    fit, seconds = timed(partial(ML.fit, model, data), 1)
    intervals = pp.PosteriorPredictiveInterval(), pp.PlugInInterval(), pp.CalibratedInterval()
    found = [timed(partial(each.predict, fit, data[0], data[0].n_failures + 5, rng=0), 1) for each in intervals]
    return np.array([limits(each) - data[0].end for each, _ in found]), [seconds, *(time for _, time in found)]


def shifts():
    """a rate by day and another by night: a fit, and posterior predictive, plug-in and calibrated limits five ahead"""
    models = {name: formula(intensity, "day", "night") for name, intensity in SHIFTS.items()}
    models["declared jumps"] = formula(by_shift, "day", "night", jump_times=np.arange(12, 50_000, 12))
    for mean in (5, 240):
        new = [pp.System(origin="2024-03-01", unit="hours")] * 10
        data = pp.simulate(ClosedShifts(), [1.5 / mean, 0.5 / mean], new, horizon=10 * mean, rng=0)
        wanted = None
        for name, model in ({"closed form": ClosedShifts()} | models).items():
            found, (fit, *times) = _five_ahead(model, data)
            if name in ("modulo", "a sine", "the date", "declared jumps"):  # these are the same model
                assert_allclose(found, wanted, rtol=5e-3)
            wanted = found if wanted is None else wanted
            note = f"plug-in {times[1]:.2f} s; calibrated {times[2]:.2f} s; the fit {fit:.2f} s"
            report(f"waits of {mean} hours, {name}", times[0], note=note)


def steps():
    """a baseline of 30 steps in age: 1,000 systems simulated, and their likelihood"""
    theta, edges = np.random.default_rng(0).uniform(0.05, 0.15, 30), np.append(np.arange(0, 300, 10), np.inf)

    def hazard(theta, state, wait):
        stages = zip(theta, edges, edges[1:], strict=False)
        return sum(rate * (np.clip(state.start + wait, *ends) - np.clip(state.start, *ends)) for rate, *ends in stages)

    found = []
    closed = formula(Steps().intensity, *Steps.parameters, cumulative_hazard=hazard)
    for name, model in (("only an intensity", Steps()), ("a closed-form hazard", closed)):
        data, seconds = timed(partial(pp.simulate, model, theta, [pp.System()] * 1000, horizon=300, rng=0), 2)
        value, integrating = timed(partial(pp.log_likelihood, model, theta, data), 2)
        report(name, seconds, note=f"the likelihood of {data.n_failures:,} failures {integrating:.3f} s")
        found.append(value)
    assert_allclose(*found, rtol=1e-8)


ALL = [one_formula, spellings, calibrated, shifts, steps]
