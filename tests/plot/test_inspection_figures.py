"""No figure shows a counted failure at a time at which nobody saw it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pointproc as pp
from tests.plot.test_fleet_figures import drawn, line
from tests.support import ML

S = pp.System
MIXED = S([1, 4, 4, 7], intervals=[(2, 4), (4, 6)], end=8, load=5, components=5)


def held(model, data, **values):
    return pp.MaximumLikelihood(fixed=values).fit(model, data)


def bars(ax, label):
    return np.array(next(each for each in ax.collections if each.get_label().startswith(label)).get_segments())


def test_histories_show_inspections_and_only_the_exact_times():
    ax = drawn(pp.plot.events, [MIXED])
    assert [line(ax, label)[0].tolist() for label in ("failure", "inspection")] == [[1, 7], [4, 6]]
    assert bars(ax, "failures in")[..., 0].tolist() == [[2, 4]]
    assert [text.get_text() for text in ax.texts] == ["2"]
    ax = drawn(pp.plot.counting_paths, [MIXED])
    assert line(ax, "1").tolist() == [[4, 6], [3, 3]]
    steps = [each.get_xydata().tolist() for each in ax.lines if each.get_drawstyle() == "steps-post"]
    assert steps == [[[0, 0], [1, 1], [2, 1]], [[6, 3], [7, 4], [8, 4]]]


def test_a_prediction_has_counted_failures_as_bars_and_the_waits_decline():
    fit = held(pp.BasquinW(time_scale=1), [MIXED], theta2=1)
    ax = drawn(pp.plot.prediction, pp.PlugInInterval().predict(fit, MIXED, 5), MIXED)
    assert line(ax, "failures seen").tolist() == [[1, 7], [1, 4]]
    assert bars(ax, "failed between").tolist() == [[[2, 2], [4, 2]], [[2, 3], [4, 3]]]
    for figure in pp.plot.waits, pp.plot.residuals:
        with pytest.raises(pp.DeclinedError, match="needs exact times"):
            drawn(figure, fit)


@pytest.mark.slow
def test_the_intensity_is_exact_or_the_mean_given_the_counts():
    ax = drawn(pp.plot.intensity, held(pp.PowerLaw(), [MIXED], scale=2, shape=2), MIXED)
    times, rates = line(ax, "intensity")
    assert_allclose(rates, times / 2)
    assert not ax.collections
    # The rate goes from 1 to 2 at a time whose density is proportional to exp(t).
    beam = S.from_counts([2], [1], load=2, components=2)
    ax = drawn(pp.plot.intensity, held(pp.BasquinW(time_scale=1), [beam], theta1=0, theta2=1), beam)
    times, rates = line(ax, "mean intensity")
    assert_allclose(rates, 1 + np.expm1(times) / np.expm1(2), atol=0.06)


@pytest.mark.slow
def test_the_fitted_curve_of_inspected_lifetimes_sums_the_shares_that_fail():
    lives = pp.simulate(pp.PowerLaw(), [1, 1], [S(components=1)] * 400, horizon=3, rng=0)
    data = pp.Dataset([each.replace(times=np.ceil(each.times), end=np.ceil(each.end)) for each in lives])
    data = data.rounded("up", tick=1)
    ax = drawn(pp.plot.mean_cumulative, data, held(pp.PowerLaw(), data, scale=1, shape=1))
    expected = -np.expm1(-1) * np.arange(1, 4)  # far below the cumulative hazard, which is the age
    assert_allclose(np.interp([1, 2, 3], *line(ax, "fitted")), expected, rtol=0.04)
    assert_allclose(line(ax, "seen"), [[1, 2, 3], expected], rtol=0.1)
    assert not any(each.get_drawstyle() == "steps-post" for each in ax.lines)


@pytest.mark.slow
def test_the_qq_plot_says_that_it_is_randomised():
    fit = ML.fit(pp.PowerLaw(), [S.from_counts([1, 2, 3], [3, 4, 6])])
    assert "randomised" in drawn(pp.plot.qq_band, pp.qq_band(fit, replicates=9, rng=0)).get_title("left")
