"""A page for each built-in model in ``docs/models``, and the grid of their thumbnails."""

import inspect
import io
import re
import textwrap
from itertools import groupby

import jinja2
from matplotlib.figure import Figure
from sphinx.application import Sphinx
from sphinx.util.typing import ExtensionMetadata

import pointproc as pp

from .examples import EXAMPLES
from .folders import DOCS, fill
from .listings import narrowed

_TEMPLATES = jinja2.Environment(loader=jinja2.FileSystemLoader(DOCS / "_templates"), undefined=jinja2.StrictUndefined)
_DRAWING = """
truth = pp.Fit(model=model, data=data, theta=theta)
ax = pp.plot.intensity(truth, data[0]{axes})
ax.set_title("{name}, one simulated history", loc="left")
"""


def _code(name: str, axes: str = "") -> str:
    setting = textwrap.dedent(EXAMPLES[name].code).strip()
    return f"import pointproc as pp\n\n{setting}{_DRAWING.format(name=name, axes=axes)}"


def _picture(name: str, *, small: bool) -> bytes:
    figure = Figure(figsize=(3.2, 2.2) if small else (5.2, 3.7), layout="constrained")
    ax = figure.subplots()
    exec(_code(name, ", ax=ax"), {"ax": ax})
    legend = ax.get_legend()
    legend.remove()
    if small:
        ax.set_title("simulated", loc="left", fontsize="medium")
        ax.set(xlabel="time", ylabel="intensity", xticks=[], yticks=[])
    else:  # within so small a figure it would cover the curve
        labels = [text.get_text() for text in legend.get_texts()]
        figure.legend(legend.legend_handles, labels, loc="outside lower center", ncols=3, frameon=False)
    figure.savefig(content := io.BytesIO(), format="png", dpi=200)
    return content.getvalue()


def _page(name: str) -> str:
    """The words and the formula are the docstring's."""
    model = getattr(pp, name)
    summary, *parts = re.split(r"\n\n(\w+)\n-+\n", inspect.cleandoc(model.__doc__))
    sections = dict(zip(parts[::2], parts[1::2], strict=True))
    return _TEMPLATES.get_template("model.rst").render(
        name=name,
        example=EXAMPLES[name],
        summary=summary,
        formula=sections["Notes"],
        code=narrowed(_code(name)),
        source=narrowed(re.sub(r' +r?""".*?"""\n+', "", inspect.getsource(model), count=1, flags=re.S)),
    )


def _write_pages(app: Sphinx) -> None:
    groups = [(title, list(entries)) for title, entries in groupby(EXAMPLES.items(), lambda entry: entry[1].group)]
    files = {"grid.txt": _TEMPLATES.get_template("grid.md").render(groups=groups).encode()}
    for name in EXAMPLES:
        files[f"{name}.rst"] = _page(name).encode()
        files[f"{name}.png"] = _picture(name, small=False)
        files[f"{name}-small.png"] = _picture(name, small=True)
    fill(DOCS / "models", files)


def setup(app: Sphinx) -> ExtensionMetadata:
    app.connect("builder-inited", _write_pages)
    return {"parallel_read_safe": True}
