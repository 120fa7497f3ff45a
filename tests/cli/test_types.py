from pathlib import Path

import pytest

from pointproc.cli.inputs import data_from, model_from
from pointproc.cli.parser import build_parser

FILE = "log.csv --column type=mode"


@pytest.fixture(autouse=True)
def log(run):
    rows = "A,2,1,seal A,5,1,seal A,7,1,fire A,7,0, B,3,1,seal B,8,0, C,1,1,seal C,4,1,seal C,9,0,"
    Path("log.csv").write_text("\n".join(["system,time,event,mode", *rows.split()]))


@pytest.mark.slow
def test_a_model_for_each_type_counts_by_type(run):
    model = "--model fire=renewal:expon,each=power-law"
    found = run(f"predict {FILE} {model} --terminal fire --horizon 3 --save fit.json --json")
    assert list(found["params"]) == ["fire.scale", "seal.scale", "seal.shape"]
    assert found["params"]["fire.scale"] == pytest.approx(24, rel=1e-4)
    assert sum(x["mean"] for x in found["counts"]["by_type"]) == pytest.approx(found["counts"]["mean"])
    assert found["systems"][0]["upper"] == 0
    assert "terminal type 'fire'" in run(f"predict fit.json {model} --system A")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"fit {FILE} --model seal=power-law", "no model for fire"),
        (f"fit {FILE} --model seel=hawkes,each=power-law", "'seel' is not a type"),
        (f"fit {FILE} --model auto --terminal fir", "'fir' is not a type"),
        (f"fit {FILE} --model power-law --terminal fire", "--terminal does not apply"),
        (f"predict {FILE} --horizon 3 --failures 2", "--failures does not apply"),
        ("fit log.csv --ignore mode --model mutual-hawkes", "--column type=mode"),
    ],
)
def test_a_slip_is_named(run, line, message):
    assert message in run(line)


def test_mutual_hawkes_takes_the_types_of_the_data(run):
    options = build_parser().parse_args(f"fit {FILE} --model mutual-hawkes".split())
    assert model_from(options, "mutual-hawkes", data_from(options)).types == ("fire", "seal")
