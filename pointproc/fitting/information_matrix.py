"""The information at any parameters."""

from collections.abc import Iterable
from typing import Literal

import numpy as np

from pointproc._base.arguments import check_choice
from pointproc._base.arrays import Array, quiet
from pointproc._base.errors import EstimationError
from pointproc.data.dataset import Dataset
from pointproc.data.system import System
from pointproc.fitting.criterion import Criterion
from pointproc.fitting.information import outer_product
from pointproc.models.base import IntensityModel
from pointproc.models.fallbacks import effort
from pointproc.models.parameter import ThetaLike, as_theta, describe
from pointproc.numerics.chart import Chart
from pointproc.numerics.derivatives import quadratics
from pointproc.numerics.edges import widths
from pointproc.numerics.newton import difference_step

# A parameter that hardly moves the intensities still gets a step within this many widths of the likelihood.
_MOST_WIDTHS = 100.0


def information(
    model: IntensityModel,
    theta: ThetaLike,
    data: Dataset | Iterable[System],
    kind: Literal["observed", "expected"] = "observed",
) -> Array:
    """The information matrix at ``theta``, which need not be an estimate. The kinds are `MaximumLikelihood`'s.

    Examples
    --------
    >>> import pointproc as pp
    >>> float(information(pp.PowerLaw(), [5, 1], [System([2, 5], end=10)])[0, 0].round(5))
    0.08
    """
    check_choice("kind", kind, ("observed", "expected"))
    likelihood = Criterion(model, data, needs_failures=False)._sum
    point, chart = as_theta(likelihood.model.parameters, theta), Chart.linear(*likelihood.free.bounds)
    with effort("lenient"), quiet():
        value = likelihood(point)
        # Off its maximum the likelihood's width comes from its slope, and is too short a step for its curvature.
        scale = widths(likelihood, point, chart.box)
        matrix = outer_product(likelihood, chart, point, np.diag(scale), 1e-5)
        if kind == "observed":
            scale = np.minimum(scale * np.fmin(matrix.diagonal() ** -0.5, _MOST_WIDTHS), chart.upper - chart.lower)
            step = difference_step(np.zeros(1), len(likelihood.spells))
            matrix = -quadratics(likelihood, point[None], np.diag(scale)[None], step, chart.box)[2][0]
    if not (np.isfinite(value) and np.isfinite(matrix).all()):
        where = describe(likelihood.model.parameters, point)
        raise EstimationError(f"The likelihood is not finite at and around {where}, so it has no information there.")
    return np.asarray(matrix / np.outer(scale, scale))
