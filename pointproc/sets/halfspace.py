"""Tukey's halfspace depth: the fewest points of a cloud in a closed halfspace through a point."""

import attrs
import numpy as np

from pointproc._base.arrays import Array, batches
from pointproc.numerics.sobol import directions

_ROUNDING = 1e-12  # of an angle, or of a whitened coordinate
# In the plane, directions only pick the points whose exact depth is needed. Beyond it they are all there is.
_PLANAR_DIRECTIONS, _DIRECTIONS_PER_FURTHER_AXIS, _MOST_DIRECTIONS = 128, 1024, 4096
_PRODUCTS_IN_A_BATCH = 200_000


def planar_depth(points: Array, cloud: Array) -> Array:
    """The exact depth in two dimensions, by sorting the cloud by angle around each point."""
    depths = np.empty(len(points), dtype=int)
    for row, point in enumerate(points):
        across, up = cloud[:, 0] - point[0], cloud[:, 1] - point[1]
        apart = (across != 0) | (up != 0)
        angles = np.sort(np.arctan2(up, across)[apart])
        # The fullest open halfplane begins at one of the angles; the rest of the cloud is the depth.
        ahead = np.searchsorted(np.concatenate([angles, angles + 2 * np.pi]), angles + np.pi - _ROUNDING)
        depths[row] = len(cloud) - (ahead - np.arange(len(angles))).max(initial=0)
    return depths


def projected_depth(cloud: Array, units: Array) -> Array:
    """Each point's least depth along the given directions, which is at least its exact depth."""
    distinct, inverse, counts = np.unique(cloud, axis=0, return_inverse=True, return_counts=True)
    depths = np.full(len(distinct), len(cloud))
    for unit in units:
        order = np.argsort(distinct @ unit)
        below = counts[order].cumsum()
        depths[order] = np.minimum(depths[order], np.minimum(below, len(cloud) - below + counts[order]))
    return depths[inverse.ravel()]


def _exact_near(cloud: Array, bounds: Array, outside: int) -> Array:
    """Depths that are exact for every point that could be among the ``outside`` shallowest."""
    depths = bounds.copy()
    exact = bounds <= np.partition(bounds, min(2 * outside, len(bounds) - 1))[min(2 * outside, len(bounds) - 1)]
    depths[exact] = planar_depth(cloud[exact], cloud)
    deep = cloud[exact & (depths >= np.partition(depths, outside)[outside])]
    # Depth regions are convex, so whatever lies within the hull of deep points is deep.
    unsure = ~exact
    if len(np.unique(deep, axis=0)) > 2:
        from scipy.spatial import ConvexHull

        faces = ConvexHull(deep, qhull_options="QJ").equations
        unsure &= (cloud @ faces[:, :2].T + faces[:, 2] > 0).any(axis=1)
    depths[unsure] = planar_depth(cloud[unsure], cloud)
    return depths


@attrs.frozen(eq=False)
class DeepSet:
    """The points whose depth in a whitened cloud is at least ``depth``; exact in up to two dimensions."""

    cloud: Array
    depth: int
    members: Array
    units: Array
    lowest: Array
    highest: Array

    @classmethod
    def holding(cls, cloud: Array, share: float) -> "DeepSet":
        """The smallest such set that holds ``share`` of the cloud."""
        size = cloud.shape[1]
        if size == 2:  # half a turn, since each direction is used in both senses
            units = directions(size, 2 * _PLANAR_DIRECTIONS)[:_PLANAR_DIRECTIONS]
        else:
            units = directions(size, max(_DIRECTIONS_PER_FURTHER_AXIS * (size - 2), 2))[:_MOST_DIRECTIONS]
        outside = int((1 - share) * len(cloud) + 1e-9)  # a whole number must not round down
        depths = projected_depth(cloud, units)
        if size == 2:
            depths = _exact_near(cloud, depths, outside)
        depth = int(np.partition(depths, outside)[outside])
        limits = np.array([np.partition(cloud @ unit, [depth - 1, -depth])[[depth - 1, -depth]] for unit in units])
        return cls(cloud, depth, depths >= depth, units, limits[:, 0] - _ROUNDING, limits[:, 1] + _ROUNDING)

    def contains(self, points: Array) -> Array:
        inside = np.empty(len(points), dtype=bool)
        for part in batches(len(points), _PRODUCTS_IN_A_BATCH // len(self.units)):
            along = points[part] @ self.units.T
            inside[part] = ((along >= self.lowest) & (along <= self.highest)).all(axis=1)
        if points.shape[1] == 2:
            inside[inside] = planar_depth(points[inside], self.cloud) >= self.depth
        return inside
