"""The textbook against closed forms, and then every fast route of the engine against the textbook."""

import warnings
from math import lgamma, log

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import pointproc as pp
from pointproc import textbook, toolkit
from tests.models.histories import FORMULAS, WRAPPINGS, Renewing, Serviced, Shaken, Story, Worn, eventful, systems
from tests.support import ML, Constant, Fading, WearOut, formula

seeds = st.integers(0, 2**32 - 1)
SCALES = [1e-6, 1.0, 1e9]


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


def positive(*names):
    return tuple(pp.Parameter(name, lower=0) for name in names)


class Echo(pp.SelfExciting):
    """It has no closed form, and its baseline follows the load."""

    parameters = positive("rate", "echo")

    def baseline(self, theta, state, wait):
        return theta[0] * state.stress

    def kernel(self, theta, age, marks):
        return theta[1] * marks["size"] / (1 + age) ** 2


class Delayed(pp.IntensityModel):
    """A memory of two parts, one of which feeds the other: the kernel is ``jump age exp(-age)``."""

    parameters = positive("base", "jump")

    def initial_memory(self, theta, state):
        return 0.0, 0.0

    def update_memory(self, theta, state, wait):
        source, excess = state.memory
        return source * np.exp(-wait) + theta[1], (excess + source * wait) * np.exp(-wait)

    def intensity(self, theta, state, wait):
        source, excess = state.memory
        return theta[0] + (excess + source * wait) * np.exp(-wait)


class Capped(pp.Hawkes):
    """Its memory is not affine, and it must not inherit the shortcuts of its parent."""

    def update_memory(self, theta, state, wait):
        return np.minimum(super().update_memory(theta, state, wait), 1.5 * theta[1])


class Sized(Shaken):
    def future_marks(self, theta, state, wait, chance):
        return {"size": -np.log1p(-chance)}


class Shifts(pp.IntensityModel):
    """Its rate is higher in a brief window on the clock, and after a delay in each spell."""

    parameters = positive("rate", "extra")

    def jump_times(self, theta, state):
        return [2.0, 2.001, state.start + 0.4]

    def intensity(self, theta, state, wait):
        time = state.start + wait
        return theta[0] + theta[1] * (wait > 0.4) + 500 * ((time > 2) & (time < 2.001))


class LogRate(pp.BirthProcess):
    parameters, log_linear = (pp.Parameter("level"),), True

    def rate(self, theta, state):
        return np.exp(theta[0]) * state.stress


MODELS = {
    "w": (pp.BasquinW(2), [1.0, 1.2]),
    "m": (pp.MultiplicativeDamage(2), [2.0, 1.1, 0.3]),
    "a": (pp.AdditiveDamage(2), [2.0, 1.1, 0.2]),
    "power law": (pp.PowerLaw(), [1.0, 0.7]),
    "weibull": (pp.IndependentWeibull(), [8.0, 1.5]),
    "kijima 1": (pp.ImperfectRepair("last"), [1.5, 1.6, 0.6]),
    "kijima 2": (pp.ImperfectRepair("all"), [1.0, 1.6, 0.4]),
    "maintained": (pp.ImperfectRepair("all", maintenance=True), [1.0, 1.6, 0.4, 0.7]),
    "renewal": (pp.Renewal("weibull_min"), [2.0, 1.5]),
    "hawkes": (pp.Hawkes(), [0.5, 1.0, 2.0]),
    "etas": (pp.ETAS(reference=1), [0.5, 0.1, 0.3, 0.8, 1.3]),
    "frailty": (pp.Frailty(pp.PowerLaw()), [2.0, 1.2, 0.4]),
    "bursts": (pp.TrendRenewal(pp.PowerLaw()), [2.0, 1.2, 0.75]),
    "regression": (pp.Proportional(pp.PowerLaw(), ["heat"]), [2.0, 1.5, 0.7]),
    "nested": (pp.Frailty(pp.Proportional(pp.Hawkes(), ["heat"])), [0.5, 0.5, 2.0, 0.3, 0.2]),
    "wrapped etas": (pp.Proportional(pp.ETAS(reference=1), ["heat"]), [0.5, 0.1, 0.3, 0.8, 1.3, 0.4]),
    "frail etas": (pp.Frailty(pp.ETAS(reference=1)), [0.5, 0.1, 0.3, 0.8, 1.3, 0.2]),
    "seasonal": (pp.Seasonal(pp.PowerLaw(), 2, "day"), [1.0, 0.7, 0.6, -0.4, 0.2, 0.1]),
    "time": (WearOut(), [0.1, 0.1]),
    "pole": (Renewing(), [0.2, 0.5]),
    "damage": (Worn(), [0.2, 0.5]),
    "marks": (Shaken(), [0.5, 0.03]),
    "own marks": (Sized(), [0.5, 0.03]),
    "maintenance": (Serviced(), [0.3, 0.2]),
    "echo": (Echo(), [0.1, 0.3]),
    "two parts": (Delayed(), [0.5, 0.5]),
    "capped": (Capped(), [0.5, 1.0, 2.0]),
    "jumps": (Shifts(), [0.3, 0.5]),
}
COSTLY = ("renewal", "frail etas", "seasonal")


def marked(system):
    sizes = 1 + system.times % 1
    return system.replace(marks={"size": sizes, "magnitude": 3 - sizes})


def suited(name, system):
    return marked(system).replace(origin="2024-01-31 07:00", unit="days") if name == "seasonal" else marked(system)


def histories(name):
    drawn = systems().map(lambda system: suited(name, system))
    return drawn.map(lambda system: system.replace(components=9)) if name == "weibull" else drawn


def series(seed, failures, **more):
    times = np.random.default_rng(seed).gamma(2.0, 0.4, failures).cumsum()
    return marked(pp.System(times, end=times[-1] + 0.5, covariates={"heat": 0.5}, **more))


def assert_same_likelihood(model, theta, data):
    wanted = textbook.log_likelihood(model, theta, data)
    assert np.isfinite(wanted)
    assert pp.log_likelihood(model, theta, data) == pytest.approx(wanted, rel=1e-8, abs=1e-7)


def assert_same_simulation(model, theta, system, horizon, seed):
    wanted = textbook.simulate(model, theta, system, horizon, seed)
    (found,) = pp.simulate(model, theta, system, horizon=horizon, rng=seed)
    assert_allclose([*found.times, found.end], [*wanted.times, wanted.end], rtol=1e-7)
    assert set(found.marks) == set(wanted.marks)
    for name in wanted.marks:
        assert_allclose(found.marks[name], wanted.marks[name], rtol=1e-12)
    return wanted


def assert_same_estimate(theta, wanted, share):
    """To within that share of a standard error, in any direction."""
    gap = theta - wanted.theta
    assert np.sqrt(gap @ np.linalg.solve(wanted.covariance, gap)) < share


# The textbook against closed forms.


@pytest.mark.parametrize("scale", SCALES)
@pytest.mark.parametrize("shape", [0.1, 0.5, 1.0, 6.0])
def test_the_power_laws_likelihood(scale, shape):
    times = np.array([0.5, 1.0, 2.5])
    wanted = np.log(shape / scale * times ** (shape - 1)).sum() - 3**shape
    found = textbook.log_likelihood(pp.PowerLaw(), [scale, shape], pp.System(times * scale, end=3 * scale))
    assert found == pytest.approx(wanted, rel=1e-9)


@pytest.mark.parametrize("decay", [1.0, 1e4, 1e8])
def test_a_brief_burst_in_a_long_spell_is_not_missed(decay):
    found = textbook.log_likelihood(pp.Hawkes(), [0.01, decay / 2, decay], pp.System([1], end=100))
    assert found == pytest.approx(log(0.01) - 1 - 0.5, rel=1e-9)


@pytest.mark.parametrize("entry", [1e-40, 1e-20, 1e-12, 1e-6])
def test_a_steep_start_is_not_taken_for_a_pole(entry):
    found = textbook.log_likelihood(pp.PowerLaw(), [1, 0.1], pp.System(entry=entry, end=1))
    assert found == pytest.approx(entry**0.1 - 1, rel=1e-9)


def test_an_undeclared_jump_late_in_a_spell_is_not_missed():
    model = formula(lambda theta, state, wait: theta[0] + 9 * (wait > 0.995), "rate")
    assert textbook.log_likelihood(model, [1], pp.System(end=1)) == pytest.approx(-1.045, rel=1e-7)


def test_a_frailty_gives_the_negative_binomial_law():
    found = textbook.log_likelihood(pp.Frailty(Constant()), [2.0, 0.5], pp.System([1, 2, 2.5], end=4))
    assert found == pytest.approx(lgamma(5) - lgamma(2) - 5 * log(5), rel=1e-9)


def test_only_what_was_watched_counts():
    pause = [pp.Change(4, watched=False), pp.Change(6, watched=True)]
    data = [pp.System([1, 2, 3, 7], entry=2, end=10, changes=pause), pp.System([1], end=9, components=1), pp.System()]
    assert textbook.log_likelihood(Constant(), {"rate": 0.5}, data) == pytest.approx(3 * log(0.5) - 0.5 * 7)


def test_a_tie_counts_as_half_a_tick():
    model = pp.Renewal("weibull_min", resolution=0.5)
    wanted = sum(log(2 * wait) - wait**2 for wait in (1, 0.25, 2))
    assert textbook.log_likelihood(model, [2, 1], pp.System([1, 1, 3])) == pytest.approx(wanted)


@settings(max_examples=15)
@given(systems(), st.sampled_from(list(FORMULAS)), st.sampled_from(["alone", "regression"]))
def test_the_likelihood_is_that_of_formulas_which_share_no_code(system, name, wrapping):
    (model, theta, rate), (wrap, more, story) = FORMULAS[name], WRAPPINGS[wrapping]
    wanted = Story(system, rate, **story).log_likelihood()
    assert textbook.log_likelihood(wrap(model), theta + more, system) == pytest.approx(wanted, rel=1e-8, abs=1e-8)


@pytest.mark.parametrize("theta", [[-1, 1], [1, np.nan], [np.inf, 1], [0, 1], [1, 0], [1e-300, 9]])
def test_impossible_parameters_have_no_likelihood(theta):
    assert textbook.log_likelihood(pp.PowerLaw(), theta, pp.System([1], end=2)) == -np.inf


@pytest.mark.parametrize("scale", [slow(1e-6), 1e9])
def test_the_power_laws_estimate(scale):
    times = np.array([2.0, 3.0, 3.5]) * scale
    shape = 3 / np.log(4 * scale / times).sum()
    fit = textbook.fit(pp.PowerLaw(), pp.System(times, end=4 * scale), {"shape": 2, "scale": scale})
    assert_allclose(fit.theta, [4 * scale / 3 ** (1 / shape), shape], rtol=1e-4)
    assert fit.standard_errors[1] == pytest.approx(shape / np.sqrt(3), rel=1e-3)
    assert fit.log_likelihood == textbook.log_likelihood(fit.model, fit.theta, fit.data)


def test_an_estimate_may_lie_on_a_bound():
    model = formula(lambda theta, state, wait: theta[0] + theta[1] * (state.start + wait), "rate", "ageing")
    fit = textbook.fit(model, pp.System([1, 2], end=10), [1, 1])
    assert fit.at_bound == ("ageing",) and fit.covariance is None
    assert fit.params["rate"] == pytest.approx(0.2, rel=1e-4)


@pytest.mark.parametrize(
    ("model", "times", "start"),
    [
        (LogRate(), [], [0]),
        (formula(lambda theta, state, wait: theta[0] * theta[1], "one", "other"), [1, 2], [1, 1]),
        (formula(lambda theta, state, wait: theta[0], "rate", "unused"), [1, 2], [1, 1]),
        (formula(lambda theta, state, wait: 1 + abs(theta[0] - 1), "kink"), [1], [3]),
        (Constant(), [1], [-1]),
    ],
    ids=["no maximum", "ridge", "flat", "kink", "bad start"],
)
def test_a_fit_that_finds_no_peak_raises(model, times, start):
    with pytest.raises(pp.EstimationError):
        textbook.fit(model, pp.System(times, end=5), start)


@pytest.mark.parametrize("scale", SCALES)
def test_a_power_law_is_a_poisson_process_on_another_clock(scale):
    sums = np.random.default_rng(0).standard_exponential(30).cumsum()
    system = textbook.simulate(pp.PowerLaw(), [scale, 0.5], pp.System(), 25 * scale, np.random.default_rng(0))
    assert_allclose(system.times, scale * sums[sums < 5] ** 2, rtol=1e-8)
    assert system.end == 25 * scale


def test_a_simulation_ends_with_the_last_component_or_at_the_horizon():
    spent = assert_same_simulation(WearOut(), [1, 1], pp.System(components=3), 1e6, 0)
    assert spent.n_failures == 3 and spent.end == spent.times[-1]
    assert assert_same_simulation(Fading(), [3, 1], pp.System(), 1e6, 0).end == 1e6
    assert textbook.simulate(Constant(), [1], pp.System(end=5), 2, 0) == pp.System(end=5)


def test_an_explosion_is_an_error():
    model = formula(lambda theta, state, wait: theta[0] * 4.0**state.count, "rate")
    with pytest.raises(pp.ModelError, match="explode"):
        textbook.simulate(model, [1], pp.System(), 100, 0, max_events=50)


def test_what_cannot_be_done_is_refused():
    for theta in ([1], [[1, 1]], {"scale": 1}, {"scale": 1, "shape": 1, "other": 1}):
        with pytest.raises(pp.ArgumentError, match="scale, shape"):
            textbook.log_likelihood(pp.PowerLaw(), theta, pp.System([1]))
    for theta, horizon in [(-1, 1), (1, np.inf), (1, "3 days")]:
        with pytest.raises(pp.ArgumentError):
            textbook.simulate(Constant(), [theta], pp.System(), horizon, 0)
    with pytest.raises(pp.ModelError, match="negative"):
        textbook.simulate(formula(lambda theta, state, wait: -theta[0], "rate"), [1], pp.System(), 1, 0)
    with pytest.raises(pp.ModelError, match="integrated"):
        textbook.log_likelihood(formula(lambda theta, state, wait: theta[0] * wait**-1.5, "rate"), [1], pp.System([1]))


# The engine against the textbook.


@pytest.mark.parametrize(
    ("name", "examples"), [*((name, 3) for name in MODELS if name not in COSTLY), *(slow(name, 60) for name in MODELS)]
)
def test_the_likelihood_of_any_history(name, examples):
    """Among the routes is the sum over pieces, for the load-sharing and Weibull models."""
    lived = suited(name, eventful(3.0, times=[0.2, 0.7, 1.0, 2.2], end=3.0, components=9, damage=0.5))

    @settings(max_examples=examples)
    @given(st.lists(histories(name), min_size=1, max_size=2).filter(lambda data: any(s.end > s.entry for s in data)))
    def check(data):
        assert_same_likelihood(*MODELS[name], data)

    assert_same_likelihood(*MODELS[name], lived)
    check()


@pytest.mark.parametrize("name", ["m", "hawkes", "etas"])
def test_data_that_were_never_watched(name):
    assert_same_likelihood(*MODELS[name], pp.System(entry=1))


@pytest.mark.parametrize(
    "name", [slow(name) if name in (*COSTLY, "nested", "wrapped etas") else name for name in MODELS]
)
def test_a_simulation_through_a_plan(name):
    system = suited(name, eventful(5.0, times=[0.2, 0.5, 0.6], end=0.8, components=9, damage=0.5))
    assert_same_simulation(*MODELS[name], system, 4.0, 0)


@pytest.mark.parametrize(
    ("names", "examples"), [([x for x in MODELS if x not in COSTLY], 6), *(slow([name], 12) for name in MODELS)]
)
def test_a_simulation_from_any_history(names, examples):
    @settings(max_examples=examples)
    @given(st.data(), st.sampled_from(names), seeds)
    def check(data, name, seed):
        system = data.draw(histories(name).filter(lambda system: system.n_failures))
        assert_same_simulation(*MODELS[name], system, system.end + 2, seed)

    check()


def test_a_mark_may_be_named_in_capitals():
    assert_same_simulation(*MODELS["echo"], pp.System([1, 2], marks={"Size": [2, 1]}), 6, 0)


def test_a_new_system_gets_marks_by_the_models_law():
    assert assert_same_simulation(*MODELS["own marks"], pp.System(), 10, 0).marks


@pytest.mark.parametrize(
    "model", [pp.MultiplicativeDamage(), pp.ETAS(), pp.Proportional(pp.PowerLaw(), ["heat"], centre="mean")], ids=repr
)
def test_constants_that_a_model_takes_from_the_data(model):
    assert_same_likelihood(model, [1.1] * len(model.parameters), series(0, 4))


@pytest.mark.parametrize(
    ("model", "theta"),
    [
        (pp.ImperfectRepair("all", resolution=0.5), [1.0, 1.6, 0.4]),
        (pp.Frailty(pp.TrendRenewal(pp.BasquinW(1), resolution=0.5)), [1.0, 1.0, 1.5, 0.3]),
        MODELS["hawkes"],
        MODELS["etas"],
    ],
)
@pytest.mark.parametrize("entry", [0, 1])
def test_tied_times(model, theta, entry):
    system = pp.System([0, 1, 1, 2, 2, 2, 3], end=4, entry=entry, changes=[pp.Change(2, load=2)])
    assert_same_likelihood(model, theta, marked(system))


@pytest.mark.xfail(
    raises=AssertionError, strict=True, reason="after a tie, only the likelihood's memory has the half tick"
)
def test_a_simulation_after_a_tie_has_the_likelihoods_hazard():
    model, theta, tied = pp.ImperfectRepair("all", resolution=0.5), [1, 2, 0.3], pp.System([1, 1])
    (later,) = pp.simulate(model, theta, tied, failures=3, rng=0)
    before, after = (textbook.log_likelihood(model, theta, tied.replace(end=end)) for end in (1, later.end))
    assert before - after == pytest.approx(np.random.default_rng(0).standard_exponential())


@pytest.mark.parametrize("name", ["hawkes", "kijima 2", "maintained", "frailty", "marks", "two parts", "capped"])
@settings(max_examples=2)
@given(seeds)
def test_the_memory_of_a_long_series(name, seed):
    """Over 24 failures, so that an affine memory is found at once."""
    serviced = series(seed, 32, entry=1.5, changes=[pp.Change(9, maintenance=True)])
    assert_same_likelihood(*MODELS[name], series(seed, 28))
    assert_same_likelihood(*MODELS[name], serviced)


@pytest.mark.parametrize("name", ["etas", "echo", slow("wrapped etas")])
@pytest.mark.parametrize("failures", [8, slow(40)])
@settings(max_examples=2)
@given(seeds)
def test_the_self_exciting_sum_by_runs(name, failures, seed):
    """Without a pause, each failure's kernel is integrated once."""
    late = series(seed, failures, entry=1.5, changes=[pp.Change(3, load=2)])
    assert_same_likelihood(*MODELS[name], [late, series(seed + 1, 3)])


@pytest.mark.parametrize("name", ["m", "regression", "hawkes"])
@settings(max_examples=2)
@given(st.lists(st.integers(250, 400), min_size=5, max_size=5))
def test_over_a_thousand_equal_systems(name, copies):
    """Each kind differs from the one before in one thing. Independent systems add their log-likelihoods."""
    kinds = [pp.System([2], covariates={"heat": 0})]
    for difference in ({"times": []}, {"load": 2}, {"damage": 1}, {"covariates": {"heat": 1}}):
        kinds.append(kinds[-1].replace(**difference))
    wanted = np.dot(copies, [textbook.log_likelihood(*MODELS[name], kind) for kind in kinds])
    data = [kind for kind, count in zip(kinds, copies, strict=True) for _ in range(count)]
    assert pp.log_likelihood(*MODELS[name], data) == pytest.approx(wanted, rel=1e-9)


@pytest.mark.parametrize(
    ("name", "horizon"),
    [("hawkes", 450), slow("kijima 2", 300), slow("two parts", 450), slow("power law", 6000), slow("capped", 500)],
)
def test_the_leaps_of_a_long_simulation(name, horizon):
    assert assert_same_simulation(*MODELS[name], pp.System(), horizon, 0).n_failures > 300


def simulated(model, theta, failures, seed, loads=(2, 5)):
    new = [pp.System(load=load, covariates={"heat": load / 5}) for load in loads]
    return pp.simulate(model, theta, new, failures=failures, rng=seed, marks={"magnitude": [1, 1.2, 1.5, 3]})


@pytest.mark.parametrize(
    ("name", "failures"),
    [
        ("w", 4),  # the exact log-linear fit
        slow("m", 15),
        slow("regression", 15),
        slow("time", 10),
        slow("pole", 10),
        slow("kijima 2", 20),  # these climb from starts of their own
        slow("kijima 1", 20),
    ],
)
def test_the_estimate(name, failures):
    model, theta = MODELS[name]
    assert_same_fit(model, simulated(model, theta, failures, 0), theta)


def assert_same_fit(model, data, start):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Standard errors from the expected", pp.PointprocWarning)
        found = pp.MaximumLikelihood(information="observed").fit(model, data)
    wanted = textbook.fit(model, data, start)
    assert found.log_likelihood == pytest.approx(wanted.log_likelihood, abs=1e-6)
    assert found.at_bound == wanted.at_bound
    if not wanted.at_bound:
        assert_same_estimate(found.theta, wanted, 0.002)
        assert_allclose(found.standard_errors, wanted.standard_errors, rtol=0.01)


@pytest.mark.slow
def test_the_estimate_of_a_frailty_from_its_own_start():
    data = [pp.System(np.arange(1, count + 1), end=6) for count in (0, 0, 2, 5)]
    assert_same_fit(pp.Frailty(pp.PowerLaw()), data, [3, 1, 1])


@pytest.mark.parametrize(
    ("model", "theta", "failures"),
    [
        (*MODELS["kijima 2"], 30),
        slow(pp.ETAS(1), [0.3, 0.02, 0.05, 1.0, 1.5], 60),
        slow(pp.Hawkes(), [0.5, 0.2, 0.5], 2100),
    ],
)
def test_a_climb_from_a_models_own_starts_ends_at_the_textbooks_peak(model, theta, failures):
    """A whole textbook fit would take long, so only the slopes are checked."""
    fit = ML.fit(model, simulated(model, theta, failures, 0, loads=[1]))
    top = textbook.log_likelihood(model, fit.theta, fit.data)
    assert fit.log_likelihood == pytest.approx(top, abs=1e-6)
    for step in 0.005 * np.linalg.cholesky(fit.covariance).T:
        assert max(textbook.log_likelihood(model, fit.theta + sign * step, fit.data) for sign in (-1, 1)) < top


@pytest.mark.parametrize(
    ("model", "theta", "failures", "replicates"),
    [
        pytest.param(LogRate(), [0.0], 3, 2, id="exact log-linear"),
        pytest.param(Constant(), [1.0], 6, 2, id="scoring"),
        pytest.param(formula(lambda theta, state, wait: theta[0] * (1 + wait), "rate"), [1.0], 6, 2, id="intensity"),
        slow(*MODELS["w"], 10, 8),
        slow(*MODELS["power law"], 15, 4),
        slow(*MODELS["time"], 15, 4),
        slow(*MODELS["pole"], 15, 4),
    ],
)
def test_bootstrap_refits(model, theta, failures, replicates):
    """Scoring needs ten failures for each parameter. A model with only an intensity gets the short rules too."""
    fit = ML.fit(model, simulated(model, theta, failures, 0))
    bootstrap = toolkit.Bootstrap(fit, 200, rng=1)
    assert not bootstrap.failed
    for found, data in zip(bootstrap.estimates[:replicates], toolkit.simulate_like(fit, 200, rng=1), strict=False):
        assert_same_estimate(found, textbook.fit(fit.model, data, fit.theta), 0.05)


@pytest.mark.parametrize("name", ["time", slow("pole"), slow("two parts")])
def test_the_short_rules_in_a_posteriors_mean_deviance(name):
    model, theta = MODELS[name]
    data = simulated(model, theta, 8, 0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pp.PointprocWarning)  # so few draws do not mix
        fit = pp.Bayes(draws=20, chains=2).fit(model, data, rng=0)
    wanted = -2 * np.mean([textbook.log_likelihood(model, draw, data) for draw in np.concatenate(fit.draws)])
    assert fit.mean_deviance == pytest.approx(wanted, abs=1e-3)
