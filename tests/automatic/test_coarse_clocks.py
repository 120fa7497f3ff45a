import numpy as np
import pytest

import pointproc as pp
from pointproc.data.as_known import as_known, entering
from pointproc.data.versions import updated
from tests.reproduce.coarse_counts import fleet
from tests.support import ML

S = pp.System


def kinds(result):
    return [note.kind for note in result.notes]


def test_short_ticks_are_spread_and_long_ones_counted():
    fine, coarse, unnoticed = (fleet(2, 40, 1, tick, np.ceil, 0) for tick in (0.2, 2, 0.001))
    late = fine[0].times - as_known(fine).data[0].times
    assert late.min() >= 0 and 0.15 < late.max() < 0.2
    assert as_known(coarse).data == coarse.rounded("up")
    assert as_known(fine.rounded("up")).data == as_known(fine).data
    for data in unnoticed, coarse.rounded("exact"):
        assert as_known(data).data is data and not as_known(data).notes


@pytest.mark.parametrize("tick", [0.2, 2])
@pytest.mark.parametrize("rounding", [np.ceil, np.floor])
def test_no_version_of_a_system_counts_twice(tick, rounding):
    data = pp.Dataset([x.replace(name=str(at)) for at, x in enumerate(fleet(2, 40, 1, tick, rounding, 0))])
    planned, later = data[0].replace(changes=[pp.Change(50, load=2)]), data[0].replace(end=44)
    for system in data[0], planned, data[0].as_of(20.1), later:
        known, (own,), notes = entering(data, [system])
        assert notes and (own.n_failures, own.changes) == (system.n_failures, system.changes)
        assert updated(known, [own]).n_failures == data.n_failures


def test_a_stranger_is_rounded_only_if_it_shares_the_clock():
    data, exact = fleet(2, 40, 1, 2, np.ceil, 0), S([1.234], end=4)
    assert entering(data, [exact, S([2, 2], end=4)])[1] == [exact, S.from_counts([2, 4], [2, 0])]
    assert entering(pp.Dataset(), [data[0]])[1][0].intervals


def test_a_named_model_keeps_its_result_and_gets_a_note():
    data = fleet(2, 10, 1, 2, np.ceil, 0)
    fit, stated = (ML.fit(pp.PowerLaw(), each) for each in (data, data.rounded("exact")))
    assert fit.params == stated.params
    assert kinds(fit) == ["coarse_clock"] and not stated.notes
    assert "coarse_clock" in kinds(pp.PlugInInterval().predict(fit, S(), 1))


@pytest.mark.slow
def test_breaks_dated_at_their_inspection_are_counts():
    data, auto = fleet(12, 20, 0.6, 2, np.ceil, 0), pp.AutoPredictor()
    dated, counted = (auto.predict_counts(each, each, 6) for each in (data, data.rounded("up")))
    assert (dated.lower, dated.mean, dated.upper) == (counted.lower, counted.mean, counted.upper)
    assert dated.lower < 12 * 6 * 0.6 < dated.upper
    assert "coarse_clock" in kinds(dated) and "coarse_clock" not in kinds(counted)
    assert "hidden times" in auto.ranking(data).left_out["Hawkes"]
    assert auto.predict_counts(data, data, 6, max_age=23).mean == pytest.approx(dated.mean / 2, rel=0.1)
    number = data[0].n_failures + 1
    median = auto.predict(data, data[0], number).median.item()
    assert median > 20 and auto.distribution(data, data[0], number).ppf(0.5) == pytest.approx(median, abs=0.05)


@pytest.mark.slow
def test_a_log_by_the_month_shows_no_trend(tmp_path):
    result = pp.report(fleet(60, 12, 1 / 3, 1, np.ceil, 0), tmp_path / "page.html")
    assert "There is no clear sign of it" in result.summary()
    assert "only counted, so the intervals for their times are untested" in result.summary()
    assert kinds(result).count("coarse_clock") == 1
    assert "Not drawn" not in result.path.read_text("utf-8")


@pytest.mark.slow
def test_the_first_of_the_month_is_no_burst():
    def on_the_first(system):
        start = np.datetime64("2018-01-01")
        days = (start + system.times.astype(int)).astype("datetime64[M]") - start
        return S(days.astype(float), end=1096, origin=start, unit="days")

    data, auto = pp.Dataset(map(on_the_first, fleet(15, 1096, 4 / 365, 1, np.floor, 0))), pp.AutoPredictor()
    counts = auto.predict_counts(data, data, 365)
    assert "a tick of a month" in counts.notes[0] and not any("tied" in note for note in counts.notes)
    assert counts.lower < 60 < counts.upper
    assert auto.ranking(data)["power law"].aic < auto.ranking(data)[auto.ranking(data).best].aic + 4


@pytest.mark.slow
def test_a_tie_removes_no_model():
    generator = np.random.default_rng(0)
    starts = generator.uniform(0, 3000, 80)
    times = starts.repeat(generator.geometric(0.4, 80))
    times = np.ceil(times + generator.exponential(3, len(times)))
    data = pp.Dataset([S(times[times < 3000], end=3000)])
    ranking = pp.rank_models(pp.standard_models(data), data, check=False)
    assert (np.diff(data[0].times) == 0).any()
    assert ranking.best == "Hawkes" and all(each.fit for each in ranking.values())
    assert "coarse_clock" in kinds(ranking) and pp.trend_test(data).pvalue > 0.05


@pytest.mark.slow
def test_a_warranty_in_whole_months():
    def failed_by(age):
        return 1 - np.exp(-((age / 60) ** 1.6))

    units, ages = [], np.array([6, 12, 18, 24])
    for age in ages.tolist():
        counts = np.diff(np.rint(1000 * failed_by(np.arange(age + 1)))).astype(int)
        units += [x for at, n in enumerate(counts) for x in [S([at + 1], components=1)] * n]
        units += [S(end=age, components=1)] * (1000 - counts.sum())
    data = pp.Dataset(units)
    as_given, stated = (ML.fit(pp.IndependentWeibull(), each) for each in (data, data.rounded("up")))
    assert as_given.params["shape"] > 1.68 and "coarse_clock" in kinds(pp.predict_counts(as_given, data[-1], 12))
    assert stated.params["shape"] == pytest.approx(1.6, abs=0.02)
    counts = pp.AutoPredictor({"Weibull": pp.IndependentWeibull()}, drift=False).predict_counts(data, data, 12)
    assert counts.mean == pytest.approx(1000 * (failed_by(ages + 12) - failed_by(ages)).sum(), rel=0.02)


@pytest.mark.slow
def test_a_model_with_hidden_times_is_offered_if_it_promises_enough():
    regular = pp.Dataset([S.from_counts(np.arange(1, 9), [1] * 8)] * 4)
    offered = pp.standard_models(regular)
    assert len(set(offered) - {"power law", "power law + frailty"}) == 2
    assert any("most promising" in reason for reason in offered.left_out.values())
