"""Fits of models with types, and the questions that they answer."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

import pointproc as pp
from pointproc.forecasting.count_draws import _share_stopped_by_time
from pointproc.inference.optimise.search import explore
from tests.models.test_types import LAW, STAYS, TWO_LAWS, Knock
from tests.support import ML, mutual_series

RATE = pp.Renewal("expon")
DAYS = {"columns": {"type": "mode", "time_origin": "origin"}, "unit": "days"}


def read(outside, name):
    is_dated = name in ("dated/lanl-causes", "types/sumatra-quakes")
    return pp.read(outside(f"{name}.csv"), **(DAYS if is_dated else {"columns": {"type": "mode"}}))


def laws(*names, terminal=()):
    return pp.Competing(dict.fromkeys(names, LAW), terminal)


@pytest.mark.parametrize(
    ("name", "model", "theta", "value"),
    [
        ("types/device-g", laws("surge", "wearout"), [449.4689, 0.6709927, 340.3842, 4.337282], -148.52642),
        ("types/shock-absorbers", laws("M1", "M2"), [31205.8, 3.383946, 40865.86, 2.822211], -131.13412),
        (
            "dated/lanl-causes",
            laws("hardware", "software", "other"),
            [88.11157, 0.6304799, 518.6856, 0.8239876, 5154.971, 0.7359809],
            -14366.1652,
        ),
        (
            "types/hfaction",
            laws("hospital", "death", terminal="death"),
            [12.07482, 1.011153, 109.5932, 1.147929],
            -4098.6480,
        ),
        (
            "types/sumatra-quakes",
            pp.MutualHawkes(["north", "south"]),
            [0.1038592, 0.1238981, 0.7162515, 0.0305331, 0.0043184, 0.5612698, 2.947682],
            -436.33225,
        ),
    ],
)
def test_the_reference_fits(outside, name, model, theta, value):
    fit = ML.fit(model, read(outside, name))
    assert_allclose(fit.theta, theta, rtol=1e-4)
    assert fit.log_likelihood == pytest.approx(value, abs=1e-4)


def test_the_reference_chances(outside):
    found = pp.type_chances(
        ML.fit(laws("surge", "wearout"), read(outside, "types/device-g")), pp.System(), [300, 100, 200]
    )
    assert_allclose(list(found.values()), [[0.507179, 0.305483, 0.436018], [0.231145, 0.003588, 0.057582]], atol=1e-6)


@pytest.fixture(scope="module")
def stays():
    return ML.fit(STAYS, pp.simulate(STAYS, [2, 1.2, 8, 1.5], [pp.System()] * 25, horizon=5, rng=0))


def test_the_factors_give_the_maximum_and_the_errors_of_the_whole(stays):
    whole = pp.toolkit.maximise(pp.toolkit.Criterion(STAYS, stays.data), near=stays)
    assert_allclose(whole.theta, stays.theta, rtol=1e-6)
    assert_allclose(whole.covariance, stays.covariance, rtol=1e-3, atol=1e-7)


@pytest.mark.slow
def test_scoring_reaches_the_maximum_of_a_whole_search():
    model, _, system, _ = mutual_series(3, 400, seed=1)
    fit = ML.fit(model, [system])
    peak = explore(fit._likelihood, trust_declarations=False)
    assert fit.at_bound
    assert fit.log_likelihood == pytest.approx(peak.value, abs=1e-5)
    assert np.all(np.abs(fit.theta - peak.theta) < 0.01 * fit.standard_errors)


def test_chances_follow_the_history_and_the_plan():
    model, theta = pp.Competing({"a": pp.Renewal("weibull_min"), "b": pp.BasquinW(time_scale=1)}), [0.6, 2, 1, 1]
    system = pp.System([1, 2], types=["a", "b"], end=2.5, changes=[pp.Change(3, load=4)])
    found = pp.type_chances(pp.Fit(model=model, data=[system], theta=theta), system, 2)
    seal = stats.weibull_min(0.6, scale=2)

    def density(t):
        return seal.pdf(t - 1) / seal.sf(1.5) * np.exp(-(t - 2.5 + 3 * max(t - 3, 0)) / np.e)

    assert found["a"] == pytest.approx(integrate.quad(density, 2.5, 4.5, points=[3])[0], rel=1e-6)
    assert found.none == pytest.approx(seal.sf(3.5) / seal.sf(1.5) * np.exp(-6.5 / np.e), rel=1e-6)
    assert np.isnan(found.lower["a"]) and "no limits" in found.notes[-1]


def test_the_limits_of_a_chance_under_constant_rates_are_jeffreyss():
    data = [pp.System(np.arange(1, 13), types=[1] * 9 + [2] * 3, end=13)]
    found = pp.type_chances(ML.fit(pp.Competing({1: RATE, 2: RATE}), data), pp.System())
    limits = stats.beta(3.5, 9.5).interval(0.9)
    assert_allclose([found[2], found.lower["2"], found.upper["2"]], [0.25, *limits], atol=0.015)


def test_a_rare_types_count_is_negative_binomial_and_the_types_sum_to_the_total():
    data = [pp.System(np.arange(1, 101), types=["a"] * 98 + ["b"] * 2, end=100.5)]
    counts = pp.predict_counts(ML.fit(pp.Competing({"a": RATE, "b": RATE}), data), data, 100.5)
    rare, wanted = counts.by_type["b"], stats.nbinom(2.5, 0.5)
    assert (rare.lower, rare.upper) == wanted.interval(0.9)
    assert rare.mean == pytest.approx(wanted.mean(), abs=0.15)
    assert_array_equal(counts.by_type["a"].draws + rare.draws, counts.draws)
    assert "only 2 failures of type 'b'" in counts.summary()
    assert pickle.loads(pickle.dumps(counts)).summary() == counts.summary()


def test_a_rare_type_has_the_same_count_in_one_formula_as_in_a_model_of_its_own():
    class Rates(pp.MultiTypeModel):
        types = ("a", "b")
        parameters = (pp.Parameter("a", lower=0), pp.Parameter("b", lower=0))

        def intensities(self, theta, state, wait):
            return tuple(theta)

    data = [pp.System(np.arange(1, 51), types=["a"] * (50 - k) + ["b"] * k, end=50.5) for k in (0, 0, 0, 1, 1)]
    rare, wanted = pp.predict_counts(ML.fit(Rates(), data), data[:1], 252.5).by_type["b"], stats.nbinom(2.5, 0.5)
    assert (rare.lower, rare.upper) == wanted.interval(0.9)
    assert rare.mean == pytest.approx(wanted.mean(), abs=0.15)


def test_counts_under_a_terminal_type_are_survival_times_the_rate():
    model, people = pp.Competing({"a": RATE, "b": RATE}, "b"), [pp.System(), pp.System([1], types=["b"])]
    counts = pp.predict_counts(pp.Fit(model=model, data=people, theta=[0.5, 4]), people, 6)
    dead = -np.expm1(-1.5)
    assert_allclose([each.mean for each in counts.by_type.values()], [8 * dead, dead], rtol=0.025)
    assert counts.by_system.upper[1] == 0


def test_a_later_failure_comes_only_if_no_terminal_one_came_first():
    model, system = pp.Competing({"a": RATE, "b": RATE}, "b"), pp.System()
    law = pp.PredictiveDistribution(pp.Fit(model=model, data=[system], theta=[0.5, 4]), system)
    assert law.cdf(3, 2.0) == pytest.approx((8 / 9) ** 2 * stats.gamma.cdf(4.5, 3), abs=2e-3)


def test_a_system_that_has_ended_has_no_next_failure(stays):
    dead = next(system for system in stays.data if "b" in system.types)
    with pytest.raises(pp.ArgumentError, match="ended with its failure of the terminal type 'b'"):
        pp.PlugInInterval().predict(stays, dead, dead.n_failures + 1)
    with pytest.raises(pp.DataError, match="type 'c' at time 1, which the model lacks"):
        pp.type_chances(stays, pp.System([1], types=["c"]))


def test_replicates_of_the_dead_may_live_to_the_common_end(stays):
    copies = [x for data in pp.toolkit.simulate_like(stays, 5, rng=0) for x in data]
    assert {x.end for x in copies if "b" not in x.types} == {5}
    assert all(x.types.index("b") == x.n_failures - 1 for x in copies if "b" in x.types)


def test_a_pooled_model_stands_for_constant_shares_in_a_test():
    data = pp.simulate(Knock(), [1, 0.3, 0], [pp.System()] * 10, horizon=5, rng=0)
    rates = ML.fit(pp.Competing({"a": RATE, "b": RATE}), data)
    pooled, typed = (pp.likelihood_ratio_test(x, ML.fit(TWO_LAWS, data)) for x in (ML.fit(RATE, data), rates))
    assert (pooled.statistic, pooled.df) == (pytest.approx(typed.statistic, abs=1e-6), 2)


@pytest.mark.parametrize(
    ("model", "components"),
    [(pp.Competing(dict.fromkeys("ab", pp.IndependentWeibull())), 1), (laws("a", "b", terminal=["a", "b"]), None)],
)
def test_a_lifetime_of_unknown_mode_is_over(model, components):
    unknown, *known = (pp.System([1], end=3, types=[name], components=components) for name in (None, "a", "b"))
    theta = [2, 1, 2, 1]
    assert_allclose(pp.log_likelihood(model, theta, [unknown]), -1)
    assert pp.simulate(model, theta, [unknown], horizon=50, rng=0).n_failures == 1
    held = pp.MaximumLikelihood(fixed={x.name: value for x, value in zip(model.parameters, theta, strict=True)})
    assert pp.predict_counts(held.fit(model, [unknown, *known]), [unknown], 5).mean == 0


def test_a_forecast_says_that_an_unknown_type_may_have_been_terminal():
    held = pp.MaximumLikelihood(fixed={"a.scale": 2, "a.shape": 1, "b.scale": 2, "b.shape": 1})
    fit = held.fit(STAYS, [pp.System([1, 2], types=["a", "b"])])
    assert any("taken to go on" in note for note in pp.predict_counts(fit, [pp.System([1])], 0.1).notes)


def test_a_limit_that_death_makes_infinite_is_not_searched_for():
    longest = [0.0]

    class Watched(pp.PowerLaw):
        def cumulative_hazard(self, theta, state, wait):
            longest.append(np.max(wait, where=np.isfinite(wait), initial=0))
            return super().cumulative_hazard(theta, state, wait)

    held = pp.MaximumLikelihood(fixed={"a.scale": 2, "a.shape": 1, "b.scale": 2, "b.shape": 1})
    fit = held.fit(pp.Competing({"a": Watched(), "b": LAW}, "b"), [pp.System([1, 2], types=["a", "b"])])
    assert pp.PlugInInterval().predict(fit, pp.System(), [2]).upper[0] == np.inf
    assert max(longest) < 1e6


def test_a_system_that_died_was_not_stopped_by_time():
    fit = pp.Fit(model=STAYS, data=[pp.System([1, 2], types=["a", "b"], end=5)], theta=[2, 1, 2, 1])
    assert _share_stopped_by_time(fit) == 0
