"""The maximum-depth estimator."""

from collections.abc import Iterable

import attrs
import numpy as np

from pointproc._base.arguments import count_or_none, one_of
from pointproc._base.arrays import Array, Seed
from pointproc.data.dataset import Dataset
from pointproc.data.system import System
from pointproc.estimators.base import Estimator
from pointproc.estimators.criterion import FreeParameters
from pointproc.estimators.fit import Fit
from pointproc.estimators.signs import ORDERS, TIES, Order, Signs, Ties
from pointproc.models.base import IntensityModel
from pointproc.numerics.cloud import highest
from pointproc.numerics.derivatives import solve
from pointproc.numerics.sign_depth_law import ROUNDING


@attrs.frozen
class MaximumDepth(Estimator):
    """The parameters at which the signs of the hazard residuals alternate most (Jakubzik, 2024).

    Depth is constant on small cells, so the estimate is the deepest point that a random search
    finds and, among equals, the nearest to a median-based start. It has no covariance: use
    `SignDepthRegion`, whose arguments these are.

    Examples
    --------
    >>> import pointproc as pp
    >>> MaximumDepth().fit(pp.BasquinW(), pp.datasets.simulated_beams(), rng=0).covariance is None
    True
    """

    k: int | None = attrs.field(default=None, validator=count_or_none(2))
    ties: Ties = attrs.field(default="stable", validator=one_of(*TIES))
    order: Order = attrs.field(default="auto", validator=one_of(*ORDERS))

    def fit(self, model: IntensityModel, data: Dataset | Iterable[System], *, rng: Seed = None) -> Fit:
        generator = np.random.default_rng(rng)
        signs = Signs.of(model, data, self.k, self.order, self.ties, generator)
        theta = deepest(signs, FreeParameters(signs.model.parameters), generator)
        statistic, count = (each[0] for each in signs.statistic(theta[None]))
        note = f"{signs.k}-sign depth {statistic / max(count, 1) + 2.0 ** (1 - signs.k):.4f} of {count} residuals."
        return Fit(model=signs.model, data=signs.data, theta=theta, estimator=self, notes=(note,))


def deepest(signs: Signs, free: FreeParameters, generator: np.random.Generator) -> Array:
    around = signs.robust_coordinates(free)
    points, depths = highest(
        lambda points: signs.statistic(around.theta(points))[0],
        around.centre[None],
        around.basis,
        around.box,
        generator,
    )
    best = points[depths >= depths[0] - ROUNDING]
    return around.theta(best[(solve(around.basis[None], best - around.centre) ** 2).sum(axis=1).argmin()])
