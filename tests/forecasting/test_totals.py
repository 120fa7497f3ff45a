"""Retired systems, and the total of a mark over the failures to come."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import pointproc as pp
from pointproc.forecasting.counts import CountRequest, Source
from pointproc.forecasting.mark_total import MarkRecord
from tests.reproduce.mark_totals import misses

S, PLUG_IN = pp.System, pp.ModelPredictor(pp.PowerLaw(), pp.PlugInInterval())


def constant(data):
    return pp.MaximumLikelihood(fixed={"shape": 1}).fit(pp.PowerLaw(), data)


def costing(costs, types=None):
    return [S(np.linspace(1, 99, len(costs)), end=100, marks={"cost": costs}, types=types)]


def test_a_retired_system_is_fitted_and_has_no_future():
    old, other = S([2, 5, 9], end=10, name="old", retired=True), S([4, 6], end=10, name="other")
    fit = constant(data := [old, other])
    assert fit.theta[0] == pytest.approx(4)
    for counts in (
        pp.predict_counts(fit, data, 10),
        pp.predict_counts(fit, data, 10, drift=True),
        pp.AutoPredictor().predict_counts(data, data, 10),
        pp.RecentRate().predict_counts(data, data, 10, rng=0),
    ):
        assert counts.by_system["old"].upper == 0 < counts.by_system["other"].mean
    assert pp.predict_counts(fit, [old], 10).upper == 0
    assert pp.simulate(fit.model, fit.theta, data, horizon=50, rng=0)[0] == old
    assert pp.textbook.simulate(fit.model, fit.theta, old, 50, rng=0) == old
    for predictor in pp.AutoPredictor(), pp.RecentRate(), PLUG_IN:
        with pytest.raises(pp.ArgumentError, match="'old' is retired"):
            predictor.predict(data, old, 4)


def test_it_was_not_yet_retired_before_its_end():
    old = S([2, 5, 9], end=10, retired=True)
    assert [x.retired for x in (old.as_of(9.5), old.until(3), old.as_of(10), old.as_of(11))] == [0, 0, 1, 1]
    assert pickle.loads(pickle.dumps(old)) == old != old.replace(retired=False)
    with pytest.raises(pp.DataError, match="True or False"):
        S(retired="2020-01-01")


def test_retirement_changes_no_score_of_the_past():
    data = pp.simulate(pp.PowerLaw(), [5, 1], [S(name=name) for name in "ABCD"], horizon=[30, 40, 50, 50], rng=0)
    retired, predictors = [x.replace(retired=x.end < 50) for x in data], {"": PLUG_IN}
    for study in pp.backtest, pp.cross_validate:
        assert study(predictors, data, rng=0)[""].mean_score == study(predictors, retired, rng=0)[""].mean_score


def test_a_delayed_horizon_counts_only_its_own_failures():
    fit = pp.Fit(model=pp.PowerLaw(), data=[S([3], end=10)], theta=[5, 2])
    request = CountRequest([S(end=10), S(end=4)], 10, 0.9, periods=2, delays=[0, 6])
    counts = request.answer([Source(fit, fit.theta[None])], (), np.random.default_rng(0))
    assert_allclose(counts.by_system.mean, 4**2 - 2**2, rtol=0.02)
    assert_allclose([each.mean for each in counts.by_period], [2 * (3**2 - 2**2), 2 * (4**2 - 3**2)], rtol=0.02)


def test_a_fixed_price_for_each_type_gives_the_counts_times_the_prices():
    data = costing([10, 300, 10] * 10, ["seal", "pump", "seal"] * 10)
    counts = pp.predict_counts(constant(data), data, 50, total="Cost")
    by_hand = 10 * counts.by_type["seal"].draws + 300 * counts.by_type["pump"].draws
    assert_allclose(counts.total.draws, by_hand, rtol=1e-5)
    assert_allclose([counts.total.mean, counts.total.upper], [by_hand.mean(), np.quantile(by_hand, 0.95)], rtol=0.01)
    assert_allclose(counts.total.by_type["pump"].mean, 300 * counts.by_type["pump"].mean)
    assert counts.draws.tolist() == pp.predict_counts(constant(data), data, 50).draws.tolist()
    assert "Total of 'cost'" in counts.summary()
    assert [row["type"] for row in pickle.loads(pickle.dumps(counts)).total.rows()] == [None, "pump", "seal"]


def test_the_variance_of_a_sum_includes_that_of_the_mean():
    values = np.random.default_rng(0).gamma(4, 1, 200) - 2  # credits too
    draws, _ = MarkRecord.of("cost", costing(values)).drawn(np.full((40_000, 1), 600.0), (), np.random.default_rng(0))
    assert_allclose(draws.mean(), 600 * values.mean(), rtol=0.005)
    assert_allclose(draws.var(), 600 * values.var(ddof=1) * (1 + 600 / 200), rtol=0.07)


def test_failures_of_unknown_type_keep_their_own_costs():
    data = costing([100, 100, 1, 1] * 10, ["seal", "pump", None, None] * 10)
    counts = pp.predict_counts(constant(data), data, 100, total="cost")
    assert_allclose(counts.total.mean, 50.5 * counts.mean, rtol=0.01)


def test_costs_that_have_risen_count_as_they_are_now():
    data = costing(np.repeat([1.0, 2.0], 50))
    counts = pp.predict_counts(constant(data), data, 20, total="cost")
    assert_allclose(counts.total.mean, 2 * counts.mean)
    assert "rests on the latest 50 failures" in counts.summary()


def test_what_cannot_be_added_up_is_refused():
    with pytest.raises(pp.ArgumentError, match=r"no mark 'costs'.*'cost'"):
        pp.predict_counts(constant(data := costing([1, 2, 3])), data, 1, total="costs")
    with pytest.raises(pp.ArgumentError, match="name of a mark"):
        pp.predict_counts(constant(data), data, 1, total=True)
    with pytest.raises(pp.DataError, match="3 failures or more"):
        pp.predict_counts(constant(data := costing([1, 2])), data, 1, total="cost")


@pytest.mark.parametrize("costs", [[0, 0, 0], [0, 0, 5], [-1, -2, -3], [1e12, 1, 1]])
def test_odd_marks_give_finite_limits_in_order(costs):
    total = pp.predict_counts(constant(data := costing(costs, ["a", "b", "b"])), data, 100, total="cost").total
    assert -np.inf < total.lower <= total.median <= total.upper < np.inf


@pytest.mark.slow
def test_each_tail_of_a_total_is_missed_about_as_often_as_it_claims():
    found = np.array([list(misses(40, run).values()) for run in range(60)]).reshape(-1, 2)
    assert all(stats.binomtest(int(x.sum()), len(x), 0.05).pvalue > 0.01 for x in found.T)
