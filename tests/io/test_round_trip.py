"""A random data set, written in every layout and dialect that we accept, reads back equal."""

import csv
import datetime as dt
import io
from itertools import zip_longest

import pandas as pd
import polars as pl
from hypothesis import given, settings
from hypothesis import strategies as st

import pointproc as pp
from tests.io.workbooks import workbook

MARKS = [
    (",", ".", ""),
    (",", ".", ","),
    (";", ",", "."),
    (";", ",", " "),
    ("\t", ".", "'"),
    ("\t", ",", ""),
    ("|", ".", ""),
]
FILES = ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252", "xlsx"]
EVENTS = [("0", "1"), ("no", "YES"), ("False", "True"), ("0E+00", "1E+00"), ("censored", "failed"), ("S", "F")]
FIRST_DAY = dt.datetime(2020, 2, 13)
# Each writes a number of hours after a start.
CLOCKS = {
    "numbers": None,
    "gaps": None,
    "durations": lambda start, hours: f"{int(hours)}:{int(hours % 1 * 60):02}",
    "ISO": lambda start, hours: (start + dt.timedelta(hours=hours)).isoformat(),
    "German": lambda start, hours: f"{start + dt.timedelta(hours=hours):%d.%m.%Y %H:%M}",
    "American": lambda start, hours: f"{start + dt.timedelta(hours=hours):%m/%d/%Y %I:%M %p}",
    "datetimes": lambda start, hours: start + dt.timedelta(hours=hours),
    "day numbers": lambda start, hours: (start - dt.datetime(1899, 12, 30)).days + hours / 24,
}
hours = st.integers(1, 400_000).map(lambda quarters: quarters / 4)


@st.composite
def data_sets(draw, layout, dated):
    systems = []
    for index in range(draw(st.integers(1 + (layout == "wide"), 4))):
        times = sorted(draw(st.lists(hours, max_size=1 if layout == "lifetimes" else 4, min_size=layout == "wide")))
        is_over = layout == "wide" or (times and (layout == "lifetimes" or draw(st.booleans())))
        system = pp.System(
            times,
            end=None if is_over else max(times, default=0) + draw(hours),
            name=None if layout == "lifetimes" else f"é{index}",
            components=1 if layout == "lifetimes" else None if layout == "wide" else draw(st.sampled_from([None, 9])),
            load=1 if layout == "wide" else draw(hours),
            covariates={} if layout == "wide" else {"site=South": index % 2},
            origin=FIRST_DAY + dt.timedelta(0 if layout == "wide" else draw(st.integers(0, 400))) if dated else None,
            unit="hours",
        )
        systems.append((system, draw(st.integers(1, 3)) if layout == "lifetimes" else 1))
    return [(s.replace(covariates={}) if len(systems) == 1 else s, quantity) for s, quantity in systems]


def long_rows(systems, clock, number, events, layout):
    for system, quantity in systems:
        rows = pp.Dataset([system]).rows()
        for row, earlier in zip(rows, [0, *system.times], strict=False):
            time = row["time"] - earlier * (clock == "gaps")
            cells = {
                "time": CLOCKS[clock](system.origin, time) if CLOCKS[clock] else number(time),
                "event": events[row["event"]],
                "load": number(system.load),
            }
            cells |= {"built": CLOCKS[clock](system.origin, 0)} if system.origin else {}
            cells |= {"site": ["North", "South"][int(system.covariates["site=South"])]} if system.covariates else {}
            named = {"system": system.name, "components": system.components}
            yield cells | ({"quantity": quantity} if layout == "lifetimes" else named)


@settings(max_examples=300)
@given(st.data(), st.randoms(use_true_random=False))
def test_every_layout_and_dialect_reads_back_equal(warned, drawn, random):
    layout = drawn.draw(st.sampled_from(["long", "wide", "lifetimes"]))
    clock = drawn.draw(st.sampled_from([name for name in CLOCKS if (name, layout) != ("gaps", "lifetimes")]))
    medium = drawn.draw(st.sampled_from([*FILES, "pandas", "polars"]))
    (delimiter, decimal, thousands), events = (drawn.draw(st.sampled_from(each)) for each in (MARKS, EVENTS))
    dated = clock not in ("numbers", "gaps", "durations")
    systems = drawn.draw(data_sets(layout, dated))
    # An F alone would be R's FALSE.
    events = EVENTS[0] if events[0] == "S" and not any(s.is_censored for s, _ in systems) else events
    options = {"layout": layout, "unit": "hours", "gaps": clock == "gaps", "dayfirst": clock != "American"}

    def number(value):
        return f"{value:,.2f}".translate({ord(","): thousands, ord("."): decimal})

    if layout == "wide":
        header = [system.name for system, _ in systems]
        columns = [[row["time"] for row in long_rows([each], clock, number, events, layout)] for each in systems]
        body = [list(row) for row in zip_longest(*columns)]
        options |= {"origin": FIRST_DAY} if dated else {}
    else:
        records = list(long_rows(systems, clock, number, events, layout))
        if clock != "gaps":
            random.shuffle(records)
        names = random.sample(list(records[0]), len(records[0]))
        header = list(map(drawn.draw(st.sampled_from([str, str.upper, str.title, " {} ".format])), names))
        header = [name if name == "site" else spelt for name, spelt in zip(names, header, strict=True)]
        body = [[record[name] for name in names] for record in records]
        options |= {"columns": {"origin": "built"} if dated else {}, "covariates": {"site"} & set(names)}
        if medium in FILES and random.random() < 0.3:
            body = [["[h]" if name == "time" else None for name in names], *body, ["Total"]]

    if medium in FILES:
        rows, text = [*[["A title"], []] * random.randint(0, 1), header, *body], io.StringIO()
        csv.writer(text, delimiter=delimiter, lineterminator=random.choice(["\n", "\r\n", "\r"])).writerows(rows)
        content = workbook(rows) if medium == "xlsx" else text.getvalue().encode(medium)
    else:
        content = {"pandas": pd, "polars": pl}[medium].DataFrame(
            dict(zip(header, map(list, zip(*body, strict=True)), strict=True))
        )

    def described(each):
        return sorted((repr(s), s.times.tolist(), s.end, s.origin or FIRST_DAY) for s in each)

    assert described(warned(content, **options)[0]) == described(s for s, quantity in systems for _ in range(quantity))
