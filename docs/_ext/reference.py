"""What autosummary needs for a page per public name in ``docs/reference``, and the links to those pages."""

import inspect
import re
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.environment import BuildEnvironment
from sphinx.util.nodes import make_refnode
from sphinx.util.typing import ExtensionMetadata

from .examples import EXAMPLES
from .folders import DOCS
from .names import MODULES, PUBLIC, page_of

_CLASSES = {value: name for name, value in PUBLIC.items() if isinstance(value, type)}


def _members(name: str) -> dict[str, list[str]]:
    """A class's public methods and properties, with those that it inherits within the package."""
    ours = [base for base in PUBLIC[name].__mro__ if base.__module__.startswith("pointproc")]
    found = {key: value for base in reversed(ours) for key, value in vars(base).items()}
    found = {key: value for key, value in sorted(found.items()) if not key.startswith("_") or key == "__call__"}
    methods = [key for key, value in found.items() if inspect.isfunction(getattr(value, "__func__", value))]
    properties = [key for key, value in found.items() if hasattr(value, "fget") or hasattr(value, "attrname")]
    return {"methods": methods, "properties": properties}


def _configure(app: Sphinx, config: Config) -> None:
    config.autosummary_filename_map = {name: page_of(name) for name in PUBLIC}
    config.autosummary_context = {
        "public_members": {name: _members(name) for name in _CLASSES.values()},
        "derived": [name for value, name in _CLASSES.items() if _CLASSES.keys() & value.__mro__[1:]],
        "in_gallery": list(EXAMPLES),
    }
    # Autosummary leaves the page of a name that is gone.
    for page in (DOCS / "reference").glob("*.rst"):
        if page.stem not in config.autosummary_filename_map.values():
            page.unlink()


def _public_bases(app: Sphinx, name: str, value: type, options: Any, bases: list[Any]) -> None:
    shown = [base for base in value.__mro__[1:] if base in _CLASSES or base.__module__ == "builtins"]
    nearest = [base for base in shown if not any(base in other.__mro__[1:] for other in shown)]
    bases[:] = [f":class:`~{_CLASSES[base]}`" if base in _CLASSES else base for base in nearest]


def _readable_defaults(
    app: Sphinx, kind: str, name: str, value: Any, options: Any, signature: str | None, returns: str | None
) -> tuple[str | None, str | None]:
    """attrs shows a computed default as NOTHING."""
    return signature and signature.replace("=NOTHING", "=..."), returns


def _resolve(
    app: Sphinx, env: BuildEnvironment, node: addnodes.pending_xref, content: nodes.Element
) -> nodes.reference | None:
    """A docstring may name what any public module offers, without the module."""
    if node.get("refdomain") != "py":
        return None
    objects = env.domains.python_domain.objects
    for module in MODULES:
        if found := objects.get(f"{module.__name__}.{node['reftarget']}"):
            return make_refnode(app.builder, node["refdoc"], found.docname, found.node_id, content)
    return None


def _link_names(app: Sphinx, document: nodes.document) -> None:
    """In the guide and the course, a public name in backticks leads to its page."""
    if app.env.docname.startswith("reference/"):
        return
    for literal in list(document.findall(nodes.literal)):
        name = re.sub(r"^(pp\.|pointproc\.)?([\w.]+)(\(.*\))?$", r"pointproc.\2", literal.astext())
        if name in PUBLIC and isinstance(literal.parent, nodes.paragraph | nodes.strong):
            link = addnodes.pending_xref(refdomain="py", reftype="obj", reftarget=name, refdoc=app.env.docname)
            literal.parent.replace(literal, link)
            link.append(literal)


def _mend_links_from_source(app: Sphinx, page: str, template: str, context: dict[str, Any], document: Any) -> None:
    """Viewcode gives all of a file's names one public module. Such a wrong anchor gives way to the page's top."""
    if page.startswith("_modules/"):
        context["body"] = re.sub(r"(reference/([\w.]+)(?:-class)?\.html)#(?!\2)[\w.]+", r"\1", context["body"])


def _wrap_title_at_dots(app: Sphinx, page: str, template: str, context: dict[str, Any], document: Any) -> None:
    """On a phone, a long dotted name would break in the middle of a word."""
    if page.startswith(("_modules/", "reference/")):
        context["body"] = re.sub(r"<h1>[^<]+", lambda title: title[0].replace(".", ".<wbr>"), context["body"], count=1)


def setup(app: Sphinx) -> ExtensionMetadata:
    app.connect("config-inited", _configure)
    app.connect("autodoc-process-bases", _public_bases)
    app.connect("autodoc-process-signature", _readable_defaults)
    app.connect("doctree-read", _link_names)
    app.connect("html-page-context", _mend_links_from_source)
    app.connect("html-page-context", _wrap_title_at_dots)
    app.connect("missing-reference", _resolve)
    return {"parallel_read_safe": True}
