import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import pointproc as pp
from pointproc._base.errors import collected_warnings
from tests.models.histories import FORMULAS, WRAPPINGS, Story, moments, systems
from tests.support import limits

each_formula = pytest.mark.parametrize("name", FORMULAS)
wrappings = st.sampled_from(list(WRAPPINGS))


def wrapped(name, wrapping):
    (model, theta, rate), (wrap, more, told) = FORMULAS[name], WRAPPINGS[wrapping]
    return wrap(model), np.array([*theta, *more]), lambda system: Story(system, rate, **told)


@each_formula
@given(wrapping=wrappings, data=st.lists(systems(), min_size=1, max_size=3))
def test_the_likelihood_is_that_of_plain_quadrature(name, wrapping, data):
    model, theta, story = wrapped(name, wrapping)
    wanted = sum(story(system).log_likelihood() for system in data)
    assert pp.log_likelihood(model, theta, data) == pytest.approx(wanted, rel=1e-7, abs=1e-7)
    together = pp.log_likelihood(model, [1.1 * theta, theta], data)
    assert_allclose(together, [pp.log_likelihood(model, 1.1 * theta, data), wanted], rtol=1e-7, atol=1e-7)


@each_formula
@settings(max_examples=10)
@given(wrapping=wrappings, system=systems())
def test_the_next_failure_follows_the_plan(name, wrapping, system):
    model, theta, story = wrapped(name, wrapping)
    fit = pp.Fit(model=model, data=pp.Dataset([system]), theta=theta)
    with collected_warnings():
        forecast = pp.PlugInInterval().predict(fit, system, system.n_failures + 1)
    hazards = [story(system).hazard(system.end, time) for time in limits(forecast)[0]]
    assert_allclose(hazards, -np.log([0.95, 0.05]), rtol=1e-5)


@each_formula
@settings(max_examples=10)
@given(wrapping=wrappings, system=systems())
def test_simulated_failures_have_the_hazards_that_were_drawn(name, wrapping, system):
    model, theta, story = wrapped(name, wrapping)
    (later,) = pp.simulate(model, theta, [system], failures=system.n_failures + 3, rng=1, marks={"size": [1, 2]})
    times, generator = [system.end, *later.times[-3:]], np.random.default_rng(1)
    drawn = [(generator.standard_exponential(), generator.random())[0] for _ in range(3)]
    assert_allclose(list(map(story(later).hazard, times, times[1:])), drawn, rtol=1e-6)
    assert (later.entry, later.changes) == (system.entry, system.changes)


@each_formula
@settings(max_examples=10)
@given(wrapping=wrappings, system=systems(), time=moments, is_plain=st.booleans())
def test_a_change_to_the_same_values_changes_nothing(name, wrapping, system, time, is_plain):
    model, theta, _ = wrapped(name, wrapping)
    system = system.replace(entry=0, changes=()) if is_plain else system
    earlier = [change for change in system.changes if change.time <= time]
    load = [system.load, *(change.load for change in earlier if change.load)][-1]
    covariates = [system.covariates, *(change.covariates for change in earlier if change.covariates)][-1]
    same = system.replace(changes=[*system.changes, pp.Change(time, load=load, covariates=covariates)])
    assert pp.log_likelihood(model, theta, [same]) == pp.log_likelihood(model, theta, [system])
    first, second = (pp.simulate(model, theta, [s], failures=7, rng=0, marks={"size": [1]}) for s in (system, same))
    assert_array_equal(first[0].times, second[0].times)
