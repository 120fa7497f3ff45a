import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

import pointproc as pp
from tests.support import LECKEY, ML, TRUTHS, Constant, assert_share, leckey_design, mueller_design, rescaled

ROBUST = pp.RobustLikelihood()


@pytest.mark.parametrize("outliers", [pp.LongWaits(0.2, 1000), pp.LongOrShortWaits(), pp.ShortWaits(0.2, 0.0)])
def test_outliers_mislead_the_likelihood_but_not_its_robust_form(outliers):
    data = leckey_design(100).simulate(LECKEY, [28, 3], outliers, rng=0)
    fit = ROBUST.fit(LECKEY, data)
    assert pp.wald_test(fit, [28, 3]).pvalue > 0.001 > 1e6 * pp.wald_test(ML.fit(LECKEY, data), [28, 3]).pvalue


def test_the_shares_of_outliers_that_stand_apart():
    fit = ROBUST.fit(LECKEY, leckey_design(100).simulate(LECKEY, [28, 3], pp.LongOrShortWaits(0.2, 1000), rng=0))
    assert_share(fit.long_share, 0.1, fit.data.n_failures)
    assert_share(fit.short_share, 0.1, fit.data.n_failures)


@pytest.mark.parametrize("name", TRUTHS)
def test_under_censoring_and_damage(name):
    model, theta = TRUTHS[name]
    fit = ROBUST.fit(model, mueller_design(20, True).simulate(model, theta, pp.ShortWaits(0.1, 1e-7), rng=0))
    assert pp.wald_test(fit, theta).pvalue > 0.001


def test_each_spell_has_its_outlier_probability():
    waits = np.random.default_rng(0).exponential(size=100)
    waits[[10, 20, 30]] = 500, 0, 1e-9
    fit = ROBUST.fit(Constant(), [pp.System(waits.cumsum(), end=waits.sum() + 300)])
    assert np.flatnonzero(fit.outlier_probability > 0.9).tolist() == [10, 20, 30, 100]
    assert len(pp.hazard_residuals(fit).hazard) == len(fit.outlier_probability)


def test_mostly_outliers_is_announced():
    with pytest.warns(pp.PointprocWarning, match="look clean"):
        ROBUST.fit(LECKEY, leckey_design(10).simulate(LECKEY, [28, 3], pp.ShortWaits(0.6), rng=0))


@pytest.mark.parametrize("estimator", [ROBUST, pp.MinimumDistance(), pp.MaximumDepth()])
def test_units_do_not_matter(example, estimator):
    plain, other = (estimator.fit(pp.BasquinW(), data, rng=0) for data in (example, rescaled(example, 1e-9)))
    assert_allclose(other.theta, plain.theta, rtol=1e-3)


def test_minimum_distance_against_its_definition():
    data = pp.simulate(pp.PowerLaw(), [1, 1.5], [pp.System()] * 4, horizon=[2, 3, 4, 5], rng=0)
    times = np.concatenate([system.times for system in data])

    def distance(theta):
        gaps = [
            np.searchsorted(s.times, times, "right") - (np.minimum(times, s.end) / theta[0]) ** theta[1] for s in data
        ]
        return (np.mean(gaps, axis=0) ** 2).sum()

    peer = optimize.minimize(distance, [1, 1], method="Nelder-Mead", options={"xatol": 1e-8})
    assert_allclose(pp.MinimumDistance().fit(pp.PowerLaw(), data).theta, peer.x, rtol=1e-5)


def test_minimum_distance_has_variance_six_fifths_of_a_constant_rate():
    fit = pp.MinimumDistance().fit(Constant(), pp.simulate(Constant(), [5], [pp.System()] * 800, horizon=1, rng=0))
    assert 800 * fit.covariance[0, 0] == pytest.approx(6 / 5 * fit.theta[0], rel=0.05)


def test_maximum_depth_is_at_least_as_deep_as_a_grid(example, w_fit):
    fit = pp.MaximumDepth().fit(pp.BasquinW(), example, rng=0)
    grid = w_fit.theta + np.random.default_rng(0).normal(size=(300, 2)) @ np.linalg.cholesky(4 * w_fit.covariance).T
    best = max(pp.sign_depth_test(fit.model, example, theta).statistic for theta in grid)
    assert pp.sign_depth_test(fit.model, example, fit.theta).statistic >= best
