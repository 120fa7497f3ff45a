import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import pointproc as pp
from pointproc.forecasting.conformal.kaplan_meier import CensoredSample
from pointproc.forecasting.conformal.residual_distribution import ResidualDistribution
from pointproc.modelkit.families import WaitDistribution
from tests.support import ML

observations = st.lists(st.tuples(st.integers(0, 12), st.booleans()), min_size=1, max_size=40)


@given(observations)
def test_the_distribution_is_scipys_kaplan_meier_and_pooling_copies_changes_nothing(pairs):
    values, seen = np.array([x for x, _ in pairs], float), np.array([x for _, x in pairs])
    sample, grid = CensoredSample(values, seen, len(values)), np.arange(13) + 0.5
    expected = stats.ecdf(stats.CensoredData.right_censored(values, ~seen)).cdf.evaluate(grid)
    assert_allclose(sample.share_below(grid), expected, atol=1e-12)
    assert_allclose(CensoredSample.pooled([sample] * 2, np.array([0.3, 0.7])).share_below(grid), expected, atol=1e-12)


@given(st.integers(2, 60))
def test_a_quantile_is_the_order_statistic_that_a_further_value_misses_so_often(count):
    values = np.arange(1.0, count + 1) ** 2
    sample = CensoredSample(values[::-1], np.ones(count, bool), count)
    found, is_reached = sample.quantiles(np.array([0.99, *range(1, count + 1), count + 0.01]) / (count + 1))
    assert_allclose(found, [1, *values, values[-1]])
    assert is_reached.tolist() == [False, *[True] * count, False]


@pytest.mark.parametrize("x", [1e-9, 0.3, 7.0, 90.0, 800.0, 1e6])
@pytest.mark.parametrize("shape", [0.05, 1.7, 70.0])
def test_the_direct_hazards_against_arbitrary_precision(x, shape):
    with mpmath.workdps(400 if x < 1 else 120):
        z, point = mpmath.log(x) / shape, mpmath.mpf(x)
        gamma_density = point ** (mpmath.mpf(shape) - 1) * mpmath.exp(-point) / mpmath.gamma(shape)
        distributions = {
            stats.lognorm: (mpmath.ncdf(-z), mpmath.npdf(z) / (shape * point)),
            stats.gamma: (mpmath.gammainc(shape, x, mpmath.inf, regularized=True), gamma_density),
        }
        for family, (survival, density) in distributions.items():
            found = [
                f(WaitDistribution(family), [shape, 1.0], x)
                for f in (WaitDistribution.cumulative_hazard, WaitDistribution.hazard_rate)
            ]
            assert_allclose(found, [float(-mpmath.log(survival)), float(density / survival)], rtol=1e-9, atol=1e-300)


def test_the_residuals_distribution_is_the_frailty_weibull_process_in_fit_and_in_forecast():
    model = pp.Frailty(pp.Renewal("weibull_min"))
    data = pp.simulate(model, [0.7, 1.2, 0.8], [pp.System()] * 40, horizon=6, rng=0)
    waits = [np.diff(system.times, prepend=0, append=system.end) for system in data]
    failed = np.concatenate([np.arange(len(each)) < len(each) - 1 for each in waits])
    fitted = ResidualDistribution.fitted(np.concatenate(waits), failed, np.arange(40).repeat(list(map(len, waits))))
    fit = ML.fit(model, data)
    assert fitted.by_system
    assert_allclose([fitted.shape, fitted.scale, fitted.variance], fit.theta, rtol=2e-3)
    lags = fitted.coming(waits[1], np.random.default_rng(0).random((3, 100_000))).cumsum(axis=0)
    forecast = pp.PlugInInterval().predict(fit, data[1], data[1].n_failures + np.array([1, 3]))
    assert_allclose(np.quantile(lags[::2], [0.05, 0.95], axis=1) + 6, [forecast.lower, forecast.upper], rtol=0.01)


def test_exponential_residuals_seldom_get_a_distribution_of_their_own():
    draws = np.random.default_rng(0).exponential(size=(60, 100))
    distributions = [ResidualDistribution.fitted(x / x.mean(), np.ones(100, bool), np.arange(100) // 10) for x in draws]
    assert sum(distribution is not None for distribution in distributions) <= 8  # at 5%, more has a chance of 0.003


def test_a_sample_of_little_weight_does_not_set_a_mixtures_farthest():
    seen = np.array([True, True, False])
    near, far = (CensoredSample(scale * np.array([1.0, 2, 3]), seen, 3) for scale in (1, 100))
    for shares, farthest in ([0.9, 0.1], 3), ([0.1, 0.9], 300):
        found, is_reached = CensoredSample.pooled([near, far], np.array(shares)).quantiles(np.array([0.95]))
        assert (found.item(), is_reached.item()) == (farthest, False)
