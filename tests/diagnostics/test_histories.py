"""What lies above the likelihood, on data with entries and changes."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import pointproc as pp
from tests.models.histories import FORMULAS, Story, eventful
from tests.reproduce import histories
from tests.reproduce.few_failures import mean_and_error
from tests.support import ML, Constant, assert_share, limits

MODEL, THETA, RATE = FORMULAS["w"]
DESIGN = [eventful(load) for load in (2.0, 4.0, 6.0) * 3]


@pytest.fixture(scope="module")
def fit():
    return ML.fit(MODEL, pp.simulate(MODEL, THETA, DESIGN, horizon=4, rng=0, marks={"size": [1]}))


def test_residuals_are_the_hazards_while_watched(fit):
    system = fit.data[2]
    stops = [*system.times, system.end]
    found = pp.hazard_residuals(pp.Fit(model=MODEL, data=[system], theta=THETA))
    assert_allclose(found.hazard, list(map(Story(system, RATE).hazard, [0, *stops], stops)))


@pytest.mark.slow
def test_a_sign_across_a_gap_has_a_note_wherever_it_counts(fit):
    region = pp.SignDepthRegion()
    for result in (
        pp.sign_depth_test(MODEL, fit.data, THETA),
        region.build(fit, rng=0),
        pp.MaximumDepth().fit(MODEL, fit.data, rng=0),
        pp.UnionInterval(region).predict(fit, pp.System(load=3), 1, rng=0),
    ):
        assert "across a gap" in result.summary()
    with pytest.raises(pp.DataError, match="stress falls"):
        pp.sign_depth_test(MODEL, fit.data, THETA, order="stress")


@pytest.mark.parametrize("history", [{"entry": 1}, {"changes": [pp.Change(2, load=3)]}])
def test_the_weibull_baseline_declines(history):
    plain = pp.System([3, 4, 6], end=7, components=10)
    for data, system in (([plain.replace(**history)], plain), ([plain], plain.replace(**history))):
        with pytest.raises(pp.DeclinedError, match="observed from new under constant conditions"):
            pp.WeibullOrderStatistic().predict(data, system, 4)


def test_cross_validation_is_the_same_after_a_late_entry():
    """A constant rate does not know its age, and failures before the entry are no folds."""
    plain = pp.simulate(Constant(), [1.0], [pp.System()] * 5, horizon=4, rng=0)
    late = [pp.System([2, *(s.times + 10)], entry=10, end=14) for s in plain]
    predictors = {"a": pp.ModelPredictor(Constant(), pp.PlugInInterval())}
    first, second = (pp.cross_validate(predictors, data, ahead=2)["a"] for data in (plain, late))
    assert_allclose(*([s.n, s.below, s.above, s.mean_score, s.mean_log_score] for s in (first, second)))


def test_every_interval_is_the_same_after_a_late_entry():
    plain = pp.simulate(Constant(), [1.0], [pp.System()] * 5, horizon=4, rng=0)
    late = [pp.System([2, *(s.times + 10)], entry=10, end=14) for s in plain]
    for interval in (pp.DeltaInterval(), pp.CalibratedInterval(50), pp.UnionInterval(pp.SignDepthRegion())):
        first, second = (
            limits(interval.predict(ML.fit(Constant(), data), data[0], data[0].n_failures + 2, rng=0)) - data[0].end
            for data in (plain, late)
        )
        assert_allclose(first, second, rtol=1e-4)


def test_a_planned_pause_only_shifts_the_limits():
    fit = ML.fit(Constant(), pp.simulate(Constant(), [1.0], [pp.System()], failures=40, rng=0))
    paused = pp.System(changes=[pp.Change(0.3, watched=False), pp.Change(100, watched=True)])
    for interval in (pp.DeltaInterval(), pp.UnionInterval(pp.WaldRegion())):
        plain, found = (limits(interval.predict(fit, system, [1, 2], rng=0)) for system in (pp.System(), paused))
        assert_allclose(found - 99.7 * (found > 0.3), plain, rtol=0.01)


@pytest.mark.parametrize("last", [0.3, 2.5])
def test_a_failure_that_may_never_be_seen_has_no_upper_limit(last):
    fit = ML.fit(Constant(), pp.simulate(Constant(), [1.0], [pp.System()], failures=400, rng=0))
    system = pp.System(changes=[pp.Change(last, watched=False)])
    plug_in, calibrated = (
        interval.predict(fit, system, 1, rng=0) for interval in (pp.PlugInInterval(), pp.CalibratedInterval(200))
    )
    assert calibrated.upper == np.inf
    assert_allclose([calibrated.lower, calibrated.median], [plug_in.lower, plug_in.median], rtol=0.05)


def test_outliers_stay_out_of_pauses():
    data = pp.Design(DESIGN * 20, failures=4).simulate(MODEL, THETA, pp.LongWaits(share=0.5), rng=0)
    times = np.concatenate([system.times for system in data])
    assert len(times) == 4 * len(data)
    assert not ((times <= 0.3) | ((times > 1.6) & (times <= 1.9))).any()


def test_the_drawn_intensity_steps_and_has_gaps(fit):
    times, values = pp.plot.intensity(fit, fit.data[0], ax=Figure().subplots()).lines[0].get_data()
    assert np.array_equal(np.isnan(values), (times <= 0.3) | ((times > 1.6) & (times <= 1.9)))
    loads = np.select([times <= 1, times <= 2.5], [2.0, 3.0], 1.6)
    assert_allclose(values, np.where(np.isnan(values), np.nan, np.exp(-fit.theta[0]) * loads ** fit.theta[1] / 2))
    assert "across a change" in pp.plot.waits(fit, ax=Figure().subplots()).get_title("left")


@pytest.mark.slow
def test_levels_hold_with_entries_steps_and_a_plan():
    runs = 150
    found = histories.measured("regression", ["calibrated"], runs)
    means, errors = mean_and_error(found["calibrated"])
    assert len(found["calibrated"]) == runs
    assert np.all(np.abs(means - 0.05) < 3 * errors)
    for test in ("likelihood ratio", "sign depth", "Q-Q band"):
        assert_share(found[test].mean(), 0.1, runs)
