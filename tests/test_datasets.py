import functools
import http.server
import threading

import pooch
import pytest

import pointproc as pp
from pointproc._base import download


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

    def do_GET(self):
        if not self.troubles:
            super().do_GET()
        elif (status := self.troubles.pop()) is None:
            self.rfile.read()  # until the client gives up
        else:
            self.send_error(status)


@pytest.fixture
def served(tmp_path, monkeypatch):
    """A folder that a server on loopback offers in place of the authors' repository."""
    folder = tmp_path / "served"
    folder.mkdir()
    server = http.server.ThreadingHTTPServer(("127.0.0.1", 0), functools.partial(Troubled, directory=folder))
    monkeypatch.setattr(Troubled, "troubles", [])
    monkeypatch.setattr(download, "_PAUSES_SECONDS", (0, 0))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    monkeypatch.delenv("POINTPROC_DATA", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(pp.datasets, "_URL", f"http://127.0.0.1:{server.server_port}/data.RData")
    monkeypatch.setattr(pooch, "os_cache", lambda _: tmp_path / "cache")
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
