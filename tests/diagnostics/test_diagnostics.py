import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import pointproc as pp
from pointproc.inference.objective.signs import residual_order
from pointproc.process.spells.spells import cut_into_spells
from tests.support import LECKEY, ML, TRUTHS, Constant, assert_share, leckey_design, mueller_design


def test_reference_tests_for_damage(beam_fits):
    for name, pvalue in (("m", 2.459e-6), ("a", 1.393e-4)):
        assert pp.likelihood_ratio_test(beam_fits["w"], beam_fits[name]).pvalue == pytest.approx(pvalue, rel=4e-4)
        corrected = pp.likelihood_ratio_test({"theta3": 0}, beam_fits[name], boundary=True)
        assert corrected.pvalue == pytest.approx(pvalue / 2, rel=4e-4)


def test_a_given_theta_in_closed_form():
    fit = ML.fit(Constant(), [pp.System([3, 3, 7], end=10)])
    ratio, wald = pp.likelihood_ratio_test([1.0], fit), pp.wald_test(fit, {"rate": 1.0})
    assert_allclose([ratio.statistic, wald.statistic], [2 * (3 * np.log(0.3) + 7), 0.49 / 0.03], rtol=1e-6)
    assert_allclose([ratio.pvalue, wald.pvalue], stats.chi2(1).sf([ratio.statistic, wald.statistic]))


def test_fits_that_cannot_be_compared(w_fit, m_fit):
    with pytest.raises(pp.ArgumentError, match="nested"):
        pp.likelihood_ratio_test(m_fit, w_fit)
    with pytest.raises(pp.ArgumentError, match="different data"):
        pp.likelihood_ratio_test(ML.fit(pp.BasquinW(), w_fit.data[1:]), m_fit)


def test_reference_depth_statistics(beams20):
    statistics = [pp.sign_depth_test(LECKEY, beams20, theta).statistic for theta in ([27.99, 2.89], [30, 3])]
    assert_allclose(statistics, [-0.428105, -25.184641], atol=5e-7, rtol=0)


def test_a_composite_hypothesis_takes_the_supremum(example):
    statistics = [pp.sign_depth_test(pp.BasquinW(), example, [x, 2.5]).statistic for x in np.linspace(-2, 2, 200)]
    assert pp.sign_depth_test(pp.BasquinW(), example, {"theta2": 2.5}, rng=0).statistic >= max(statistics)
    assert pp.sign_depth_test(pp.BasquinW(), example, {"theta2": 0}, rng=0).pvalue < 0.001


def test_a_censored_spell_counts_only_if_its_sign_would_be_seen():
    # Hazards 1, 0.1, 0.9, 0.2, then 0.8 censored; and 2.5, then 0.1 and 0.4 censored, which start too late.
    data = [pp.System([1, 1.1, 2, 2.2], end=3), pp.System([2.5, 2.6], end=3, load=2)]
    test = pp.sign_depth_test(Constant(), data, [1.0])
    assert test.statistic == pytest.approx(6 * (pp.sign_depth([1, -1, 1, -1, 1, 1]) - 0.25))


@pytest.mark.parametrize("order", ["auto", "stress", "start", "damage"])
def test_random_ties_keep_each_system_in_order(order):
    spells = cut_into_spells([pp.System([1, 1, 2, 3])] * 5)
    orders = [residual_order(spells, order, "random", np.random.default_rng(seed)) for seed in range(2)]
    assert orders[0].tolist() != orders[1].tolist()
    for system in range(5):
        assert spells.state.count[orders[0]][spells.system[orders[0]] == system].tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize("method", ["envelope", "hull"])
def test_the_beams_smallest_residuals_fall_below_the_band(beams20, method):
    band = pp.qq_band(ML.fit(LECKEY, beams20), method=method, rng=0)
    assert np.all(band.observed[:3] < band.lower[:3])
    assert band.observed[-1] < band.upper[-1]
    assert method == "hull" or band.pvalue < 0.01


def test_the_envelope_converges_while_the_hull_widens(w_fit):
    def width(method, replicates):
        band = pp.qq_band(w_fit, replicates=replicates, method=method, rng=0)
        return np.mean(band.upper - band.lower)

    assert width("envelope", 10_000) == pytest.approx(width("envelope", 1000), rel=0.05)
    assert width("hull", 10_000) > 1.08 * width("hull", 1000)


def test_censored_residuals_follow_kaplan_and_meier():
    fit = ML.fit(Constant(), pp.simulate(Constant(), [1], [pp.System()] * 30, horizon=3, rng=0))
    residuals, band = pp.hazard_residuals(fit), pp.qq_band(fit, replicates=19, rng=0)
    assert residuals.censored.sum() == 30
    peer = stats.ecdf(stats.CensoredData.right_censored(residuals.hazard, residuals.censored)).cdf
    assert_allclose(band.observed, np.sort(residuals.hazard[~residuals.censored]))
    assert_allclose(-np.expm1(-band.expected), peer.evaluate(band.observed), atol=2 / len(band.observed))


@pytest.mark.slow
@pytest.mark.parametrize("censored", [False, True])
def test_the_band_holds_its_simultaneous_level(censored):
    model, theta, design = (*TRUTHS["w"], mueller_design(1, True)) if censored else (LECKEY, [28, 3], leckey_design(2))
    bands = [
        pp.qq_band(ML.fit(model, design.simulate(model, theta, rng=run)), replicates=199, rng=[1, run])
        for run in range(1000)
    ]
    assert_share(np.mean([not band.outside.any() for band in bands]), 0.9, 1000)
    assert_share(np.mean([band.pvalue <= 0.5 for band in bands]), 0.5, 1000)


LIFETIMES = {
    "one end": ([pp.System(components=1)] * 100, {"horizon": 0.7}),
    "no components": ([pp.System()] * 100, {"horizon": 0.7, "failures": 1}),
    "two failures or the end": ([pp.System(components=4)] * 50, {"horizon": 0.7, "failures": 2}),
    "scattered ends": ([pp.System(components=1)] * 100, {"horizon": np.linspace(0.3, 1.5, 100)}),
}


@pytest.mark.slow
@pytest.mark.parametrize("design", LIFETIMES)
def test_systems_that_finish_before_their_planned_end(design):
    model, (systems, stop), depth, band = pp.IndependentWeibull(), LIFETIMES[design], [], []
    for run in range(300):
        data = pp.simulate(model, [1, 2], systems, **stop, rng=run)
        depth.append(pp.sign_depth_test(model, data, [1, 2], ties="random", rng=run).pvalue)
        band.append(pp.qq_band(ML.fit(model, data), replicates=39, rng=[1, run]).pvalue)
    assert np.mean(np.array(depth) <= 0.05) < 0.05 + 3 * np.sqrt(0.05 * 0.95 / 300)
    assert_share(np.mean(np.array(band) <= 0.1), 0.1, 300)


@pytest.mark.parametrize("test", [pp.wald_test, pp.likelihood_ratio_test])
@pytest.mark.parametrize("theta", [[0.8, 2.9], {"theta2": 3}])
def test_a_fit_and_a_hypothesis_come_in_either_order(w_fit, test, theta):
    assert test(w_fit, theta) == test(theta, w_fit)
    with pytest.raises(pp.ArgumentError, match="instance of Fit"):
        test(theta, theta)


def test_intervals_have_labels_and_are_still_arrays(w_fit):
    intervals = pp.profile_intervals(w_fit)
    lower, upper = intervals.T
    assert intervals.rows()[1] == {"parameter": "theta2", "lower": lower[1], "upper": upper[1]}
    assert intervals["theta2"].tolist() == intervals[1].tolist() == intervals.tolist()[1]
    assert isinstance(intervals, np.ndarray)
    assert type(2 * intervals) is type(intervals[:1]) is np.ndarray
    assert "theta" not in repr(intervals.T)
    with pytest.raises(KeyError, match="Did you mean 'theta2'"):
        intervals["theta_2"]
