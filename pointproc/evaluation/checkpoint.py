"""A study's finished runs on disk, as JSON lines, so that it can resume after being killed."""

import hashlib
import inspect
import json
import os
import re
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import attrs
import numpy as np

from pointproc._base.errors import DataError
from pointproc._base.files import PathLike, write_atomically

_FORMAT, _VERSION = "pointproc study checkpoint", 1


def _described(value: Any) -> Any:
    """What defines an object, without its place in memory. Settings at their default are left out."""
    if isinstance(value, np.ndarray):
        return value.tolist()
    if isinstance(value, Mapping):
        return [[str(key), _described(item)] for key, item in value.items()]
    if isinstance(value, list | tuple):
        return [_described(item) for item in value]
    if isinstance(value, partial):
        return _described([value.func, value.args, value.keywords])
    if attrs.has(type(value)):
        # So a setting that a later release adds does not disown the checkpoints of this one.
        given = {f.name: getattr(value, f.name) for f in attrs.fields(type(value))}
        settings = {f.name: given[f.name] for f in attrs.fields(type(value)) if repr(given[f.name]) != repr(f.default)}
        return [type(value).__name__, _described(settings)]
    if isinstance(value, CodeType):
        return _described([value.co_names, value.co_consts])
    if isinstance(value, FunctionType):
        return [value.__name__, None if value.__module__.startswith("pointproc.") else _described(_parts_of(value))]
    if hasattr(value, "dist") and hasattr(value, "kwds"):
        return _described([value.dist.name, value.args, value.kwds])
    if hasattr(value, "__dict__") and not isinstance(value, type):
        return [type(value).__name__, _described({k: v for k, v in vars(value).items() if not k.startswith("_")})]
    return re.sub(r" at 0x[0-9a-fA-F]+", "", repr(value))


def _parts_of(function: FunctionType) -> list[Any]:
    """A user's function as its names and constants, and the data that it takes from outside."""
    outside = inspect.getclosurevars(function)
    data = {k: v for k, v in {**outside.globals, **outside.nonlocals}.items() if not callable(v)}
    data = {name: value for name, value in sorted(data.items()) if not isinstance(value, ModuleType)}
    return [function.__code__, function.__defaults__, function.__kwdefaults__, data]


class Checkpoint:
    """A header, then one line for each finished run, in order. A line cut short by a crash is run again."""

    def __init__(self, path: PathLike, study: object, entropy: int, seeded: bool) -> None:
        self.path, self.entropy = Path(path), entropy
        self.runs: list[Any] = []
        fingerprint = hashlib.sha256(json.dumps(_described(study)).encode()).hexdigest()
        if not self.path.exists() or not self.path.stat().st_size:
            header = {"format": _FORMAT, "version": _VERSION, "study": fingerprint, "entropy": entropy}
            write_atomically(path, json.dumps(header) + "\n")
            return
        content = self.path.read_bytes()
        whole = content[: content.rfind(b"\n") + 1]
        try:
            header, *self.runs = (json.loads(line) for line in whole.splitlines())
            known = (header["format"], header["version"]) == (_FORMAT, _VERSION)
            same = header["study"] == fingerprint and (header["entropy"] == entropy or not seeded)
        except (ValueError, KeyError, TypeError):
            known = same = False
        if not (known and same):
            what = "the checkpoint of another study or seed" if known else "not a checkpoint that this version can read"
            raise DataError(f"{self.path} is {what}. It is left as it is; choose another path.")
        self.entropy = int(str(header["entropy"]))
        os.truncate(self.path, len(whole))

    def append(self, runs: list[Any]) -> None:
        with open(self.path, "a", encoding="utf-8", newline="") as file:
            file.write("".join(json.dumps(run) + "\n" for run in runs))
            file.flush()
            os.fsync(file.fileno())
