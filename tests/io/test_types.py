"""Types of failure in files and frames."""

import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pointproc as pp
from pointproc.evaluation.fingerprint import fingerprint
from tests.io.workbooks import workbook

TYPE, BOTH = {"columns": {"type": "mode"}}, {"columns": {"type": "mode", "event": "mode"}}
LIVES = TYPE | {"layout": "lifetimes"}
LOG = "system,time,event,mode\nA,5,1,bearing\nA,2,1,seal\nA,7,1,\nA,9,0,\nB,4,0,\n"
AWKWARD = ["NA", "None", "'NA", "1", "1.0", "007", "0", "=1+1", "'=1", "-", "?", "unknown", "censored", "end", "Total"]
AWKWARD += ["#REF!", "a,b", 'a"b', "a\nb", "a\xa0b", "Seal", "seal", "PM"]


def types(data):
    return [system.types for system in data]


def test_types_follow_their_times(warned):
    data, warnings = warned(LOG, **TYPE)
    assert (types(data), warnings) == ([("seal", "bearing", None), ()], "")
    assert data.summary().endswith("Failures by type: seal 1, bearing 1; 1 of unknown type.")
    assert "by type" not in warned(LOG)[0].summary()


@pytest.mark.parametrize(
    "mode",
    [
        pd.Series([2, 1, None, None]),
        pd.Series([2, 1, None, None], dtype="Int64"),
        pd.Series([2, 1, None, None]).astype("category"),
        pd.Series(["2.0", " 1", "", None], dtype="string"),
        pl.Series([2.0, 1.0, float("nan"), None]),
        pl.Series(["2", "1", None, None], dtype=pl.Categorical),
        [2.0, 1.0, None, None],
    ],
)
def test_codes_are_named_alike_in_frames_and_workbooks(warned, mode):
    table = {"time": [1, 2, 3, 4], "event": [1, 1, 1, 0], "mode": mode}
    if isinstance(mode, list):
        content = workbook([list(table), *zip(*table.values(), strict=True)])
    else:
        content = (pd if isinstance(mode, pd.Series) else pl).DataFrame(table)
    data, warnings = warned(content, **TYPE)
    assert (types(data), warnings) == ([("2", "1", None)], "")


@pytest.mark.parametrize("status", ["", ",event"])
def test_start_stop_rows(warned, status):
    rows = ["2,4,1" + ",1" * bool(status), "4,5,0" + ",0" * bool(status), "5,7,2" + ",1" * bool(status)]
    data, _ = warned("\n".join([f"start,stop,mode{status}", *rows]), **TYPE)
    assert data[0] == pp.System([4, 7], entry=2, types=[1, 2])


def test_a_catalogue_keeps_its_types(warned):
    text = "time,latitude,longitude,mag,type,net\n1,3,4,5.1,earthquake,us\n2,4,5,4.2,quarry blast,us\n"
    data, warnings = warned(text, columns={"type": "type", "magnitude": "mag"})
    assert (types(data), list(data[0].marks), warnings) == ([("earthquake", "quarry blast")], ["magnitude"], "")


@pytest.mark.parametrize("word", ["NA", "n/a", "Unknown", "?", "-", "none"])
def test_words_for_an_unknown_type_are_named(warned, word):
    data, warnings = warned(LOG.replace("7,1,", f"7,1,{word}"), **TYPE)
    assert data[0].types == ("seal", "bearing", None)
    assert f"{word!r} was read as a failure of unknown type: row 4" in warnings


@pytest.mark.parametrize("word", ["seal", "valve"])
def test_a_type_on_another_row_is_named(warned, word):
    data, warnings = warned(LOG.replace(",0,", f",0,{word}"), **TYPE)
    assert data.n_failures == 3
    assert f"{word!r} in the column 'mode' is not used in row 5, 6" in warnings


@pytest.mark.parametrize("word", ["censored", "none", "0", "sold on"])
def test_a_label_of_the_survivors_is_no_stray(warned, word):
    data, warnings = warned(f"time,event,mode,quantity\n3,1,seal,2\n4,0,{word},1\n5,0,{word},1\n", **LIVES)
    assert (types(data), warnings) == ([("seal",), ("seal",), (), ()], "")


@pytest.mark.parametrize("word", ["Censored", "suspended", "still running", "No failure", "", "0", "0.0", "NA", "-"])
def test_the_modes_alone_tell_who_survived(warned, word):
    text = f"time,mode\n3,seal\n4,{word}\n5,unknown\n6,Total loss\n7,{word}\n"
    data, warnings = warned(text, **LIVES)
    assert [(s.n_failures, s.end) for s in data] == [(1, 3), (0, 4), (1, 5), (1, 6), (0, 7)]
    assert data.types == ("Total loss", "seal")
    assert "tells the failures: 'seal', 'unknown', 'Total loss'. Taken as no failure" in warnings
    confirmed, warnings = warned(text, **LIVES | BOTH)
    assert confirmed == data
    assert "tells the failures" not in warnings


@pytest.mark.parametrize(("header", "columns"), [("mode", BOTH["columns"]), ("event", {"type": "event"})])
def test_one_column_of_events_and_types(warned, header, columns):
    text = f"system,time,{header}\nA,1,start\nA,2,seal\nA,3,PM\nA,4,bearing\nA,9,end\nB,5,end\n"
    data, warnings = warned(text, columns=columns)
    changes = [pp.Change(3, maintenance=True)]
    expected = pp.System([2, 4], end=9, entry=1, changes=changes, types=["seal", "bearing"], name="A")
    assert (list(data), warnings) == ([expected, pp.System(end=5, name="B")], "")


def test_in_a_log_of_failures_a_blank_or_0_is_one(warned):
    data, warnings = warned("system,time,mode\nA,1,0\nA,2,\nA,3,1\n", **TYPE)
    assert types(data) == [("0", None, "1")]
    assert "'0', a blank in the column 'mode' counts as a failure: row 2, 3" in warnings


def test_a_system_with_only_a_start_date_has_not_failed(warned):
    text = "system,built,time,mode\nA,2021-01-01,2021-01-11,seal\nB,2021-01-01,,\n"
    data, warnings = warned(text, columns={"origin": "built", "type": "mode"}, unit="days", end="2021-02-01")
    assert (types(data), data.n_failures, warnings) == ([("seal",), ()], 1, "")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("A,B\n1,2\n", TYPE | {"layout": "wide"}, "none can hold types. Give each failure a row"),
        (LOG, TYPE | {"ignore": ["mode"]}, "Keep one"),
        (LOG, {"columns": {"type": "cause"}}, "no column 'cause'"),
        (LOG.replace("seal", "censored"), TYPE, "row 3: the row is a failure, but mode is 'censored'"),
        (LOG.replace("seal", "#REF!"), TYPE, "Row 3.*spreadsheet's error"),
        ("time,mode\n1,seal\n2,\n3,censored\n", LIVES, "Row 3: a blank .*'unknown' for a failure"),
        ("time,mode\n1,1\n2,0\n3,\n", LIVES, "Row 4: a blank"),
        ("time,mode\n1,seal\n2,S\n", LIVES, "Row 3: 'S' .*Write 'censored'"),
        ("system,time,mode\nA,1,1\nB,2,0\n", TYPE, "row 3: '0' .*If it ends the observation, pass"),
        ("time,mode\n1,0\n2,1\n", TYPE, "Row 2: '0' .*layout='lifetimes'"),
        ("system,time,mode\nA,1,seal\nA,,seal\n", TYPE, "row 3: the time is missing"),
        ("time,mode\n1,seal\n2,PM\n", TYPE, "Row 3: 'PM' .*event of a history"),
        ("time,event\n1,seal\n2,end\n", {}, "Row 2.*pass columns={'event': 'event', 'type': 'event'}"),
        ("time,failure mode\n1,seal\n", {}, "pass columns={'type': 'failure mode'}"),
    ],
)
def test_refusals_name_the_remedy(read, text, options, message):
    with pytest.raises(pp.PointprocError, match=message):
        read(text, **options)


def test_an_empty_column_of_types_is_named(warned):
    assert "'mode' is blank for every failure" in warned("time,event,mode\n1,1,\n", **TYPE)[1]


def test_names_that_look_alike(warned):
    data, warnings = warned("time,mode\n1,Seal\n2,seal \n3,seal\n", **TYPE)
    assert types(data) == [("Seal", "seal", "seal")]
    assert "count as different types: 'Seal' and 'seal'" in warnings


@pytest.mark.parametrize("second", ["seal", "bearing"])
def test_a_tie_of_two_types_is_no_repeat(warned, second):
    text = "time,mode\n" + "".join(f"{time},seal\n{time},{second}\n" for time in range(1, 40))
    assert ("listed twice" in warned(text, **TYPE)[1]) == (second == "seal")


@pytest.mark.parametrize("header", ["mode", "Failure_Mode", "root cause", "type", "model", "pump type"])
def test_an_unmapped_column_gives_no_types_but_advice(warned, header):
    data, warnings = warned(LOG.replace("mode", header))
    assert data.types == ()
    assert (f"columns={{'type': {header!r}}}" in warnings) == (header not in ("model", "pump type"))


def test_a_column_called_type_keeps_its_other_meanings(warned):
    text = "system,time,event,type\nA,1,1,1\nA,3,0,1\n"
    assert warned(text)[0][0] == pp.System([1], end=3, name="A", covariates={"type": 1})
    assert warned(text, marks=["type"])[0][0] == pp.System([1], end=3, name="A", marks={"type": [1]})
    assert warned(text, columns={"event": "type"}, ignore=["event"])[0][0] == pp.System([1, 3], name="A")


@st.composite
def typed_systems(draw):
    times = draw(st.lists(st.integers(1, 6), max_size=5))
    names = st.none() | st.sampled_from(AWKWARD) | st.text(max_size=4)
    return pp.System(
        times,
        end=draw(st.sampled_from([None, 8])),
        types=[draw(names) for _ in times],
        entry=draw(st.sampled_from([0, 2.5])),
        marks={"type": range(len(times))} if times and draw(st.booleans()) else None,
        covariates=dict.fromkeys(draw(st.sets(st.sampled_from(["type", "event:type", "'Event:Type"]))), 2),
        changes=draw(st.sampled_from([(), [pp.Change(3, load=2, maintenance=True)]])),
    )


def assert_read_back(warned, data, path):
    data.to_csv(path)
    for content in (path.read_bytes(), data.to_frame(), data.to_frame("polars")):
        again, warnings = warned(content)
        assert again == data
        assert "type" not in warnings


def test_awkward_names_read_back_exactly(warned, tmp_path):
    system = pp.System(range(len(AWKWARD) + 1), end=99, types=[*AWKWARD, None], name="A")
    assert_read_back(warned, pp.Dataset(system), tmp_path / "typed.csv")


@pytest.mark.slow
@settings(max_examples=300, derandomize=True)
@given(st.lists(typed_systems(), min_size=1, max_size=3))
def test_types_read_back_exactly(warned, tmp_path_factory, systems):
    data = pp.Dataset([system.replace(name=str(number)) for number, system in enumerate(systems)])
    assert_read_back(warned, data, tmp_path_factory.getbasetemp() / "typed.csv")


def test_what_is_written(tmp_path):
    system, path = pp.System([1, 2, 3], end=4, types=["=1+1", None, "NA"]), tmp_path / "data.csv"
    pp.Dataset(system).to_csv(path)
    assert [line.split(",")[-1] for line in path.read_text().splitlines()] == ["event:type", "'=1+1", "", "'NA", ""]
    pp.Dataset(system.until(1).replace(types=None)).to_csv(path)
    assert path.read_bytes() == b"system,time,event,load,components,damage\r\n1,1,1,1,,0\r\n"


@pytest.mark.parametrize(("version", "released"), [(1, "ac70279a1e96a127"), (2, "cde0f1f32f55f97a")])
def test_a_checkpoints_hash_sees_types_only_where_there_are_any(version, released):
    hashes = [fingerprint(pp.System([1, 2], types=each), version) for each in (None, ["a", "b"], ["b", "a"])]
    assert hashes[0].startswith(released)
    assert len(set(hashes)) == 3
