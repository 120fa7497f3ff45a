"""Listing and fetching the real data sets."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from pointproc._base.arguments import suggestion
from pointproc._base.display import Row, Tabular, counted
from pointproc._base.errors import ArgumentError, UnknownNameError
from pointproc._base.files import PathLike
from pointproc.data.dataset import Dataset

if TYPE_CHECKING:
    from pointproc.datasets._entries import Entry

_NOT_FETCHED = {"beams": "has three versions, and comes from pp.datasets.beams()"}


class UnknownDatasetError(ArgumentError, UnknownNameError):
    """The catalogue has no data set of that name."""


class Catalogue(Tabular, Mapping[str, Row]):
    """The data sets that `fetch` gives: a table, and a mapping from each name to its row."""

    def __init__(self, entries: Mapping[str, "Entry"]) -> None:
        self._entries = entries

    def __len__(self) -> int:
        return len(self._entries)

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __getitem__(self, name: str) -> Row:
        entry = self._entry(name)
        texts = {key: getattr(entry, key) for key in ("what", "credit", "licence", "note")}
        return {"name": name, **texts, "url": entry.source.url, "sha256": entry.source.sha256}

    def _entry(self, name: object) -> "Entry":
        if isinstance(name, str) and name in self._entries:
            return self._entries[name]
        if isinstance(name, str) and name in _NOT_FETCHED:
            raise UnknownDatasetError(f"The data set {name!r} is not in the catalogue: it {_NOT_FETCHED[name]}.")
        near = suggestion(str(name).lower(), self)
        raise UnknownDatasetError(f"No data set is named {name!r:.60}. The names are: {', '.join(self)}.{near}")

    def rows(self) -> list[Row]:
        """One row per data set."""
        return list(self.values())

    def _title(self) -> str:
        return f"{counted(len(self), 'real data set')}, each fetched from its publisher"

    def _shown_rows(self) -> list[Row]:
        return [{key: row[key] for key in ("name", "what", "credit", "licence")} for row in self.values()]

    def _footer(self) -> Sequence[str]:
        return [f"{name}: {row['note']}" for name, row in self.items() if row["note"]]


def catalogue() -> Catalogue:
    """List the real data sets that `fetch` can give. This needs no network.

    The result has ``rows()``, ``summary()`` and ``to_frame()``, and is also a mapping from each name to its row.
    A row has the ``name``, ``what`` the data are, their ``credit`` and ``licence``, a ``note`` on its types and on
    what is left out, and the ``url`` and ``sha256`` of the publisher's file.

    Examples
    --------
    >>> "lanl-nodes" in catalogue()
    True
    >>> catalogue()["cylinders"]["licence"]
    'GPL >= 2'
    """
    from pointproc.datasets._entries import ENTRIES  # only when needed, to keep the package's import quick

    return Catalogue(ENTRIES)


def fetch(name: str, *, path: PathLike | None = None) -> Dataset:
    """Load a real data set from its publisher's own file. None is shipped, and `catalogue` has their licences.

    The file is looked for in the folder that ``POINTPROC_DATA`` names, then in that folder's ``upstream``, then among
    earlier downloads, and else is downloaded from a pinned commit. Its hash is always checked. Downloads and files of R
    need the ``beams`` extra.

    Parameters
    ----------
    name
        One of those in `catalogue`, such as ``"cylinders"`` or ``"lanl-nodes"``.
    path
        The publisher's file, or a folder that holds it. With it nothing is downloaded.
    """
    entry = catalogue()._entry(name)
    return Dataset(entry.convert(entry.source.content(path)), description=entry.authors)
