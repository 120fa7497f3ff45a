"""Intensities with many jumps that they do not declare: the jumps that are found, and the table of hazards."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import pointproc as pp
from pointproc import textbook
from pointproc.process.bound import BoundModel
from pointproc.process.likelihood import Process
from tests.intensity_only import SHIFTS, ClosedShifts, Steps, by_shift
from tests.support import ML, formula, limits

seeds = st.integers(0, 2**32 - 1)


def on_holiday(theta, state, wait):
    return by_shift(theta, state, wait) * np.where(abs(state.start + wait - 253) < 2, 0.1, 1.0)


# All jumps come at whole hours, on the clock or after a failure.
INTENSITIES = SHIFTS | {
    "a holiday": on_holiday,
    "off at night": lambda theta, state, wait: theta[0] * ((state.start + wait) % 24 < 8),
    "a dead time": lambda theta, state, wait: by_shift(theta, state, wait) * np.where(wait < 1, 0.1, 1.0),
    "a late pulse": lambda theta, state, wait: by_shift(theta, state, wait) * np.where(abs(wait - 60) < 2, 3.0, 1.0),
    "shifts that differ": lambda theta, state, wait: np.where((state.start + wait) % 24 < state.load + 6, *theta),
    "a wave": lambda theta, state, wait: theta[0] + theta[1] * np.sin((state.start + wait) / 4) ** 2,
}


def whole_hours(theta, state):
    return [*range(1, 400), *(state.start + hours for hours in (1, 58, 62))]


@pytest.mark.parametrize("name", INTENSITIES)
@settings(max_examples=1)
@given(seeds)
def test_the_likelihood_is_the_textbooks(name, seed):
    generator, model = np.random.default_rng(seed), formula(INTENSITIES[name], "day", "night")
    data = pp.Dataset(
        pp.System(
            np.sort(24 * generator.integers(12, size=2) + generator.uniform(0, 8, 2)),
            end=300,
            load=1 + at,
            origin=f"2024-03-01 {generator.integers(24):02}:00",
            unit="hours",
        )
        for at in range(2)
    )
    thetas = generator.uniform(0.005, 0.02, (300, 2))
    wanted = textbook.log_likelihood(formula(INTENSITIES[name], "a", "b", jump_times=whole_hours), thetas[0], data)
    assert pp.log_likelihood(model, thetas[0], data) == pytest.approx(wanted, abs=1e-7)
    quick = Process(model, data).with_quick_rules().log_likelihood(thetas)
    assert quick[0] == pytest.approx(wanted, abs=1e-4)
    assert_allclose(quick[:20], pp.log_likelihood(model, thetas[:20], data), atol=1e-4)


@pytest.mark.parametrize("name", INTENSITIES)
@settings(max_examples=1)
@given(seeds)
def test_waits_by_the_thousand_have_the_hazards_asked_for(name, seed):
    generator, model = np.random.default_rng(seed), formula(INTENSITIES[name], "day", "night")
    quick = BoundModel(model).with_quick_rules()
    for latest in (50, 400):  # the second batch goes beyond what the first has taught
        theta, hazard = generator.uniform(0.02, 0.06, (2, 1000)), generator.exponential(size=1000)
        state = pp.State(start=generator.uniform(0, latest, 1000)).dated("2024-03-01 05:00", "hours")
        wait = quick.evaluate("inverse_cumulative_hazard", theta, state, hazard)
        declared = formula(INTENSITIES[name], "a", "b", jump_times=lambda t, s: [*range(400, 999), *whole_hours(t, s)])
        errors = np.abs(declared.cumulative_hazard(theta, state, wait) / hazard - 1)
        assert errors.mean() < 1e-5
        assert np.quantile(errors, 0.99) < 1e-4


@pytest.mark.parametrize("name", ["modulo", "the date", "a trend"])
def test_a_hazard_takes_few_values_however_long_it_lasts(name):
    sizes, generator = [], np.random.default_rng(0)

    def counted(theta, state, wait):
        sizes.append(np.size(wait))
        return SHIFTS[name](theta, state, wait)

    quick, theta = BoundModel(formula(counted, "day", "night")).with_quick_rules(), generator.random((2, 10_000))
    state = pp.State(start=generator.uniform(100, 1000, 10_000)).dated("2024-03-01", "hours")
    for _ in range(2):
        sizes.clear()
        quick.evaluate("cumulative_hazard", theta, state, generator.uniform(0, 1000, 10_000))
    assert sum(sizes) < 5 * 10_000


@pytest.mark.parametrize("moves", [False, True])
def test_a_declared_pulse_among_the_shifts_is_never_missed(moves):
    def begin(state):
        return state.start + 30 if moves else 130.0

    def intensity(theta, state, wait):
        return 1 + by_shift((1, 0), state, wait) + theta[0] * (abs(state.start + wait - begin(state) - 1e-3) < 1e-3)

    def jumps(theta, state):
        return [*range(12, 999, 12), begin(state), begin(state) + 2e-3]

    quick = BoundModel(formula(intensity, "height", jump_times=jumps)).with_quick_rules()
    state, wait = pp.State(start=np.linspace(0, 100, 500)), np.full(500, 240.0)
    for height in (0.0, 1e4):
        assert_allclose(quick.evaluate("cumulative_hazard", np.array([height]), state, wait), 360 + height / 500, 1e-5)


def test_the_steps_that_rounding_leaves_are_not_taken_for_jumps():
    def naive(theta, state, wait):
        return theta[0] * np.exp(-theta[0] * wait) / (1 + np.expm1(-theta[0] * wait))

    model = formula(naive, "rate")
    quick = BoundModel(model).with_quick_rules().at("searching")
    quick.evaluate("cumulative_hazard", np.ones(1), pp.State(), np.linspace(25, 36, 200))
    assert len(quick.accuracy.quick.of(model).jumps.times) == 0


def test_a_fault_in_one_shift_is_still_named():
    theta, state = np.array([np.ones(2000), np.append(np.ones(1999), -0.5)]), pp.State(start=np.arange(2000) / 7)
    quick = BoundModel(formula(by_shift, "day", "night")).with_quick_rules()
    with pytest.raises(pp.ModelError, match="negative"):
        quick.evaluate("cumulative_hazard", theta, state, np.full(2000, 100.0))


def test_thirty_steps_in_age():
    theta = np.random.default_rng(0).uniform(0.01, 0.05, 30)
    data = pp.simulate(Steps(), theta, [pp.System()] * 100, horizon=300, rng=0)
    times = np.concatenate([system.times for system in data])
    wanted = np.log(theta[(times // 10).astype(int)]).sum() - 100 * 10 * theta.sum()
    assert pp.log_likelihood(Steps(), theta, data) == pytest.approx(wanted, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("interval", [pp.PlugInInterval(), pp.PosteriorPredictiveInterval(), pp.CalibratedInterval()])
def test_intervals_are_those_of_the_closed_form(interval):
    data = pp.simulate(ClosedShifts(), [0.015, 0.005], [pp.System()] * 10, horizon=1000, rng=0)
    found, wanted = (
        limits(interval.predict(ML.fit(model, data), data[0], data[0].n_failures + 5, rng=0)) - 1000
        for model in (formula(by_shift, "day", "night"), ClosedShifts())
    )
    assert_allclose(found, wanted, rtol=1e-3)
