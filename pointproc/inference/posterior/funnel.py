"""Straightening a funnel, in which one coordinate's place and spread depend strongly on the others."""

from collections.abc import Callable

import attrs
import numpy as np

from pointproc._base.arrays import Array, quiet

# An axis serves if the level bends by under this share of its slope, and that slope changes by this factor.
_LINEAR, _WORTHWHILE = 0.02, 1.5


@attrs.frozen(eq=False)
class Funnel:
    """Puts the value of ``level`` in the place of one coordinate, in which that function is linear.

    The line is drawn through ``anchors``, so the map is one to one even where ``level`` is not quite linear.
    """

    level: Callable[[Array], Array]
    axis: int
    anchors: Array

    @classmethod
    def found(cls, level: Callable[[Array], Array], centre: Array, basis: Array) -> "Funnel | None":
        """The axis along which ``level`` is linear, with the slope that changes most over two standard errors."""
        errors = np.linalg.norm(basis, axis=1)
        around = centre + 2 * np.vstack([np.diag(errors), -np.diag(errors)])
        steps = 1 / np.linalg.norm(np.linalg.pinv(basis), axis=0)  # a standard error with the others held
        with quiet():
            below, here, above = level(around + np.array([-1, 0, 1])[:, None, None, None] * np.diag(steps)[:, None])
            slopes = above - below
            linear = (np.abs(above + below - 2 * here) < _LINEAR * np.abs(slopes)).all(axis=1)
            change = np.abs(slopes).max(axis=1) / np.abs(slopes).min(axis=1)
            change = np.where(linear & (np.abs(np.sign(slopes).sum(axis=1)) == len(around)), change, 0.0)
        axis = int(change.argmax())
        return cls(level, axis, centre[axis] + np.array([0, steps[axis]])) if change[axis] > _WORTHWHILE else None

    def _line(self, points: Array) -> tuple[Array, Array]:
        anchored = np.stack([points, points])
        anchored[..., self.axis] = self.anchors.reshape(2, *[1] * (points.ndim - 1))
        first, second = self.level(anchored)
        return first, (second - first) / (self.anchors[1] - self.anchors[0])

    def straightened(self, points: Array) -> Array:
        (height, slope), result = self._line(points), points.copy()
        result[..., self.axis] = height + slope * (points[..., self.axis] - self.anchors[0])
        return result

    def restored(self, straight: Array) -> tuple[Array, Array]:
        """The points, and the log of the volume that a unit of the straight coordinates has there."""
        (height, slope), result = self._line(straight), straight.copy()
        result[..., self.axis] = self.anchors[0] + np.nan_to_num((straight[..., self.axis] - height) / slope)
        return result, -np.log(np.abs(slope))
