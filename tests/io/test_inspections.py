"""Counts, limits of lifetimes and Nevada charts."""

import datetime as dt
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pointproc as pp
from pointproc._base.errors import collected_warnings
from pointproc.cli.advice import in_flags
from pointproc.data.calendar import date_after, elapsed
from pointproc.data.durations import in_unit
from pointproc.io.rows.inspections import warn_if_cumulative
from tests.io.workbooks import workbook

CHART = "lot,shipped,{},{},{}\n{},9,1,0,2\n{},8,,3,0\n"
MONTHS = "2024-12", "2025-01", "2025-02"
LIVES = [(0, 1, 1), (2, 3, 2), (3, None, 6), (0, 1, 3), (2, None, 5)]


def lives(rows, **options):
    def life(lower, upper):
        known = {"end": lower} if upper is None else {"times": [upper], "intervals": [(lower, upper)] * (lower < upper)}
        return pp.System(components=1, **known, **options)

    return [life(lower, upper) for lower, upper, quantity in rows for _ in range(quantity)]


def test_counts_with_an_entry_a_pause_and_changes(read):
    text = "system,start,stop,count,load,heat\nA,10,12,2,30,1\nA,2,4,1,10,0\nA,4,9,0,10,1\n"
    (system,) = read(text, layout="counts", components=5)
    changes = [pp.Change(4, covariates={"heat": 1}), pp.Change(9, watched=False), pp.Change(10, load=30, watched=True)]
    settings = {"entry": 2, "load": 10, "components": 5, "covariates": {"heat": 0}, "changes": changes}
    assert system == pp.System([4, 12, 12], intervals=[(2, 4), (4, 9), (10, 12)], name="A", **settings)


def test_counts_by_time_begin_at_the_entry(read):
    data = read("system,time,count\nA,9,0\nB,3,0\nA,4,2\nB,5,1\n", layout="counts", entry={"B": 3})
    assert list(data) == [
        pp.System.from_counts([4, 9], [2, 0], name="A"),
        pp.System.from_counts([5], [1], name="B", entry=3),
    ]
    assert "2 systems, 3 failures, 3 inspections" in data.summary()


def test_dated_counts_come_in_whole_months(read):
    text = "built,seen,breaks\n2023-01-31,2023-02-28,2\n2023-01-31,2024-03-31,1\n"
    columns = {"origin": "built", "time": "seen", "count": "breaks"}
    (system,) = read(text, layout="counts", columns=columns, unit="months")
    assert (system.intervals, system.counts.tolist()) == (((0, 1), (1, 14)), [2, 1])
    assert system.as_of("2023-02-28").end == 1


def test_months_are_the_calendars_and_a_twelfth_of_a_year_as_a_duration(read):
    origin = dt.datetime(2023, 12, 31)
    assert [f"{date_after(origin, x, 'months'):%m-%d}" for x in (1, 2, 2.5, -1)] == ["01-31", "02-29", "03-15", "11-30"]
    for time in np.random.default_rng(0).uniform(-30, 30, 50):
        assert elapsed(origin, date_after(origin, time, "months"), "months") == pytest.approx(time)
    assert date_after(origin, np.inf, "months") is date_after(origin, 1e30, "months") is None
    assert (in_unit("x", "12 months", "days"), in_unit("x", "2 years", "months")) == (365.25, 24)
    assert read("time\n2024-02-01\n", origin="2024-01-01", unit="months", end="2024-03-01")[0].end == 2


def test_limits_of_lifetimes(read):
    data = read("lower,upper,quantity\n3,5,2\n,5,1\n0,4,1\n5,5,1\n6,,3\n7,Inf,1\n", layout="intervals")
    assert list(data) == lives([(3, 5, 2), (0, 5, 1), (0, 4, 1), (5, 5, 1), (6, None, 3), (7, None, 1)])
    assert data[0] is data[1]
    late = read("L,R,entry\n,5,2\n3,,2\n", layout="intervals", columns={"lower": "L", "upper": "R"})
    assert list(late) == lives([(2, 5, 1), (3, None, 1)], entry=2)


def test_limits_as_dates(read):
    text = "lower,upper\n2024-01-03,2024-01-05\n2024-01-07,\n,2024-01-02\n"
    data = read(text, layout="intervals", origin="2024-01-01", unit="days")
    assert list(data) == lives([(2, 4, 1), (6, None, 1), (0, 1, 1)])


@pytest.mark.parametrize(
    "periods",
    [
        MONTHS,
        ("Dec 2024", "Jan-25", "February 2025"),
        ("01/12/2024", "01/01/2025", "01/02/2025"),
        ("12/1/2024", "1/1/2025", "2/1/2025"),
        ("202412", "X2025.01", "02/2025"),
        ("1", "2", "3"),
        ("Week 7", "Week 8", "Week 9"),
    ],
)
def test_a_nevada_chart(read, periods):
    data = read(CHART.format(*periods, *periods[:2]), layout="nevada")
    assert [system.replace(name=None) for system in data] == lives(LIVES)
    assert len(set(map(id, data))) == len(LIVES)
    is_dated = "2024" in periods[0]
    assert (data[-1].origin, data.unit) == ((dt.datetime(2025, 1, 1), "months") if is_dated else (None, None))


def test_a_chart_by_age_in_a_frame_and_in_a_workbook(read):
    by_age = read("lot,sold,1,2,3\nA,9,1,0,2\nB,8,3,0,\n", layout="nevada")
    frame = pd.read_csv(io.StringIO(CHART.format(*MONTHS, *MONTHS)), index_col=0).rename_axis(None)
    days = [dt.datetime.fromisoformat(f"{month}-01") for month in MONTHS]
    book = workbook([["lot", "size", *days], [days[0], 9, 1, 0, 2], [days[1], 8, None, 3, 0]])
    for data in by_age, pp.Dataset.from_frame(frame, layout="nevada"), read(book, layout="nevada"):
        assert [system.replace(name=None) for system in data] == lives(LIVES)


def test_a_semicolon_in_a_charts_title_is_no_delimiter(read):
    assert read("Pumps; all sites\nlot,sold,1,2\n1,9,1,2\n", layout="nevada").n_failures == 3


def test_a_charts_totals_are_skipped_aloud(warned):
    text = "lot,sold,1,2,3,Total\n1,9,1,0,2,3\n2,8,,3,0,3\nTotal,17,1,3,2,6\n"
    data, warnings = warned(text, layout="nevada")
    assert (len(data), data.n_failures, warnings) == (17, 6, "Skipped as a total: row 4, column 'Total'.")


@pytest.mark.parametrize(
    ("layout", "text", "message"),
    [
        ("counts", "start,stop,count\n0,4,1\n3,6,0\n", "Row 3: .*overlaps that of row 2"),
        ("counts", "time,count\n4,1\n6,-1\n", "Row 3: the count is -1"),
        ("counts", "time,count\n4,0.5\n", "Row 2: the count is 0.5"),
        ("counts", "time,count\n4,1\n6,\n", "Row 3: the count is missing"),
        ("counts", "time,count\n4,1\n4,2\n", "Row 3: row 2 has the inspection at 4"),
        ("counts", "time,count\n0,1\n4,2\n", "Row 2: .*no length"),
        ("counts", "time,count,event\n4,1,0\n", "Row 2: the event contradicts"),
        ("counts", "time,count,components\n1,3,4\n2,2,4\n3,0,4\n", "Row 3: .*add up to 5.*Correct"),
        ("counts", "time,count,components\n1,2,4\n2,3,4\n3,4,4\n", "Row 3: .*cumulative"),
        ("counts", "time,breaks\n1,2\n", "columns={'count': 'breaks'}"),
        ("intervals", "lower,upper\n1,2\n5,3\n", "Row 3: the lower limit 5 is above"),
        ("intervals", "lower,upper,quantity\n,,3\n", "Row 2: both limits"),
        ("intervals", "lower,upper,entry\n1,3,2\n", "Row 2: .*before the entry"),
        ("intervals", "lower,upper\n1,2\nx,\n", "Row 3, column 'lower'"),
        ("nevada", "lot,size,1,2\n1,9,0,0\n2,4,,5\n", "Row 3: .*only 4 were shipped"),
        ("nevada", "lot,size,1,2,3\n1,9,3,5,8\n", "Row 2: .*cumulative"),
        ("nevada", "lot,size,1,2\n1,9,0,1.5\n", "Row 2, column '2'.*whole number"),
        ("nevada", "lot,size,1,2\n1,9,0,0\n2,4,1,1\n", "Row 3: .*before the lot was shipped"),
        ("nevada", "lot,size,1,2,3\n1,9,1,,1\n", "Row 2: .*under '2' is blank"),
        ("nevada", "lot,size,2024-01,2024-03\n2024-01,9,1,1\n", "not one period apart"),
        ("nevada", "lot,size,2024-02\n2024-01,9,1\n", "Row 2: .*before the first period"),
        ("long", "time,event\n1,counted\n", "Row 2: .*go together"),
        ("long", "lower,upper\n1,2\n", "layout='intervals'"),
        ("long", CHART.format(*MONTHS, *MONTHS), "layout='nevada'"),
    ],
)
def test_a_fault_names_its_row_or_remedy(read, layout, text, message):
    with pytest.raises(pp.DataError, match=message):
        read(text, layout=layout)


def test_counts_without_the_layout_get_advice_but_a_quantity_none(warned):
    assert "pass --layout 'counts'" in in_flags(warned("system,time,count\nA,2,3\nA,4,0\n")[1])
    data, warnings = warned("time,count\n2,3\n4,1\n", layout="lifetimes")
    assert (len(data), "'counts'" in warnings) == (4, False)


@pytest.mark.parametrize("systems", [1, 3, 12])
def test_cumulative_counts_are_told_from_rising_ones(systems):
    def warnings(counts):
        with collected_warnings() as found:
            warn_if_cumulative(counts.ravel(), np.arange(systems).repeat(10), np.arange(counts.size) + 2)
        return len(found)

    rng = np.random.default_rng(0)
    for means in np.full(10, 0.3), np.linspace(1, 30, 10), 2.0 ** np.arange(10), 20 / np.arange(10, 0, -1):
        assert sum(warnings(rng.poisson(means, (systems, 10))) for _ in range(50)) == 0
    assert systems < 12 or warnings(rng.poisson(1.5, (systems, 10)).cumsum(axis=1))


@st.composite
def systems(draw):
    moments = st.floats(0.001, 100).map(lambda x: round(x, 6))
    edges = sorted(draw(st.sets(moments, max_size=6)))
    intervals = [pair for pair in zip([0.0, *edges], edges, strict=False) if draw(st.booleans())]
    times = draw(st.lists(moments, max_size=4))
    last = max([*times, *edges, 0.0])
    changes = [pp.Change(draw(moments), load=2), pp.Change(draw(moments), maintenance=True)]
    changes.append(pp.Change(last, watched=False))
    return pp.System(
        times,
        intervals=intervals,
        end=last + draw(st.sampled_from([0, 1])),
        entry=draw(st.sampled_from([0, intervals[0][0] if intervals else last])),
        changes=[change for change in changes if draw(st.booleans())],
        marks={"size": [draw(moments) for _ in times]} if times and draw(st.booleans()) else None,
        types=[draw(st.sampled_from(["seal", "counted", None])) for _ in times],
        covariates=draw(st.dictionaries(st.sampled_from(["count", "lower", "counted:since"]), moments)),
    )


@pytest.mark.slow
@settings(max_examples=300, derandomize=True)
@given(st.lists(systems(), min_size=1, max_size=3))
def test_any_mix_of_exact_and_inspected_systems_comes_back(tmp_path_factory, drawn):
    data = pp.Dataset([system.replace(name=f"s{at}") for at, system in enumerate(drawn)])
    data.to_csv(path := tmp_path_factory.getbasetemp() / "mixed.csv")
    with collected_warnings():
        assert list(pp.read(path)) == list(data)
        assert list(pp.Dataset.from_frame(data.to_frame())) == list(data)
