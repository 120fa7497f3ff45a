"""The README, the docs and the scripts run as they stand. The site's build runs the tutorials."""

import runpy
import shlex
import sys
from pathlib import Path

import pytest

from pointproc.cli import main
from tests.support import ROOT, blocks

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SCRIPTS = [
    path.stem for path in sorted((ROOT / "tests" / "reproduce").glob("*.py")) if "__main__" in path.read_text("utf-8")
]


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name)
@pytest.mark.slow
def test_the_pages_code_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "page"}
    exec("\n".join(blocks(page, "python")), names)
    assert "pp" in names


def test_the_readmes_commands_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("log.csv").write_text("system,installed,time\nP1,2024-01-01,2024-06-01\n")
    lines = [line for block in blocks(PAGES[0], "sh") for line in block.splitlines() if line.startswith("pointproc ")]
    assert [main(shlex.split(line)[1:]) for line in lines] == [0, 0]


@pytest.mark.slow
@pytest.mark.parametrize("name", SCRIPTS)
def test_each_script_runs_quickly(name, outside, monkeypatch, capsys):
    monkeypatch.setenv("POINTPROC_DATA", str(outside("data.RData").parent))
    monkeypatch.setattr(sys, "argv", [name, "--quick"])
    runpy.run_path(str(ROOT / "tests" / "reproduce" / f"{name}.py"), run_name="__main__")
    assert len(capsys.readouterr().out.splitlines()) > 5
