"""A row, a cell or a column is read, or else it is named."""

import datetime as dt

import numpy as np
import pandas as pd
import polars as pl
import pytest
from openpyxl.styles import Font

import pointproc as pp
from tests.io.workbooks import edited, workbook

HEAD = ["system", "time", "event", "components"]
ROWS = [HEAD, ["A", 3, 1, 35], ["A", 9, 0, 35], ["B", 4, 1, 35]]
EXPECTED = pp.Dataset([pp.System([3], end=9, components=35, name="A"), pp.System([4], components=35, name="B")])
TEXT = "".join(",".join(map(str, row)) + "\n" for row in ROWS)


@pytest.mark.parametrize(
    "notes",
    [
        ['"cracked', "", "fine"],
        ['"cracked', "", '"bent'],
        ['"cracked', "", 'a pipe of 5"'],
        ['"cracked', '"bent" twice', ""],
        ['"' + "x" * 200_000, "", ""],
    ],
    ids=range(5),
)
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_an_open_quote_is_an_error_with_its_row(read, notes, end):
    lines = [f"{line},{note}" for line, note in zip(TEXT.splitlines(), ["note", *notes], strict=True)]
    with pytest.raises(pp.DataError, match=r"Row 2\b.*quotation"):
        read(end.join(lines), ignore=["note"])


def test_ditto_marks_are_no_quotation(read):
    with pytest.raises(pp.DataError, match=r"Row 3\b.*quotation"):
        read('system,site,time\nA,North,3\nA,",4\nA,",5\nA,North,6\n', ignore=["site"])


@pytest.mark.parametrize("note", ["two lines,\nwith commas, a, b, c", "wires, at\n3, 4 and 5, broke", "a, b, c\n1,2"])
def test_sound_quotations_read(read, note):
    notes = ["note", f'"{note}"', 'a 5" pipe', '"said ""no"""']
    content = "\n".join(f"{line},{note}" for line, note in zip(TEXT.splitlines(), notes, strict=True))
    assert read(content, ignore=["note"]) == EXPECTED


def with_cell(place, value):
    return workbook(ROWS, change=lambda sheet: sheet.__setitem__(place, value))


@pytest.mark.parametrize("value", ["#DIV/0!", "#REF!", "#N/A", "=1+1"])
@pytest.mark.parametrize("place", ["A3", "B2", "D4", "B5"])
def test_a_formula_without_a_value_is_an_error_with_its_cell(read, place, value):
    with pytest.raises(pp.DataError, match=f"in cell {place}"):
        read(with_cell(place, value))


def test_formulas_with_values_and_errors_in_ignored_columns_read(read):
    assert read(edited(with_cell("B2", "=1+2"), b"</f><v />", b"</f><v>3</v>")) == EXPECTED
    assert read(workbook([[*HEAD, "ratio"], *([*row, "#DIV/0!"] for row in ROWS[1:])]), ignore=["ratio"]) == EXPECTED
    with pytest.raises(pp.DataError, match="#REF! in cell B3"):
        read(workbook([["A", "B"], [1, 2], [3, "#REF!"]]), layout="wide")
    with pytest.raises(pp.DataError, match=r"Row 4, column 'system': '#REF!'"):
        read(TEXT.replace("B", "#REF!"))


def merged(rows, *ranges):
    return workbook(rows, change=lambda sheet: [sheet.merge_cells(each) for each in ranges])


def test_merged_cells_reach_each_row_that_they_span(read):
    assert read(merged(ROWS, "D2:D4", "A2:A3")) == EXPECTED
    tall = [["A title"], HEAD, ROWS[1], [], *ROWS[2:]]
    assert read(merged(tall, "A1:D1", *(f"{letter}3:{letter}4" for letter in "ABCD"))) == EXPECTED
    with pytest.raises(pp.DataError, match="one failure or several"):
        read(merged([["system", "time", "part"], ["A", 3, "seal"], ["A", 3, "shaft"]], "A2:A3", "B2:B3"))


def test_a_merged_cell_makes_no_new_failures_or_units(read, warned):
    def wide(rows, *ranges):
        data, warnings = warned(merged(rows, *ranges), layout="wide")
        return [system.times.tolist() for system in data], warnings

    assert wide([["A", "B"], [1, 2], [None, 3], [4, 5]], "A2:A3") == ([[1, 4], [2, 3, 5]], "")
    times, warnings = wide([["A", "B"], [1, None], [4, 5]], "A2:B2")
    assert (times, "row 2" in warnings) == ([[1, 4], [5]], True)
    with pytest.raises(pp.DataError, match="one failure or several"):
        read(merged([["system", "time"], ["A", 3], ["A", 3]], "B2:B3"))
    with pytest.raises(pp.DataError, match="each or of all"):
        read(merged([["time", "quantity"], [3, 10], [4, 10]], "B2:B3"), layout="lifetimes")
    assert read(merged([["system", "time"], ["A", 3], ["B", 3]], "B2:B3")).n_failures == 2


def test_merged_headers_and_names(read, warned):
    assert read(merged([[row[0], None, *row[1:]] for row in ROWS], *(f"A{i}:B{i}" for i in range(1, 5)))) == EXPECTED
    data, warnings = warned(merged([HEAD, [None, "h"], *ROWS[1:]], "A1:A2", "C1:C2", "D1:D2"))
    assert (data, "row 2" in warnings) == (EXPECTED, True)


def test_a_stray_format_is_no_cell(read):
    assert read(workbook(ROWS, change=lambda sheet: setattr(sheet["XFD3000"], "font", Font(bold=True)))) == EXPECTED


def test_a_pivots_index_is_no_system(warned):
    long = {"failure": [1, 2, 1], "pump": ["A", "A", "B"], "hours": [3.0, 9.0, 4.0]}
    wanted = pp.Dataset([pp.System([3, 9], name="A"), pp.System([4], name="B")])
    for values in ("hours", ["hours"]):
        assert warned(pd.DataFrame(long).pivot(index="failure", columns="pump", values=values), layout="wide") == (
            wanted,
            "",
        )
    data, warnings = warned(pl.DataFrame(long).pivot("pump", index="failure"), layout="wide")
    assert (data, "'failure'" in warnings) == (wanted, True)
    assert warned(",A,B\n0,3,4\n1,9,\n", layout="wide") == (wanted, "")
    assert warned("Failure No.,A,B\n1,3,4\n2,9,\n", layout="wide")[0] == wanted
    assert "ignore=['Pos']" in warned("Pos,A\n" + "".join(f"{i},{i}0\n" for i in range(1, 11)), layout="wide")[1]


def test_what_a_frame_would_lose_is_named(warned):
    assert "index" in warned(pd.DataFrame({"time": [3, 4], "event": 1}, index=["A", "B"]))[1]
    assert "row 2" in warned(pd.DataFrame({"time": [3, None, 4]}))[1]


@pytest.mark.parametrize("library", ["polars", "pandas"])
def test_the_repeated_autumn_hour_is_two(library):
    times = [dt.datetime(2024, 10, 27, hour, 30, tzinfo=dt.UTC) for hour in (0, 1)]
    frame = pl.DataFrame({"time": times}).with_columns(pl.col("time").dt.convert_time_zone("Europe/Berlin"))
    frame = (
        frame if library == "polars" else pd.DataFrame({"time": pd.DatetimeIndex(times).tz_convert("Europe/Berlin")})
    )
    data = pp.Dataset.from_frame(frame, origin="2024-10-27T00:00+02:00", unit="hours", end="2024-10-28T00:00+01:00")
    assert data[0] == pp.System([2.5, 3.5], end=25)


@pytest.mark.parametrize(
    ("content", "row"),
    [
        (TEXT.replace("\n", "\n,h,,\n", 1), 2),
        (TEXT.replace("\n", "\n[-],[10^3 h],(0/1),wires\n", 1), 2),
        (TEXT + "Total,16,2,\n", 5),
        (TEXT + "\nTotal:,,2,\n", 6),
        (TEXT + ",Summe,2,70\n", 5),
        (TEXT.replace("B,", "A Total,12,,\nB,"), 4),
        (TEXT.replace("B,", ",".join(HEAD) + "\nB,"), 4),
        ("X,7,1,35\n" + TEXT, 1),
        (workbook([HEAD, [None, "hours"], *ROWS[1:]]), 2),
        (workbook([*ROWS, ["TOTAL", "=SUM(B2:B4)"]]), 5),
        (TEXT.replace("\n", "\n,10³ h,,\n", 1), 2),
        (TEXT + "Total hours,16,,\n", 5),
        (TEXT + "TOTAL (h),16,2,\n", 5),
        (TEXT + "Median,4,,\nMin,3,,\nMax,9,,\nCount,3,,\n", "5, 6, 7, 8"),
        (TEXT.replace("B,", "A Total,12,1,70\nB,"), 4),
    ],
    ids=range(15),
)
def test_a_skipped_row_is_named(warned, content, row):
    data, warnings = warned(content)
    assert data == EXPECTED
    assert f"row {row}" in warnings


def test_a_total_is_no_system_but_a_system_may_be_called_total(warned, read):
    assert len(warned("system,time\nA,3\nB,4\nTotal,7\n")[0]) == 2
    assert warned("n,A,B\n,h,h\n1,3,4\nTotal,3,4\n", layout="wide", ignore=["n"])[0].n_failures == 2
    assert read(TEXT.replace("B,", "Total,")).labels == ("A", "Total")
    with pytest.raises(pp.DataError, match="'l2' is not a number"):
        read("time\nl2\n14\n")
    with pytest.raises(pp.DataError, match="'unknown' is not a number"):
        read("system,time\nA,unknown\nA,14\n")
    with pytest.raises(pp.DataError, match="'unknown' is not a number"):
        read("system,time\nA,unknown\nB,14\n")


def test_a_word_of_statistics_elsewhere_keeps_its_row(read, warned):
    assert warned("system,site,time\nA,N,3\nB,S,4\n,Total,7\n", ignore=["site"])[0].labels == ("A", "B")
    assert read("note,system,time\nfine,A,3\nloss was total,B,3\n", ignore=["note"]).n_failures == 2
    lives = read("wear,time\nHigh,3\nLow,5\nAverage,4\n", layout="lifetimes", covariates=["wear"])
    assert lives.n_failures == 3


@pytest.mark.parametrize(
    "content",
    [
        TEXT.replace(",1,", ",1E+00,").replace(",0,", ",0.000E+00,"),
        TEXT.replace(",1,", ",1.000,").replace(",0,", ",0.000,"),
        TEXT.replace("3,1", "\uff13\uff0e\uff10,\uff11"),
        TEXT.replace("A,3", "A,'3").replace("B,4", 'B,="4"'),
    ],
    ids=range(4),
)
def test_numbers_as_spreadsheets_write_them(read, content):
    assert read(content) == EXPECTED


def test_durations_in_hours_and_minutes(read):
    def formatted(sheet):
        for cell, form in zip(sheet["A"][1:], ("h:mm", "[h]:mm", "h:mm"), strict=True):
            cell.number_format = form

    book = workbook([["time"], [1.5 / 24], [100.25 / 24], [30 / 24]], change=formatted)
    long = workbook([["time"], [30 / 24], [100.25 / 24], [1.5 / 24]], change=formatted)
    for content in (long, "time\n1:30\n100:15\n1 days 06:00:00\n", book):
        assert read(content, unit="h")[0].times.tolist() == pytest.approx([1.5, 30, 100.25])
        with pytest.raises(pp.DataError, match=r"duration.*unit="):
            read(content)


@pytest.mark.parametrize(
    ("page", "system", "time", "name"),
    [
        ("gbk", "设备", "时间", "一号水泵"),
        ("cp1253", "Σύστημα", "Χρόνος", "Αντλία"),
        ("cp932", "装置", "時間", "ポンプ"),
    ],
)
def test_other_code_pages(warned, page, system, time, name):
    wanted = pp.Dataset([pp.System([3], name=name)])
    content = f"{system},{time}\n{name},3\n".encode(page)
    assert warned(content, columns={"system": system, "time": time}) == (wanted, "")
    data, warnings = warned(f"system,time\n{name},3\n".encode(page))
    assert (data[0].replace(name=name), "encoding=" in warnings) == (wanted[0], True)


def test_cells_at_the_edge_of_their_types(warned):
    frame = pd.DataFrame({"time": [np.float32(2), np.int8(3)]}, dtype=object)
    assert pp.Dataset.from_frame(frame)[0].times.tolist() == [2, 3]
    for cell in (np.timedelta64(3), 10**400):
        with pytest.raises(pp.DataError, match="Row 2"):
            pp.Dataset.from_frame(pd.DataFrame({"time": [1, cell]}, dtype=object))
    assert "total" in warned("system,time\nA,1e308\nA,1e308\nTotal,5\n")[1]
