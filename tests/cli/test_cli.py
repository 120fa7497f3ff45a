import io
import itertools
import math
import re
import shlex
import subprocess
import sys
from types import SimpleNamespace

import pytest
from numpy.testing import assert_allclose

import pointproc as pp
from pointproc._base.progress import progress
from pointproc.cli import main
from pointproc.cli.choices import ESTIMATORS, METHODS, MODELS

NEW = "--load 50 --components 35"


def test_the_main_job(run, outside, tmp_path):
    line = f"predict {outside('beams-2022.csv')} --model m {NEW} --failures 1-5"
    text, values = run(line + " --plot out.png"), run(line + " --json")
    assert all(part in text for part in ("theta3", "0.39668", "0.088381", "90% prediction intervals", "fits badly"))
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")
    assert_allclose([values["lower"][1], values["upper"][1]], [7.229e6, 151.1e6], rtol=0.01)
    assert values["log_likelihood"] == pytest.approx(-1983.05492)


def test_the_example_is_labelled_and_fits():
    done = subprocess.run(
        [sys.executable, "-m", "pointproc", "fit", "--example", "--model", "m"], capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert "simulated" in done.stdout
    assert "fits badly" not in done.stdout


@pytest.mark.parametrize(
    "flags",
    [
        *(f"--method {name}" for name in METHODS),
        *(f"--estimator {name}" for name in ESTIMATORS),
        *(f"--model {name}" for name in MODELS if name not in ("hawkes", "etas", "mutual-hawkes")),
        "--method lr --split sum --bursts --resolution 1 --fix theta2=3 --time-scale 1 --per-component",
    ],
)
def test_each_choice_predicts(run, flags):
    values = run(f"predict --example {NEW} --failures 1,3 --json {flags}")
    assert values["failures"] == [1, 3]
    assert all(a <= b <= c for a, b, c in zip(values["lower"], values["median"], values["upper"], strict=True))


def test_a_rerun_prints_the_same(run):
    line = f"predict --example {NEW} --estimator bayes --draws 100 --method posterior"
    assert run(line) == run(line) != run(line + " --seed 1")


def test_continuing_a_system_and_one_side(run, example):
    values = run("predict --example --system simulated-01 --method weibull --side lower --json")
    assert (values["failures"], values["upper"]) == ([16], [None])
    assert values["lower"][0] > example[0].end


def test_each_system_asked_for_is_predicted(run, tmp_path):
    first, second = (f"--system simulated-0{n}" for n in (1, 2))
    both = run(f"predict --example {first} {second} --json --plot out.png")["systems"]
    assert both == [run(f"predict --example {flag} --json")["systems"][0] for flag in (first, second)]
    assert [each["system"] for each in both] == ["simulated-01", "simulated-02"]
    assert (tmp_path / "out.png").exists()


def test_a_repeated_flag_and_an_unread_column_are_announced(tmp_path, capsys):
    (tmp_path / "hot.csv").write_text("system,time,heat\nA,1,5\nA,3,5\nB,4,7\nB,9,7\n")
    line = ["fit", str(tmp_path / "hot.csv"), "--model", "power-law"]
    assert main([*line, "--seed", "1", "--seed", "2", "--fix", "shape=1", "--fix", "shape=2"]) == 0
    warnings = capsys.readouterr().err
    assert all(text in warnings for text in ("'heat'", "--seed", "--fix"))


def test_a_dated_log_with_a_text_covariate(run, tmp_path):
    (tmp_path / "own.py").write_text(OWN.replace("state.stress", '(1 + state.covariates["site=South"])'))
    (tmp_path / "log.csv").write_text("system,built,time,site\nA,2021-03-01,2021-03-11,North\nB,2021-05-01,,South\n")
    line = "log.csv --column origin=built --unit days --end 2022-01-01 --covariate-column site --model own.py:Own"
    assert run(f"fit {line} --save fit.json --json")["params"]["rate"] == pytest.approx(1 / (306 + 2 * 245))
    predict = "predict fit.json --model own.py:Own --method plug-in"
    assert "2022-01-21" in run(f"{predict} --system B")
    assert run(f"{predict} --system B --json")["lower_date"][0].startswith("2022-01-21T")
    assert run(f"{predict} --covariate site=south --json")["median"] == pytest.approx([398 * math.log(2)])


def test_a_sorted_lifetime_table_is_not_said_to_fit_badly(run, tmp_path):
    ages = [10 * (-math.log(1 - (rank + 0.5) / 4000)) ** 0.5 for rank in range(1500)]
    rows = "".join(f"{age},1,1\n" for age in ages)
    (tmp_path / "life.csv").write_text(f"time,event,quantity\n{rows}{ages[-1]},0,2500\n")
    values = run("fit life.csv --layout lifetimes --model weibull --json")
    assert values["params"] == pytest.approx({"scale": 10, "shape": 2}, rel=0.01)
    assert values["goodness_of_fit_pvalue"] > 0.02


def test_compare(run, tmp_path):
    values = run("compare --example --ahead 15 --json --plot out.png")
    assert values["predictors"]["delta"]["n"] == 23
    assert "declined" in run("compare --example --ahead 17 --method delta --method weibull")
    assert (tmp_path / "out.png").exists()
    models = run("compare --example --ahead 19 --model w --model m --method plug-in --json")["predictors"]
    assert list(models) == ["w, plug-in", "m, plug-in"]


def test_a_covariate_that_changes_nothing_is_announced(tmp_path, capsys):
    (tmp_path / "hot.csv").write_text("time,heat\n1,5\n3,5\n4,5\n")
    line = ["predict", str(tmp_path / "hot.csv"), "--model", "power-law", "--covariate"]
    assert (main([*line, "heat=9"]), main([*line, "haet=9"])) == (0, 1)
    assert "does not use the covariate 'heat'" in capsys.readouterr().err


OWN = """
import pointproc as pp
class Own(pp.BirthProcess):
    parameters = (pp.Parameter("rate", lower=0),)
    def rate(self, theta, state):
        return theta[0] * state.stress
"""


def test_an_own_file_an_own_model_and_a_saved_fit(run, tmp_path):
    (tmp_path / "own.py").write_text(OWN)
    (tmp_path / "gaps.csv").write_text("Zyklen;Status\n1,5;ja\n2,5;ja\n6;nein\n")
    assert "--column time='zyklen'" in run("fit gaps.csv")
    reading = "gaps.csv --column time=zyklen --column event=status --gaps --model own.py:Own"
    assert run(f"fit {reading} --load 2 --save fit.json --json")["params"]["rate"] == pytest.approx(0.1)
    assert run("predict fit.json --model own.py:Own --failures 2") == run(
        f"predict {reading} --data-load 2 --failures 2"
    )
    compare = f"compare {reading} --method plug-in --json"
    assert [run(f"{compare} {flags}")["predictors"]["plug-in"]["n"] for flags in ("--jobs 2", "--censored drop")] == [
        2,
        1,
    ]


@pytest.mark.slow
def test_a_killed_worker_takes_one_line(tmp_path):
    fatal = "import multiprocessing, os\n" + OWN.replace(
        "return", "multiprocessing.parent_process() and os._exit(9); return"
    )
    (tmp_path / "own.py").write_text(fatal)
    line = [sys.executable, *shlex.split("-m pointproc compare --example --model own.py:Own --method plug-in --jobs 2")]
    done = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert "worker was lost" in done.stderr


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fit", "FILE or --example"),
        ("fit absent.csv", "Cannot read"),
        ("fit bad.csv", "'A', row 3"),
        ("fit one.csv --model power-law", "shape"),
        ("fit one.csv", "--fix theta2=VALUE"),
        ("fit one.csv", "try --model power-law"),
        ("fit --example --model w --model m", "one --model"),
        ("fit --example --model q", "power-law"),
        ("fit --example --model absent.py:X", "does not exist"),
        ("fit --example --draws 5", "--draws does not apply"),
        ("fit --example --save no/folder/fit.json", "fit.json"),
        ("predict --example", "--load"),
        ("predict one.csv --load 50", "--data-load"),
        ("predict --example --system nobody", "simulated-01"),
        (f"predict --example {NEW} --failures 36", "35 components"),
        (f"predict --example {NEW} --failures 5-1", "such as"),
        (f"predict --example {NEW} --failures 1-99999999999", "limit"),
        (f"predict --example {NEW} --level 90", "0.9"),
        (f"predict --example {NEW} --method credible --estimator ml", "--estimator bayes"),
        (f"predict --example {NEW} --plot out.nonsense", "--plot"),
        ("compare one.csv", "try --model power-law"),
        ("compare --example --ahead 99", "nothing to predict"),
    ],
)
def test_errors_take_one_line(run, tmp_path, line, message):
    (tmp_path / "bad.csv").write_text("system,time\nA,1\nA,-1\n")
    (tmp_path / "one.csv").write_text("time\n8\n")
    error = run(line)
    assert error.startswith("pointproc: error:")
    assert error.count("\n") == 1
    assert message in error


@pytest.mark.parametrize("terminal", [False, True])
def test_the_progress_bar_shows_only_on_a_terminal(monkeypatch, terminal):
    bars, stream = [], io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr("sys.stderr", stream)
    monkeypatch.setattr("tqdm.tqdm", lambda items, **options: bars.append(options["desc"]) or items)
    assert [list(progress(range(2), 2, "inner")) for _ in progress(range(2), 2, "outer")] == [[0, 1]] * 2
    assert bars == ["outer"] * terminal


def test_a_long_fit_counts_its_likelihoods_on_a_terminal(monkeypatch, example):
    stream, clock = io.StringIO(), itertools.count()
    stream.isatty = lambda: True
    monkeypatch.setattr("sys.stderr", stream)
    monkeypatch.setattr("pointproc._base.progress.time", SimpleNamespace(monotonic=clock.__next__))
    pp.MaximumLikelihood().fit(pp.MultiplicativeDamage(), example)
    assert re.search(r"fitting: \d+ likelihoods", stream.getvalue())


def test_importing_loads_nothing_heavy():
    code = (
        "import sys, pointproc; print([m for m in ('matplotlib', 'joblib', 'tqdm', 'scipy.stats', "
        "'pandas') if m in sys.modules])"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.strip() == "[]"


def test_a_flag_for_reading_is_not_dropped_in_silence(run, capsys):
    run("fit --example --model w --save fit.json")
    for line, flag in ((f"predict fit.json {NEW} --end 1e9", "--end"), ("fit --example --unit days", "--unit")):
        assert main(line.split()) == 0
        assert f"{flag} has no effect" in capsys.readouterr().err
