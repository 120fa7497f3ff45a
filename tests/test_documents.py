"""The README, the docs, the tutorials and the scripts run as they stand."""

import runpy
import shlex
import sys

import jupytext
import nbclient
import pytest

from pointproc.cli import main
from tests.support import ROOT, blocks

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SCRIPTS = [
    path.stem for path in sorted((ROOT / "tests" / "reproduce").glob("*.py")) if "__main__" in path.read_text("utf-8")
]


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name)
def test_the_pages_code_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "page"}
    exec("\n".join(blocks(page, "python")), names)
    assert "pp" in names


def test_the_readmes_commands_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lines = [line for block in blocks(PAGES[0], "sh") for line in block.splitlines() if line.startswith("pointproc ")]
    assert [main(shlex.split(line)[1:]) for line in lines] == [0, 0]


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted((ROOT / "tutorials").glob("*.py")), ids=lambda path: path.stem)
@pytest.mark.parametrize("real", [True, False], ids=["real", "simulated"])
def test_each_tutorial_runs_and_draws(path, real, outside, tmp_path, monkeypatch):
    uses_beams = "datasets.beams" in path.read_text("utf-8")
    if real and not uses_beams:
        pytest.skip("it does not use the beams")
    # A file with the wrong hash fails as being offline does, without trying the network.
    (tmp_path / "data.RData").write_text("not the beams")
    monkeypatch.setenv("POINTPROC_DATA", str(outside("data.RData").parent if real else tmp_path))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbclient.execute(jupytext.read(path), cwd=tmp_path, timeout=300)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert any("image/png" in output.get("data", ()) for output in outputs)
    assert any("simulated ones" in output.get("text", "") for output in outputs) == (uses_beams and not real)


@pytest.mark.slow
@pytest.mark.parametrize("name", SCRIPTS)
def test_each_script_runs_quickly(name, outside, monkeypatch, capsys):
    monkeypatch.setenv("POINTPROC_DATA", str(outside("data.RData").parent))
    monkeypatch.setattr(sys, "argv", [name, "--quick"])
    runpy.run_path(str(ROOT / "tests" / "reproduce" / f"{name}.py"), run_name="__main__")
    assert len(capsys.readouterr().out.splitlines()) > 5
