"""The routes for many parameters, against closed forms, SciPy and the textbook."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, special

import pointproc as pp
from pointproc import textbook, toolkit
from pointproc.process.fast.poisson_regression import PoissonRegression
from pointproc.process.likelihood import Process
from tests.models.histories import eventful
from tests.models.vectors import WAVE, BareLevels, Levels, LinearLevels, Rates, SmoothLevels, levels_by_hand
from tests.support import ML

DATA = pp.simulate(Levels(), WAVE, [pp.System()] * 6, horizon=30, rng=0)
COUNTS, EXPOSURES = levels_by_hand(DATA)


@pytest.mark.parametrize("model", [Levels(), LinearLevels(), BareLevels(), Rates()], ids=lambda x: type(x).__name__)
def test_each_level_is_its_failures_over_its_time(model):
    fit, is_rate = ML.fit(model, DATA), isinstance(model, Rates)
    assert_allclose(fit.theta if is_rate else np.exp(fit.theta), COUNTS / EXPOSURES, rtol=1e-3)
    assert_allclose(fit.standard_errors / (fit.theta if is_rate else 1), COUNTS**-0.5, rtol=1e-2)
    assert_allclose(fit.log_likelihood, COUNTS @ np.log(COUNTS / EXPOSURES) - COUNTS.sum(), atol=1e-5)


@pytest.mark.parametrize("model", [Levels(), Rates()], ids=lambda x: type(x).__name__)
def test_the_draws_of_each_level_have_its_gamma_distribution(model):
    draws, notes = toolkit.plausible_thetas(ML.fit(model, DATA))
    rates = draws if isinstance(model, Rates) else np.exp(draws)
    for chance in 0.05, 0.5, 0.95:
        shares = (rates < special.gammaincinv(COUNTS, chance) / EXPOSURES).mean(axis=0)
        assert_allclose(shares, chance, atol=0.012 if chance != 0.5 else 0.03)
    assert "sampling" not in [note.kind for note in notes]


def test_a_level_without_failures_is_named_or_lies_on_its_bound():
    data = [pp.System([time for time in each.times if not 7 <= time < 9], end=30) for each in DATA]
    with pytest.raises(pp.EstimationError, match=r"no failure bears on level\[7\], level\[8\]\..*Penalty"):
        ML.fit(Levels(), data)
    assert ML.fit(Rates(), data).at_bound == ("level[7]", "level[8]")
    assert np.isfinite(ML.fit(SmoothLevels(), data).standard_errors).all()


class Awkward(pp.IntensityModel):
    """Log-linear, with a pole, a jump that it does not declare, and a memory."""

    parameters, log_linear = (pp.Parameter("level"), pp.Parameter("effect", size=4)), True

    def initial_memory(self, theta, state):
        return 0.0

    def update_memory(self, theta, state, wait):
        return 1 / (1 + wait)

    def intensity(self, theta, state, wait):
        level, (power, step, recent, load) = theta
        age = state.start + wait
        return np.exp(level + step * (age > 1.3) + recent * state.memory) * age**power * state.stress**load


@given(st.integers(0, 999))
@settings(max_examples=8)
def test_the_regression_on_nodes_is_the_textbooks_likelihood(seed):
    generator = np.random.default_rng(seed)
    theta, systems = generator.uniform(-0.3, 0.5, 5), [pp.System(load=2), eventful(3, 1, 0.4)]
    data = pp.simulate(Awkward(), theta, systems, horizon=2.5, rng=seed)
    regression = PoissonRegression.of(Process(Awkward(), data), theta)
    near = theta + generator.normal(0, 0.03, 5)
    jumping = type("Jumping", (Awkward,), {"jump_times": (1.3,)})()
    assert_allclose(regression.log_likelihood(near), textbook.log_likelihood(jumping, near, data), atol=1e-6)


def test_the_exact_route_ends_where_the_search_does():
    data = pp.simulate(
        Awkward(), [0.5, -0.3, 0.6, 0.5, 1], [pp.System(load=x) for x in (1, 2, 3) * 2], horizon=4, rng=0
    )
    searched = type("Searched", (Awkward,), {"log_linear": False, "single_peak": True, "jump_times": (1.3,)})()
    for estimator in ML, pp.MaximumLikelihood("observed", fixed={"effect[2]": 0.5}):
        found, wanted = (estimator.fit(model, data) for model in (Awkward(), searched))
        assert_allclose(found.theta, wanted.theta, atol=1e-5)
        assert_allclose(found.standard_errors, wanted.standard_errors, rtol=1e-3)


@pytest.mark.parametrize("size", [12, 60])
def test_many_covariates_with_frailty_are_a_negative_binomial_regression(size):
    generator, names = np.random.default_rng(size), [f"x{j}" for j in range(size)]
    units, table = 10.0 ** generator.integers(-3, 4, size), generator.normal(size=(200, size))
    counts = generator.poisson(4 * np.exp(0.4 * table[:, 0]) * generator.gamma(2, 0.5, 200))
    data = [
        pp.System(np.sort(generator.random(count)), end=1, covariates=dict(zip(names, row * units, strict=True)))
        for count, row in zip(counts, table, strict=True)
    ]
    fit = pp.MaximumLikelihood(fixed={"shape": 1}).fit(pp.Frailty(pp.Proportional(pp.PowerLaw(), names)), data)

    def loss(x):
        shape, logs = np.exp(x[-1]), x[0] + table @ x[1:-1]
        rising = special.gammaln(shape + counts) - special.gammaln(shape) + shape * x[-1]
        return -(rising + counts * logs - (shape + counts) * np.log(shape + np.exp(logs))).sum()

    best = optimize.minimize(loss, np.zeros(size + 2))
    assert_allclose(fit.log_likelihood, -best.fun, atol=1e-3)
    assert_allclose(fit.theta[2:-1] * units, best.x[1:-1], atol=2e-3)
