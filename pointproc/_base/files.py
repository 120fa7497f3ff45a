"""Reading with a limit on size, and locking."""

import os
import sys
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
