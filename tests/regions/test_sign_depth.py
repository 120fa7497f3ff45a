import numpy as np
import pytest
from numpy.testing import assert_allclose

import pointproc as pp
from tests.support import LECKEY, ML, NEW_BEAM, TRUTHS, Constant, Stripped, leckey_design, limits, mueller_design

STABLE = pp.SignDepthRegion(ties="stable", critical="limit")


def test_the_beams_union(beams20):
    forecast = pp.UnionInterval(STABLE).predict(ML.fit(LECKEY, beams20[:10]), NEW_BEAM, 1)
    assert_allclose(limits(forecast), [[120_400, 86_300_000]], rtol=0.02)


def scatter(fit, count, width):
    return (
        fit.theta
        + np.random.default_rng(0).uniform(-width, width, (count, len(fit.theta)))
        @ np.linalg.cholesky(fit.covariance).T
    )


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.slow
def test_the_sweep_agrees_with_brute_force(seed):
    outliers = pp.ShortWaits(0.1, seed % 2)  # parallel lines, lines that coincide, and residuals that never flip
    fit = ML.fit(LECKEY, leckey_design(3).simulate(LECKEY, [28, 3], outliers, rng=seed))
    region, points = STABLE.build(fit), scatter(fit, 150_000, 14)
    inside, bounds = points[region.contains(points)], region.bounds()
    gaps = np.column_stack([inside.min(axis=0) - bounds[:, 0], bounds[:, 1] - inside.max(axis=0)])
    assert np.all(gaps >= 0)
    assert np.all(gaps < 0.6 * fit.standard_errors[:, None])


def test_the_search_agrees_with_the_sweep(example, w_fit):
    searched = STABLE.build(ML.fit(Stripped(w_fit.model), example), rng=0).bounds()
    assert np.all(np.abs(searched - STABLE.build(w_fit).bounds()) < 0.1 * w_fit.standard_errors[:, None])


@pytest.mark.parametrize(("name", "censored"), [("w", True), ("m", False), ("a", True)])
@pytest.mark.slow
def test_searched_bounds_hold_what_the_test_accepts(name, censored):
    fit = ML.fit(TRUTHS[name][0], mueller_design(4, censored).simulate(*TRUTHS[name], rng=0))
    region, points = pp.SignDepthRegion(ties="stable").build(fit, rng=0), scatter(fit, 10_000, 8)
    inside, bounds = region.contains(points), region.bounds()
    assert inside.sum() > 100
    assert np.all((points[inside] >= bounds[:, 0]) & (points[inside] <= bounds[:, 1]))
    for theta in points[(points[:, 1:] > 0).all(axis=1)][:60]:
        assert region.contains(theta) == (
            pp.sign_depth_test(fit.model, fit.data, theta, k=len(theta) + 1).pvalue > 0.05
        )


def test_a_fixed_horizon_does_not_leave_low_rates_open():
    fit = ML.fit(Constant(), pp.simulate(Constant(), [1], [pp.System()] * 30, horizon=4, rng=0))
    lower, upper = pp.SignDepthRegion().build(fit, rng=0).bounds()[0]
    assert 0.5 < lower < 1 < upper < 2


@pytest.mark.parametrize("model", [LECKEY, Stripped(LECKEY)], ids=["swept", "searched"])
def test_an_empty_region_rejects_the_model(model):
    data = [
        pp.System(np.cumsum(np.linspace(1, 1.1, 20) * wait), load=load)
        for load, wait in ((1, 1e3), (2, 1), (3, 1e3), (4, 1))
    ]
    fit = ML.fit(model, data)
    region = STABLE.build(fit, 0.6, rng=0)
    assert region.is_empty
    assert "reject" in region.summary()
    with pytest.raises(pp.EstimationError, match="model is rejected"):
        pp.UnionInterval(STABLE, 0.4).predict(fit, pp.System(), 1, 0.5, rng=0)


@pytest.mark.parametrize("model", [LECKEY, Stripped(LECKEY)], ids=["swept", "searched"])
def test_an_unbounded_region_gives_infinite_limits(model):
    fit = ML.fit(model, [pp.System([3, 4], load=1), pp.System([1, 1.5], load=2)])
    assert pp.SignDepthRegion().build(fit, rng=0).bounds().tolist() == [[-np.inf, np.inf], [0, np.inf]]
    forecast = pp.UnionInterval(pp.SignDepthRegion()).predict(fit, pp.System(load=0.5), 2, rng=0)
    assert limits(forecast).tolist() == [[0, np.inf]]
    assert "unbounded" in forecast.summary()


def test_the_limit_law_needs_k_3(m_fit):
    with pytest.raises(pp.ArgumentError, match="k = 3"):
        STABLE.build(m_fit)
    assert pp.SignDepthRegion(k=3, critical="limit").build(m_fit, rng=0).contains(m_fit.theta)
