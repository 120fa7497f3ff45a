"""A user's model gets the right number, or an error of ours that blames what its author wrote."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal, special, stats

import pointproc as pp
from pointproc.inference.optimise import hidden_peaks
from tests.support import ML, Constant, formula

P = pp.Parameter


class Delayed(pp.SelfExciting):
    parameters = (P("rate", lower=0), P("size", lower=0))

    def baseline(self, theta, state, wait):
        return theta[0]

    def kernel(self, theta, age, marks):
        return theta[1] * np.exp(-0.5 * ((age - 7) / 0.3) ** 2) / (0.3 * np.sqrt(2 * np.pi))


class Closed(Delayed):
    def cumulative_kernel(self, theta, age, marks):
        return theta[1] * special.ndtr((age - 7) / 0.3)


@pytest.fixture(scope="module")
def long_spells():
    return pp.simulate(Closed(), [0.0005, 0.7], pp.System(), failures=30, rng=1)


def test_a_delayed_kernel_is_integrated_as_its_closed_form_is(long_spells):
    assert_allclose(*(pp.log_likelihood(model, [0.0005, 0.7], long_spells) for model in (Delayed(), Closed())))
    many = [pp.System([1, 2], end=3)] * 100
    first, second = (pp.simulate(model, [0.005, 0.5], many, failures=5, rng=0) for model in (Delayed(), Closed()))
    assert_allclose([s.times for s in first], [s.times for s in second], rtol=1e-6)


@pytest.mark.slow
def test_its_upper_limit():
    system = pp.System([1, 2], end=3)
    fit = pp.Fit(model=Delayed(), data=[system], theta=[0.005, 0.8])
    assert pp.PlugInInterval().predict(fit, system, 4).upper == pytest.approx(490, abs=2)


def test_its_closed_form_is_accepted_and_a_wrong_one_is_blamed_by_name(long_spells):
    class Doubled(Delayed):
        def cumulative_kernel(self, theta, age, marks):
            return 2 * Closed.cumulative_kernel(self, theta, age, marks)

    assert ML.fit(Closed(), long_spells).params["size"] == pytest.approx(0.7, abs=0.3)
    for model in (Doubled(), pp.TrendRenewal(Doubled())):
        with pytest.raises(pp.ModelError, match=r"^Doubled\.cumulative_kernel gives"):
            ML.fit(model, long_spells)


def test_a_pulse_in_the_wait_is_found_or_refused():
    bump = formula(lambda theta, state, wait: 0.001 + theta[0] * stats.norm.pdf(wait, 7, 0.1), "size")
    assert bump.cumulative_hazard([0.5], pp.State(), 5000.0) == pytest.approx(5.5)
    fit = pp.Fit(model=bump, data=[pp.System([7], end=8)], theta=[0.5])
    with pytest.raises(pp.ModelError, match="narrow pulse"):
        pp.predict_counts(fit, pp.System(), 3000)
    with pytest.raises(pp.ModelError, match="narrow pulse"):
        pp.simulate(bump, [0.5], [pp.System()] * 200, horizon=3000, rng=0)


def cycle(period, phase):
    def angle(theta, time):
        return 2 * np.pi * time / theta[2] + theta[3]

    def hazard(theta, state, wait):
        swing = np.sin(angle(theta, state.start + wait)) - np.sin(angle(theta, state.start))
        return theta[0] * (wait + theta[1] * theta[2] / (2 * np.pi) * swing)

    def intensity(theta, state, wait):
        return theta[0] * (1 + theta[1] * np.cos(angle(theta, state.start + wait)))

    return formula(intensity, "rate", P("size", 0, 1), period, phase, cumulative_hazard=hazard)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3, 6))
@pytest.mark.parametrize("phase", [P("phase", period=2 * np.pi), P("phase")], ids=["declared", "free"])
def test_an_unknown_period_is_found(seed, phase):
    model, truth = cycle(P("period", 2, 50), phase), [1, 0.3, 7.3, 1]
    data = pp.simulate(model, truth, pp.System(), horizon=3000, rng=seed)
    assert ML.fit(model, data).log_likelihood > pp.log_likelihood(model, truth, data)


@pytest.mark.slow
def test_more_peaks_than_can_be_searched_are_said(monkeypatch):
    monkeypatch.setattr(hidden_peaks, "_MOST_POINTS", 1000)
    noise = pp.simulate(Constant(), [0.1], pp.System(), horizon=3000, rng=0)
    with pytest.warns(pp.PointprocWarning, match="more peaks in period than were searched"):
        ML.fit(cycle(P("period", 2, 50), P("phase", period=2 * np.pi)), noise)


@pytest.mark.parametrize(
    ("file", "factor"),
    [("halfbeak.csv", lambda a, b: a**-b), ("fleets/lhd-hydraulic.csv", lambda a, b: a)],
    ids=["scale", "factor"],
)
def test_a_users_kijima_model_finds_what_ours_does(outside, file, factor):
    model = formula(
        lambda theta, state, wait: factor(*theta[:2]) * theta[1] * (state.memory + wait) ** (theta[1] - 1),
        *("a", "b", P("repair", 0, 1)),
        cumulative_hazard=lambda x, s, wait: factor(*x[:2]) * ((s.memory + wait) ** x[1] - s.memory ** x[1]),
        initial_memory=lambda theta, state: 0.0,
        update_memory=lambda theta, state, wait: (1 - theta[2]) * (state.memory + wait),
    )
    data = pp.read(outside(file))
    assert ML.fit(model, data).log_likelihood == pytest.approx(ML.fit(pp.ImperfectRepair("all"), data).log_likelihood)


@pytest.mark.parametrize("kept", [P("kept", 0), P("kept")], ids=["positive", "unbounded"])
@pytest.mark.slow
def test_a_share_without_bounds_is_neither_missed_nor_blamed_for_its_rounding(outside, kept):
    model = formula(
        lambda theta, state, wait: theta[1] / theta[0] * ((state.memory + wait) / theta[0]) ** (theta[1] - 1),
        *("scale", "shape", kept),
        cumulative_hazard=lambda x, s, wait: ((s.memory + wait) / x[0]) ** x[1] - (s.memory / x[0]) ** x[1],
        initial_memory=lambda theta, state: 0.0,
        update_memory=lambda theta, state, wait: theta[2] * (state.memory + wait),
    )
    data = pp.read(outside("halfbeak.csv"))
    waits, n = np.diff(data[0].times, prepend=0), data.n_failures

    def profile(share, shape):
        ages = signal.lfilter([0, share], [1, -share], np.append(waits, 0))
        hazard = ((ages + np.append(waits, data[0].end - data[0].times[-1])) ** shape - ages**shape).sum()
        return n * np.log(n * shape / hazard) + (shape - 1) * np.log(ages[:-1] + waits).sum() - n

    on_a_grid = max(profile(q, b) for q in np.linspace(0, 1.1, 111) for b in np.linspace(0.2, 4, 39))
    assert on_a_grid <= ML.fit(model, data).log_likelihood < on_a_grid + 0.1


@pytest.mark.slow
def test_centred_random_effects(outside):
    data = [s.replace(covariates={"at": at}) for at, s in enumerate(pp.read(outside("fleets/aircon.csv")))]

    class Effects(pp.BirthProcess):
        parameters = (P("mean"), P("spread", lower=0), *(P(f"effect{at}") for at in range(len(data))))

        def rate(self, theta, state):
            return np.exp(sum(effect * (state.covariates["at"] == at) for at, effect in enumerate(theta[2:])))

    def drawn(of_the_spread):
        def prior(theta):
            return of_the_spread(theta[1]) + sum(stats.norm.logpdf(x, theta[0], theta[1]) for x in theta[2:])

        return pp.Bayes(prior=prior).fit(Effects(), data, rng=0).draws[..., 1]

    with pytest.raises(pp.EstimationError, match=r"spread goes to 0.*mean \+ spread \* z"):
        drawn(stats.halfnorm.logpdf)
    # Under a prior that closes the funnel there is a mode, far from the mass. The median is found by quadrature.
    closing, spreads, means = stats.lognorm(0.7, scale=0.3), np.linspace(0.01, 1, 100), np.linspace(-5.2, -3.8, 57)
    nodes, weights = np.polynomial.hermite_e.hermegauss(41)
    logs = means[:, None, None] + spreads[:, None] * nodes
    each = [special.logsumexp(s.n_failures * logs - s.end * np.exp(logs), axis=2, b=weights) for s in data]
    density = special.softmax(special.logsumexp(sum(each), axis=0) + closing.logpdf(spreads))
    median = np.interp(0.5, density.cumsum() - density / 2, spreads)
    assert np.median(drawn(closing.logpdf)) == pytest.approx(median, abs=0.015)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"intensity": lambda theta, state, wait: [theta[0], [1, [2]]]}, "intensity must return real numbers"),
        ({"initial_theta": lambda data: np.concatenate([])}, "initial_theta raised ValueError"),
        ({"for_data": lambda data: None}, "for_data must return a model"),
    ],
    ids=range(3),
)
def test_no_raw_error_escapes(more, message):
    intensity = more.pop("intensity", lambda theta, state, wait: theta[0])
    with pytest.raises(pp.ModelError, match=message):
        ML.fit(formula(intensity, "rate", **more), [pp.System([3, 7], end=10)])


def test_a_variance_that_no_float_holds_is_not_given_as_0():
    tiny = formula(lambda theta, state, wait: 1e200 * theta[0], P("rate", 0, start=1e-200))
    with pytest.warns(pp.PointprocWarning, match="no standard errors"):
        assert ML.fit(tiny, [pp.System([3, 7], end=10)]).covariance is None


def test_a_family_that_reaches_below_0_is_cut_there():
    model, theta, waits = pp.Renewal("truncnorm"), [-1.0, 3.0, 2.0], np.array([0.0, 1.0, 4.0])
    hazards = model.cumulative_hazard(theta, pp.State(), waits)
    assert_allclose(hazards, -stats.truncnorm(0, 3, scale=2).logsf(waits), atol=1e-12)
    assert_allclose(model.inverse_cumulative_hazard(theta, pp.State(), hazards), waits, atol=1e-7)


@pytest.mark.parametrize("kind", ["etas", "factor"])
@pytest.mark.slow
def test_conformal_limits_follow_the_unit_of_time(kind):
    pauses = {100: False, 150: True, 1020: False, 1100: True}
    marks = {"magnitude": np.random.default_rng(0).exponential(0.5, 100)}
    new = pp.System(changes=[pp.Change(time, watched=x) for time, x in pauses.items()])
    data = pp.simulate(pp.ETAS(0), [0.02, 0.03, 0.05, 1, 1.3], [new] * 4, horizon=1000, rng=1, marks=marks)
    power = formula(
        lambda theta, state, wait: theta[0] * theta[1] * (state.start + wait) ** (theta[1] - 1),
        *("a", "b"),
        cumulative_hazard=lambda x, state, wait: x[0] * ((state.start + wait) ** x[1] - state.start ** x[1]),
    )

    def limits(unit):
        plan = [pp.Change(time * unit, watched=x) for time, x in pauses.items()]
        scaled = [s.replace(times=s.times * unit, end=s.end * unit, changes=plan) for s in data]
        fit = ML.fit(pp.ETAS() if kind == "etas" else power, scaled)
        forecast = pp.ConformalInterval().predict(fit, scaled[0], scaled[0].n_failures + 3)
        return np.append(forecast.lower, forecast.upper) / unit - 1000

    assert_allclose(limits(1e-6), limits(1e9), rtol=1e-4)


def test_an_answer_at_another_level_is_a_failed_fold(example):
    class Half(pp.Predictor):
        def predict(self, data, system, failures, level=0.9, *, rng=None):
            return pp.Prediction(failures, system.end, system.end + 1, system.end + 2, 0.5)

    table = pp.cross_validate({"half": Half()}, example[:2])
    assert table["half"].n == 0 < table["half"].failed
    assert "answered for level=0.5" in table.summary()


@pytest.mark.parametrize("rng", ["x", -1, 0.5])
def test_a_bad_rng(w_fit, rng, tmp_path):
    data, new = w_fit.data, pp.System(load=50, components=35)
    for call in (
        lambda: pp.simulate(Constant(), [1], new, failures=1, rng=rng),
        lambda: ML.fit(Constant(), data, rng=rng),
        lambda: pp.WaldRegion().build(w_fit, rng=rng),
        lambda: pp.PlugInInterval().predict(w_fit, new, 1, rng=rng),
        lambda: pp.predict_counts(w_fit, new, 1, rng=rng),
        lambda: pp.qq_band(w_fit, rng=rng),
        lambda: pp.report(data, tmp_path / "page.html", rng=rng),
    ):
        with pytest.raises(pp.ArgumentError, match="rng must be"):
            call()
