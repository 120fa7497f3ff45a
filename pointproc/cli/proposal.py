"""The reader's proposal of options, as a command that is ready to paste."""

import shlex
from argparse import Namespace
from collections.abc import Mapping
from typing import Any


def proposed_command(options: Namespace, added: Mapping[str, Any]) -> str:
    """What the user typed, and then a flag for each option that was added."""
    added, flags = dict(added), list[tuple[str, str | None]]()
    flags += [("column", f"{role}={header}") for role, header in added.pop("columns", {}).items()]
    flags += [("events", f"{code}={event}") for code, event in added.pop("events", {}).items()]
    flags += [("total" if options.command == "report" else "marks", name) for name in added.pop("marks", ())]
    for name, value in added.items():
        flags += [(name, None if each is True else each) for each in (value if isinstance(value, list) else [value])]
    if options.command in ("fit", "predict", "compare") and not options.models and options.data_load is None:
        flags.append(("model", "power-law"))  # the default needs loads
    words = [word for name, value in flags for word in _words(name, value)]
    at = options.typed.index("--") if "--" in options.typed else len(options.typed)
    return shlex.join(["pointproc", *options.typed[:at], *words, *options.typed[at:]])


def _words(name: str, value: str | None) -> list[str]:
    if value is None:
        return [f"--{name}"]
    return [f"--{name}={value}"] if value.startswith("-") else [f"--{name}", value]
