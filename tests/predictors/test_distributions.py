"""Every predictor's whole distribution, against closed forms and against its own limits."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, stats

import pointproc as pp
from tests.support import NEW_BEAM, Constant, WearOut

S = pp.System
OTHERS, OWN = [S([2, 5, 9, 11, 16], end=20), S([4, 7, 13], end=15)], S([1], end=5)
CHANCES = np.array([0.01, 0.05, 0.3, 0.5, 0.9, 0.99])


class Known(pp.Predictor):
    """Only the intervals of a SciPy distribution of the wait."""

    def __init__(self, wait, levels=None):
        self.wait, self.levels = wait, levels

    def predict(self, data, system, failures, level=0.9, *, rng=None):
        if self.levels and level not in self.levels:
            raise pp.DeclinedError("not at that level")
        return pp.Prediction(
            failures, *system.end + self.wait.ppf([[0.5 - level / 2], [0.5], [0.5 + level / 2]]), level
        )


def assert_alike(found, exact, tolerance):
    times = exact.ppf(CHANCES)
    for method, at in ("ppf", CHANCES), ("cdf", times), ("sf", times), ("pdf", times):
        assert_allclose(getattr(found, method)(at), getattr(exact, method)(at), rtol=tolerance, err_msg=method)
    assert_allclose(found.logpdf(times), exact.logpdf(times), atol=tolerance)
    assert_allclose([found.mean(), found.median()], [exact.mean(), exact.median()], rtol=tolerance)
    assert stats.kstest(found.rvs(2000, rng=0), exact.cdf).pvalue > 0.001


@pytest.mark.parametrize("ahead", [1, 3])
def test_a_constant_rate_has_its_closed_forms(ahead):
    def of(interval):
        return pp.ModelPredictor(Constant(), interval).distribution(OTHERS, OWN, 1 + ahead)

    assert_alike(of(pp.PlugInInterval()), stats.gamma(ahead, loc=5, scale=40 / 9), 1e-5)
    recent = pp.RecentRate(100).distribution(OTHERS, OWN, 1 + ahead)
    assert_alike(recent, stats.betaprime(ahead, 9.5, loc=5, scale=40), 1e-6)


def test_a_posterior_predictive_is_the_gamma_mixture():
    bayes = pp.Bayes(prior={"rate": stats.gamma(2, scale=0.1)})
    found = pp.ModelPredictor(Constant(), pp.PosteriorPredictiveInterval(), bayes).distribution(OTHERS, OWN, 2, rng=0)
    assert_alike(found, stats.lomax(11, loc=5, scale=50), 0.05)


def test_an_intensity_alone_gives_the_exact_distribution():
    fit = pp.Fit(model=WearOut(), data=OTHERS, theta=[0.1, 0.2])
    exact = stats.gompertz(0.1 * np.exp(0.2 * 5) / 0.2, loc=5, scale=5)
    assert_alike(pp.PredictiveDistribution(fit, OWN).of(2), exact, 1e-5)


INTERVALS = pp.PosteriorPredictiveInterval(), pp.ConformalInterval(), pp.DeltaInterval(), pp.DeltaInterval(0.05)
PREDICTORS = [pp.ModelPredictor(pp.BasquinW(), each) for each in INTERVALS] + [pp.AutoPredictor([pp.BasquinW()])]


@pytest.mark.parametrize("failure", [1, 3])
@pytest.mark.parametrize("predictor", [*PREDICTORS, pp.RecentRate()], ids=range(6))
def test_the_quantiles_are_the_predictors_limits(predictor, failure, example):
    whole = pickle.loads(pickle.dumps(predictor.distribution(example, NEW_BEAM, failure, rng=0)))
    for level in 0.9, 0.8:
        forecast = predictor.predict(example, NEW_BEAM, failure, level, rng=0)
        assert_allclose(whole.ppf([0.5 - level / 2, 0.5 + level / 2]), [*forecast.lower, *forecast.upper], rtol=1e-6)
    start, stop = whole.ppf([0.3, 0.9])
    times = np.linspace(start, stop, 200)
    assert_allclose(integrate.trapezoid(whole.pdf(times), times), 0.6, rtol=0.01)


def test_intervals_give_a_weibull_distribution_exactly_and_others_closely():
    assert_alike(Known(stats.weibull_min(1.7)).distribution([], OWN, 2), stats.weibull_min(1.7, loc=5), 1e-6)
    assert_alike(Known(stats.expon(), [0.8]).distribution([], OWN, 2), stats.expon(loc=5), 1e-6)
    for wait in stats.lognorm(1.5), stats.gamma(4), stats.uniform(1, 2):
        times = wait.ppf(np.linspace(0.001, 0.999, 200))
        assert_allclose(Known(wait).distribution([], S(), 1).cdf(times), wait.cdf(times), atol=0.004)
    with pytest.raises(pp.DeclinedError, match="not at that level"):
        Known(stats.expon(), [0.85]).distribution([], OWN, 2)


def test_a_subclass_with_other_limits_does_not_inherit_the_distribution():
    class Late(pp.PlugInInterval):
        def limits(self, fit, future, request, rng):
            return super().limits(fit, future, request, rng).scaled(2)

    class Fixed(pp.RecentRate):
        def predict(self, data, system, failures, level=0.9, *, rng=None):
            return Known(stats.expon()).predict(data, system, failures, level)

    late = pp.ModelPredictor(Constant(), Late()).distribution(OTHERS, OWN, 2)
    assert_allclose([late.mean(), Fixed().distribution(OTHERS, OWN, 2).mean()], [5 + 80 / 9, 6], rtol=1e-5)


@given(st.lists(st.sampled_from([-1, 0, 0.5, 1, 1, 7, 1e30, np.inf]), min_size=5, max_size=5))
def test_any_quantiles_give_a_distribution_that_has_them(lags):
    chances = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
    whole = pp.FailureDistribution.from_quantiles(chances, np.add(lags, 2), present=2)
    times = 2 + np.sort(np.maximum(lags, 0))
    assert_allclose(whole.ppf(chances), times, rtol=1e-9)
    assert np.all((whole.cdf(times * (1 + 1e-9)) >= chances - 1e-9) | (times == np.inf))
    grid = np.r_[-np.inf, 1, 2, 2 + np.geomspace(1e-9, 1e40, 99), np.inf]
    assert whole.cdf(1) == 0
    assert np.all(np.diff(whole.cdf(grid)) >= 0)
    assert np.all(whole.pdf(grid) >= 0)
    assert (whole.mean() == np.inf) == (np.inf in lags)


def test_shapes_and_bad_arguments():
    whole = pp.RecentRate().distribution(OTHERS, OWN, 2)
    assert np.shape(whole.cdf(7)) == np.shape(whole.ppf(0.5)) == np.shape(whole.rvs()) == ()
    assert whole.rvs((2, 3), random_state=1).tolist() == whole.rvs((2, 3), rng=1).tolist()
    assert whole.ppf([[0], [1]]).tolist() == [[5], [np.inf]]
    assert np.isnan(whole.cdf(np.nan))
    for call, message in [
        (lambda: whole.ppf(90), "probabilities"),
        (lambda: pp.RecentRate().distribution(OTHERS, OWN, [2, 3]), "one failure"),
        (lambda: Known(stats.expon()).distribution(OTHERS, OWN, 1), "already had"),
        (lambda: pp.FailureDistribution.from_quantiles([0.5], [1]), "two or more"),
    ]:
        with pytest.raises(pp.ArgumentError, match=message):
            call()
