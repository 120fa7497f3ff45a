"""Entries, changes and marks: in a system, in a file, and on the way back."""

import datetime as dt
import pickle
from itertools import pairwise

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pointproc as pp
from pointproc import Change, System
from tests.models.histories import Story, systems

PERIODS = "system,start,stop,event,load,heat\nA,2,4,1,10,0\nA,4,5,0,10,0\nA,5,7,1,30,0\nA,8,9,0,30,1\nB,0,3,0,10,1\n"
STEPPED = System(
    [4, 7],
    entry=2,
    end=9,
    load=10,
    covariates={"heat": 0},
    changes=[Change(5, load=30), Change(7, watched=False), Change(8, covariates={"heat": 1}, watched=True)],
    name="A",
)
WANTED = pp.Dataset([STEPPED, System(end=3, load=10, covariates={"heat": 1}, name="B")])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"entry": 9, "end": 8}, "entry is 9.*after the end"),
        ({"entry": -1}, "entry cannot be negative"),
        ({"marks": {"size": [1]}}, "'size' has 1 values.*2 failures"),
        ({"marks": {"size": [1, float("nan")]}}, "value 2 of the mark 'size'"),
        ({"changes": [Change(1, covariates={"heet": 1})], "covariates": {"heat": 0}}, "change 1.*'heet'.*'heat'"),
        ({"changes": [Change(3, watched=False), Change(5, watched=True)]}, "failure at 5 lies in the pause from 3"),
        ({"changes": [Change(3, load=1), Change(3, load=2)]}, "two changes at time 3"),
        ({"changes": [(3, 1)]}, "change 1 is"),
    ],
)
def test_a_bad_history_names_its_system(arguments, words):
    with pytest.raises(pp.DataError, match=f"System 'A'.*{words}"):
        System([2, 5], name="A", **arguments)


def test_marks_stay_with_their_failures():
    system = System([5, 2, 3], marks={"size": [50, 20, 30]}, entry=2.5, changes=[Change(4, load=2)])
    assert system.marks["size"].tolist() == [20, 30, 50]
    assert system.until(1) == System([2], marks={"size": [20]}, entry=2.5, changes=[Change(4, load=2)])
    assert pickle.loads(pickle.dumps(system)) == system != system.replace(marks={"size": [0, 0, 0]})


@pytest.mark.parametrize(
    ("headers", "options"),
    [
        ("start,stop", {}),
        ("TStart,TStop", {}),
        ("start,stop", {"columns": {"time": "stop"}}),
        ("from,to", {"columns": {"start": "from", "stop": "to"}}),
        ("from,time", {"columns": {"start": "from"}}),
    ],
)
def test_rows_with_start_and_stop(read, headers, options):
    header, *rows = PERIODS.replace("start,stop", headers).splitlines()
    assert read("\n".join(["A title", header, *rows]), **options) == WANTED
    assert read("\n".join([header, *rows[::-1]]), **options)[::-1] == WANTED


def test_periods_may_be_dates_with_text_and_maintenance():
    day = dt.datetime(2024, 1, 1)
    rows = [("A", 2, 4, "CM", "north"), ("A", 4, 5, "PM", "north"), ("A", 5, 7, "end", "south")]
    frame = pd.DataFrame(
        [(name, day + dt.timedelta(a), day + dt.timedelta(b), *rest) for name, a, b, *rest in rows],
        columns=["system", "start", "stop", "event", "site"],
    )
    (system,) = pp.Dataset.from_frame(frame, origin=day, unit="days", covariates=["site"])
    changes = [Change(5, maintenance=True), Change(5, covariates={"site=south": 1})]
    assert system == System([4], entry=2, end=7, covariates={"site=south": 0}, changes=changes, name="A")


def test_tied_failures_and_rounded_starts_leave_no_gap(read):
    data = read("start,stop,event\n0,0.3,1\n0.3,0.3,1\n0.30000000000000004,1,0\n")
    assert data[0] == System([0.3, 0.3], end=1)


@pytest.mark.parametrize("name", ["entry", "start"])
def test_lifetimes_may_enter_late(read, name):
    data = read(
        f"{name},{'stop' if name == 'start' else 'time'},event,quantity\n2,5,1,1\n0,7,0,2\n", layout="lifetimes"
    )
    assert list(data) == [System([5], entry=2, components=1), *[System(end=7, components=1)] * 2]


def test_an_entry_from_a_column_a_row_or_an_option(read):
    wanted = System([1, 5], entry=2.5, end=7, name="A")
    assert read("system,time,event,entry\nA,1,1,2.5\nA,5,1,\nA,7,0,2.5\n")[0] == wanted
    assert read("system,time,event\nA,1,1\nA,2.5,start\nA,5,1\nA,7,0\n")[0] == wanted
    assert read("system,time,event\nA,1,1\nA,5,1\nA,7,0\n", entry={"A": 2.5})[0] == wanted


def test_a_log_that_begins_after_some_systems_were_built(read):
    log = "system,built,time,entry\nA,2020-01-01,2020-03-01,2020-02-01\nB,2020-02-10,2020-02-20,2020-02-01\n"
    options = {"columns": {"origin": "built"}, "unit": "days", "end": "2020-04-01"}
    for data in (read(log, **options), read(log, ignore=["entry"], entry="2020-02-01", **options)):
        assert [(system.entry, *system.times) for system in data] == [(31, 60), (0, 10)]


@pytest.mark.parametrize("cells", [("1", "2"), ("seal", "bearing")])
def test_a_logs_numbered_or_worded_entries_are_no_times(warned, cells):
    data, warnings = warned("system,time,event,entry\nA,5,1,{}\nA,7,0,{}\n".format(*cells))
    assert (data[0].entry, "Not used: 'entry'" in warnings) == (0, True)


def test_maintenance_beside_failures(read, warned):
    log, changes = "system,time,type\nA,3,CM\nA,4,PM\nA,6,cm\nA,8,PM\n", [Change(t, maintenance=True) for t in (4, 8)]
    data, warnings = warned(log)
    assert (
        data == read(log, columns={"event": "type"}) == pp.Dataset([System([3, 6], end=8, changes=changes, name="A")])
    )
    assert "'type' was taken to tell failures from maintenance" in warnings
    assert read(log, columns={"event": "type"}, end=7)[0] == data[0].replace(end=7)


def test_a_step_and_a_plan_as_events(read):
    data = read("time,event,load\n2,1,10\n4,change,30\n4,1,10\n6,0,30\n9,change,50\n")
    assert data[0] == System([2, 4], end=6, load=10, changes=[Change(4, load=30), Change(9, load=50)])


def test_marks_are_read_at_failures_only(read, warned):
    content = "system,time,event,Size\nA,5,1,3.5\nA,2,1,4\nA,7,0,-\nB,3,0,\n"
    assert list(read(content, marks=["size"])) == [
        System([2, 5], end=7, marks={"Size": [4, 3.5]}, name="A"),
        System(end=3, name="B"),
    ]
    assert "pass marks=['Size']" in warned(content.replace("-", ""))[1]


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        (PERIODS + "A,6,8,0,30,0\n", {}, "'A', row 7: the period from 6 to 8 overlaps that of row 4"),
        (PERIODS + "B,5,4,0,10,1\n", {}, "'B', row 7: the row starts at 5, after it stops"),
        (PERIODS + "B,,4,0,10,1\n", {}, "'B', row 7: the start is missing"),
        (PERIODS + "B,4,4,1,10,1\n", {}, "'B', row 7.*no time at risk"),
        (PERIODS + "B,3,3,1,20,1\n", {}, "'B', row 7.*no length"),
        (PERIODS + "A,9,10,1,,1\n", {}, "'A', row 7: load is missing"),
        (PERIODS + "A,9,10,1,-3,1\n", {}, "'A', row 7: load must be positive"),
        (PERIODS + "A,9,10,1,30,\n", {"covariates": ["heat"]}, "'A', row 7: the covariate 'heat' is missing"),
        (PERIODS + "A,9,10,pause,30,1\n", {}, "'A', row 7.*leave a gap"),
        ("start,stop,event\n0,4,1\n2,5,0\n", {}, "Row 3.*layout='lifetimes'"),
        ("system,begin,end,event\nA,0,4,1\n", {}, "columns={'start': 'begin', 'stop': 'end'}"),
        ("system,time,event,entry\nA,2,1,7\nA,5,0,7\n", {}, "'A', row 3: the entry at 7 comes after the end at 5"),
        ("system,time,event,entry\nA,5,1,7\n", {}, "'A', row 2: the entry at 7 comes after the end at 5"),
        ("system,time,event,entry\nA,5,1,2.5\nA,7,0,5\n", {}, "'A', row 3.*map the column as 'start'"),
        ("system,time,event,entry\nA,5,1,-1\n", {}, "'A', row 2: the entry is -1"),
        ("time,event,entry\n7,0,1\n5,1,5\n", {"layout": "lifetimes"}, "Row 3.*no time at risk"),
        ("system,time,event\nA,2,pause\nA,3,1\nA,4,resume\nA,5,1\n", {}, "'A', row 3.*lies in a pause"),
        ("system,time,event\nA,1,1\nA,3,resume\nA,5,0\n", {}, "'A', row 3.*no earlier row pauses"),
        ("system,time,event,load\nA,1,1,1\nA,3,change,2\nA,3,change,4\nA,5,0,\n", {}, "'A', row 4.*one at a time"),
        ("system,time,event,heat\nA,2,1,\nA,3,change,1\n", {}, "'A', row 3: the covariate 'heat'.*'start'"),
        ("system,time,event,load\nA,2,1,5\nA,3,change,9\nA,4,1,5\n", {}, "'A', row 4: load is 5.*in force"),
        ("system,time,event,load\nA,2,1,5\nA,4,1,9\n", {}, "'A', row 3: load is 9.*start and stop"),
        ("system,time,event,size\nA,2,1,5\nA,4,1,\n", {"marks": ["size"]}, "'A', row 3.*'size'"),
        ("system,time,event,size\nA,2,1,5\nA,4,1,big\n", {"marks": ["size"]}, "Row 3, column 'size'"),
        ("system,time,event\nA,2,1\nA,,PM\n", {}, "'A', row 3: the time is missing"),
    ],
)
def test_a_bad_history_names_its_row(read, content, options, words):
    with pytest.raises(pp.DataError, match=words):
        read(content, **options)


@given(st.lists(systems(), min_size=1, max_size=3), st.sampled_from(["heat", "Entry", "mark:size", "'entry", "start"]))
def test_what_is_written_reads_back_equal(tmp_path_factory, drawn, name):
    def renamed(change):
        covariates = {name: change.covariates["heat"]} if change.covariates else None
        return Change(
            change.time, load=change.load, covariates=covariates, maintenance=change.maintenance, watched=change.watched
        )

    named = [
        s.replace(name=f"S{i}", covariates={name: s.covariates["heat"]}, changes=map(renamed, s.changes))
        for i, s in enumerate(drawn)
    ]
    data, path = pp.Dataset([*named, System([1], name="plain")]), tmp_path_factory.mktemp("written") / "data.csv"
    data.to_csv(path)
    assert pp.read(path) == data
    for library in ("pandas", "polars"):
        assert pp.Dataset.from_frame(data.to_frame(library)) == data
    if any(system.n_failures for system in named):
        assert pp.read(path, marks=["size"]) == data


@given(systems())
def test_a_history_cut_into_periods_keeps_its_likelihood(system):
    system = system.replace(times=system.times[system.times > system.entry], marks=None)
    story = Story(system.replace(marks={"size": system.times}), None)
    rows = [
        {"start": a, "stop": b, "event": b in system.times, "heat": now.heat}
        for a, b in pairwise(sorted({*story.cuts, system.end}))
        if (now := story.facts(b)).watched and b <= system.end
    ]
    model, theta = pp.Proportional(pp.PowerLaw(), ["heat"]), [2.0, 1.5, 0.7]
    found = pp.log_likelihood(model, theta, pp.Dataset.from_frame(pd.DataFrame(rows))) if rows else 0.0
    assert found == pytest.approx(pp.log_likelihood(model, theta, [system]))
