"""Fetching a file through pooch, with a limit on waiting and a few more tries where they can help."""

import time
from pathlib import Path
from typing import Any

_TIMEOUT_SECONDS = 10.0
_PAUSES_SECONDS = (0.5, 2.0)
_PASSING_STATUSES = {408, 429, 500, 502, 503, 504}


def _status(error: Exception) -> int | None:
    return getattr(getattr(error, "response", None), "status_code", None)


def cause_of(error: Exception) -> str:
    if (status := _status(error)) is not None:
        return f"the server answered with HTTP status {status}"
    if not isinstance(error, OSError):
        return "its hash is not the published one"
    timed_out = "Timeout" in type(error).__name__ or "timed out" in str(error)
    return f"timeout: no answer within {_TIMEOUT_SECONDS:g} s" if timed_out else type(error).__name__


def downloaded(pooch: Any, url: str, sha256: str, file: Path) -> Path:
    """The file, fetched unless it is there already."""

    def fetched() -> Path:
        downloader = pooch.HTTPDownloader(timeout=_TIMEOUT_SECONDS)
        return Path(pooch.retrieve(url, f"sha256:{sha256}", fname=file.name, path=file.parent, downloader=downloader))

    for pause in _PAUSES_SECONDS:
        try:
            return fetched()
        except OSError as error:
            if _status(error) not in (None, *_PASSING_STATUSES):
                raise
        time.sleep(pause)
    return fetched()
