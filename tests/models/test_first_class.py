"""A user's model, wrapper or subclass is treated as ours are, wherever its code lives."""

import inspect
import pickle
import types

import attrs
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pointproc as pp
from pointproc import textbook
from pointproc.process.bound import BoundModel
from tests.support import ML, formula, limits

CHANGES = [pp.Change(1.5, load=2), pp.Change(3, maintenance=True)]


def fleet(model, theta, changes=CHANGES, count=12):
    systems = [
        pp.System(load=1 + i % 2, components=30, covariates={"heat": i % 3}, changes=changes) for i in range(count)
    ]
    return pp.simulate(model, theta, systems, horizon=5, marks={"magnitude": [1.0, 1.5, 2.5]}, rng=0)


def copy_of(kind):
    module = types.ModuleType("a_users_module")
    exec(inspect.getsource(inspect.getmodule(kind)), vars(module))
    return getattr(module, kind.__name__)


def subclass_of(kind):
    return type(kind.__name__, (kind,), {})


@pytest.mark.parametrize("users", [copy_of, subclass_of])
@pytest.mark.parametrize(
    ("model", "theta"),
    [
        (pp.BasquinW(1), [-2, 0.7]),
        (pp.MultiplicativeDamage(1), [-3, 0.7, 0.4]),
        pytest.param(pp.AdditiveDamage(1), [-2, 1, 2], marks=pytest.mark.slow),
        (pp.PowerLaw(), [1, 1.3]),
        (pp.IndependentWeibull(), [9, 2]),
        (pp.Renewal("lognorm"), [0.6, 0.7]),
        (pp.ImperfectRepair("all"), [1, 2, 0.5]),
        pytest.param(pp.Hawkes(), [0.7, 2, 4], marks=pytest.mark.slow),
        pytest.param(pp.ETAS(1), [0.7, 0.05, 0.02, 1, 1.3], marks=pytest.mark.slow),
        (pp.Frailty(pp.PowerLaw()), [1, 1.2, 0.5]),
        (pp.Proportional(pp.PowerLaw(), "heat"), [1.5, 1.2, 0.4]),
        pytest.param(pp.TrendRenewal(pp.PowerLaw()), [1, 1.2, 1.6], marks=pytest.mark.slow),
    ],
    ids=lambda each: type(each).__name__,
)
@pytest.mark.slow
def test_a_copy_or_a_subclass_takes_the_same_routes_to_the_same_numbers_and_notes(users, model, theta):
    theirs, data = users(type(model))(**attrs.asdict(model, recurse=False)), fleet(model, theta)
    routes = [{k: v for k, v in vars(BoundModel(each)).items() if isinstance(v, bool)} for each in (model, theirs)]
    assert routes[0] == routes[1]
    assert fleet(theirs, theta) == data
    ours, found = ML.fit(model, data), ML.fit(theirs, data)
    assert_array_equal(found.covariance, ours.covariance)
    assert found.summary() == ours.summary()
    assert "no_effect" in [note.kind for note in found.notes]
    assert_array_equal(*(limits(pp.PlugInInterval().predict(x, data[0], 29)) for x in (ours, found)))


class Background(pp.Wrapper):
    own_parameters = (pp.Parameter("floor", lower=0),)

    def intensity(self, theta, state, wait):
        return theta[-1] + self.inner_intensity(theta, state, wait)


class Serviced(pp.Wrapper):
    """A maintenance multiplies the rate. It has a memory beside the model's, and a constructor of its own."""

    def __init__(self, model, name="service"):
        super().__init__(model)
        self.own_parameters = (pp.Parameter(name, lower=0),)

    def inner_arguments(self, theta, state):
        return theta[:-1], state if state.memory is None else state.with_memory(state.memory[0])

    def initial_memory(self, theta, state):
        return super().initial_memory(theta, state), 1.0

    def update_memory(self, theta, state, wait):
        return super().update_memory(theta, state, wait), state.memory[1]

    def memory_at_change(self, theta, state, wait, after, maintenance):
        factor = state.memory[1] * np.where(maintenance, theta[-1], 1.0)
        return super().memory_at_change(theta, state, wait, after, maintenance), factor

    def intensity(self, theta, state, wait):
        return state.memory[1] * self.inner_intensity(theta, state, wait)

    def cumulative_hazard(self, theta, state, wait):
        return state.memory[1] * self.inner_hazard(theta, state, wait)


@pytest.mark.parametrize(
    ("model", "theta"),
    [
        (Background(pp.Hawkes()), [0.3, 0.5, 2, 0.2]),
        (Background(pp.ETAS(1)), [0.3, 0.01, 0.05, 1, 1.8, 0.2]),
        (Serviced(pp.ImperfectRepair("all", True)), [1, 2, 0.5, 0.3, 0.5]),
        (pp.Frailty(Serviced(pp.BasquinW(1))), [-2, 0.7, 0.5, 0.4]),
        (Serviced(pp.Frailty(pp.PowerLaw())), [1, 1.2, 0.4, 0.5]),
        (pp.Proportional(Background(pp.PowerLaw()), "heat"), [2, 2, 0.3, 0.2]),
    ],
)
def test_a_users_wrapper_nests_with_ours(model, theta):
    data = fleet(model, theta, count=2)
    assert pp.log_likelihood(model, theta, data) == pytest.approx(textbook.log_likelihood(model, theta, data), 1e-7)


def test_a_wrapper_that_responds_to_maintenance_is_fitted_with_it(tmp_path):
    model = Serviced(pp.BasquinW(), "factor")
    data = fleet(Serviced(pp.BasquinW(1)), [-2.5, 0.7, 0.3], count=30)
    fit = pp.rank_models([model], data, check=False)[repr(model)].fit
    assert abs(fit.params["factor"] - 0.3) < 3 * fit.standard_errors[-1]
    assert not fit.notes
    pp.save_fit(fit, tmp_path / "fit.json")
    for other in (pp.load_fit(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit))):
        assert_allclose(pp.log_likelihood(other.model, other.theta, data), fit.log_likelihood)


def test_a_slip_is_laid_on_the_model_or_on_the_wrapper_that_made_it():
    class Slipping(Background):
        def intensity(self, theta, state, wait):
            return max(theta[-1], self.inner_intensity(theta, state, wait))

    class Mine(pp.PowerLaw):
        def intensity(self, theta, state, wait):
            return max(theta[0], wait)

    for model, name in [(pp.Frailty(Slipping(pp.PowerLaw())), "Slipping"), (pp.Frailty(Background(Mine())), "Mine")]:
        with pytest.raises(pp.ModelError, match=rf"^{name}\.intensity raised"):
            ML.fit(model, [pp.System([1, 2, 4], end=5)])


def elsewhere(source, **names):
    """A function from another module."""
    module = types.ModuleType("helpers")
    vars(module).update(names)
    return eval(source, vars(module))


WEAR = elsewhere("lambda state: 1 + getattr(state, 'dam' + 'age')")
SO_FAR = elsewhere("lambda *x: model.cumulative_hazard([0, 1], *x)", model=pp.BasquinW(1))
NUMERICAL = elsewhere("lambda *x: model.cumulative_hazard([1], *x)", model=formula(lambda t, s, w: s.stress, "x"))


@pytest.mark.parametrize("wrapped", [lambda model: model, pp.Frailty, Background], ids=["plain", "frailty", "own"])
@pytest.mark.parametrize(
    ("intensity", "fault"),
    [
        (lambda theta, state, wait: theta[0] * WEAR(state), "state.damage"),
        (lambda theta, state, wait: theta[0] * SO_FAR(state, wait), "cumulative hazard"),
        (lambda theta, state, wait: theta[0] * NUMERICAL(state, wait), "cumulative hazard"),
    ],
)
def test_a_formula_is_refused_at_a_step_for_what_it_does(wrapped, intensity, fault):
    model, system = wrapped(formula(intensity, "rate")), pp.System([1, 2], end=4)
    theta = np.ones(len(model.parameters))
    assert np.isfinite(pp.log_likelihood(model, theta, system))
    with pytest.raises(pp.ModelError, match=fault):
        pp.log_likelihood(model, theta, system.replace(changes=CHANGES))


def test_a_search_passes_over_parameters_at_which_a_users_function_has_no_integral():
    model = formula(lambda theta, state, wait: theta[0] * (theta[1] - state.start - wait), "rate", "end")
    fit = pp.Fit(model=model, data=[pp.System([1, 2, 3], end=4)], theta=[0.2, 6], covariance=np.diag([0.01, 4]))
    best = pp.toolkit.search_at_random(lambda thetas: pp.log_likelihood(model, thetas, fit.data), fit, rng=0)
    assert best.value >= fit.log_likelihood


def test_a_model_that_makes_a_new_state_for_a_numerical_one_is_still_fitted():
    inner = formula(lambda theta, state, wait: theta[0] + theta[1] * (state.start + wait), "level", "slope")

    class ByHand(pp.IntensityModel):
        parameters = (pp.Parameter("level", lower=0), pp.Parameter("slope"))

        def intensity(self, theta, state, wait):
            return inner.intensity(theta, state, wait)

        def cumulative_hazard(self, theta, state, wait):
            return inner.cumulative_hazard(theta, pp.State(start=state.start), wait)

    data = [pp.System([1, 2.2, 3, 3.5, 4, 4.8], end=5)]
    assert_allclose(ML.fit(ByHand(), data).theta, ML.fit(inner, data).theta, rtol=1e-4)


def test_a_wrappers_own_memory_outlasts_a_change_or_the_missing_method_is_named():
    class Forgetful(Serviced):
        memory_at_change = pp.Wrapper.memory_at_change

    data = [pp.System([1, 2, 4], end=5, changes=CHANGES)]
    found = pp.log_likelihood(pp.Frailty(Forgetful(pp.PowerLaw())), [1, 2, 9, 0.5], data)
    assert found == pytest.approx(pp.log_likelihood(pp.Frailty(pp.PowerLaw()), [1, 2, 0.5], data))
    with pytest.raises(pp.ModelError, match="joins the two"):
        pp.log_likelihood(Forgetful(pp.Frailty(pp.PowerLaw())), [1, 2, 0.5, 9], data)
