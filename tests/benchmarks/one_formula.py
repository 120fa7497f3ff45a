"""Models with only an intensity, each beside the same model with closed forms."""

import warnings
from functools import partial

import numpy as np
from numpy.testing import assert_allclose
from scipy import special

import pointproc as pp
from tests.benchmarks.measure import report, timed
from tests.intensity_only import SMALL_CASES, Additive, FourStages, GammaTrendRenewal
from tests.reproduce.common import beams
from tests.support import ML, NEW_BEAM, limits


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
    for ours, theirs, tolerance in zip(found, wanted, (1e-3, 1e-3, 0.05, 1e-3), strict=True):
        assert_allclose(ours, theirs, rtol=tolerance)  # the two posteriors have other priors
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


ALL = [one_formula, calibrated]
