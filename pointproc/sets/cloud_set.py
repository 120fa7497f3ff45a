"""A set of any shape, represented by a test of membership and many of its points."""

from collections.abc import Callable
from functools import cached_property

import attrs
import numpy as np

from pointproc._base.arrays import Array
from pointproc.numerics.cloud import outermost, push, spread_of
from pointproc.numerics.derivatives import gradients
from pointproc.sets.base import Targets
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

    def _search(self, targets: Targets) -> tuple[Array, Array]:
        around = self.around
        groups = [np.flatnonzero(group) for group in (self._remoteness < 0.1, self._remoteness >= 0.1) if group.any()]
        if targets.costly and not (self.has_corners and targets.is_closed_form):
            count = 32 * self.points.shape[1]  # directions, in which a nearly linear function may be largest
            groups = [rows[outermost(self.points.take(rows, axis=0), around.basis, count)] for rows in groups]
        rows = np.concatenate(groups)
        found = targets.all_at(around.theta(self.points[rows]))
        best = best_of(found)
        values, points = found[best, np.arange(targets.count)], self.points[rows[best]]

        near = found[: len(groups[0])]
        if len(groups) > 1 and self._remoteness.max() > 0.5:
            # A target that is still growing where the search ends has no largest value.
            finite = np.where(np.isfinite(near), near, np.nan)
            top = np.fmax.reduce(finite)
            values[values > top + 0.05 * (top - np.fmin.reduce(finite))] = np.inf
        todo = np.flatnonzero(np.isfinite(values))
        if len(todo) and not (self.has_corners and targets.costly):
            pushed = self._pushed(targets, todo, points[todo], spread_of(self.points[groups[0]], 1e-3 * around.basis))
            reached = targets.each_at(around.theta(pushed), todo)
            better = reached > values[todo]
            values[todo[better]], points[todo[better]] = reached[better], pushed[better]
        return values, points

    def _pushed(self, targets: Targets, todo: Array, starts: Array, spread: Array) -> Array:
        around = self.around

        def exact(points: Array, rows: Array) -> Array:
            return targets.each_at(around.theta(points), todo[rows])

        gain = exact
        if targets.costly:
            _, slopes = gradients(lambda x: exact(x, np.arange(len(todo))), starts, spread, targets.step, around.box)
            tilts = np.nan_to_num(slopes.T, posinf=0, neginf=0) @ np.linalg.inv(spread)

            def gain(points: Array, rows: Array) -> Array:
                return np.asarray((points * tilts[rows]).sum(axis=1))

        return push(self.member, gain, starts, spread, around.one_turn, np.random.default_rng(0))
