"""Source code, laid out for the width of a page."""

import io
import subprocess
import sys
import tokenize

from .folders import ROOT


def _comments_above(source: str) -> str:
    """Or else the formatter would break up a line of code to make room for the comment at its end."""
    lines = source.splitlines()
    for token in tokenize.generate_tokens(io.StringIO(source).readline):
        if token.type == tokenize.COMMENT and (code := token.line[: token.start[1]].rstrip()):
            lines[token.start[0] - 1] = f"{code.removesuffix(code.lstrip())}{token.string}\n{code}"
    return "\n".join(lines)


def narrowed(source: str) -> str:
    """The same code, formatted as the tutorials are."""
    command = [sys.executable, "-m", "ruff", "format", "--config", str(ROOT / "tutorials" / "ruff.toml"), "-"]
    return subprocess.check_output(command, input=_comments_above(source), encoding="utf-8")
