"""Limits for each parameter, as an array that knows their names."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from pointproc._base.arguments import as_notes, suggestion
from pointproc._base.arrays import Array
from pointproc._base.display import Row, Tabular, rows_from
from pointproc._base.errors import ArgumentError, UnknownNameError


class UnknownParameterError(ArgumentError, UnknownNameError):
    """No parameter has that name."""


class ParameterLimits(np.ndarray[Any, Any], Tabular):
    """One row of lower, upper per parameter. A row is also found by its name, and it shows as a table.

    Whatever is sliced or computed from it has no labels.
    """

    names: tuple[str, ...] = ()
    _heading, _notes = "", tuple[str, ...]()

    @classmethod
    def of(cls, limits: Array, names: Sequence[str], heading: str, notes: Sequence[str] = ()) -> Self:
        labelled = np.array(limits).view(cls)
        labelled.names, labelled._heading, labelled._notes = tuple(names), heading, as_notes(notes)
        return labelled

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, str):
            if key not in self._labels():
                listed = ", ".join(self.names)
                raise UnknownParameterError(f"The parameters are {listed}, not {key!r}.{suggestion(key, self.names)}")
            key = self.names.index(key)
        return np.asarray(self)[key]

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False, /) -> Any:
        return array[()] if return_scalar else np.asarray(array)

    def __reduce__(self) -> Any:
        return self.of, (np.asarray(self), self.names, self._heading, self._notes)

    def __deepcopy__(self, memo: Any, /) -> Self:
        return self.of(self, self.names, self._heading, self._notes)

    def rows(self) -> list[Row]:
        """One row per parameter."""
        names = self._labels()
        lower, upper = np.asarray(self).T
        return rows_from(parameter=names, lower=lower, upper=upper)

    def _labels(self) -> tuple[str, ...]:
        if not self.names:
            raise ArgumentError("A transposed, reshaped or copied array of limits has no labels. Use the original.")
        return self.names

    def _title(self) -> str:
        return self._heading

    def _footer(self) -> Sequence[str]:
        return self._notes

    def __repr__(self) -> str:
        return self.summary() if self.names else repr(np.asarray(self))

    def __str__(self) -> str:
        return self.summary() if self.names else str(np.asarray(self))

    def _repr_html_(self) -> Any:
        return super()._repr_html_() if self.names else None
