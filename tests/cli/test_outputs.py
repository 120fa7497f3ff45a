"""No output costs a file, and none is left half written."""

import errno
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import matplotlib
import pytest

import pointproc as pp
from pointproc.cli import inputs
from tests.io.workbooks import workbook
from tests.support import ML, ROOT

LOG = "time,event\n3,1\n4,1\n7,1\n10,0\n"
WRITERS = ["fit {} --model power-law --save", "predict {} --model power-law --plot", "report {} --out"]
SUFFIXES = dict(zip(WRITERS, (".json", ".png", ".html"), strict=True))


def files():
    return {path.name: path.read_bytes() for path in Path().iterdir()}


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize("link", [None, os.symlink, os.link])
def test_an_input_is_never_replaced(run, writer, link):
    source = Path("log" + SUFFIXES[writer].replace(".json", ".txt"))  # a name that says nothing against it
    source.write_text(LOG)
    target = source.absolute() if link is None else Path("other" + SUFFIXES[writer])
    if link:
        link(source, target)
    before = files()
    assert "but an input" in run(f"{writer.format(source)} {target}")
    assert files() == before


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize(
    ("name", "content"),
    [("a.XLSX", "PK\x03\x04"), ("a.csv", LOG), ("a.txt", LOG), ("a.json", '[{"time": 3}]'), ("a.png", "PK\x03\x04")],
)
def test_nor_is_another_table(run, writer, name, content):
    Path("log.csv").write_text(LOG)
    Path(name).write_text(content)
    before = files()
    assert name in run(f"{writer.format('log.csv')} {name}")
    assert files() == before


def test_nor_a_file_that_only_has_the_right_suffix(run):
    Path("package.json").write_text('{"name": "mine"}')
    Path("export.html").write_text("<html><TABLE></TABLE></html>")
    Path("copy.png").write_text(LOG)
    before = files()
    for line in (
        "fit --example --save package.json",
        "report --example --out export.html",
        "compare --example --plot copy",
    ):
        assert "would replace" in run(line)
    assert files() == before


def test_nor_a_saved_fit_or_a_model_that_is_read(run):
    run("fit --example --save fit")
    run("fit --example --save fit")  # one of our own may go, whatever its name
    Path("fit").rename("fit.json")
    Path("mine.py").write_text("from pointproc import PowerLaw")
    assert "but an input" in run("predict fit.json --load 50 --save fit.json")
    assert "but an input" in run("fit --example --model mine.py:PowerLaw --save mine.py")
    assert "both name" in run("predict --example --load 50 --save a.png --plot a")


def test_the_library_keeps_the_log_too(tmp_path):
    (path := tmp_path / "log.txt").write_text(LOG)
    with pytest.raises(pp.ArgumentError, match="but an input"):
        pp.save_fit(ML.fit(pp.PowerLaw(), pp.read(path)), path)
    with pytest.raises(pp.ArgumentError, match="but a table"):
        pp.save_fit(ML.fit(pp.PowerLaw(), pp.read(path)[:]), path)
    assert path.read_text() == LOG
    (book := tmp_path / "log.xlsx").write_bytes(workbook([["time"], [3]]))
    with pytest.raises(pp.ArgumentError, match="the workbook"):
        pp.read(book).to_csv(book)


def full_disk(_):
    raise OSError(errno.ENOSPC, "No space left on device")


@pytest.mark.parametrize("writer", WRITERS)
def test_a_fault_is_told_before_the_work(run, writer, monkeypatch):
    monkeypatch.setattr(inputs, "data_from", lambda _: pytest.fail("the work began"))
    line = writer.format("log.csv")
    assert "no folder" in run(f"{line} nowhere/out{SUFFIXES[writer]}")
    assert "--plot cannot write" in run("compare log.csv --plot out.doc")
    monkeypatch.setattr(os, "fsync", full_disk)
    assert "No space" in run(f"{line} out{SUFFIXES[writer]}")
    assert not files()


def test_a_disk_that_fills_up_leaves_the_old_figure(run, monkeypatch):
    Path("old.png").write_bytes(b"\x89PNG old")
    monkeypatch.setattr(os, "fsync", lambda file: os.fstat(file).st_size > 1 and full_disk(file))
    assert "No space" in run("predict --example --load 50 --plot old.png")
    assert files() == {"old.png": b"\x89PNG old"}


def python(code, folder, **environment):
    environment = os.environ | {"PYTHONPATH": str(ROOT)} | environment
    return subprocess.run([sys.executable, "-c", code], cwd=folder, env=environment, capture_output=True, text=True)


@pytest.mark.skipif(sys.platform == "win32", reason="it has no SIGTERM to catch")
def test_being_stopped_during_a_save_leaves_no_stray_file(tmp_path):
    (tmp_path / "out.csv").write_text("old")
    code = "import os, signal, pointproc as pp\nos.fsync = lambda _: signal.raise_signal(signal.SIGTERM)\n"
    assert python(code + "pp.Dataset([pp.System([1])]).to_csv('out.csv')", tmp_path).returncode == -signal.SIGTERM
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"out.csv": "old"}


@pytest.mark.slow
def test_a_backend_that_is_not_installed_does_not_matter(tmp_path):
    code = "from pointproc.cli import main\nraise SystemExit(main('predict --example --load 50 --plot a'.split()))"
    assert python(code, tmp_path, MPLBACKEND="not_installed").stderr == ""
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_reports_neither_heed_nor_change_the_settings_of_matplotlib(tmp_path):
    data = [pp.System([1, 2], end=9, origin="2024-01-01", unit="hours")]

    def page(folder):
        (tmp_path / folder).mkdir()
        return pp.report(data, tmp_path / folder / "page.html").path.read_text("utf-8").partition("<footer")[0]

    plain = page("plain")
    with matplotlib.rc_context({"timezone": "Asia/Tokyo", "font.size": 30}), ThreadPoolExecutor(2) as pool:
        before = dict(matplotlib.rcParams)
        assert set(pool.map(page, "ab")) == {plain}
        assert dict(matplotlib.rcParams) == before
