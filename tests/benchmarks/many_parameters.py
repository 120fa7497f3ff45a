"""Vectors of parameters, splines, and many covariates."""

import time
from functools import partial

import numpy as np
from numpy.testing import assert_allclose
from scipy import optimize

import pointproc as pp
from tests.benchmarks.measure import report, report_memory, timed
from tests.models.vectors import WAVE, BareLevels, Levels, LinearLevels, Rates, levels_by_hand
from tests.support import DATA, ML, limits


def _by_hand(data):
    counts, exposures = levels_by_hand(data)
    return optimize.minimize(lambda x: exposures @ np.exp(x) - counts @ x, np.zeros(30))


def levels():
    """a baseline of 30 levels with only an intensity, on about 500 failures: the fit, and a fifth failure's interval"""
    data = pp.simulate(Levels(), WAVE, [pp.System()] * 10, horizon=30, rng=0)
    best, seconds = timed(partial(_by_hand, data))
    report("by hand in SciPy, from the counts", seconds)
    spellings = {
        "log_linear and jump_times": Levels(),
        "log_linear": LinearLevels(),
        "no declaration": BareLevels(),
        "rates and np.choose, with jump_times": Rates(),
    }
    interval = partial(pp.PosteriorPredictiveInterval().predict, system=pp.System(), failures=5)
    wanted = limits(interval(ML.fit(Levels(), data)))
    for name, model in spellings.items():
        fit, fitting = timed(partial(ML.fit, model, data), 2)
        found, predicting = timed(partial(interval, fit), 1)
        assert_allclose(fit.log_likelihood, -best.fun, atol=1e-4)
        assert_allclose(limits(found), wanted, rtol=0.02)
        report(name, fitting, note=f"the interval {predicting:.2g} s")


def splines():
    """Spline on the readmissions and on 100,000 failures, each beside a power law"""
    readmissions, covariates = pp.read(DATA / "fleets/readmission.csv"), ["chemo", "female", "dukes_c", "dukes_d"]
    large = pp.simulate(pp.PowerLaw(), [1, 1.7], [pp.System()] * 1000, horizon=15, rng=0)
    cases = {
        "regression on the readmissions": (lambda model: pp.Proportional(model, covariates), readmissions),
        "the same with frailty": (lambda model: pp.Frailty(pp.Proportional(model, covariates)), readmissions),
        "100,000 failures": (lambda model: model, large),
    }
    for name, (wrap, data) in cases.items():
        (fit, seconds), (plain, peer) = (timed(partial(ML.fit, wrap(x), data), 2) for x in (pp.Spline(), pp.PowerLaw()))
        assert_allclose(fit.log_likelihood, plain.log_likelihood, rtol=0.01)
        report(name, seconds, note=f"PowerLaw {peer:.2g} s")


def covariates():
    """a first prediction of AutoPredictor for 150 systems with about 900 failures, where three covariates matter"""
    for size in 30, 100:
        names, table = [f"x{j}" for j in range(size)], np.random.default_rng(0).normal(size=(150, size))
        systems = [pp.System(covariates=dict(zip(names, row, strict=True))) for row in table]
        model = pp.Proportional(pp.PowerLaw(), names)
        data = pp.simulate(model, [10, 1.2, 0.4, -0.3, 0.2, *np.zeros(size - 3)], systems, horizon=40, rng=0)
        asked = data[0], data[0].n_failures + 1
        found, seconds = timed(partial(pp.AutoPredictor().predict, data, *asked), 1)
        wanted, peer = timed(
            partial(pp.ModelPredictor(model, pp.PosteriorPredictiveInterval()).predict, data, *asked), 1
        )
        assert_allclose(found.median - 40, wanted.median - 40, rtol=0.3)
        report(f"{size} covariates", seconds, note=f"the true model alone {peer:.2g} s")


def parameter_limit():
    """a penalised baseline of 1,000 levels on 10,000 failures, and the refusal of one more"""

    def with_levels(size):
        class Fine(pp.IntensityModel):
            parameters = (pp.Parameter("level", size=size, penalty=pp.Penalty()),)
            log_linear, jump_times = True, tuple(np.arange(1, size) * 30 / size)

            def intensity(self, theta, state, wait):
                return np.exp(theta[0][np.searchsorted(self.jump_times, state.start + wait)])

        return Fine()

    data = pp.simulate(Levels(), WAVE + 4, [pp.System()] * 3, horizon=30, rng=0)
    fit, seconds = timed(partial(ML.fit, with_levels(1000), data), 1)
    report("the fit", seconds, note=f"{fit.effective_parameters:.1f} effective parameters")
    start = time.process_time()
    try:
        with_levels(1001)
    except pp.ModelError:
        report("the refusal", 1e3 * (time.process_time() - start), "ms")
    report_memory()


ALL = [levels, splines, covariates, parameter_limit]
