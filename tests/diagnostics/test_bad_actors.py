"""Bad actors and alarms, against exact tests and simulated fleets."""

import datetime as dt
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, stats

import pointproc as pp
from pointproc.diagnostics.shrinkage import Shrunk
from tests.reproduce.trend_verdicts import fleet, step, walk

S = pp.System


def constant(data):
    return pp.MaximumLikelihood(fixed={"shape": 1}).fit(pp.PowerLaw(), data)


def evenly(count, end=100.0, phase=0.5, **options):
    return S((np.arange(count) + phase) * end / count, end=end, **options)


def with_counts(counts):
    return [evenly(count, phase=(at + 1) / (len(counts) + 1), name=f"P{at}") for at, count in enumerate(counts)]


def test_under_a_constant_rate_it_is_the_binomial_test_with_benjamini_and_hochbergs_adjustment():
    counts = [4, 6, 25, 5, 3, 14, 5, 2]
    found = pp.bad_actors(constant(with_counts(counts)))
    exact = [stats.binomtest(count, sum(counts), 1 / 8, "greater").pvalue for count in counts]
    ranks = stats.rankdata(exact, "max")
    adjusted = [min(q * 8 / rank for q, rank in zip(exact, ranks, strict=True) if q >= p) for p in exact]
    assert_allclose(found.expected, 8)
    assert_allclose(found.pvalue, adjusted, rtol=1e-6)
    assert found.flagged == ("P2",)
    assert found["P2"] == found[2] == ("P2", 25, *(found.rows()[2][x] for x in found[2]._fields[2:]))
    assert pickle.loads(pickle.dumps(found)).rows() == found.rows()


def test_age_and_conditions_are_no_fault():
    new = [S(covariates={"hot": float(at < 3)}) for at in range(30)]
    model = pp.Proportional(pp.PowerLaw(), ["hot"])
    data = pp.simulate(model, [30, 2, 1.6], new, horizon=np.linspace(100, 60, 30), rng=0)
    found = pp.bad_actors(fit := pp.MaximumLikelihood().fit(model, data))
    scale, shape, hot = fit.theta
    assert_allclose(found.expected, [(x.end / scale) ** shape * np.exp(hot * x.covariates["hot"]) for x in data], 0.05)
    assert found.flagged == ()
    assert set(pp.bad_actors(pp.MaximumLikelihood().fit(pp.PowerLaw(), data)).flagged) == {"1", "2", "3"}


class OwnFrailty(pp.IntensityModel):
    parameters = (pp.Parameter("rate", lower=0), pp.Parameter("spread", lower=0, heterogeneity=True))

    def intensity(self, theta, state, wait):
        rate, spread = theta
        return rate * (1 + spread * state.count) / (1 + spread * rate * (state.start + wait))


@pytest.mark.parametrize(
    ("model", "theta"),
    [
        (pp.Frailty(pp.PowerLaw()), [10, 1, 0.5]),
        (pp.Competing({"seal": pp.Frailty(pp.PowerLaw())}), [10, 1, 0.5]),
        (OwnFrailty(), [0.1, 0.5]),
    ],
)
def test_a_frailty_does_not_excuse_its_system(model, theta):
    data = [x.replace(types=["seal"] * x.n_failures) for x in with_counts([4, 6, 25, 5, 3, 5])]
    found = pp.bad_actors(pp.Fit(model=model, data=data, theta=theta))
    assert_allclose(found.expected, 8)
    assert found.flagged == ("P2",)


@given(st.lists(st.integers(0, 40), min_size=2, max_size=12).filter(any))
def test_a_ratio_lies_between_one_and_the_raw_ratio_and_within_its_limits(counts):
    found = pp.bad_actors(constant(with_counts(counts)))
    raw = found.observed / found.expected
    assert ((found.ratio - 1) * (raw - found.ratio) >= -1e-9).all()
    assert ((found.lower <= found.ratio) & (found.ratio <= found.upper)).all()
    assert_allclose(found.expected.sum(), sum(counts))


def test_the_shrunk_limits_are_the_quantiles_of_the_posterior():
    shrunk = Shrunk.of(np.array([2.0, 30, 5, 7]), np.full(4, 6.0))

    def density(x):
        return shrunk.weights[1] @ stats.gamma.pdf(x, shrunk.shapes[1], scale=1 / shrunk.rates[1])

    assert_allclose(integrate.quad(density, 0, shrunk.quantile(0.95)[1], points=[1])[0], 0.95, atol=1e-5)


def test_one_bad_system_in_a_thousand_is_not_shrunk_away():
    observed = np.append(np.random.default_rng(0).poisson(5, 999), 30.0)
    means = Shrunk.of(observed, np.full(1000, 5.0)).mean
    assert means[-1] > 4
    assert means[:-1].std() < 0.1


def test_a_lone_systems_alarm_is_the_binomial_test_and_a_lone_system_is_no_bad_actor():
    fit = constant([S([20, 50, 80, 96, 97, 99], end=100)])
    assert_allclose(pp.alarms(fit, 5).pvalue, stats.binomtest(3, 6, 0.05, "greater").pvalue)
    assert_allclose(pp.alarms(fit, [5, 50]).pvalue, 2 * pp.alarms(fit, 5).pvalue)
    assert (pp.bad_actors(fit).pvalue, pp.bad_actors(fit).notes[0].kind) == (1, "few_failures")


def dated(systems):
    return [x.replace(origin="2020-01-01", unit="days") for x in systems]


def test_an_alarm_is_a_change_of_one_system_and_not_its_level_or_the_fleets():
    steady, run = with_counts([8] * 12 + [60]), [96, 97, 98, 98.5, 99, 99.5]
    changed = steady[0].replace(times=[*steady[0].times, *run])
    found = pp.alarms(constant(dated([changed, *steady[1:]])), dt.timedelta(5))
    assert (found.flagged, found["P0"].observed, found.rows()[0]["window"]) == (("P0",), 6, 5)
    everywhere = [x.replace(times=[*x.times, *run]) for x in steady[:-1]]
    assert pp.alarms(constant(dated(everywhere)), "5 days").flagged == ()


def test_a_retired_system_or_one_that_was_not_observed_gets_no_alarm():
    steady, run = dated(with_counts([8] * 12)), np.array([10, 96, 97, 98, 98.5, 99, 99.5])
    others = dated([S(run, end=100, name="gone", retired=True), S(run / 2, end=50, name="early")])
    found = pp.alarms(constant([*steady, *others]), 5)
    assert found.flagged == ()
    assert "Not tested: 2 systems" in found.summary()


@pytest.mark.parametrize("window", [0, -1, 100, np.nan, None, "soon", [], True])
def test_a_bad_window_is_refused(window):
    with pytest.raises(pp.ArgumentError, match="window"):
        pp.alarms(constant(with_counts([3, 4])), window)


def test_counts_between_inspections_have_bad_actors_too():
    data = [S.from_counts([4, 8, 12], [12, 9, 11] if at == 0 else [2, 1, 3], name=f"P{at}") for at in range(8)]
    assert pp.bad_actors(constant(data)).flagged == ("P0",)
    assert pp.alarms(constant(data), 4).flagged == ()


@pytest.mark.slow
@pytest.mark.parametrize(("size", "runs"), [(20, 300), (1000, 40)])
@pytest.mark.parametrize("truth", [{"shape": 1.6}, {"dates": step}, {"dates": walk}])
def test_at_most_one_sound_fleet_in_ten_has_a_false_flag(size, runs, truth):
    fleets = (fleet(size, np.random.default_rng(run), **truth) for run in range(runs))
    fits = (pp.MaximumLikelihood().fit(pp.PowerLaw(), data) for data in fleets)
    false = sum(bool(pp.bad_actors(fit).flagged or pp.alarms(fit, 91).flagged) for fit in fits)
    assert stats.binomtest(false, runs, 0.1, "greater").pvalue > 0.1
