"""A set of parameter vectors, as every region returns one."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Any

import attrs
import numpy as np

from pointproc._base.arrays import Array
from pointproc._base.errors import ArgumentError
from pointproc.models.parameter import ThetaLike


@attrs.frozen(eq=False)
class Targets:
    """Several functions of theta, each to be maximised over a set.

    ``function(theta, which)`` takes theta of shape (n, p) and, for each row, the numbers of the
    functions wanted there, of shape (n, m). ``step`` is the difference, in standard errors, at
    which they are smooth. Costly ones are taken to be nearly linear, until they show otherwise.
    In closed form, they cost by the call and hardly by the row.
    """

    function: Callable[[Array, Array], Array]
    count: int
    step: float = 1e-4
    costly: bool = False
    is_closed_form: bool = False

    def all_at(self, theta: Array) -> Array:
        return self.function(theta, np.arange(self.count)[None].repeat(len(theta), axis=0))

    def each_at(self, theta: Array, rows: Array) -> Array:
        """Function ``rows[i]`` at ``theta[..., i, :]``."""
        which = np.full(theta.shape[:-1], rows).reshape(-1, 1)
        return self.function(theta.reshape(-1, theta.shape[-1]), which).reshape(theta.shape[:-1])


class ParameterSet(ABC):
    """A set of parameter vectors. A subclass writes `contains`, `bounds` and `extremes`."""

    @abstractmethod
    def contains(self, theta: ThetaLike) -> Any:
        """Whether the set holds ``theta``, or each of many vectors along the last axis."""

    @abstractmethod
    def bounds(self) -> Array:
        """The set's projections: one row of lower, upper per parameter, infinite where it is unbounded."""

    @abstractmethod
    def extremes(self, g: Callable[[Array], Any]) -> tuple[float, float]:
        """The least and the greatest value of ``g(theta)`` over the set.

        ``theta`` unpacks into the parameters, so many vectors go to ``g`` as the columns of an array.
        """

    def _largest(self, targets: Targets, size: int) -> tuple[Array, Array | None]:
        """The greatest value of each target of ``size`` parameters, and where it is taken if that is known."""

        def single(row: int, theta: Array) -> Any:
            if np.shape(theta)[:1] != (size,):
                raise ArgumentError(
                    f"{type(self).__name__}.extremes called g with theta of shape {np.shape(theta)}, but its first "
                    f"axis must run over the {size} parameters. For vectors in rows, call g(points.T)."
                )
            return targets.each_at(np.moveaxis(np.asarray(theta), 0, -1), np.array(row))[()]

        return np.array([self.extremes(partial(single, row))[1] for row in range(targets.count)]), None
