"""The marks of failures that are still to come."""

from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias

import attrs
import numpy as np

from pointproc._base.arrays import Array
from pointproc._base.errors import ModelError
from pointproc.data.dataset import Dataset
from pointproc.data.marks import TYPE, Marks, shared_names
from pointproc.data.system import System, failures_before_entry, types_of
from pointproc.data.values import NOTHING
from pointproc.models.state import State
from pointproc.process.bound import BoundModel
from pointproc.process.spells.states import altered
from pointproc.process.types.chances import drawn_codes

# Gives the marks of failures at some waits, from the model, theta and the pieces in which they end.
MarkSource: TypeAlias = Callable[[BoundModel, Array, State, Array], Marks]

NONE_TO_DRAW = Marks({}, ())
_LOWER_DIGITS = 2**12  # a uniform number's later digits are another, which the first hardly tell


@attrs.frozen(eq=False)
class MarkPool:
    """Failures' marks to draw from. Those of one failure stay together, and the first mark rises."""

    marks: Mapping[str, Array]
    types: Array | None = None

    @classmethod
    def given(cls, marks: Mapping[str, Array], types: Sequence[str | None] = ()) -> "MarkPool":
        order = np.argsort(next(iter(marks.values()), ()), kind="stable")
        ordered = {name: values[order] for name, values in marks.items() if len(order)}
        return cls(ordered, np.array(types, dtype=object)[order] if any(types) else None)

    @classmethod
    def of(cls, systems: Sequence[System]) -> "MarkPool":
        """From the failures that count. One before an entry, such as a main shock, is often no typical one."""
        marked = [system for system in systems if system.marks is not NOTHING and len(system.times)]
        firsts = [failures_before_entry(system) for system in marked]
        if all(first == len(system.times) for system, first in zip(marked, firsts, strict=True)):
            firsts = [0] * len(marked)
        pairs = list(zip(marked, firsts, strict=True))
        marks = {x: np.concatenate([s.marks[x][first:] for s, first in pairs]) for x in shared_names(marked)}
        return cls.given(marks, [name for system, first in pairs for name in types_of(system)[first:]])

    def at(self, chance: Array) -> dict[str, Array]:
        """The marks at these quantiles."""
        return {name: x[np.minimum((chance * len(x)).astype(int), len(x) - 1)] for name, x in self.marks.items()}

    def of_types(self, names: Sequence[str], codes: Array, chance: Array) -> dict[str, Array]:
        """Likewise from the failures of each one's own type, if there are any."""
        marks = self.at(chance)
        for code, name in enumerate(names) if self.types is not None else ():
            if (is_own := np.asarray(self.types == name)).any():
                own = MarkPool({mark: values[is_own] for mark, values in self.marks.items()}).at(chance)
                marks = {mark: np.where(codes == code, own[mark], marks[mark]) for mark in marks}
        return marks


def marks_to_draw(data: Dataset, otherwise: Sequence[System] = ()) -> MarkPool:
    """Those of the data; if they have none, those of the systems given as ``otherwise``."""
    pool = data._once(MarkPool.of)
    return pool if pool.marks or not otherwise else MarkPool.of(otherwise)


def gets_marks(bound: BoundModel, pool: MarkPool) -> bool:
    """Whether a simulated failure has a type or marks, from the model or from the pool."""
    return bool(pool.marks or bound.types.names) or bound.draws_marks


@attrs.frozen(eq=False)
class MarkDraw:
    """The type, then marks as the model draws them and, where it draws none, from the pool. ``chance`` is uniform."""

    pool: MarkPool
    chance: Array

    def __call__(self, bound: BoundModel, theta: Array, piece: State, wait: Array) -> Marks:
        chance, pooled = self.chance, self.pool.at
        if bound.types.names:
            codes, chance = drawn_codes(bound, theta, piece, wait, chance)

            def pooled(chance: Array) -> dict[str, Array]:
                return self.pool.of_types(bound.types.names, codes, chance) | {TYPE: codes}

            piece = altered(piece, marks=Marks(pooled(chance * _LOWER_DIGITS % 1)))
        own = bound.hook("future_marks", theta, piece, wait, chance)
        if own is None:
            return Marks(pooled(chance), ())
        try:
            marks = {str(name): np.broadcast_to(np.asarray(x, dtype=float), wait.shape) for name, x in own.items()}
        except (AttributeError, TypeError, ValueError):
            marks = {"": np.array(np.nan)}
        if not all(np.isfinite(values).all() for values in marks.values()):
            raise ModelError(
                f"{type(bound.model).__name__}.future_marks must return a dict with a finite number for each failure, "
                "as in {'size': -np.log1p(-chance)}."
            )
        return Marks(pooled(chance * _LOWER_DIGITS % 1) | marks, ())
