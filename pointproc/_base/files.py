"""Reading with a limit on size, writing that never leaves half a file, and locking."""

import os
import secrets
import stat
import sys
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import BinaryIO, TypeAlias

from pointproc._base import limits
from pointproc._base.errors import DataError

PathLike: TypeAlias = str | os.PathLike[str]


def read_bytes(path: PathLike) -> bytes:
    try:
        with open(path, "rb") as file:
            size = os.fstat(file.fileno()).st_size
            # A pipe reports no size, so the read is capped too.
            content = b"" if size > limits.FILE_BYTES else file.read(size or limits.FILE_BYTES + 1)
    except OSError as error:
        raise DataError(f"Cannot read {os.fspath(path)}: {error.strerror}.") from error
    if max(size, len(content)) > limits.FILE_BYTES:
        raise DataError(f"{os.fspath(path)} is larger than the limit of {limits.FILE_BYTES // 2**20} MB.")
    return content


def write_atomically(path: PathLike, text: str) -> None:
    """Replace a file whole or not at all, keeping its permissions. A pipe or a device is only written to."""
    try:
        old = os.stat(path) if os.path.exists(path) else None
        if old is None or stat.S_ISREG(old.st_mode):
            _replace(Path(os.path.realpath(path)), text, old)
        else:
            with open(path, "w", encoding="utf-8", newline="") as file:
                file.write(text)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from error


def _replace(target: Path, text: str, old: os.stat_result | None) -> None:
    scratch = target.with_name(f".{target.name}.{secrets.token_hex(4)}.tmp")
    opener = partial(os.open, mode=0o666 if old is None else 0o600)  # a private file's text is never open to others
    try:
        with open(scratch, "x", encoding="utf-8", newline="", opener=opener) as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        if old is not None:
            _inherit(scratch, old)
        os.replace(scratch, target)
    finally:
        scratch.unlink(missing_ok=True)


def _inherit(path: Path, old: os.stat_result) -> None:
    # Only some users may give a file away, and some file systems have neither owners nor modes.
    if sys.platform != "win32":
        for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
            with suppress(OSError):
                os.chown(path, owner, group)
    with suppress(OSError):
        os.chmod(path, stat.S_IMODE(old.st_mode))


def try_to_lock(file: BinaryIO) -> bool:
    """Whether no one else holds the file. The lock lasts until it is closed, or the process ends in any way."""
    try:
        if sys.platform == "win32":
            import msvcrt

            file.seek(0)
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return not isinstance(error, BlockingIOError | PermissionError)  # some network file systems have no locks
    return True
