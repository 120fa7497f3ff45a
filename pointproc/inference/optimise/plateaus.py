"""Telling a maximum of the likelihood of counts from the approach to a plateau."""

import attrs
import numpy as np

from pointproc.inference.optimise.multistart import Search
from pointproc.inference.optimise.optimum import Peak
from pointproc.numerics.newton import Climbs

_LOOSE, _LEVEL = 0.6, 1e-6  # a standard error of a logarithm, and a fall of the likelihood that is none


def unless_on_a_plateau(peak: Peak) -> Peak:
    """A chance is bounded, so a climb may slow down as at a top while a loosely held parameter can run on for ever."""
    objective, free, chart = peak.objective, peak.objective.free, peak.chart
    for axis in np.flatnonzero(chart.is_logarithmic & (np.linalg.norm(peak.basis, axis=1) > _LOOSE)).tolist():
        for step in np.outer([_LOOSE, -_LOOSE], np.eye(len(peak.point))[axis]):
            theta, others = chart.theta(peak.point + step), step == 0
            held = attrs.evolve(
                objective, free=attrs.evolve(free, fixed={**free.fixed, free.members[axis].name: theta[axis]})
            )
            if others.any():
                search = Search.of(held, "lenient")
                own = search.chart_at(theta[others])
                theta[others] = own.theta(search.climb(own, theta[None, others], tolerance=1e-3, steps=15).points[0])
            if (value := objective(theta)) > peak.value - _LEVEL:
                point = chart.coordinates(theta)
                onward = Climbs(point[None], value[None], peak.basis[None], np.zeros(1, dtype=bool), 1e-5 * step[None])
                return attrs.evolve(peak, point=point, value=float(value), verified=False, other_climbs=onward)
    return peak
