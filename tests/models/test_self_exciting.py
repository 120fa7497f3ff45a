import tracemalloc

import attrs
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import pointproc as pp
from pointproc.process.likelihood import Process
from pointproc.process.simulation.replicates import as_data, replicate
from tests.models.histories import WRAPPINGS, Story, eventful, systems
from tests.support import ML, OwnETAS, Stripped, limits


class Exponential(pp.SelfExciting):
    """`Hawkes` again, as a sum."""

    parameters = pp.Hawkes.parameters

    def baseline(self, theta, state, wait):
        return theta[0]

    def kernel(self, theta, age, marks):
        return theta[1] * np.exp(-theta[2] * age)


class ExponentialInClosedForm(Exponential):
    def cumulative_kernel(self, theta, age, marks):
        return -theta[1] / theta[2] * np.expm1(-theta[2] * age)


class Sized(pp.SelfExciting):
    parameters = (pp.Parameter("base", lower=0), pp.Parameter("echo", lower=0))

    def baseline(self, theta, state, wait):
        return theta[0] * state.stress * (1 + wait)

    def kernel(self, theta, age, marks):
        return theta[1] * marks["size"] / (1 + age) ** 2


class SizedInClosedForm(Sized):
    def cumulative_kernel(self, theta, age, marks):
        return theta[1] * marks["size"] * age / (1 + age)


def sized_story(system, **told):
    def rate(now):
        echoes = (size / (1 + now.time - time) ** 2 for time, size in zip(now.past, system.marks["size"], strict=False))
        return 0.2 * now.stress * (1 + now.wait) + 0.5 * sum(echoes)

    return Story(system, rate, **told)


@pytest.mark.parametrize("kind", [Sized, SizedInClosedForm])
@given(wrapping=st.sampled_from(list(WRAPPINGS)), data=st.lists(systems(), min_size=1, max_size=3), plain=st.booleans())
def test_the_likelihood_is_that_of_plain_quadrature(kind, wrapping, data, plain):
    wrap, more, told = WRAPPINGS[wrapping]
    data = [s.replace(changes=[c for c in s.changes if c.watched is None]) if plain else s for s in data]
    wanted = sum(sized_story(system, **told).log_likelihood() for system in data)
    assert_allclose(pp.log_likelihood(wrap(kind()), [[0.2, 0.5, *more]] * 2, data), wanted, rtol=1e-7, atol=1e-7)


@pytest.mark.parametrize("kind", [Sized, SizedInClosedForm])
@settings(max_examples=8)
@given(system=systems())
def test_simulated_failures_have_the_hazards_that_were_drawn(kind, system):
    (later,) = pp.simulate(kind(), [0.2, 0.5], [system], failures=system.n_failures + 3, rng=1, marks={"size": [1, 4]})
    times, generator = [system.end, *later.times[-3:]], np.random.default_rng(1)
    drawn = [(generator.standard_exponential(), generator.random())[0] for _ in range(3)]
    assert_allclose(list(map(sized_story(later).hazard, times, times[1:])), drawn, rtol=1e-6)


@pytest.fixture(scope="module")
def series():
    return pp.simulate(pp.Hawkes(), [0.5, 1.0, 2.0], [pp.System()] * 3, failures=[70, 40, 5], rng=0)


@pytest.mark.parametrize("kind", [Exponential, ExponentialInClosedForm])
@pytest.mark.slow
def test_an_exponential_kernel_is_hawkes(series, kind):
    wanted, found = ML.fit(pp.Hawkes(), series), ML.fit(kind(), series)
    assert_allclose([*found.theta, *found.standard_errors], [*wanted.theta, *wanted.standard_errors], rtol=1e-4)
    assert_allclose(*(pp.hazard_residuals(fit).hazard for fit in (found, wanted)), rtol=1e-4)
    assert_allclose(*(limits(pp.PlugInInterval().predict(fit, series[2], [6, 8])) for fit in (found, wanted)), 1e-4)


def test_under_frailty_too(series):
    found, wanted = (pp.log_likelihood(pp.Frailty(m), [0.5, 1, 2, 0.3], series) for m in (Exponential(), pp.Hawkes()))
    assert found == pytest.approx(wanted)


@pytest.mark.parametrize("paused", [False, True])
def test_each_replicate_sums_over_its_own_failures(paused):
    design = [
        eventful(load).replace(times=[0.1, 0.2][:count], marks={"size": [3, 4][:count]})
        for load, count in [(1, 2), (2, 0), (3, 1)]
    ]
    design = [s if paused else s.replace(changes=[c for c in s.changes if c.watched is None]) for s in design]
    model, theta = SizedInClosedForm(), np.array([0.4, 0.2])
    data = pp.simulate(model, theta, design, horizon=6, rng=0)
    process = Process(model, data)
    spells, _ = replicate(process, theta, data, 4, np.random.default_rng(0))
    wanted = [pp.log_likelihood(model, theta, as_data(spells, row, data)) for row in range(4)]
    assert_allclose(process.on(spells).log_likelihood(np.tile(theta, (4, 1))), wanted)


def test_a_users_wrapper_passes_the_past_on_or_is_told_to(series):
    class Evolving(Stripped):
        def intensity(self, theta, state, wait):
            return self.model.intensity(theta, attrs.evolve(state, load=2 * state.load), wait)

    class Forgetful(Stripped):
        def intensity(self, theta, state, wait):
            return self.model.intensity(theta, pp.State(count=state.count, start=state.start), wait)

    theta = [0.5, 1, 2]
    assert pp.log_likelihood(Evolving(Exponential()), theta, series) == pytest.approx(
        pp.log_likelihood(pp.Hawkes(), theta, series)
    )
    with pytest.raises(pp.ModelError, match="pass on the state"):
        pp.log_likelihood(Forgetful(Exponential()), theta, series)


@pytest.mark.slow
def test_etas_agrees_with_r_and_predicts(outside, tmp_path):
    (quakes,) = data = pp.read(outside("quake-miyagi.csv"), marks=["magnitude"], entry=0.01)
    fit = ML.fit(pp.ETAS(reference=6.2), data)
    assert_allclose(fit.theta, [1.180320, 68.41617, 0.04902759, 2.819600, 1.051735], rtol=1e-4)
    assert fit.log_likelihood == pytest.approx(1806.30880, abs=1e-4)
    pp.save_fit(fit, tmp_path / "fit.json")
    upper = pp.PlugInInterval().predict(pp.load_fit(tmp_path / "fit.json"), quakes, 554).upper[0]
    background, productivity, c, alpha, p = fit.theta
    decays = (np.array([[quakes.end], [upper]]) - quakes.times + c) ** (1 - p) / (p - 1)
    offspring = productivity * np.exp(alpha * (quakes.marks["magnitude"] - 6.2)) @ (decays[0] - decays[1])
    assert background * (upper - quakes.end) + offspring == pytest.approx(-np.log(0.05))


@pytest.mark.slow
def test_etas_as_a_user_would_write_it_needs_no_start(outside):
    fit = ML.fit(OwnETAS(), pp.read(outside("quake-miyagi.csv"), marks=["magnitude"], entry=0.01))
    assert fit.log_likelihood == pytest.approx(1806.30880, abs=1e-4)


def test_a_ranking_checks_the_fit_of_a_long_series():
    class Declared(ExponentialInClosedForm):
        single_peak = True

    echoing = pp.simulate(pp.Hawkes(), [0.5, 1, 2], pp.System(), failures=300, rng=0)
    regular = [pp.System(np.random.default_rng(0).gamma(20, size=60).cumsum(), marks={"size": np.ones(60)})]
    assert pp.rank_models({"own": Declared()}, echoing)["own"].pvalue > 0.1
    assert pp.rank_models({"own": SizedInClosedForm()}, regular)["own"].pvalue < 0.02


def test_etas_is_smooth_through_p_of_1_and_takes_the_least_magnitude():
    data = pp.Dataset([pp.System([1, 1.5, 4], end=6, marks={"magnitude": [5, 3, 4]})])
    heights = pp.log_likelihood(pp.ETAS(), [[0.2, 0.1, 0.05, 1, p] for p in (1 - 1e-9, 1, 1 + 1e-9)], data)
    assert_allclose(heights, pp.log_likelihood(pp.ETAS(3), [0.2, 0.1, 0.05, 1, 1], data), atol=1e-7)


def test_memory_is_linear_in_the_failures():
    system = pp.System(np.random.default_rng(0).exponential(size=3000).cumsum())
    tracemalloc.start()
    found = pp.log_likelihood(ExponentialInClosedForm(), [0.5, 1, 2], [system])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found == pytest.approx(pp.log_likelihood(pp.Hawkes(), [0.5, 1, 2], [system]))
    assert peak < 8 * 3000**2 / 10
