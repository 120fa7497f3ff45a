"""What ``_static/ranking.js`` needs to order the search's hits. Sphinx's own index knows only whether a word occurs."""

import json
from collections import Counter
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.errors import ExtensionError
from sphinx.search.en import SearchEnglish
from sphinx.util.typing import ExtensionMetadata

from pointproc import IntensityModel

_GUIDE = "User guide"
# A word in a title or a heading counts as this many more in the text.
_TITLE, _HEADING = 30, 10
_ENGLISH = SearchEnglish({})


def _guide(env: BuildEnvironment) -> list[str]:
    for toctree in env.get_doctree(env.config.root_doc).findall(addnodes.toctree):
        if toctree["caption"] == _GUIDE:
            return list(toctree["includefiles"])
    raise ExtensionError(f"The search needs a toctree with the caption {_GUIDE!r} on the front page.")


def _word_counts(document: nodes.document) -> Counter[str]:
    headings = [section[0].astext() for section in document.findall(nodes.section)]
    text = " ".join([document.astext(), *headings[:1] * _TITLE, *headings[1:] * _HEADING])
    stems: Counter[str] = Counter()
    for word, count in Counter(_ENGLISH.split(text.lower())).items():
        if not word[0].isdigit() and _ENGLISH.word_filter(word):
            stems[_ENGLISH.stem(word)] += count
    return stems


def _add_ranking(app: Sphinx, page: str, template: str, context: dict[str, Any], document: Any) -> None:
    if page != "search":
        return
    names = [name for name in sorted(app.env.found_docs) if not name.startswith("reference/")]
    counts = {name: _word_counts(app.env.get_doctree(name)) for name in names}
    ranking = json.dumps(
        {"guide": _guide(app.env), "counts": counts, "inherited": dir(IntensityModel)}, separators=(",", ":")
    )
    app.add_js_file(None, body=f"const RANKING = {ranking};")
    app.add_js_file("ranking.js", loading_method="defer")  # after Sphinx has made its Scorer, and before it searches


def setup(app: Sphinx) -> ExtensionMetadata:
    app.connect("html-page-context", _add_ranking)
    return {"parallel_read_safe": True}
