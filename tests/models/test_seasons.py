"""Formulas that read the date, and `Seasonal`."""

import datetime as dt
import pickle

import attrs
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special

import pointproc as pp
from pointproc import textbook
from pointproc.data.dataset import SharedWork
from pointproc.data.versions import updated
from tests.models.histories import eventful
from tests.support import ML, Constant, assert_share

YEAR, WAVE, POWER_LAW = 365.2425, [0.6, -0.4], pp.PowerLaw()
YEARLY, DAILY = pp.Seasonal(POWER_LAW), pp.Seasonal(POWER_LAW, period="day")


def dated(origin="2021-03-05", unit="days", **more):
    return pp.System(origin=origin, unit=unit, **more)


class Wave(pp.IntensityModel):
    parameters = YEARLY.parameters

    def intensity(self, theta, state, wait):
        (scale, shape, a, b), angle = theta, 2 * np.pi * state.year(wait)
        rate = shape / scale * ((state.start + wait) / scale) ** (shape - 1)
        return rate * np.exp(a * np.cos(angle) + b * np.sin(angle))


class Winter(pp.IntensityModel):
    parameters = (pp.Parameter("rate", lower=0),)

    def intensity(self, theta, state, wait):
        return theta[0] * (1 + 2 * (state.phase(wait) < 0.3)) * (1 + (state.year(wait) > 2200.5))


class ClosedWave(pp.IntensityModel):
    """Its memory is the season of the last failure."""

    parameters = (pp.Parameter("rate", lower=0),)

    def intensity(self, theta, state, wait):
        return theta[0] * (2 + state.memory + np.cos(2 * np.pi * state.year(wait)))

    def cumulative_hazard(self, theta, state, wait):
        late, early = (np.sin(2 * np.pi * state.year(each)) for each in (wait, 0))
        return theta[0] * ((2 + state.memory) * wait + (late - early) * YEAR / (2 * np.pi))

    def initial_memory(self, theta, state):
        return 0.0

    def update_memory(self, theta, state, wait):
        return np.sin(np.pi * state.year(wait)) ** 2


class Tides(pp.SelfExciting):
    parameters = (pp.Parameter("rate", lower=0),)

    def baseline(self, theta, state, wait):
        return theta[0] * np.exp(np.cos(2 * np.pi * state.phase(wait, "day")))

    def kernel(self, theta, age, marks):
        return 0.3 * np.exp(-age)


class Refit(Wave):
    """Its rate is far higher in a few days of 2022."""

    def jump_times(self, theta, state):
        return [state.start + (date - state.year(0)) * YEAR for date in (2022.4, 2022.401)]

    def intensity(self, theta, state, wait):
        return super().intensity(theta, state, wait) + 3 * (abs(state.year(wait) - 2022.4005) < 0.0005)


def test_new_year_is_nearly_a_whole_number():
    years = np.arange(1600, 2500)
    days = [(dt.date(year, 1, 1) - dt.date(1700, 1, 1)).days for year in years]
    errors = abs(pp.State().dated("1700-01-01", "days").year(days) - years)
    assert errors.max() < 1.1 / YEAR
    assert errors[(years >= 1952) & (years <= 2048)].max() < 0.00203


@pytest.mark.parametrize(("unit", "day"), [("milliseconds", 864e5), ("hours", 24), ("years", 1 / 365.25)])
def test_the_date_follows_the_local_clock_in_any_unit(unit, day):
    state = attrs.evolve(pp.State().dated("2100-03-01T06:00-08:00", unit), start=day)  # on a Monday
    assert state.year(30 * day) == pytest.approx(pp.State().dated("2100-04-01 06:00", "days").year(0), abs=1e-10)
    assert_allclose([state.phase(day / 2, "week"), state.phase(day / 2, "day")], [0.25, 0.75], rtol=1e-9)


def test_an_undated_system_is_named():
    data = [dated(times=[50, 200, 300], end=400), pp.System([30], end=400, name="B")]
    for systems in (data, data[::-1], data[1:]):
        with pytest.raises(pp.DataError, match=r"system 'B' has no start date.*origin="):
            ML.fit(Wave(), systems)
    with pytest.raises(pp.DataError, match="system 'B' has no start date"):
        textbook.log_likelihood(YEARLY, [100, 1, *WAVE], data)
    with pytest.raises(pp.DataError, match="the system has no start date"):
        pp.PlugInInterval().predict(pp.Fit(model=YEARLY, data=data[:1], theta=[100, 1, *WAVE]), pp.System(), 1)
    with pytest.raises(pp.DataError, match=r"\.dated\("):
        pp.State().year(0)
    assert np.isfinite(pp.log_likelihood(YEARLY, [100, 1, *WAVE], [pp.System(), data[0]]))


def test_what_is_refused():
    class Monthly(pp.BirthProcess):
        parameters = Constant.parameters

        def rate(self, theta, state):
            return theta[0] * (1 + (state.year(0) > 3000))

    with pytest.raises(pp.ModelError, match=r"Monthly\.rate reads the date.*IntensityModel"):
        ML.fit(Monthly(), dated(times=[1, 2], end=3))
    with pytest.raises(pp.DataError, match="too coarse"):
        ML.fit(DAILY, dated(times=np.arange(10) + 0.5))
    for settings in ({"harmonics": 0}, {"period": "month"}):
        with pytest.raises(pp.ArgumentError, match=next(iter(settings))):
            pp.Seasonal(POWER_LAW, **settings)


@pytest.mark.parametrize("periods", [1, 40, 5000, 1e9, 1e30])
@pytest.mark.parametrize(("model", "length"), [(Wave(), YEAR), (DAILY, 1)])
def test_whole_periods_give_bessels_function(model, length, periods):
    theta, state = np.array([7.0, 1.0, 2.0, -1.5]), pp.State(start=3.0).dated("1700-05-06 11:00", "days")
    hazard = special.i0(2.5) * periods * length / 7
    assert model.cumulative_hazard(theta, state, periods * length) == pytest.approx(hazard, rel=1e-9)
    assert model.inverse_cumulative_hazard(theta, state, hazard) == pytest.approx(periods * length, rel=1e-7)


@pytest.mark.parametrize("shape", [0.1, 0.6, 3.0])
def test_a_trend_over_hundreds_of_periods(shape):
    def wave(time):
        return np.exp(0.6 * np.cos(2 * np.pi * time) - 0.4 * np.sin(2 * np.pi * time))

    wanted = integrate.quad(wave, 0, 0.3, weight="alg", wvar=(shape - 1, 0))[0]
    wanted += integrate.quad(lambda t: wave(t) * ((t + np.arange(700)) ** (shape - 1)).sum(), 0.3, 1.3)[0]
    found = DAILY.cumulative_hazard(np.array([1, shape, *WAVE]), pp.State().dated("2020-01-01", "days"), 700.3)
    assert found == pytest.approx(shape * wanted, rel=1e-8)


def test_jumps_in_every_year_and_at_one_date():
    state = pp.State().dated("2000-01-01", "days")
    start, stop = ((year - state.year(0)) * YEAR for year in (2001, 2401))
    found = Winter().cumulative_hazard(np.ones(1), attrs.evolve(state, start=start), stop - start)
    assert found == pytest.approx((400 * 1.6 + 0.5 + 200 * 1.6) * YEAR, rel=1e-8)


def test_absurd_parameters_still_have_waits():
    theta = np.array([[1e30, 1e-20, 1e4, 1e4, 1e300], [0.9, 5, 1e-2, 200, 1], [1, 1, 1, 30, 1], [0, 0, 0, 0, 0]])
    state = pp.State().dated("2020-07-01", "days")
    waits = YEARLY.inverse_cumulative_hazard(theta, state, np.ones(5))
    assert waits[-1] == np.inf
    assert_allclose(YEARLY.cumulative_hazard(theta[:, :-1], state, waits[:-1]), 1, rtol=1e-6)


NESTED = {
    "formula": (Wave(), [300, 1.2, *WAVE]),
    "closed form": (ClosedWave(), [1e-3]),
    "jumps": (Refit(), [300, 1.2, *WAVE]),
    "baseline": (Tides(), [0.5]),
    "in frailty": (pp.Frailty(DAILY), [1, 1.2, *WAVE, 0.4]),
    "in bursts": (pp.TrendRenewal(DAILY), [1, 1.2, *WAVE, 0.7]),
    "in regression": (pp.Proportional(DAILY, "heat"), [1, 1.2, *WAVE, 0.7]),
} | {
    f"around {type(inner).__name__}": (pp.Seasonal(inner, period="day"), [*theta, *WAVE])
    for inner, theta in [
        (pp.Frailty(POWER_LAW), [1, 1.2, 0.4]),
        (pp.TrendRenewal(POWER_LAW), [1, 1.2, 0.7]),
        (pp.Proportional(POWER_LAW, "heat"), [1, 1.2, 0.7]),
        (pp.Hawkes(), [0.5, 0.7, 2]),
        (pp.Renewal("weibull_min"), [0.7, 1.5]),
        (pp.ImperfectRepair("all"), [1, 1.6, 0.4]),
        (pp.BasquinW(2), [1, 1.2]),
        (pp.ETAS(0), [0.5, 0.1, 0.3, 0.8, 1.3]),
        (Constant(), [1.0]),
    ]
}
QUICK = ("formula", "closed form", "jumps", "baseline", "around Hawkes")


@pytest.mark.parametrize("name", [x if x in QUICK else pytest.param(x, marks=pytest.mark.slow) for x in NESTED])
def test_against_the_textbook(name):
    (model, theta), span = NESTED[name], 200 if name in QUICK[:3] else 0.8
    running = dated(times=[0.7 * span], end=2 * span, covariates={"heat": 0.3}, marks={"magnitude": [0.5]})
    design = [running, eventful(1, span=span, origin="2100-03-01T05:00+02:00", unit="days")]
    data = pp.simulate(model, theta, design, horizon=4 * span, rng=0)
    assert pp.log_likelihood(model, theta, data) == pytest.approx(textbook.log_likelihood(model, theta, data), abs=1e-7)
    (found,) = pp.simulate(model, theta, running, horizon=5 * span, rng=1)
    assert_allclose(found.times, textbook.simulate(model, theta, running, 5 * span, 1).times, rtol=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["formula", "closed form", "baseline", "in frailty", "around BasquinW"])
def test_check_model_gives_its_systems_dates(name):
    pp.testing.check_model(*NESTED[name])


def test_equal_systems_of_different_dates_are_not_merged():
    kinds, theta = [dated(origin, end=100) for origin in ("2020-01-01", "2020-07-01")], [500, 1.2, 1, 0]
    each = [textbook.log_likelihood(YEARLY, theta, kind) for kind in kinds]
    found = pp.log_likelihood(YEARLY, [theta, theta], [kinds[0]] * 700 + [kinds[1]] * 500)
    assert_allclose(found, np.dot([700, 500], each), rtol=1e-9)
    assert [len(updated(pp.Dataset(kinds[0]), [x])) for x in (dated("2020-01-01", end=100), kinds[1])] == [1, 2]


def test_a_long_series_that_leaps():
    (found,) = pp.simulate(YEARLY, [1, 1, *WAVE], dated(), horizon=900, rng=0)
    residuals = pp.hazard_residuals(pp.Fit(model=YEARLY, data=[found], theta=[1, 1, *WAVE]))
    assert_allclose(residuals, np.random.default_rng(0).standard_exponential(found.n_failures), atol=1e-7)


@pytest.fixture(scope="module")
def fit():
    design = [dated(f"2015-{month:02}-01") for month in range(1, 13)]
    model = pp.Seasonal(pp.BasquinW(1))
    data = pp.simulate(model, [5.0, 1.0, *WAVE], design, horizon=5 * YEAR, rng=0)
    return pp.MaximumLikelihood(fixed={"theta2": 1}).fit(model, data)


def test_the_estimate_is_that_of_a_poisson_regression(fit):
    def rows(phases):
        return np.column_stack([-np.ones(len(phases)), np.cos(2 * np.pi * phases), np.sin(2 * np.pi * phases)])

    phases = np.hstack([pp.State().dated(each.origin, "days").phase(each.times) for each in fit.data])
    cells, beta = rows(np.arange(100) / 100), np.array([5.0, 0, 0])
    for _ in range(20):
        means = 60 * YEAR / 100 * np.exp(cells @ beta)
        beta += np.linalg.solve(cells.T * means @ cells, rows(phases).sum(axis=0) - means @ cells)
    assert_allclose(fit.theta[[0, 2, 3]], beta, atol=1e-5)


def test_counts_follow_the_season(fit):
    truth, (_, _, a, b) = pp.Fit(model=fit.model, data=fit.data, theta=fit.theta), fit.theta
    for system in fit.data[0], fit.data[6]:
        angles = 2 * np.pi * pp.State(start=system.end).dated(system.origin, "days").year(np.arange(90) + 0.5)
        mean = np.exp(a * np.cos(angles) + b * np.sin(angles) - fit.theta[0]).sum()
        assert pp.predict_counts(truth, system, 90).mean == pytest.approx(mean, abs=4 * np.sqrt(mean / 2**14))


def test_a_frail_systems_next_failure_given_its_record():
    system, (*theta, variance) = dated(times=[1.2, 2.9], end=7.4), NESTED["in frailty"][1]
    truth = pp.Fit(model=pp.Frailty(DAILY), data=[system], theta=[*theta, variance])
    median = pp.PlugInInterval().predict(truth, system, 3).median.item()
    now, then = (1 / variance - textbook.log_likelihood(DAILY, theta, dated(end=x)) for x in (7.4, median))
    assert (now / then) ** (1 / variance + 2) == pytest.approx(0.5, abs=1e-8)


@pytest.mark.slow
def test_the_posterior_is_near_the_estimate(fit):
    model = pp.Seasonal(Constant())
    estimate, posterior = ML.fit(model, fit.data), pp.Bayes(draws=250).fit(model, fit.data, rng=0)
    assert np.all(abs(posterior.theta - estimate.theta) < 0.5 * np.sqrt(estimate.covariance.diagonal()))


def test_a_fit_is_saved_with_its_dates(fit, tmp_path):
    pp.save_fit(fit, tmp_path / "fit.json")
    for twin in (pp.load_fit(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit))):
        assert twin.model == fit.model
        assert pp.log_likelihood(twin.model, twin.theta, twin.data) == pytest.approx(fit.log_likelihood)


@pytest.mark.slow
def test_a_study_shares_no_fit_between_dates(fit):
    predictor, new = pp.ModelPredictor(fit.model, pp.PlugInInterval(), fit.estimator), dated()
    shifted = pp.Dataset([each.replace(origin=each.origin + dt.timedelta(180)) for each in fit.data])
    with SharedWork(others_only=True) as study:
        shared = [predictor.predict(data._in_study(study), new, 1).median for data in (fit.data, shifted)]
    assert shared[0] != shared[1] == predictor.predict(shifted, new, 1).median


def test_a_checkpoint_knows_the_dates_only_if_they_can_matter(tmp_path):
    def run(model, theta, origin):
        estimators = {"ml": pp.MaximumLikelihood(fixed={each.name: 1 for each in model.parameters[1:]})}
        study = pp.Study(model, theta, pp.Design([dated(origin)], failures=3), estimators=estimators)
        return study.run(1, rng=0, checkpoint=tmp_path / type(model).__name__).rows()

    assert str(run(POWER_LAW, [1, 1], "2020-01-01")) == str(run(POWER_LAW, [1, 1], "2020-07-01"))
    assert str(run(YEARLY, [1, 1, 1, 1], "2020-01-01")) == str(run(YEARLY, [1, 1, 1, 1], "2020-01-01"))
    with pytest.raises(pp.DataError, match="another study"):
        run(YEARLY, [1, 1, 1, 1], "2020-07-01")


@pytest.mark.slow
def test_the_water_mains(outside):
    data = pp.read(outside("dated/water-mains.csv"), columns={"time_origin": "origin"}, unit="days")
    ours, theirs = ML.fit(YEARLY, data), ML.fit(Wave(), data)
    assert pp.log_likelihood(Wave(), ours.theta, data) == pytest.approx(ours.log_likelihood, abs=1e-7)
    assert_allclose(theirs.theta, ours.theta, rtol=1e-5)
    assert ours.log_likelihood > ML.fit(POWER_LAW, data).log_likelihood + 100


@pytest.mark.slow
def test_the_next_failures_interval_covers_in_each_tail():
    design = [dated(f"2015-{month:02}-01") for month in range(1, 13, 2)]
    design = pp.Design(design, horizon=1500, target=dated(), seen=2, predict=3)
    predictors = {"plug-in": pp.ModelPredictor(YEARLY, pp.PlugInInterval())}
    found = pp.Study(YEARLY, [100, 1.2, 1.0, 0.3], design, predictors=predictors).run(120, rng=0)["plug-in"]
    assert found.failed == 0
    for share, wanted in ((found.coverage, 0.9), (found.below, 0.05), (found.above, 0.05)):
        assert_share(share, wanted, found.n)
