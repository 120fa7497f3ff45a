"""The true law wins a comparison, however early observation stops."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import pointproc as pp
from tests.reproduce.censored_comparisons import DESIGNS, RIVALS, Waits, compared
from tests.support import Constant, assert_share


def test_cut_scores_by_hand():
    class Ahead(pp.Predictor):
        def predict(self, data, system, failures, level=0.9, *, rng=None):
            return pp.Prediction(failures, [system.end + 2], [system.end + 3], [system.end + 5], level)

    data = [pp.System([1, 4], end=11), pp.System([3], end=4), pp.System(end=3)]
    score = pp.cross_validate({"ahead": Ahead()}, data, level=0.5)["ahead"]
    # Limits and truth, cut: (2, 5; 1), (3, 6; 4), (6, 9; 11); (2, 4; 3), (4, 4; 4); (2, 3; 3).
    assert score.scores.tolist() == [3 + 4, 3, 3 + 8, 2, 0, 1]
    assert_allclose([score.below, score.above, score.coverage], [1 / 5, 1 / 3, 1 - 1 / 5 - 1 / 3])
    lags = np.log(np.array([[2, 5, 1], [2, 5, 3], [2, 5, 7], [2, 4, 3], [1, 1, 1], [2, 3, 3]]) + 0.03)
    assert score.mean_log_score == pytest.approx(pp.interval_score(*lags.T, 0.5).mean())
    assert [row["truth"] for row in score.rows()] == [1, 4, None, 3, None, None]


def test_a_predictor_three_times_too_early_loses():
    data = pp.simulate(Constant(), [1.0], [pp.System()] * 800, horizon=1.2, rng=0)
    predictors = {"truth": Waits(), "early": Waits(1 / 3)}
    table = pp.cross_validate(predictors, data)
    assert table.ranking == ("truth", "early")
    assert table.difference("early", "truth").lower > 0
    assert_share(table["early"].coverage, 0.95 ** (1 / 3) - 0.05 ** (1 / 3), 800)
    assert_share(table["truth"].below, 0.05, table["truth"].n)
    assert np.isnan([table["truth"].above, table["truth"].coverage]).all()
    assert "cannot tell that tail" in table.summary()
    assert pp.cross_validate(predictors, data, censored="drop").ranking == ("early", "truth")


@given(st.lists(st.lists(st.floats(0.01, 50), min_size=2, max_size=5), min_size=1, max_size=4), st.integers(1, 2))
def test_without_censoring_nothing_is_cut(waits, ahead):
    data = [pp.System(np.cumsum(each)) for each in waits]
    cut, dropped = (pp.cross_validate({"a": Waits()}, data, ahead, censored=how)["a"] for how in ("cut", "drop"))
    assert cut.rows() == dropped.rows()
    assert cut.coverage == np.mean([row["covered"] for row in cut.rows()])


@given(st.floats(1e-6, 1e6))
def test_the_log_score_has_no_unit(unit):
    def score(scale):
        data = [pp.System(scale * np.array([0.0, 0.4, 3.0]), end=scale * 3.5), pp.System(end=scale)]
        return pp.cross_validate({"a": Waits(scale)}, data)["a"].mean_log_score

    assert score(unit) == pytest.approx(score(1.0))


@pytest.mark.slow
@pytest.mark.parametrize("design", DESIGNS)
def test_the_true_law_beats_early_late_narrow_and_wide_rivals(design):
    table = compared(design, 3000)
    truth = table["truth"]
    for rival in RIVALS:
        assert table.difference(rival, "truth").lower > 0, rival
        assert table[rival].mean_log_score > truth.mean_log_score, rival
    assert_share(truth.below, 0.05, truth.n)


def test_a_study_scores_against_a_future_that_is_never_censored():
    design = pp.Design([pp.System()] * 3, horizon=0.5, target=pp.System(), predict=1)
    study = pp.Study(Constant(), [1.0], design, predictors={"truth": Waits(), "early": Waits(1 / 3)})
    result = study.run(400, rng=0)
    assert result["truth"].mean_score < result["early"].mean_score
    assert_share(result["early"].above, 0.05 ** (1 / 3), 400)
    assert_share(result["truth"].below, 0.05, 400)
    assert_array_equal(np.isfinite(result["truth"].values), True)
