"""What a report says, for each kind of data."""

import datetime as dt
import io
import re
import sys

import attrs
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import pointproc as pp
from pointproc._base.display import rounded
from pointproc.evaluation.ranking import RankedModel
from pointproc.report.ageing import ageing_test
from pointproc.report.answers import trend
from pointproc.report.cautions import cautions_of
from pointproc.report.findings import Findings
from pointproc.report.subject import Subject
from pointproc.report.words import moments
from tests.report.conftest import text_of

S = pp.System


def dated(days, end, name, origin="2020-01-01"):
    return S(days, end=end, name=name, origin=origin, unit="days")


def test_the_answers_come_first_in_the_datas_own_dates(pumps_report):
    text, counts, first = text_of(pumps_report), pumps_report.counts, pumps_report.rows()[0]
    parts = [
        f"About {counts.mean:.0f}, likely {counts.lower} to {counts.upper}",
        "in the 365 days from 2026-11-30 to 2027-11-30",
        "Which systems need attention?",
        "Is it getting worse? Yes",
        f"{first['system']} fails next between {first['lower_date'][:10]} and {first['upper_date'][:10]}",
        "In a back-test",
        "The next 365 days",
        "What was read and skipped",
        "Appendix",
        "Models compared",
        "Standard error",
        "columns={'origin': 'installed'}, unit='days')",
    ]
    assert sorted(places := [text.index(part) for part in parts]) == places
    assert "Not drawn" not in text


def test_the_numbers_are_the_librarys(pumps_report):
    data, auto, rows = pumps_report.ranking.data, pp.AutoPredictor(), pumps_report.rows()
    assert pumps_report.trend == pp.trend_test(data)
    assert pumps_report.counts.mean == auto.predict_counts(data, data, 365).mean
    assert sorted(row["system"] for row in rows) == sorted(data.labels)
    assert sorted(dates := [row["median_date"] for row in rows]) == dates
    system = data[rows[0]["system"]]
    assert auto.predict(data, system, system.n_failures + 1).rows()[0].items() <= rows[0].items()
    assert_allclose(sum(row["expected"] for row in rows), pumps_report.counts.mean, rtol=0.01)


@pytest.mark.parametrize("times", [[], [3], [3, 8]])
def test_with_too_little_it_says_so_and_bounds_a_steady_rate(reported, times):
    result = reported([S(times, end=10), S(end=10)], horizon=5)
    assert (result.counts, result.ranking) == (None, None)
    assert text_of(result).count("This cannot be told.") == 3
    assert [row["lower"] for row in result.rows()] == [None, None]
    in_the_time_watched = optimize.brentq(lambda mean: stats.poisson.cdf(len(times), mean) - 0.05, 0, 20)
    assert f"is below {in_the_time_watched / 2:.2g}, with 95% confidence" in text_of(result)


def test_systems_that_were_never_observed_still_get_a_page(reported):
    assert "No time was observed" in text_of(reported([S(), S()]))


def test_what_the_reader_skipped_is_on_the_page(reported, tmp_path):
    (path := tmp_path / "log.csv").write_text("system,time,event,fitter\nA,3,1,x\nA,9,0,y\nTotal,12,1,\n")
    with pytest.warns(pp.PointprocWarning) as given:
        data = pp.read(path)
    text = text_of(reported(data))
    assert len(given) == 2
    assert all(str(each.message) in text for each in given)
    assert "is not known" in text_of(reported(data[:1]))


def test_a_rerun_writes_the_same_bytes(reported):
    first, second = (reported([S([3], end=10)]).path.read_bytes() for _ in range(2))
    assert first == second


@pytest.mark.parametrize(
    ("options", "message"),
    [({"horizon": x}, "horizon must be") for x in (0, -1, np.nan, np.inf, "1y", True, [1])]
    + [({"level": 0.3}, "level")],
)
def test_bad_settings_are_refused(reported, options, message):
    with pytest.raises(pp.ArgumentError, match=message):
        reported([S([3], end=10)], **options)


def test_the_page_never_replaces_the_data_and_needs_its_folder(tmp_path):
    (path := tmp_path / "log.csv").write_text("time\n3\n")
    for target, message in (path, "is no page"), (tmp_path, "is a folder"), (tmp_path / "a" / "b", "no folder"):
        with pytest.raises(pp.ArgumentError, match=message):
            pp.report(pp.read(path), target)
    assert path.read_text() == "time\n3\n"


def test_a_terminal_gets_a_bar(reported, monkeypatch):
    monkeypatch.setattr(sys, "stderr", terminal := type("Terminal", (io.StringIO,), {"isatty": lambda self: True})())
    reported([S(end=10)])
    assert re.search(r"fitting the models.*\|.*drawing", terminal.getvalue(), re.DOTALL)


@pytest.mark.parametrize(
    ("system", "horizon"),
    [
        (S(end=900, unit="days"), 365),
        (S(end=100, unit="days"), 20),
        (S(end=20_000, unit="hours"), 5000),
        (S(end=20_000, unit="hours", origin="2020-01-01"), 8760),
        (S(end=1e7, unit="cycles"), 2e6),
        (S(end=1000, entry=999.5), 0.1),
    ],
)
def test_the_default_horizon(system, horizon):
    assert_allclose(Subject.of(pp.Dataset([system]), None).horizon, horizon)


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0, "0"),
        (0.012345, "0.0123"),
        (12345, "12,300"),
        (999_999, "1,000,000"),
        (2.5e9, "2,500,000,000"),
        (1e-9, "1e-09"),
    ],
)
def test_numbers_have_three_digits(value, text):
    assert rounded(value) == text


def test_units_that_fail_once_get_the_test_of_the_weibull_shape():
    lives = stats.weibull_min(2, scale=50).rvs(20, random_state=0)
    subject = Subject.of(pp.Dataset([S([life]) for life in lives]), None)
    weibull = stats.weibull_min(*stats.weibull_min.fit(lives, floc=0))
    deviance = 2 * (weibull.logpdf(lives) - stats.expon(scale=lives.mean()).logpdf(lives)).sum()
    assert subject.is_recast
    assert_allclose(ageing_test(subject).statistic, np.sqrt(deviance), rtol=1e-5)


@pytest.mark.parametrize(
    ("times", "headline"),
    [
        ([1610, 1690, 1700, 1780, 1800, 1890, 1900, 1995], "Probably. Most failures came late."),
        ([10, 90, 100, 180, 200, 290, 300, 395], "Probably not. Most failures came early."),
        ([250, 500, 750, 1000, 1250, 1500, 1750], "There is no clear sign of it."),
    ],
)
def test_a_long_quiet_time_at_either_end_counts(times, headline):
    subject = Subject.of(pp.Dataset([S(times, end=2000)]), None)
    assert trend.answer(Findings(subject, 0.9, trend=ageing_test(subject))).headline == headline


def test_maintenance_without_a_plan_gets_a_caution_if_a_model_responds_to_it():
    done, planned = (pp.Change(time, maintenance=True) for time in (5, 12))
    data = pp.Dataset([S([3], end=10, changes=changes) for changes in ([done], [done, planned], [])])
    found = Findings(Subject.of(data, 2), 0.9, ranking=pp.rank_models([pp.PowerLaw()], data, check=False))
    assert "maintenance" not in " ".join(cautions_of(found))
    fit = pp.Fit(model=pp.ImperfectRepair("all", maintenance=True), data=data, theta=[5, 2, 0.5, 0.5])
    found.ranking = attrs.evolve(found.ranking, models={"repair": RankedModel(fit, fit.aic, weight=1.0)})
    assert "no more maintenance for 1 system that had some" in " ".join(cautions_of(found))


def test_times_far_beyond_the_data_are_not_printed():
    subject = Subject.of(pp.Dataset([dated([5], 100, "A")]), 50)
    assert moments(subject, subject.data[0], [110, 500, np.inf]) == ["2020-04-20", "far off", "far off"]


@pytest.mark.slow
def test_a_scrapped_system_is_named_and_goes_last(reported):
    running = [dated([200, 500, 900], 1000, "A"), dated([400, 800], 1000, "B")]
    result = reported([dated([10, 20, 30, 50], 60, "old"), *running])
    assert result.rows()[-1]["system"] == "old"
    assert "old (last seen 2020-03-01)" in text_of(result)
    assert "from 2022-09-27 to 2023-09-27 With a chance of 90%, the 2 systems left" in text_of(result)
    assert f"({result.counts.lower} to {result.counts.upper})" in text_of(result)
    assert not re.search(r"due next.*\bold\b", result.summary())


@pytest.mark.slow
def test_a_lifetime_table_has_a_row_for_each_group(reported, tmp_path):
    (path := tmp_path / "units.csv").write_text(
        "time,event,quantity\n12,1,1\n19,1,2\n30,1,3\n38,1,3\n40,0,60\n25,0,30\n"
    )
    result = reported(pp.read(path, layout="lifetimes", unit="weeks"))
    assert len(result.rows()) == 90
    assert "First 60 units aged 40" in text_of(result)
    assert "For each of the 60 units aged 40, the chance of failing" in text_of(result)
    assert "With only 9 failures" in text_of(result)


@pytest.mark.slow
def test_the_beams_get_a_new_beam_and_their_waits(reported, beams22):
    text = text_of(reported(beams22))
    assert all(part in text for part in ("Yes. Failures come faster", "A new system", "Waits and stress", "TR01"))
    assert "Not drawn" not in text


@pytest.mark.slow
def test_the_back_test_sees_the_engine_whose_failures_took_off(reported, outside):
    text = text_of(reported(pp.read(outside("halfbeak.csv"))))
    assert "When is the next failure due?" in text
    assert "Take care: in a back-test, the number of failures was put too low" in text


@pytest.mark.slow
def test_a_forecast_that_runs_away_does_not_stop_the_rest(reported):
    result = reported([S([1, 5, 7, 8, 8.5, 8.8, 8.9, 9], end=9, origin=dt.date(2020, 1, 1), unit="days")], horizon=1e9)
    assert result.counts is None
    assert re.search(r"should you expect\? This cannot be told.*horizon.*fails next between 2020", text_of(result))
