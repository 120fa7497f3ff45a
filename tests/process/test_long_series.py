"""Each shortcut for long series, against the loop that it stands in for."""

from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import pointproc as pp
from pointproc.process import memory as history
from pointproc.process.bound import BoundModel
from pointproc.process.fast import leaps
from pointproc.process.fast.affine_memory import linear_recurrence
from pointproc.process.likelihood import Process
from pointproc.process.simulation.replicates import replicate
from pointproc.process.spells.states import map_memory
from tests.intensity_only import Kijima, OwnHawkes
from tests.support import ML, Constant, Fading, formula

seeds = st.integers(0, 2**32 - 1)


def with_update(update, first=0.0):
    return formula(
        lambda theta, state, wait: theta[0] + np.abs(np.sum(state.memory, axis=0) if first == (1, 0) else state.memory),
        "rate",
        cumulative_hazard=lambda theta, state, wait: (theta[0] + np.abs(state.memory)) * wait,
        initial_memory=lambda theta, state: first,
        update_memory=lambda theta, state, wait: update(state.memory, wait),
    )


AFFINE = {
    "Hawkes": (OwnHawkes(), [1, 0.5, 1]),
    "Kijima II": (Kijima(), [1, 2, 0.4]),
    "maintained": (pp.ImperfectRepair("last", maintenance=True), [1, 2, 0.6, 0.3]),
    "one part after another": (pp.Frailty(pp.Hawkes()), [1, 0.5, 1, 0.2]),
    "parts out of order": (with_update(lambda m, w: (m[0] / 2 + m[1] ** 2, m[1] * np.exp(-w) + 1), (1, 0)), [1]),
    "of either sign": (with_update(lambda m, w: np.cos(w) - 0.9 * m, 2.0), [1]),
}
OTHERS = {
    "capped": (with_update(lambda m, w: np.minimum(m * np.exp(-w) + 1, 3)), [1]),
    "curved": (with_update(lambda m, w: np.sqrt(m + w)), [1]),
    "slightly curved": (with_update(lambda m, w: m / 2 + w + 1e-9 * np.sin(m)), [1]),
    "an index": (with_update(lambda m, w: np.array([1.0, 2.0, 0.0])[np.asarray(m, dtype=int)]), [1]),
}


def untidy_fleet(generator, count):
    """One long series, and some with a late entry, changes, a pause, or no failure."""
    times = [generator.exponential(size=size).cumsum() for size in (80, 60, 50, 0)]
    changes = [pp.Change(5, maintenance=True), pp.Change(9, load=2)]
    systems = [
        pp.System(times[0]),
        pp.System(times[1], end=times[1][-1] + 1, entry=times[1][29] + 1e-3, changes=changes),
        pp.System(times[2], end=times[2][-1] + 2),
        pp.System(times[3], end=3),
    ]
    return pp.Dataset(systems[:count])


def assert_same_memory(found, wanted):
    map_memory(lambda a, b: assert_allclose(np.broadcast_to(a, b.shape), b, rtol=1e-11, atol=1e-13), found, wanted)


@given(seeds)
def test_a_recurrence_is_its_loop_and_keeps_a_fault_to_its_row_and_system(seed):
    slope, offset = np.random.default_rng(seed).normal(size=(2, 3, 12))
    offset[1, 9] = offset[2, 1] = np.nan
    wanted = np.full((3, 12), 0.5)
    for i in (1, 2, 3, 5, 6, 7, 8, 9, 10, 11):
        wanted[:, i] = slope[:, i - 1] * wanted[:, i - 1] + offset[:, i - 1]
    assert_allclose(linear_recurrence(0.5, slope, offset, np.array([0, 4]), slope.shape), wanted, rtol=1e-10)


@pytest.mark.parametrize("name", AFFINE | OTHERS)
@settings(max_examples=6)
@given(seeds)
def test_memories_are_those_of_the_loop(name, seed):
    generator, (model, theta) = np.random.default_rng(seed), (AFFINE | OTHERS)[name]
    model = Process(model, untidy_fleet(generator, 1 + seed % 4))
    spells = model.spells
    theta = np.reshape(theta, (-1, 1, 1, 1)) * generator.uniform(0.5, 1.5, (len(theta), 3, 1, 1))
    assert (history._as_a_recurrence(model, theta, spells) is None) == (name in OTHERS)
    assert_same_memory(history.remembered(model, theta, spells).memory, history._spell_by_spell(model, theta, spells))


def test_memories_of_replicates_are_those_of_the_loop():
    generator, model, theta = np.random.default_rng(0), pp.Hawkes(), np.array([0.5, 0.5, 1])
    model = Process(model, data := untidy_fleet(generator, 4))
    spells, _ = replicate(model, theta, data, 3, generator)
    assert spells.history is not None
    thetas = theta[:, None, None, None] * generator.uniform(0.5, 1.5, (3, 2, 3, 1))
    assert_same_memory(history._as_a_recurrence(model, thetas, spells), history._spell_by_spell(model, thetas, spells))


@given(seeds, st.sampled_from([0.0, 1e-30, 1e-6, 1.0, 1e4]))
def test_the_likelihood_of_hawkes_is_the_sum_over_pairs(seed, decay):
    times = np.random.default_rng(seed).exponential(size=40).cumsum()
    end, ages = times[-1] + 1, times[:, None] - times
    rates = 0.7 + 0.3 * np.where(ages > 0, np.exp(-decay * np.abs(ages)), 0).sum(axis=1)
    gathered = -np.expm1(-decay * (end - times)) / decay if decay else end - times
    wanted = np.log(rates).sum() - 0.7 * end - 0.3 * gathered.sum()
    found = pp.log_likelihood(pp.Hawkes(), [0.7, 0.3, decay], [pp.System(times, end=end)] * 2)
    assert found == pytest.approx(2 * wanted, rel=1e-11)


def test_a_subclass_of_hawkes_inherits_no_shortcut():
    class Doubled(pp.Hawkes):
        def update_memory(self, theta, state, wait):
            return super().update_memory(theta, state, wait) + theta[1]

    data = pp.simulate(Doubled(), [1, 0.25, 1], pp.System(), failures=21_000, rng=0)
    assert data[0].end == pytest.approx(10_500, rel=0.05)
    wanted = pp.log_likelihood(pp.Hawkes(), [1, 0.5, 1], data)
    assert pp.log_likelihood(Doubled(), [1, 0.25, 1], data) == pytest.approx(wanted, rel=1e-11)


def test_a_hazard_that_rounds_to_zero_is_no_higher_hill():
    """Its 1 - exp(-decay wait) vanishes at a tiny decay, where the likelihood would seem to grow without bound."""
    for seed in range(4):
        data = pp.simulate(pp.Hawkes(), [1, 0.5, 1], pp.System(), failures=150, rng=seed)
        fit = ML.fit(OwnHawkes(), data)
        assert fit.log_likelihood == pytest.approx(ML.fit(pp.Hawkes(), data).log_likelihood, abs=1e-6)
        assert not any("climbs higher" in note for note in fit.notes)


SEASONS = formula(
    lambda theta, state, wait: theta[0] * (1 + 0.8 * np.sin(state.start + wait)),
    "rate",
    cumulative_hazard=lambda theta, s, wait: theta[0] * (wait - 0.8 * (np.cos(s.start + wait) - np.cos(s.start))),
)
SIMULATED = {
    "constant": (Constant(), [1]),
    "power law": (pp.PowerLaw(), [2, 1.1]),
    "seasons": (SEASONS, [1]),
    "renewal": (pp.Renewal("weibull_min"), [1, 2]),
    "damage": (pp.MultiplicativeDamage(time_scale=1), [1, 1, 0.2]),
    "Hawkes": (pp.Hawkes(), [0.5, 0.5, 1]),
    "Kijima I": (pp.ImperfectRepair("last"), [1, 1.2, 0.9]),
    "frailty": (pp.Frailty(pp.PowerLaw()), [1, 1, 0.01]),
    "capped": OTHERS["capped"],
}


def leaping_and_looping(*arguments, seed, **options):
    """Both data sets, and the steps that each leap took."""
    generators, learn = [np.random.default_rng(seed) for _ in range(2)], leaps.Leaper._learn
    with (
        mock.patch.object(leaps, "_SHORTEST", 16),
        mock.patch.object(leaps.Leaper, "_learn", autospec=True, side_effect=learn) as spy,
    ):
        found = pp.simulate(*arguments, rng=generators[0], **options)
    with mock.patch.object(leaps, "_FIRST_TRY", 10**9):
        wanted = pp.simulate(*arguments, rng=generators[1], **options)
    assert generators[0].random() == generators[1].random()
    for ours, theirs in zip(found, wanted, strict=True):
        assert_allclose([*ours.times, ours.end], [*theirs.times, theirs.end], rtol=1e-8)
    return sum(call.args[2] for call in spy.call_args_list)


@pytest.mark.parametrize("name", SIMULATED)
@settings(max_examples=2)
@given(seeds)
def test_leaps_give_the_failures_of_the_loop(name, seed):
    systems = [pp.System(load=1.2), pp.System([1, 2], end=2.5)]
    stops = {"failures": [110, 150], "horizon": [np.inf, 120]}
    assert (leaping_and_looping(*SIMULATED[name], systems, seed=seed, **stops) > 30) == (name != "capped")


def test_leaps_of_an_intensity_alone_stop_where_the_loop_does():
    assert leaping_and_looping(Kijima(), [1, 2, 0.4], pp.System(components=90), horizon=1e3, seed=0) > 50
    with pytest.warns(pp.PointprocWarning, match="never fail again"):
        leaping_and_looping(Fading(), [70, 1], pp.System(), failures=200, seed=0)


@pytest.mark.parametrize("stop", [{"failures": 30_000}, {"horizon": 50_000}, {"failures": 25_000, "horizon": 1e6}])
def test_a_long_hawkes_series_has_exponential_residuals(stop):
    data = pp.simulate(pp.Hawkes(), [0.5, 1.5, 2], pp.System(), rng=0, **stop)
    assert data.n_failures == stop["failures"] if "failures" in stop else data[0].end == stop["horizon"]
    hazards = pp.hazard_residuals(pp.Fit(model=OwnHawkes(), data=data, theta=[0.5, 1.5, 2])).hazard
    assert stats.kstest(hazards, "expon").pvalue > 0.01
    assert abs(np.corrcoef(hazards[1:], hazards[:-1])[0, 1]) < 3 / np.sqrt(len(hazards))


def test_a_leap_keeps_to_the_cap_on_events():
    with pytest.raises(pp.ModelError, match="cap of 30,000"):
        pp.simulate(pp.Hawkes(), [1, 0.5, 1], pp.System(), horizon=15_600, max_events=30_000, rng=0)


@pytest.mark.parametrize("name", ["Hawkes", "Kijima II", "one part after another", "capped"])
@pytest.mark.parametrize("count", [3, 500])
@settings(max_examples=2)
@given(seeds)
def test_the_present_under_many_parameters_is_that_of_the_loop(name, count, seed):
    generator, (model, theta) = np.random.default_rng(seed), (AFFINE | OTHERS)[name]
    present = history.Present([pp.System(generator.exponential(size=300).cumsum())])
    theta = np.reshape(theta, (-1, 1, 1, 1)) * generator.uniform(0.9, 1.5, (len(theta), 1, count, 1))
    wanted = present.state(BoundModel(model), theta).memory
    with (
        mock.patch.multiple(history, _MOST_STORED=0, _TAILS=(5, 70)),
        mock.patch.object(history, "_first_memory", side_effect=history._first_memory) as spy,
    ):
        assert_same_memory(present.state(BoundModel(model), theta).memory, wanted)
    assert (spy.call_count == 1) == (name in ("Hawkes", "Kijima II"))


@pytest.mark.parametrize(("lag", "share"), [(1e-5, 0.03), (2e-3, 0.1)])
@pytest.mark.slow
def test_hawkes_finds_the_peak_of_events_that_were_logged_twice(lag, share):
    generator = np.random.default_rng(0)
    times = pp.simulate(pp.Hawkes(), [0.5, 0.25, 0.5], pp.System(), failures=2100, rng=generator)[0].times
    twice = times[generator.random(2100) < share]
    data = [pp.System(np.sort([*times, *(twice + generator.exponential(lag, len(twice)))]))]
    assert ML.fit(pp.Hawkes(), data).log_likelihood > pp.log_likelihood(pp.Hawkes(), [1, share / lag, 1 / lag], data)
