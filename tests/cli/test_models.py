import pytest

import pointproc as pp
from tests.support import ML

MAINTAINED = pp.System(changes=[pp.Change(time, maintenance=True) for time in (1.5, 3.0)])


@pytest.mark.parametrize(
    ("flags", "model", "theta"),
    [
        ("power-law --frailty", pp.Frailty(pp.PowerLaw()), [1, 1.3, 0.5]),
        ("imperfect-repair:all", pp.ImperfectRepair("all", maintenance=True), [1, 2.5, 0.4, 0.7]),
        ("renewal:gamma --resolution 0.01", pp.Renewal("gamma", 0.01), [2, 0.5]),
        ("etas:0", pp.ETAS(0), [0.6, 0.03, 0.01, 1, 1.3]),
    ],
)
@pytest.mark.slow
def test_the_fields_models_by_name(run, flags, model, theta):
    data = pp.simulate(model, theta, [MAINTAINED] * 25, horizon=4, rng=0, marks={"magnitude": [0, 0.3, 1.5]})
    data.to_csv("fleet.csv")
    values = run(f"fit fleet.csv --model {flags} --save fit.json --json")
    assert (values["model"], values["params"]) == (repr(model), pytest.approx(ML.fit(model, data).params))
    assert pp.load_fit("fit.json").model == model


@pytest.mark.parametrize("model", ["imperfect-repair", "renewal"])
def test_tied_times_ask_for_a_resolution(run, outside, model):
    assert "--resolution" in run(f"fit {outside('beams-2022.csv')} --model {model}")


@pytest.mark.slow
def test_a_season_and_the_start_date_that_it_needs(run):
    model = pp.Seasonal(pp.PowerLaw(), period="week")
    data = pp.simulate(model, [1, 1, 1, 0], [pp.System(origin="2024-01-01", unit="days")] * 5, horizon=14, rng=0)
    data.to_csv("fleet.csv")
    values = run("fit fleet.csv --model power-law --seasonal week --save fit.json --json")
    assert (values["model"], values["params"]) == (repr(model), pytest.approx(ML.fit(model, data).params))
    command = "predict fit.json --method plug-in"
    assert "--start DATE" in run(command)
    monday, thursday = (run(f"{command} --start 2025-01-{day} --json")["median"][0] for day in ("06", "09"))
    assert 2 * monday < thursday
