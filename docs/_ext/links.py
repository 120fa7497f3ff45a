"""Links that are written for the repository, turned to the site's pages."""

import os
import re
from pathlib import Path

from sphinx.application import Sphinx
from sphinx.util.typing import ExtensionMetadata

from .folders import DOCS, ROOT

_RELATIVE_LINK = re.compile(r"(?<=\]\()[\w./-]+(?=[#)])")
_STAND_INS = {ROOT / "README.md": DOCS / "index.md", ROOT / "tutorials": DOCS / "course.md"}


def for_the_site(text: str, written_in: Path, shown_in: Path) -> str:
    """MyST offers any other file of the repository as a download, and warns of one that is missing."""

    def turned(link: re.Match[str]) -> str:
        target = (written_in / link[0]).resolve()
        if not target.exists():
            return link[0]
        if target.parent == ROOT / "tutorials" and target.suffix == ".py":
            target = DOCS / "tutorials" / f"{target.stem}.ipynb"
        return Path(os.path.relpath(_STAND_INS.get(target, target), shown_in)).as_posix()

    return _RELATIVE_LINK.sub(turned, text)


def _turn_links(app: Sphinx, name: str, source: list[str]) -> None:
    if (page := DOCS / f"{name}.md").is_file():
        source[0] = for_the_site(source[0], page.parent, page.parent)


def setup(app: Sphinx) -> ExtensionMetadata:
    app.connect("source-read", _turn_links)
    return {"parallel_read_safe": True}
