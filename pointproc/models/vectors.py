"""The two forms of theta: the engine has a row for each number, and a formula an entry for each `Parameter`."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pointproc._base.arrays import Array
from pointproc.models.parameter import Parameter

_ALONG_THE_ENTRIES = (np.concatenate, np.append, np.insert, np.diff, np.cumsum, np.cumprod, np.roll, np.flip)


class Vector(np.ndarray[Any, Any]):
    """A vector parameter of many thetas at once. An array of positions picks each theta's own, as it would of one."""

    def __getitem__(self, index: Any) -> Any:
        plain = np.asarray(self)
        if isinstance(index, np.ndarray) and index.dtype.kind in "iu":
            flat = plain.reshape(len(plain), -1)
            return flat[index, np.arange(flat.shape[1]).reshape(plain.shape[1:])]
        return plain[index].view(Vector) if isinstance(index, slice) else plain[index]

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False, /) -> Any:
        result = np.asarray(array)
        return result.view(Vector) if result.shape == self.shape else result[()]

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        if function is np.take and len(arguments) == 2 and not options:
            return self[np.asarray(arguments[1])]
        if function is np.interp and len(arguments) == 3 and not options and arguments[2] is self:
            place = np.interp(arguments[0], arguments[1], np.arange(len(self)))
            left = np.asarray(np.minimum(np.nan_to_num(place), len(self) - 2), dtype=int)
            return self[left] + (place - left) * (self[1:][left] - self[left])
        result = super().__array_function__(function, types, arguments, options)
        is_vector = function in _ALONG_THE_ENTRIES and np.shape(result)[1:] == self.shape[1:] and np.ndim(result)
        return result.view(Vector) if is_vector else result


class _Unpacked(tuple[Any, ...]):
    """It keeps the rows that it was made from, which saves stacking them again."""

    rows: Array
    edges: list[int]

    def __getitem__(self, index: Any) -> Any:
        found = super().__getitem__(index)
        if not (isinstance(index, slice) and index.start is None and index.step is None):
            return found
        first = _Unpacked(found)  # the part that a wrapper hands on
        first.rows, first.edges = self.rows[: self.edges[len(found)]], self.edges
        return first


def vector_advice(parameters: Sequence[Parameter]) -> str:
    """For an error in a formula's shapes."""
    return (
        " A vector has its entries along its first axis, and many thetas along the others. Pick by vector[positions], "
        "give NumPy's functions axis=0, and weigh arrays by sum(b * x for b, x in zip(vector, arrays))."
    ) * any(each.size for each in parameters)


def unpacked(parameters: Sequence[Parameter], theta: Any) -> Any:
    """As a formula takes it."""
    if not any(each.size for each in parameters):
        return theta
    rows, edges = as_rows(parameters, theta), np.cumsum([0, *(each.size or 1 for each in parameters)]).tolist()
    result = _Unpacked(
        rows[first : first + each.size].view(Vector) if each.size else rows[first]
        for each, first in zip(parameters, edges, strict=False)
    )
    result.rows, result.edges = rows, edges
    return result


def as_rows(parameters: Sequence[Parameter], theta: Any) -> Any:
    """As the engine takes it, from either form."""
    if isinstance(theta, np.ndarray) or not any(each.size for each in parameters):
        return theta
    if isinstance(theta, _Unpacked):
        return theta.rows
    if len(theta) == len(parameters):
        pairs = zip(parameters, theta, strict=True)
        theta = [row for each, entry in pairs for row in (np.atleast_1d(entry) if each.size else [entry])]
    return np.array(np.broadcast_arrays(*theta), dtype=float)
