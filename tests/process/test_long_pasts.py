"""The shortcuts for sums over a long past, against the textbook and against the sums in full."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import pointproc as pp
from pointproc import textbook
from pointproc.process.fast import far_past
from pointproc.process.likelihood import Process
from tests.models import kernels
from tests.models.kernels import ETAS_THETA, catalogue
from tests.support import ML

seeds = st.integers(0, 2**32 - 1)
SMOOTH = {
    "etas": (pp.ETAS(0), ETAS_THETA),
    "omori": (kernels.Omori(), [1, 0.5, 0.01, 0.2]),
    "stretched": (kernels.Stretched(marked=True), [1, 0.3, 0.5, 0.6, 1]),
    "gamma": (kernels.GammaDelay(), [1, 0.5, 2, 3]),
    "log-normal": (kernels.LogNormalDelay(marked=True), [1, 0.3, 3, 0.8, 1]),
}


class OneLateEcho(kernels.Omori):
    """Only the largest failure has the echo."""

    def kernel(self, theta, age, marks):
        return super().kernel(theta, age, marks) + (marks["magnitude"] == 9) * (np.abs(age - 100) < 2)

    def cumulative_kernel(self, theta, age, marks):
        return super().cumulative_kernel(theta, age, marks) + (marks["magnitude"] == 9) * np.clip(age - 98, 0, 4)


AWKWARD = {
    "box": (kernels.Box(), [1, 0.5, 7.3, 1]),
    "box that ends with a box of time": (kernels.Box(marked=True), [1, 0.5, 32, 1, 0.2]),
    "narrow pulse": (kernels.Pulse(), [1, 0.5, 1, 1e-4]),
    "late bump": (kernels.Pulse(), [1, 0.5, 5, 0.5]),
    "shape by mark": (kernels.SlowerIfLarge(), [1, 0.5, 1, 1]),
    "one late echo": (OneLateEcho(), [1, 0.5, 1, 1]),
    "thin tail and no baseline": (kernels.GammaDelay(), [1e-200, 0.5, 0.02, 2]),
}


def in_full(model, theta, system, times, formula="kernel"):
    """The sum over the failures before each time. At a failure, those before it in the record count."""
    ages = times[:, None] - system.times
    with np.errstate(all="ignore"):
        terms = getattr(model, formula)(np.array(theta, float), np.maximum(ages, 0), system.marks)
    return np.where(np.tri(*ages.shape, -1) if times is system.times else ages > 0, terms, 0).sum(axis=1)


def with_main_shock(system):
    sizes = np.where(np.arange(system.n_failures) == 77, 9, system.marks["magnitude"])
    return system.replace(marks={"magnitude": sizes})


def counting(model):
    """The model, and a list that grows by the values of its kernel."""
    sizes = []

    class Counting(type(model)):
        def kernel(self, theta, age, marks):
            values = super().kernel(theta, age, marks)
            sizes.append(np.size(values))
            return values

    other = object.__new__(Counting)
    vars(other).update(vars(model))
    return other, sizes


@settings(max_examples=8)
@given(seeds, st.sampled_from(["etas", "omori", "gamma"]), st.booleans(), st.booleans())
def test_the_likelihood_is_the_textbooks(seed, name, enters_late, is_wrapped):
    (model, theta), system = SMOOTH[name], catalogue(16, seed).replace(covariates={"heat": 0.5})
    system = system.replace(entry=system.times[4] * enters_late, end=system.end + 1)
    model, theta = (pp.Proportional(model, ["heat"]), [*theta, 0.3]) if is_wrapped else (model, theta)
    wanted = textbook.log_likelihood(model, theta, system)
    with pytest.MonkeyPatch.context() as patch:  # the textbook would take minutes on a series that is long enough
        for constant, value in {"_CROWDED": 2, "_FOR_A_FAILURE": 0, "_FOR_A_SPELL": 0, "_TO_BEGIN": 0}.items():
            patch.setattr(far_past, constant, value)
        assert pp.log_likelihood(model, theta, [system]) == pytest.approx(wanted, rel=1e-8, abs=1e-7)


@settings(max_examples=3)
@given(seeds, st.sampled_from(["etas", "omori", "gamma"]))
def test_a_long_series_goes_on_as_in_the_textbook(seed, name):
    (model, theta), system = SMOOTH[name], catalogue(100, seed)
    wanted = textbook.simulate(model, theta, system, system.end + 1, seed)
    (found,) = pp.simulate(model, theta, system, horizon=system.end + 1, rng=seed)
    assert_allclose(found.times[100:] - system.end, wanted.times[100:] - system.end, rtol=1e-7)


@pytest.mark.parametrize("name", SMOOTH | AWKWARD)
def test_intensities_and_residuals_are_the_sums_in_full(name):
    (model, theta), system = (SMOOTH | AWKWARD)[name], with_main_shock(catalogue(900))
    process, rate, times = Process(model, pp.Dataset([system])), theta[0], system.times
    points = np.array([theta, np.multiply(theta, 1.5)])
    assert_allclose(process.values("intensity", points)[0], rate + in_full(model, theta, system, times), rtol=1e-9)
    wanted = rate * times + in_full(model, theta, system, times, "cumulative_kernel")
    assert_allclose(process.hazards(points)[0].cumsum(), wanted, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("name", SMOOTH | AWKWARD)
def test_the_next_failures_quantiles_are_those_of_the_sum_in_full(name):
    (model, theta), system = (SMOOTH | AWKWARD)[name], with_main_shock(catalogue(200))
    theta, hazards = [0.02, *theta[1:]], np.array([0.01, 1, 5, 20])  # a low rate leaves time for the late echoes
    future = pp.toolkit.Future(pp.Fit(model=model, data=[system], theta=theta), system, 201)
    lags = np.r_[0, future.quantiles(-np.expm1(-hazards)).lags[0]]
    reached = theta[0] * lags + in_full(model, theta, system, system.end + lags, "cumulative_kernel")
    assert_allclose(reached[1:] - reached[0], hazards, rtol=1e-7)


def test_a_jump_between_a_boxs_edge_and_its_first_node_is_not_missed():
    times = np.sort(np.r_[catalogue(900).times, 63.999, 96.001])
    system, model, theta = pp.System(times), kernels.Box(), np.array([1, 0.5, 32.01, 1])
    found = Process(model, pp.Dataset([system])).values("intensity", theta)
    assert_allclose(found, 1 + in_full(model, theta, system, system.times), rtol=1e-9)


def test_a_pulse_that_is_just_ahead_of_a_condensed_failure_is_not_missed():
    times = np.r_[np.linspace(1, 50, 150), 60.0001, np.linspace(99, 100, 8)]
    system, model, theta = pp.System(times), kernels.Pulse(), [0.01, 1, 1, 1e-6]
    future = pp.toolkit.Future(pp.Fit(model=model, data=[system], theta=theta), system, 160)
    assert future.quantiles([0.2]).lags.item() == pytest.approx(1e-4, rel=0.05)


@pytest.mark.parametrize("scale", [1e-6, 1e12])
def test_a_fleet_with_ties_and_late_entry_at_any_scale(scale):
    model, theta = kernels.Omori(marked=True), np.array([1 / scale, 0.3, 0.1 * scale, 0.2, 1])
    fleet, wanted = [], 0.0
    for failures, entry in (900, 0), (3, 0), (1000, 100.1 * scale):
        one = catalogue(failures, failures)
        times = np.ceil(one.times) * scale
        fleet.append(system := pp.System(times, end=3 * times[-1], entry=entry, marks=one.marks))
        rates = theta[0] + in_full(model, theta, system, system.times)
        offspring = np.diff(in_full(model, theta, system, np.array([entry, system.end]), "cumulative_kernel"))
        wanted += np.log(rates[times > entry]).sum() - theta[0] * (system.end - entry) - offspring.item()
    assert_allclose(pp.log_likelihood(model, [theta] * 3, fleet), wanted, rtol=1e-11)


def test_each_type_sums_over_its_own_failures():
    system, (model, theta) = catalogue(1500), SMOOTH["etas"]
    data = pp.Dataset([system.replace(types=np.where(system.marks["magnitude"] > 0.3, "large", "small").tolist())])
    both = Process(pp.Competing({"large": model, "small": model}), data)
    in_one = both.on(both.spells).log_likelihood(np.tile(theta, 2))
    assert in_one == pytest.approx(sum(pp.log_likelihood(model, theta, data.of_type(x)) for x in data.types), rel=1e-11)


@pytest.mark.parametrize("name", SMOOTH)
def test_the_work_is_linear(name):
    (model, sizes), theta, system = counting(SMOOTH[name][0]), SMOOTH[name][1], catalogue(4000)
    pp.log_likelihood(model, theta, [system])
    assert sum(sizes) < 50 * 4000
    sizes.clear()
    pp.simulate(model, theta, system, failures=4050, rng=0)
    assert sum(sizes) < 4000 + 50 * 1000


def test_paths_with_their_own_thetas_and_histories_keep_to_the_sums_in_full(monkeypatch):
    fleet, (model, theta) = [catalogue(300), catalogue(5, 1), pp.System()], SMOOTH["etas"]
    fit = pp.Fit(model=model, data=fleet, theta=theta)
    thetas = theta * np.random.default_rng(0).uniform(0.9, 1.1, (16, 5))

    def answers():
        later = pp.toolkit.Future(fit, fleet[0], [302, 360]).averaged_quantiles([0.5], thetas, paths=16).lags
        simulated = pp.simulate(model, theta, fleet, failures=[340, 45, 40], rng=0)
        return np.concatenate([later.ravel(), *(system.times for system in simulated)])

    found = answers()
    monkeypatch.setattr("pointproc.process.simulation.running.condensed", lambda model, theta, state: state)
    assert_allclose(found, answers(), rtol=1e-8)


@pytest.mark.slow
def test_a_users_kernel_has_the_maximum_of_etas():
    data = [catalogue(5000)]
    built_in, own = ML.fit(pp.ETAS(0), data), ML.fit(kernels.Omori(marked=True), data)
    assert np.all(np.abs(built_in.theta - ETAS_THETA) < 4 * built_in.standard_errors)
    assert own.log_likelihood == pytest.approx(built_in.log_likelihood, abs=1e-6)
