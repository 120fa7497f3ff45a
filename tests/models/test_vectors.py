"""A vector parameter is the same as its entries listed one by one."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import pointproc as pp
from pointproc import textbook
from tests.models.histories import eventful
from tests.models.vectors import ListedStages, Stages, step_of
from tests.support import ML, limits

THETA = [0.5, 1.0, 2.0, 0.7, 0.05]
FLEET = [pp.System(load=load, covariates={"heat": load % 2}) for load in (1, 2, 3, 4) * 2]
DATA = pp.simulate(Stages(), THETA, FLEET, horizon=3, rng=0)


class Weekdays(pp.Wrapper):
    own_parameters = (pp.Parameter("factor", lower=0, size=2),)

    def intensity(self, theta, state, wait):
        return theta[-1][state.count % 2] * self.inner_intensity(theta, state, wait)


class ByHand(pp.IntensityModel):
    def __init__(self, model):
        self.model, self.parameters = model, (*model.parameters, pp.Parameter("more", lower=0))

    def intensity(self, theta, state, wait):
        return self.model.intensity(theta[:-1], state, wait) + theta[-1]

    def cumulative_hazard(self, theta, state, wait):
        *own, more = theta
        return self.model.cumulative_hazard(own, state, wait) + more * wait


WRAPPINGS = {
    "alone": (lambda model: model, []),
    "regression and frailty": (lambda model: pp.Frailty(pp.Proportional(model, ["heat"])), [0.3, 0.4]),
    "bursts": (pp.TrendRenewal, [1.5]),
    "a wrapper with a vector": (Weekdays, [0.5, 2.0]),
    "a wrapper by hand": (ByHand, [0.2]),
    "one type": (lambda model: pp.Competing({"a": model, "b": pp.PowerLaw()}), [2.0, 1.2]),
}


@pytest.mark.parametrize("name", WRAPPINGS)
def test_it_nests_like_its_entries(name):
    wrap, more = WRAPPINGS[name]
    vector, listed, theta = wrap(Stages()), wrap(ListedStages()), np.array(THETA + more)
    systems = [*FLEET[:2], eventful(2, 1, 0.5)]
    data, twin = (pp.simulate(each, theta, systems, horizon=3, rng=1) for each in (vector, listed))
    assert_allclose(np.concatenate([x.times for x in data]), np.concatenate([x.times for x in twin]), rtol=1e-9)
    thetas = theta * np.array([[1.0], [0.9], [1.1]])
    assert_allclose(pp.log_likelihood(vector, thetas, data), pp.log_likelihood(listed, thetas, data), rtol=1e-12)
    assert_allclose(textbook.log_likelihood(vector, theta, data), pp.log_likelihood(listed, theta, data), rtol=1e-7)


def test_a_fit_and_its_predictions_are_those_of_the_entries():
    vector, listed = (ML.fit(model, DATA) for model in (Stages(), ListedStages()))
    assert vector.names == ("power", "rate[0]", "rate[1]", "rate[2]", "growth")
    assert_allclose(vector.theta, listed.theta, rtol=1e-6)
    assert_allclose(vector.covariance, listed.covariance, rtol=1e-4)
    assert (vector.effective_parameters, vector.aic) == (5, pytest.approx(listed.aic))
    found, wanted = (pp.DeltaInterval().predict(fit, FLEET[0], [1, 2]) for fit in (vector, listed))
    assert_allclose(limits(found), limits(wanted), rtol=1e-4)


def test_a_vectors_name_stands_for_its_entries():
    by_name = {"power": 0.5, "rate": [1.0, 2.0, 0.7], "growth": 0.05}
    assert pp.log_likelihood(Stages(), by_name, DATA) == pp.log_likelihood(Stages(), THETA, DATA)
    held = pp.MaximumLikelihood(fixed={"rate": 1, "rate[1]": 2}).fit(Stages(), DATA)
    assert (held.theta[1:4].tolist(), held.n_parameters) == ([1, 2, 1], 2)
    posterior = pp.Bayes({"rate": pp.modelkit.LogNormal(5.0, 1e-3)}, draws=100).fit(Stages(), DATA, rng=0)
    assert_allclose(posterior.theta[1:4], 5, rtol=0.01)
    with pytest.raises(pp.ArgumentError, match="3 entries, but 2"):
        pp.log_likelihood(Stages(), by_name | {"rate": [1, 2]}, DATA)
    with pytest.raises(pp.ArgumentError, match=r"power, rate\[0\] to rate\[2\], growth"):
        pp.log_likelihood(Stages(), [1, 2, 3], DATA)


@given(st.sampled_from(["index", "exp", "choose", "sum", "slice", "take", "joined"]), st.integers(0, 99))
def test_the_usual_ways_to_pick_an_entry_agree(way, seed):
    class Picked(pp.IntensityModel):
        parameters, jump_times = (pp.Parameter("level", size=3),), (1, 2)

        def intensity(self, theta, state, wait):
            (level,), step = theta, step_of(state, wait, 2)
            return {
                "index": lambda: np.exp(level[step]),
                "exp": lambda: np.exp(level)[step],
                "choose": lambda: np.exp(np.choose(step, level)),
                "sum": lambda: np.exp(sum(each * (step == k) for k, each in enumerate(level))),
                "take": lambda: np.exp(np.take(level, step)),
                "joined": lambda: np.exp(np.concatenate([0 * level[:1], level])[step + 1]),
                "slice": lambda: np.exp(level[::-1][2 - step]),
            }[way]()

    thetas = np.random.default_rng(seed).normal(size=(4, 3))
    wanted = thetas @ [1, 0, 2] - np.exp(thetas) @ [1, 1, 2]
    assert_allclose(pp.log_likelihood(Picked(), thetas, [pp.System([0.5, 2.5, 3], end=4)]), wanted, rtol=1e-9)


@pytest.mark.parametrize("failures", [8, 400])
def test_a_kernel_takes_a_vector(failures):
    class Mixture(pp.SelfExciting):
        parameters = (pp.Parameter("jump", lower=0, size=2), pp.Parameter("rate", lower=0))

        def baseline(self, theta, state, wait):
            return theta[1]

        def kernel(self, theta, age, marks):
            return sum(jump * np.exp(-decay * age) for jump, decay in zip(theta[0], (1, 5), strict=True))

        def cumulative_kernel(self, theta, age, marks):
            return sum(-jump * np.expm1(-decay * age) / decay for jump, decay in zip(theta[0], (1, 5), strict=True))

    data = pp.simulate(Mixture(), [0.5, 0, 1], pp.System(), failures=failures, rng=0)
    thetas = np.linspace([0.5, 0, 1], [0.3, 0, 2], 10)
    wanted = pp.log_likelihood(pp.Hawkes(), np.column_stack([thetas[:, 2], thetas[:, 0], np.ones(10)]), data)
    assert_allclose(pp.log_likelihood(Mixture(), thetas, data), wanted, rtol=1e-8)


def test_a_vector_interpolates():
    class Linear(pp.IntensityModel):
        parameters, jump_times = (pp.Parameter("rate", lower=0, size=3),), (1, 3)

        def intensity(self, theta, state, wait):
            return np.interp(state.start + wait, [0, 1, 3], theta[0])

    thetas = np.array([[1, 2, 4], [3, 1, 1]])
    wanted = np.log(thetas @ [0, 0.5, 0.5]) - thetas @ [0.5, 1.5, 2]
    assert_allclose(pp.log_likelihood(Linear(), thetas, [pp.System([2], end=4)]), wanted)


def test_a_forgotten_axis_gets_its_advice():
    class Summed(Stages):
        def intensity(self, theta, state, wait):
            return super().intensity(theta, state, wait) / np.asarray(theta[1])[state.count % 3]

    with pytest.raises(pp.ModelError, match="axis=0"):
        ML.fit(Summed(), DATA)


def test_it_passes_the_checks_and_is_stored(tmp_path):
    pp.testing.check_model(Stages(), THETA)
    pp.save_fit(fit := ML.fit(Stages(), DATA), tmp_path / "fit.json")
    assert pp.load_fit(tmp_path / "fit.json").params == pickle.loads(pickle.dumps(fit)).params == fit.params


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"size": 0}, "whole number"),
        ({"size": 2.5}, "whole number"),
        ({"size": 10**9}, "limit of 1,000"),
        ({"size": 2, "start": [1, 2]}, "initial_theta"),
        ({"penalty": pp.Penalty()}, "with a size"),
        ({"size": 2, "penalty": pp.Penalty(2)}, "do not suit"),
        ({"size": 3, "penalty": pp.Penalty([[1, -1]])}, "do not suit"),
    ],
)
def test_a_wrong_declaration_is_refused(settings, message):
    with pytest.raises(pp.ModelError, match=message):
        pp.Parameter("level", **settings)


def test_too_many_parameters_are_refused():
    class Huge(Stages):
        parameters = (pp.Parameter("a", size=600), pp.Parameter("b", size=600))

    with pytest.raises(pp.ModelError, match="1,200 parameters, beyond the limit of 1,000"):
        ML.fit(Huge(), DATA)
