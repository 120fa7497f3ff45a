"""Tests of trend and mean curves, for counts between inspections and for coarse clocks."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pointproc as pp
from pointproc.data.late_start import late_start
from pointproc.data.system import InexactTimesError
from tests.reproduce import coarse_trends

S = pp.System


def test_laplace_compares_counts_with_their_shares_of_the_time():
    counts, shares, middles = np.array([1, 0, 5]), np.array([4, 5, 3]) / 12, np.array([2, 6.5, 10.5])
    expected = (counts - 6 * shares) @ middles / np.sqrt(6 * shares @ (middles - 6) ** 2)
    data = [S.from_counts([4, 9, 12], counts)]
    assert pp.trend_test(data, "laplace").statistic == pytest.approx(expected)
    with pytest.raises(InexactTimesError, match="one length"):
        pp.trend_test(data, "permutation")


@pytest.mark.parametrize("method", ["auto", "laplace", "lewis-robinson", "robust"])
def test_one_inspection_shows_no_trend(method):
    with pytest.raises(pp.DataError, match="several intervals"):
        pp.trend_test([S.from_counts([5], [n]) for n in range(12)], method)


def test_rounding_up_invents_no_trend():
    generator = np.random.default_rng(0)
    data = [S(np.ceil(generator.uniform(0, 12, generator.poisson(4))), end=12) for _ in range(400)]
    found = pp.trend_test(data)
    assert pp.trend_test(data, rounded="exact").pvalue < 0.001 < 0.05 < found.pvalue
    assert found.statistic == pp.trend_test(data, rounded="up").statistic
    assert ["rounded='up'" in note for note in found.notes if note.kind == "coarse_clock"] == [True]


def test_a_fine_tick_changes_nothing():
    data = [S(np.random.default_rng(0).integers(1, 5000, 30), end=5000)]
    assert pp.trend_test(data) == pp.trend_test(data, rounded="exact")


@pytest.mark.parametrize("method", ["auto", "laplace", "robust"])
@pytest.mark.parametrize("way", coarse_trends.ROUNDINGS)
def test_records_that_end_at_a_failure_show_no_trend(method, way):
    times = np.random.default_rng(1).exponential(1, (300, 6)).cumsum(axis=1)
    data = [S(x) for x in coarse_trends.ROUNDINGS[way](times * 4)]
    assert abs(pp.trend_test(data, method, rounded=way).statistic) < 3


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "tick"), [("Poisson", 5), ("heterogeneous", 1), ("bursts", 0.2), ("bursts", 5)])
def test_the_default_is_standard_normal(kind, tick):
    found = [coarse_trends.statistics(kind, "a fleet", tick, run)["auto"] for run in range(150)]
    assert abs(np.mean(found)) < 3 / 150**0.5
    assert abs(np.std(found) - 1) < 3 / 300**0.5


@pytest.mark.slow
def test_clusters_are_allowed_for():
    series = [coarse_trends.clusters(600, np.random.default_rng(run)) for run in range(300)]
    data = [[S(np.ceil(times * 10), end=6000)] for times in series]
    grouped, exact = (np.std([pp.trend_test(x, rounded=way).statistic for x in data]) for way in ("up", "exact"))
    assert grouped < 1 + 3 / 600**0.5 < exact


def test_the_mean_on_a_common_grid_is_that_of_exact_times():
    generator = np.random.default_rng(0)
    exact = [S(generator.uniform(0, end, 9), end=end) for end in (4, 6, 6, 8, 8)]
    counted = [s.replace(intervals=[(x, x + 2) for x in range(0, int(s.end), 2)]) for s in exact]
    ours, theirs = pp.mean_cumulative(counted), pp.mean_cumulative(exact)
    at = theirs.times.searchsorted(ours.times) - 1
    assert_allclose([ours.mean, ours.standard_errors], [theirs.mean[at], theirs.standard_errors[at]])


def test_the_mean_from_irregular_visits():
    two = pp.mean_cumulative([S.from_counts([1], [2]), S.from_counts([3], [5]), S.from_counts([2], [1])])
    assert_allclose(two.mean, [1.5, 1.5, 5], rtol=1e-3)  # the isotonic regression
    generator = np.random.default_rng(0)
    visits = np.sort(generator.uniform(0, 4, (400, 3)))
    curve = pp.mean_cumulative([S.from_counts(x, generator.poisson(np.diff(x**2, prepend=0))) for x in visits])
    assert_allclose(np.interp([1, 2, 3], curve.times, curve.mean), [1, 4, 9], atol=0.6)
    assert np.isnan(curve.upper).all()


def test_methods_that_need_exact_times_say_so():
    units = [S.from_counts([stop], [1], components=1, types=["seal"]) for stop in (1, 2, 3)]
    for method in (pp.cumulative_incidence, pp.mean_cumulative, pp.WeibullOrderStatistic().estimate):
        with pytest.raises(InexactTimesError):
            method(units)
    on_a_grid = [unit.replace(intervals=[(unit.end - 1, unit.end)]) for unit in units]
    assert_allclose(pp.cumulative_incidence(on_a_grid)["seal"].mean, [1 / 3, 2 / 3, 1])


def test_a_first_inspection_is_no_late_start():
    assert late_start([S.from_counts([4, 5, 6], [8, 2, 2], origin="2010-01-01", unit="years")] * 30) is None
