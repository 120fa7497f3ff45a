from pathlib import Path

import pytest

import pointproc as pp
from pointproc.cli.inputs import data_from
from pointproc.cli.parser import build_parser

LOG = "system,time,event,mode\nA,2,1,seal\nA,5,1,bearing\nA,7,1,\nA,9,0,\nB,3,1,seal\nB,8,0,\n"


@pytest.mark.parametrize("command", ["report", "fit", "predict", "compare", "backtest"])
def test_every_command_reads_types(tmp_path, command):
    (path := tmp_path / "log.csv").write_text(LOG)
    options = build_parser().parse_args([command, str(path), "--column", "type=mode"])
    assert data_from(options).types == ("bearing", "seal")


def test_types_reach_the_saved_fit(run):
    Path("log.csv").write_text(LOG)
    run("fit log.csv --column type=mode --model power-law --save fit.json")
    assert pp.load_fit("fit.json").data[0].types == ("seal", "bearing", None)


def test_advice_on_types_is_in_flags(run):
    Path("log.csv").write_text("time,mode\n1,seal\n2,end\n")
    assert "pass --column event='mode' --column type='mode'." in run("fit log.csv --column event=mode")
