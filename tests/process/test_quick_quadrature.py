"""The quick rules for hazards by the thousand, against closed forms."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

import pointproc as pp
from pointproc.process.bound import BoundModel
from tests.intensity_only import GammaTrendRenewal
from tests.support import ML, formula


def bump(time, width):
    return np.exp(-(((time - 10) / width) ** 2) / 2) / (width * np.sqrt(2 * np.pi))


def shifts(time):
    return time + 2 * (time // 4 + np.minimum(time % 4, 1))


def on_the_clock(rate, total):
    return lambda start, wait: rate(start + wait), lambda start, wait: total(start + wait) - total(start)


# The intensity and its integral, from a spell's start and the wait.
ONE = np.ones(1)
SHAPES = {
    "smooth": on_the_clock(lambda t: np.exp(t / 9), lambda t: 9 * np.exp(t / 9)),
    "a pole at the start": (lambda s, w: 0.6 * w**-0.4, lambda s, w: w**0.6),
    "a root at the start": (lambda s, w: 1.3 * w**0.3, lambda s, w: w**1.3),
    "log-logistic": (lambda s, w: 4 * w**3 / (1 + w**4), lambda s, w: np.log1p(w**4)),
    "a step": on_the_clock(lambda t: 1 + 2.0 * (t > 10), lambda t: t + 2 * np.maximum(t - 10, 0)),
    "a dead time": (lambda s, w: 0.1 + (w > 0.5), lambda s, w: 0.1 * w + np.maximum(w - 0.5, 0)),
    "a step that moves": (lambda s, w: 1.0 + (w > s / 9), lambda s, w: w + np.maximum(w - s / 9, 0)),
    "shifts": on_the_clock(lambda t: 1 + 2.0 * (t % 4 < 1), shifts),
    "a kink": on_the_clock(lambda t: 1 + np.maximum(t - 10, 0), lambda t: t + np.maximum(t - 10, 0) ** 2 / 2),
    "a pulse": on_the_clock(lambda t: 1 + bump(t, 0.04), lambda t: t + special.ndtr((t - 10) / 0.04)),
}


def counting(intensity):
    def counted(theta, state, wait):
        counted.values += np.size(wait)
        return theta[0] * intensity(state.start, wait)

    counted.values = 0
    return formula(counted, "factor"), counted


@pytest.mark.parametrize("name", SHAPES)
@settings(max_examples=2)
@given(st.integers(0, 2**32 - 1))
def test_hazards_and_their_inverses_hold_also_where_the_first_batch_saw_nothing(name, seed):
    (intensity, hazard), generator, errors = SHAPES[name], np.random.default_rng(seed), []
    quick = BoundModel(counting(intensity)[0]).with_quick_rules()
    for latest in (3, 20, 20):
        start, wait = generator.uniform(0, latest, 1000), generator.uniform(0.05, 2, 1000)
        state, wanted = pp.State(start=start), hazard(start, wait)
        errors.append(quick.evaluate("cumulative_hazard", ONE, state, wait) / wanted - 1)
        errors.append(hazard(start, quick.evaluate("inverse_cumulative_hazard", ONE, state, wanted)) / wanted - 1)
    assert np.abs(errors).mean() < 1e-5
    assert np.quantile(np.abs(errors), 0.99) < 1e-4


@pytest.mark.parametrize("name", ["smooth", "a root at the start", "a step", "a dead time"])
def test_they_take_few_nodes_and_only_where_asked_for(name):
    (intensity, hazard), generator = SHAPES[name], np.random.default_rng(0)
    (model, counted), (start, wait) = counting(intensity), generator.uniform(0.1, [[20], [2]], (2, 20_000))
    BoundModel(model).with_quick_rules().evaluate("cumulative_hazard", ONE, pp.State(start=start), wait)
    assert counted.values < 12 * len(wait)
    exact = model.cumulative_hazard([1.0], pp.State(start=start[:500]), wait[:500])
    assert_allclose(exact, hazard(start[:500], wait[:500]), rtol=1e-8)


def test_a_fault_among_thousands_is_still_named():
    model, wait = formula(lambda theta, state, wait: theta[0] * (5 - wait), "rate"), np.append(np.ones(999), 6.0)
    with pytest.raises(pp.ModelError, match="negative"):
        BoundModel(model).with_quick_rules().evaluate("cumulative_hazard", ONE, pp.State(), wait)


def test_a_wait_taken_as_a_difference_of_times():
    """Its formula is infinite at waits too short to change the time, for any k below 1."""
    model, start, wait = GammaTrendRenewal(), np.array([3.0, 10, 0, 100]), np.array([2.0, 0.01, 1, 1])
    for k in (0.9, 0.7):
        gap = k * (((start + wait) / 3.5) ** 1.3 - (start / 3.5) ** 1.3)
        found = model.cumulative_hazard([3.5, 1.3, k], pp.State(start=start), wait)
        assert_allclose(found, -np.log(special.gammaincc(k, gap)), rtol=1e-8)
    with pytest.raises(pp.ModelError, match="could not be integrated"):
        model.cumulative_hazard([3.5, 1.3, 0.2], pp.State(start=start), wait)


@pytest.mark.slow
def test_such_a_model_is_fitted():
    data = pp.simulate(GammaTrendRenewal(), [3.5, 1.3, 2], [pp.System()] * 10, horizon=20, rng=0)
    fit = ML.fit(GammaTrendRenewal(), data)

    def minus_log_likelihood(logs):
        scale, shape, k = np.exp(logs)
        total = 0.0
        for system in data:
            gaps, law = np.diff((np.array([0, *system.times, 20]) / scale) ** shape), stats.gamma(k, scale=1 / k)
            slopes = shape / scale * (system.times / scale) ** (shape - 1)
            total -= (law.logpdf(gaps[:-1]) + np.log(slopes)).sum() + law.logsf(gaps[-1])
        return total

    assert fit.log_likelihood == pytest.approx(-optimize.minimize(minus_log_likelihood, [1, 0, 1]).fun, abs=1e-6)


@pytest.mark.slow
def test_a_pulse_beyond_the_data_is_not_passed_over_in_silence():
    def rate(theta, state, wait):
        return theta[0] * (1 + 6 * bump(state.start + wait, 0.03))

    def hazard(theta, state, wait):
        return theta[0] * (
            wait + 6 * (special.ndtr((state.start + wait - 10) / 0.03) - special.ndtr((state.start - 10) / 0.03))
        )

    def upper_limit(**more):
        fit = ML.fit(formula(rate, "rate", **more), [pp.System([2, 5, 8], end=9)] * 5)
        return pp.PlugInInterval().predict(fit, fit.data[0], 5).upper

    with pytest.raises(pp.ModelError, match="integration_pieces = 32"):
        upper_limit()
    assert upper_limit(integration_pieces=32) == pytest.approx(upper_limit(cumulative_hazard=hazard), rel=2e-3)
