import functools
import hashlib
import http.server
import json
import re
import shutil
import sys
import threading

import pooch
import pytest
from numpy.testing import assert_allclose

import pointproc as pp
from pointproc._base import download
from pointproc.cli import main
from pointproc.datasets import _source, catalogue, fetch

DATED = {"columns": {"time_origin": "origin"}, "unit": "days"}
TYPED = {"columns": {"type": "mode"}}
TYPED_AND_DATED = DATED | {"columns": DATED["columns"] | TYPED["columns"]}
# Each set's tidy file, how to read it, and the decimals to which it is rounded.
TIDY = {
    "heat-exchanger": ("counts", {"layout": "intervals", "unit": "years", "covariates": ["plant"]}, 0),
    "skin-tumours": ("counts", {"layout": "counts", "unit": "days"}, 0),
    "cylinders": ("fleets", {"unit": "days"}, None),
    "computer-lab": ("fleets", {"unit": "days"}, None),
    "earth-movers": ("fleets", {"unit": "hours", "marks": ["cost"]}, None),
    "halfbeak": (".", {}, None),
    "device-g": ("types", TYPED | {"components": 1}, None),
    "shock-absorbers": ("types", TYPED | {"components": 1, "unit": "km"}, None),
    "readmission": ("fleets", {"unit": "days", "covariates": ["chemo", "female", "dukes_c", "dukes_d"]}, None),
    "hfaction": ("types", TYPED, 6),
    "quake-miyagi": (".", {"unit": "days", "marks": ["magnitude"]}, None),
    "sumatra-quakes": ("types", TYPED_AND_DATED, 7),
    "lanl-nodes": ("dated", DATED, 5),
    "lanl-causes": ("dated", TYPED_AND_DATED, 5),
    "titan-gpu-cabinets": ("dated", DATED, 5),
    "alpine-disk-enclosures": ("dated", DATED, 5),
}


@pytest.fixture(autouse=True)
def offline(tmp_path, monkeypatch):
    """No test sees the user's cache, or the publishers' address."""
    monkeypatch.setattr(pooch, "os_cache", lambda _: tmp_path / "cache")
    monkeypatch.setattr(download, "_PAUSES_SECONDS", (0, 0))
    monkeypatch.setattr(_source, "_SERVER", "nowhere:")
    monkeypatch.delenv("POINTPROC_DATA", raising=False)


@pytest.fixture
def published(outside):
    """The publisher's file of a set."""
    return lambda name: outside(f"upstream/{catalogue()[name]['url'].rpartition('/')[2]}")


def test_the_example_is_fixed_and_labelled(example, w_fit):
    assert example == pp.datasets.simulated_beams()
    shown = [example[:2], w_fit, pp.WaldRegion().build(w_fit), pp.DeltaInterval().predict(w_fit, pp.System(), 1)]
    assert all("simulated" in each.summary() for each in shown)


def test_the_three_versions_of_the_beams(outside, beams20, beams22, monkeypatch):
    monkeypatch.setenv("POINTPROC_DATA", str(outside("data.RData").parent))
    assert pp.datasets.beams(2020) == beams20
    assert pp.datasets.beams() == beams22
    restarted, expected = (
        pp.datasets.beams("sb06a", path=outside("data.RData"))[0],
        pp.read(outside("beam-sb06a.csv"))[0],
    )
    assert restarted.replace(damage=round(restarted.damage, 1)) == expected


class Troubled(http.server.SimpleHTTPRequestHandler):
    """It first answers with each of its troubles: a status, or None to hang."""

    troubles = ()
    asked = ()

    def translate_path(self, path):
        return super().translate_path(path.rpartition("/")[2])

    def do_GET(self):
        self.asked.append(self.path)
        if not self.troubles:
            super().do_GET()
        elif (status := self.troubles.pop()) is None:
            self.rfile.read()  # until the client gives up
        else:
            self.send_error(status)


@pytest.fixture
def served(tmp_path, monkeypatch):
    """A folder that a server on loopback offers in place of the publishers' repositories."""
    folder = tmp_path / "served"
    folder.mkdir()
    server = http.server.ThreadingHTTPServer(("127.0.0.1", 0), functools.partial(Troubled, directory=folder))
    monkeypatch.setattr(Troubled, "troubles", [])
    monkeypatch.setattr(Troubled, "asked", [])
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(_source, "_SERVER", f"http://127.0.0.1:{server.server_port}")
    yield folder
    server.shutdown()
    server.server_close()


def test_the_beams_are_downloaded_once(outside, served, beams22):
    (served / "data.RData").write_bytes(outside("data.RData").read_bytes())
    assert pp.datasets.beams() == beams22
    (served / "data.RData").unlink()
    assert pp.datasets.beams() == beams22


def test_without_the_right_file_the_error_says_where_to_put_it(served):
    with pytest.raises(pp.DataError, match=r"put it in .*cache.*POINTPROC_DATA"):
        pp.datasets.beams()
    (served / "data.RData").write_text("something else")
    for path in (None, served):
        with pytest.raises(pp.DataError, match="hash"):
            pp.datasets.beams(path=path)


def test_passing_trouble_is_tried_again(outside, served, beams22):
    (served / "data.RData").write_bytes(outside("data.RData").read_bytes())
    Troubled.troubles += [503, 502]
    assert pp.datasets.beams() == beams22


@pytest.mark.parametrize(
    ("trouble", "message", "tries"), [(503, "status 503", 3), (403, "status 403", 1), (None, "timeout", 3)]
)
def test_lasting_trouble_is_named(served, monkeypatch, trouble, message, tries):
    monkeypatch.setattr(download, "_TIMEOUT_SECONDS", 0.5)
    Troubled.troubles += [trouble] * 5
    with pytest.raises(pp.DataError, match=message):
        pp.datasets.beams()
    assert len(Troubled.troubles) == 5 - tries


def test_a_mistyped_folder_is_an_error_and_no_download(served, monkeypatch):
    monkeypatch.setenv("POINTPROC_DATA", str(served / "absent"))
    Troubled.troubles.append(503)
    with pytest.raises(pp.DataError, match=r"POINTPROC_DATA is .*absent"):
        pp.datasets.beams()
    assert Troubled.troubles


@pytest.mark.parametrize("name", TIDY)
@pytest.mark.slow
def test_a_set_is_what_its_tidy_file_gives(name, outside, published):
    folder, options, decimals = TIDY[name]
    data, tidy = fetch(name, path=published(name)), pp.read(outside(f"{folder}/{name}.csv"), **options)
    assert [(s.name, s.n_failures, s.origin, s.unit) for s in data] == [
        (s.name, s.n_failures, s.origin, s.unit) for s in tidy
    ]
    times, rounded = ([time for s in each for time in (*s.times, s.end)] for each in (data, tidy))
    assert_allclose(times, rounded, rtol=0, atol=0.501 * 10**-decimals if decimals else 0)
    assert [ours.replace(times=s.times, end=s.end) for ours, s in zip(data, tidy, strict=True)] == list(tidy)
    assert catalogue()[name]["credit"].startswith(data.description)
    assert bool(data.types) == ("type" in options.get("columns", ()))
    assert all(repr(each) in catalogue()[name]["note"] for each in data.types)


def test_the_bearing_cages_are_lifetimes(outside, published):
    data = fetch("bearing-cage", path=published("bearing-cage"))
    rows = [line.split(",") for line in outside("counts/bearing-cage.csv").read_text().splitlines()[1:]]
    lives = [
        (pp.System([float(upper)] if upper else [], end=float(lower), components=1), n) for lower, upper, n in rows
    ]
    assert list(data) == [life for life, quantity in lives for _ in range(int(quantity))]
    assert data.unit == "hours"


def test_the_aftershocks_fit_as_the_catalogue_says(published):
    assert "ETAS(reference=6.2) to data[0].replace(entry=0.01)" in catalogue()["quake-miyagi"]["note"]
    data = fetch("quake-miyagi", path=published("quake-miyagi"))
    fit = pp.MaximumLikelihood().fit(pp.ETAS(reference=6.2), data[0].replace(entry=0.01))
    assert fit.log_likelihood == pytest.approx(1806.30880, abs=1e-4)


def test_the_catalogue_is_a_table_and_a_mapping():
    sets = catalogue()
    assert set(sets) == {*TIDY, "bearing-cage"}
    assert list(sets.to_frame()["name"]) == list(sets)
    assert sets.get("beams") is None
    for name, row in zip(sets, sets.rows(), strict=True):
        assert sets[name] == row
        assert re.search(r"/[0-9a-f]{40}/", row["url"])
        assert all(row[key] and row[key] in sets.summary() for key in ("name", "what", "credit", "licence"))
        assert row["note"] in sets.summary()


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("Cylinder", "names are: cylinders, .*Did you mean 'cylinders'"),
        (["cylinders"], "No data set is named"),
        ("beams", r"beams\(\)"),
    ],
)
def test_a_name_that_cannot_be_fetched_gets_the_reason(name, message):
    with pytest.raises(pp.ArgumentError, match=message):
        fetch(name)


def test_a_set_is_downloaded_once_from_its_address(served, published):
    file, row = published("halfbeak"), catalogue()["halfbeak"]
    shutil.copy(file, served)
    assert fetch("halfbeak") == fetch("halfbeak") == fetch("halfbeak", path=file)
    (asked,) = Troubled.asked
    assert row["url"] == _source._SERVER + asked
    assert row["sha256"] == hashlib.sha256(file.read_bytes()).hexdigest()


def test_the_order_in_which_a_file_is_looked_for(served, published, tmp_path, monkeypatch):
    file, own = published("halfbeak"), tmp_path / "own"
    expected = fetch("halfbeak", path=file)
    for folder in (own / "upstream", tmp_path / "cache"):
        folder.mkdir(parents=True)
    monkeypatch.setenv("POINTPROC_DATA", str(own))
    shutil.copy(file, served)
    (tmp_path / "cache" / file.name).write_text("a damaged download")
    assert fetch("halfbeak") == expected
    for folder in (own / "upstream", own):
        (folder / file.name).write_text("something else")
        with pytest.raises(pp.DataError, match=re.escape(f"{folder / file.name} is not the publisher's")):
            fetch("halfbeak")
    assert fetch("halfbeak", path=served) == expected
    assert len(Troubled.asked) == 1


def test_the_beams_are_found_in_upstream_too(outside, beams22, tmp_path, monkeypatch):
    (tmp_path / "upstream").mkdir()
    shutil.copy(outside("data.RData"), tmp_path / "upstream")
    monkeypatch.setenv("POINTPROC_DATA", str(tmp_path))
    assert pp.datasets.beams() == beams22


def test_a_wrong_path_is_an_error_and_no_download(served):
    for path in (served, served / "absent"):
        with pytest.raises(pp.DataError, match="Cannot read"):
            fetch("halfbeak", path=path)
    with pytest.raises(pp.ArgumentError, match="path must be"):
        fetch("halfbeak", path=3)
    assert not Troubled.asked


def test_a_log_at_hand_needs_no_extra(published, monkeypatch):
    for package in ("pooch", "rdata", "pandas"):
        monkeypatch.setitem(sys.modules, package, None)
    assert len(fetch("lanl-causes", path=published("lanl-causes"))) == 256
    with pytest.raises(pp.PointprocError, match=r"POINTPROC_DATA.*'pooch'"):
        fetch("lanl-causes")
    with pytest.raises(pp.PointprocError, match="'rdata'"):
        fetch("halfbeak", path=published("halfbeak"))


@pytest.fixture
def command(published, tmp_path, monkeypatch, capsys):
    """The status, output and errors of fitting a power law."""
    monkeypatch.setenv("POINTPROC_DATA", str(published("halfbeak").parent.parent))
    monkeypatch.chdir(tmp_path)
    return lambda line: (main(["fit", "--model", "power-law", *line.split()]), *capsys.readouterr())


def test_the_command_takes_a_name_unless_a_file_has_it(command, tmp_path):
    (tmp_path / "halfbeak").mkdir()
    status, output, errors = command("halfbeak --json --end 30")
    expected = pp.MaximumLikelihood().fit(pp.PowerLaw(), fetch("halfbeak"))
    assert (status, json.loads(output)["log_likelihood"]) == (0, pytest.approx(expected.log_likelihood))
    assert "--end has no effect" in errors
    (tmp_path / "cylinders").write_text("time\n1\n3\n4\n8\n9\n")
    assert "5 failures" in command("cylinders")[1]


def test_the_command_regresses_on_a_sets_covariate(command):
    _, output, errors = command("readmission --covariate-column chemo")
    assert "chemo" in output
    assert "--covariate-column has no effect" not in errors


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("cylinder", "no file 'cylinder'.*Did you mean 'cylinders'"),
        ("cylinders.csv", "Cannot read cylinders.csv"),
        ("./cylinders", "Cannot read ./cylinders"),
        ("readmission --covariate-column age", "no covariate 'age'; it has chemo"),
    ],
)
def test_the_command_says_what_is_wrong_with_a_name(command, line, message):
    status, _, errors = command(line)
    assert status == 1
    assert re.search(message, errors)
