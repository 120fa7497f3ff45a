import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

import pointproc as pp
from tests.support import ML, Fading, formula

WAITS = np.logspace(-9, 12, 22)
SHORT = np.linspace(0.01, 7, 40)
ONE = np.ones(1)


@pytest.mark.parametrize(
    ("intensity", "hazard", "waits"),
    [
        (lambda w: 0.3 * w**-0.7, lambda w: w**0.3, WAITS),
        (lambda w: 0.05 * w**-0.95 + 1, lambda w: w**0.05 + w, WAITS),
        (lambda w: 8 * w**7, lambda w: w**8, WAITS),
        (lambda w: 1e-12 + np.exp(-w), lambda w: 1e-12 * w - np.expm1(-w), WAITS),
        (lambda w: 1e-9 + w * np.exp(-w), lambda w: 1e-9 * w + special.gammainc(2, w), WAITS),
        (lambda w: 1 / (1 + w), np.log1p, WAITS),
        (np.exp, np.expm1, WAITS[:12]),
        (lambda w: np.where(w < 2, 1.0, 5.0), lambda w: np.where(w < 2, w, 5 * w - 8), SHORT),
        (lambda w: 1.5 + np.sin(500 * w), lambda w: 1.5 * w + (1 - np.cos(500 * w)) / 500, SHORT[::8]),
    ],
    ids=[
        "singular",
        "very singular",
        "steep",
        "early burst",
        "early bump",
        "slow",
        "exponential",
        "jump",
        "oscillating",
    ],
)
def test_hazard_and_inverse_reach_1e_8(intensity, hazard, waits):
    model = formula(lambda theta, state, wait: theta[0] * intensity(wait), "a")
    assert_allclose(model.cumulative_hazard(ONE, pp.State(), waits), hazard(waits), rtol=1e-8)
    assert_allclose(hazard(model.inverse_cumulative_hazard(ONE, pp.State(), hazard(waits))), hazard(waits), rtol=1e-8)


def test_an_intensity_that_reaches_zero_and_one_that_starts_late():
    ending = formula(lambda theta, state, wait: np.maximum(2 - wait, 0), "a")
    assert_allclose(ending.cumulative_hazard(ONE, pp.State(), np.array([0, 1, 3, 1e9])), [0, 1.5, 2, 2], rtol=1e-8)
    assert_allclose(
        ending.inverse_cumulative_hazard(ONE, pp.State(), np.array([0, 1.5, 2.01])), [0, 1, np.inf], rtol=1e-8
    )
    late = formula(lambda theta, state, wait: 1.0 * (wait > 1000), "a")
    assert late.inverse_cumulative_hazard(ONE, pp.State(), 2.0) == pytest.approx(1002, rel=1e-8)


def test_a_finite_total_hazard_and_broadcasting():
    theta, state = np.array([[[2.0], [4.0]], [[1e-6], [1e3]]]), pp.State(start=np.zeros(3))
    hazard = np.array([1.0, 3.0, 5.0])
    with np.errstate(invalid="ignore"):
        expected = np.nan_to_num(-np.log1p(-hazard / theta[0]) / theta[1], nan=np.inf)
    assert_allclose(Fading().inverse_cumulative_hazard(theta, state, hazard), expected, rtol=1e-8)
    assert_allclose(Fading().cumulative_hazard(theta, state, np.inf), theta[0].repeat(3, axis=1), rtol=1e-8)


def test_the_inverse_uses_a_hazard_in_closed_form():
    model = formula(lambda theta, state, w: 3 * w**2, "a", cumulative_hazard=lambda theta, state, w: w**3)
    assert_allclose(model.inverse_cumulative_hazard(ONE, pp.State(), WAITS**3), WAITS, rtol=1e-9)


@pytest.mark.parametrize(
    ("intensity", "message"),
    [(lambda w: 1 + np.sin(1e7 * w), "could not be integrated"), (lambda w: 1 - w, "negative")],
)
def test_what_cannot_be_integrated_is_said(intensity, message):
    with pytest.raises(pp.ModelError, match=message):
        formula(lambda theta, state, wait: intensity(wait), "a").cumulative_hazard(ONE, pp.State(), 5.0)


def pulsed(theta, state, wait):
    return theta[0] * np.where((state.start + wait - 200) % 365 < 6, 30.0, 1.0)


def test_a_narrow_pulse_is_found_or_announced():
    waits = np.array([250.0, 300, 365])
    assert_allclose(formula(pulsed, "a").cumulative_hazard(ONE, pp.State(), waits), waits + 6 * 29, rtol=1e-8)
    data = [pp.System([203], end=end) for end in (500, 520, 540)] + [pp.System(end=end) for end in waits]
    with pytest.raises(pp.ModelError, match="integration_pieces = 32"):
        ML.fit(formula(pulsed, "a"), data)
    assert ML.fit(formula(pulsed, "a", integration_pieces=32), data).theta == pytest.approx(3 / (2475 + 6 * 6 * 29))


def test_a_burst_far_shorter_than_the_wait():
    model = formula(lambda theta, state, wait: theta[0] / (1 + theta[0] * wait), "a")
    heights = np.array([[1e27, 1e31, 1e40, 1e100]])
    assert_allclose(model.cumulative_hazard(heights, pp.State(), 1.0), np.log1p(heights[0]), rtol=1e-8)
