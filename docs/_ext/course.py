"""For each tutorial a page in ``docs/tutorials``, and its notebook to download, with and without the solutions."""

import hashlib
import re
import time
from pathlib import Path

import joblib
import nbformat
from nbclient.exceptions import CellExecutionError
from sphinx.application import Sphinx
from sphinx.errors import ExtensionError
from sphinx.util import logging
from sphinx.util.typing import ExtensionMetadata

import pointproc

from . import exercises, notebooks
from .alt_text import describe_figures
from .folders import DOCS, fill
from .links import for_the_site
from .listings import narrowed

_LOG = logging.getLogger(__name__)
_LOCAL_LINK = re.compile(r"\[([^\]]+)\]\(\.\./[^)]+\)")  # it would lead nowhere from a download
_DOWNLOAD = """
Download {{download}}`this notebook <downloads/{name}.ipynb>`,
{{download}}`the notebook without solutions <downloads/{name}_no_solutions.ipynb>` or
{{download}}`the script <../../tutorials/{name}.py>`.
"""


def _with_outputs(tutorial: Path, cache: Path) -> nbformat.NotebookNode:
    """It runs again only if it, the package or its file of real data has changed."""
    data = notebooks.data_at_hand(tutorial)
    sources = [tutorial, Path(notebooks.__file__), *sorted(Path(pointproc.__file__).parent.rglob("*.py"))]
    key = hashlib.sha256(b"".join(map(Path.read_bytes, [*sources, data] if data else sources))).hexdigest()
    kept = cache / tutorial.stem / f"{key}.ipynb"
    if not kept.exists():
        start = time.monotonic()
        try:
            fill(kept.parent, {kept.name: nbformat.writes(notebooks.run(tutorial, data)).encode()})
        except CellExecutionError as error:
            raise ExtensionError(f"tutorials/{tutorial.name} failed. {error}") from None
        _LOG.info("ran tutorials/%s in %.0f s", tutorial.name, time.monotonic() - start)
    return nbformat.read(kept, as_version=4)


def _show_as_code(cell: nbformat.NotebookNode) -> None:
    cell.metadata["mystnb"] = {"text_lexer": "python"}
    for output in cell.outputs:
        output.text = narrowed(output.text)


def _page(tutorial: Path, cache: Path) -> bytes:
    notebook = _with_outputs(tutorial, cache)
    try:
        exercises.check_numbers(notebook)
        describe_figures(notebook)
    except ValueError as error:
        raise ExtensionError(f"tutorials/{tutorial.name}: {error}") from None
    exercises.fold_solutions(notebook)
    for cell in notebook.cells:
        if "prints-source" in cell.metadata.get("tags", ()):
            _show_as_code(cell)
    texts = [cell for cell in notebook.cells if cell.cell_type == "markdown"]
    for cell in texts:
        cell.source = for_the_site(cell.source, tutorial.parent, DOCS / "tutorials")
    title, _, rest = texts[0].source.partition("\n")
    texts[0].source = "\n".join([title, _DOWNLOAD.format(name=tutorial.stem), rest])
    return nbformat.writes(notebook).encode()


def _write_pages(app: Sphinx) -> None:
    tutorials, cache = notebooks.TUTORIALS, Path(app.doctreedir) / "notebooks"
    names = [f"{tutorial.stem}.ipynb" for tutorial in tutorials]
    # Threads suffice, since each kernel is a process.
    pages = joblib.Parallel(n_jobs=-1, prefer="threads")(joblib.delayed(_page)(each, cache) for each in tutorials)
    fill(DOCS / "tutorials", dict(zip(names, pages, strict=True)))
    downloads = {}
    for tutorial in tutorials:
        whole = notebooks.read(tutorial)
        for cell in whole.cells:
            if cell.cell_type == "markdown":
                cell.source = _LOCAL_LINK.sub(r"\1", cell.source)
        for suffix, notebook in {"": whole, "_no_solutions": exercises.without_solutions(whole)}.items():
            downloads[f"{tutorial.stem}{suffix}.ipynb"] = nbformat.writes(notebook).encode()
    fill(DOCS / "tutorials" / "downloads", downloads)


def setup(app: Sphinx) -> ExtensionMetadata:
    app.connect("builder-inited", _write_pages)
    return {"parallel_read_safe": True}
