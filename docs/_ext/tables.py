"""Marks the table cells that hold sentences, so that the style sheet can give them room on a phone."""

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.typing import ExtensionMetadata

_LONGEST_LABEL = 50


def _mark_prose(app: Sphinx, document: nodes.document) -> None:
    for cell in document.findall(nodes.entry):
        if len(cell.astext()) > _LONGEST_LABEL:
            cell["classes"].append("prose")


def setup(app: Sphinx) -> ExtensionMetadata:
    app.connect("doctree-read", _mark_prose)
    return {"parallel_read_safe": True}
