"""What the shortcuts for a `SelfExciting` model ask of its kernel: that marks only scale it, and that it is smooth.

Both are tried at each parameter vector. The trials include the cumulative kernel, in which a pulse shows as a step
however narrow it is, so a model without that closed form gets no shortcut.
"""

from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from pointproc._base.arrays import TINY, Array, read_only
from pointproc.data.marks import map_marks
from pointproc.models.base import IntensityModel, overrides
from pointproc.models.self_exciting import SelfExciting
from pointproc.process.calls import call_hook

_SAME_SHAPE = 1e-10


def has_closed_kernel(model: IntensityModel) -> bool:
    return isinstance(model, SelfExciting) and overrides(model, "cumulative_kernel", SelfExciting)


@cache
def chebyshev_nodes(count: int) -> tuple[Array, Array]:
    """So many points within (-1, 1), and the matrix that turns values there into their polynomial's coefficients."""
    nodes = chebyshev.chebpts1(count)
    return read_only(nodes), read_only(np.linalg.inv(chebyshev.chebvander(nodes, count - 1)))


def interpolation_error(values: Array) -> Array:
    """From values at `chebyshev_nodes` along the last axis. Two coefficients count, since symmetry can make one 0."""
    return np.asarray(np.abs(values @ chebyshev_nodes(values.shape[-1])[1][-2:].T).sum(axis=-1))


class Kernel(NamedTuple):
    """A model's kernel at some parameter vectors and marks. Both end in an axis along which the ages will lie."""

    model: IntensityModel
    theta: Array
    marks: Mapping[str, Array]

    def at(self, ages: Array, formula: str = "kernel") -> Array:
        values = call_hook(self.model, formula, self.theta, ages, self.marks)
        return np.broadcast_to(values, np.broadcast_shapes(self.theta.shape[1:], ages.shape, np.shape(values)))

    def of_failure(self, position: Array) -> "Kernel":
        return self._replace(marks=map_marks(lambda values: np.take_along_axis(values, position, -1), self.marks))

    def separated(self, ages: Array) -> tuple["Kernel", Array]:
        """The strongest failure's kernel, and each failure's as a multiple of it; NaN if it has another shape.

        Every failure is tried at one of the rising ``ages``, and those with an extreme mark at all.
        """
        totals = self.at(ages[..., -1:], "cumulative_kernel")
        if totals.shape[-1] == 1:  # it reads no marks
            return self.of_failure(np.zeros([1] * totals.ndim, dtype=int)), np.ones(totals.shape)

        def strength_of(position: Array) -> Array:
            return np.take_along_axis(strengths, position, -1)

        top = np.abs(totals).argmax(axis=-1, keepdims=True)
        strongest, strengths = self.of_failure(top), totals / np.take_along_axis(totals, top, -1)
        strengths[totals == 0] = 0.0
        turn, shape = np.arange(totals.shape[-1]) % ages.shape[-1], strongest.at(ages)
        is_alike = _agree(self.at(ages[..., turn]), strengths * shape[..., turn])
        cumulative = strongest.at(ages, "cumulative_kernel")
        for extreme in (
            find(x, axis=-1, keepdims=True) for x in self.marks.values() for find in (np.argmin, np.argmax)
        ):
            own = self.of_failure(extreme)
            is_alike &= _agree(own.at(ages), strength_of(extreme) * shape)
            is_alike &= _agree(own.at(ages, "cumulative_kernel"), strength_of(extreme) * cumulative, totals=True)
        return strongest, np.where(is_alike, strengths, np.nan)


def _agree(found: Array, wanted: Array, *, totals: bool = False) -> Array:
    """Along the last axis. ``totals`` may have lost their digits where they are small."""
    allowed = _SAME_SHAPE * np.abs(wanted[..., -1:] if totals else wanted) + TINY
    return np.asarray((np.abs(found - wanted) <= allowed).all(axis=-1, keepdims=True))
