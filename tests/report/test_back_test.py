"""The back-test sees nothing of what it predicts."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import pointproc as pp
from pointproc.forecasting.counts import CountRequest, Source
from pointproc.report.back_test import Tail, back_test
from tests.support import Constant

S = pp.System


@pytest.mark.slow
def test_the_count_is_that_of_a_backtest_from_one_date():
    new = [S(origin=f"20{year}-01-01", unit="days") for year in (20, 20, 21, 22)]
    data = pp.simulate(pp.PowerLaw(), [100, 1], new, horizon=[1096, 1096, 730, 365], rng=0)
    found = back_test(data, 0.9, 0)
    (fold,) = pp.backtest({"auto": pp.AutoPredictor()}, data, [822.08], 273.9).folds()  # 2,191 of 3,287 days
    assert (found.cut, found.known, found.seen) == ("2022-04-02", data.as_of(822.08).n_failures, fold["truth"])
    assert_allclose(found.counts[:2], [fold["lower"], fold["upper"]], atol=1)
    assert found.early.checked <= len(data) + found.seen  # no failure is checked twice


def test_counts_that_stop_at_a_quota_have_the_mean_of_a_cut_poisson_law():
    fleet = [S([1], end=2), S(end=2)]
    fit, values = pp.Fit(model=Constant(), data=fleet, theta=[1.0]), np.arange(40)
    counts = CountRequest(fleet, 3, 0.9, [3, np.inf]).answer(
        [Source(fit, fit.theta[None])], (), np.random.default_rng(0)
    )
    assert_allclose(counts.by_system.mean, [np.minimum(values, 2) @ stats.poisson.pmf(values, 3), 3], atol=0.05)


def test_a_tails_chances_are_binomial():
    tail = Tail(4, 30, 0.05)
    assert_allclose(
        [tail.chance_of_so_many, tail.chance_of_so_few], [stats.binom.sf(3, 30, 0.05), stats.binom.cdf(4, 30, 0.05)]
    )
    assert Tail(0, 0, 0.05).chance_of_so_many == Tail(0, 0, 0.05).chance_of_so_few == 1
