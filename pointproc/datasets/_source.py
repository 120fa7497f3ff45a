"""A publisher's file: where it is found, that it is the right one, and what it holds."""

import hashlib
import os
from pathlib import Path
from typing import Any, NamedTuple

from pointproc._base.arguments import import_extra
from pointproc._base.download import cause_of, downloaded
from pointproc._base.errors import ArgumentError, DataError, PointprocError, ignored_warnings
from pointproc._base.files import PathLike, read_bytes

_SERVER = "https://raw.githubusercontent.com"


class Source(NamedTuple):
    """``place`` is a file on GitHub, as ``owner/repository/commit/path``."""

    place: str
    sha256: str

    @property
    def url(self) -> str:
        return f"{_SERVER}/{self.place}"

    @property
    def name(self) -> str:
        return self.place.rpartition("/")[2]

    def content(self, path: PathLike | None) -> bytes:
        file = self.at_hand(path) or self._downloaded()
        content = read_bytes(file)
        if hashlib.sha256(content).hexdigest() != self.sha256:
            raise DataError(
                f"{file} is not the publisher's {self.name}: its SHA-256 hash is not {self.sha256}. "
                f"Fetch {self.url} again."
            )
        return content

    def at_hand(self, path: PathLike | None) -> Path | None:
        """The file by ``path`` or ``POINTPROC_DATA``; ``None`` if it is left to the cache or a download."""
        if not isinstance(path, str | os.PathLike | None):
            raise ArgumentError(f"path must be a file or a folder, not {path!r:.60}.")
        if not (given := path or os.environ.get("POINTPROC_DATA")):
            return None
        if os.path.isdir(given):
            files = [Path(given, self.name), Path(given, "upstream", self.name)]
            return next(filter(Path.is_file, files), files[0] if path else None)
        if not path and not os.path.exists(given):
            raise DataError(f"POINTPROC_DATA is {given}, which does not exist. Correct it, or unset it to download.")
        return Path(given)

    def _downloaded(self) -> Path:
        own_folder = "a folder that POINTPROC_DATA names"
        try:
            pooch = import_extra("pooch", "beams")
        except PointprocError as error:
            raise PointprocError(
                f"Fetch {self.url} and put it in {own_folder}, or have it downloaded. {error}"
            ) from error
        cache = pooch.os_cache("pointproc")
        try:
            return downloaded(pooch, self.url, self.sha256, cache / self.name)
        except (OSError, ValueError) as error:
            raise DataError(
                f"{self.name} could not be downloaded ({cause_of(error)}). Fetch {self.url} and put it in {cache}, or "
                f"in {own_folder}. simulated_beams() needs no download."
            ) from error


def r_objects(content: bytes) -> Any:
    """What a file of R holds, by name."""
    rdata = import_extra("rdata", "beams")
    with ignored_warnings():  # the files name no encoding, and hold only ASCII
        return rdata.conversion.convert(rdata.parser.parse_data(content))
