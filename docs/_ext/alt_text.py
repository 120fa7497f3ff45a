"""Alternative text for the tutorials' figures. A cell that draws one describes it in a comment, ``# Figure: ...``."""

import re

from nbformat import NotebookNode

_COMMENT = re.compile(r"^# Figure: (.*(?:\n# .*)*)\n?", re.M)


def describe_figures(notebook: NotebookNode) -> None:
    """Move each description from the code to its figure, in a notebook that has run."""
    for cell in notebook.cells:
        if cell.cell_type != "code":
            continue
        texts = _COMMENT.findall(cell.source)
        figures = [output for output in cell.outputs if "image/png" in output.get("data", ())]
        if len(texts) != len(figures) or len(figures) > 1:  # MyST-NB takes one text for a cell
            raise ValueError(
                "A cell may draw one figure, and must then describe it in a comment that begins with '# Figure: '. "
                f"This one draws {len(figures)} and describes {len(texts)}:\n{cell.source}"
            )
        if texts:
            cell.metadata.setdefault("mystnb", {})["image"] = {"alt": texts[0].replace("\n# ", " ")}
            cell.source = _COMMENT.sub("", cell.source)
