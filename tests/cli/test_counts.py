from pathlib import Path

import pytest

LOG = "system,time,event\n" + "".join(f"A,{time},1\n" for time in (2, 2, 6, 8, 8, 10, 14, 18, 18, 20)) + "A,24,0\n"


@pytest.mark.slow
@pytest.mark.parametrize(("model", "said"), [("power-law", "taken as exact"), ("auto", "known only to its tick")])
def test_a_coarse_clock_is_told_and_a_warranty_ends(run, model, said):
    Path("log.csv").write_text(LOG)
    values = run(f"predict log.csv --model {model} --horizon 5 --max-age 24 --json")
    assert values["counts"]["upper"] == 0 and any(said in note for note in values["notes"])
    assert "Add --horizon" in run(f"predict log.csv --model {model} --max-age 24")


@pytest.mark.slow
def test_a_report_counts_up_to_an_age(run):
    Path("log.csv").write_text(LOG)
    values = run("report log.csv --horizon 50 --max-age 25 --json")
    assert values["max_age"] == 25 and 0.2 < values["counts"]["mean"] < 0.8
    assert "(up to an age of 25 time units)" in Path("report.html").read_text("utf-8")
    assert "above 0" in run("report log.csv --max-age 0")
