"""The README, the docs and the scripts run as they stand. The site's build runs the tutorials."""

import re
import runpy
import shlex
import sys
from pathlib import Path

import pytest

from pointproc.cli import main
from tests.benchmarks.__main__ import BENCHMARKS
from tests.reproduce import pictures
from tests.support import ROOT, blocks

VALIDATION = sorted((ROOT / "docs" / "validation").glob("*.md"))
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")), *VALIDATION]
SCRIPTS = [
    path.stem
    for path in sorted((ROOT / "tests" / "reproduce").glob("*.py"))
    if "__main__" in path.read_text("utf-8") and path.stem != "pictures"
]


def text_of(pages):
    return "\n".join(page.read_text("utf-8") for page in pages)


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
    assert [main(shlex.split(line)[1:]) for line in lines] == [0]


def test_the_readme_is_short():
    assert len(text_of(PAGES[:1]).split()) < 700


def test_code_fits_the_page():
    code = [block for page in PAGES for language in ("python", "sh", "text") for block in blocks(page, language)]
    assert [line for block in code for line in block.splitlines() if len(line) > 80] == []


def test_the_pages_cite_each_script_and_no_other():
    assert set(re.findall(r"tests\.reproduce\.(\w+)", text_of(PAGES))) == {*SCRIPTS, "pictures"}


def test_the_benchmarks_that_the_pages_cite_exist():
    cited = re.findall(r"[Bb]enchmarks?\s+`(\w+)`|^\| \*\*([a-z_]+)\*\*", text_of(VALIDATION), re.M)
    assert cited
    assert {"".join(name) for name in cited} <= set(BENCHMARKS)


def test_each_record_is_drawn_shown_and_offered(tmp_path):
    pictures.draw(pictures.FOLDER, tmp_path)
    drawn, text = {path.name for path in tmp_path.iterdir()}, text_of(VALIDATION)
    assert drawn == {path.name for path in pictures.FOLDER.glob("*.svg")}
    assert drawn == set(re.findall(r"!\[[^\]]{40,}\]\(figures/(\w+\.svg)\)", text))
    assert {path.name for path in pictures.FOLDER.glob("*.csv")} == set(re.findall(r"\(figures/(\w+\.csv)\)", text))


def test_a_picture_puts_each_chance_on_its_side():
    rows = [{"case": "wear", "method": "ours", "below": "0.04", "above": "0.25"}]
    points = [ax.lines[0].get_xdata()[0] for ax in pictures.picture(rows).axes]
    assert points == pytest.approx([0.2, 0.5])


@pytest.mark.slow
@pytest.mark.parametrize("name", SCRIPTS)
def test_each_script_runs_quickly(name, outside, monkeypatch, capsys):
    monkeypatch.setenv("POINTPROC_DATA", str(outside("data.RData").parent))
    monkeypatch.setattr(sys, "argv", [name, "--quick"])
    runpy.run_path(str(ROOT / "tests" / "reproduce" / f"{name}.py"), run_name="__main__")
    assert len(capsys.readouterr().out.splitlines()) > 5
