"""The outlook, the flags and the fleet's present, as the page and its JSON have them."""

import base64
import json
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pointproc as pp
from pointproc.cli import main
from pointproc.report.cautions import cautions_of
from pointproc.report.findings import Findings
from pointproc.report.recent import Recent
from pointproc.report.subject import Subject
from tests.report import exports
from tests.report.conftest import HOSTILE, text_of
from tests.support import ROOT

S = pp.System


def dated(times, end=2000, **options):
    return S(times, end=end, origin="2020-01-01", unit="days", **options)


def steady(count=15):
    generator = np.random.default_rng(0)
    return [dated(generator.uniform(0, 2000, generator.poisson(6)), name=f"P{at:02}") for at in range(count)]


def test_the_last_period_is_that_of_the_calendar():
    gone = dated([1700], 1800, retired=True, marks={"cost": [7]}, types=["seal"])
    going = dated([100, 1635, 1636, 2000], marks={"cost": [1, 2, 30, 400]}, types=["seal", "seal", "seal", "pump"])
    recent = Recent.of(Subject.of(pp.Dataset([gone, going]), 365))
    assert (recent.failures(), recent.failures("seal"), recent.total("cost"), recent.total("cost", "seal")) == (
        (3, 2, 437, 37)
    )
    assert recent.by_period(365 / 4, 5).tolist() == [1, 2, 0, 0, 1]
    assert_allclose(recent.at_that_rate, 3 / (365 + 165) * 365)


def test_without_dates_the_last_period_is_each_records_own_and_lifetimes_have_none():
    assert Recent.of(Subject.of(pp.Dataset([S([1, 9], end=10), S([9, 19], end=20)]), 2)).failures() == 2
    assert Recent.of(Subject.of(pp.Dataset([S([9], components=1), S(end=20, components=1)]), 2)) is None


def test_without_end_rows_only_a_long_silence_means_that_a_system_has_left():
    often, seldom, latest = (dated(x, None) for x in (np.arange(10, 1000, 10), [300, 900], [500, 2000]))
    subject = Subject.of(pp.Dataset([often, seldom, latest, dated([], None)]).rounded("exact"), None)
    assert subject.in_service == [1, 2, 3]


def test_a_log_without_end_rows_is_observed_to_its_last_failure(reported):
    result = reported([system.replace(end=None) for system in steady()])
    assert "taken to have been observed until the latest" in text_of(result)
    latest = max(system.times.max(initial=0) for system in steady())
    assert_allclose(result.outlook.mean, reported([x.replace(end=latest) for x in steady()]).outlook.mean, rtol=0.01)


def test_records_that_all_end_in_retirement_have_ends():
    assert Subject.of(pp.Dataset([system.replace(retired=True) for system in steady()]), None).has_ends


def test_time_since_the_last_inspection_is_no_quiet_period():
    data = [S.from_counts([400, last], [3, 4], origin="2020-01-01", unit="days") for last in (800, 900, 1000)]
    assert not Recent.of(Subject.of(pp.Dataset(data), 365)).is_whole
    assert Recent.of(Subject.of(pp.Dataset(data[:1]), 365)).is_whole


def test_a_column_of_retirements_is_pointed_out():
    frame = pd.DataFrame({"system": list("AAB"), "time": [3, 9, 5], "event": [1, 0, 0], "Scrapped": list("yyn")})
    with pytest.warns(pp.PointprocWarning, match="columns={'retired': 'Scrapped'}"):
        pp.Dataset.from_frame(frame)


def test_a_log_that_peters_out_gets_a_caution():
    for last, is_said in (1500, True), (2000, False):
        data = pp.Dataset([dated(np.linspace(1.37, last, 200))])
        assert ("If the log is incomplete" in " ".join(cautions_of(Findings(Subject.of(data, 365), 0.9)))) == is_said


def test_all_are_ranked_from_the_present_and_the_retired_not_at_all(reported):
    early, gone = dated(np.arange(70.5, 1900, 150), 1924, name="early"), dated([5, 9], 2000, name="gone", retired=True)
    result = reported([*steady(6), early, gone], periods=2)
    rows = {row["system"]: row for row in result.rows()}
    assert "gone" not in rows
    assert min(row["lower_date"] for row in rows.values()) >= "2025-06-23"
    assert (rows["early"]["end"], rows["early"]["last_seen"], rows["P00"]["last_seen"]) == (1924, "2025-04-08", None)
    assert "last seen 2025-04-08)" in text_of(result)
    assert len(result.outlook.by_system) == 7
    assert "2025-06-23 to 2025-12-22" in text_of(result)
    assert not re.search("not (before|after)", text_of(result), re.IGNORECASE)


@pytest.mark.slow
def test_a_run_of_failures_gets_an_alarm_and_a_steady_fleet_none(reported):
    assert "No alarm and no bad actor" in text_of(reported(steady()))
    result = reported([*steady(), dated([300, 800, 1200, 1500, 1976, 1983, 1990, 1997], name="P99")])
    assert (result.alarms.flagged, result.bad_actors.flagged) == (("P99",), ())
    assert "P99 failed 4 times in the last 30 days" in text_of(result)
    assert re.search(r"due next\?[^\n]*P99|After its alarm, P99", result.summary())


@pytest.mark.slow
def test_units_that_wear_out_come_by_age_whatever_the_seed(reported):
    new = [S(name=f"U{at}", components=1) for at in range(800)]
    data = pp.simulate(pp.IndependentWeibull(), [60, 3], new, horizon=np.linspace(10, 30, 800), rng=0)
    first, second = (reported(data, rng=seed).rows() for seed in (0, 1))
    assert [row["system"] for row in first] == [row["system"] for row in second]
    for name in "end", "expected":
        assert (np.diff([row[name] for row in first]) < 0).all()


@pytest.mark.slow
def test_a_failed_back_test_shows_on_the_numbers_that_it_concerns(reported, outside):
    data = [
        x.replace(marks={"cost": np.ones(x.n_failures)}) for x in pp.read(outside("fleets/cylinders.csv"), unit="days")
    ]
    result = reported(data, total="cost")
    assert re.search(r"expect\? [^\n]*too high in a back-test\.\n  cost: [^\n]*may be too high", result.summary())
    assert re.search(r"due next\? [^\n]*came late too often", result.summary())
    assert "In the last 365 days of each record there were 118 failures" in result.summary()
    assert "Every forecast in this section may be too high" in text_of(result)


@pytest.mark.slow
def test_the_names_of_types_and_marks_stay_text(reported):
    generator, mark = np.random.default_rng(0), HOSTILE[0]
    typed = [
        x.replace(types=generator.choice(HOSTILE[1:3], x.n_failures), marks={mark: np.ones(x.n_failures)})
        for x in steady(5)
    ]
    result = reported(typed, total=mark)
    assert all(each in text_of(result) for each in HOSTILE[:3])
    assert not re.search("<script|<img src=x", result.path.read_text("utf-8"))


def test_a_total_needs_its_mark_and_periods_a_count(reported):
    with pytest.raises(pp.ArgumentError, match="no mark 'cost'"):
        reported(steady(), total="cost")
    with pytest.raises(pp.ArgumentError, match="periods"):
        reported(steady(), periods=0)


@pytest.mark.slow
def test_the_demos_exports_give_the_numbers_that_pandas_finds_in_them(tmp_path, capsys):
    orders, equipment = (ROOT / "tutorials" / f"simulated-{name}.csv" for name in ("orders", "equipment"))
    page = tmp_path / "page.html"
    assert main(["report", str(orders), "--systems", str(equipment), *exports.FLAGS, "--out", str(page), "--json"]) == 0
    values, last = json.loads(capsys.readouterr().out), pd.read_csv(orders).query("Order == 'repair'")
    last = last[last.Date > "2025-11-30"]
    assert values["last_period"]["failures"] == sum(row["last"] for row in values["by_period"]) == len(last)
    assert {row["type"]: row["last"] for row in values["by_type"]} == last.Part.value_counts().to_dict()
    assert (values["total"]["mark"], values["total"]["last"]) == ("Cost", last.Cost.sum())
    for rows in values["by_period"], values["by_type"]:
        assert_allclose(sum(row["mean"] for row in rows), values["counts"]["mean"])
    names = {key: {row["system"] for row in values[key]} for key in ("systems", "bad_actors", "alarms")}
    assert names["alarms"] == {f"P-{101 + exports.ALARM}"}
    assert names["bad_actors"] >= {f"P-{101 + number}" for number in exports.BAD_ACTORS}
    assert names["systems"] == {f"P-{101 + number}" for number in range(40) if number not in exports.RETIRED}
    assert sum(row["observed"] for row in values["drift"]["periods"]) == orders.read_text().count("repair")
    figures = "".join(base64.b64decode(x).decode() for x in re.findall(r'base64,([^"]*)', page.read_text("utf-8")))
    assert all(name in figures for name in names["bad_actors"])
    assert f"fitted: {values['models'][0]['model']}" in figures
    assert "PowerLaw" not in figures
