"""What the figures of fleets draw, against closed forms and simulations."""

import datetime as dt

import numpy as np
import pytest
from matplotlib import dates
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats

import pointproc as pp
from pointproc.diagnostics.excess import Excess
from tests.support import ML, Constant

S = pp.System


def drawn(figure, *arguments):
    return figure(*arguments, ax=Figure().subplots())


def line(ax, label):
    return next(each for each in ax.lines if each.get_label().startswith(label)).get_xydata().T


@pytest.fixture(scope="module")
def wearing():
    new = [S(unit="hours", entry=entry) for entry in (0, 0, 0, 2, 4)]
    return ML.fit(pp.PowerLaw(), pp.simulate(pp.PowerLaw(), [3, 2], new, horizon=[6, 8, 10, 10, 9], rng=0))


def test_events_lie_on_the_calendar_under_their_names():
    fleet = [
        S([10, 30], end=40, name="A", origin="2024-01-01", unit="days", changes=[pp.Change(20, maintenance=True)]),
        S([1], end=5, name="B", origin="2024-03-01", unit="days"),
    ]
    ax = drawn(pp.plot.events, fleet)
    days, rows = line(ax, "failure")
    assert [each.date() for each in dates.num2date(days)] == [dt.date(2024, *x) for x in ((1, 11), (1, 31), (3, 2))]
    assert rows.tolist() == [1, 1, 2]
    assert dates.num2date(line(ax, "maintenance")[0, 0]).date() == dt.date(2024, 1, 21)
    assert [label.get_text() for label in ax.get_yticklabels()] == ["A", "B"]


def test_a_huge_fleet_says_how_much_is_drawn_and_keeps_its_few_failures():
    ax = drawn(pp.plot.events, [S([n] if n in (7, 8, 9) else (), end=n, components=1) for n in range(1, 1501)])
    assert "503 of 1,500" in ax.get_title("left")
    assert line(ax, "failure")[0].tolist() == [7, 8, 9]


def test_the_fitted_curve_is_smooth_where_failures_are_rare_and_flat_where_none_was_watched():
    pause = [pp.Change(40, watched=False), pp.Change(60.2, watched=True)]
    fit = pp.Fit(model=Constant(), data=[S([5], end=100, changes=pause), S(end=90, changes=pause)], theta=[1e-6])
    ages, mean = line(drawn(pp.plot.mean_cumulative, fit.data, fit), "fitted")
    assert_allclose(mean, 1e-6 * (ages - np.clip(ages - 40, 0, 20.2)), rtol=1e-4)
    ages, excess = line(drawn(pp.plot.residuals, ML.fit(Constant(), fit.data)), "running")
    assert np.ptp(excess[(ages >= 40) & (ages <= 60)]) < 1e-12


def test_the_fitted_curve_of_a_power_law_is_its_mean_function(wearing):
    ax = drawn(pp.plot.mean_cumulative, wearing.data, wearing)
    (ages, mean), (scale, shape) = line(ax, "fitted"), wearing.theta
    assert_allclose(mean, (ages / scale) ** shape, rtol=1e-3)
    assert_allclose(line(ax, "seen")[1, 1:-1], pp.mean_cumulative(wearing.data).mean)
    assert ax.get_xlabel() == "age in hours"


def test_the_fitted_curve_does_not_follow_the_data_through_the_models_memory():
    """A gamma renewal process of shape 2 and scale 1 has the mean t / 2 - (1 - exp(-2 t)) / 4."""
    fit = pp.Fit(model=pp.Renewal("gamma"), data=[S([1, 9, 9.1, 9.2, 9.3], end=10)] * 2, theta=[2, 1])
    ages, mean = line(drawn(pp.plot.mean_cumulative, fit.data, fit), "fitted")
    assert_allclose(mean, ages / 2 - (1 - np.exp(-2 * ages)) / 4, atol=0.1)


def test_the_residuals_of_a_constant_rate_make_a_brownian_bridge():
    fit = ML.fit(Constant(), [S([1, 2, 3.05, 8], end=10)])
    ages, excess = line(drawn(pp.plot.residuals, fit), "running")
    so_far = fit.data[0].times.searchsorted(ages, "right")
    assert {0, 3.05, 10} <= set(ages)
    assert_allclose(excess, so_far - 0.4 * ages, atol=1e-5)
    assert_allclose(Excess.of(fit).deviations, np.sqrt(so_far * (1 - so_far / 4)), atol=1e-6)


@pytest.mark.slow
def test_the_band_of_the_residuals_holds_on_each_side():
    generator, runs, sides = np.random.default_rng(0), 400, np.zeros(2)
    for _ in range(runs):
        data = pp.simulate(pp.PowerLaw(), [1, 1.5], [S()] * 10, horizon=np.linspace(5, 12, 10), rng=generator)
        excess = Excess.of(ML.fit(pp.PowerLaw(), data))
        at = excess.times.searchsorted(6)
        sides += np.array([-1, 1]) * excess.values[at] > 1.96 * excess.deviations[at] + 1
    assert (sides / runs < 0.025 + 2 * np.sqrt(0.025 * 0.975 / runs)).all()
    assert sides.sum() / runs > 0.01  # without the allowance for the estimate it is 0


def test_the_profile_of_a_power_laws_shape_has_its_closed_form():
    times, end = np.array([2.0, 5, 6, 8, 9.5]), 10
    fit = ML.fit(pp.PowerLaw(), [S(times, end=end)])
    ax = drawn(pp.plot.profile, fit, "shape")
    shapes, heights = line(ax, "highest")
    exact = 5 * np.log(shapes * 5 / end) + (shapes - 1) * np.log(times / end).sum() - 5
    assert_allclose(heights, exact - fit.log_likelihood, atol=1e-6)
    limits, drop = line(ax, "95%")
    assert_allclose(np.interp(limits, shapes, heights), drop, atol=0.02)


def test_a_profile_needs_a_free_parameter_and_one_is_enough():
    with pytest.raises(pp.ArgumentError, match="shape is fixed"):
        pp.plot.profile(pp.MaximumLikelihood(fixed={"shape": 1}).fit(pp.PowerLaw(), [S([2, 5], end=10)]), "shape")
    ax = drawn(pp.plot.profile, ML.fit(Constant(), [S([2, 5], end=10)]))
    rates, heights = line(ax, "highest")
    assert_allclose(heights, 2 * np.log(rates / 0.2) - 10 * (rates - 0.2), atol=1e-6)


def test_the_fan_has_poissons_quantiles_and_ends_at_the_stated_limits():
    fleet = [S([1], end=2, unit="days"), S(end=7, unit="days")]
    counts = pp.predict_counts(pp.Fit(model=Constant(), data=fleet, theta=[3.0]), fleet, 10)
    ax = drawn(pp.plot.count_fan, counts)
    times, median = line(ax, "median")
    assert_allclose(median[1:], stats.poisson.median(6 * times[1:]), atol=1)
    assert_allclose(counts._fan[[0, 4], 1:], stats.poisson.ppf([[0.05], [0.95]], 6 * times[1:]), atol=1)
    assert counts._fan[[0, 2, 4], -1].tolist() == [counts.lower, counts.median, counts.upper]
    assert "days" in ax.get_xlabel()


def test_waits_at_one_stress_spread_out_and_get_their_own_intervals():
    fit = ML.fit(pp.PowerLaw(), [S([2, 5, 6, 8], end=10, unit="days")])
    ax = drawn(pp.plot.waits, fit)
    assert line(ax, "wait").tolist() == [[1, 2, 3, 4], [2, 3, 1, 2]]
    starts, (scale, shape) = np.array([0, 2, 5, 6, 8]), fit.theta
    assert_allclose(line(ax, "median")[1], scale * ((starts / scale) ** shape + np.log(2)) ** (1 / shape) - starts)
    assert ax.get_ylabel() == "wait in days"
