"""Writing files: never over an input or a table, whole or not at all, and checked before the work that fills them."""

import os
import re
import secrets
import signal
import stat
import sys
import threading
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TypeAlias

from pointproc._base.errors import ArgumentError
from pointproc._base.files import PathLike

# Tells from a file's suffix and first bytes whether it is of the kind that is to be written.
IsAlike: TypeAlias = Callable[[str, bytes], bool]

_TABLE_SUFFIXES = {".csv", ".tsv", ".tab", ".xls", ".xlsx", ".xlsm", ".xlsb", ".ods", ".parquet", ".rdata", ".rda"}
# How a workbook, a packed file and a table in JSON begin; and two lines of text with as many delimiters.
_TABLE_START = re.compile(
    rb'PK\x03\x04|\xd0\xcf\x11\xe0|PAR1|\x1f\x8b|\s*(?:\[\s*[\[{]|\{\s*"[^"]*"\s*:\s*[\[{]|\{.*\}\r?\n\{)'
)
_TWO_LINES = re.compile(rb"([^<%{\0\n][^\0\n]*)\n([^\0\n]+)")
_LOOKED_AT = 2**16  # bytes
_STOPS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


def check_output(path: PathLike, what: str, inputs: Iterable[PathLike | None], is_alike: IsAlike) -> None:
    """Raise unless ``what`` can be written there without loss."""
    target = Path(os.path.realpath(path))
    if os.path.isdir(target) or not (os.path.exists(path) or os.path.isdir(target.parent)):
        fault = "it is a folder" if os.path.isdir(target) else f"there is no folder {Path(path).parent}"
        raise ArgumentError(f"The {what} cannot be written to {os.fspath(path)}, since {fault}.")
    check_nothing_lost(path, what, inputs, is_alike)
    if os.path.isfile(path) or not os.path.exists(path):
        with _blaming(path), _scratch_beside(target, b"\0", private=True):
            pass


def check_nothing_lost(
    path: PathLike, what: str, inputs: Iterable[PathLike | None], is_alike: IsAlike | None = None
) -> None:
    """Raise if writing would replace an input or a table; or, with ``is_alike``, a file of any other kind."""
    if not os.path.isfile(path):
        return
    with open(path, "rb") as file:
        suffix, start = Path(os.path.realpath(path)).suffix.lower(), file.read(_LOOKED_AT)
    if any(source and os.path.exists(source) and os.path.samefile(path, source) for source in inputs):
        kind = f"is no {what} to replace, but an input"
    elif start and _is_a_table(suffix, start):
        kind = f"is no {what}, but a table or a workbook"
    elif start and is_alike is not None and not is_alike(suffix, start):
        kind = f"is no {what}"
    else:
        return
    raise ArgumentError(f"The {what} would replace {os.fspath(path)}, which {kind}. Give another name.")


def _is_a_table(suffix: str, start: bytes) -> bool:
    if suffix in _TABLE_SUFFIXES or (_TABLE_START.match(start) and suffix != ".svgz"):
        return True
    lines = _TWO_LINES.match(start) if suffix not in (".raw", ".rgba") else None
    return lines is not None and any(lines[1].count(x) == lines[2].count(x) > 0 for x in b",;\t|")


def check_no_workbook(path: PathLike) -> None:
    """Text may replace a table of text, but would cost a workbook all else that it holds."""
    if os.path.isfile(path) and zipfile.is_zipfile(path):
        raise ArgumentError(f"The table would replace the workbook {os.fspath(path)}. Give a name that ends in .csv.")


def write_atomically(path: PathLike, content: str | bytes) -> None:
    """Replace a file whole or not at all, keeping its permissions. A pipe or a device is only written to."""
    content = content.encode() if isinstance(content, str) else content
    with _blaming(path):
        old = os.stat(path) if os.path.exists(path) else None
        if old is not None and not stat.S_ISREG(old.st_mode):
            Path(path).write_bytes(content)
            return
        target = Path(os.path.realpath(path))
        with _scratch_beside(target, content, private=old is not None) as scratch:
            if old is not None:
                _inherit(scratch, old)
            os.replace(scratch, target)


@contextmanager
def _blaming(path: PathLike) -> Iterator[None]:
    """An error names the file that was asked for, and not the scratch file."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from error


@contextmanager
def _scratch_beside(target: Path, content: bytes, *, private: bool) -> Iterator[Path]:
    """A file with the content on disk, which is gone afterwards."""
    scratch = target.with_name(f".{target.name[:40]}.{secrets.token_hex(4)}.tmp")
    with _removed_if_stopped(scratch):
        try:
            with open(scratch, "xb", opener=partial(os.open, mode=0o600 if private else 0o666)) as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            yield scratch
        finally:
            with suppress(OSError):
                scratch.unlink()


@contextmanager
def _removed_if_stopped(scratch: Path) -> Iterator[None]:
    """By default these signals end Python at once, and no ``finally`` runs. Only the main thread can catch them."""

    def stop(number: int, _: object) -> None:
        scratch.unlink(missing_ok=True)
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)

    is_main = threading.current_thread() is threading.main_thread()
    caught = [number for number in _STOPS if is_main and signal.getsignal(number) == signal.SIG_DFL]
    for number in caught:
        signal.signal(number, stop)
    try:
        yield
    finally:
        for number in caught:
            signal.signal(number, signal.SIG_DFL)


def _inherit(path: Path, old: os.stat_result) -> None:
    # Only some users may give a file away, and some file systems have neither owners nor modes.
    if sys.platform != "win32":
        for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
            with suppress(OSError):
                os.chown(path, owner, group)
    with suppress(OSError):
        os.chmod(path, stat.S_IMODE(old.st_mode))
