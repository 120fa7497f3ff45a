"""Predictors of counts: the recent rate, a model's, and one's own from draws."""

import datetime as dt

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import pointproc as pp
from tests.support import Constant

S = pp.System
# In the last 10 days of the calendar they were observed for 10, 4 and 0 days, and failed 2, 1 and 0 times.
FLEET = [
    S([5, 20, 22, 30], end=30, origin="2024-01-01", unit="days"),
    S([1], end=4, origin="2024-01-27", unit="days"),
    S([1, 2], end=15, origin="2024-01-01", unit="days"),
]


@pytest.mark.parametrize(("window", "horizon"), [(None, 10), (10, 25), ("240 hours", 3), (dt.timedelta(10), 3)])
def test_the_recent_rates_count_is_negative_binomial(window, horizon):
    counts = pp.RecentRate(window).predict_counts(FLEET, FLEET[:2], horizon, rng=0)
    exact = stats.nbinom(3.5, 14 / (14 + 2 * horizon))
    assert [counts.lower, counts.median, counts.upper] == exact.ppf([0.05, 0.5, 0.95]).tolist()
    assert_allclose([counts.mean, *counts.by_system.mean * 2], exact.mean(), rtol=0.03)
    assert "since 2024-01-21: 3 failures" in counts.notes[0]


def test_the_recent_rate_heeds_components_and_pauses():
    pause = [pp.Change(11, watched=False), pp.Change(19, watched=True)]
    data, unit, paused = [S(np.arange(1, 11))], S(end=10, components=1), S(end=10, changes=pause)
    counts = pp.RecentRate().predict_counts(data, [unit, paused], 10, rng=0)
    assert_allclose(counts.by_system.mean, [1 - (30 / 40) ** 10.5, 2 * 10.5 / 30], rtol=0.03)
    whole, exact = pp.RecentRate(10).distribution(data, paused, 1), stats.lomax(10.5, scale=20)
    assert_allclose(whole.cdf([15, 20]), exact.cdf([1, 2]))
    assert_allclose([whole.pdf(15), whole.ppf(exact.cdf(2))], [0, 20])


def test_a_recent_rate_needs_a_window_with_time_in_it():
    for window in (0, -1, np.nan, True, [1], "soon", "0 days"):
        with pytest.raises(pp.ArgumentError, match="window must be"):
            pp.RecentRate(window).predict_counts(FLEET, FLEET, 5)
    with pytest.raises(pp.DeclinedError, match="no system was observed"):
        pp.RecentRate().predict([], S(), 1)


def test_a_model_predictor_counts_each_history_once():
    predictor, fit = pp.ModelPredictor(Constant(), pp.PlugInInterval()), pp.MaximumLikelihood().fit(Constant(), FLEET)
    direct = pp.predict_counts(fit, FLEET[:2], 20, rng=1).rows()
    assert predictor.predict_counts(FLEET, FLEET[:2], 20, rng=1).rows() == direct
    assert_allclose(predictor.predict_counts(FLEET[2:], FLEET[:2], 20, rng=1).mean, direct[0]["mean"], rtol=0.02)


def test_counts_from_draws():
    draws = np.random.default_rng(0).poisson([1, 30], (999, 2))
    counts = pp.CountPrediction.from_draws(draws, FLEET[:2], "1 week", 0.8)
    limits = np.quantile(draws.sum(axis=1), [0.1, 0.5, 0.9], method="inverted_cdf")
    assert ([counts.lower, counts.median, counts.upper], counts.horizon) == (limits.tolist(), 7)
    assert_allclose(counts.by_system.mean, draws.mean(axis=0))
    assert counts.draws.tolist() == draws.sum(axis=1).tolist()
    for bad in (draws.T, draws[:, 0], draws[:1], draws - 1, draws / 2, draws * np.nan):
        with pytest.raises(pp.ArgumentError, match="draws must"):
            pp.CountPrediction.from_draws(bad, FLEET[:2], 7)
