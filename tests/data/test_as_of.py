import datetime as dt

import numpy as np
import pandas as pd
import pytest

import pointproc as pp

S = pp.System
SERVICE = pp.Change(5, maintenance=True)
OLD = S([3, 10, 20], end=40, marks={"cost": [1, 2, 3]}, changes=[SERVICE, pp.Change(15, load=2)], name="old")
FLEET = pp.Dataset(
    [
        OLD.replace(origin="2024-01-01", unit="days"),
        S([1], end=2, name="gone", origin="2024-01-03", unit="days"),
        S([8], end=9, marks={"cost": [7]}, name="young", origin="2024-01-09", unit="days"),
        S([1], end=9, name="later", origin="2024-02-01", unit="days"),
        S([2, 30], entry=25, end=40, name="unseen", origin="2024-01-01", unit="days"),
    ],
    description="made up",
)


@pytest.mark.parametrize(
    "when", ["2024-01-11", dt.date(2024, 1, 11), np.datetime64("2024-01-11"), pd.Timestamp("2024-01-11"), 10]
)
def test_what_was_known_at_a_date(when):
    past = FLEET.as_of(when)
    assert list(past) == [
        S([3, 10], end=10, marks={"cost": [1, 2]}, changes=[SERVICE], name="old"),
        FLEET["gone"],
        S(end=2, name="young"),
    ]
    assert (past.description, past["young"].origin, dict(past["young"].marks)) == ("made up", FLEET[2].origin, {})
    assert FLEET[0].as_of(when) == past[0]


def test_undated_systems_start_together_and_a_late_time_keeps_all():
    data = pp.Dataset([S([1, 7], end=9), S([2], end=3)])
    assert [each.end for each in data.as_of(5)] == [5, 3]
    assert data.as_of(100) == data


def test_a_failure_at_the_very_time_is_known_whatever_the_rounding():
    assert S([0.1 + 0.2], end=1).as_of(0.3).n_failures == 1


def test_a_date_without_a_zone_has_that_of_the_data():
    system = S(end=100, origin="2024-01-01T00:00+02:00", unit="hours")
    assert (system.as_of("2024-01-02").end, system.as_of("2024-01-02T00:00Z").end) == (24, 26)


@pytest.mark.parametrize(
    ("data", "when", "message"),
    [
        (FLEET, "2023-01-01", "No system was observed yet"),
        (FLEET["unseen"], 10, "'unseen' was not yet observed"),
        (OLD, "2024-01-01", "no start dates"),
        (FLEET + pp.Dataset([OLD]), 10, "mix dated and undated systems, such as 'old'"),
        (FLEET, "2024-01-11T00:00Z", "time zone"),
        *[(FLEET, each, "Expected a date") for each in ("soon", np.nan, None, True, pd.NaT)],
    ],
)
def test_what_has_no_place_on_the_calendar_is_refused(data, when, message):
    with pytest.raises(pp.PointprocError, match=message):
        data.as_of(when)
