"""Models with types of failure: their likelihoods, their simulation, and what they refuse."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import pointproc as pp
from pointproc import textbook
from pointproc.process.likelihood import Process
from pointproc.testing import check_model
from tests.support import ML

LAW = pp.PowerLaw()
TWO_LAWS = pp.Competing({"a": LAW, "b": LAW})
STAYS = pp.Competing({"a": LAW, "b": LAW}, terminal="b")


class Knock(pp.MultiTypeModel):
    """Each seal that fails wears the bearing, and the load wears both."""

    types = ("a", "b")
    parameters = (pp.Parameter("seal", lower=0), pp.Parameter("bearing", lower=0), pp.Parameter("knock", lower=0))

    def initial_memory(self, theta, state):
        return 0.0

    def update_memory(self, theta, state, wait):
        return np.where(state.type == 0, state.memory + 1, 0.0)

    def intensities(self, theta, state, wait):
        seal, bearing, knock = theta
        return seal * state.stress, (bearing + knock * state.memory) * state.stress


class Echo(pp.SelfExciting):
    parameters = (pp.Parameter("rate", lower=0), pp.Parameter("echo", lower=0))

    def baseline(self, theta, state, wait):
        return theta[0]

    def kernel(self, theta, age, marks):
        return theta[1] * marks["size"] / (1 + age) ** 2


PARTS = {
    "power law": (LAW, [2.0, 1.4]),
    "renewal with ticks": (pp.Renewal("weibull_min", resolution=0.25), [0.7, 2.0]),
    "Hawkes": (pp.Hawkes(), [0.4, 0.5, 1.5]),
    "damage": (pp.MultiplicativeDamage(time_scale=1), [1.0, 1.2, 0.4]),
    "maintained": (pp.ImperfectRepair("all", maintenance=True, resolution=0.25), [2.0, 1.6, 0.4, 0.7]),
    "frailty": (pp.Frailty(pp.Proportional(LAW, "heat")), [2.0, 1.3, 0.5, 0.6]),
    "bursts": (pp.TrendRenewal(pp.BasquinW(time_scale=1), resolution=0.25), [0.5, 1.0, 0.7]),
    "a sum over the past": (Echo(), [0.3, 0.5]),
}


@st.composite
def histories(draw):
    """On a grid, so that failures tie with each other and with changes."""
    ticks = st.integers(1, 16).map(lambda tick: tick / 4)
    times = draw(st.lists(ticks, max_size=6))
    kinds = [{"load": 3.0}, {"load": 0.5}, {"maintenance": True}, {"covariates": {"heat": 1.0}}]
    changes = [pp.Change(time, **draw(st.sampled_from(kinds))) for time in draw(st.sets(ticks, max_size=3))]
    return pp.System(
        times,
        types=[draw(st.sampled_from("ab")) for _ in times],
        marks={"size": [0.5 + time for time in times]},
        end=4.5,
        entry=draw(st.sampled_from([0.0, 1.1])),
        components=draw(st.sampled_from([None, 8])),
        damage=0.3,
        covariates={"heat": 0.2},
        changes=changes,
    )


def alone(system, name):
    own = np.array([each == name for each in system.types], dtype=bool)
    return system.replace(times=system.times[own], marks={"size": system.marks["size"][own]}, types=None)


@given(st.lists(histories(), min_size=1, max_size=3), st.sampled_from(list(PARTS)), st.sampled_from(list(PARTS)))
def test_each_part_sees_the_failures_of_its_type_alone(systems, first, second):
    parts = {"a": PARTS[first], "b": PARTS[second]}
    model, theta = pp.Competing({x: part[0] for x, part in parts.items()}), np.r_[parts["a"][1], parts["b"][1]]
    wanted = sum(pp.log_likelihood(*part, [alone(x, name) for x in systems]) for name, part in parts.items())
    assert pp.log_likelihood(model, theta, systems) == pytest.approx(wanted, rel=1e-12)
    # The same by the spells between failures of both types, as a wrapper and the simulator take them.
    assert Process(model, pp.Dataset(systems)).terms(theta).sum() == pytest.approx(wanted, rel=1e-7)


TYPED = {
    "a user's": (Knock(), [0.5, 0.3, 0.4]),
    "mutual": (pp.MutualHawkes(["a", "b"]), [0.3, 0.2, 0.4, 0.1, 0.2, 0.3, 1.5]),
    "shared frailty": (pp.Frailty(TWO_LAWS), [2.0, 1.4, 3.0, 0.8, 0.5]),
    "regression": (pp.Proportional(Knock(), "heat"), [0.5, 0.3, 0.4, 0.6]),
    "both frailties": (
        pp.Frailty(pp.Competing({"a": pp.Frailty(LAW), "b": pp.Hawkes()})),
        [2, 1.4, 1, 0.4, 0.5, 2, 0.5],
    ),
}


@given(histories(), st.sampled_from(list(TYPED)))
def test_the_likelihood_is_the_textbooks(system, name):
    assert pp.log_likelihood(*TYPED[name], [system]) == pytest.approx(
        textbook.log_likelihood(*TYPED[name], [system]), rel=1e-7
    )


def test_mutual_excitation_by_its_double_sum():
    model, theta = TYPED["mutual"]
    times, codes = np.cumsum(np.random.default_rng(0).exponential(size=300)), np.arange(300) ** 2 % 3 % 2
    base, ratios, decay, end = np.array(theta[:2]), np.reshape(theta[2:6], (2, 2)), theta[6], times[-1] + 1
    kernel = np.tril(decay * np.exp(-decay * np.abs(times[:, None] - times)), -1) * ratios[codes[:, None], codes]
    hazard = base.sum() * end + ratios.sum(axis=0)[codes] @ -np.expm1(-decay * (end - times))
    system = pp.System(times, types=np.array(["a", "b"])[codes], end=end)
    assert pp.log_likelihood(model, theta, [system]) == pytest.approx(
        np.log(base[codes] + kernel.sum(1)).sum() - hazard
    )


def test_a_shared_frailty_is_the_gamma_mixture():
    from scipy import special

    system = pp.System([1, 2, 4], types=["a", "b", "a"], end=5)
    plain, hazard = pp.log_likelihood(TWO_LAWS, [2, 1.4, 3, 0.8], [system]), 2.5**1.4 + (5 / 3) ** 0.8
    wanted = plain + hazard + special.gammaln(5) + 2 * np.log(2) - 5 * np.log(2 + hazard)
    assert pp.log_likelihood(*TYPED["shared frailty"], [system]) == pytest.approx(wanted)


@pytest.mark.parametrize("name", ["a user's", "mutual", "shared frailty"])
def test_each_types_residuals_of_simulated_data_are_exponential(name):
    from scipy import stats

    model, theta = TYPED[name]
    data = pp.simulate(model, theta, [pp.System()] * 150, horizon=10, rng=1)
    fit = pp.Fit(model=model, data=data, theta=theta)
    by_type = [pp.hazard_residuals(fit, type=each) for each in "ab"]
    assert all(stats.kstest(each, "expon").pvalue > 0.001 for each in by_type)
    assert sum(each.hazard.sum() for each in by_type) == pytest.approx(pp.hazard_residuals(fit).hazard.sum())
    assert [len(each) for each in by_type] == [data.of_type(each).n_failures for each in "ab"]


def test_the_textbook_simulates_the_same_types():
    model, theta = STAYS, [1.0, 1.2, 6.0, 1.0]
    ours, theirs = (
        pp.simulate(model, theta, pp.System(), horizon=50, rng=3)[0],
        textbook.simulate(model, theta, pp.System(), 50, 3),
    )
    assert ours.types == theirs.types and ours.types[-1] == "b" and len(ours.types) > 1
    assert_allclose([*ours.times, ours.end], [*theirs.times, theirs.times[-1]], rtol=1e-7)


def test_marks_are_drawn_from_failures_of_the_same_type():
    pump = pp.System([1, 2], types=["a", "b"], marks={"cost": [10, 500]})
    (later,) = pp.simulate(TWO_LAWS, [1, 1, 1, 1], pump, failures=30, rng=0)
    assert set(zip(later.types, later.marks["cost"], strict=True)) == {("a", 10), ("b", 500)}


def test_nothing_counts_after_a_terminal_failure():
    dead, theta = pp.System([1, 3], types=["a", "b"]), [2, 1.4, 3, 0.8]
    for model, values in (STAYS, theta), (pp.Frailty(STAYS), [*theta, 0.5]):
        found = [f(model, values, [dead.replace(end=9)]) for f in (pp.log_likelihood, textbook.log_likelihood)]
        assert found == pytest.approx([pp.log_likelihood(model, values, [dead])] * 2)
    assert pp.simulate(STAYS, theta, dead, horizon=99, rng=0)[0] == dead


def test_an_unknown_type_adds_the_sum_of_those_that_it_may_be():
    def with_type(name, model=TWO_LAWS, end=3):
        return np.exp(pp.log_likelihood(model, [2, 1.4, 3, 0.8], [pp.System([1, 2], types=["a", name], end=end)]))

    assert with_type(None) == pytest.approx(with_type("a") + with_type("b"))
    assert with_type(None, STAYS, 2) == pytest.approx(with_type("a", STAYS, 2) + with_type("b", STAYS, 2))
    assert with_type(None, STAYS) == pytest.approx(with_type("a", STAYS))  # it went on, so that was no death


@pytest.mark.parametrize("name", ["a user's", "mutual", "both frailties"])
@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_an_unknown_type_is_refused_where_the_memory_needs_it(name, unit):
    system = pp.System([unit, 2 * unit], types=["a", None], name="P7")
    assert np.isfinite(pp.log_likelihood(*TYPED[name], [system]))  # nothing follows it
    with pytest.raises(pp.DataError, match=r"'P7' has a failure of unknown type.*depends on its type"):
        pp.log_likelihood(*TYPED[name], [system.replace(end=3 * unit)])


@pytest.mark.parametrize(
    ("model", "types", "error", "message"),
    [
        (TWO_LAWS, "a b B", pp.DataError, r"'1' has a failure of type 'B' at time 4, which the model lacks"),
        (TWO_LAWS, "a a a", pp.EstimationError, "No failure of type 'b' occurs.*Leave that type out"),
        (pp.MutualHawkes(["a", "b"]), "a a a", pp.EstimationError, "No failure of type 'b' occurs"),
        (STAYS, "a b a", pp.DataError, "failure at time 4, after its failure of the terminal type 'b' at time 2"),
        (TWO_LAWS, "", pp.DataError, "no failure has a type"),
        (Knock(), "", pp.DataError, "no failure has a type"),
    ],
)
def test_data_that_do_not_suit_get_the_reason(model, types, error, message):
    with pytest.raises(error, match=message):
        ML.fit(model, [pp.System([1, 2, 4], types=types.split(), end=5)])


def test_a_type_that_never_occurs_may_be_held_or_have_a_prior():
    data = [pp.System([1, 2, 4], types=["a"] * 3, end=5)]
    fit = pp.MaximumLikelihood(fixed={"b.scale": 50, "b.shape": 1}).fit(TWO_LAWS, data)
    assert fit.log_likelihood == pytest.approx(ML.fit(LAW, data).log_likelihood - 0.1)
    assert set(TWO_LAWS.priors(pp.Dataset(data))["default"]) == set(fit.names)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: pp.Competing([LAW]), "Give a model for each type"),
        (lambda: pp.Competing({"a": pp.PowerLaw}), "PowerLaw"),
        (lambda: pp.Competing({"a": Knock()}), "has types of its own"),
        (lambda: pp.Competing({"death": LAW}, terminal="Death"), "'Death' is not among its types"),
        (lambda: ML.fit(type("One", (Knock,), {"types": "ab"})(), []), "A tuple of one needs its comma"),
        (lambda: ML.fit(pp.MutualHawkes(["a", "a"]), []), "types must be a tuple of different names"),
    ],
)
def test_a_wrong_definition_says_so(make, message):
    with pytest.raises(pp.PointprocError, match=message):
        make()


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        (lambda self, theta, state, wait: theta[0] + 0 * wait, "Slip.intensities must return a tuple"),
        (lambda self, theta, state, wait: (theta[0],) * 3, "but it has 3"),
        (lambda self, theta, state, wait: (theta[0] + 9, -theta[1] - 1), "Slip.intensities is negative"),
        (lambda self, theta, state, wait: (theta[0], theta[1] * state.type), "state.type is known only"),
        (lambda self, theta, state, wait: (theta[0], max(theta[1], wait)), "Slip.intensities raised"),
    ],
)
def test_a_slip_in_the_intensities_is_named(formula, message):
    with pytest.raises(pp.ModelError, match=message):
        ML.fit(type("Slip", (Knock,), {"intensities": formula})(), [pp.System([1, 2, 4], types=list("aba"), end=5)])


def test_a_type_that_is_compared_with_a_name_is_refused():
    slip = type("Slip", (Knock,), {"update_memory": lambda self, theta, state, wait: 1.0 * (state.type != "a")})
    with pytest.raises(pp.ModelError, match=r"types\.index\('a'\)"):
        pp.log_likelihood(slip(), [1, 1, 1], [pp.System([1, 2], types=["a", "b"])])


def test_a_slip_in_a_part_is_blamed_on_the_part():
    wrong = type("Wrong", (pp.PowerLaw,), {"cumulative_hazard": lambda self, theta, state, wait: wait / theta[0]})()
    with pytest.raises(pp.ModelError, match=r"Wrong\.cumulative_hazard"):
        check_model(pp.Frailty(pp.Competing({"a": LAW, "b": wrong})), [1, 1, 1, 2, 0.3])


@pytest.mark.slow
@pytest.mark.parametrize(("model", "theta"), [*TYPED.values(), (STAYS, [1.0, 1.2, 6.0, 1.0])], ids=[*TYPED, "terminal"])
def test_they_keep_the_contract(model, theta):
    check_model(model, theta)


def test_a_fit_is_saved_and_copied_whole(tmp_path):
    model = pp.Competing({"b": LAW, "a": pp.Renewal("expon")}, terminal="b")
    fit = ML.fit(model, pp.simulate(model, [5, 2, 1], [pp.System()] * 20, horizon=6, rng=0))
    pp.save_fit(fit, tmp_path / "fit.json")
    for copy in pp.load_fit(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit)):
        assert (copy.model, copy.data, copy.params) == (model, fit.data, fit.params)
    assert model != pp.Competing(dict(reversed(list(model.models.items()))), terminal="b")


def typed(formula, **attributes):
    own = {"types": ("a", "b"), "parameters": Knock.parameters[:2], "intensities": formula}
    return type("Mine", (pp.MultiTypeModel,), own | attributes)()


ABA = [pp.System([1, 2.5, 4.5], types=list("aba"), end=5)]


@pytest.mark.parametrize(
    ("share", "attributes", "message"),
    [
        (lambda wait: np.exp(-wait), {"restartable": True}, "restartable = False"),
        (lambda wait: 1 / (2 + np.mean(wait)), {}, "mixes the spells"),
    ],
)
def test_a_fault_in_the_shares_alone_is_found(share, attributes, message):
    model = typed(lambda self, theta, state, wait: (theta[0] * share(wait), theta[0] * (1 - share(wait))), **attributes)
    with pytest.raises(pp.ModelError, match=message):
        pp.MaximumLikelihood(fixed={"bearing": 1}).fit(model, ABA)


def test_log_linear_is_said_of_each_type():
    logs = (pp.Parameter("a"), pp.Parameter("b"))
    model = typed(lambda self, theta, state, wait: list(np.exp(theta)), parameters=logs, log_linear=True)
    assert_allclose(np.exp(ML.fit(model, ABA).theta), [0.4, 0.2], rtol=1e-5)


def test_constant_rates_may_be_stacked():
    stacked = typed(lambda self, theta, state, wait: np.array([theta[0], theta[1]]))
    plain = typed(lambda self, theta, state, wait: (theta[0], theta[1]))
    assert_allclose(ML.fit(stacked, ABA).theta, [0.4, 0.2], rtol=1e-5)
    first, second = (pp.simulate(x, [1, 2], [pp.System()] * 2, failures=3, rng=0) for x in (stacked, plain))
    assert first == second


@pytest.mark.parametrize(
    ("update", "message"),
    [
        (lambda self, theta, state, wait: 1.0 * np.isin(state.type, ["a"]), "a position, not a name"),
        (lambda self, theta, state, wait: theta[state.type], "np.choose"),
        (lambda self, theta, state, wait: np.ones(2)[state.memory * 0.0], "astype"),
    ],
)
def test_a_slip_in_the_memory_gets_its_remedy(update, message):
    with pytest.raises(pp.ModelError, match=message):
        pp.simulate(type("Slip", (Knock,), {"update_memory": update})(), [1, 1, 1], [pp.System()] * 4, failures=3)


def test_code_without_types_keeps_its_own_words():
    assert not hasattr(pp.State(), "type")
    assert type("Mine", (pp.PowerLaw,), {"intensities": [1, 2]}).restartable


@pytest.mark.parametrize(
    ("times", "effect"),
    [([1, 5], lambda last, turns, wait: last * (wait > 1) * (wait < 2)), ([1, 2, 5], lambda _, turns, wait: turns > 1)],
    ids=["for a while", "of the order"],
)
def test_an_unknown_type_is_refused_for_a_subtle_effect(times, effect):
    model = typed(
        lambda self, theta, state, wait: (theta[0], theta[1] + effect(*state.memory, wait)),
        initial_memory=lambda self, theta, state: (0.0, 0.0),
        update_memory=lambda self, theta, state, wait: (state.type, state.memory[1] + (state.type != state.memory[0])),
    )
    with pytest.raises(pp.DataError, match="unknown type"):
        pp.log_likelihood(model, [1, 1], [pp.System(times, types=[None] * (len(times) - 1) + ["a"])])
