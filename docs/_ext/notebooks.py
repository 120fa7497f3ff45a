"""Running a tutorial as a notebook, with no download and with no local path in what it prints."""

import logging
import os
import re
import sys
import tempfile
from pathlib import Path

import jupytext
import nbclient
import pooch
from nbformat import NotebookNode

import pointproc

from .folders import ROOT

TUTORIALS = sorted((ROOT / "tutorials").glob("[0-9]*.py"))
_CELL_SECONDS = 600
# Named as the data folder, it makes datasets.beams() and fetch() fail at once, where they would try a download.
_NO_FOLDER = "no-data-folder"
_FIGURE_STYLE = "font.size: 12"  # a phone shows a figure at half its size


def file_needed(tutorial: Path) -> str | None:
    """The publisher's file that the tutorial's code cells read, by ``datasets.beams`` or ``datasets.fetch("name")``."""
    text = "\n".join(cell.source for cell in read(tutorial).cells if cell.cell_type == "code")
    catalogue = pointproc.datasets.catalogue()
    urls = [str(catalogue[name]["url"]) for name in re.findall(r'datasets\.fetch\(\s*"([^"]+)"', text)]
    names = {url.rpartition("/")[2] for url in urls} | ({"data.RData"} if "datasets.beams" in text else set())
    if len(names) > 1:
        raise ValueError(f"{tutorial.name} reads {' and '.join(sorted(names))}, but a tutorial gets only one file.")
    return next(iter(names), None)


def data_at_hand(tutorial: Path) -> Path | None:
    """The tutorial's file of real data, if it needs no download."""
    if (name := file_needed(tutorial)) is None:
        return None
    given = Path(os.environ.get("POINTPROC_DATA") or pooch.os_cache("pointproc"))
    files = (given / name, given / "upstream" / name, given)
    return next((file.resolve() for file in files if file.is_file()), None)


def read(tutorial: Path) -> NotebookNode:
    notebook: NotebookNode = jupytext.read(tutorial)
    notebook.metadata.pop("jupytext", None)
    for number, cell in enumerate(notebook.cells):
        cell.id = f"cell-{number}"  # random ones would make every build differ
    return notebook


def run(tutorial: Path, data: Path | None) -> NotebookNode:
    """The notebook with its outputs. A cell that raises is an error.

    It gets the one file ``data`` and never a folder, since what a folder lacks would be downloaded.
    """
    notebook = read(tutorial)
    environment = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    environment |= {"POINTPROC_DATA": str(data or _NO_FOLDER), "OPENBLAS_NUM_THREADS": "1"}
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "matplotlibrc").write_text(_FIGURE_STYLE)
        client = nbclient.NotebookClient(notebook, timeout=_CELL_SECONDS, record_timing=False)
        client.log.setLevel(logging.WARNING)
        manager = client.create_kernel_manager()
        if os.name == "posix":  # kernels that start together can pick the same port
            manager.transport, manager.ip = "ipc", str(Path(folder) / "kernel")
        client.execute(cwd=folder, env=environment)
    places: list[Path | str] = [folder, ROOT, sys.prefix, *([data.parent] if data else [])]
    for cell in notebook.cells:
        for output in cell.get("outputs", ()):
            if output.output_type == "stream":
                output.text = without_paths(output.text, places)
    return notebook


def without_paths(text: str, places: list[Path | str]) -> str:
    # A warning starts with its file and line, and repeats that line below.
    text = re.sub(r"^\S.*\.py:\d+: (\w*Warning: .*\n)(  .*\n)?", r"\1", text, flags=re.M)
    for place in places:
        text = text.replace(f"{place}{os.sep}", "")
    return text
