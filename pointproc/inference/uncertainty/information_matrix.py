"""The information at any parameters."""

from collections.abc import Iterable
from typing import Literal

import numpy as np

from pointproc._base.arguments import check_choice
from pointproc._base.arrays import Array, quiet
from pointproc._base.errors import EstimationError
from pointproc.data.dataset import Dataset, as_dataset
from pointproc.data.system import System
from pointproc.inference.objective.criterion import likelihood_to_estimate
from pointproc.inference.objective.objective import Objective
from pointproc.inference.uncertainty.information import outer_product
from pointproc.models.base import IntensityModel, check_definition
from pointproc.models.parameter import ThetaLike, as_theta, describe
from pointproc.numerics.chart import Chart
from pointproc.numerics.derivatives import quadratics

# A difference moves no intensity or hazard by more than this share, nor a scale by more than this share of itself.
_CHANGE = 3e-4
_ADAPTATIONS, _MOST_FACTOR = 12, 1e4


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
    check_definition(model)
    data = as_dataset(data)
    likelihood = likelihood_to_estimate(model.for_data(data), data, needs_failures=False)
    point, chart = as_theta(likelihood.model.parameters, theta), Chart.linear(*likelihood.free.bounds)
    with quiet():
        value, steps = likelihood(point), _steps(likelihood, point)
        if kind == "expected":
            matrix = outer_product(likelihood, chart, point, np.diag(steps), 0.01)
        else:
            matrix = -quadratics(likelihood, point[None], np.diag(steps)[None], np.ones(1), chart.box)[2][0]
    if not (np.isfinite(value) and np.isfinite(matrix).all()):
        where = describe(likelihood.model.parameters, point)
        raise EstimationError(f"The likelihood is not finite at and around {where}, so it has no information there.")
    return np.asarray(matrix / np.outer(steps, steps))


def _steps(likelihood: Objective, point: Array) -> Array:
    """Away from its maximum the likelihood has no standard error to go by, so the model's own response sets them."""
    spells, (lower, upper) = likelihood.spells, likelihood.free.bounds

    def logs(thetas: Array) -> Array:
        intensity, hazard = (likelihood.process.values(name, thetas) for name in ("intensity", "cumulative_hazard"))
        return np.asarray(np.log(np.concatenate([intensity[..., spells.failed], hazard], axis=-1)))

    chart, here = Chart.probed(likelihood, point, lower, upper), logs(point)
    longest = np.where(chart.is_logarithmic, _CHANGE * chart.slopes(point), (upper - lower) / 4)
    inward = np.where(upper - point >= point - lower, 1.0, -1.0)
    steps = np.minimum(_CHANGE * np.where(point == 0, 1.0, np.abs(point)), longest)
    for _ in range(_ADAPTATIONS):
        change = np.abs(logs(point + np.diag(inward * steps)) - here)[:, np.isfinite(here)].max(axis=1, initial=0)
        factors = np.clip(np.nan_to_num(_CHANGE / change), 1 / _MOST_FACTOR, _MOST_FACTOR)
        before, steps = steps, np.minimum(steps * factors, longest)
        if np.allclose(steps, before, rtol=0.5, atol=0):
            break
    return np.asarray(steps)
