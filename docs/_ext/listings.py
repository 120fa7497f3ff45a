"""Source code, laid out for the width of a page."""

import subprocess
import sys

from .folders import ROOT


def narrowed(source: str) -> str:
    """The same code, formatted as the tutorials are."""
    command = [sys.executable, "-m", "ruff", "format", "--config", str(ROOT / "tutorials" / "ruff.toml"), "-"]
    return subprocess.run(command, input=source, stdout=subprocess.PIPE, encoding="utf-8", check=True).stdout
