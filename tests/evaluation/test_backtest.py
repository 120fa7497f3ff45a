"""Forward in time: what a predictor is shown, what it is asked, and how that is scored."""

import datetime as dt
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats

import pointproc as pp
from tests.reproduce import forward_league
from tests.support import Constant

S = pp.System
RECENT = {"recent": pp.RecentRate()}
PLUG_IN = pp.ModelPredictor(Constant(), pp.PlugInInterval())


def dated(times, end, start=0, **more):
    return S(times, end=end, origin=dt.datetime(2020, 1, 1) + dt.timedelta(start), unit="days", **more)


FLEET = pp.Dataset(
    [
        dated([5, 30, 55, 58, 80], 100, name="whole"),
        dated([10, 54], 56, name="leaves"),
        dated([3, 12], 60, 40, name="young"),
        dated([1], 45, 55, name="later"),
        dated([20], 30, name="gone"),
    ]
)


class Spy(pp.Predictor):
    def __init__(self):
        self.shown = []

    def predict(self, data, system, failures, level=0.9, *, rng=None):
        self.shown.append((data, system))
        return pp.Prediction(failures, [system.end + 1], [system.end + 2], [system.end + 6], level)

    def predict_counts(self, data, systems, horizon, level=0.9, *, rng=None):
        self.shown.append((data, systems, horizon))
        return pp.CountPrediction.from_draws(np.arange(2).repeat(len(systems)).reshape(2, -1), systems, horizon, level)


def test_a_count_is_of_the_systems_in_service_each_to_the_horizon_or_its_end():
    score = pp.backtest({"spy": (spy := Spy())}, FLEET, ["2020-02-20"], "10 days")["spy"]
    ((data, systems, horizon),), (row,) = spy.shown, score.rows()
    assert data == FLEET.as_of(50)
    assert (systems.labels, horizon.tolist()) == (("whole", "leaves", "young"), [10, 6, 10])
    assert (row["origin"], row["truth"], row["lower"], row["upper"]) == (dt.datetime(2020, 2, 20), 4, 0, 3)
    assert (score.n, score.below, score.above, score.coverage) == (1, 0, 1, 0)
    assert_allclose(score.mean_score, np.log(4) + 20 * np.log(5 / 4))
    assert_allclose([score.mean_error, score.crps, *score.pit], [np.log(5), np.log(4) / 4 + np.log(5 / 4), 1])


def test_a_next_failure_is_predicted_from_the_others_and_cut_at_the_horizon():
    score = pp.backtest({"spy": (spy := Spy())}, FLEET, [50], 4.5, target="next", distribution=False)["spy"]
    assert [[*data.labels, system.name] for data, system in spy.shown][1] == ["whole", "young", "gone", "leaves"]
    found = [(row["system"], row["failure"], row["truth"], row["horizon"], row["score"]) for row in score.rows()]
    assert found == [("whole", 3, None, 54.5, 3.5), ("leaves", 2, 54, 54.5, 3.5), ("young", 2, 12, 14.5, 3.5)]


def test_the_default_origins_lie_in_the_span_that_holds_98_percent_of_the_time():
    data = [S([1], end=100)] * 49 + [S(end=1000)]  # the last 118 of 5,900 are the straggler's
    table = pp.backtest(RECENT, data)
    assert_allclose([*table.origins, table.horizon], 882 * np.array([0.5, 0.6, 0.7, 0.8, 0.9, 0.1]))
    assert "taken to start together" in table.summary()


def test_a_failure_that_ends_a_unit_is_not_given_away_by_its_horizon():
    units = [dated([life], life, start, components=1) for life, start in ((4, 0), (12, 0), (8, 5))]
    data = units + [dated([], 18 - start, start, components=1) for start in range(8)]
    (row,) = pp.backtest({"spy": (spy := Spy())}, data, [10, 16], 7)["spy"].rows()[:1]
    assert (row["truth"], len(spy.shown[0][1]), spy.shown[0][2]) == (2, 10, 7)


def test_a_later_pause_ends_the_question_unless_plans_are_known():
    changes = [pp.Change(6, load=2), pp.Change(7, watched=False), pp.Change(8, watched=True)]
    data, spy = [S([1, 6.5, 9], end=10, changes=changes)], Spy()
    for plans, truths in (False, [1]), (True, [2, 1]):
        table = pp.backtest({"spy": spy}, data, [5, 7.5], 5, plans=plans)
        assert [row["truth"] for row in table.folds()] == truths
        assert ("No system was in service at 7.5" in table.summary()) != plans
        assert ("pass plans=True" in table.summary()) != plans
    assert [(len(systems[0].changes), horizon) for _, systems, horizon in spy.shown] == [(0, 2), (3, 5), (3, 2.5)]


later = st.lists(st.floats(50.001, 70), max_size=4)


@pytest.mark.parametrize("target", ["count", "next"])
@settings(max_examples=12)
@given(later, later, st.floats(70, 200), st.floats(50.001, 70), st.floats(1, 9))
@pytest.mark.slow
def test_nothing_after_an_origin_changes_a_forecast_from_it(target, first, second, end, when, value):
    def forecasts(first, second, end, changes, newcomers):
        data = [
            *newcomers,
            dated([5, 30, 44, *first], end, load=2, changes=changes, marks={"size": [1, 2, 3, *first]}),
            dated(np.array([43, 48, *second]) - 40, end, 40, marks={"size": [1, 1, *[value] * len(second)]}),
        ]
        # The model takes a time scale from its data.
        model = pp.ModelPredictor(pp.BasquinW(), pp.PlugInInterval())
        table = pp.backtest({"model": model, **RECENT}, data, [50], 10, target=target, distribution=False)
        return [(row["status"], row["lower"], row["median"], row["upper"]) for row in table.folds()]

    newcomers = [dated([1], 5, when, load=value), dated([20, 71], 75, entry=when)]
    found = forecasts(first, second, end, [pp.Change(when, load=value, maintenance=True)], newcomers)
    assert found == forecasts([], [], 70, [], [])
    assert {status for status, *_ in found} == {"answered"}


@pytest.mark.parametrize("target", ["count", "next"])
def test_the_automatic_predictor_learns_nothing_from_a_later_origin(target):
    auto = {"auto": pp.AutoPredictor([pp.PowerLaw(), Constant()])}
    both, alone = (pp.backtest(auto, FLEET, x, 10, target=target).folds() for x in ([70, 50], [50]))
    assert both[: len(alone)] == alone


def test_one_fit_serves_all_systems_of_an_origin_and_counts_each_once():
    fitted = []

    class Counting(pp.MaximumLikelihood):
        def fit(self, model, data, *, rng=None):
            fitted.append(data.n_failures)
            return super().fit(model, data)

    class FromOthers(pp.Predictor):
        def predict(self, data, system, failures, level=0.9, *, rng=None):
            return PLUG_IN.predict(data[:1], system, failures, level)

    ours = pp.ModelPredictor(Constant(), pp.PlugInInterval(), Counting())
    table = pp.backtest({"ours": ours, "own": FromOthers(), **RECENT}, FLEET, [50], 20, target="next")
    assert fitted == [5]
    medians = [table[name].rows()[0]["median"] - 50 for name in table]
    assert_allclose(medians, [np.log(2) * 140 / 5, np.log(2) * 100 / 3, stats.lomax(1.5, scale=50).median()], rtol=1e-5)


def test_declined_and_failed_folds_are_counted_with_their_reasons():
    class OnlyCounts(pp.Predictor):
        def predict_counts(self, data, systems, horizon, level=0.9, *, rng=None):
            return pp.RecentRate().predict_counts(data, systems, 2 * np.max(horizon), level)

    predictors = {"weibull": pp.WeibullOrderStatistic(), "counts": OnlyCounts(), **RECENT}
    table = pp.backtest(predictors, FLEET)
    assert [(x.n, x.declined, x.failed) for x in table.values()] == [(0, 5, 0), (0, 0, 5), (5, 0, 0)]
    assert "has no predict_counts" in table.summary()
    assert "asked for horizon" in table.summary()
    assert pp.backtest(predictors, FLEET, [50], target="next")["counts"].declined == 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"origins": [100]}, "origin 2020-04-10 lies outside the data"),
        ({"origins": ["2019-01-01"]}, "lies outside the data"),
        ({"origins": [50, "2020-02-20"]}, "twice"),
        *[({"origins": each}, "origins must be") for each in (0, True, [], 2.5, None)],
        ({"horizon": 60}, "horizon of 60 reaches outside the data"),
        *[({"horizon": each}, "horizon must be") for each in (0, -1, np.inf, np.nan, "soon", [1])],
        ({"target": "counts"}, "target"),
        ({"level": 90}, "level"),
        ({"sample": 0}, "sample"),
        ({"predictors": {}}, "empty"),
        ({"data": [*FLEET, S(end=5)]}, "mix dated and undated"),
        ({"data": []}, "No system was observed"),
        ({"data": [S(end=1), S(entry=9, end=10)], "origins": [5]}, "No system was in service"),
    ],
)
def test_bad_requests_are_refused(options, message):
    with pytest.raises(pp.PointprocError, match=message):
        pp.backtest(**{"predictors": RECENT, "data": FLEET} | options)


@pytest.mark.parametrize("target", ["count", "next"])
def test_the_table_is_drawn_typeset_and_pickled(target):
    table = pp.backtest({"$a_1$": PLUG_IN, **RECENT}, FLEET, target=target, sample=2)
    assert len(table.folds()) == 2 * 5 * (1 if target == "count" else 2)
    assert pickle.loads(pickle.dumps(table)).summary() == table.summary()
    assert r"\$a\_1\$" in table.to_latex()
    assert table.difference("recent", "$a_1$", measure="crps").standard_error > 0
    for draw in pp.plot.backtest, pp.plot.calibration:
        ax = draw(table, ax=Figure().subplots())
        assert r"\$a_1\$" in [text.get_text() for text in ax.get_legend().get_texts()]
    curve = ax.get_lines()[-1]
    assert curve.get_xdata()[1:-1].tolist() == sorted(table["recent"].pit)


@pytest.mark.slow
@pytest.mark.parametrize("target", ["count", "next"])
def test_workers_change_nothing(target):
    one, two = (pp.backtest({"a": PLUG_IN, **RECENT}, FLEET, target=target, n_jobs=jobs).folds() for jobs in (1, 2))
    assert one == two


@pytest.mark.slow
def test_the_baselines_of_the_forward_league(outside):
    outside("dated/elevators.csv")
    predictors = forward_league.BASELINES
    tables = {name: pp.backtest(predictors, forward_league.data_of(name)) for name in forward_league.FLEETS}
    assert [row["truth"] for row in tables["lanl-nodes"]["recent rate"].rows()] == [278, 273, 422, 364, 268]
    found = [
        [row[key] for key in ("below", "above", "mean_score", "mean_error")] for row in forward_league.totals(tables)
    ]
    assert found == [[12, 6, 2.84, 0.23], [19, 10, 5.56, 0.37]]
