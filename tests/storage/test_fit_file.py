import contextlib
import enum
import json
import os
import stat
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import pointproc as pp
from tests.support import ML, NEW_BEAM, Stripped, limits

FORMAT_1 = Path(__file__).parent / "fit-format-1.json"


@pytest.mark.parametrize(
    ("model", "estimator"),
    [
        (
            pp.TrendRenewal(pp.MultiplicativeDamage(per_component=True), resolution=1),
            pp.MaximumLikelihood("observed", {"theta2": 3}),
        ),
        (pp.BasquinW(), pp.Bayes({"theta2": stats.gamma(3)}, draws=100)),
        (pp.BasquinW(), pp.RobustLikelihood()),
        (pp.BasquinW(), pp.MaximumDepth()),
        (Stripped(pp.BasquinW(time_scale=1e6)), ML),
    ],
)
def test_a_loaded_fit_is_the_same(tmp_path, example, model, estimator):
    data = example + [pp.System(end=5.5, load=3, components=4, damage=0.1, covariates={"x": 1}, name="=1+1")]  # noqa: RUF005
    fit = estimator.fit(model, data, rng=0)
    pp.save_fit(fit, tmp_path / "fit.json")
    loaded = pp.load_fit(tmp_path / "fit.json")
    assert (type(loaded), loaded.data, loaded.summary()) == (type(fit), fit.data, fit.summary())
    for interval in [
        pp.PlugInInterval(),
        *[pp.PosteriorPredictiveInterval(), pp.CalibratedInterval(10)] * (fit.covariance is not None),
    ]:
        assert_array_equal(*(limits(interval.predict(each, NEW_BEAM, 1, rng=0)) for each in (fit, loaded)))


def test_format_1_opens_whole():
    fit = pp.load_fit(FORMAT_1)
    assert fit.model == pp.TrendRenewal(pp.BasquinW(time_scale=6.5), resolution=0.5)
    assert fit.estimator == pp.Bayes("paper", draws=10, chains=2)
    assert fit.data[0] == pp.System(
        [1, 3, 3, 7], end=10, load=4, components=9, damage=2, covariates={"heat": 1.5}, name="A"
    )
    assert_array_equal(fit.draws, json.loads(FORMAT_1.read_text())["results"]["draws"]["array"])
    assert_allclose(fit.theta, fit.draws.mean(axis=(0, 1)))
    assert (fit.data[0].origin, fit.data.unit) == (None, None)


@pytest.mark.parametrize("version", [1, 2, 4, 5, 6, 7])
def test_an_older_format_is_saved_again_as_format_8_with_nothing_lost(tmp_path, version):
    older = FORMAT_1.with_name(f"fit-format-{version}.json")
    pp.save_fit(pp.load_fit(older), tmp_path / "fit.json")
    old, new = (json.loads(path.read_text()) for path in (older, tmp_path / "fit.json"))
    assert (old["version"], new["version"]) == (version, 8)
    assert [new[part] for part in ("model", "data")] == [old[part] for part in ("model", "data")]
    assert {name: new["results"][name] for name in old["results"]} == old["results"]


def test_format_2_opens_whole():
    data = pp.load_fit(FORMAT_1.with_name("fit-format-2.json")).data
    assert list(data) == [
        pp.System([1, 3, 7], end=10, name="A", covariates={"site=South": 1}),
        *[pp.System(end=6, components=1)] * 3,
        pp.System([2], end=4),
    ]
    assert [system.unit for system in data] == ["days"] * 4 + [None]
    assert data[0].origin.isoformat() == "2024-03-01T08:00:00+01:00"


def test_format_3_opens_whole():
    fit = pp.load_fit(FORMAT_1.with_name("fit-format-3.json"))
    assert fit.model == pp.Proportional(pp.PowerLaw(), ["heat"])
    changes = [
        pp.Change(4, load=2, covariates={"heat": 0}, maintenance=True),
        pp.Change(5, watched=False),
        pp.Change(6, watched=True),
        pp.Change(12, load=3),
    ]
    marks = {"size": [5, 4, 2.5, 3]}
    assert list(fit.data) == [
        pp.System([1, 3, 7, 8], end=10, entry=2, covariates={"heat": 1}, changes=changes, marks=marks, name="A"),
        pp.System([2], end=4, covariates={"heat": 1}),
    ]
    assert fit.log_likelihood == pytest.approx(pp.log_likelihood(fit.model, fit.theta, fit.data))


def test_format_4_keeps_the_kinds_of_notes(tmp_path):
    fit = pp.load_fit(FORMAT_1.with_name("fit-format-4.json"))
    pp.save_fit(fit, tmp_path / "fit.json")
    for each in fit, pp.load_fit(tmp_path / "fit.json"):
        assert [(note, note.kind) for note in each.notes[:2]] == [("At a kink.", "jump"), ("Mine.", "my own")]


def test_format_5_keeps_the_types(tmp_path):
    fit = pp.load_fit(FORMAT_1.with_name("fit-format-5.json"))
    pp.save_fit(fit, tmp_path / "fit.json")
    for each in fit, pp.load_fit(tmp_path / "fit.json"):
        assert list(each.data) == [
            pp.System([1, 3, 3, 8], end=10, types=["seal", None, "2", "seal"], name="A"),
            *[pp.System([6], components=1, types=["Lager ä"])] * 2,
            pp.System([2], end=4),
        ]


@pytest.mark.parametrize("types", [["seal"], "seal", [[], 1, 2, 3], 4])
def test_damaged_types_are_refused(tmp_path, types):
    document = json.loads(FORMAT_1.with_name("fit-format-5.json").read_text())
    document["data"]["systems"][0]["types"] = types
    (tmp_path / "fit.json").write_text(json.dumps(document))
    with pytest.raises(pp.DataError, match="type"):
        pp.load_fit(tmp_path / "fit.json")


def test_format_6_keeps_the_intervals(tmp_path):
    fit = pp.load_fit(FORMAT_1.with_name("fit-format-6.json"))
    pp.save_fit(fit, tmp_path / "fit.json")
    for each in fit, pp.load_fit(tmp_path / "fit.json"):
        assert list(each.data) == [
            pp.System.from_counts([4, 9, 12], [1, 0, 2], name="A"),
            pp.System([1, 6, 6, 8], end=10, intervals=[(2, 6)]),
            *[pp.System([6], intervals=[(3, 6)], components=1)] * 2,
            pp.System([2, 3], end=4),
        ]


def test_format_7_keeps_the_penalty_and_the_clustered_errors():
    fit = pp.load_fit(FORMAT_1.with_name("fit-format-7.json"))
    again = fit.estimator.fit(pp.Spline(3, smoothing=2), fit.data)
    assert (fit.model, dict(fit.penalty_weights), fit.notes[0].kind) == (again.model, {"coefficient": 2}, "clustered")
    assert [fit.aic, *fit.standard_errors] == pytest.approx([again.aic, *again.standard_errors])


def test_format_8_keeps_which_systems_are_retired():
    assert [system.retired for system in pp.load_fit(FORMAT_1.with_name("fit-format-8.json")).data] == [True, False]


@pytest.mark.parametrize("intervals", [[[0, 4], [3, 9]], [4, 9], "ab", 4, [[0, None]]])
def test_damaged_intervals_are_refused(tmp_path, intervals):
    document = json.loads(FORMAT_1.with_name("fit-format-6.json").read_text())
    document["data"]["systems"][0]["intervals"] = intervals
    (tmp_path / "fit.json").write_text(json.dumps(document))
    with pytest.raises(pp.DataError, match="interval"):
        pp.load_fit(tmp_path / "fit.json")


def test_an_older_note_of_a_jump_gets_its_kind(tmp_path):
    document = json.loads(FORMAT_1.with_name("fit-format-3.json").read_text())
    document["results"]["notes"] = {"tuple": ["The maximum lies at a jump, a kink or an edge in onset.", "Mine."]}
    (tmp_path / "fit.json").write_text(json.dumps(document))
    assert [note.kind for note in pp.load_fit(tmp_path / "fit.json").notes[:2]] == ["jump", "other"]


@pytest.mark.parametrize("kinds", [[], [1, 2, 3], None])
def test_damaged_kinds_are_refused(tmp_path, kinds):
    document = json.loads(FORMAT_1.with_name("fit-format-4.json").read_text())
    (tmp_path / "fit.json").write_text(json.dumps(document | {"note_kinds": kinds}))
    with pytest.raises(pp.DataError, match="damaged"):
        pp.load_fit(tmp_path / "fit.json")


def scaled_class(power):
    class Scaled(pp.BirthProcess):
        parameters = (pp.Parameter("rate", lower=0),)

        def __init__(self, factor):
            self.factor = factor

        def rate(self, theta, state):
            return theta[0] * self.factor[0] * state.stress**power

    return Scaled


def test_a_users_class_must_be_the_same(tmp_path, example):
    original, changed, path = scaled_class(1), scaled_class(2), tmp_path / "fit.json"
    pp.save_fit(ML.fit(original(np.array([3.0])), example), path)
    assert pp.load_fit(path, original).model.factor == [3]
    with pytest.raises(pp.ModelError, match="has changed"):
        pp.load_fit(path, changed)
    with pytest.raises(pp.ModelError, match="cannot be saved"):
        pp.save_fit(ML.fit(original([1.0, print]), example), path)


@pytest.mark.parametrize("reference", [{"class": "Popen", "module": "subprocess"}, {"class": "Zen", "module": "this"}])
def test_loading_imports_and_runs_nothing(tmp_path, reference):
    document = json.loads(FORMAT_1.read_text())
    document["model"] |= reference
    (tmp_path / "fit.json").write_text(json.dumps(document))
    with pytest.raises(pp.ModelError, match="not defined"):
        pp.load_fit(tmp_path / "fit.json")
    assert "this" not in sys.modules


def test_a_fit_too_large_to_load_is_not_saved(tmp_path, w_fit, monkeypatch):
    monkeypatch.setattr("pointproc._base.limits.SAVED_LISTS", 20)
    with pytest.raises(pp.DataError, match="limit of 20 lists"):
        pp.save_fit(w_fit, tmp_path / "fit.json")
    assert not list(tmp_path.iterdir())


def test_a_newer_format_is_refused(tmp_path):
    (tmp_path / "fit.json").write_text(json.dumps(json.loads(FORMAT_1.read_text()) | {"version": 9}))
    with pytest.raises(pp.DataError, match="Upgrade"):
        pp.load_fit(tmp_path / "fit.json")


def test_a_failed_write_leaves_the_old_file(tmp_path, w_fit, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "fit.json").write_text("old")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(OSError, match=r"fit\.json"):
        pp.save_fit(w_fit, tmp_path / "fit.json")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.skipif(sys.platform == "win32", reason="it has neither modes nor named pipes")
def test_saving_keeps_a_files_mode_a_link_and_a_pipe(tmp_path, w_fit):
    private, link, pipe = (tmp_path / name for name in ("private.json", "link.json", "pipe"))
    private.touch(0o600)
    link.symlink_to(private)
    pp.save_fit(w_fit, link)
    assert (stat.S_IMODE(private.stat().st_mode), link.is_symlink()) == (0o600, True)
    os.mkfifo(pipe)
    with ThreadPoolExecutor() as pool:
        received = pool.submit(pipe.read_text)
        pp.save_fit(w_fit, pipe)
    assert (received.result(), pipe.is_fifo()) == (private.read_text(), True)


class Geometry(NamedTuple):
    area: float


class Grade(enum.IntEnum):
    HIGH = 2


class Finish(enum.Enum):
    ROUGH = 2


@pytest.mark.parametrize(
    ("setting", "read", "loads"),
    [
        (Geometry(2.0), lambda setting: setting.area, False),
        (Geometry(2.0), lambda setting: setting[0], True),
        (Grade.HIGH, lambda setting: setting.value, False),
        (Grade.HIGH, lambda setting: 2 if setting is Grade.HIGH else 1, False),
        (Finish.ROUGH, lambda setting: setting.value, False),
    ],
)
def test_what_is_saved_loads(tmp_path, setting, read, loads):
    class Sized(pp.BirthProcess):
        parameters = (pp.Parameter("rate", lower=0),)

        def __init__(self, setting):
            self.setting = setting

        def rate(self, theta, state):
            return theta[0] * state.load ** read(self.setting)

    fit, path = ML.fit(Sized(setting), [pp.System([1, 2, 4, 5])]), tmp_path / "fit.json"
    with contextlib.nullcontext() if loads else pytest.raises(pp.ModelError, match="cannot be saved"):
        pp.save_fit(fit, path)
    assert path.exists() == loads
    assert not loads or pp.load_fit(path, Sized).summary().endswith(fit._criteria())


def places(node):
    for key in node if isinstance(node, dict) else range(min(len(node), 2)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from places(node[key])


def test_fuzzed_files_raise_only_our_errors(tmp_path):
    path, text, loaded = tmp_path / "fit.json", FORMAT_1.read_text(), 0
    contents = [text[:500], "[" * 100_000, "\x00", "null"]
    for index in range(len(list(places(json.loads(text))))):
        for junk in (None, -1, 10**400, "x", [], [[1], 2], {}, {"array": "x"}, {"float": "nan"}):
            document = json.loads(text)
            node, key = list(places(document))[index]
            node[key] = junk
            contents.append(json.dumps(document))
    for content in contents:
        path.write_text(content)
        with contextlib.suppress(pp.PointprocError):
            loaded += bool(pp.load_fit(path).summary())
    assert 0 < loaded < len(contents) / 4
