"""The report tells a trend in age from a change in time."""

import datetime as dt

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special

import pointproc as pp
from pointproc.diagnostics.lexis import AGE, BANDS, Lexis, along
from pointproc.diagnostics.lexis_regression import Regression, after
from pointproc.process.spells.windows import Windows
from pointproc.report.answers import trend
from tests.report.conftest import PUMPS, text_of
from tests.reproduce.trend_verdicts import FIRST, STEP, WORLDS, findings, fleet, one_run

S = pp.System


def world(name, size=200):
    return fleet(size, np.random.default_rng(0), **WORLDS[name])


def said(data):
    answer = trend.answer(findings(data))
    return " ".join([answer.headline, *answer.sentences])


def test_the_diagram_holds_all_the_time_and_each_failure_once_on_each_clock():
    systems = [S([1, 6, 7], end=10), S([2, 11], entry=8, end=12), S(end=5)]
    lexis = Lexis.of(Windows.of(systems), np.array([0.0, 3, 9]))
    assert_allclose(lexis.by_system(lexis.time).reshape(3, 2, -1).sum(axis=2), [[10, 10], [4, 4], [5, 5]])
    assert lexis.counts.reshape(3, 2, -1).sum(axis=2).tolist() == [[3, 3], [1, 1], [0, 0]]
    assert lexis.failures.tolist() == [[1, 6, 7, 11], [1, 6, 7, 14]]


def test_the_regression_maximises_the_negative_binomial_likelihood():
    data = world("wear-out", 30)
    lexis = Lexis.of(Windows.of(data.systems), np.arange(30.0))
    cut, ends = lexis.edges[AGE, 12], np.array([each.end for each in data])
    totals, late = np.array([each.n_failures for each in data]), sum(np.sum(each.times > cut) for each in data)

    def loss(x):
        means = np.exp(x[0]) * (ends.clip(max=cut) + np.exp(x[1]) * (ends - cut).clip(0))
        return np.sum(special.xlogy(2 + totals, 2 + means) - totals * x[0]) - late * x[1]

    fit = Regression.of(lexis, np.hstack([along(AGE, np.ones(BANDS)), after(AGE, 12)]), np.array([2.0]))
    best = optimize.minimize(loss, [-5, 0], method="Nelder-Mead", options={"xatol": 1e-6, "fatol": 1e-9})
    assert_allclose(fit.coefficients[1], best.x[1], atol=0.05 * fit.covariance[1, 1] ** 0.5)


def test_a_step_gets_its_date_and_size():
    found = findings(world("step at a date"))
    values, date = trend.values(found), FIRST + dt.timedelta(STEP)
    assert values["verdict"] == "date"
    assert abs(dt.date.fromisoformat(values["date"]) - date).days < 30
    assert values["ratio"] == pytest.approx(3, rel=0.2)  # three standard errors
    assert trend.answer(found).headline == f"Yes. The rate rose around {values['date']}, for old and new alike."


@pytest.mark.parametrize(
    ("name", "parts"),
    [
        ("steady", ["There is no clear sign"]),
        ("step, started together", ["Yes. Failures come faster than", "up to 2023-0", "much the same age"]),
        ("winter peak", ["There is no clear sign", "with a peak around"]),
        ("slow wave", ["for old and new alike"]),
        ("later builds are better", ["Perhaps.", "how they were built"]),
        ("written off by chance", ["There is no clear sign", "scrapped because they fail"]),
        ("lemons, started together", ["There is no clear sign", "scrapped because they fail"]),
        ("wear-out, started together", ["Yes. Failures come faster than", "cannot be told", "times the first"]),
        ("wear-out", ["Yes. Failures come faster with age.", "times the first"]),
        ("wear-out and a step", ["Yes. Failures come faster with age.", "the rate has changed with the date"]),
        ("wear-out and lemons", ["Yes. Failures come faster with age.", "scrapped because they fail"]),
    ],
)
def test_each_world_gets_its_verdict(name, parts):
    text = said(world(name))
    assert all(part in text for part in parts), text
    assert ("faster with age" in text) == ("faster with age" in parts[0])


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
@pytest.mark.parametrize(
    ("rates", "verdict", "ratio"),
    [([1] + [4] * 9, "early", 4), ([6, 6, 6, 2, 2, 2, 2, 6, 6, 6], "turned", 1), ([1] * 7 + [3] * 3, "age_or_date", 3)],
)
def test_the_shape_and_size_of_a_change_in_any_unit(rates, verdict, ratio, scale):
    generator = np.random.default_rng(0)
    ages = [np.arange(10).repeat(generator.poisson(rates)) for _ in range(200)]
    data = pp.Dataset([S(np.sort(x + generator.random(len(x))) * scale, end=10 * scale) for x in ages])
    assert trend.values(findings(data)) == {"verdict": verdict, "ratio": pytest.approx(ratio, rel=0.25), "date": None}


def test_the_size_of_a_sharp_change_within_the_first_band():
    times = np.append(np.linspace(0.01, 1, 50), np.linspace(10, 1000, 100))
    rates = findings(pp.Dataset([S(times, end=1001)] * 5)).verdict.by_age.rates
    assert 10 < rates[0] < 51
    assert rates[-1] == pytest.approx(0.1, rel=0.05)


def test_a_log_without_ends_shows_no_late_rise():
    assert "no clear sign" in said(pp.Dataset([each.replace(end=None) for each in world("steady") if each.n_failures]))


def test_systems_without_one_calendar_are_not_compared_by_date():
    assert "share no dates" in said(pp.Dataset([*world("wear-out", 60), S([5], end=9, unit="days")]))


@pytest.mark.parametrize(("name", "is_noted"), [("lemons", True), ("wear-out", False), ("bursts", False)])
def test_the_trend_test_notes_records_that_end_because_of_failures(name, is_noted):
    assert ("scrapped" in [note.kind for note in pp.trend_test(world(name)).notes]) == is_noted


def test_the_pumps_wear_out():
    assert "Yes. Failures come faster with age." in said(pp.read(PUMPS, columns={"origin": "installed"}, unit="days"))


@pytest.mark.parametrize(
    ("file", "parts"),
    [
        ("fleets/earth-movers.csv", ["levelled off", "up to age 300"]),
        ("fleets/cylinders.csv", ["Yes. Failures come faster than", "share no dates"]),
        ("halfbeak.csv", ["Yes. Failures come faster than", "only one system"]),
        ("channing.csv", ["Yes. The risk of failure rises with age."]),
    ],
)
def test_real_records(outside, file, parts):
    text = said(pp.read(outside(file), marks=["cost"] if "movers" in file else ()))
    assert all(part in text for part in parts), text


@pytest.mark.slow
def test_the_whole_page_of_a_step_is_free_of_ageing(reported):
    text = text_of(reported(world("step at a date", 60)))
    assert "for old and new alike" in text
    assert "faster with age" not in text


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in WORLDS if "wear" not in name and "builds" not in name])
def test_ageing_is_rarely_claimed_without_it(name):
    assert sum(one_run(name, 30, run)["faster with age"] for run in range(100)) <= 11  # 5% and three standard errors


@pytest.mark.slow
def test_one_series_in_clusters_is_rarely_said_to_get_worse():
    many = pp.simulate(pp.Hawkes(), [0.4, 0.6, 1], [S()] * 300, horizon=1000, rng=0)
    assert np.mean([said(pp.Dataset([each])).startswith("Yes") for each in many]) < 0.05
