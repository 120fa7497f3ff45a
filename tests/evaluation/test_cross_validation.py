from itertools import product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pointproc as pp
from tests.support import leckey_predictors

TABLE_1 = {
    "plug-in": {1: (9.62, 2.64, 0.832), 5: (26.99, 9.44, 0.742)},
    "delta": {1: (11.10, 3.30, 0.883), 5: (24.29, 11.37, 0.907)},
    "Wald": {1: (11.71, 3.48, 0.883), 5: (25.14, 12.20, 0.918)},
    "likelihood ratio": {1: (11.71, 3.49, 0.883), 5: (25.26, 12.23, 0.918)},
    "3-depth": {1: (11.24, 3.16, 0.891), 5: (25.78, 12.21, 0.979)},
}


@pytest.mark.parametrize(("ahead", "folds"), [(1, 137), (5, 97)])
def test_leckeys_table_1(beams20, ahead, folds):
    for name, score in pp.cross_validate(leckey_predictors(ties="stable"), beams20, ahead, rng=0).items():
        *scores, coverage = TABLE_1[name][ahead]
        exact = name in ("plug-in", "delta")
        assert score.n == folds
        assert_allclose(
            [score.mean_score / 1e6, score.median_score / 1e6], scores, atol=0.01 * exact, rtol=0 if exact else 0.05
        )
        assert score.coverage == pytest.approx(coverage, abs=0.0005 if exact else 0.02)


@pytest.mark.slow
@pytest.mark.parametrize(("ahead", "most"), [(1, 2.8e6), (5, 9.0e6)])
def test_bursts_mend_the_beams_coverage(beams20, ahead, most):
    predictor = pp.ModelPredictor(
        pp.TrendRenewal(pp.MultiplicativeDamage(), resolution=1), pp.PosteriorPredictiveInterval()
    )
    score = pp.cross_validate({"bursts": predictor}, beams20, ahead, rng=0)["bursts"]
    assert score.answered.all()
    assert score.coverage >= 0.87
    assert score.median_score < most


class Fixed(pp.Predictor):
    """From the system's end to ``width`` later. It keeps what it was shown."""

    def __init__(self, width, picky=False):
        self.width, self.picky, self.shown = width, picky, []

    def predict(self, data, system, failures, level=0.9, *, rng=None):
        self.shown.append((list(data), system))
        if self.picky and system.n_failures == 0:
            raise pp.DeclinedError("too early")
        if self.picky and system.n_failures == 2:
            raise KeyError("a bug")
        return pp.Prediction(failures, [system.end], [system.end], [system.end + self.width], level)


DATA = pp.Dataset([pp.System([1, 3, 7], end=20, name="A"), pp.System([2, 8], name="B")])


def test_nothing_of_a_folds_future_is_shown():
    spy = Fixed(1)
    pp.cross_validate({"spy": spy}, DATA, ahead=2)
    assert spy.shown == [
        ([DATA[1]], pp.System(name="A")),
        ([DATA[1]], pp.System([1], name="A")),
        ([DATA[1]], pp.System([1, 3], name="A")),
        ([DATA[1]], pp.System([1, 3, 7], name="A")),
        ([DATA[0]], pp.System(name="B")),
    ]


def test_what_methods_share_in_a_fold_changes_no_answer(example):
    data, predictors = [system.until(4) for system in example[::2]], leckey_predictors(ties="stable")
    for name, score in pp.cross_validate(predictors, data, ahead=3).items():
        for row, (position, seen) in zip(score.rows(), product(range(len(data)), (0, 1)), strict=True):
            others = data[:position] + data[position + 1 :]
            alone = predictors[name].predict(others, data[position].until(seen), seen + 3)
            assert [row["lower"], row["median"], row["upper"]] == [alone.lower, alone.median, alone.upper]


def test_a_predictor_that_spawns_generators_leaves_the_next_its_own():
    class Spawning(pp.Predictor):
        def predict(self, data, system, failures, level=0.9, *, rng=None):
            return pp.Prediction(failures, [0], [0], [rng.spawn(1)[0].random()], level)

    table = pp.cross_validate({"first": Spawning(), "second": Spawning()}, DATA, rng=0)
    assert table["first"].mean_length == table["second"].mean_length


def test_scores_counts_and_ranking_by_hand():
    predictors = {"narrow": Fixed(3), "picky": Fixed(8, True), "weibull": pp.WeibullOrderStatistic()}
    table = pp.cross_validate(predictors, DATA, level=0.5, censored="drop")
    narrow, picky = table["narrow"], table["picky"]
    assert narrow.scores.tolist() == [3, 3, 7, 3, 15]
    assert (narrow.coverage, narrow.mean_length, narrow.mean_score, narrow.median_score) == (0.6, 3, 6.2, 3)
    assert (picky.n, picky.declined, picky.failed, table["weibull"].declined) == (2, 2, 1, 5)
    assert table.ranking == ("picky", "narrow", "weibull")
    assert table.difference("narrow", "picky").mean == 1
    assert table.difference("narrow", "picky").standard_error == 6
    assert all(text in table.summary() for text in ("too early", "KeyError"))
    assert pd.DataFrame(table.folds()).groupby("status").size().to_dict() == {"answered": 7, "declined": 7, "failed": 1}
    assert table.to_frame("polars").height == 3


def test_a_difference_takes_systems_as_clusters():
    table = pp.cross_validate({"a": Fixed(3), "b": Fixed(8)}, DATA, level=0.5, censored="drop")
    sums = np.array([-5 - 5 - 1, -5 + 7]) - np.array([3, 2]) * (-9 / 5)
    assert table.difference("a", "b").standard_error == pytest.approx(np.sqrt(2 * (sums**2).sum()) / 5)


@pytest.mark.slow
def test_fits_are_shared_and_change_nothing(example):
    class Counting(pp.Estimator):
        fits = 0

        def fit(self, model, data, *, rng=None):
            Counting.fits += 1
            return pp.MaximumLikelihood().fit(model, data)

    estimator, intervals = Counting(), {"a": pp.PlugInInterval(), "b": pp.UnionInterval(pp.SignDepthRegion())}
    predictors = {name: pp.ModelPredictor(pp.BasquinW(), interval, estimator) for name, interval in intervals.items()}
    together = pp.cross_validate(predictors, example[:3], 8, rng=1)
    assert Counting.fits == together["a"].n
    assert (
        pp.cross_validate({"b": predictors["b"]}, example[:3], 8, n_jobs=2, rng=1)["b"].rows() == together["b"].rows()
    )


def test_infinite_limits_score_as_infinite():
    assert pp.interval_score([0, 1, np.inf], [np.inf, np.inf, np.inf], [1, np.inf, 1]).tolist() == [np.inf] * 3


def test_groups_are_left_out_whole_and_cost_one_fit_each():
    data = pp.simulate(pp.PowerLaw(), [1, 1], [pp.System(name=name) for name in "abcdefg"], horizon=5, rng=0)
    fitted = []

    class Recorded(pp.Estimator):
        def fit(self, model, data, *, rng=None):
            fitted.append("".join(data.labels))
            return pp.MaximumLikelihood().fit(model, data)

    intervals = {"plug-in": pp.PlugInInterval(), "delta": pp.DeltaInterval()}
    estimator = Recorded()
    predictors = {name: pp.ModelPredictor(pp.PowerLaw(), each, estimator) for name, each in intervals.items()}
    table = pp.cross_validate(predictors, data, groups=3)
    assert fitted == ["bcef", "acdfg", "abdeg"]
    assert "3 groups left out in turn" in table.summary()
    fit = pp.MaximumLikelihood().fit(pp.PowerLaw(), [data[name] for name in "acdfg"])
    rows = [row for row in table["plug-in"].rows() if row["system"] == "e"]
    assert [row["seen"] for row in rows] == list(range(data["e"].n_failures + 1))
    assert rows[1]["upper"] == pp.PlugInInterval().predict(fit, data["e"].until(1), 2).upper
    assert pp.cross_validate(predictors, data, groups=list("xyzxyzx")).folds() == table.folds()


@pytest.mark.parametrize("groups", [1, 2.5, "site", [1, 2], [1] * 3, [1, 2, np.nan], [[1], [2], [3]]])
def test_bad_groups(groups, example):
    with pytest.raises(pp.PointprocError, match="group"):
        pp.cross_validate({"weibull": pp.WeibullOrderStatistic()}, example[:3], groups=groups)


def test_groups_reach_our_predictor_through_a_users_that_makes_its_own_data():
    class Filtering(pp.Predictor):
        def predict(self, data, *arguments, **options):
            return ours.predict([system for system in data if system.end > 0], *arguments, **options)

    ours = pp.ModelPredictor(pp.PowerLaw(), pp.PlugInInterval())
    data = pp.simulate(pp.PowerLaw(), [1, 1.4], [pp.System()] * 6, failures=3, rng=1)
    table = pp.cross_validate({"ours": ours, "theirs": Filtering()}, data, groups=2, rng=0)
    assert table["theirs"].mean_score == table["ours"].mean_score
