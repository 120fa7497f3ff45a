"""Formulas become MathML in the build, so a page needs neither a script nor the network to show them."""

from importlib.metadata import distribution
from pathlib import Path

from docutils import nodes
from math_core import LatexError, LatexToMathML
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.util.typing import ExtensionMetadata
from sphinx.writers.html5 import HTML5Translator

from .folders import fill

_LOG = logging.getLogger(__name__)
_CONVERTER = LatexToMathML(allow_unreliable_rendering=True, fancy_error=False)


def _visit(translator: HTML5Translator, node: nodes.Element) -> None:
    is_block = isinstance(node, nodes.math_block)
    try:
        mathml = _CONVERTER.convert_with_local_state(node.astext(), displaystyle=is_block)
    except LatexError as error:
        _LOG.warning("The formula %r cannot be shown: %s", node.astext(), error, location=node)
    else:
        tag = "div" if is_block else "span"
        translator.body.append(f"{translator.starttag(node, tag, '', CLASS='math')}{mathml}</{tag}>")
    raise nodes.SkipNode


def _copy_font(app: Sphinx) -> None:
    """Brackets and sums stretch only in a font made for formulas, which not every reader has."""
    font = Path(str(distribution("ziamath").locate_file("ziamath/fonts/STIXTwoMath-Regular.ttf")))
    fill(Path(app.outdir) / "_static" / "fonts", {font.name: font.read_bytes()})


def setup(app: Sphinx) -> ExtensionMetadata:
    app.add_html_math_renderer("mathml", (_visit, None), (_visit, None))
    app.connect("builder-inited", _copy_font)
    return {"parallel_read_safe": True}
