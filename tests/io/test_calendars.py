import datetime as dt

import numpy as np
import pandas as pd
import pytest

import pointproc as pp
from tests.support import ML, Constant

LOG = "system,built,time\nA,2021-03-01,2021-03-11\nA,2021-03-01,2021-04-10\nB,2021-05-01,\n"
DATED = {"columns": {"origin": "built"}, "unit": "days"}
WANTED = pp.Dataset([pp.System([10, 40], end=306, name="A"), pp.System(end=245, name="B")])
STARTS = [dt.datetime(2021, 3, 1), dt.datetime(2021, 5, 1)]


@pytest.mark.parametrize(
    "end",
    [
        "2022-01-01",
        "01.01.2022",
        dt.date(2022, 1, 1),
        np.datetime64("2022-01-01"),
        np.datetime64("2022-01-01", "ns"),
        pd.Timestamp("2022-01-01"),
        {"A": "2022-01-01", "B": dt.timedelta(245)},
        {"A": 306, "B": np.timedelta64(245, "D")},
        {"A": np.array(306.0), "B": "245"},
        "1-Jan-22",
    ],
    ids=str,
)
def test_an_end_may_be_a_date(read, end):
    data = read(LOG, **DATED, end=end)
    assert (data, data.unit, [system.origin for system in data]) == (WANTED, "days", STARTS)


@pytest.mark.parametrize(
    "content",
    [
        LOG.replace("A,2021-03-01,2021-04-10", "A,,2021-04-10"),
        "system,built,time\nA,2021-03-01,\nA,,2021-03-11\nA,,2021-04-10\nB,2021-05-01,\n",
        "system,built,time,event\nA,2021-03-01,2021-03-11,1\nA,2021-03-01,2021-04-10,1\nB,2021-05-01,,\n",
        "system,built,time,event\nA,2021-03-01,2021-03-11,failed\nA,2021-03-01,2021-04-10,failed\nB,2021-05-01,,running\n",
        "system,built,time\nA,44256,44266\nA,44256,44296\nB,44317,\n",
        "system,built,time\nA,2021-03-01,44266\nA,44256,2021-04-10\nB,2021年5月1日,\n",
        "system,built,time\nA,2021-03-01,1615420800\nA,2021-03-01,1618012800\nB,2021-05-01,\n",
    ],
    ids=range(7),
)
def test_other_ways_to_write_the_log(read, content):
    data = read(content, **DATED, end="2022-01-01")
    assert (data, [system.origin for system in data]) == (WANTED, STARTS)


def test_today_takes_in_this_mornings_failure(read):
    before = dt.date.today()
    data = read(LOG.replace("2021-04-10", f"{before} 06:00"), **DATED, end="today")
    days = [(today - start.date()).days for start in STARTS for today in (before, dt.date.today())]
    assert data[0].end in (days[0] + 0.25, days[1])
    assert data[1].end in days[2:]


def test_dated_lifetimes(read):
    content = "sold,time,quantity\n2021-03-01,2021-03-11,1\n2021-05-01,,3\n"
    data = read(content, layout="lifetimes", columns={"origin": "sold"}, unit="days", end="2022-01-01")
    assert list(data) == [pp.System([10], end=306, components=1), *[pp.System(end=245, components=1)] * 3]


def test_a_log_without_an_end_says_what_that_assumes(warned):
    data, warnings = warned(LOG, **DATED)
    assert [system.end for system in data] == [40, 0]
    assert all(text in warnings for text in ("last failure", "1 system without one", "end="))
    assert "row 4" in warned(LOG, **DATED, end={"A": 306})[1]
    assert "row 5" in warned(LOG + "A,2021-03-01,\n", **DATED, end="2022-01-01")[1]
    assert "different start dates" in warned(LOG + "A,2021-06-01,2021-07-01\n", **DATED, end=400)[1]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (LOG, DATED | {"end": "2021-04-01"}, "'B', row 4.*starts after the end"),
        (LOG.replace("2021-05-01", "2021-03-02"), DATED | {"end": "2021-04-01"}, "'A', row 3.*after the end"),
        (LOG, DATED | {"end": "soon"}, "end must be"),
        (LOG, DATED | {"end": "01/02/2022"}, "dayfirst"),
        (LOG, DATED | {"end": pd.NaT}, "end must be"),
        (LOG, DATED | {"end": "2022-01-01T00:00Z"}, "time zone"),
        (LOG + "C,,2021-06-01\n", DATED, "'C', row 5: the start date is missing"),
        (LOG + "C,2021-07-01,2021-06-01\n", DATED, "'C', row 5.*before"),
        ("system,built,time,event\nA,2021-03-01,,1\n", DATED, "time is missing"),
        ("time\n5\n", {"end": np.datetime64("2022-01-01")}, "start date"),
        ("time\n5\n", {"end": "today", "unit": "days"}, "start date"),
        ("time\n5\n", {"origin": "2021-01-01", "unit": "days"}, "holds numbers"),
        ("system,built,time\nA,01/03/21,11/03/21\n", DATED, "whole year"),
    ],
    ids=range(13),
)
def test_contradictions_in_a_calendar(read, content, options, message):
    with pytest.raises(pp.PointprocError, match=message):
        read(content, **options)


def test_clock_times_ask_for_an_origin(read, warned):
    content = "time\n1700000100\n1700040000\n1700086400\n"
    assert "origin=" in warned(content)[1]
    assert read(content, origin=1.7e9, end=1700090000)[0] == pp.System([100, 40000, 86400], end=90000)
    assert read(content, origin=0)[0].times[0] == 1700000100
    assert read(content, origin="2023-11-14 22:13:20", unit="s", end=90000)[0].times.tolist() == [100, 40000, 86400]


def test_ages_may_keep_their_start_dates(read):
    content = "system,built,time\nA,2021-03-01,10\nA,2021-03-01,40\n"
    data = read(content, columns={"time_origin": "built"}, unit="days", end="2022-01-01")
    assert (data[0], data[0].origin) == (WANTED[0], STARTS[0])
    for options in ({}, {"origin": 0}):
        data = read(
            content + "B,2021-05-01,\n", columns={"time_origin": "built"}, unit="d", end="2022-01-01", **options
        )
        assert (data, [system.origin for system in data]) == (WANTED, STARTS)


def test_numbers_that_may_or_may_not_be_dates(read, warned):
    hours = "system,built,time\nA,2011-03-01,43000\nA,2011-03-01,45000\n"
    assert "'time_origin'" in warned(hours, columns={"origin": "built"}, unit="hours", end="2024-01-01")[1]
    assert read("system,built,time\nA,44256,44266\nA,44256,44296\nB,44317,\n", **DATED, end=44562) == WANTED
    assert "Write a date" in warned(LOG, **DATED, end=44562)[1]
    assert read("time\n1\n", decimal=",", end="1.500")[0].end == 1500


def test_one_column_of_dates_settles_the_order_of_all(read):
    content = "system,built,time\nA,01/03/2021,11/03/2021\nA,01/03/2021,10/04/2021\nB,01/05/2021,\nC,13/05/2021,\n"
    data = read(content, **DATED, end="01/02/2022")
    assert [(system.times.tolist(), system.end) for system in data[:2]] == [([10, 40], 337), ([], 276)]


def test_a_day_beside_a_time_of_day_is_no_start_date(read, warned):
    content = "system,day,time\nA,2021-03-01,14:30\nA,2021-03-09,08:00\n"
    with pytest.raises(pp.DataError, match="join them"):
        read(content, ignore=["day"])
    assert "join them" in warned(content, columns={"time_origin": "day"}, unit="hours")[1]


def test_units_do_not_mix_in_silence(read):
    days, hours = read(LOG, **DATED, end="2022-01-01"), pp.System([5], name="H", unit="hours", components=3)
    with pytest.warns(UserWarning, match="days and hours"):
        pp.Dataset([*days, hours])
    for predictor in (pp.ModelPredictor(Constant(), pp.PlugInInterval()), pp.WeibullOrderStatistic()):
        with pytest.raises(pp.ArgumentError, match="in days"):
            predictor.predict(days, hours, 2)
    with pytest.raises(pp.ArgumentError, match="in days"):
        pp.PredictiveDistribution(ML.fit(Constant(), days), hours).cdf(2, 50.0)


def test_dates_last_through_files_and_show_in_predictions(read, tmp_path):
    data = read(LOG, **DATED, end="2022-01-01") + [pp.System([1], name="plain")]  # noqa: RUF005
    pp.save_fit(ML.fit(Constant(), data), tmp_path / "fit.json")
    data.to_csv(tmp_path / "out.csv")
    fit = pp.load_fit(tmp_path / "fit.json")
    for copy in (fit.data, pp.read(tmp_path / "out.csv"), pp.Dataset.from_frame(data.to_frame()), data[:3]):
        assert copy == data
        assert [(system.origin, system.unit) for system in copy] == [*((x, "days") for x in STARTS), (None, None)]

    forecast = pp.PlugInInterval().predict(fit, fit.data["B"], 1)
    wait = dt.timedelta(days=-np.log(0.05) * 552 / 3)
    assert abs(forecast.dates()[0]["upper"] - (dt.datetime(2022, 1, 1) + wait)) < dt.timedelta(minutes=5)
    assert all(text in forecast.summary() for text in ("in days", "2022-01-10", "2023-07-06"))
    assert "never" in pp.PlugInInterval().predict(fit, fit.data["B"], 1, side="lower").summary()
    with pytest.raises(pp.ArgumentError, match="in days"):
        pp.PlugInInterval().predict(fit, pp.System(unit="hours"), 1)


def test_a_clock_of_use_has_a_unit_but_no_dates(read, tmp_path):
    data = read("time\n3\n5\n", unit="km")
    data.to_csv(tmp_path / "again.csv")
    assert pp.read(tmp_path / "again.csv").unit == data.unit == "kilometres"
    with pytest.raises(pp.DataError, match="needs a unit of time"):
        pp.System(origin="2024-01-01", unit="cycles")
    with pytest.raises(pp.ArgumentError, match="cannot be counted in cycles"):
        read("time\n2024-03-01\n", origin="2024-01-01", unit="cycles")
