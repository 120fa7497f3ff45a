import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import pointproc as pp
from pointproc.process.bound import BoundModel
from tests.models.histories import WRAPPINGS, Story, systems
from tests.support import ML, Constant, formula, limits

EDGES = [0.9, 3.0, 3.001, 5.1]


class Stages(pp.IntensityModel):
    """One stage is too short for any quadrature to find."""

    parameters = tuple(pp.Parameter(f"rate{index}", lower=0) for index in range(5))
    jump_times = EDGES

    def __init__(self, side="left"):
        self.side, self._calls = side, 0

    def intensity(self, theta, state, wait):
        self._calls += 1
        return np.choose(np.searchsorted(EDGES, state.start + wait, self.side), np.broadcast_arrays(*theta))


RATES = np.array([0.5, 0.0, 900.0, 2.0, 0.1])
CLOCK = np.array([0, *EDGES, 1e4])
AREAS = np.append(0, np.cumsum(RATES * np.diff(CLOCK)))


@pytest.mark.parametrize("side", ["left", "right"])
@given(start=st.sampled_from([0, 0.3, *EDGES]), wait=st.floats(1e-3, 9) | st.sampled_from([0.6, 2.1, 3.0]))
def test_a_piecewise_rate_is_exact_without_refining(side, start, wait):
    model, state = Stages(side), pp.State(start=start)
    wanted = np.diff(np.interp([start, start + wait], CLOCK, AREAS))[0]
    found = BoundModel(model).at("lenient").evaluate("cumulative_hazard", RATES, state, wait)
    assert found == pytest.approx(wanted, rel=1e-10, abs=1e-11)
    assert model._calls <= 3  # a stage of rate 0 gets a closer look
    reached = start + model.inverse_cumulative_hazard(RATES, state, wait)
    assert np.diff(np.interp([start, reached], CLOCK, AREAS))[0] == pytest.approx(wait, rel=1e-7)


def test_its_estimates_are_counts_over_exposures():
    data = pp.simulate(Stages(), [0.5, 1, 900, 2, 0.3], [pp.System()] * 30, horizon=7, rng=0)
    counts, _ = np.histogram(np.concatenate([system.times for system in data]), CLOCK)
    assert_allclose(ML.fit(Stages(), data).theta, counts / 30 / np.diff([0, *EDGES, 7]), rtol=1e-5)


@given(wrapping=st.sampled_from(list(WRAPPINGS)), system=systems())
def test_a_jump_may_depend_on_theta_and_the_state_within_any_wrapper(wrapping, system):
    model = formula(
        lambda t, s, w: t[0] * s.stress * np.where(w > t[1], 3.0, 1.0),
        "rate",
        "delay",
        jump_times=lambda t, s: [s.start + t[1]],
    )
    wrap, more, told = WRAPPINGS[wrapping]
    story = Story(system, lambda now: 0.2 * now.stress * (3 if now.wait > 0.44 else 1), **told)
    story.cuts = sorted({*story.cuts, 0.44, *(system.times + 0.44)})
    assert pp.log_likelihood(wrap(model), [0.2, 0.44, *more], [system]) == pytest.approx(
        story.log_likelihood(), 1e-7, 1e-7
    )


def test_jumps_that_are_no_list():
    model = formula(lambda t, s, w: t[0] + w, "rate", jump_times=lambda t, s: 3.0)
    with pytest.raises(pp.ModelError, match="jump_times must be a list"):
        pp.log_likelihood(model, [1], [pp.System([1])])


def seasonal(**declared):
    return formula(
        lambda t, s, w: t[0] * (1 + t[1] * np.sin(s.start + w + t[2])),
        "rate",
        pp.Parameter("depth", 0, 1),
        pp.Parameter("phase", **declared),
        cumulative_hazard=lambda t, s, w: t[0] * (w + t[1] * (np.cos(s.start + t[2]) - np.cos(s.start + w + t[2]))),
    )


@pytest.mark.parametrize(("phase", "start"), [(0.3, None), (np.pi, None), (-3.0, np.pi)])
@pytest.mark.slow
def test_an_angle_is_reported_on_one_turn_and_has_no_edge(phase, start):
    model = seasonal(period=2 * np.pi, start=start)
    data = pp.simulate(model, [2, 0.7, phase], [pp.System()] * 4, horizon=20, rng=0)
    fit, near = ML.fit(model, data), ML.fit(seasonal(lower=phase - 2, upper=phase + 2), data)
    assert abs(fit.theta[2] - (start or 0)) <= np.pi
    assert_allclose(np.exp(1j * fit.theta[2]), np.exp(1j * near.theta[2]), atol=1e-4)
    assert_allclose(fit.standard_errors, near.standard_errors, rtol=1e-3)
    assert (fit.at_bound, fit.notes) == ((), ())  # so no copy counts as a rival
    posterior = pp.Bayes(draws=300).fit(model, data, rng=0)
    assert abs(posterior.theta[2] - fit.theta[2]) < fit.standard_errors[2]
    assert_allclose(
        *(limits(pp.PosteriorPredictiveInterval().predict(each, pp.System(), 1, rng=0)) for each in (fit, near)), 0.02
    )


def test_tests_and_regions_do_not_tell_one_turn_from_another():
    model = seasonal(period=2 * np.pi)
    fit = ML.fit(model, pp.simulate(model, [2, 0.7, np.pi], [pp.System()] * 4, horizon=20, rng=0))
    near = fit.theta + np.array([0, 0, fit.standard_errors[2]])
    for turns in (-1, 0, 3):
        theta = near + np.array([0, 0, 2 * np.pi * turns])
        assert pp.wald_test(fit, {"phase": theta[2]}).statistic == pytest.approx(1)
        assert pp.WaldRegion().build(fit).contains(theta)
    assert pp.SignDepthRegion().build(fit, rng=0).is_bounded


@pytest.mark.parametrize("seed", range(3))
def test_an_angle_that_the_data_do_not_limit_leaves_the_rate_its_limits(seed):
    model = seasonal(period=2 * np.pi)
    data = pp.simulate(model, [2, 0.05, 1], [pp.System()] * 3, horizon=6 * np.pi, rng=seed)
    seasons, plain = pp.profile_intervals(ML.fit(model, data)), pp.profile_intervals(ML.fit(Constant(), data))
    assert_allclose(seasons["rate"], plain[0], rtol=1e-4)  # over whole periods the season does not touch the rate


@pytest.mark.parametrize(
    ("declared", "wanted"),
    [({"period": 0}, "positive"), ({"period": 1, "lower": 0}, "positive"), ({"period": "a"}, "a number")],
)
def test_a_period_that_will_not_do(declared, wanted):
    with pytest.raises(pp.ModelError, match=f"period must be {wanted}"):
        pp.Parameter("phase", **declared)
