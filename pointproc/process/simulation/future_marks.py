"""The marks of failures that are still to come."""

from typing import NamedTuple

import numpy as np

from pointproc._base.arrays import Array
from pointproc._base.errors import ModelError
from pointproc.data.marks import MarkPool, Marks
from pointproc.models.base import IntensityModel
from pointproc.models.state import State
from pointproc.process.bound import innermost, overrides
from pointproc.process.calls import call_hook

NONE_TO_DRAW = Marks({}, ())
_LOWER_DIGITS = 2**12  # a uniform number's later digits are another, which the first hardly tell


class MarkDraw(NamedTuple):
    """Marks by the model's own law and, where it gives none, from the pool; ``chance`` is uniform."""

    pool: MarkPool
    chance: Array

    def __call__(self, model: IntensityModel, theta: Array, piece: State, wait: Array) -> Marks:
        own = call_hook(model, "future_marks", theta, piece, wait, self.chance)
        if own is None:
            return Marks(self.pool.at(self.chance), ())
        try:
            marks = {str(name): np.broadcast_to(np.asarray(x, dtype=float), wait.shape) for name, x in own.items()}
        except (AttributeError, TypeError, ValueError):
            marks = {"": np.array(np.nan)}
        if not all(np.isfinite(values).all() for values in marks.values()):
            raise ModelError(
                f"{type(model).__name__}.future_marks must return a dict with a finite number for each failure, as in "
                "{'size': -np.log1p(-chance)}."
            )
        return Marks(self.pool.at(self.chance * _LOWER_DIGITS % 1) | marks, ())


def has_marks(model: IntensityModel, pool: MarkPool) -> bool:
    """Whether failures get any. If not, no random number is spent on them."""
    return bool(pool.marks) or overrides(innermost(model), "future_marks")
