"""Simulated futures of one system, each stopped at the start of its last spell.

The last wait's exact distribution function is averaged over the paths. With the same points
behind every theta, quantiles are smooth in theta.
"""

from collections.abc import Iterable, Iterator

import attrs
import numpy as np

from pointproc._base.arrays import Array
from pointproc.models.base import IntensityModel
from pointproc.numerics.roots import LONGEST, solve_increasing
from pointproc.process.hazards.numerical import FEW_INTEGRALS
from pointproc.process.memory import Present
from pointproc.process.simulation.future_marks import MarkDraw
from pointproc.process.simulation.pulses import check_paths
from pointproc.process.simulation.running import RunningSpells

_BLOCKS = 8
_LAST_STEP = 2e-3  # in log time; it leaves about its square, far below the Monte Carlo error


@attrs.frozen(eq=False)
class Paths:
    """Arrays that broadcast to (rows, paths). Times are lags after the system's end.

    ``start`` is negative for the spell that is already running, and infinite where an earlier
    failure never came. ``stop`` is one simulated end of the spell.
    """

    spells: RunningSpells
    start: Array
    stop: Array

    def take(self, rows: Array) -> "Paths":
        def pick(array: Array) -> Array:
            return array[..., rows, :] if np.ndim(array) >= 2 and array.shape[-2] > 1 else array

        if len(rows) == len(self.stop) and np.array_equal(rows, np.arange(len(rows))):
            return self
        return Paths(self.spells.take(pick, pick(self.spells.theta)), pick(self.start), self.stop[rows])

    def survival(self, lag: Array) -> tuple[Array, Array]:
        """Each path's chance that the spell is still running at the lag, and its density there."""
        wait = lag[:, None] - self.start
        begun = np.broadcast_to(wait > 0, self.stop.shape)
        return self.spells.survival(np.where(begun, wait, lag[:, None]), begun)

    def quantiles(self, probability: Array) -> tuple[Array, Array]:
        """Each row's quantile of the spell's end, and its standard error, from blocks of the paths."""
        count = self.stop.shape[1]
        rough = np.array(
            [
                np.partition(row, rank)[rank]
                for row, rank in zip(self.stop, (probability * count).astype(int), strict=True)
            ]
        )
        errors, is_lower = np.zeros(len(rough)), probability < 0.5

        def gap(log_lag: Array, rows: Array) -> tuple[Array, Array]:
            lag = np.exp(log_lag)
            survival, density = self.take(rows).survival(lag)
            blocks = survival[:, : count - count % _BLOCKS].reshape(len(rows), _BLOCKS, -1).mean(axis=2)
            later, density = survival.mean(axis=1), density.mean(axis=1)
            errors[rows] = blocks.std(axis=1, ddof=1) / np.sqrt(_BLOCKS) / density
            wanted, lower = probability[rows], is_lower[rows]
            value = np.where(lower, np.log((1 - later) / wanted), np.log((1 - wanted) / later))
            return value, lag * density / np.where(lower, 1 - later, later)

        lags = np.exp(solve_increasing(gap, np.log(np.where(np.isfinite(rough), rough, 1.0)), _LAST_STEP))
        return lags, np.where(np.isfinite(lags + errors), errors, 0.0)


def walk(
    model: IntensityModel,
    present: Present,
    theta: Array,
    hazards: Iterable[Array],
    needed: Array,
    marks: Iterable[MarkDraw],
    checked: set[int] | None = None,
) -> Iterator[tuple[Array, Paths]]:
    """For one failure after another, the rows that still need it and their paths.

    ``theta`` has shape (parameters, rows, 1 or paths), and each step's ``hazards`` (paths,) or (rows, paths).
    With ``checked``, the steps that it lacks are checked for pulses and added to it.
    """
    spells = RunningSpells.from_present(model, theta, present)
    rows, start = np.arange(len(needed)), -present.elapsed
    draws = iter(marks)
    for step, hazard in enumerate(hazards):
        wait = spells.wait_for(np.broadcast_to(hazard, (len(rows), hazard.shape[-1])))
        if checked is not None and step not in checked and wait.size > FEW_INTEGRALS:
            check_paths(spells, wait)
            checked.add(step)
        paths = Paths(spells, start, np.maximum(start + wait, 0.0))
        yield rows, paths
        going = np.flatnonzero(needed[rows] > step + 1)
        if not len(going):
            return
        paths, rows = paths.take(going), rows[going]
        start = np.where(paths.stop < LONGEST, paths.stop, np.inf)  # formulas would overflow from there on
        spells, _ = paths.spells.after(np.where(start < np.inf, wait[going], 0.0), next(draws, None))
