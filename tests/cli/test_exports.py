"""The command reads a maintenance system's exports, and proposes how."""

import shlex
from pathlib import Path

import pytest

from pointproc._base.errors import collected_warnings
from pointproc.cli import inputs, main
from pointproc.cli.parser import build_parser
from tests.io.exports import STYLES, assert_is_the_fleet, fleet, write

BOTH = "'work orders.csv' --systems equipment.csv"


def proposed(run, line):
    words = shlex.split(run(line).splitlines()[-1])
    assert words[: len(shlex.split(line)) + 1] == ["pointproc", *shlex.split(line)]
    return words[1:]


def parsed(words):
    with collected_warnings():
        return inputs.data_from(options := build_parser().parse_args(words)), options


@pytest.mark.parametrize("name", STYLES)
@pytest.mark.parametrize("some", ["", "--unit days --title 'Our pumps'"])
def test_one_message_proposes_the_whole_command(run, tmp_path, name, some):
    write(tmp_path, STYLES[name], *(truth := fleet()))
    data, options = parsed(proposed(run, f"report {BOTH} {some}"))
    assert_is_the_fleet(data, *truth, truth[0].time.max())
    assert options.total == [STYLES[name].orders["cost"]]


@pytest.mark.parametrize(
    "line",
    [
        f"fit {BOTH}",
        "predict 'work orders.csv' --horizon 90",
        f"fit {BOTH} --events PM02=failure",
        f"fit {BOTH} --column system=Equipment --column 'time=Basic start date' --column origin=StartupDate --unit d",
    ],
)
def test_and_it_runs(run, tmp_path, line):
    write(tmp_path, STYLES["sap"], *(truth := fleet()))
    assert main(words := proposed(run, line)) == 0
    assert parsed(words)[0].n_failures == truth[0].event.sum()


def test_dates_in_either_order_get_a_flag(run):
    Path("log.csv").write_text("Asset,When,Job type\nA,01/02/2020,CM\nA,03/04/2021,PM\nB,05/06/2022,CM\n")
    words = proposed(run, "fit log.csv")
    assert "--dayfirst" in words
    assert parsed(words)[0]["A"].origin.isoformat() == "2020-01-31T00:00:00"


@pytest.mark.parametrize("flags", ["a=failure --events 'b, c=end'", "a=failure 'b, c=end'", "'a=failure, b, c=end'"])
def test_events_come_in_any_grouping(flags):
    assert build_parser().parse_args(shlex.split(f"fit x --events {flags}")).events == {"a": "failure", "b, c": "end"}


def test_a_total_names_a_mark(run):
    Path("log.csv").write_text("time,event,Repair Cost\n3,1,10\n4,1,20\n7,1,5\n10,0,\n")
    data, options = parsed(["report", "log.csv", "--total", "repair  cost", "--periods", "4"])
    assert (options.total, options.periods, data[0].marks["Repair Cost"].sum()) == (["Repair Cost"], 4, 35)
    run("fit log.csv --model power-law --marks 'repair cost' --save fit.json")
    assert "they have 'Repair Cost'" in run("predict fit.json --horizon 3 --total cost")
    assert "Add --horizon" in run("predict fit.json --total 'repair cost'")
    assert "expected CODE=EVENT" in run("fit --events a=failure log.csv")


@pytest.mark.parametrize("line", ["report --out a.html", "fit --save a.json", "predict --plot a.png"])
def test_the_list_is_never_replaced(run, line):
    Path(name := line.split()[-1]).write_text("system\nA\n")
    Path("log.csv").write_text("system,time\nA,3\n")
    assert "but an input" in run(f"{line} log.csv --systems {name}")
    assert Path(name).read_text() == "system\nA\n"
