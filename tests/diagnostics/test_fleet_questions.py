from itertools import pairwise, permutations, product

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import pointproc as pp
from tests.models.histories import Story, systems
from tests.reproduce import fleets
from tests.support import ML, Constant, assert_share


def test_the_mean_cumulative_function_agrees_with_r(outside):
    curve = pp.mean_cumulative(pp.read(outside("fleets/lhd-hydraulic.csv")))
    at = curve.times.searchsorted([1000, 2000, 3000], "right") - 1
    assert_allclose(curve.mean[at], [4.333333, 13.833333, 21.866667], rtol=1e-6)
    assert_allclose(curve.standard_errors[at], [0.769800, 1.460910, 2.217640], rtol=1e-6)
    assert np.all((curve.lower < curve.mean) & (curve.mean < curve.upper))
    assert "Fewer than 5 systems" in curve.summary()


@given(st.lists(systems(), min_size=2, max_size=6))
def test_it_is_lawless_and_nadeaus_sum_with_entries_and_pauses(data):
    times = np.unique([time for system in data for time in system.times if time > system.entry])
    assume(len(times))
    watched = np.array([[t <= s.end and Story(s, None).facts(t).watched for t in times] for s in data], dtype=float)
    failed = watched * [[t in s.times for t in times] for s in data]
    steps = failed.sum(axis=0) / watched.sum(axis=0)
    gaps = (watched / watched.sum(axis=0) * (failed - steps)).cumsum(axis=1)
    is_alone = np.maximum.accumulate(watched.sum(axis=0)) == 1
    curve = pp.mean_cumulative(data)
    assert_allclose([curve.times, curve.watched, curve.mean], [times, watched.sum(axis=0), steps.cumsum()])
    assert_allclose(curve.standard_errors, np.where(is_alone, np.nan, np.sqrt((gaps**2).sum(axis=0))), atol=1e-6)


def test_what_the_mean_cannot_tell_is_said():
    summary = pp.mean_cumulative([pp.System([3, 4], entry=2, end=5)]).summary()
    assert all(words in summary for words in ("No system was observed from 0 to 2", "one system alone has none"))
    for question in (pp.mean_cumulative, pp.trend_test):
        for data in ([], [pp.System(end=4)], [pp.System([1], entry=2, end=4)]):
            with pytest.raises(pp.DataError, match="at least one failure"):
                question(data)


@pytest.mark.parametrize(
    ("file", "wanted"),
    [
        ("halfbeak.csv", {"laplace": 7.595954, "lewis-robinson": 4.703504}),
        ("fleets/mmc.csv", {"laplace": 1.953030, "lewis-robinson": 3.665843, "robust": 2.685016}),
        ("fleets/lhd-hydraulic.csv", {"laplace": 2.802157, "robust": 1.863986}),
    ],
)
def test_the_trend_statistics_agree_with_the_references(outside, file, wanted):
    data = pp.read(outside(file))
    assert {method: pp.trend_test(data, method).statistic for method in wanted} == pytest.approx(wanted, abs=1e-6)


def test_the_default_statistic_has_mean_0_and_variance_1_over_all_orders():
    found = [
        pp.trend_test([pp.System(np.cumsum(first), end=30), pp.System(np.cumsum(second))]).statistic
        for first, second in product(permutations([1, 2, 7, 0]), permutations([30, 50, 51]))
    ]
    assert_allclose([np.mean(found), np.var(found)], [0, 1], atol=1e-12)
    assert pp.trend_test([pp.System(np.cumsum([7, 5, 2, 1]), end=16)]).statistic > 0


def test_only_time_watched_counts_for_a_trend():
    system = pp.System(
        [1, 3, 4, 9, 10], entry=2, end=12, changes=[pp.Change(5, watched=False), pp.Change(8, watched=True)]
    )
    grid = np.concatenate([np.linspace(a, b, 1000 * (b - a) + 1)[:-1] + 5e-4 for a, b in [(2, 5), (8, 12)]])
    assert pp.trend_test([system], "laplace").statistic == pytest.approx((26 - 4 * grid.mean()) / (2 * grid.std()))
    with pytest.raises(pp.DataError, match="two different waits"):
        pp.trend_test([system], "permutation")


def test_the_default_falls_back_where_few_systems_fail_twice():
    data = [pp.System([time], end=10) for time in np.linspace(4, 9.5, 12)]
    assert pp.trend_test(data).statistic == pp.trend_test(data, "robust").statistic > 2
    assert "Too few systems fail twice" in pp.trend_test(data).summary()
    with pytest.raises(pp.DataError, match="IndependentWeibull"):
        pp.trend_test([system.replace(components=1) for system in data])


@pytest.mark.slow
@pytest.mark.parametrize("world", ["heterogeneous systems", "regular waits", "bursts", "heterogeneous and regular"])
@pytest.mark.parametrize(("count", "failures"), fleets.FLEETS[1:3])
def test_the_default_trend_test_holds_its_size(world, count, failures):
    assert_share(fleets.rejections(world, count, failures, 1000, ["auto"])["auto"], 0.05, 1000)


@pytest.mark.slow
def test_the_mean_cumulative_limits_cover():
    assert_share(fleets.misses("Poisson", 30, 6, 1000).sum(), 0.05, 1000)


def test_models_are_ranked_checked_or_given_a_reason():
    data = pp.simulate(pp.Renewal("gamma"), [4, 1], [pp.System()] * 10, horizon=40, rng=0)
    models = {"w": pp.BasquinW(), "constant": Constant(), "<b>": pp.Renewal("lognorm"), "gamma": pp.Renewal("gamma")}
    ranking = pp.rank_models(models, data)
    fits = {name: ML.fit(model, data) for name, model in list(models.items())[1:]}
    assert list(ranking) == [*sorted(fits, key=lambda name: fits[name].aic), "w"]
    assert ranking[ranking.best].aic == min(fit.aic for fit in fits.values())
    assert sum(each.weight for each in ranking.values()) == pytest.approx(1)
    for better, worse in pairwise(list(ranking.values())[:3]):
        assert worse.weight / better.weight == pytest.approx(np.exp((better.aic - worse.aic) / 2))
    assert ranking["constant"].pvalue < 0.02 < ranking["gamma"].pvalue
    assert (ranking["w"].fit, ranking["w"].weight) == (None, 0)
    assert "w has no fit: theta2 is not identifiable" in ranking.summary()
    assert "<b>" not in ranking._repr_html_()
    assert ranking.to_frame("polars").height == 4


def test_a_ranking_without_a_fit_or_without_models(example):
    ranking = pp.rank_models([pp.ETAS()], example)
    with pytest.raises(pp.EstimationError, match=r"No model could be fitted.*magnitude"):
        _ = ranking.best
    for models in ([], [pp.PowerLaw], pp.PowerLaw(), [pp.PowerLaw()] * 2):
        with pytest.raises(pp.ArgumentError, match="different models"):
            pp.rank_models(models, example)


@pytest.mark.parametrize("method", ["permutation", "lewis-robinson", "robust"])
def test_rounding_is_no_trend(method):
    with pytest.raises(pp.DataError, match="has no value"):
        pp.trend_test([pp.System(np.arange(1, 11) * 0.1, end=1.1)] * 5, method)


def test_a_model_that_ignores_maintenance_gets_the_fit_that_it_would_across_it():
    plan = [pp.Change(4, maintenance=True), pp.Change(7, maintenance=True, covariates={"heat": 1})]
    data = pp.simulate(
        pp.PowerLaw(), [2, 1.3], [pp.System(covariates={"heat": 0}, changes=plan)] * 4, horizon=10, rng=0
    )
    model = pp.Proportional(pp.Renewal("lognorm"), ["heat"])
    quick, plain = pp.rank_models({"it": model}, data, check=False)["it"].fit, pp.MaximumLikelihood().fit(model, data)
    assert quick.data is data
    assert quick.theta == pytest.approx(plain.theta, rel=1e-4)
    assert quick.log_likelihood == pytest.approx(pp.log_likelihood(model, quick.theta, data), abs=1e-8)
