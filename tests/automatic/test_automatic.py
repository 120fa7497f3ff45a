import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import pointproc as pp
from pointproc.process.spells.resolution import tick_of
from tests.reproduce import league
from tests.support import Constant, limits

NEW = pp.System()
POISSON = pp.simulate(Constant(), [1], [NEW] * 8, horizon=25, rng=0)
RATE = {"constant": pp.Renewal("expon")}


@given(st.sampled_from([1e-6, 1 / 24, 0.25, 1, 7]), st.lists(st.integers(0, 900), min_size=3, max_size=30))
def test_the_tick_is_the_greatest_common_divisor_of_the_waits(tick, steps):
    steps = [*steps, 0, 600]
    data = pp.Dataset([pp.System(tick * np.cumsum([0.37, *steps]))])
    assert_allclose(tick_of(data), tick * np.gcd.reduce(steps), rtol=1e-6)


def test_without_a_tie_there_is_no_tick_and_without_a_grid_it_is_the_shortest_wait():
    assert tick_of(POISSON) is None
    times = POISSON[0].times
    assert_allclose(tick_of(pp.Dataset([pp.System([*times, times[3]])])), np.diff(times).min())


def test_the_standard_models_go_by_what_the_data_record(example):
    def names(systems, **changes):
        return " | ".join(pp.standard_models([each.replace(**changes) for each in systems]))

    assert all(name.startswith("load sharing") for name in pp.standard_models(example))
    assert "independent Weibull" in names(example, load=1)
    assert all(word in names(POISSON) for word in ("power law + bursts + frailty", "Hawkes", "imperfect repair II"))
    assert "frailty" not in names(POISSON[:1])
    assert names([pp.System([3], components=1)] * 3).count("|") == 2
    serviced = pp.standard_models([each.replace(changes=[pp.Change(9, maintenance=True)]) for each in POISSON])
    assert serviced["imperfect repair I"].maintenance
    varied = [x.replace(covariates={"same": 1, "heat": i, "twice": 2 * i}) for i, x in enumerate(POISSON)]
    assert pp.standard_models(varied)["power law + covariates"].covariates == ("heat",)
    clashing = [x.replace(covariates={"a": i}) for i, x in enumerate(POISSON)]
    assert {"gamma renewal", "power law + covariates"} <= set(pp.standard_models(clashing))


def test_under_one_true_model_it_is_close_to_the_exact_posterior_predictive():
    forecast = pp.AutoPredictor(RATE).predict(POISSON, POISSON[0].until(3), 4)
    exact = stats.lomax(POISSON.n_failures, scale=200).ppf([0.05, 0.95])
    assert_allclose(limits(forecast).ravel() - POISSON[0].times[2], exact, rtol=0.15)
    assert "constant 100%" in forecast.summary()
    assert "no clear evidence against the limits of failure 4" in forecast.summary()


def test_a_wrong_candidate_is_corrected_and_a_right_one_is_chosen():
    data = pp.simulate(pp.Renewal("gamma"), [9, 1], [NEW] * 10, failures=30, rng=0)
    alone, auto = pp.AutoPredictor(RATE), pp.AutoPredictor(RATE | {"gamma": pp.Renewal("gamma")})
    for predictor in (alone, auto):
        assert_allclose(limits(predictor.predict(data, NEW, 1)).ravel(), stats.gamma(9).ppf([0.05, 0.95]), rtol=0.1)
    assert "got a conformal correction" in alone.predict(data, NEW, 1).summary()
    assert [each.weight for each in auto.ranking(data).values()] == [1, 0]


def test_a_history_outside_the_data_informs_the_parameters_as_a_new_fit_would():
    data, survivor, auto = [pp.System([1, 2, 3, 4, 5, 6])], pp.System(end=30), pp.AutoPredictor(RATE)
    assert_allclose(auto.predict(data, survivor, 1).median - 30, stats.lomax(6, scale=36).median(), rtol=0.1)


def test_it_fits_once_for_the_same_data_and_again_for_others():
    fitted = []

    class Counted(Constant):
        def initial_theta(self, data):
            fitted.append(data.n_failures)

    auto = pp.AutoPredictor([Counted()])
    first = auto.predict(POISSON[1:], POISSON[0].until(2), 3)
    auto.predict(list(POISSON[1:]), POISSON[0].until(5), [6, 8])
    auto.predict(POISSON[1:], POISSON[1], POISSON[1].n_failures + 1)
    auto.predict_counts(POISSON[1:], POISSON[1:], 1)
    assert len(set(fitted)) == 1
    calls = len(fitted)
    assert_array_equal(limits(auto.predict(POISSON[1:], POISSON[0].until(2), 3)), limits(first))
    assert len(fitted) == calls
    auto.predict([], POISSON[0], POISSON[0].n_failures + 1)
    assert fitted[-1] == POISSON[0].n_failures


def test_a_history_that_has_grown_does_not_count_twice():
    old = [pp.System([2, 5, 9], end=10, name=name) for name in "ab"]
    new, auto = [each.replace(times=[*each.times, 11], end=14) for each in old], pp.AutoPredictor(RATE)
    assert auto.predict_counts(old, new, 40).rows() == auto.predict_counts(new, new, 40).rows()
    assert_allclose(auto.predict(old, new[0], 5).median - 14, stats.lomax(7, scale=24).median(), rtol=0.05)
    assert_allclose(auto.predict(new, old[0], 4).median - 10, stats.lomax(8, scale=28).median(), rtol=0.05)


def test_a_copy_is_equal_and_carries_no_fits():
    auto = pp.AutoPredictor(RATE)
    size = len(pickle.dumps(auto))
    auto.ranking(POISSON)
    assert (pickle.loads(pickle.dumps(auto)), len(pickle.dumps(auto))) == (auto, size)


def test_candidates_get_the_clocks_tick():
    class Weibull(pp.IntensityModel):
        parameters = (pp.Parameter("scale", lower=0), pp.Parameter("shape", lower=0))

        def intensity(self, theta, state, wait):
            return theta[1] / theta[0] * (wait / theta[0]) ** (theta[1] - 1)

        def cumulative_hazard(self, theta, state, wait):
            return (wait / theta[0]) ** theta[1]

    data, own = [pp.System(np.ceil(each.times * 4) / 4, end=25) for each in POISSON[:3]], Weibull()
    ranking = pp.AutoPredictor([pp.Frailty(pp.TrendRenewal(Constant())), own]).ranking(
        pp.Dataset(data).rounded("exact")
    )
    assert [each.fit.model.resolution for each in ranking.values()] == [0.25, 0.25]
    assert own.resolution is None


def test_what_the_data_cannot_tell_is_said():
    data = [pp.System([1 + i, 5 + 2 * i], end=12, covariates={"heat": i}) for i in range(3)]
    planned = pp.System(load=2, changes=[pp.Change(1, maintenance=True)])
    notes = " ".join(pp.AutoPredictor().predict(data, planned, 1).notes)
    assert all(part in notes for part in ("what 2 does is a guess", "maintenance", "No regression on heat", "too few"))


def test_what_it_cannot_do():
    with pytest.raises(pp.DeclinedError, match="Without a failure"):
        pp.AutoPredictor().predict([pp.System(end=5)], NEW, 1)
    with pytest.raises(pp.EstimationError, match="No model could be fitted"):
        pp.AutoPredictor([pp.PowerLaw()]).predict([pp.System([3])], NEW, 1)
    with pytest.raises(pp.ArgumentError, match="cannot estimate a tail"):
        pp.AutoPredictor(RATE).predict(POISSON, NEW, 1, 1 - 1e-9)
    with pytest.raises(pp.ArgumentError, match="level must be at most"):
        pp.AutoPredictor(RATE).predict_counts(POISSON, NEW, 1, 1 - 1e-9)
    with pytest.raises(pp.ArgumentError, match="models must be"):
        pp.AutoPredictor(pp.PowerLaw())


def test_counts_are_those_of_the_model_that_has_the_weight():
    counts = pp.AutoPredictor(RATE).predict_counts([], POISSON, 10)
    law = stats.nbinom(POISSON.n_failures, 200 / 280)
    assert_allclose([counts.mean, counts.lower, counts.upper], [law.mean(), *law.ppf([0.05, 0.95])], rtol=0.02)


@pytest.mark.slow
def test_a_cell_of_the_league(outside):
    outside("fleets/earth-movers.csv")
    found = league.cell("earth-movers", 3, groups=3)
    assert found["plug-in"][0] < 0.02
    for below, above, score in (found["conformal"], found["auto"]):
        assert 0.02 < min(below, above) <= max(below, above) < 0.08
        assert score < 0.85
