"""A set with a smooth edge, whose extremes are found by optimisation."""

from functools import cached_property

import attrs
import numpy as np

from pointproc._base.arrays import Array, quiet
from pointproc.numerics.derivatives import both_ways, gradients, solve
from pointproc.numerics.profile import Reach, reach
from pointproc.sets.base import Targets
from pointproc.sets.boundary import LevelSet
from pointproc.sets.searched import SearchedSet, best_of

_FAR_ERRORS = 1e5


@attrs.frozen(eq=False, repr=False, slots=False)
class SmoothSet(SearchedSet):
    """``peaks`` holds a point of each separate part. ``is_convex`` promises one part and no endless ridge."""

    shape: LevelSet
    peaks: Array
    is_convex: bool

    def _inside(self, points: Array) -> Array:
        return self.shape.height(points) >= self.shape.floor

    @cached_property
    def _reach(self) -> Reach:
        """The ends of each parameter's profile, for each peak in turn."""
        shape, far = self.shape, self.around.horizon(_FAR_ERRORS)
        far[list(self.around.free.periods)] = list(self.around.free.periods.values())
        if shape.is_ellipsoid:
            slopes = np.repeat(shape.basis, 2, axis=0) * np.tile([[-1.0], [1.0]], (len(far), 1))
            with quiet():
                ends = shape.support(np.tile(shape.peak, (len(slopes), 1)), slopes)
            if np.isfinite(ends).all():
                return Reach(ends[np.arange(len(ends)), np.arange(len(ends)) // 2], ends, ends)
        parts = [reach(shape.height, peak, shape.basis, shape.box, shape.floor, far) for peak in self.peaks]
        return Reach(
            *(np.concatenate(column) for column in zip(*(attrs.astuple(p, recurse=False) for p in parts), strict=True))
        )

    def _escaping(self, targets: Targets) -> Array:
        """Which targets still grow far out along an endless ridge, other than one that goes round an angle."""
        is_angle = np.isin(np.arange(len(self.shape.peak)), list(self.around.free.periods)).repeat(2)
        endless = np.isinf(self._reach.limits) & ~np.resize(is_angle, len(self._reach.limits))
        if not endless.any():
            return np.zeros(targets.count, dtype=bool)
        points = (self._reach.ends[endless], self._reach.before[endless], self.shape.peak[None])
        with quiet():
            far, before, centre = (targets.all_at(self.around.theta(each)) for each in points)
            return np.asarray(
                ((far > before + 0.02 * np.abs(before - centre) + 1e-6 * np.abs(centre)) & (far > centre)).any(axis=0)
            )

    @cached_property
    def _limits(self) -> Array:
        signs = np.tile([-1.0, 1.0], len(self.shape.peak))
        signed = (self._reach.limits.reshape(-1, len(signs)) * signs).max(axis=0)
        signed[self._escaping(self._coordinate_targets())] = np.inf
        return np.asarray(np.clip((signed * signs).reshape(-1, 2).T, *self.shape.box))

    def _search(self, targets: Targets) -> tuple[Array, Array]:
        values, points = np.full(targets.count, np.nan), self.shape.peak[None].repeat(targets.count, axis=0)
        if targets.costly and len(self.peaks) == 1:
            values, points = self._followed(targets)
        escaping = np.zeros(targets.count, dtype=bool) if self.is_convex else self._escaping(targets)
        values[escaping] = np.inf
        if np.isnan(values).any():
            self._polish(targets, values, points)
        return values, points

    def _followed(self, targets: Targets) -> tuple[Array, Array]:
        """The quick way. Its answer is NaN for a target that any of a few witnesses beats."""
        shape = self.shape
        witnesses = (shape.peak + 0.8 * shape.radius * both_ways(len(shape.peak)) @ shape.basis.T).clip(*shape.box)
        witnesses = witnesses[self._inside(witnesses)]
        if not self.is_convex:
            witnesses = np.vstack([witnesses, self._reach.ends])
        seen = [np.empty(0)]

        def with_witnesses(stencil: Array) -> Array:
            values = targets.all_at(self.around.theta(np.concatenate([stencil[:, 0], witnesses])))
            seen[0] = np.fmax.reduce(values)
            return values[: len(stencil), None]

        _, slopes = gradients(with_witnesses, shape.peak[None], shape.basis, targets.step, shape.box)
        values, points = shape.follow(
            lambda x, rows: targets.each_at(self.around.theta(x), rows),
            slopes[:, 0].T,
            targets.step,
            tolerance=max(2e-5, targets.step**2 / 10),
        )
        values[seen[0] > values + targets.step / 10] = np.nan
        return values, points

    def _polish(self, targets: Targets, values: Array, points: Array) -> None:
        """The sure way, for the targets still NaN: the best of many points of the set, then optimisation."""
        shape = self.shape
        count = (8 if targets.costly else 64) * len(shape.peak)
        cloud = np.vstack([*(shape.scattered(peak, count) for peak in self.peaks), self._reach.ends])
        rows = np.flatnonzero(np.isnan(values))
        found = targets.function(self.around.theta(cloud), np.tile(rows, (len(cloud), 1)))
        standard = solve(shape.basis[None], cloud - shape.peak)
        for row, column in zip(rows.tolist(), found.T, strict=True):

            def function(x: Array, row: int = row) -> Array:
                return targets.each_at(self.around.theta(x), np.array(row))

            best, finite = best_of(column), column[np.isfinite(column)]
            values[row], points[row] = column[best], cloud[best]
            if not np.isfinite(values[row]) or np.ptp(finite) == 0:
                continue
            # A second start on the far side guards against a function with two maxima.
            apart = np.where(np.linalg.norm(standard - standard[best], axis=1) > shape.radius, column, -np.inf)
            for start in cloud[[best] if targets.costly else [best, best_of(apart)]]:
                point = shape.polish(
                    function, start, float(values[row] - np.median(finite)) or float(np.ptp(finite)), targets.step
                )
                value = function(point[None])[0]
                if value > values[row]:
                    values[row], points[row] = value, point
