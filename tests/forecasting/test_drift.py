"""The factor that a fleet shares: its posterior, its effect on waits, and the counts that allow for it."""

import pickle
from functools import partial
from itertools import pairwise

import attrs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

import pointproc as pp
from pointproc.forecasting.drift.paths import FactorPaths
from pointproc.forecasting.drift.posterior import Drift
from pointproc.process.bound import BoundModel
from pointproc.process.memory import Present
from pointproc.process.simulation.running import RunningSpells
from tests.reproduce import drift_test_size, drifting_fleets
from tests.reproduce.common import gathered
from tests.support import ML, Constant, WearOut, assert_share

S = pp.System


def world(name, **size):
    return drifting_fleets.fleet(name, np.random.default_rng(0), **size)


def tripled(scale=1.0, **dates):
    """Twenty systems at a rate of 0.1, and of 0.3 from time 70 to the end at 100."""
    generator = np.random.default_rng(0)
    times = (
        np.append(generator.uniform(0, 100, generator.poisson(10)), generator.uniform(70, 100, generator.poisson(6)))
        for _ in range(20)
    )
    return pp.Dataset([S(each * scale, end=100 * scale, **dates) for each in times])


def test_expected_failures_are_the_compensator_along_the_calendar():
    pause = [pp.Change(20, watched=False), pp.Change(30, watched=True)]
    data = [
        S([3, 15, 40], end=50, changes=pause, origin="2020-01-01", unit="days"),
        S([2, 12], end=35, entry=5, origin="2020-01-11", unit="days"),
    ]
    drift = pp.fleet_drift(pp.Fit(model=pp.Hawkes(), data=data, theta=[0.1, 0.2, 0.5]))

    def intensity(day):
        first, second = (
            0.1 + sum(0.2 * np.exp(-0.5 * (day - x)) for x in times if x < day) for times in ([3, 15, 40], [12, 22])
        )
        return first * (not 20 < day < 30) + second * (15 < day < 45)

    edges, jumps = np.append(drift.starts, 50), [3, 15, 20, 22, 30, 40, 45]
    wanted = [
        integrate.quad(intensity, *ends, points=[x for x in jumps if ends[0] < x < ends[1]] or None)[0]
        for ends in pairwise(edges)
    ]
    assert_allclose(drift.expected, wanted, atol=1e-9)
    assert (edges[0], drift.observed.sum(), drift.observed[edges[1:].searchsorted(22)]) == (0, 4, 1)


def test_the_evidence_is_the_mean_likelihood_under_the_prior():
    drift, generator = Drift(ML.fit(Constant(), tripled()[:3])), np.random.default_rng(0)
    observed, expected, logs = drift.counts.observed[:, 0], drift.counts.expected[:, 0], []
    for covariance in drift.prior.covariances(slice(None)):
        x = generator.multivariate_normal(np.zeros(len(observed)), covariance, 5000, method="eigh")
        logs.append(special.logsumexp(x @ observed - np.expm1(x) @ expected) - np.log(len(x)))
    assert drift.gain == pytest.approx(special.logsumexp(logs, b=drift.prior.table[:, -1]), abs=0.15)


@given(st.lists(st.floats(0.05, 20), min_size=4, max_size=4), st.floats(0.01, 30), st.sampled_from([None, 9.0]))
def test_a_wait_under_a_factor_gathers_the_hazard_that_was_drawn(factors, hazard, left):
    system, edges = S([1], end=2, changes=[pp.Change(4, load=2)] * (hazard > 3)), np.array([10.0, 13, 14.5, 17, 18])
    spells = RunningSpells.from_present(BoundModel(WearOut()), np.array([[0.3], [0.1]]), Present([system]))
    paths, limit = FactorPaths(edges, np.array([factors])), left and np.array([left])
    own = paths.hazards_of_the_model(spells, np.array([hazard]), np.zeros(1, int), 10.0, 12.0, limit)
    stop = min(1 + spells.wait_for(own).item(), 1 + (left or np.inf))

    def intensity(time):
        return (
            factors[edges[1:-1].searchsorted(10 + time)]
            * 0.3
            * np.exp(0.1 * time)
            * (2 if time > 4 and hazard > 3 else 1)
        )

    gathered = integrate.quad(intensity, 2, stop, points=[x for x in (3, 4, 4.5, 7) if x < stop] or None)[0]
    assert gathered <= hazard * (1 + 1e-6) if left and stop == 1 + left else gathered == pytest.approx(hazard, rel=1e-6)


def test_means_over_other_cells_keep_the_integral():
    paths = FactorPaths(np.arange(4.0), np.array([[1.0, 2, 6]]))
    assert_allclose(paths.on(np.array([0.5, 2.25, 3, 5])).factors, [[4 / 1.75, 6, 3]])


@pytest.mark.parametrize("model", [Constant(), pp.TrendRenewal(Constant())], ids=repr)
@pytest.mark.slow
def test_a_step_is_found_and_carried_forward(model):
    fit = ML.fit(model, data := tripled())
    drift, counts = pp.fleet_drift(fit), pp.predict_counts(fit, data, 20, drift=True, periods=4)
    assert drift.pvalue < 1e-6
    assert np.all((drift.lower <= drift.factor) & (drift.factor <= drift.upper))
    late, early = (drift.observed[part].sum() / drift.expected[part].sum() for part in (np.s_[-8:], np.s_[:24]))
    assert drift.factor[-8:].mean() / drift.factor[:24].mean() == pytest.approx(late / early, rel=0.1)
    assert counts.lower < 120 < counts.upper
    assert_allclose(sum(each.mean for each in counts.by_period), counts.mean)
    assert [each.stop for each in counts.by_period] == [5, 10, 15, 20]
    assert {"drift", "assumption"} <= {note.kind for note in counts.notes}


@pytest.mark.slow
def test_the_unit_and_the_date_of_a_common_start_change_nothing():
    found = [
        pp.predict_counts(ML.fit(Constant(), data), data, 20 * unit, drift=True).mean
        for unit, dates in [(1, {}), (1e-6, {}), (1e9, {}), (24, {"origin": "1970-01-01", "unit": "hours"})]
        for data in [tripled(unit, **dates)]
    ]
    assert_allclose(found, found[0], rtol=0.03)


def test_counts_by_period_are_poisson_under_a_known_rate():
    counts = pp.predict_counts(pp.Fit(model=pp.PowerLaw(), data=[S(end=1)], theta=[1, 2]), [S()] * 3, 6, periods=3)
    for period, mean in zip(counts.by_period, (12, 36, 60), strict=True):
        assert_allclose(
            [period.mean, period.lower, period.upper], [mean, *stats.poisson.ppf([0.05, 0.95], mean)], atol=1
        )
    assert "From 2 to 4: 36" in counts.summary()
    with pytest.raises(pp.ArgumentError, match="periods"):
        pp.predict_counts(pp.Fit(model=Constant(), data=[S(end=1)], theta=[1]), [S()], 6, periods=0)


def test_a_season_is_named_drawn_and_forecast():
    data, means = world("a season", failures=2000)
    fit = ML.fit(Constant(), data)
    drift, counts = pp.fleet_drift(fit), pp.predict_counts(fit, data, drifting_fleets.AHEAD, drift=True)
    assert "season that peaks in" in drift.summary()
    assert counts.mean == pytest.approx(means.sum(), rel=0.12)
    assert pickle.loads(pickle.dumps(drift)).rows() == drift.rows()
    assert pp.plot.fleet_drift(drift, ax=Figure().subplots()).get_xlabel() == "date"


@pytest.mark.parametrize(
    "data",
    [
        [S([4], end=10)],
        [S([0, 0, 5, 10], end=10), S(end=1e-9)],
        [S([1], end=2), S([1e6 + 1], entry=1e6, end=1e6 + 2)],
        [S([1, 2], components=2), S([3], components=2, end=9), S()],
    ],
)
def test_little_or_awkward_data_give_a_finite_answer(data):
    fit = ML.fit(Constant(), data)
    counts = pp.predict_counts(fit, [*data, S()], [0] * len(data) + [5], drift=True)
    assert counts.by_system.mean[:-1].sum() == 0 < counts.mean <= counts.upper < np.inf
    assert 0.01 < pp.fleet_drift(fit).pvalue <= 1


def test_a_mix_of_dated_and_undated_systems_has_no_drift():
    data = [S([1, 4, 6], end=9, origin="2020-01-01", unit="days"), S([2, 3], end=9)]
    with pytest.raises(pp.DataError, match="mix dated and undated"):
        pp.fleet_drift(ML.fit(Constant(), data))
    assert "allow for no drift" in pp.AutoPredictor([Constant()]).predict_counts(data, data, 3).summary()


@pytest.mark.slow
def test_the_automatic_predictor_follows_a_step_in_counts_and_next_failures():
    data, auto = tripled(), pp.AutoPredictor([Constant(), pp.TrendRenewal(Constant())])
    forecast, counts = auto.predict(data, data[0], data[0].n_failures + 1), auto.predict_counts(data, data, 20)
    assert_allclose(forecast.median.item() - 100, np.log(2) * 20 * 20 / counts.median, rtol=0.2)
    assert attrs.evolve(auto, drift=False).predict_counts(data, data, 20).upper < 120
    assert counts.lower < 120 < counts.upper
    assert all("drift" in {note.kind for note in each.notes} for each in (forecast, counts, auto.ranking(data)))


@pytest.mark.slow
def test_the_automatic_predictor_tells_data_apart_that_differ_only_in_their_origins():
    auto, together = pp.AutoPredictor([Constant()]), tripled(origin="2020-01-01", unit="days")
    apart = pp.Dataset([x.replace(origin=np.datetime64("2020-01-01") + 30 * n) for n, x in enumerate(together)])
    assert together == apart
    found = [auto.predict_counts(data, data, 20).mean for data in (together, apart)]
    assert found[0] != found[1] == pp.AutoPredictor([Constant()]).predict_counts(apart, apart, 20).mean


@pytest.mark.slow
def test_wear_out_is_carried_forward_through_a_drift_and_shared_out_by_age():
    data, means = world("wear-out, staggered starts and a walk", failures=3000)
    counts = pp.AutoPredictor().predict_counts(data, data, drifting_fleets.AHEAD)
    assert counts.lower < means.sum() < counts.upper
    assert_allclose(counts.by_system.mean / counts.by_system.mean.sum(), means / means.sum(), rtol=0.15)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["steady", "a season", "a random walk"])
def test_both_tails_of_a_count_with_drift(name):
    forecasts = ["constant, drift=True", "constant"]
    found = gathered(partial(drifting_fleets.one_run, name, forecasts=forecasts), 30, 1)
    with_drift, without = (found[each] for each in forecasts)
    assert np.all(with_drift.mean(axis=0)[:2] < 0.05 + 3 * stats.sem(with_drift)[:2])
    assert with_drift[:, 2].mean() < (1.15 if name == "steady" else 0.8) * without[:, 2].mean()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["a power law, one start", "frailty, staggered starts"])
def test_the_test_holds_its_size(name):
    found = gathered(partial(drift_test_size.pvalue, name), 200, 1)["p"]
    for alpha in 0.05, 0.5:
        assert_share(np.mean(found <= alpha), alpha, len(found))


@pytest.mark.slow
@pytest.mark.parametrize("idle", [0, 7])
def test_a_covariate_counts_in_a_drifting_fleet_also_for_a_new_system(idle):
    generator, hot = np.random.default_rng(1), np.arange(60) % 2
    others = [{f"x{n}": generator.normal() for n in range(idle)} for _ in hot]
    times = [
        np.append(*(generator.uniform(start, 100, generator.poisson(5 + 10 * x)) for start in (0, 70))) for x in hot
    ]
    data = [S(each, end=100, covariates={"hot": x, **more}) for each, x, more in zip(times, hot, others, strict=True)]
    new = [S(entry=100, covariates=dict.fromkeys(others[0], 0) | {"hot": x}) for x in (0, 1)]
    counts = pp.AutoPredictor().predict_counts(data, new, 10)
    assert "mimic a drift" in counts.summary()
    assert counts.by_system.mean[1] / counts.by_system.mean[0] == pytest.approx(3, rel=0.2)
