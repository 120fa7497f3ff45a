"""Cumulative incidence and the mean count of one type, against R and against plain sums over a table."""

import pickle

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import pointproc as pp
from pointproc.data.system import types_of
from tests.reproduce import incidence

S = pp.System
PATIENTS = [S([1, 3], end=5, types=["stay", "stay"]), S([1.5, 2], types=["stay", "death"]), S(end=4)]


def at(curve, times, name="mean"):
    return getattr(curve, name)[curve.times.searchsorted(times, "right") - 1]


def said(result):
    return " ".join(result.notes)


@pytest.fixture
def typed(outside):
    return lambda name: pp.read(outside(f"types/{name}.csv"), columns={"type": "mode"})


@st.composite
def systems(draw):
    """On whole times, so that failures, entries, pauses and ends often tie. Only its last failure can be a death."""
    entry, pause = draw(st.sampled_from([0, 0, 0, 1, 2])), draw(st.sampled_from([None, None, 3, 4]))
    times = sorted(t for t in draw(st.lists(st.integers(0, 7), max_size=3)) if pause is None or t != pause + 1)
    types = [draw(st.sampled_from(["a", "b", None] + ["death"] * (n == len(times)))) for n in range(1, len(times) + 1)]
    changes = [] if pause is None else [pp.Change(pause, watched=False), pp.Change(pause + 1, watched=True)]
    end, components = max([*times, entry + 1]) + draw(st.integers(0, 3)), draw(st.sampled_from([None, 3]))
    return S(times, end=end, entry=entry, changes=changes, types=types, components=components)


def is_watched(system, time):
    is_paused = system.changes and time == system.changes[1].time
    return (time > system.entry or not system.entry) and time <= system.end and not is_paused


def by_table(data, times, stops, counts):
    """The estimate, its error from derivatives by each system's weight, and survival."""
    watched = np.array([[is_watched(s, t) and t <= stop for t in times] for s, stop in zip(data, stops, strict=True)])
    ends, counts = (
        watched * np.equal.outer(stops, times),
        watched * np.array([[counts(s, t) for t in times] for s in data]),
    )

    def estimate(weights):
        survival = np.cumprod(1 - weights @ ends / (weights @ watched))
        return np.cumsum(np.append(1, survival[:-1]) * (weights @ counts) / (weights @ watched)), survival

    slopes = np.array([estimate(1 + 1e-20j * row)[0].imag / 1e-20 for row in np.eye(len(data))])
    errors = np.where(np.maximum.accumulate(watched.sum(axis=0)) > 1, np.linalg.norm(slopes, axis=0), np.nan)
    mean, survival = estimate(np.ones(len(data)))
    return mean, errors, survival


def types_at(system, time):
    return [name for t, name in zip(system.times, types_of(system), strict=True) if t == time]


@given(st.lists(systems(), min_size=3, max_size=9))
def test_the_incidences_have_the_jackknifes_errors_and_sum_to_one_less_kaplan_meier(data):
    stops = [s.times.min(initial=np.inf) for s in data]
    times = np.unique([stop for s, stop in zip(data, stops, strict=True) if is_watched(s, stop)])
    assume(len(times) and pp.Dataset(data).types)
    found = pp.cumulative_incidence(data)
    for name, curve in found.items():
        own = None if name == "(unknown)" else name
        mean, errors, survival = by_table(
            data, times, stops, lambda s, t, own=own: types_at(s, t).count(own) / max(len(types_at(s, t)), 1)
        )
        assert_allclose([curve.times, curve.mean, curve.standard_errors], [times, mean, errors], atol=1e-7)
        assert np.all(np.diff([0 * mean, curve.lower, curve.mean, curve.upper, 0 * mean + 1], axis=0) >= 0)
    assert_allclose(sum(curve.mean for curve in found.values()), 1 - survival)


@given(st.lists(systems(), min_size=2, max_size=8), st.sampled_from(["a", "death", None]))
def test_the_mean_under_a_terminal_type_has_the_jackknifes_errors(data, name):
    data = [*data, S([1, 5], types=["a", "death"])]
    stops = [s.times[-1] if "death" in s.types or len(s.times) == s.components else np.inf for s in data]
    times = np.unique([t for s in data for t in s.times if is_watched(s, t)])
    mean, errors, _ = by_table(data, times, stops, lambda s, t: sum(name in (None, x) for x in types_at(s, t)))
    curve = pp.mean_cumulative(data, type=name, terminal="death")
    assert_allclose([curve.times, curve.mean, curve.standard_errors], [times, mean, errors], atol=1e-7)
    assert_array_equal((curve.lower <= curve.mean) & (curve.mean <= curve.upper), ~np.isnan(errors))


def test_ties_and_late_entries_agree_with_rs_survfit():
    rows = zip([0, 0, 0, 1, 2, 0, 3, 0], [2, 2, 2, 4, 5, 4, 6, 7], "ab ab a ", strict=True)
    found = pp.cumulative_incidence([S([t], entry=e, types=[k]) if k != " " else S(end=t) for e, t, k in rows])
    assert_allclose(found["a"].mean, [0.166666667, 0.3, 0.3, 0.477777778])
    assert_allclose(found["a"].standard_errors, [0.152145155, 0.172240142, 0.172240142, 0.203491472])
    assert_allclose(found["b"].standard_errors, [0.152145155, 0.152145155, 0.201377288, 0.201377288])


def test_real_lifetimes_agree_with_rs_survfit(typed):
    device, shocks = pp.cumulative_incidence(typed("device-g")), pp.cumulative_incidence(typed("shock-absorbers"))
    assert_allclose(at(device["surge"], [100, 200, 300]), [0.333333, 0.433333, 0.5], atol=5e-7)
    assert_allclose(at(device["wearout"], [100, 200, 300]), [0, 0.066667, 0.233333], atol=5e-7)
    assert_allclose(at(device["surge"], 100, "standard_errors"), 0.08607, atol=5e-6)
    assert_allclose(at(shocks["M1"], [15000, 27000]), [0.106205533, 0.347318267])
    assert_allclose(at(shocks["M1"], [15000, 27000], "standard_errors"), [0.0594132556, 0.1332569759])


def test_death_lowers_the_mean_number_of_stays(typed):
    data, months = typed("hfaction"), [12, 24, 36]
    assert_allclose(at(pp.mean_cumulative(data, type="hospital"), months), [1.018515, 1.945866, 2.622012], atol=5e-7)
    immortal = pp.mean_cumulative(data, type="hospital", terminal=())
    assert_allclose(at(immortal, months), [1.056303, 2.100209, 2.960596], atol=5e-7)


@pytest.mark.parametrize(("components", "terminal"), [(1, ()), (1, None), (None, None)])
def test_on_lifetimes_the_mean_is_the_incidence(components, terminal):
    data = [*incidence.lifetimes(40, 0.2, np.random.default_rng(0)), S([0.4])]
    data = [system.replace(components=components) for system in data]
    mean, chance = pp.mean_cumulative(data, type="wear", terminal=terminal), pp.cumulative_incidence(data)["wear"]
    assert_allclose([mean.mean, mean.standard_errors], [chance.mean, chance.standard_errors], atol=1e-12)


def test_without_censoring_the_limits_are_the_binomials():
    curve = pp.cumulative_incidence([S([t], types=["ab"[t > 2]]) for t in range(1, 8)], level=0.9)["b"]
    exact = [stats.binomtest(hits, 7).proportion_ci(0.9) for hits in (0, 0, 1, 2, 3, 4, 5)]
    assert_allclose(np.transpose([curve.lower, curve.upper]), exact, atol=1e-9)


def test_a_rare_types_limits_are_nearly_poissons():
    data = [S([t], end=9, types=[k]) for t, k in ((1, "a"), (2, "b"), (3, "b"))] + [S(end=9)] * 1997
    curve = pp.mean_cumulative(data, type="b")
    assert_allclose(2000 * curve.lower, [0, *stats.gamma.ppf(0.025, [1, 2])], rtol=0.01)
    assert_allclose(2000 * curve.upper, stats.gamma.ppf(0.975, [1, 2, 3]), rtol=0.01)


def test_the_result_is_a_mapping_and_a_table():
    found = pp.cumulative_incidence([S([1], types=[2]), S([2]), S([3, 4], types=[2, 7])])
    assert pickle.loads(pickle.dumps(found)).rows() == found.rows()
    assert list(found) == ["2", "7", "(unknown)"]
    assert found[2] is found["2"]
    assert found.to_frame().groupby("type")["mean"].last().to_dict() == pytest.approx(
        {"2": 2 / 3, "7": 0, "(unknown)": 1 / 3}
    )
    assert all(words in found.summary() for words in ("1 system failed again", "1 failure of unknown type"))
    assert "first failure of type '7'" in found["7"].summary()
    assert not found["2"].upper.flags.writeable
    assert "3" not in found


@pytest.mark.parametrize(
    ("system", "words"),
    [
        (S([1, 3], entry=2, types=["a", "a"]), "leave out 1 system"),
        (S(entry=1, end=3), "1 system with a late entry"),
        (S([1, 1], types=["a", "b"]), "equal share"),
        (S(end=1, components=4), "The unit is the system"),
        (S([4], entry=3, types=["a"]), "later failures add nothing"),
    ],
)
def test_the_incidence_says_what_it_assumes(system, words):
    plain = [S([2], types=["a"])] * 5
    assert words in said(pp.cumulative_incidence([*plain, system]))
    assert not pp.cumulative_incidence(plain).notes


def test_an_apparent_terminal_type_is_said_and_changes_only_a_types_curve():
    data = PATIENTS * 5
    pooled, plain = pp.mean_cumulative(data), pp.mean_cumulative([s.replace(types=None) for s in data])
    assert pooled.rows() == plain.rows() == pp.mean_cumulative(data, terminal=()).rows()
    assert "terminal=['death']" in said(pooled)
    assert not pp.mean_cumulative(data, terminal=()).notes
    stays = pp.mean_cumulative([*data, S([1], end=2.5)], type="stay")
    assert all(words in said(stays) for words in ("'death' ends its record", "unknown for 1 failure of 21"))
    assert pp.mean_cumulative(data, type="stay").mean[-1] == pytest.approx(1)


def test_bad_requests_are_refused():
    for ask in (
        lambda: pp.cumulative_incidence(PATIENTS)["stays"],
        lambda: pp.mean_cumulative(PATIENTS, type="stays"),
        lambda: pp.mean_cumulative(PATIENTS, terminal=["death", "stays"]),
    ):
        with pytest.raises(pp.UnknownTypeError, match="The types are death, stay"):
            ask()
    with pytest.raises(pp.ArgumentError, match="one name"):
        pp.mean_cumulative(PATIENTS, type=["stay", "death"])
    with pytest.raises(pp.DataError, match="after its failure of the terminal type 'stay'"):
        pp.mean_cumulative(PATIENTS, terminal="stay")
    with pytest.raises(pp.DataError, match="needs failures with types"):
        pp.cumulative_incidence([S([1])])
    for question in (pp.cumulative_incidence, lambda data: pp.mean_cumulative(data, terminal="a")):
        with pytest.raises(pp.DataError, match="at least one"):
            question([S([1], entry=2, end=3, types=["a"])])


@pytest.mark.slow
def test_neither_tail_of_the_limits_is_missed_too_often():
    runs = [incidence.misses(30, run) for run in range(600)]
    for case in incidence.truths(0.1):
        missed = np.array([run[case] for run in runs if case in run])
        assert missed.sum(axis=0).max() <= stats.binom.ppf(0.999, len(missed), 0.025)
