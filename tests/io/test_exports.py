"""A maintenance system's orders, beside its list of equipment."""

import datetime as dt
import pickle
from pathlib import Path

import pandas as pd
import pytest

import pointproc as pp
from pointproc._base.errors import collected_warnings
from pointproc.report.result import _read_again
from tests.io.exports import BEGIN, END, STYLES, assert_is_the_fleet, fleet, write
from tests.io.workbooks import workbook

ORDERS = "system,time,event\nA,2020-02-01,R\nA,2020-03-01,I\nB,2020-04-01,R\nA,2020-12-31,R\n"
LIST = "system,origin,retired\nA,2020-01-01,\nB,2020-01-01,2020-07-01\nC,2020-01-01,\n"
CODES = {"R": "failure", "I": "maintenance"}


@pytest.fixture
def read(tmp_path, monkeypatch):
    """The data, and the warnings by their kind."""
    monkeypatch.chdir(tmp_path)

    def read(orders=ORDERS, equipment=LIST, **options):
        for name, content in (("orders.csv", orders), ("list.csv", equipment or "")):
            Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
        options = {"events": CODES, "systems": equipment and "list.csv", "unit": "days"} | options
        with collected_warnings() as notes:
            data = pp.read("orders.csv", **options)
        assert tuple(notes) == data._provenance.remarks
        return data, {x.kind: " ".join(y for y in notes if y.kind == x.kind) for x in notes}

    return read


def records(data):
    return {x.name: (x.times.tolist(), x.end, x.retired) for x in data}


PLAIN = {"A": ([31, 365], 365, False), "B": ([91], 182, True), "C": ([], 365, False)}


def options_for(style):
    columns = {role: style.orders[role] for role in ("system", "time", "event", "type")}
    columns |= {role: style.equipment[role] for role in ("origin", "retired")}
    events = dict(zip(style.codes, ("failure", "maintenance"), strict=True))
    return {"columns": columns, "events": events, "marks": [style.orders["cost"]], "unit": "days", "end": END}


@pytest.mark.parametrize("name", ["sap", "maximo", "german"])
def test_two_exports_are_read_as_they_are(tmp_path, name):
    orders, equipment = write(tmp_path, STYLES[name], *(truth := fleet()))
    with collected_warnings() as notes:
        data = pp.read(orders, systems=equipment, entry=BEGIN, **options_for(STYLES[name]))
    assert_is_the_fleet(data, *truth, END)
    assert [x.entry for x in data] == (BEGIN - truth[1].origin).dt.days.clip(0).tolist()
    assert [note.kind for note in notes] == ["reading"] * 2
    assert STYLES[name].equipment["hours"] in notes[0]
    assert "30 systems (4 retired)" in data.summary()


def test_old_equipment_in_a_young_log_needs_an_entry(tmp_path):
    orders, equipment = write(tmp_path, STYLES["sap"], *fleet())
    with collected_warnings() as notes:
        pp.read(orders, systems=equipment, **options_for(STYLES["sap"]))
    assert "late_start" in [note.kind for note in notes]


def test_frames_give_the_same():
    orders, equipment = fleet()
    with collected_warnings():
        data = pp.Dataset.from_frame(
            orders[["system", "time", "event", "type", "cost"]].astype({"system": float}),
            systems=equipment,
            columns={"type": "type"},
            events={True: "failure", False: "maintenance"},
            marks="cost",
            unit="days",
            end=END,
        )
    assert_is_the_fleet(data, orders, equipment, END)


@pytest.mark.parametrize("name", STYLES)
def test_the_proposed_call_reads_them(tmp_path, name):
    orders, equipment = write(tmp_path, STYLES[name], *(truth := fleet()))
    with pytest.raises(pp.DataError, match="guessed") as caught:
        pp.read(orders, systems=equipment)
    with collected_warnings():
        data = eval(str(caught.value).splitlines()[-1])
        assert eval(_read_again(data)) == data
    assert_is_the_fleet(data, *truth, truth[0].time.max())
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_the_last_order_is_the_end_unless_one_is_given(read):
    data, said = read()
    assert records(data) == PLAIN
    assert list(said) == ["assumed_end"] and "end='2020-12-31'" in said["assumed_end"]
    assert read(end="2020-12-31")[1] == {}
    data, said = read(ORDERS + "A,2021-01-10,X\n", events=CODES | {"X": "ignore"})
    assert data["C"].end == 375 and "last failure is on 2020-12-31" in said["assumed_end"]


def test_all_that_is_skipped_is_named_at_once(read):
    strays = "Z,2020-05-01,R\nA,2020-05-01,Q\nB,2020-08-01,R\nA,2019-01-01,R\nA,,R\n,2020-05-02,R\n"
    strays += "D,2020-05-01,R\n"
    data, said = read(ORDERS + strays + "C,2020-06-01,I\n" * 3, LIST + "a,2020-01-01,\nD,,\n", end="2020-12-31")
    assert records(data) == PLAIN
    named = {
        "unknown_system": "'Z' (row 6), a blank (row 11)",
        "unmapped_event": "'Q' (row 7)",
        "after_retirement": "'B' (row 8)",
        "before_start": "'A' (row 9)",
        "undated_system": "'D' (row 12)",
        "undated_order": "row 10",
        "repeated_system": "'A' (row 2), 'a' (row 5)",
    }
    assert said.keys() == named.keys()
    assert all(named[kind] in said[kind] for kind in named)


def test_too_much_skipped_is_an_error_that_names_it_all(read):
    with pytest.raises(pp.DataError, match=r"(?s)Of 9 rows, 5 cannot.*'Q'.*'Z'.*retirement"):
        read(ORDERS + "Z,2020-05-01,R\nA,2020-05-01,Q\n" * 2 + "B,2020-08-01,R\n")
    with pytest.raises(pp.DataError, match=r"'A' \(row 2, 5\). Its rows disagree.*'Z'"):
        read(ORDERS + "Z,2020-05-01,R\n", LIST + "A,2019-01-01,\n")


def test_names_and_codes_match_however_they_are_written(read):
    orders = "system,time,event\n000104,2020-02-01,01\n104.0,2020-03-01,1.0\np-1 ,2020-04-01, r\n"
    data, _ = read(orders, "tag;origin\n0104;01.01.2020\nP-1;01.01.2020\n", events={1: "Failure", "R": 1})
    assert records(data) == {"0104": ([31, 60], 91, False), "P-1": ([91], 91, False)}


@pytest.mark.parametrize("none", ["9999-12-31", "31.12.9999", "00.00.0000", "-", "1900-01-01", "2099-12-31", "0", "no"])
def test_a_placeholder_means_in_service(read, none):
    data, said = read(equipment=LIST.replace(",\n", f",{none}\n"), end="2020-12-31")
    assert (records(data), said) == (PLAIN, {})


def test_a_date_with_zeros_is_no_placeholder(read):
    assert records(read(equipment=LIST.replace("07-01", "07-01T00:00:00.0000+0000"))[0]) == PLAIN


def test_equipment_outside_the_records(read):
    more = "D,2010-01-01,2015-01-01\nE,2022-01-01,\nF,2020-01-01,2021-03-01\nG,2020-01-01,2019-01-01\n"
    data, said = read(equipment=LIST + more, entry="2019-06-01")
    assert records(data) == PLAIN | {"F": ([], 365, False)}
    assert all(f"'{name}'" in said["outside_records"] for name in "DEG")
    assert "'F'" in said["not_yet_retired"]
    assert len(read(equipment=LIST + more, entry="2019-06-01", load=dict.fromkeys("ABCDEFG", 2))[0]) == 4


def test_the_day_of_retirement_is_in_service(read):
    data, said = read(ORDERS + "B,2020-07-01 12:00,R\nB,2020-07-02,R\n")
    assert records(data)["B"] == ([91, 182.5], 182.5, True)
    assert "(row 7)" in said["after_retirement"]


def test_the_list_gives_what_describes_a_system(read):
    equipment = (
        "Our pumps\nsystem;origin;end;retired;load;components;power;site;RunHours\n"
        "A;2020-01-01;;;1,5;4;7,125;N;10\nB;2020-01-01;2020-07-01;yes;2;4;8,5;S;20\nC;2020-01-01;;no;3;5;9;S;30\n"
    )
    orders = "system,time,event,site,cost\n" + ORDERS.partition("\n")[2].replace("\n", ",x,1.125\n")
    data, said = read(orders, equipment, covariates="site", marks="cost")
    assert records(data) == PLAIN
    assert (data["A"].load, data["C"].components, data["A"].marks["cost"][0]) == (1.5, 5, 1.125)
    assert [dict(x.covariates) for x in data[:2]] == [{"site=S": 0, "power": 7.125}, {"site=S": 1, "power": 8.5}]
    assert "'power' became a covariate" in said["reading"] and "Not used: 'RunHours'" in said["reading"]


def test_a_status_of_retirement_is_not_passed_over(read):
    equipment = "system,origin,state\nA,2020-01-01,OPERATING\nB,2020-01-01,DECOMMISSIONED\n"
    assert "columns={'retired': 'state'}" in read(equipment=equipment)[1]["unused_column"]
    data, said = read(equipment=equipment, columns={"retired": "state"})
    assert records(data)["B"] == ([91], 91, True) and "Retired at no stated time" in said["assumed_end"]


def test_an_order_number_is_no_covariate(read):
    data, _ = read("system,time,event,order\nA,2020-02-01,R,41\nB,2020-04-01,R,42\n")
    assert not any(x.covariates for x in data)


def test_times_may_be_readings_of_a_counter(read):
    equipment = "system,hours,scrapped\nA,900,\nB,500,2020-07-01\nC,70,\n"
    columns = {"end": "hours", "retired": "scrapped"}
    data, said = read("system,time,event\nA,40,R\nB,50,R\n", equipment, columns=columns, unit="hours")
    assert (records(data), said) == ({"A": ([40], 900, False), "B": ([50], 500, True), "C": ([], 70, False)}, {})


def test_both_may_be_workbooks_with_one_header_for_their_dates(read):
    day = dt.date.fromisoformat
    orders = [["system", "Date", "event"], *([a, day(b), c] for a, b, c in (x.split(",") for x in ORDERS.split()[1:]))]
    equipment = [["Pumps"], ["system", "Date", "retired"], ["A", day("2020-01-01"), day("9999-12-31")]]
    equipment += [["B", day("2020-01-01"), day("2020-07-01")], ["C", day("2020-01-01")]]
    assert records(read(workbook(orders), workbook(equipment), columns={"time": "Date", "origin": "Date"})[0]) == PLAIN


def test_the_list_takes_the_orders_time_zone(read):
    assert records(read(ORDERS.replace(",R", "T00:00+01:00,R").replace(",I", "T00:00+01:00,I"))[0]) == PLAIN


def test_one_file_may_have_codes_and_retirements(read):
    log = "system,time,event,out\nA,2020-02-01,R,\nB,2020-04-01,R,2020-07-01\nC,2020-05-01,X,\nA,2020-12-31,R,\n"
    data, _ = read(log, None, events=CODES | {"X": "ignore"}, columns={"retired": "out"}, origin="2020-01-01")
    assert records(data) == PLAIN


def test_the_codes_may_also_be_the_types(read):
    data, said = read(columns={"event": "event", "type": "event"}, end="2020-12-31")
    assert (records(data), data.types, said) == (PLAIN, ("R",), {})


def test_a_column_called_retired_keeps_its_meaning_unless_mapped(read):
    log = "system,time,event,retired\nA,3,1,1\nA,5,0,1\nB,4,0,0\n"
    data, _ = read(log, None, events=None)
    assert [(x.retired, x.covariates["retired"]) for x in data] == [(False, 1), (False, 0)]
    data, said = read(log, None, events=None, columns={"retired": "retired"})
    assert (records(data), said) == ({"A": ([3], 5, True), "B": ([], 4, False)}, {})


def test_retirements_come_back_from_a_file(read, tmp_path):
    plain = pp.Dataset(
        [pp.System([2], name="A", retired=True, covariates={"end:retired": 2}), pp.System([3], name="B")]
    )
    counts = pp.Dataset([pp.System.from_counts([4, 9], [1, 2], name="A", retired=True)])
    for data in (read()[0], plain, counts):
        data.to_csv(tmp_path / "out.csv")
        assert pp.read(tmp_path / "out.csv") == pp.Dataset.from_frame(pd.DataFrame(data.rows())) == data
    assert "end:retired" not in plain[1:].rows()[0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"events": {"R": "falure"}}, "'falure' is not one of ours"),
        ({"events": {"R": "failure", "r ": "ignore"}}, "two meanings"),
        ({"events": ["R"]}, "must map your codes"),
        ({"layout": "lifetimes"}, "one row for each event"),
        ({"systems": "none.csv"}, "Cannot read none.csv"),
        ({"equipment": "tag,origin\nX,2020-01-01\n"}, "In list.csv: No one column holds the names"),
        ({"equipment": LIST.replace("2020-07-01", "soon")}, "Row 3.*'soon'"),
        ({"equipment": LIST.replace("2020-07-01", "2020")}, "may be a year"),
        ({"equipment": "system,origin,load\nA,2020-01-01,1\nB,2020-01-01,\n"}, "'B', row 3 of list.csv: the load is"),
        ({"columns": {"origin": "orign"}}, "In list.csv: There is no column 'orign'.*Did you mean"),
        ({"orders": "system,time,event,c\n" + "A,2020-02-01,R,\n" * 3, "marks": "c"}, "row 2: .*So does row 3, 4"),
        ({"orders": ORDERS.replace("event", "Work type"), "events": None}, "seems to tell failures from other orders"),
    ],
)
def test_refusals(read, change, message):
    with pytest.raises(pp.PointprocError, match=message):
        read(**change)
