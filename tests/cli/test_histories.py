from pathlib import Path

import pytest
from numpy.testing import assert_allclose

import pointproc as pp
from tests.models.histories import Shaken, eventful
from tests.support import ML, limits

REGRESSION = pp.Proportional(pp.PowerLaw(), ["heat"])


@pytest.fixture
def fleet(run):
    design = [eventful(1.0, index % 2, name=f"P{index}", origin="2024-01-01", unit="days") for index in range(8)]
    data = pp.simulate(REGRESSION, [1, 1.3, 0.7], design, horizon=4, rng=0, marks={"size": [1, 2]})
    data.to_csv("fleet.csv")
    return data


@pytest.mark.parametrize("when", ["@6", "@+2", "@2024-01-07"])
@pytest.mark.slow
def test_regression_and_a_plan(run, fleet, when):
    run("fit fleet.csv --model power-law --covariate-column heat --save fit.json")
    line = f"predict fit.json --model power-law --system P1 --method plug-in --failures 30 --change heat=1{when}"
    fit, system = ML.fit(REGRESSION, fleet), fleet["P1"]
    planned = system.replace(changes=[*system.changes, pp.Change(6, covariates={"heat": 1})])
    wanted, unplanned = (limits(pp.PlugInInterval().predict(fit, each, 30))[0] for each in (planned, system))
    values = run(line + " --json")
    assert_allclose([*values["lower"], *values["upper"]], wanted)
    assert (wanted < unplanned).all()
    assert "at load 0.8, heat = 0\nPlan: at 6 heat = 1" in run(line)


def test_the_load_of_a_beam_is_raised(run, outside):
    beams = Path(outside("beams-2022.csv")).read_text()
    Path("beams.csv").write_text(f"{beams.strip()}\nSB06,28616915,1,50,35\nSB06,108273608,0,50,35\n")
    values = run("predict beams.csv --model m --system SB06 --change load=120 --failures 18 --method plug-in --json")
    assert 1e6 < values["lower"][0] - 108_273_608 < values["upper"][0] - 108_273_608 < 12e6


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("heat=1@2", "before the system's end.*@+2"),
        ("heet=1", "no covariate 'heet'"),
        ("load=high", "WHAT@WHEN"),
        ("load=-1", "must be positive"),
        ("maintenance@soon", "'soon' is no time or date"),
    ],
)
def test_a_bad_plan(run, fleet, change, words):
    found = run(f"predict fleet.csv --model power-law --system P1 --change {change}")
    assert all(part in found for part in words.split(".*"))


@pytest.mark.slow
def test_a_users_model_reads_marks_and_gets_regression(run, fleet):
    Path("own.py").write_text("from tests.models.histories import Shaken\n")
    design = [system.until(0) for system in fleet] * 5
    model = pp.Proportional(Shaken(), ["heat"])
    data = pp.simulate(model, [1, 0.2, 0.3], design, horizon=6, rng=0, marks={"size": [1, 2]})
    data.to_frame().rename(columns={"mark:size": "size"}).to_csv("marked.csv", index=False)
    assert "--marks 'size'" in run("fit marked.csv --model own.py:Shaken")
    values = run("fit marked.csv --model own.py:Shaken --marks size --covariate-column heat --json")
    assert values["params"] == pytest.approx(ML.fit(model, data).params)
