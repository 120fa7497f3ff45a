from pathlib import Path

import pytest

import pointproc as pp
from pointproc.cli import main


def test_the_page_has_its_command_and_advice_in_flags(run):
    Path("my log.csv").write_text("system,time\nA,3\nB,5\n")
    assert "give its end as --end" in run("report 'my log.csv' --horizon 2 --out page.html")
    assert "pointproc report &#39;my log.csv&#39; --horizon 2 --out page.html" in Path("page.html").read_text("utf-8")


def test_what_cannot_be_told_is_null(run):
    Path("log.csv").write_text("system,time,event\nA,3,0\n")
    values = run("report log.csv --json")
    assert values["trend"]["pvalue"] is values["counts"]["mean"] is values["systems"][0]["lower"] is None
    assert Path(values["page"]).samefile("report.html")


def test_the_readers_warnings_go_to_the_terminal_and_the_page(tmp_path, capsys):
    (log := tmp_path / "log.csv").write_text("system,time,event,fitter\nA,3,1,x\nA,9,0,y\n")
    assert main(["report", str(log), "--out", str(page := tmp_path / "page.html")]) == 0
    assert "List a column in --ignore" in capsys.readouterr().err
    assert "List a column in --ignore" in page.read_text("utf-8")


def test_the_advice_for_dates_can_be_typed(run):
    Path("log.csv").write_text("time\n2024-03-01\n")
    assert "as in --column origin='built'" in run("report log.csv")


def test_a_saved_fit_is_not_overwritten(run, w_fit):
    pp.save_fit(w_fit, "fit.json")
    assert "would replace" in run("report fit.json --out fit.json")


@pytest.mark.slow
def test_the_json_of_the_example(run, example):
    values = run("report --example --horizon 1e5 --json")
    assert values["trend"]["statistic"] == pp.trend_test(example).statistic
    assert values["counts"]["lower"] < values["counts"]["mean"] < values["counts"]["upper"]
    assert (values["unit"], values["models"][0]["model"]) == ("cycles", "load sharing with damage")
    assert {row["system"] for row in values["systems"]} == set(example.labels)
    assert values["back_test"]["early"]["checked"] > 20
