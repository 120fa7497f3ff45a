"""Finding a clock's tick, and turning rounded times into counts."""

import datetime as dt
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pointproc as pp
from pointproc.cli.parser import build_parser

S = pp.System
NUMBERS = np.array([1, 2, 4, 7, 8, 13, 17, 18, 22, 29, 31, 36])


@pytest.mark.parametrize(
    ("times", "tick"),
    [
        (NUMBERS * 2, 2),
        (NUMBERS * 0.1 + 0.03, 0.1),
        (NUMBERS * 1e-7, 1e-7),
        (NUMBERS * 1e9 + 1, 1e9),
        (np.round(NUMBERS / 12, 4), 1 / 12),
        (np.float32(NUMBERS / 7), 1 / 7),
        (NUMBERS**3, 1),
    ],
)
def test_a_step_is_found_without_ties(times, tick):
    clock = pp.coarse_clock([S(times)])
    assert clock.tick == pytest.approx(tick, rel=1e-4)
    assert_allclose(np.diff(clock.counts[0].intervals)[1:], tick, rtol=1e-2)


def test_no_false_tick():
    generator = np.random.default_rng(0)
    assert all(pp.coarse_clock([S(generator.uniform(0, 50, 12))]) is None for _ in range(200))
    assert not any(pp.coarse_clock([S(generator.uniform(0, 50, 12).round(3))]).matters for _ in range(200))
    assert pp.coarse_clock([S([10, 20, 40, 70, 90])]) is None
    assert pp.coarse_clock([S(np.arange(1, 30))]) is None


@pytest.mark.parametrize(
    ("day", "every", "words", "way", "first"),
    [
        (1, 1, "a month", "down", ("2019-02-01", "2019-03-01")),
        (31, 1, "a month", "up", ("2019-01-31", "2019-02-28")),
        (15, 1, "a month", "nearest", ("2019-01-30 12:00", "2019-03-01")),
        (1, 3, "a quarter", "down", ("2019-04-01", "2019-07-01")),
        (1, 12, "a year", "down", ("2020-01-01", "2021-01-01")),
    ],
)
def test_calendar_months_are_shared_by_systems_that_start_apart(day, every, words, way, first):
    dates = [pd.Timestamp("2019-01-01") + pd.DateOffset(months=int(n) * every, day=day) for n in NUMBERS]
    origins = dt.datetime(2018, 11, 7), dt.datetime(2018, 3, 20)
    data = [S([(x - o).days for x in dates[i::2]], end=14000, origin=o, unit="days") for i, o in enumerate(origins)]
    clock = pp.coarse_clock(data)
    assert (clock.in_words, clock.rounded) == (words, way)
    held = clock.counts[0].intervals[clock.counts[0].counts.nonzero()[0][0]]
    assert [origins[0] + dt.timedelta(x) for x in held] == list(map(pd.Timestamp, first))


def test_the_way_of_rounding():
    def way(*extra, shift=0.0):
        return pp.coarse_clock([S([*NUMBERS + shift, *extra], end=40), S(end=40)]).rounded

    assert [way(0), way(40), way(0, 40), way(), way(shift=0.5)] == ["down", "up", "nearest", "up", "nearest"]


@pytest.mark.parametrize(
    ("way", "held"),
    [("up", [(1.5, 2), (5.5, 6)]), ("down", [(2, 3), (6, 7)]), ("nearest", [(1.5, 2.5), (5.5, 6)])],
)
def test_ticks_are_cut_at_entries_pauses_and_ends(way, held):
    pause = [pp.Change(3.25, watched=False), pp.Change(5.5, watched=True)]
    (system,) = pp.Dataset([S([1, 2, 6, 6], entry=1.5, changes=pause, types=list("abcd"))]).rounded(way, 1)
    assert [x for x, count in zip(system.intervals, system.counts, strict=True) if count] == held
    assert np.diff(system.intervals).sum() == system.end - 1.5 - 2.25
    assert (system.times[0], system.types) == (1, tuple("abcd"))


def test_lifetimes_stay_shared_and_fine_ticks_small():
    frame = pd.DataFrame({"time": [1, 2, 4, 4], "event": [1, 1, 1, 0], "quantity": [3, 4, 5, 900]})
    data = pp.Dataset.from_frame(frame, layout="lifetimes", rounded="up")
    assert [s.intervals for s in {id(s): s for s in data}.values()] == [((0, 1),), ((1, 2),), ((3, 4),), ()]
    assert len(pp.Dataset([S(NUMBERS**3)]).rounded("up")[0].intervals) == len(NUMBERS)


def test_spread_times_are_fixed_and_within_their_ticks():
    times = NUMBERS.repeat(2)
    (system,) = spread = pp.coarse_clock([S(times)]).spread
    assert (np.ceil(system.times) == times).all()
    assert (np.diff(system.times) > 0).all()
    assert not system.is_censored
    assert spread == pp.coarse_clock([S(times)]).spread


def test_exact_goes_with_the_data(tmp_path):
    pp.Dataset([S(NUMBERS)]).to_csv(path := tmp_path / "log.csv")
    data = pp.read(path, rounded="exact")
    assert pp.coarse_clock(pp.read(path)).matters
    assert not any(map(pp.coarse_clock, [data, data[:1], data.as_of(33), pickle.loads(pickle.dumps(data))]))
    assert pp.read(path, rounded="down", tick=0.5)[0].times[0] == 1.5
    options = build_parser().parse_args(["fit", str(path), "--rounded", "up", "--tick", "2"])
    assert (options.rounded, options.tick) == ("up", 2)


@pytest.mark.parametrize(
    ("times", "arguments", "message"),
    [
        ([1, 2], ["up"], "do not show the clock's tick"),
        ([0, 2], ["up", 1], "not rounded up"),
        ([1, 2.5], ["up", 1], "not whole ticks apart"),
        ([1, 2], ["up", "month"], "start dates"),
        ([1, 2], ["up", -1], "positive number"),
        ([1, 2], ["exact", 1], "which way"),
        ([1, 2], ["sideways"], "rounded"),
    ],
)
def test_slips(times, arguments, message):
    with pytest.raises(pp.PointprocError, match=message):
        pp.Dataset([S(times)]).rounded(*arguments)
