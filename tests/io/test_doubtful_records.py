"""A record that cannot be what it seems is named, with one cause and one remedy, and a sound one is left in peace."""

import datetime as dt
import re

import numpy as np
import pytest

import pointproc as pp
from pointproc._base.errors import collected_warnings
from tests.reproduce import doubtful_logs
from tests.support import DATA

DATED = {"columns": {"origin": "installed"}, "unit": "days", "end": "2026-12-01"}


def steady_log(first_year, last_year):
    """Twenty systems that fail once a year, listed from 2019 on."""
    generator, rows = np.random.default_rng(0), []
    for name in range(20):
        built, days = dt.date(generator.integers(first_year, last_year + 1), 1, 1), generator.integers(0, 2890, 8)
        rows += [f"P{name},{built},{dt.date(2019, 1, 1) + dt.timedelta(int(day))}" for day in np.sort(days)]
    return ["system,installed,time", *rows]


@pytest.mark.parametrize("years", [(2008, 2017), (2010, 2010)])
def test_a_log_that_starts_late(read, warned, years):
    content = "\n".join(steady_log(*years))
    assert re.search("before 2019-01.*entry='2019-01-01'", warned(content, **DATED)[1])
    assert read(content, **DATED, entry="2019-01-01").n_failures == read(content, **DATED, entry=0).n_failures == 160


def test_a_stray_early_row_does_not_hide_it(warned):
    rows = [*steady_log(2008, 2017), "Q,2008-01-01,2012-05-05"]
    assert "Hardly a failure is listed before 2019-01" in warned("\n".join(rows), **DATED)[1]


@pytest.mark.parametrize("order", [list, sorted])
def test_two_exports_that_overlap(warned, order):
    header, *rows = steady_log(2019, 2019)
    again = [row for row in rows if row[-10:] > "2026"]
    lines = [header, *order(rows + again)]
    data, warnings = warned("\n".join(lines), **DATED)
    first = next(number for number, line in enumerate(lines, start=1) if line in lines[: number - 1])
    assert re.search(rf"{len(again)} failures .* row {first}\b", warnings)
    assert data.n_failures == len(rows + again)


def test_a_whole_file_twice_and_an_undated_export_appended(warned):
    rows = [f"S{name},{time}" for name in range(5) for time in range(name + 1, 50, 7)]
    assert "listed twice" in warned("\n".join(["system,time", *sorted(rows * 2)]))[1]
    assert "listed twice" in warned("\n".join(["system,time", *sorted(rows * 3)]))[1]
    assert "listed twice" in warned("\n".join(["system,time", *sorted(rows + rows[:21])]))[1]
    pairs = [f"{row},{side}" for row in rows for side in ("left", "right")]
    assert "listed twice" not in warned("\n".join(["system,time,part", *pairs]))[1]
    assert "row 37 to 41," in warned("\n".join(["system,time", *rows, *rows[3::7]]))[1]


@pytest.mark.slow
def test_no_verdict_rests_on_a_gap_or_on_repeats(warned, tmp_path):
    late, _ = warned("\n".join(steady_log(2008, 2017)), **DATED)
    result = pp.report(late, tmp_path / "page.html")
    assert pp.trend_test(late, "laplace").pvalue < 1e-6
    assert all(text in result.summary() for text in ("entry=", "no clear sign"))
    assert pp.report(late[:], tmp_path / "page.html").counts.mean == result.counts.mean  # which was not read
    assert result.counts.mean == pytest.approx(20, abs=4)
    rows = steady_log(2019, 2019)
    twice, _ = warned("\n".join(rows + [row for row in rows[1:] if row[-10:] > "2024"]), **DATED)
    assert all(x in pp.report(twice, tmp_path / "page.html").summary() for x in ("listed twice", "cannot be told"))


@pytest.mark.parametrize(("header", "remedy"), [("Mw", "which ETAS needs"), ("entry age", "'start': 'entry age'")])
def test_an_unused_column_that_would_change_the_answers_heads_the_report(warned, tmp_path, header, remedy):
    data, _ = warned(f"time,{header}\n5,3\n8,4\n", end=9)
    assert remedy in pp.report(data, tmp_path / "page.html").summary().partition("Is it getting worse?")[0]


@pytest.mark.slow
def test_sound_logs_are_rarely_doubted(tmp_path):
    shares = [doubtful_logs.false_alarms(truth, 100, tmp_path / "log.csv") for truth in doubtful_logs.TRUTHS]
    assert np.mean(shares, axis=0).sum() <= 0.01


@pytest.mark.slow
def test_no_real_record_is_doubted(outside):
    outside("dated/water-mains.csv")
    for path in (path for folder in (".", "fleets", "dated", "types") for path in (DATA / folder).glob("*.csv")):
        is_dated = path.read_text("utf-8").partition("\n")[0].endswith(",origin")
        with collected_warnings() as warnings:
            pp.read(path, **({"columns": {"time_origin": "origin"}, "unit": "days"} if is_dated else {}))
        assert not [each for each in warnings if each.kind in ("late_start", "repeated_rows")], path.name


@pytest.mark.parametrize("event", ["failure", "end"])
def test_rows_after_an_end_are_refused_in_the_files_own_dates(read, event):
    content = f"system,installed,time,event\nA,2020-01-01,31.10.2026,end\nA,2020-01-01,12.11.2026,{event}\n"
    with pytest.raises(pp.DataError, match=r"row 3.*12\.11\.2026.*31\.10\.2026 that row 2.*remove the earlier end"):
        read(content, **DATED)


@pytest.mark.parametrize(
    ("name", "is_twin"), [("Alpha.", True), ("\uff21lpha", True), ("Álpha", True), ("Alpha-", False)]
)
def test_near_names(warned, name, is_twin):
    assert ("look alike" in warned(f"system,time\nAlpha,1\n{name},2\n")[1]) == is_twin


def test_text_is_no_damage(read, warned):
    assert "Not used: 'Damage code'" in warned("system,time,event,Damage code\nA,1,1,SEAL\n")[1]
    with pytest.raises(pp.DataError, match="looks like 'damage'"):
        read("system,time,event,Damage so far\nA,1,1,12\n")


def test_a_warning_has_one_guess_and_each_telling_name_its_own(read):
    with collected_warnings() as warnings:
        read("system,time,a,b,c,qty,entered\nA,1,1,2,3,4,0\nA,2,2,3,5,6,1\nA,3,7,8,9,7,2\nA,4,8,9,4,1,3\n")
    assert [len(re.findall(r"\bIf\b", each)) for each in warnings] == [1, 1, 1]
    assert all(f"'{name}'" in " ".join(warnings) for name in ("a", "b", "c", "qty", "entered"))
