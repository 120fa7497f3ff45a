"""Frailty, imperfect repair and renewal, against references and formulas of their own."""

from itertools import permutations

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special, stats

import pointproc as pp
from tests.models.histories import FORMULAS, Story, systems
from tests.reproduce import fleet_models
from tests.support import ML, Constant, WearOut, limits

OBSERVED = pp.MaximumLikelihood("observed")


def test_frailty_agrees_with_surpyval(outside):
    fit = OBSERVED.fit(pp.Frailty(pp.PowerLaw()), pp.read(outside("fleets/aircon.csv")))
    assert_allclose(fit.theta, [152.8520, 1.206989, 0.050631], rtol=1e-5)
    assert_allclose(fit.standard_errors, [26.23, 0.07823, 0.04618], rtol=1e-3)
    assert fit.log_likelihood == pytest.approx(-1173.336119, abs=1e-5)


@pytest.mark.parametrize("name", ["m", "hawkes", "wait", "damage", "marks", "maintenance"])
@given(system=systems(), variance=st.sampled_from([0.0, 0.01, 2.0]), is_plain=st.booleans())
def test_frailty_integrates_out_a_gamma_factor(name, system, variance, is_plain):
    model, theta, rate = FORMULAS[name]
    system = system.replace(entry=0, changes=()) if is_plain else system
    story, count = Story(system, rate), int((system.times > system.entry).sum())
    wanted, hazard = story.log_likelihood(), story.hazard(0.0, system.end)
    if variance:
        shape = 1 / variance
        mixing = special.gammaln(shape + count) - special.gammaln(shape) + shape * np.log(shape)
        wanted += hazard + mixing - (shape + count) * np.log(shape + hazard)
    assert pp.log_likelihood(pp.Frailty(model), [*theta, variance], [system] * 2) == pytest.approx(
        2 * wanted, 1e-7, 1e-7
    )


@pytest.mark.parametrize("changes", [[], [pp.Change(4.2, maintenance=True)]])
def test_a_systems_own_record_informs_its_prediction(changes):
    """Under a constant rate the time to its k-th next failure is beta prime."""
    system = pp.System([1, 1.5, 2, 2.2, 3], entry=1.2, end=4, changes=changes)
    fit = pp.Fit(model=pp.Frailty(Constant()), data=[system], theta=[0.5, 0.8])
    law = stats.betaprime([[1], [3]], 1 / 0.8 + 4, scale=(1 / 0.8 + 0.5 * 2.8) / 0.5)
    assert_allclose(limits(pp.PlugInInterval().predict(fit, system, [6, 8])) - 4, law.ppf([0.05, 0.95]), rtol=3e-3)


def test_a_variance_of_zero_is_an_ordinary_estimate():
    data = [pp.System(np.arange(1, 6) + shift, end=6.5) for shift in (-0.3, 0, 0.2, 0.4)]
    plain, fit = (ML.fit(model, data) for model in (pp.PowerLaw(), pp.Frailty(pp.PowerLaw())))
    assert (fit.at_bound, fit.theta[2]) == (("variance",), 0)
    assert_allclose([*fit.theta[:2], fit.log_likelihood], [*plain.theta, plain.log_likelihood], rtol=1e-6)
    assert np.isfinite(limits(pp.PosteriorPredictiveInterval().predict(fit, data[0], 6, rng=0))).all()


def test_late_entry_needs_no_assumption_under_frailty_alone():
    data = pp.simulate(pp.Frailty(pp.PowerLaw()), [1, 1, 1], [pp.System(entry=1)] * 20, horizon=5, rng=0)
    assert "unknown" not in ML.fit(pp.Frailty(pp.PowerLaw()), data).summary()
    assert "unknown" in pp.Fit(model=pp.Frailty(pp.ImperfectRepair()), data=data, theta=[1, 2, 0.5, 1]).summary()


@pytest.mark.parametrize(
    ("memory", "wanted", "height"),
    [
        ("last", [6.177656e-4, 2.662716, 0.543692, 0.893555], -674.151829),
        ("all", [6.198889e-4, 2.649683, 0.476248, 0.830216], -675.595991),
    ],
)
def test_imperfect_repair_agrees_with_r(outside, memory, wanted, height):
    data = [
        pp.System(
            s.times / 1e3, end=s.end / 1e3, changes=[pp.Change(c.time / 1e3, maintenance=True) for c in s.changes]
        )
        for s in pp.read(outside("offroad-engines-pm.csv"), columns={"event": "type"})
    ]
    fit = OBSERVED.fit(pp.ImperfectRepair(memory, maintenance=True), data)
    assert_allclose([fit.theta[0] ** -fit.theta[1], *fit.theta[1:]], wanted, rtol=1e-5)
    assert fit.log_likelihood == pytest.approx(height, abs=1e-5)
    if memory == "last":
        assert_allclose(fit.standard_errors[2:], [0.07643, 0.04904], rtol=1e-3)


@pytest.mark.parametrize("memory", ["last", "all"])
@given(system=systems(), maintenance=st.booleans(), shape=st.sampled_from([0.7, 2.0]))
def test_the_virtual_age_follows_each_action(memory, system, maintenance, shape):
    services = [change.time for change in system.changes if change.maintenance and maintenance]
    actions = sorted([(time, 0, 0.6) for time in system.times] + [(time, 1, 0.9) for time in services])

    def rate(now):
        age = last = 0.0
        for time, _, share in (action for action in actions if action[0] < now.time):
            age, last = (
                age + (1 - share) * (time - last) if memory == "last" else (1 - share) * (age + time - last),
                time,
            )
        return shape / 2 * ((age + now.time - last) / 2) ** (shape - 1)

    found = pp.log_likelihood(
        pp.ImperfectRepair(memory, maintenance), [2, shape, 0.6, 0.9][: 3 + maintenance], [system]
    )
    assert found == pytest.approx(Story(system, rate).log_likelihood(), rel=1e-7, abs=1e-7)


@pytest.mark.parametrize("memory", ["last", "all"])
def test_repair_runs_from_a_power_law_to_a_renewal_process(example, memory):
    found = pp.log_likelihood(pp.ImperfectRepair(memory), [[1e6, 0.8, 0], [1e6, 0.8, 1]], example)
    old, new = pp.PowerLaw(), pp.Renewal(stats.weibull_min)
    assert_allclose(found, [pp.log_likelihood(old, [1e6, 0.8], example), pp.log_likelihood(new, [0.8, 1e6], example)])


class Scaled(stats.rv_continuous):
    """A family of a user's, whose survival function is only 1 - cdf."""

    def _logpdf(self, x, k):
        return np.log(k) - k * x

    def _pdf(self, x, k):
        return np.exp(self._logpdf(x, k))

    def _cdf(self, x, k):
        return -np.expm1(-k * x)


LOG_SURVIVALS = {
    "gamma": (stats.gamma, [2.5], lambda x: mp.log(mp.gammainc(2.5, x, regularized=True))),
    "lognorm": (stats.lognorm, [0.2], lambda x: mp.log(mp.ncdf(-mp.log(x) / 0.2))),
    "weibull": (stats.weibull_min, [3.0], lambda x: -(x**3)),
    "fisk": (stats.fisk, [4.0], lambda x: -mp.log1p(x**4)),
    "invgamma": (stats.invgamma, [3.0], lambda x: mp.log(mp.gammainc(3, 0, 1 / x, regularized=True))),
    "expon": (stats.expon, [], lambda x: -x),
    "own": (Scaled(a=0), [2.0], lambda x: -2 * x),
}


@pytest.mark.parametrize("name", LOG_SURVIVALS)
def test_renewal_holds_for_waits_of_any_length(name):
    family, shapes, log_survival = LOG_SURVIVALS[name]
    model, theta, waits = pp.Renewal(family), np.array([*shapes, 2.0]), 2 * np.array([0.2, 1, 4, 9, 25, 1e3, 1e5])
    with mp.workdps(60):
        hazards = np.array([float(-log_survival(mp.mpf(wait) / 2)) for wait in waits])
        rates = [float(-mp.diff(log_survival, mp.mpf(wait) / 2) / 2) for wait in waits]
    assert_allclose(model.cumulative_hazard(theta, pp.State(), waits), hazards, rtol=1e-8)
    assert_allclose(model.intensity(theta, pp.State(), waits), rates, rtol=2e-5)
    assert_allclose(model.inverse_cumulative_hazard(theta, pp.State(), hazards), waits, rtol=1e-7)


@pytest.mark.parametrize("family", [stats.lognorm, stats.gamma, stats.invgauss, stats.fisk])
def test_a_renewal_fit_is_scipys_fit_to_the_censored_waits(outside, family):
    data = pp.read(outside("fleets/mmc.csv"))
    waits = stats.CensoredData(
        np.concatenate([np.diff(s.times, prepend=0) for s in data]), right=[s.end - s.times[-1] for s in data]
    )
    fit = ML.fit(pp.Renewal(family), data)
    shape, _, scale = family.fit(waits, fit.theta[0] * 1.2, floc=0, scale=fit.theta[1] * 0.8)
    assert_allclose(fit.theta, [shape, scale], rtol=1e-3)
    assert fit.names == (family.shapes, "scale")


@pytest.mark.parametrize(
    ("family", "words"),
    [
        (stats.norm, "negative"),
        (stats.gamma(2), "no parameters"),
        (stats.erlang, "whole"),
        ("gama", "'gamma'"),
        ("Weibull", "'weibull_min'"),
    ],
)
def test_a_family_that_will_not_do(family, words):
    with pytest.raises(pp.ArgumentError, match=words):
        pp.Renewal(family)


def test_a_family_without_an_inverse_of_its_own():
    waits = pp.Renewal("recipinvgauss").inverse_cumulative_hazard([0.6, 2.0], pp.State(), np.array([0.1, 3.0]))
    assert_allclose(stats.recipinvgauss.logsf(waits, 0.6, scale=2), [-0.1, -3.0], rtol=1e-8)


@pytest.mark.parametrize("family", ["invgauss", "lognorm"])
def test_ties_ask_for_the_models_own_resolution(family):
    with pytest.raises(pp.PointprocError, match=r"Renewal\(\.\.\., resolution=1\)"):
        ML.fit(pp.Renewal(family), [pp.System([1, 3, 3, 7, 8], end=9)])


def test_a_system_that_cannot_have_lasted_is_not_said_never_to_fail():
    fit = pp.Fit(model=pp.Renewal("gompertz"), data=[pp.System([1, 2], end=3)], theta=[0.3, 1])
    with pytest.raises(pp.ModelError, match="cannot have lasted"):
        pp.PlugInInterval().predict(fit, pp.System(end=720), 1)


def test_a_wait_too_long_to_compute_with_counts_as_never():
    model, system = pp.Frailty(pp.PowerLaw()), pp.System(end=10)
    future = pp.toolkit.Future(pp.Fit(model=model, data=[system], theta=[1, 1, 1]), system, 3)
    sound = future.averaged_quantiles([0.4], [[1, 1, 1]]).lags
    assert_allclose(future.averaged_quantiles([0.2], [[1, 1, 1], [1e-52, 0.9, 1400]]).lags, sound, rtol=0.05)


@pytest.mark.slow
@pytest.mark.parametrize(("world", "most"), [("frailty", 0.05), ("frailty, few failures", 0.08)])
def test_each_tail_of_the_next_failure_under_frailty(world, most):
    tails = fleet_models.measured(world, 60)["posterior", 1]
    assert (tails.mean(axis=0) < most + 3 * tails.std(axis=0) / len(tails) ** 0.5).all()


WRAPPERS = {
    "frailty": (pp.Frailty, 0.4),
    "regression": (lambda model: pp.Proportional(model, ["heat"]), 0.7),
    "bursts": (pp.TrendRenewal, 1.3),
}


@pytest.mark.parametrize("order", list(permutations(WRAPPERS)), ids="-".join)
def test_the_wrappers_nest_in_any_order_and_are_saved(tmp_path, order):
    model, theta = pp.ImperfectRepair("all") if order[0] == "frailty" else Constant(), [1.0]
    theta += [1.5, 0.5] * (order[0] == "frailty")
    for name in order:
        model, theta = WRAPPERS[name][0](model), [*theta, WRAPPERS[name][1]]
    design = [pp.System(covariates={"heat": index % 2}) for index in range(40)]
    data = pp.simulate(model, theta, design, failures=6, rng=0)
    fit = pp.Fit(model=model, data=data, theta=theta)
    assert stats.kstest(pp.hazard_residuals(fit).hazard, "expon").pvalue > 0.001
    pp.save_fit(fit, tmp_path / "fit.json")
    loaded = pp.load_fit(tmp_path / "fit.json")
    assert_allclose(*(limits(pp.PlugInInterval().predict(each, data[0], 7)) for each in (fit, loaded)), rtol=0)


@pytest.mark.parametrize(
    "make",
    [
        lambda: pp.Frailty(pp.TrendRenewal(pp.Frailty(Constant()))),
        lambda: pp.Proportional(pp.PowerLaw(), ["shape"]),
        lambda: pp.Frailty(pp.Proportional(Constant(), ["variance"])),
    ],
)
def test_clashing_names(make):
    with pytest.raises(pp.ModelError, match=r"adds the parameter '(variance|shape)'.*Rename"):
        make()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "theta"),
    [
        (pp.Frailty(pp.PowerLaw()), [1.0, 1.5, 0.5]),
        (pp.ImperfectRepair("last"), [1.0, 2.5, 0.6]),
        (pp.ImperfectRepair("all", maintenance=True), [1.0, 2.5, 0.4, 0.8]),
        (pp.Renewal(stats.lognorm), [0.7, 2.0]),
        (pp.Renewal(stats.gamma), [0.6, 2.0]),
        (pp.ETAS(0), [0.5, 0.05, 0.1, 1.0, 1.5]),
        (pp.Frailty(pp.Proportional(pp.TrendRenewal(WearOut()), ["heat"])), [1.0, 0.2, 1.3, 0.7, 0.4]),
    ],
    ids=repr,
)
def test_each_passes_check_model(model, theta):
    pp.testing.check_model(model, theta)
