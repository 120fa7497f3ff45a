"""The failures seen less those expected, over time: the residuals' running sum."""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from pointproc._base.arrays import Array, quiet
from pointproc.data.system import check_exact_times
from pointproc.inference.fit import Fit
from pointproc.inference.objective.compensator import CountsOnAGrid

_GRID = 101
_STEP, _RANK = 1e-3, 1e-6  # in standard errors; relative to the largest singular value


class Excess(NamedTuple):
    """At failures and at even steps, with the standard deviation that it has under the model."""

    times: Array
    values: Array
    deviations: Array

    @classmethod
    def of(cls, fit: Fit) -> "Excess":
        check_exact_times(fit.data, "The running excess of failures")
        spells, first = fit._likelihood.spells, min(system.entry for system in fit.data)
        stops = spells.state.start + spells.wait
        counts = CountsOnAGrid(fit.model, fit.data, np.linspace(first, stops.max(), _GRID), with_failures=True)
        directions = _fitted_directions(fit)[np.argsort(stops[spells.failed])]
        # Each failure adds 1 to the variance, less what the estimate takes up by bending towards the data.
        taken_up = (np.pad(directions.cumsum(axis=0), ((1, 0), (0, 0)))[counts.so_far] ** 2).sum(axis=1)
        return cls(counts.times, counts(fit.theta), np.sqrt(np.maximum(counts.so_far - taken_up, 0.0)))


def _fitted_directions(fit: Fit) -> Array:
    """An orthonormal basis, a row for each failure, of the ways in which the estimate moves the log intensities."""
    spells = fit._likelihood.spells
    if not (fit._is_maximum and fit.n_parameters):
        return np.zeros((np.count_nonzero(spells.failed), 0))
    around = fit._coordinates
    steps = _STEP * around.basis.T
    thetas = around.theta(np.clip(around.centre + np.array([steps, -steps]), *around.box))
    with quiet():
        above, below = np.log(fit._process.values("intensity", thetas))[..., spells.failed]
        slopes = np.nan_to_num(above - below, posinf=0.0, neginf=0.0)
    return np.asarray(linalg.orth(slopes.T, _RANK))
