import json
import logging
import subprocess
import sys
import time
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import pointproc as pp
from pointproc.evaluation.checkpoint import opened
from tests.support import ML, ROOT, Constant, assert_share

STORED = ROOT / "tests" / "storage"


def ratio_test(data, rate):
    return pp.likelihood_ratio_test([rate], ML.fit(Constant(), data))


def small_study(**changes):
    design = pp.Design([pp.System()], failures=5, target=pp.System(), predict=1)
    predictors = {"plug-in": pp.ModelPredictor(Constant(), pp.PlugInInterval())}
    return pp.Study(Constant(), changes.pop("theta", [2.0]), design, predictors=predictors, **changes)


@pytest.mark.slow
def test_measures_against_closed_forms():
    tests = {"power": partial(ratio_test, rate=50.0), "broken": lambda data: 1 / 0}
    result = small_study(estimators={"ml": ML}, tests=tests).run(250, rng=0)
    assert_share(result["plug-in"].coverage, np.diff(-((1 - np.log([0.95, 0.05]) / 5) ** -5))[0], 250)
    assert abs(result["ml"].bias[0] - 2 / 4) < 3 * result["ml"].bias_error[0]
    assert result["power"].rejection_rate == 1
    assert (result["broken"].failed, len(result.to_frame())) == (250, 7)
    assert "ZeroDivisionError" in result.summary()


@pytest.mark.slow
def test_workers_change_nothing():
    one, two = (small_study().run(12, rng=3, n_jobs=n)["plug-in"].values for n in (1, 2))
    assert_array_equal(one, two)


@pytest.mark.slow
def test_a_killed_study_resumes_to_the_same_result(tmp_path):
    path = tmp_path / "study.jsonl"
    script = (
        f"from tests.evaluation.test_study import small_study; small_study().run(2500, rng=3, checkpoint={str(path)!r})"
    )
    with subprocess.Popen([sys.executable, "-c", script], cwd=ROOT) as process:
        while process.poll() is None and not (path.exists() and path.read_bytes().count(b"\n") > 20):
            time.sleep(0.02)
        process.kill()
    with open(path, "a") as file:
        file.write("[[[0.1, 0.")
    runs = path.read_bytes().count(b"\n") + 10
    resumed = small_study().run(runs, rng=3, checkpoint=path)
    assert_array_equal(resumed["plug-in"].values, small_study().run(runs, rng=3)["plug-in"].values)
    assert path.read_bytes().count(b"\n") == runs + 1


def test_a_checkpoint_is_used_and_never_mixed_with_another(tmp_path):
    path = tmp_path / "study.jsonl"
    small_study().run(2, rng=3, checkpoint=path)
    path.write_text(path.read_text().splitlines()[0] + "\n" + json.dumps([[[1, 3, 2], ""]]) + "\n")
    assert small_study().run(1, checkpoint=path)["plug-in"].mean_length == 2
    for study, seed in ((small_study(theta=[1.0]), 3), (small_study(level=0.8), 3), (small_study(), 4)):
        with pytest.raises(pp.DataError, match="another study"):
            study.run(2, rng=seed, checkpoint=path)
    path.write_text("my notes")
    with pytest.raises(pp.DataError, match="not a checkpoint"):
        small_study().run(2, checkpoint=path)
    assert path.read_text() == "my notes"


def test_a_checkpoint_tells_functions_apart_by_what_they_hold(tmp_path):
    def study(rate):
        return small_study(tests={"t": lambda data: ratio_test(data, rate)})

    study(1.0).run(1, rng=0, checkpoint=tmp_path / "study.jsonl")
    assert study(1.0).run(2, rng=0, checkpoint=tmp_path / "study.jsonl").runs == 2
    with pytest.raises(pp.DataError, match="another study"):
        study(2.0).run(2, rng=0, checkpoint=tmp_path / "study.jsonl")


@pytest.mark.parametrize("version", [1, 2])
def test_a_stored_checkpoint_resumes_whole(tmp_path, version):
    path, stored = tmp_path / "study.jsonl", (STORED / f"checkpoint-format-{version}.jsonl").read_text()
    path.write_text(stored)
    for runs in (5, 6):
        resumed = small_study().run(runs, rng=3, checkpoint=path)
        assert_allclose(resumed["plug-in"].values, small_study().run(runs, rng=3)["plug-in"].values)
    header, lines = path.read_text().split("\n", 1)
    assert json.loads(header)["version"] == 2
    assert lines.startswith(stored.split("\n", 1)[1])


@pytest.mark.parametrize("estimator", [ML, pp.MaximumLikelihood("expected")])
def test_format_1_knows_a_study_written_under_the_former_default(tmp_path, estimator):
    path = tmp_path / "study.jsonl"
    path.write_bytes((STORED / "checkpoint-format-1-estimator.jsonl").read_bytes())
    assert small_study(estimators={"ml": estimator}).run(3, rng=3, checkpoint=path).runs == 3


def test_a_checkpoint_sees_inside_a_prior(tmp_path):
    def run(mean):
        bayes = pp.Bayes({"rate": stats.Normal(mu=mean, sigma=1.0)}, draws=50)
        return small_study(estimators={"bayes": bayes}).run(1, rng=0, checkpoint=tmp_path / "study.jsonl")

    assert_array_equal(run(2.0)["bayes"].values, run(2.0)["bayes"].values)
    with pytest.raises(pp.DataError, match="another study"):
        run(3.0)


def test_a_checkpoint_in_use_is_locked(tmp_path):
    path = tmp_path / "study.jsonl"
    with opened(path, small_study(), 3, seeded=True), pytest.raises(pp.DataError, match="locked"):
        small_study().run(2, rng=3, checkpoint=path)
    assert path.read_text().count("\n") == 1


def test_an_estimator_with_a_logger_can_be_checkpointed(tmp_path):
    class Logged(pp.Estimator):
        def __init__(self):
            self.logger = logging.getLogger("study")

        def fit(self, model, data, *, rng=None):
            return ML.fit(model, data)

    for runs in (1, 2):
        result = small_study(estimators={"logged": Logged()}).run(runs, rng=0, checkpoint=tmp_path / "study.jsonl")
        logging.getLogger(f"another {runs}")
    assert result["logged"].n == 2


ON_DASK = """
import joblib, numpy as np, pointproc as pp
from distributed import Client, LocalCluster

class Own(pp.BirthProcess):
    parameters = (pp.Parameter("rate", lower=0),)
    def rate(self, theta, state):
        return theta[0] * state.stress

if __name__ == "__main__":
    design = pp.Design([pp.System()], failures=5, target=pp.System(), predict=2)
    study = pp.Study(Own(), [2.0], design, predictors={"p": pp.ModelPredictor(Own(), pp.DeltaInterval())})
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        with Client(cluster) as client, joblib.parallel_config(backend="dask"):
            remote = study.run(8, rng=0, n_jobs=-1)["p"].values
            tasks = sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())
    print(tasks > 0 and np.array_equal(remote, study.run(8, rng=0)["p"].values))
"""


@pytest.mark.slow
def test_on_dask_with_a_model_defined_in_main(tmp_path):
    (tmp_path / "study.py").write_text(ON_DASK)
    done = subprocess.run([sys.executable, "study.py"], cwd=tmp_path, capture_output=True, text=True, timeout=170)
    assert done.stdout.strip() == "True", done.stderr


def waits(contamination):
    data = pp.Design([pp.System()] * 500, failures=10).simulate(Constant(), [1e-6], contamination, rng=0)
    return np.diff([system.times for system in data], prepend=0)


def test_leckeys_contaminations():
    assert waits(pp.LongWaits()).mean() == pytest.approx(2.8e6, rel=0.1)
    assert_share(np.isclose(waits(pp.ShortWaits()), 1).mean(), 0.2, 5000)
    assert_share(np.isclose(waits(pp.LongOrShortWaits()), 1).mean(), 0.1, 5000)


def test_jakubziks_contaminations():
    extreme = np.isclose(-np.expm1(-1e-6 * waits(pp.ExtremeHazards(0.45)))[..., None], [1e-4, 0.9999], rtol=1e-7).any(
        axis=2
    )
    assert set(extreme.sum(axis=1)) == {4}
    assert_share(extreme[:, 0].mean(), 0.4, 500)
    spread = 1e-6 * waits(pp.SpreadHazards(1.0))
    assert_share(np.mean(spread > np.log(2)), 0.5, 5000)
    assert_share(np.mean(spread > 3 * np.log(2)), 0.25, 5000)
