"""Reading with a limit on size, and writing that never leaves half a file."""

import os
import secrets
from pathlib import Path
from typing import TypeAlias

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
    target = Path(os.path.realpath(path))
    scratch = target.with_name(f".{target.name}.{secrets.token_hex(4)}.tmp")
    try:
        with open(scratch, "x", encoding="utf-8", newline="") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        os.replace(scratch, target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from error
    finally:
        scratch.unlink(missing_ok=True)
