import contextlib
import csv
import datetime as dt
import re

import numpy as np
import pandas as pd
import polars as pl
import pytest

import pointproc as pp
from pointproc._base import limits
from pointproc._base.errors import collected_warnings
from tests.io.workbooks import edited, workbook

CLEAN = "system,time,event,load,components\nTräger,1234.5,1,200,35\nTräger,20000,0,200,35\nB,3,1,80.5,34\n"
EXPECTED = pp.Dataset(
    [
        pp.System([1234.5], end=20000, load=200, components=35, name="Träger"),
        pp.System([3], load=80.5, components=34, name="B"),
    ]
)


def indexed(header, first=0):
    lines = CLEAN.splitlines()
    return "\n".join([header + lines[0], *(f'"{i}",{line}' for i, line in enumerate(lines[1:], first))])


SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
FORMS = {
    **{name: CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "cp1252": CLEAN.encode("cp1252"),
    "tabs": CLEAN.replace(",", "\t"),
    "line ends": CLEAN.replace("\n", "\r\n"),
    "old line ends": CLEAN.replace("\n", "\r"),
    "decimal commas": SEMICOLONS,
    "thousands points": SEMICOLONS.replace("1234", "1.234").replace("20000", "20.000"),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"').replace("20000", '"20,000"'),
    "thousands spaces": SEMICOLONS.replace("1234", "1\u202f234").replace("20000", "20 000"),
    "title": "sep=;\nFatigue tests, 2020\n\n" + SEMICOLONS,
    "empty rows": CLEAN.replace("\n", "\n,,,,\n\n"),
    "padding": CLEAN.replace("system,time", " SYSTEM , Time ").replace("B,3", " B , 3 "),
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "pandas index": indexed(","),
    "pandas index read back": indexed("Unnamed: 0,"),
    "R write.csv": indexed('"",', 1),
    "R write.table": indexed("", 1),
    "true and false": CLEAN.replace(",1,", ",TRUE,").replace(",0,", ",false,"),
    "yes and no": CLEAN.replace(",1,", ",Yes,").replace(",0,", ",no,"),
    "status words": CLEAN.replace(",1,", ",Failed,").replace(",0,", ",running,"),
    "F and S": CLEAN.replace(",1,", ",F,").replace(",0,", ",S,"),
    "workbook": workbook(
        [["notes"]],
        [["Title"], [], ["System", "time", "event", "load", "components"], ["Träger", 1234.5, True, 200, 35], [],
         ["Träger", "20000", False, 200, 35], ["B", 3, 1, 80.5, 34]],
    ),
}  # fmt: skip


@pytest.mark.parametrize("form", FORMS)
def test_each_form_reads_as_the_clean_file(read, form):
    assert read(FORMS[form]) == EXPECTED


def test_another_code_page_is_announced_or_given(read):
    content = CLEAN.replace("Träger", "Железобетонная балка").encode("cp1251")
    with pytest.warns(pp.PointprocWarning, match="encoding="):
        assert read(content)[1] == EXPECTED[1]
    assert read(content, encoding="cp1251")[0].name == "Железобетонная балка"


def test_rows_out_of_order_and_covariates(read):
    data = read("system,time,event,Heat\nA,7,1,2.5\nA,10,0,2.5\nB,1,0,3\nA,3,1,2.5\n")
    assert data[0] == pp.System([3, 7], end=10, covariates={"Heat": 2.5}, name="A")
    assert pp.State(covariates=data[1].covariates).covariates["heat"] == 3


@pytest.mark.parametrize(
    ("content", "options", "times", "end"),
    [
        ("time\n1.234\n2.345\n", {}, [1.234, 2.345], 2.345),
        ("time\n1,5\n2,25\n", {}, [1.5, 2.25], 2.25),
        ("time;event\n1.234;1\n", {"decimal": ","}, [1234], 1234),
        ("time;event\n1.234;1\n", {"decimal": "."}, [1.234], 1.234),
        ("time;event\n1.234;1\n1.234.567;1\n", {}, [1234, 1234567], 1234567),
        ("Cycles,c\n4,0\n9,1\n", {"columns": {"time": "cycles", "censored": "c"}}, [4], 9),
        ("time,event\n4,1\n1,1\n2,0\n", {"gaps": True}, [4, 5], 7),
        ("time\n4\n", {"end": 6}, [4], 6),
        ("time\n2024-01-03\n2024-01-04 12:00\n", {"origin": "2024-01-01", "unit": "days"}, [2, 3.5], 3.5),
        ("time\n01/02/2024\n13/02/2024\n", {"origin": dt.date(2024, 1, 31), "unit": "day"}, [1, 13], 13),
        ("time\n01/02/2024\n", {"origin": "2024-01-01", "unit": "h", "dayfirst": False}, [24], 24),
        ("time,built\n03.01.2024,01.01.2024\n", {"columns": {"origin": "built"}, "unit": "days"}, [2], 2),
        (workbook([["time"], [dt.datetime(2024, 1, 3)]]), {"origin": "2024-01-01", "unit": "days"}, [2], 2),
        (workbook([["time"], [1]], [["time"], [2]]), {"sheet": "S1"}, [2], 2),
    ],
    ids=range(14),
)
def test_other_names_and_layouts(read, content, options, times, end):
    assert read(content, **options) == pp.Dataset([pp.System(times, end=end)])


def test_one_column_per_system(read):
    data = read("Beams\nA;B\n1,5;2\n3;\n", layout="wide", load={"A": 10, "B": 20}, components=5)
    assert list(data) == [
        pp.System([1.5, 3], load=10, components=5, name="A"),
        pp.System([2], load=20, components=5, name="B"),
    ]


HEAD = "system,time,event,load,components\nA,7,1,5,2\nA,10,0,5,2\nA,3,1,5,2\n"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (HEAD + "A,5,0,5,2", "'A', row 5"),
        (HEAD + "A,11,1,5,2", "'A', row 5.*row 3"),
        (HEAD + "A,4,1,6,2", "'A', row 5: load is 6"),
        (HEAD + "A,4,1,5,2", "Row 5.*'A' has 3 failures"),
        (HEAD + "B,-1,1,5,2", "'B', row 5"),
        (HEAD + "B,inf,1,5,2", "'B', row 5"),
        (HEAD + "\nB,,1,5,2", "'B', row 6: the time is missing"),
        (HEAD + "B,1,2,5,2", "'B', row 5: event"),
        (HEAD + "B,1,1,,2", "load is missing"),
        (HEAD + "B,1_0,1,5,2", "Row 5, column 'time': '1_0' is not a number"),
        (HEAD + ",1,1,5,2", "Row 5.*name of its system"),
        (HEAD + "B,1,1,1,5,2", "Row 5.*without a header"),
        ("time;event\n2;1\n1.234;1\n", "Row 3, column 'time': '1.234' could be.*decimal="),
        ('time,event\n"1,234",1\n', "'1,234' could be"),
        ("system,tmie\nA,1\n", "headers found are 'system', 'tmie'.*'time': 'tmie'"),
        ("time,evnet\n1,1\n", "looks like 'event'"),
        ("time,Status\n1,1\n", "looks like 'event'"),
        ("time,ok\n1,yes\n2,no\n", "looks like 'event'"),
        ("time,censored\n1,0\n", "if 1 means censored"),
        ("time,laod\n1,5\n", "looks like 'load'"),
        ("time,Stress (MPa)\n1,5\n", "looks like 'load'"),
        ("beam,time\n1,5\n", "looks like 'system'"),
        ("time,time\n1,2\n", "twice"),
        ("load,50\ntime\n1\n", "above the header"),
        ("time\n2024-01-03\n", "origin="),
        ("system,time\nÄÖÜäöü,1\n".encode() + b"\xe4,2\n", "stray byte in line 3"),
        ("time,type\n1,F\n2,S\n", "looks like 'event'"),
        ("time\n", "no rows"),
        ("", "empty"),
        (b"PK\x03\x04 damaged", "damaged"),
        (workbook([["time"], [1]], [["time"], [2]]), "sheet="),
    ],
    ids=range(31),
)
def test_errors_name_the_place_and_the_remedy(read, content, message):
    with pytest.raises(pp.DataError, match=message):
        read(content)


def test_nothing_is_dropped_in_silence(read, tmp_path):
    content = "time,remark,stress\n1,loud,4\n2,,4\n"
    with pytest.warns(pp.PointprocWarning, match="remark"):
        read(content, covariates=["stress"])
    assert read(content, ignore=["remark", "stress"], load=3) == pp.Dataset([pp.System([1, 2], load=3)])
    with pytest.raises(pp.DataError, match="dayfirst"):
        read("time\n01/02/2024\n", origin="2024-01-01", unit="days")
    with pytest.raises(pp.DataError, match="Cannot read"):
        pp.read(tmp_path / "absent.csv")


@pytest.mark.parametrize(
    ("limit", "content"),
    [("FILE_BYTES", CLEAN), ("ROWS", "time\n" + "1\n" * 30),
     ("COLUMNS", "time" + ",x" * 30 + "\n1"), ("CELLS", CLEAN * 3),
     ("UNPACKED_WORKBOOK_BYTES", FORMS["workbook"])],
    ids=range(5),
)  # fmt: skip
def test_limits(read, monkeypatch, limit, content):
    monkeypatch.setattr(limits, limit, 20)
    with pytest.raises(pp.DataError, match="limit of"):
        read(content)


@pytest.mark.parametrize("place", [b'r="XFD1048576"', b"s='0' r = 'XFD1048576'"])
def test_a_far_off_cell_is_refused_before_it_is_parsed(read, place):
    with pytest.raises(pp.DataError, match="limit of"):
        read(edited(workbook([["time"], [1]]), b'r="A2"', place))


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_frames_there_and_back(library):
    data = EXPECTED + [pp.System(end=4, damage=2, covariates={"heat": 1.5}, name="C")]  # noqa: RUF005
    assert pp.Dataset.from_frame(data.to_frame(library)) == data


def test_awkward_frames():
    frame = EXPECTED.to_frame()
    frame["event"] = frame["event"].astype(str)
    frame.index = [5, 0, 5]
    assert pp.Dataset.from_frame(frame) == pp.Dataset.from_frame(frame.set_index("system")) == EXPECTED
    for durations in (
        pd.DataFrame({"time": pd.to_timedelta([1, 2], "D")}),
        pl.DataFrame({"time": [dt.timedelta(1), dt.timedelta(2)]}),
    ):
        assert pp.Dataset.from_frame(durations, unit="hours")[0].times.tolist() == [24, 48]
        with pytest.raises(pp.DataError, match="unit"):
            pp.Dataset.from_frame(durations)
    with pytest.raises(pp.DataError, match="missing"):
        pp.Dataset.from_frame(pd.DataFrame({"time": pd.array([1, None], dtype="Int64"), "event": [1, 1]}))
    with pytest.raises(pp.ArgumentError, match="columns"):
        pp.Dataset.from_frame(frame, colums={})


def test_names_stay_text(tmp_path):
    names = ["=1+1", "<b>", "$x$", "@a", "-1", "'=2", " padded ", "a\xa0b", "a,b\n", "007", "NA"]
    data = pp.Dataset(pp.System([1.234], name=name, covariates={"=c": -1.0}) for name in names)
    data.to_csv(tmp_path / "out.csv")
    with open(tmp_path / "out.csv", newline="") as file:
        rows = list(csv.reader(file))
    assert not any(cell[0] in "=+-@" for cell in [*rows[0], *(row[0] for row in rows)])
    assert pp.read(tmp_path / "out.csv") == data
    assert "<b>" not in data._repr_html_()
    assert "$x$" not in data._repr_html_()


@pytest.mark.slow
def test_fuzzed_files_raise_only_our_errors(read):
    generator = np.random.default_rng(0)
    seeds = [form if isinstance(form, bytes) else form.encode() for form in FORMS.values()]
    seeds.append(b"system,time,x\nA,2024-01-02T03:04:05+01:00,1\nA,03/04/2024 5:06 PM,1\n")
    pieces = [*re.split(rb" ", b'" , ; \n \r \0 \xff - . e999 nan inf time 9999999999999999999999 \xc2\xb2 : /'), b""]
    options = [{}, {}, {"gaps": True}, {"layout": "wide"}, {"origin": "2020-01-01", "unit": "days"}, {"decimal": ","}]
    read_whole = 0
    for trial in range(2500):
        content = seeds[generator.integers(len(seeds))]
        for _ in range(generator.integers(1, 4)):
            at = generator.integers(len(content) + 1)
            content = content[:at] + pieces[generator.integers(len(pieces))] + content[at + generator.integers(8) :]
        with contextlib.suppress(pp.PointprocError), collected_warnings():
            read_whole += len(read(content, **options[trial % len(options)])) > 0
    assert read_whole > 30
