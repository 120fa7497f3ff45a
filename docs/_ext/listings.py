"""Source code, laid out for the width of a page."""

import re
import subprocess
import sys

from .folders import ROOT


def narrowed(source: str) -> str:
    """The same code, formatted as the tutorials are."""
    # A comment moves above its line, or else the formatter would break up the code to make room for it.
    source = re.sub(r"^( *)([^\s#].*?)  (# .*)$", r"\1\3\n\1\2", source, flags=re.M)
    command = [sys.executable, "-m", "ruff", "format", "--config", str(ROOT / "tutorials" / "ruff.toml"), "-"]
    return subprocess.run(command, input=source, stdout=subprocess.PIPE, encoding="utf-8", check=True).stdout
