import numpy as np
import pytest

import pointproc as pp
from tests.reproduce.coarse_counts import fleet

S = pp.System
FLEET = pp.Dataset([S.from_counts([4, 8, 12, 16], [1, 2, 3, 4]), S.from_counts([5, 10, 15], [0, 10, 20])])


class Spy(pp.Predictor):
    def __init__(self):
        self.asked = []

    def predict_counts(self, data, systems, horizon, level=0.9, *, rng=None):
        self.asked.append(([x.end for x in systems], np.broadcast_to(horizon, len(systems)).tolist()))
        return pp.CountPrediction.from_draws(np.zeros((2, len(systems))), systems, horizon, level)


def test_a_count_is_judged_from_inspection_to_inspection():
    table = pp.backtest({"spy": (spy := Spy())}, FLEET, [9, 9.5], 5)
    assert spy.asked == [([8, 5], [4, 5])]
    assert [row["truth"] for row in table.folds()] == [3 + 10]
    with pytest.raises(pp.DataError, match="inspection within the horizon"):
        pp.backtest({"spy": spy}, FLEET, [8.5], 1)


def test_a_unit_that_is_about_to_fail_does_not_stand_out():
    units = [S([stop], components=1, intervals=[(stop - 4, stop)]) for stop in (4, 8, 12)]
    table = pp.backtest({"spy": (spy := Spy())}, [*units, S(end=12, components=1)], [5], 5)
    assert spy.asked == [([4] * 3, [4] * 3)] and table.folds()[0]["truth"] == 1


def test_the_recent_rate_goes_back_to_an_inspection():
    counts = pp.RecentRate(2).predict_counts(FLEET, FLEET, 9, rng=0, max_age=20)
    assert "24 failures in a time of 9 observed" in counts.notes[0]
    assert counts.mean == pytest.approx(24.5 / 9 * (4 + 5), rel=0.01)


def test_times_are_not_judged_on_counts():
    with pytest.raises(pp.DeclinedError, match="needs exact times"):
        pp.cross_validate({"recent": pp.RecentRate()}, FLEET)
    with pytest.raises(pp.DeclinedError, match="needs exact times"):
        pp.backtest({"recent": pp.RecentRate()}, FLEET, target="next")


@pytest.mark.slow
def test_only_an_automatic_predictor_brings_the_ticks_into_a_comparison():
    data, spy, auto = fleet(2, 20, 1, 2, np.ceil, 0), Spy(), pp.AutoPredictor([pp.PowerLaw()], drift=False)
    named, both = (pp.backtest({"spy": spy} | more, data, [11], 4) for more in ({}, {"auto": auto}))
    assert [ends for ends, _ in spy.asked] == [[11, 11], [10, 10]]
    assert "taken as exact" in named.notes[0] and "known only to its tick" in both.notes[0]
    table = pp.cross_validate({"auto": auto}, data, groups=2)
    assert all(fold.truth > fold.present for fold in table["auto"]._folds) and "evenly" in table.summary()


@pytest.mark.slow
def test_a_study_goes_on_from_counts():
    design = pp.Design(FLEET, horizon=20, target=FLEET[0], seen=11, predict=12)
    predictors = {"model": pp.ModelPredictor(pp.PowerLaw(), pp.PlugInInterval()), "pivot": pp.WeibullOrderStatistic()}
    result = pp.Study(pp.PowerLaw(), [1, 1], design, predictors=predictors).run(3, rng=0)
    assert not result["model"].failed and (result["model"].values > 16).all()
    assert result["pivot"].failed == 3
