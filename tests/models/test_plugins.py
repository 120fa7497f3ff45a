import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, stats

import pointproc as pp
from tests.support import ML, Constant, Stripped, WearOut, limits

CASES = {
    "w": (pp.BasquinW(time_scale=3, per_component=True), [4.0, 1.5]),
    "m": (pp.MultiplicativeDamage(time_scale=3), [0.5, 2.0, 0.6]),
    "a": (pp.AdditiveDamage(time_scale=3), [0.5, 2.5, 0.7]),
    "power law": (pp.PowerLaw(), [2.0, 0.6]),
    "weibull": (pp.IndependentWeibull(), [9.0, 2.5]),
    "hawkes": (pp.Hawkes(), [0.5, 2.0, 3.0]),
    "trend renewal": (pp.TrendRenewal(pp.MultiplicativeDamage(time_scale=3)), [0.5, 2.0, 0.6, 0.7]),
}
scale = st.floats(-3, 2).map(lambda power: 10.0**power)
states = st.builds(
    lambda count, start, load, memory: pp.State(
        count=count, start=start, load=load, components=20, damage=start * load / 19, memory=memory
    ),
    st.integers(0, 19),
    scale | st.just(0.0),
    scale,
    scale | st.just(0.0),
)


@pytest.mark.parametrize("name", CASES)
@given(state=states, wait=scale)
def test_the_hazard_integrates_the_intensity_and_the_inverse_inverts_it(name, state, wait):
    model, theta = CASES[name]
    theta, wait = np.array(theta), np.array(wait)
    integral = integrate.quad(
        lambda x: np.exp(x) * model.intensity(theta, state, np.exp(x)), -60, np.log(wait), epsabs=0, limit=200
    )
    hazard = model.cumulative_hazard(theta, state, wait)
    assert hazard == pytest.approx(integral[0], rel=1e-7, abs=0)
    assert model.inverse_cumulative_hazard(theta, state, hazard) == pytest.approx(wait, rel=1e-9)


@pytest.mark.parametrize("kind", [pp.MultiplicativeDamage, pp.AdditiveDamage])
@given(state=states, value=scale, theta3=st.sampled_from([0.0, 1e-300, 1e-18]), per_component=st.booleans())
def test_damage_models_become_w(kind, state, value, theta3, per_component):
    for method in ("intensity", "cumulative_hazard", "inverse_cumulative_hazard"):
        plain = getattr(pp.BasquinW(5.0, per_component), method)(np.array([1.0, 0.5]), state, value)
        assert getattr(kind(5.0, per_component), method)(np.array([1.0, 0.5, theta3]), state, value) == pytest.approx(
            plain, rel=1e-7
        )


def test_a_wait_of_one_after_1e8_cycles_keeps_its_digits():
    state, theta = pp.State(start=1e8, load=2.0, damage=2e8), np.array([0.0, 3.0, 0.4])
    with mp.workdps(40):
        exact = {
            pp.MultiplicativeDamage: mp.quad(lambda t: 8 * (2 * t / 1e7) ** mp.mpf(0.4) / 1e7, [1e8, 1e8 + 1]),
            pp.AdditiveDamage: mp.quad(lambda t: (2 + 0.4 * 2 * t / 1e7) ** 3 / 1e7, [1e8, 1e8 + 1]),
        }
    for kind, hazard in exact.items():
        assert kind(1e7).cumulative_hazard(theta, state, 1.0) == pytest.approx(float(hazard), rel=1e-13, abs=0)
        assert kind(1e7).inverse_cumulative_hazard(theta, state, float(hazard)) == pytest.approx(1, rel=1e-12)


@pytest.mark.parametrize("name", "wma")
def test_converted_parameters_give_the_same_likelihood(name, example):
    model, theta = CASES[name]
    other = type(model)(time_scale=1e7, per_component=model.per_component)
    converted = pp.log_likelihood(other, model.convert_theta(theta, 1e7), example)
    assert converted == pytest.approx(pp.log_likelihood(model, theta, example), rel=1e-10)


def test_the_automatic_time_scale_ignores_new_systems_and_must_be_known_to_simulate():
    assert ML.fit(pp.BasquinW(), [pp.System([1, 2], load=2), pp.System([4, 6]), pp.System()]).model.time_scale == 4
    with pytest.raises(pp.ModelError, match="time_scale"):
        pp.simulate(pp.BasquinW(), [0, 1], pp.System(), failures=1)


@pytest.mark.parametrize("name", CASES)
def test_each_plugin_conforms(name):
    pp.testing.check_model(*CASES[name])


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * (name == "trend renewal")) for name in CASES]
)
@pytest.mark.slow
def test_stripped_of_closed_forms_a_model_fits_and_predicts_the_same(name):
    model, theta = CASES[name]
    systems = [pp.System(load=load, components=20) for load in (10, 20, 40) * 4]
    data = pp.simulate(model, theta, systems, failures=10, rng=1)
    closed, numerical = ML.fit(model, data), ML.fit(Stripped(model), data)
    assert_allclose(numerical.theta, closed.theta, rtol=1e-6)
    assert_allclose(numerical.standard_errors, closed.standard_errors, rtol=1e-6)
    system = data[0].until(2).replace(end=data[0].times[2])
    for interval, failure in ((pp.DeltaInterval(), 3), (pp.PlugInInterval(), 5)):
        ours, theirs = (interval.predict(fit, system, failure) for fit in (closed, numerical))
        # Only W changes its route, from hypoexponential quantiles to simulated paths.
        error = 4 * theirs.monte_carlo_error if name == "w" and failure > 3 else 0
        assert np.all(np.abs(limits(theirs) - limits(ours)) <= 1e-6 * limits(ours) + error)


def test_crow_and_the_ball_bearings(outside):
    assert_allclose(ML.fit(pp.PowerLaw(), pp.read(outside("crow-1975.csv"))).theta, [3.5255156, 0.6153363], atol=6e-8)
    bearings = pp.read(outside("ball-bearings.csv"))
    assert_allclose(ML.fit(pp.IndependentWeibull(), bearings).theta, [81.87833, 2.102059], rtol=3e-7)
    with pytest.raises(pp.DataError, match="components"):
        ML.fit(pp.IndependentWeibull(), [pp.System([1, 2, 3])])


def test_the_weibull_likelihood_is_that_of_order_statistics():
    law, times = stats.weibull_min(1.7, scale=3), [1.0, 2.0]
    expected = np.log(5 * 4) + law.logpdf(times).sum() + 3 * law.logsf(2.5)
    assert pp.log_likelihood(
        pp.IndependentWeibull(), [3, 1.7], [pp.System(times, end=2.5, components=5)]
    ) == pytest.approx(expected)


@given(st.lists(st.lists(st.integers(0, 40), max_size=8), min_size=1, max_size=4), scale, scale, scale)
def test_hawkes_agrees_with_the_sum_over_all_pairs(histories, baseline, jump, decay):
    expected = 0.0
    for times in map(np.sort, histories):
        expected += sum(np.log(baseline + jump * np.exp(-decay * (t - times[:i])).sum()) for i, t in enumerate(times))
        expected -= baseline * 41 + jump / decay * -np.expm1(-decay * (41 - times)).sum()
    data = [pp.System(times, end=41) for times in histories]
    assert pp.log_likelihood(pp.Hawkes(), [baseline, jump, decay], data) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize(("model", "theta"), [(Constant(), [2.0]), (WearOut(), [2.0, 0.3]), CASES["hawkes"]])
def test_trend_renewal_wraps_any_model(model, theta):
    data = pp.simulate(model, theta, [pp.System()] * 3, failures=5, rng=0)
    assert pp.log_likelihood(pp.TrendRenewal(model), [*theta, 1], data) == pytest.approx(
        pp.log_likelihood(model, theta, data)
    )


def test_trend_renewal_counts_a_tie_as_half_a_tick_or_says_what_it_needs():
    data = [pp.System([3, 3, 7], name="A")]
    expected = stats.weibull_min(0.6, scale=1 / 2).logpdf([3, 0.25, 4]).sum()
    assert pp.log_likelihood(pp.TrendRenewal(Constant(), resolution=0.5), [2, 0.6], data) == pytest.approx(expected)
    with pytest.raises(pp.DataError, match=r"'A'.*resolution"):
        ML.fit(pp.TrendRenewal(Constant()), data)


def test_a_power_law_with_a_vanishing_scale_and_shape():
    model, theta, state = pp.PowerLaw(), np.array([1e-305, 0.006]), pp.State(start=3e3)
    wanted = float((mp.mpf(3e4) / theta[0]) ** theta[1] - (mp.mpf(3e3) / theta[0]) ** theta[1])
    assert model.cumulative_hazard(theta, state, 2.7e4) == pytest.approx(wanted, rel=1e-12)
    assert model.inverse_cumulative_hazard(theta, state, wanted) == pytest.approx(2.7e4, rel=1e-10)
    assert model.intensity(theta, state, 2.7e4) == pytest.approx(float((mp.mpf(3e4) / theta[0]) ** theta[1] * 2e-7))
