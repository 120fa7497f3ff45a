"""The maximum of a log-linear likelihood, by Newton's method with exact derivatives."""

import attrs
import numpy as np

from pointproc._base.arrays import Array
from pointproc.inference.objective.objective import Objective
from pointproc.inference.optimise.optimum import Peak
from pointproc.process.fast.log_linear import LogRates

_ROUNDS, _LAST_CHANGE = 4, 1e-6
_AGREEMENT = 1e-8  # with the model's own likelihood, for each failure


def exact_peak(likelihood: Objective, start: Array) -> tuple[Peak, Array | None] | None:
    """With a root of the inverse expected information. ``None`` if it lies on a bound, at infinity or along a ridge."""
    free, roughness = likelihood.free, likelihood.roughness
    for _ in range(_ROUNDS):
        if (regression := (likelihood := likelihood.with_regression(free.whole(start))).regression) is None:
            return None
        nodes, whole = regression.nodes, regression.rates
        offset = whole.offset + whole.design @ (free.whole(start) - whole.origin)
        rates = LogRates(start, offset, whole.design[:, free.positions] if free.fixed else whole.design)
        if roughness is not None:
            rates = rates.penalised(roughness.contrasts[:, free.positions], roughness.contrasts @ free.whole(start))
        theta = rates.maximise(nodes, _LAST_CHANGE)[0]
        if not np.all((theta > free.bounds[0]) & (theta < free.bounds[1])):
            return None
        logs = offset + rates.design @ (theta - start)
        value, hazards = float(likelihood(theta)), nodes.wait * np.exp(logs)
        by_nodes = nodes.failed @ logs - hazards.sum() - (roughness(free.whole(theta)) if roughness else 0.0)
        if abs(value - by_nodes) <= _AGREEMENT * nodes.failed.sum():
            root = rates.information_root(hazards)
            expected = rates.information_root(nodes.failed * 1.0)
            return None if root is None else (Peak.known(likelihood, theta, root, value), expected)
        likelihood, start = attrs.evolve(likelihood, regression=None), theta  # the nodes did not suit this theta
    return None
