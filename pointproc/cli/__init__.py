"""The ``pointproc`` command."""

from pointproc.cli.entry import main

__all__ = ["main"]
