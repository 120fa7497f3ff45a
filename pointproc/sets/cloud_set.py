"""A set of any shape, represented by a test of membership and many of its points."""

from collections.abc import Callable
from functools import cached_property

import attrs
import numpy as np

from pointproc._base.arrays import Array
from pointproc.numerics.cloud import outermost, push, spread_of
from pointproc.numerics.derivatives import gradients
from pointproc.sets.base import Objectives
from pointproc.sets.searched import SearchedSet, best_of

# A set that a search still finds this many standard errors out counts as unbounded.
FAR_ERRORS = 1000.0


@attrs.frozen(eq=False, repr=False, slots=False)
class CloudSet(SearchedSet):
    """``points`` reach to ``far`` from the centre where the set is unbounded.

    With ``has_corners`` they include every corner of the set, where nearly linear functions peak.
    """

    member: Callable[[Array], Array]
    points: Array
    far: Array
    has_corners: bool = False

    def _inside(self, points: Array) -> Array:
        return self.member(points)

    @property
    def is_empty(self) -> bool:
        return not len(self.points)

    @cached_property
    def _remoteness(self) -> Array:
        return np.asarray((np.abs(self.points - self.around.centre) / self.far).max(axis=1))

    def _search(self, objectives: Objectives) -> tuple[Array, Array]:
        around = self.around
        groups = [np.flatnonzero(group) for group in (self._remoteness < 0.1, self._remoteness >= 0.1) if group.any()]
        if objectives.costly:
            groups = [rows[self._candidates(objectives, self.points.take(rows, axis=0))] for rows in groups]
        rows = np.concatenate(groups)
        found = objectives.all_at(around.theta(self.points[rows]))
        best = best_of(found)
        values, points = found[best, np.arange(objectives.count)], self.points[rows[best]]

        near = found[: len(groups[0])]
        if len(groups) > 1 and self._remoteness.max() > 0.5:
            # An objective that is still growing where the search ends has no largest value.
            finite = np.where(np.isfinite(near), near, np.nan)
            top = np.fmax.reduce(finite)
            values[values > top + 0.05 * (top - np.fmin.reduce(finite))] = np.inf
        todo = np.flatnonzero(np.isfinite(values))
        if len(todo) and not (self.has_corners and objectives.costly):
            pushed = self._pushed(
                objectives, todo, points[todo], spread_of(self.points[groups[0]], 1e-3 * around.basis)
            )
            reached = objectives.each_at(around.theta(pushed), todo)
            better = reached > values[todo]
            values[todo[better]], points[todo[better]] = reached[better], pushed[better]
        return values, points

    def _candidates(self, objectives: Objectives, points: Array) -> Array:
        """The few rows at which a nearly linear objective may be largest, or least."""
        if self.has_corners and objectives.slopes is not None:
            values = objectives.slopes @ self.around.theta(points).T
            return np.concatenate([values.argmax(axis=1), values.argmin(axis=1)])
        return outermost(points, self.around.basis, 32 * points.shape[1])

    def _pushed(self, objectives: Objectives, todo: Array, starts: Array, spread: Array) -> Array:
        around = self.around

        def exact(points: Array, rows: Array) -> Array:
            return objectives.each_at(around.theta(points), todo[rows])

        gain = exact
        if objectives.costly:
            _, slopes = gradients(lambda x: exact(x, np.arange(len(todo))), starts, spread, objectives.step, around.box)
            tilts = np.nan_to_num(slopes.T, posinf=0, neginf=0) @ np.linalg.inv(spread)

            def gain(points: Array, rows: Array) -> Array:
                return np.asarray((points * tilts[rows]).sum(axis=1))

        return push(self.member, gain, starts, spread, around.one_turn, np.random.default_rng(0))
