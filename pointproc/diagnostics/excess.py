"""The failures seen less those expected, over time: the residuals' running sum."""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from pointproc._base.arrays import Array, quiet
from pointproc.fitting.compensator import CompensatedCounts
from pointproc.fitting.fit import Fit
from pointproc.models.likelihood import spell_hazards, spell_values

_STEP, _RANK = 1e-3, 1e-6  # in standard errors; relative to the largest singular value


class Excess(NamedTuple):
    """At the start, at failures and at the end, with the standard deviation that it has under the model."""

    times: Array
    values: Array
    deviations: Array

    @classmethod
    def of(cls, fit: Fit) -> "Excess":
        counts, spells = CompensatedCounts(fit.model, fit.data), fit._likelihood.spells
        stops = spells.state.start + spells.wait
        times = np.concatenate([[min(system.entry for system in fit.data)], counts.times, [stops.max()]])
        at_the_end = len(counts.failures) - spell_hazards(fit.model, fit.theta, spells).sum()
        so_far = np.append(0, counts.failures.searchsorted(times[1:], "right"))
        directions = _fitted_directions(fit)[np.argsort(stops[spells.failed])]
        # Each failure adds 1 to the variance, less what the estimate takes up by bending towards the data.
        taken_up = (np.pad(directions.cumsum(axis=0), ((1, 0), (0, 0)))[so_far] ** 2).sum(axis=1)
        values = np.concatenate([[0.0], counts(fit.theta), [at_the_end]])
        return cls(times, values, np.sqrt(np.maximum(so_far - taken_up, 0.0)))


def _fitted_directions(fit: Fit) -> Array:
    """An orthonormal basis, a row for each failure, of the ways in which the estimate moves the log intensities."""
    spells = fit._likelihood.spells
    if not (fit._is_maximum and fit.n_parameters):
        return np.zeros((np.count_nonzero(spells.failed), 0))
    around = fit._coordinates
    steps = _STEP * around.basis.T
    thetas = around.theta(np.clip(around.centre + np.array([steps, -steps]), *around.box))
    with quiet():
        above, below = np.log(spell_values(fit.model, "intensity", thetas, spells))[..., spells.failed]
        slopes = np.nan_to_num(above - below, posinf=0.0, neginf=0.0)
    return np.asarray(linalg.orth(slopes.T, _RANK))
