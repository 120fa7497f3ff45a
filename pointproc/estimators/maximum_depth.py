"""The maximum-depth estimator."""

from collections.abc import Iterable
from typing import get_args

import attrs

from pointproc._base.aliases import Order, Ties
from pointproc._base.arguments import count_or_none, generator_from, one_of
from pointproc._base.arrays import Seed
from pointproc._base.notes import Note
from pointproc.data.dataset import Dataset
from pointproc.data.system import System
from pointproc.estimators.base import Estimator
from pointproc.inference.fit import Fit
from pointproc.models.base import IntensityModel
from pointproc.toolkit import Signs, median_estimate, search_at_random


@attrs.frozen
class MaximumDepth(Estimator):
    """The robust estimator of maximum sign depth (Jakubzik, 2024).

    It takes the parameters at which the signs of the hazard residuals alternate most.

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
    ties: Ties = attrs.field(default="stable", validator=one_of(*get_args(Ties)))
    order: Order = attrs.field(default="auto", validator=one_of(*get_args(Order)))

    def fit(self, model: IntensityModel, data: Dataset | Iterable[System], *, rng: Seed = None) -> Fit:
        generator = generator_from(rng)
        signs = Signs(model, data, self.k, order=self.order, ties=self.ties, rng=generator)
        start = median_estimate(model, signs.data)
        deepest = search_at_random(lambda thetas: signs.statistic(thetas)[0], start, rng=generator)
        (statistic,), (count,) = signs.statistic(deepest.theta)
        depth = statistic / max(count, 1) + 2.0 ** (1 - signs.k)
        note = Note(f"{signs.k}-sign depth {depth:.4f} of {count} residuals.", "legend")
        return deepest.as_fit(self, notes=[note, *signs.notes])
