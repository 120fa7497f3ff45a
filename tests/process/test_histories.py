import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import pointproc as pp
from pointproc._base.errors import collected_warnings
from pointproc.process.simulation.replicates import as_data, replicate
from tests.models.histories import FORMULAS, WRAPPINGS, Renewing, Serviced, Shaken, Story, eventful, moments, systems
from tests.support import ML, Constant, Stripped, formula, limits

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
@pytest.mark.slow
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
@pytest.mark.slow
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


STEPPED = pp.System([2, 5], end=6, load=10, components=5, changes=[pp.Change(4, load=30)])


@pytest.mark.parametrize(
    ("model", "theta", "wanted"),
    [
        (pp.BasquinW(1), [3, 1], -4.611307111),
        (pp.MultiplicativeDamage(1), [3, 1, 0.5], -5.724994063),
        (Stripped(pp.MultiplicativeDamage(1)), [3, 1, 0.5], -5.724994063),
        (pp.TrendRenewal(pp.BasquinW(1)), [3, 1, 1.5], -4.456130292),
    ],
)
def test_a_step_by_hand(model, theta, wanted):
    assert pp.log_likelihood(model, theta, [STEPPED]) == pytest.approx(wanted, abs=1e-8)


@pytest.mark.parametrize(
    ("file", "covariates", "estimates", "errors", "height"),
    [
        ("channing.csv", [], [6.951594, 2.186003], [0.010835, 0.109645], -1079.511511),
        ("channing.csv", ["male"], [0.355364], [0.171734], -1077.493520),
        ("step-solar.csv", ["high"], [1.998402, 0.230552, 2.455916], [0.461782], -55.662445),
    ],
)
def test_late_entry_and_a_step_agree_with_r(outside, file, covariates, estimates, errors, height):
    """The references have the scale and the shape as logarithms."""
    model = pp.Proportional(pp.PowerLaw(), covariates) if covariates else pp.PowerLaw()
    fit = pp.MaximumLikelihood("observed").fit(model, pp.read(outside(file)))
    assert_allclose([*np.log(fit.theta[:2]), *fit.theta[2:]][-len(estimates) :], estimates, rtol=1e-4)
    assert_allclose((fit.standard_errors / [*fit.theta[:2], 1][: len(fit.theta)])[-len(errors) :], errors, rtol=1e-3)
    assert fit.log_likelihood == pytest.approx(height, abs=1e-5)
    assert fit.notes == ()


@pytest.mark.parametrize(
    ("name", "plug_in", "union"),
    [
        ("w", [6.817, 16.81], [5.062, 22.61]),
        ("m", [3.283, 8.187], [1.877, 14.22]),
        ("a", [3.865, 8.968], [2.312, 15.76]),
    ],
)
def test_the_beam_whose_load_was_raised_is_one_system(beam_fits, name, plug_in, union):
    """Müller and Meyer (2022) restart it as a second beam."""
    step = 108_273_608
    beam = pp.System([28_616_915], end=step, load=50, components=35, changes=[pp.Change(step, load=120)])
    intervals = pp.PlugInInterval(), pp.UnionInterval(pp.LikelihoodRatioRegion(), split="sum")
    for interval, wanted in zip(intervals, (plug_in, union), strict=True):
        assert_allclose((limits(interval.predict(beam_fits[name], beam, 18, rng=0))[0] - step) / 1e6, wanted, rtol=0.01)


def test_several_failures_ahead_under_a_plan_are_those_of_a_poisson_process():
    plan = [pp.Change(3, load=4), pp.Change(4, watched=False), pp.Change(6, watched=True, load=0.5)]
    system = pp.System([1], end=2, changes=plan)
    fit = pp.Fit(model=pp.BasquinW(1), data=pp.Dataset([system]), theta=[0.0, 1.0])
    found = limits(pp.PlugInInterval().predict(fit, system, [3, 6], rng=0))
    hazards = np.interp(found, [2, 3, 4, 6, 106], [0, 1, 5, 5, 55])
    assert_allclose(stats.gamma([[2], [5]]).cdf(hazards), [[0.05, 0.95]] * 2, atol=0.002)


class Bursty(pp.IntensityModel):
    parameters = (pp.Parameter("rate", lower=0), pp.Parameter("dispersion", lower=0))
    inner = Renewing()

    def intensity(self, theta, state, wait):
        own = [theta[0], 1.0]
        so_far = self.inner.cumulative_hazard(own, state, wait)
        return theta[1] * so_far ** (theta[1] - 1) * self.inner.intensity(own, state, wait)


def remembering(update, **more):
    return formula(
        lambda t, s, w: t[0] + t[1] * np.tanh(s.memory) ** 2,
        "a",
        "b",
        initial_memory=lambda t, s: 0.0,
        update_memory=lambda t, s, w: update(s, w),
        **more,
    )


def serviced(theta, state, wait, after, maintenance):
    return np.where(maintenance, 0.0, state.memory)


UNSUITED = [
    ("cumulative hazard since", Bursty()),
    ("damage at the last failure", formula(lambda t, s, w: t[0] * s.stress * (1 + s.damage) ** t[1], "a", "b")),
    ("sums the load", remembering(lambda s, w: s.memory + s.stress**2 * w)),
    ("sums the load", remembering(lambda s, w: s.stress * w)),
    ("sums the load", remembering(lambda s, w: s.memory + s.load * (w - 0.5))),
    ("sums the load", remembering(lambda s, w: s.memory * np.exp(-s.stress * w) + 1)),
    ("sums the load", remembering(lambda s, w: s.memory + s.stress * w, memory_at_change=serviced)),
    ("does not pass changes on", Stripped(pp.TrendRenewal(Constant()))),
]


@pytest.mark.parametrize(
    "update",
    [
        lambda s, w: s.memory * np.exp(-w) + s.stress,
        lambda s, w: (s.memory * np.exp(-w) + 1) * s.stress,
        lambda s, w: s.stress * (s.damage + s.stress * w),
        lambda s, w: s.load * (s.start + w),
    ],
)
def test_a_memory_of_the_conditions_at_a_failure_is_accepted(update):
    assert np.isfinite(pp.log_likelihood(remembering(update), [0.5, 1.2], [STEPPED]))


@pytest.mark.parametrize(("reason", "model"), UNSUITED)
@pytest.mark.slow
def test_a_model_that_a_step_would_make_wrong_is_refused(reason, model):
    theta, plain = [0.5, 1.2], STEPPED.replace(changes=())
    fit = pp.Fit(model=model, data=pp.Dataset([plain]), theta=theta)
    planned = plain.replace(changes=[pp.Change(6.1, load=30)])
    for attempt in (
        lambda: pp.log_likelihood(model, theta, [STEPPED]),
        lambda: ML.fit(model, [STEPPED]),
        lambda: pp.simulate(model, theta, [planned], failures=4),
        lambda: pp.PlugInInterval().predict(fit, planned, 3),
    ):
        with pytest.raises(pp.ModelError, match=reason):
            attempt()
    with pytest.warns(pp.PointprocWarning, match=reason):
        pp.testing.model_checks(model, theta)["histories"]()


@pytest.mark.parametrize("name", ["wait", "damage", "marks", "maintenance"])
@pytest.mark.slow
def test_check_model_passes_sound_models_with_histories(name):
    pp.testing.check_model(*FORMULAS[name][:2])


def test_check_model_finds_a_fault_that_only_a_history_shows():
    class Careless(Serviced):
        def memory_at_change(self, theta, state, wait, after, maintenance):
            return np.where(maintenance, 1e3 + state.start + wait, state.memory)

    checks = pp.testing.model_checks(Careless(), [0.3, 0.2])
    checks["round_trip"]()
    with pytest.raises(pp.ModelError, match="negative"):
        checks["histories"]()


def fitted(name, listed=()):
    model, theta, _ = FORMULAS[name]
    design = [eventful(load).replace(times=listed) for load in (1.0, 2.0, 3.0) * 4]
    return ML.fit(model, pp.simulate(model, theta, design, horizon=12, rng=0, marks={"size": [1, 2, 4]}))


def test_one_note_says_what_is_assumed_of_unseen_failures():
    def notes(fit):
        return [note for note in fit.notes if "unknown" in note]

    (note,) = notes(fitted("wait"))
    assert all(words in note for words in ("before a late entry", "in a gap", "assumed that there were none"))
    assert "late entry" not in notes(fitted("wait", listed=[0.1]))[0]
    assert notes(fitted("power law")) == []


def test_a_change_without_effect_has_a_note():
    assert [note for note in fitted("power law").notes if "does not respond" in note] == [
        f"PowerLaw does not respond to {each}, so that has no effect here."
        for each in ("maintenance", "a step in load")
    ]
    assert "step in load" not in fitted("marks").summary() + fitted("damage").summary()


def test_future_marks_come_from_the_data_or_from_the_model():
    class WithLaw(Shaken):
        def future_marks(self, theta, state, wait, chance):
            return {"size": -np.log1p(-chance)}

    past = pp.System([1, 2], marks={"size": [1, 3]})
    (drawn,) = pp.simulate(Shaken(), [0.5, 0.2], [past], failures=400, rng=0)
    assert stats.binomtest(int((drawn.marks["size"] == 3).sum()), 400).pvalue > 0.001
    assert set(drawn.marks["size"]) == {1, 3}
    (own,) = pp.simulate(WithLaw(), [0.5, 0.2], [pp.System()], failures=400, rng=0)
    assert stats.kstest(own.marks["size"], "expon").pvalue > 0.001
    with pytest.raises(pp.DataError, match="none to draw"):
        pp.simulate(Shaken(), [0.5, 0.2], [pp.System()], failures=3)


def test_replicates_keep_the_entries_the_changes_and_what_came_before():
    fit = fitted("hawkes", listed=[0.1])
    spells, _ = replicate(fit._process, fit.theta, fit.data, 3, np.random.default_rng(0))
    heights = fit._process.on(spells).log_likelihood(np.tile(fit.theta, (3, 1)))
    for row, height in enumerate(heights):
        copy = as_data(spells, row, fit.data)
        assert [(s.entry, s.changes, s.end, s.times[0]) for s in copy] == [
            (s.entry, s.changes, 12, 0.1) for s in fit.data
        ]
        assert copy != fit.data
        assert height == pytest.approx(pp.log_likelihood(fit.model, fit.theta, copy))
