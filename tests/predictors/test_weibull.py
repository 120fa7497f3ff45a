import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate

import pointproc as pp
from pointproc.predictors.extreme_value import maximum_likelihood, order_moments
from tests.support import assert_share, limits

W, S, AIRPLANE = pp.WeibullOrderStatistic, pp.System, pp.datasets.airplane()


def test_the_airplane_estimates():
    assert_allclose(W().estimate(AIRPLANE), [0.821167, 0.705489], atol=5e-7, rtol=0)
    assert_allclose(W(estimator="blie").estimate(AIRPLANE), [0.873, 0.715], atol=5e-4, rtol=0)


@pytest.mark.parametrize("estimator", ["mle", "blie"])
@pytest.mark.parametrize(
    ("previous", "system", "failure", "tails", "expected"),
    [
        (AIRPLANE, S(components=4), 3, (0.01, 0.09), [0.369989, 4.734921]),
        (AIRPLANE, S(components=4), 3, None, [0.752360, 5.761926]),
        (AIRPLANE, S(components=1000), 500, None, [1.084034, 2.815841]),
        (AIRPLANE, S([0.4, 0.9, 1.1], components=10), 7, None, [1.595745, 4.369426]),
        ([], AIRPLANE[0], 13, None, [3.607819, 14.021867]),
    ],
)
def test_reference_conditional_intervals(estimator, previous, system, failure, tails, expected):
    forecast = W(estimator=estimator, tails=tails).predict(previous, system, failure)
    assert_allclose(limits(forecast)[0], expected, atol=6e-7, rtol=0)


def test_the_bearings_lower_limit(outside):
    data, system = pp.read(outside("ball-bearings.csv")), S(components=100)
    for forecast in (W(tails=(0.1, 0)).predict(data, system, 5), W().predict(data, system, 5, side="lower")):
        assert_allclose(limits(forecast)[0], [10.35205, np.inf], atol=5e-6, rtol=0)


def test_unconditional_intervals_against_the_paper_and_brute_force():
    equal, unequal = (
        limits(W("unconditional", tails=t).predict(AIRPLANE, S(components=4), 3))[0] for t in (None, (0.01, 0.09))
    )
    assert_allclose([*equal, unequal[1]], [0.751, 5.784, 4.750], rtol=0.01)
    # The paper's 0.349 averages 1% points of samples of 1,000, which is biased low and errs by 1.5%.
    generator, runs = np.random.default_rng(0), 400_000
    logs = np.log(np.sort(generator.exponential(size=(runs, 13)))[:, :10])
    u, b = maximum_likelihood(logs, np.append(np.ones(9), 4), np.ones(10))
    times = np.exp(0.821167 + 0.705489 * (np.log(np.sort(generator.exponential(size=(runs, 4)))[:, 2]) - u) / b)
    assert_share(np.mean(times < unequal[0]), 0.01, runs)
    assert np.mean(times < 0.349) < 0.0095


def test_two_observations_follow_the_papers_appendix():
    m, gap, forecast = 6, np.log(3.0), W().predict([S([1, 3], components=6)], S(components=5), 1)
    for limit, survival in zip(limits(forecast)[0], (0.95, 0.05), strict=True):

        def density(x, limit=limit):
            return m * (m - 1) * np.exp(-x) / (m - 1 + np.exp(-x) + 5 * (limit / 3) ** (x / gap)) ** 2

        assert integrate.quad(density, 0, 30, points=[0.1, 1])[0] == pytest.approx(survival, abs=1e-7)
    simulated = W("unconditional", "blie").predict([S([1, 3], components=6)], S(components=5), 1)
    assert_allclose(np.log(limits(simulated) / 3), np.log(limits(forecast) / 3), rtol=0.05)


@pytest.mark.parametrize("size", [2, 10, 1000])
def test_order_moments_add_up_to_those_of_the_sample(size):
    means, covariance = order_moments(size, size)
    assert_allclose([means[0], covariance[0, 0]], [-np.euler_gamma - np.log(size), np.pi**2 / 6], rtol=1e-8)
    assert_allclose([means.mean(), covariance.sum() / size], [-np.euler_gamma, np.pi**2 / 6], rtol=1e-7)


def test_a_previous_sample_of_1000():
    data = pp.simulate(pp.IndependentWeibull(), [5, 3], S(components=1000), failures=800, rng=0)
    assert_allclose(W(estimator="blie").estimate(data), W().estimate(data), rtol=0.003)
    exact, simulated = (
        limits(W(method).predict(data, S(components=1000), [1, 500, 1000]))
        for method in ("conditional", "unconditional")
    )
    assert_allclose(simulated, exact, rtol=0.003)


def test_bayes_with_hsiehs_prior_agrees():
    system = S([0.4, 0.9, 1.1], end=1.3, components=10)
    bayes = pp.ModelPredictor(pp.IndependentWeibull(), pp.PosteriorPredictiveInterval(), pp.Bayes("paper", draws=8000))
    forecast = W().predict(AIRPLANE, system, [4, 7])
    sampled = bayes.predict(AIRPLANE, system, [4, 7], rng=0)
    assert np.all(np.abs(limits(sampled) - limits(forecast)) < 4 * sampled.monte_carlo_error)
    assert np.all(sampled.monte_carlo_error < 0.01 * limits(forecast))
    assert "not Type II" in forecast.summary()


@pytest.mark.parametrize(
    ("previous", "system", "reason"),
    [
        (AIRPLANE, S([1], load=2, components=4), "at least 2 failures at this load, and there are 1"),
        (AIRPLANE, S(), "number of components"),
        ([S([2, 2], components=3)], S(components=4), "one time"),
        ([S([0, 2], components=3)], S(components=4), "time 0"),
    ],
)
def test_it_declines_with_the_reason(previous, system, reason):
    with pytest.raises(pp.DeclinedError, match=reason):
        W().predict(previous, system, 3)


def test_the_blie_declines_survival_that_it_would_ignore():
    with pytest.raises(pp.DeclinedError, match="Type II"):
        W("unconditional", "blie").predict([S([1, 2, 3], components=3), S(end=3, components=20)], S(components=1), 1)


def test_tails_must_match_the_level():
    with pytest.raises(pp.ArgumentError, match="add up"):
        W(tails=(0.01, 0.01)).predict(AIRPLANE, S(components=4), 3)


@pytest.mark.slow
def test_all_forms_cover():
    design = pp.Design([S(components=10)], failures=4, target=S(components=8), seen=2, predict=6)
    predictors = {"conditional": W(), "mle": W("unconditional"), "blie": W("unconditional", "blie")}
    for result in pp.Study(pp.IndependentWeibull(), [3, 0.8], design, predictors=predictors).run(2000, rng=0).values():
        assert_share(result.coverage, 0.9, result.n)
