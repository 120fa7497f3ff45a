import pytest

import pointproc as pp

DATA = pp.Dataset([pp.System([1 + i, 4 + 2 * i], end=12, name=name) for i, name in enumerate("abc")])


@pytest.fixture(autouse=True)
def log(run, tmp_path):
    DATA.to_csv(tmp_path / "log.csv")


def test_auto_fits_saves_and_predicts_as_the_library_does(run):
    auto = pp.AutoPredictor()
    values = run("fit log.csv --model auto --json --save best.json")
    assert values["best"] == values["models"][0]["model"] == auto.ranking(DATA).best
    assert values["params"] == pp.load_fit("best.json").params
    values = run("predict best.json --model auto --method conformal --system b --json")
    assert values["upper"] == auto.predict(DATA, DATA["b"], 3).upper.tolist()


def test_compare_takes_auto_beside_a_model(run):
    values = run("compare log.csv --model auto --model power-law --method plug-in --groups 2 --json")
    assert {name: each["n"] for name, each in values["predictors"].items()} == {"auto": 9, "power-law, plug-in": 9}


def test_a_bad_fit_names_both_remedies_and_conformal_is_one(run):
    pp.simulate(pp.Renewal("lognorm"), [2, 1], [pp.System()] * 5, failures=20, rng=0).to_csv("bursts.csv")
    text = run("fit bursts.csv --model power-law")
    assert all(part in text for part in ("fits badly", "--model auto", "--method conformal"))
    assert "(conformal)" in run("predict bursts.csv --model power-law --method conformal")


@pytest.mark.parametrize("flags", ["--method delta", "--bursts", "--estimator bayes"])
def test_flags_that_would_choose_for_it_are_refused(run, flags):
    assert f"{flags.split()[0]} " in run(f"predict log.csv --model auto {flags}")
