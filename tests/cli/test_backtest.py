from pathlib import Path

import pytest

import pointproc as pp


@pytest.fixture
def log(run):
    new = [pp.System(name=f"P{n}", origin=f"2020-0{n}-01", unit="days") for n in range(1, 7)]
    (data := pp.simulate(pp.PowerLaw(), [60, 1], new, horizon=600, rng=0)).to_csv("log.csv")
    return data


def test_the_numbers_are_the_librarys(run, log):
    values = run("backtest log.csv --model power-law --origins 2021-01-01,2021-04-01 --horizon 8w --plot a.png --json")
    model = pp.ModelPredictor(pp.PowerLaw(), pp.PosteriorPredictiveInterval())
    table = pp.backtest({"power-law, posterior": model, "recent rate": pp.RecentRate()}, log, [366, 456], 56)
    assert values["ranking"] == table.rows()
    assert values["origins"][0] == values["folds"][0]["origin"] == "2021-01-01T00:00:00"
    assert Path("a.png").stat().st_size


@pytest.mark.slow
def test_the_default_is_the_automatic_predictor_beside_the_recent_rate(run, log):
    assert "came  auto" in run("backtest log.csv --origins 1")


def test_next_failures_take_methods_and_counts_do_not(run, log):
    values = run("backtest log.csv --model power-law --method plug-in --target next --sample 2 --json")
    assert values["predictors"]["power-law, plug-in"]["n"] == 10
    assert "--method does not apply to counts" in run("backtest log.csv --model power-law --method delta")
    assert "lies outside the data" in run("backtest log.csv --origins 5000,")


def test_compare_scores_distributions_on_request(run, log):
    values = run("compare log.csv --model power-law --method plug-in --groups 2 --distribution --json")
    assert values["predictors"]["plug-in"]["crps"] > 0
