"""The likelihood of counts between inspections, and the times that it hides."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import linalg, special, stats

import pointproc as pp
from pointproc.process.inspections.transitions import log_transitions
from pointproc.process.likelihood import Process
from tests.support import formula

LAW, W, M = pp.PowerLaw(), pp.BasquinW(time_scale=1), pp.MultiplicativeDamage(time_scale=1)
BEAM = pp.System.from_counts([4, 9, 12], [1, 0, 2], load=10, components=5)


def route(model, theta, systems):
    return Process(model, pp.Dataset(systems)).near(np.array(theta, dtype=float))


def over_hidden_times(model, theta, systems):
    """The log-likelihood and its error, even if there is an exact route."""
    process = route(model, theta, systems)
    vars(process.counts)["is_exact"] = False
    return process.log_likelihood(np.array(theta, dtype=float)), process.counts.error(np.array(theta, dtype=float))


def test_the_reference_beam():
    assert pp.log_likelihood(W, [3, 1], [BEAM]) == pytest.approx(-4.902598621, abs=1e-9)


@given(st.lists(st.floats(-4, 5), min_size=2, max_size=9), st.booleans())
def test_a_transition_is_an_entry_of_the_matrix_exponential(logs, is_spent):
    import mpmath

    hazards = np.exp(logs) * np.append(np.ones(len(logs) - 1), not is_spent)
    with mpmath.workdps(60):
        wanted = mpmath.log(mpmath.expm(mpmath.matrix(np.diag(-hazards) + np.diag(hazards[:-1], 1)))[0, len(logs) - 1])
    with np.errstate(all="ignore"):
        found = log_transitions(hazards[None, :-1], hazards[None, -1:], np.array([len(logs) - 1]))
    assert found.item() == pytest.approx(float(wanted), abs=1e-8)


@st.composite
def inspected(draw, most=4, **options):
    stops = np.cumsum(draw(st.lists(st.floats(0.2, 2), min_size=1, max_size=4))) + (
        entry := draw(st.sampled_from([0, 0.7]))
    )
    return pp.System.from_counts(stops, [draw(st.integers(0, most)) for _ in stops], entry=entry, **options)


def gains(system, scale=2.0, shape=1.6):
    return np.diff((np.array(system.intervals) / scale) ** shape)[:, 0]


@given(inspected(most=300, covariates={"heat": 0.5}))
def test_counts_are_poisson_and_with_frailty_negative_multinomial(system):
    means, counts, model = gains(system) * np.exp(0.4), system.counts, pp.Proportional(LAW, "heat")
    assert pp.log_likelihood(model, [2, 1.6, 0.8], [system]) == pytest.approx(stats.poisson.logpmf(counts, means).sum())
    total = stats.nbinom.logpmf(counts.sum(), 2, 2 / (2 + means.sum()))
    wanted = (
        total
        + counts @ np.log(means / means.sum())
        + special.gammaln(counts.sum() + 1)
        - special.gammaln(counts + 1).sum()
    )
    assert pp.log_likelihood(pp.Frailty(model), [2, 1.6, 0.8, 0.5], [system]) == pytest.approx(wanted)


@given(inspected(components=16))
def test_counts_of_independent_lifetimes_are_binomial(system):
    alive = 16 - system.counts.cumsum() + system.counts
    wanted = stats.binom.logpmf(system.counts, alive, -np.expm1(-gains(system))).sum()
    assert pp.log_likelihood(pp.IndependentWeibull(), [2, 1.6], [system]) == pytest.approx(wanted)


def test_a_birth_process_with_a_step_a_gap_and_an_exact_time():
    changes = [pp.Change(2, load=30), pp.Change(3, watched=False), pp.Change(4, watched=True)]
    system = pp.System([3, 3, 5, 7, 7], intervals=[(1, 3), (6, 7)], entry=1, load=10, components=5, changes=changes)

    def moves(load, time):
        rates = np.append(np.exp(-3) * (load / np.arange(5, 0, -1)) ** 1.5, 0)
        return linalg.expm(time * (np.diag(-rates) + np.diag(rates[:-1], 1)))

    wanted = (moves(10, 1) @ moves(30, 1))[0, 2] * moves(30, 1)[2, 2] * np.exp(-3) * 10**1.5 * moves(30, 1)[3, 3]
    assert route(W, [3, 1.5], [system]).counts.is_exact
    assert pp.log_likelihood(W, [3, 1.5], [system]) == pytest.approx(np.log(wanted * moves(30, 1)[3, 5]), abs=1e-9)


STEPPED = BEAM.replace(changes=[pp.Change(10, load=14)])
ADDITIVE = type(
    "Additive",
    (pp.BirthProcess,),
    {"parameters": LAW.parameters, "rate": lambda _, theta, state: theta[0] + theta[1] * state.stress},
)()
ECHO = formula(lambda theta, state, wait: theta[0] + theta[1] * (state.count > 0) * np.exp(-wait), *LAW.parameters)


@pytest.mark.parametrize(
    ("model", "theta", "system", "is_exact"),
    [
        (pp.Frailty(LAW), [2, 1.6, 0.5], BEAM, True),
        (pp.Renewal("expon"), [2], BEAM, True),
        (M, [3, 1, 0.5], BEAM.replace(components=None), True),  # its stress is constant, so damage is a clock
        (ADDITIVE, [0.1, 0.1], BEAM, True),
        (ADDITIVE, [0.1, 0.1], STEPPED, False),
        (M, [3, 1, 0], BEAM, False),
        (pp.Frailty(W), [3, 1, 0.5], BEAM, False),
        (pp.Renewal("gamma"), [1, 2], BEAM, False),
        (pp.Hawkes(), [1, 0, 1e6], BEAM, False),
        (ECHO, [1, 1], BEAM, False),
    ],
)
def test_the_exact_route_is_found_by_behaviour(model, theta, system, is_exact):
    assert route(model, theta, [system]).counts.is_exact == is_exact


@pytest.mark.parametrize(("model", "theta"), [(W, [3, 1]), (W, [0, 3]), (pp.Frailty(LAW), [5, 2.5, 0.7])])
@pytest.mark.parametrize("counts", [[1, 0, 2], [2, 9, 24]])
def test_hidden_times_agree_with_the_exact_route(model, theta, counts):
    systems = [pp.System.from_counts([4, 9, 12], counts, load=10, components=35, entry=1)]
    value, error = over_hidden_times(model, theta, systems)
    assert abs(value - pp.log_likelihood(model, theta, systems)) < max(3 * error, 1e-8) < 0.05


def brute_force(model, theta, system, nodes=14):
    """Exact-time histories of a system with the counts 1, 0, 2, and their weights under a product rule."""
    (a, b), _, (c, d) = system.intervals
    x, w = special.roots_sh_legendre(nodes)
    x, w = x**2 * (3 - 2 * x), w * 6 * x * (1 - x)
    grid, weights = (
        np.reshape(np.meshgrid(x, x, x), (3, -1)),
        np.prod(np.reshape(np.meshgrid(w, w, w), (3, -1)), axis=0),
    )
    second = c + (d - c) * grid[1]
    times = np.array([a + (b - a) * grid[0], second, second + (d - second) * grid[2]]).T
    histories = pp.Dataset([system.replace(times=each, intervals=()) for each in times])
    process = Process(model, histories)
    logs = np.bincount(process.spells.system, process.terms(np.array(theta, dtype=float)))
    return histories, weights * (b - a) * (d - c) * (d - second) * np.exp(logs)


MARKED = BEAM.replace(marks={"magnitude": [1, 0.2, 0.5]})
HIDDEN = {
    "multiplicative": (M, [3, 1, 0.5], BEAM),
    "additive": (pp.AdditiveDamage(time_scale=1), [4, 1.5, 0.2], BEAM),
    "Hawkes": (pp.Hawkes(), [0.2, 0.8, 1.5], BEAM),
    "renewal": (pp.Renewal("weibull_min"), [2.5, 3], BEAM),
    "frailty": (pp.Frailty(W), [3, 1, 0.5], BEAM.replace(changes=[pp.Change(6, load=14)])),
    "maintained": (
        pp.ImperfectRepair("all", True),
        [4, 2, 0.5, 0.7],
        BEAM.replace(changes=[pp.Change(7, maintenance=True)]),
    ),
    "ETAS": (pp.ETAS(0), [0.2, 0.3, 0.5, 1, 1.5], MARKED),
    "intensity only": (ECHO, [0.2, 0.8], BEAM),
}


@pytest.mark.parametrize("name", HIDDEN)
def test_hidden_times_agree_with_brute_force(name):
    model, theta, system = HIDDEN[name]
    fit, wanted = pp.Fit(model=model, data=[system], theta=theta), np.log(brute_force(*HIDDEN[name], 10)[1].sum())
    assert 0 < fit.monte_carlo_error < 2e-3
    assert fit.log_likelihood == pytest.approx(wanted, abs=1e-3)
    assert "hidden_times" in [note.kind for note in fit.notes]


@pytest.mark.parametrize("name", ["multiplicative", "Hawkes", "renewal", "frailty"])
def test_a_prediction_averages_over_the_hidden_times(name):
    model, theta, system = HIDDEN[name]
    histories, weights = brute_force(model, theta, system, 8)
    later = pp.Dataset([each.replace(end=13) for each in histories])
    before, after = (
        np.bincount((x := Process(model, y)).spells.system, x.terms(np.array(theta))) for y in (histories, later)
    )
    wanted, fit = 1 - weights @ np.exp(after - before) / weights.sum(), pp.Fit(model=model, data=[system], theta=theta)
    assert pp.PredictiveDistribution(fit, system).cdf(4, 13) == pytest.approx(wanted, abs=0.01)
    drawn = pp.toolkit.Future(fit, system, 4).averaged_quantiles([wanted], np.tile(theta, (2048, 1)), paths=1)
    assert drawn.lags.item() == pytest.approx(1, rel=0.05)


def test_weights_that_collapse_are_refused():
    system = pp.System.from_counts(np.arange(1, 41) * 5, [12, 0, 1, 9] * 10, name="B7")
    with pytest.raises(pp.EstimationError, match=r"cannot be integrated out.*'B7'.*likelihood for counts is exact"):
        pp.log_likelihood(pp.Renewal("lognorm"), [0.2, 1], [system])


@pytest.mark.parametrize(
    ("model", "theta"), [(LAW, [1.5, 2.2]), (pp.Frailty(LAW), [1, 1.3, 0.8]), (pp.Renewal("weibull_min"), [2.5, 1.5])]
)
def test_randomised_residuals_are_exponential(model, theta):
    exact = pp.simulate(model, theta, [pp.System()] * 150, horizon=4, rng=2)
    data = pp.Dataset([each.replace(intervals=[(0, 3), (3, 4)]) for each in exact])
    drawn = route(model, theta, data).counts.with_drawn_times(np.array(theta), np.random.default_rng(0))
    assert [x.replace(intervals=[(0, 3), (3, 4)]) for x in drawn] == list(data)
    assert stats.kstest(pp.hazard_residuals(pp.Fit(model=model, data=drawn, theta=theta)), "expon").pvalue > 0.001
    assert_allclose(*(np.mean(np.concatenate([x.times for x in each])) for each in (drawn, exact)), rtol=0.03)
