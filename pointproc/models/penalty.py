"""A penalty on the roughness of a vector of parameters."""

import math
from numbers import Integral, Real
from typing import Any, Literal

import attrs
import numpy as np

from pointproc._base.arrays import Array
from pointproc._base.errors import ModelError


def _order_or_rows(given: Any) -> int | tuple[tuple[float, ...], ...]:
    if isinstance(given, Integral) and not isinstance(given, bool) and int(given) >= 0:
        return int(given)
    try:
        matrix = np.array(given, dtype=float)
    except (TypeError, ValueError):
        matrix = np.empty(0)
    if matrix.ndim != 2 or not (np.isfinite(matrix).all() and matrix.any()):
        raise ModelError(f"A penalty's differences must be an order from 0 up, or a matrix, not {given!r:.60}.")
    return tuple(map(tuple, matrix.tolist()))


def _weight(given: Any) -> float | Literal["auto"]:
    if isinstance(given, str) and given == "auto":
        return "auto"
    if not (isinstance(given, Real) and not isinstance(given, bool) and 0 <= float(given) < math.inf):
        raise ModelError(f"The weight of a penalty must be 'auto' or a finite number from 0 up, not {given!r}.")
    return float(given)


@attrs.frozen
class Penalty:
    """A roughness penalty on a vector of parameters.

    It subtracts ``weight / 2`` times the sum of the vector's squared differences from the log-likelihood. Give it to a
    `Parameter` that has a ``size``. The fit then counts its `Fit.effective_parameters`.

    Parameters
    ----------
    differences
        Their order: 0 draws the entries towards 0, 1 towards one level, and 2 towards a straight line. Or a matrix
        with a column for each entry, whose rows are the contrasts to be squared.
    weight
        ``"auto"`` takes the weight that maximises the marginal likelihood, with the vector integrated out.

    Examples
    --------
    >>> Penalty(1).contrasts(3)
    array([[-1.,  1.,  0.],
           [ 0., -1.,  1.]])
    """

    differences: int | tuple[tuple[float, ...], ...] = attrs.field(default=2, converter=_order_or_rows)
    weight: float | Literal["auto"] = attrs.field(default="auto", converter=_weight)

    def contrasts(self, size: int) -> Array:
        """The matrix that gives the differences of a vector of this size."""
        if isinstance(self.differences, int):
            return np.diff(np.eye(size), self.differences, axis=0)
        return np.array(self.differences)
