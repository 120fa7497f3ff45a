"""Each way to write a moment, a duration or a value by name gives the number that it meant."""

import datetime as dt
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from openpyxl.utils.datetime import CALENDAR_MAC_1904

import pointproc as pp
from tests.io.workbooks import workbook
from tests.support import ML, Constant

FROM_2020 = {"origin": "2020-01-01", "unit": "days", "end": 100}
DAYS = [4 + 10 / 24, 68.25]
BERLIN = ZoneInfo("Europe/Berlin")


def in_1904(sheet):
    sheet.parent.epoch = CALENDAR_MAC_1904


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("date,time\n2020-01-05,10:00:00\n2020-03-09,06:00:00\n", {}),
        ("Time;Date\n10:00;05.01.2020\n6:00 AM;09.03.2020\n", {}),
        ("date,time\n2020-01-05,10:00\n2020-03-09,06:00\n", {"columns": {"time": "date"}}),
        ("EventDate,EventTime\n1/5/2020,10:00\n3/9/2020,6:00\n", {"columns": {"time": "EventTime"}, "dayfirst": False}),
        ("Datum,Uhrzeit\n20200105,10:00\n20200309,06:00\n", {"columns": {"time": "Datum"}}),
        ("when,time\n43835,10:00\n43899,06:00\n", {"columns": {"date": "when"}}),
        ("date,time\n2020-01-05,10:00Z\n2020-03-09,06:00Z\n", {}),
        ("date,time\n43835,0.416666667\n43899,0.25\n", {}),
        ("date;time\n05.01.2020;0,416666667\n09.03.2020;0,25\n", {}),
        ("date;time\nSunday, January 5, 2020;10:00\nMon 9 Mar 2020;6:00\n", {}),
        ("time\n202001051000\n202003090600\n", {}),
        ("time\n202001051000\n202003090600\n", {"origin": 202001010000}),
        ("time\n20200105100000\n20200309060000\n", {"origin": "20200101"}),
        ("time\n20200105T1000\n20200309T0600\n", {"origin": 20200101}),
        (
            "built,time\n202001010000,2020010510\n202001010000,2020030906\n",
            {"origin": None, "columns": {"origin": "built"}},
        ),
        ("time\n1578218400000000000\n1583733600000000000\n", {}),
        (workbook([["date", "time"], [dt.date(2020, 1, 5), dt.time(10)], [dt.date(2020, 3, 9), dt.time(6)]]), {}),
        (workbook([["time"], [43835 - 1462 + 10 / 24], [43899.25 - 1462]], change=in_1904), {}),
    ],
    ids=range(18),
)
def test_two_moments_however_they_are_written(read, content, options):
    assert_allclose(read(content, **FROM_2020 | options)[0].times, DAYS)


@given(st.lists(st.datetimes(dt.datetime(2000, 1, 1), dt.datetime(2029, 1, 1)), min_size=1, max_size=4))
def test_a_dated_log_reads_the_same_however_it_is_saved(read, moments):
    moments = [each.replace(microsecond=0, fold=0) for each in moments]
    wanted = sorted((each - dt.datetime(2000, 1, 1)).total_seconds() for each in moments)
    forms = {"time": ["%Y-%m-%d %H:%M:%S", "%Y%m%d%H%M%S", "%d.%m.%Y %H:%M:%S"], "date,time": ["%d %b %Y,%I:%M:%S %p"]}
    files = ["\n".join([head, *(f"{x:{form}}" for x in moments)]) for head in forms for form in forms[head]]
    rows = [["date", "time"], *([each.date(), each.time()] for each in moments)]
    for content in [*files, workbook(rows), workbook(rows, change=in_1904)]:
        data = read(content, origin="2000-01-01", unit="seconds", end="2030-01-01", entry=0)
        assert_allclose(data[0].times, wanted, atol=1e-3)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("date,time\n2020-01-05,10:00\n2020-03-09,06:00\n", {"unit": "days"}, "origin= and unit=.*ignore="),
        ("date,time\n1/5/20,10:00\n", FROM_2020, "whole year"),
        ("year,month,day,time\n2020,1,5,10:00\n", FROM_2020, "not a date"),
        ("date,time\n2020-01-05,10:00\n2020-01-06,24:00\n", FROM_2020, "Row 3.*no time of day"),
        ("failed on,time\n2020-01-05,10:00\n", FROM_2020, "{'date': 'failed on'}"),
        ("date,time\n2020-01-05,10:00\n,06:00\n", FROM_2020, "Row 3.*not a date"),
        ("day,time\n2020-01-05,25:00\n", FROM_2020 | {"columns": {"date": "day"}}, "no time of day"),
        ("time\n202001051000\n202013090600\n", FROM_2020, "Row 3.*not a date"),
        ("time\n20200105\n20200309\n20210101\n", {}, "origin='2020-01-05'"),
        ("time\n1703.04\n1745.1\n", {"unit": "years", "end": 2020}, "calendar years.*origin="),
        ("year\n1703\n1745\n", {"columns": {"time": "year"}}, "calendar years.*origin="),
    ],
    ids=range(11),
)
def test_what_cannot_be_known_is_asked_for(read, content, options, message):
    with pytest.raises(pp.DataError, match=message):
        read(content, **options)


def test_the_start_of_a_row_is_joined_too(read):
    shared = "date,start,stop,event\n2020-01-02,06:00,18:00,1\n"
    own = "Start date,Start time,Stop date,Stop time,event\n2020-01-02,06:00,2020-01-02,18:00,1\n"
    for content, columns in (shared, {"date": "date"}), (own, {"start": "Start time", "stop": "Stop time"}):
        system = read(content, origin="2020-01-01", unit="days", columns=columns)[0]
        assert (system.entry, system.end) == (1.25, 1.75)


def test_durations_beside_dates_stay_durations(read, warned):
    gaps = warned("date,time\n2020-01-05,10:00\n2020-01-06,18:00\n", unit="hours", gaps=True)[0]
    repairs = warned("Repair date,Repair time\n2020-01-05,2:30\n", **FROM_2020, columns={"time": "Repair date"})[0]
    assert (gaps[0].times.tolist(), repairs[0].times.tolist()) == ([10, 28], [4])


def test_a_time_of_day_on_the_day_when_the_clocks_change():
    frame = pd.DataFrame({"date": [dt.datetime(2020, 3, 29, tzinfo=BERLIN)], "time": ["10:00"]})
    assert pp.Dataset.from_frame(frame, origin="2020-03-29", unit="hours")[0].end == 9


def test_calendar_years_count_from_their_origin(read):
    content = "time\n1703\n1745.5\n"
    assert read(content, unit="years", origin=1680, end=2020)[0] == pp.System([23, 65.5], end=340)
    assert read(content, unit="years", origin=0) == read(content, unit="hours")


def test_a_series_in_calendar_years_is_doubted_without_a_unit_too(read, warned):
    content = "\n".join(["time", *map(str, range(1851, 1963, 10))])
    assert "calendar years" in warned(content)[1]
    assert read(content, components=20).n_failures == read(content, layout="lifetimes").n_failures == 12


def test_early_unix_milliseconds(read):
    data = read("time\n34956041000\n624672255000\n", origin="1970-01-01", unit="years", end=20)
    assert_allclose([*data[0].times, data[0].end], [1.108, 19.795, 20], atol=5e-4)


def test_durations_in_the_1904_system(read):
    def as_clock(sheet):
        in_1904(sheet)
        for cell in sheet["A"][1:]:
            cell.number_format = "h:mm"

    book = workbook([["time"], [0.5], [1.25], [3]], change=as_clock)
    frame = pd.DataFrame({"time": [dt.time(12), dt.datetime(1904, 1, 2, 6), dt.datetime(1904, 1, 4)]})
    for data in (read(book, unit="hours"), pp.Dataset.from_frame(frame, unit="hours")):
        assert_array_equal(data[0].times, [12, 30, 72])


def test_an_end_in_winter_after_a_start_in_summer(read):
    origin, settings = dt.datetime(2024, 7, 1, tzinfo=BERLIN), {"unit": "hours", "end": "2025-01-01"}
    frame = pd.DataFrame({"built": [origin], "time": [origin + dt.timedelta(3)]})
    for data in (
        pp.Dataset.from_frame(frame[["time"]], origin=origin, **settings),
        pp.Dataset.from_frame(frame[["time"]], origin="2024-07-01", **settings),
        pp.Dataset.from_frame(frame, columns={"origin": "built"}, **settings),
        pp.Dataset.from_frame(pl.DataFrame(frame.to_dict("list")), columns={"origin": "built"}, **settings),
        read("time\n2024-07-04T00:00+02:00\n2024-12-01T00:00+01:00\n", origin="2024-07-01T00:00+02:00", **settings),
    ):
        assert (data[0].times[0], data[0].end) == (72, 4417)


@pytest.mark.parametrize("asked", [["site"], []])
def test_categories_that_look_like_numbers_are_levels(asked):
    columns, sites = (
        {"system": list("aabbcc"), "time": [1, 2] * 3, "event": [1, 0] * 3},
        np.repeat(["10", "100", "20"], 2),
    )
    for frame in (
        pd.DataFrame(columns | {"site": pd.Categorical(sites)}),
        pl.DataFrame(columns | {"site": pl.Series(sites, dtype=pl.Enum(["10", "20", "100"]))}),
    ):
        assert dict(pp.Dataset.from_frame(frame, covariates=asked)["b"].covariates) == {"site=20": 0, "site=100": 1}


FLEET = pp.Dataset([pp.System([5, 50], end=100, name=name, unit="hours") for name in "ab"])


@pytest.mark.parametrize(
    "horizon",
    [
        pd.Series({"b": 24, "a": 720}),
        {"b": "1d", "a": dt.timedelta(30), "c": 5},
        pd.Series([720, 24]),
        np.array([30, 1], dtype="timedelta64[D]"),
        pd.Series({"b": pd.Timedelta(days=1), "a": pd.Timedelta(days=30)}),
        pl.Series([dt.timedelta(30), dt.timedelta(1)]),
    ],
    ids=range(6),
)
def test_a_horizon_by_name_or_with_a_unit(horizon):
    fit, new = ML.fit(Constant(), FLEET), [system.until(0) for system in FLEET]
    assert_array_equal(pp.predict_counts(fit, FLEET, horizon).horizon, [720, 24])
    assert [system.end for system in pp.simulate(Constant(), [0.01], new, horizon=horizon, rng=0)] == [720, 24]
    assert_array_equal(pp.Design(new, horizon=horizon).horizon, [720, 24])


def test_other_values_by_name_or_with_a_unit(read, tmp_path):
    fit, month = ML.fit(Constant(), FLEET), np.timedelta64(30, "D")
    distribution = pp.PredictiveDistribution(fit, pp.System())
    assert distribution.cdf(1, month) == distribution.cdf(1, 720)
    assert pp.report([pp.System(end=9, unit="hours")], tmp_path / "page.html", month).horizon == 720
    assert pp.log_likelihood(pp.PowerLaw(), pd.Series({"shape": 1, "scale": 50}), FLEET) == pytest.approx(
        fit.log_likelihood
    )
    assert [s.end for s in read("system,time\na,1\nb,1\n", end=pd.Series({"b": 2, "a": 3}))] == [3, 2]
    for systems, horizon, message in [
        (FLEET, pd.Series({"a": 1, "B": 2}), "'b' is not among them"),
        (FLEET, np.datetime64("2024-01-01"), "not the date"),
        ([pp.System(unit="cycles")], month, "are in cycles"),
        ([pp.System()], month, "no unit"),
    ]:
        with pytest.raises(pp.ArgumentError, match=message):
            pp.simulate(Constant(), [0.01], systems, horizon=horizon)


def test_times_that_differ_by_rounding_are_one(read):
    assert pp.mean_cumulative([pp.System([0.1 + 0.2], end=1), pp.System(end=0.3)]).mean.tolist() == [0.5]
    assert pp.mean_cumulative([pp.System([0.1 + 0.2], end=1), pp.System(entry=0.3, end=1)]).mean.tolist() == [1]
    assert not read("time\n0.1\n0.2\n", gaps=True, end=0.3)[0].is_censored


QUAKES = {
    "mag": "time,latitude,longitude,depth,mag,id,type,status\n"
    "2020-03-09T06:00:00.000Z,35,-117,10,4.0,x2,earthquake,reviewed\n"
    "2020-01-05T10:00:00.000Z,36,-117,10,2.8,x1,earthquake,reviewed\n",
    "Magnitude": "#EventID | Time | Latitude | Longitude | Magnitude | EventLocationName\n"
    "2|2020-03-09T06:00:00|42|13|4.0|Paese, d'Esempio\n1|2020-01-05T10:00:00|43|13|2.8|Paese, d'Esempio\n",
}


@pytest.mark.parametrize("header", QUAKES)
def test_a_catalogue_as_it_is_downloaded(read, warned, header):
    data, warnings = warned(QUAKES[header], **FROM_2020)
    assert f"{{'magnitude': {header!r}}}" in warnings
    assert data == read(QUAKES[header], **FROM_2020, columns={"magnitude": header})
    assert_allclose([data[0].times, data[0].marks["magnitude"]], [DAYS, [2.8, 4]])
    listed = read(QUAKES[header], **FROM_2020, marks=[header])
    assert pp.log_likelihood(pp.ETAS(), [1] * 5, listed) == pp.log_likelihood(pp.ETAS(), [1] * 5, data)
    assert not data[0].covariates


def test_events_of_another_kind_and_a_mark_of_another_name_are_named(read, warned):
    assert "1 of 'quarry blast'" in warned(QUAKES["mag"].replace("x1,earthquake", "x1,quarry blast"), **FROM_2020)[1]
    with pytest.raises(pp.DataError, match="'magnitude': 'mag'"):
        ML.fit(pp.ETAS(), read("time,mag\n1,3\n2,4\n", marks=["mag"]))


def test_a_catalogue_that_lacks_a_magnitude_is_still_read(warned):
    data, warnings = warned(QUAKES["mag"].replace(",2.8,", ",,"), **FROM_2020)
    assert "'mag' holds no number in row 3" in warnings
    assert_allclose(data[0].times, DAYS)
    assert not data[0].marks


def test_a_fleet_with_places_and_megawatts_is_no_catalogue(read):
    with pytest.raises(pp.DataError, match="'unit' looks like 'system'"):
        read("unit,time,lat,lon,MW\nA,1,53,8,2.5\nA,4,53,8,2.5\nB,2,54,9,3\n")
    with pytest.raises(pp.DataError, match="'status' looks like 'event'"):
        read("time,status,lat,lon,MW\n1,1,53,8,2.5\n4,0,52,8,2\n2,1,54,9,3\n")
    assert read("time,event,lat,lon,MW\n1,1,53,8,2.5\n4,0,53,8,2.5\n")[0].covariates["MW"] == 2.5
