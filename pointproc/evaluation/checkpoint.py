"""A study's finished runs on disk, as JSON lines, so that it can resume after being killed."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

from pointproc._base.errors import DataError
from pointproc._base.files import PathLike, try_to_lock
from pointproc.evaluation.fingerprint import fingerprint, fingerprint_of_dates

_FORMAT, _VERSION = "pointproc study checkpoint", 2


@contextmanager
def opened(path: PathLike, study: object, entropy: int, seeded: bool) -> Iterator["Checkpoint"]:
    """The checkpoint, locked, since two runs that both append would count every run twice."""
    flags = os.O_RDWR | os.O_CREAT | getattr(os, "O_BINARY", 0)
    with open(os.open(path, flags, 0o666), "r+b") as file:
        if not try_to_lock(file):
            raise DataError(
                f"{os.fspath(path)} is locked: another run is using it. Wait for that, or choose another path."
            )
        yield Checkpoint(file, os.fspath(path), study, entropy, seeded)


class Checkpoint:
    """A header, then one line for each finished run, in order. A line cut short by a crash is run again.

    The header has the key ``dates`` only if the study may read them, so that no older checkpoint is disowned.
    """

    def __init__(self, file: BinaryIO, name: str, study: object, entropy: int, seeded: bool) -> None:
        self._file, self.entropy = file, entropy
        self.runs: list[Any] = []
        content = file.read()
        if not content:
            dates = fingerprint_of_dates(study)
            self.append([self._header(study) | ({"dates": dates} if dates else {})])
            return
        whole = content[: content.rfind(b"\n") + 1]
        try:
            header, *self.runs = (json.loads(line) for line in whole.splitlines())
            known = header["format"] == _FORMAT and header["version"] in (1, _VERSION)
            stored, self.entropy = header["study"], int(str(header["entropy"]))
        except (ValueError, KeyError, TypeError):
            known = False
        is_ours = known and stored == fingerprint(study, header["version"]) and (self.entropy == entropy or not seeded)
        if not is_ours or ("dates" in header and header["dates"] != fingerprint_of_dates(study)):
            what = "the checkpoint of another study or seed" if known else "not a checkpoint that this version can read"
            raise DataError(f"{name} is {what}. It is left as it is; choose another path.")
        # Format 1 differs only in its hash, so a header of the same length upgrades it in one small write.
        upgraded = json.dumps(self._header(study)).encode()
        if header["version"] < _VERSION and len(upgraded) == whole.index(b"\n"):
            file.seek(0)
            file.write(upgraded)
        file.truncate(len(whole))

    def _header(self, study: object) -> dict[str, Any]:
        return {"format": _FORMAT, "version": _VERSION, "study": fingerprint(study, _VERSION), "entropy": self.entropy}

    def append(self, lines: list[Any]) -> None:
        self._file.seek(0, os.SEEK_END)
        self._file.write("".join(json.dumps(line) + "\n" for line in lines).encode())
        self._file.flush()
        os.fsync(self._file.fileno())
