"""Where things are, and how a generated folder is brought up to date."""

from collections.abc import Mapping
from pathlib import Path

DOCS = Path(__file__).resolve().parent.parent
ROOT = DOCS.parent


def fill(folder: Path, contents: Mapping[str, bytes]) -> None:
    """Leave just these files in the folder. One that has not changed keeps its date, so Sphinx skips it."""
    folder.mkdir(parents=True, exist_ok=True)
    for path in folder.iterdir():
        if path.is_file() and contents.get(path.name) != path.read_bytes():
            path.unlink()
    for name, content in contents.items():
        if not (folder / name).exists():
            (folder / name).write_bytes(content)
