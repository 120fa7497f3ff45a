import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import pointproc as pp
from pointproc.forecasting.conformal.held_out import plain_and_held_out
from pointproc.forecasting.conformal.residual_simulation import ResidualSimulation
from pointproc.forecasting.failure_times import FailureTimes
from tests.reproduce import wrong_models
from tests.support import ML, Constant, WearOut, limits

CONFORMAL = pp.ConformalInterval()


def known(systems, model=None, theta=(1.0,)):
    """A fit that nothing moves, so that its residuals are the plain ones."""
    return pp.Fit(model=model or Constant(), data=systems, theta=theta)


def simulated_lags(fit, system, ahead):
    (sample,) = ResidualSimulation(fit, system, FailureTimes(fit, system)).lags(np.array([ahead]))
    return sample.values.round(9).tolist(), sample.seen.tolist()


def test_the_segments_by_hand():
    fit = known([pp.System([1, 3, 7], end=15), pp.System([2, 5, 6])], theta=[2.0])
    # The second system stopped at a failure, so its last wait starts no stretch of two.
    assert simulated_lags(fit, pp.System(), 2) == ([3, 6, 12, 8, 5, 4], [True, True, False, False, True, True])
    assert simulated_lags(fit, pp.System([1], end=3.5), 2) == ([9.5, 5.5, 1.5], [False, False, True])


def test_a_replay_follows_the_plan():
    fit = known([pp.System([1, 4])], pp.BasquinW(time_scale=1), [0, 1])
    plan = [pp.Change(0.5, watched=False), pp.Change(10, watched=True), pp.Change(11, load=3)]
    assert simulated_lags(fit, pp.System(changes=plan), 1)[0] == [10.5, 11.5]


def test_a_badly_wrong_model_gives_the_order_statistics_of_the_waits():
    waits = np.random.default_rng(0).lognormal(0, 3, 399)
    forecast = CONFORMAL.predict(known([pp.System(waits.cumsum())]), pp.System(), 1)
    assert_allclose([*forecast.lower, *forecast.upper], np.sort(waits)[[19, 379]], rtol=0.06)
    assert forecast.notes == ()


def test_held_out_residuals_are_close_to_those_of_real_refits():
    data = pp.simulate(pp.Frailty(pp.BasquinW(time_scale=1)), [0, 2.5, 0.5], wrong_models.BEAMS * 2, failures=12, rng=0)
    fit = ML.fit(pp.BasquinW(time_scale=1), data)
    refits = (ML.fit(fit.model, data[:i] + data[i + 1 :]).theta for i in range(len(data)))
    exact = np.log([pp.hazard_residuals(known([s], fit.model, x)).hazard for s, x in zip(data, refits, strict=True)])
    ours, plain = (np.log(x) - exact.ravel() for x in (plain_and_held_out(fit)[1], pp.hazard_residuals(fit).hazard))
    assert ours.std() < plain.std() / 4


@settings(max_examples=10)
@given(st.integers(0, 99), st.sampled_from([1e-6, 3.0, 1e9]), st.floats(0, 4))
def test_limits_follow_the_unit_of_time_and_are_in_order(seed, factor, outlived):
    data = pp.simulate(pp.Renewal("lognorm"), [1.3, 1], [pp.System()] * 8, horizon=25, rng=seed)
    found = []
    for scale in (1, factor):
        fit = known([pp.System(scale * s.times, end=scale * s.end) for s in data], theta=[0.5 / scale])
        found.append(limits(CONFORMAL.predict(fit, pp.System([scale], end=scale * (1 + outlived)), [2, 3, 6])) / scale)
    assert_allclose(*found, rtol=2e-3)
    assert min(np.diff(found[0], axis=0).min(), np.diff(found[0], axis=1).min()) >= 0
    assert found[0].min() >= (1 + outlived) * (1 - 1e-12)


def test_with_few_segments_it_is_no_narrower_than_the_model_and_says_so():
    fit, new = ML.fit(pp.PowerLaw(), [pp.System([2, 3, 7, 8, 14], end=15)]), pp.System()
    ours, own = CONFORMAL.predict(fit, new, [1, 9]), pp.PosteriorPredictiveInterval().predict(fit, new, [1, 9])
    assert np.all((ours.lower <= own.lower) & (own.upper <= ours.upper))
    assert "too few comparable segments of history to check the limits of failures 1, 9" in ours.summary()


def test_censoring_that_hides_a_tail_is_named():
    data = pp.simulate(Constant(), [0.2], [pp.System(components=1)] * 300, horizon=1, rng=0)
    forecast = CONFORMAL.predict(ML.fit(Constant(), data), pp.System(), 1)
    assert "waits this long were observed to their end to check the upper limit of failure 1" in forecast.summary()
    assert_allclose([*forecast.lower, *forecast.upper], -np.log([0.95, 0.05]) / 0.2, rtol=0.35)


def test_a_very_quiet_system_keeps_limits_near_those_of_a_model_that_explains_it():
    data, quiet = pp.simulate(pp.PowerLaw(), [10, 1.5], [pp.System()] * 40, horizon=50, rng=1), pp.System(end=200)
    fit = ML.fit(pp.Frailty(pp.PowerLaw()), [*data, quiet])
    ours, own = (each.predict(fit, quiet, [1, 10]).upper - 200 for each in (CONFORMAL, pp.PlugInInterval()))
    assert np.all((0.9 * own < ours) & (ours < 10 * own))


def test_limits_from_the_replays_and_from_the_smooth_law_never_cross():
    name = "200 frail systems, most without a failure"
    assert ("conformal", 3) in wrong_models.one_run(name, ["conformal"], 222)  # data on which they would


def test_where_ties_are_common_the_lower_limit_is_the_present():
    waits = np.random.default_rng(0).weibull(0.4, 300).round(1)
    fit = ML.fit(pp.Renewal("weibull_min", 0.1), [pp.System(waits.cumsum())])
    assert CONFORMAL.predict(fit, fit.data[0], 301).lower == fit.data[0].end


def test_it_calibrates_once_and_then_asks_little_of_a_model_without_closed_forms():
    sizes = []

    class Counted(WearOut):
        def intensity(self, theta, state, wait):
            sizes.append(np.size(wait))
            return super().intensity(theta, state, wait)

    def work(interval):
        sizes.clear()
        interval.predict(fit, fit.data[0].until(5), 6)
        return sum(sizes)

    fit = ML.fit(Counted(), pp.simulate(WearOut(), [1, 0.2], [pp.System()] * 10, failures=12, rng=0))
    first, again = work(CONFORMAL), work(CONFORMAL)
    assert again < min(first, 5 * work(pp.PlugInInterval()))


def test_one_side_is_the_two_sided_limit_of_the_same_tail(w_fit):
    new = pp.System(load=100, components=35)
    both = CONFORMAL.predict(w_fit, new, [1, 2], 0.8)
    assert_array_equal(CONFORMAL.predict(w_fit, new, [1, 2], 0.9, side="upper").upper, both.upper)
    assert_allclose(CONFORMAL.predict(w_fit, new, [1, 2], 0.9, side="lower").lower, both.lower)


@pytest.mark.slow
@pytest.mark.parametrize("name", [*wrong_models.BASIC, "one series of 300, self-exciting"])
def test_coverage_under_a_wrong_model(name):
    for found in wrong_models.measured(name, ["conformal"], 60).values():
        coverage = 1 - found[:, :2].sum(axis=1)
        assert len(found) == 60
        assert abs(coverage.mean() - 0.9) < 0.02 + 2 * coverage.std() / 60**0.5
        if name == "W itself":
            assert found[:, 3].mean() < 1.05 + 2 * found[:, 3].std() / 60**0.5
