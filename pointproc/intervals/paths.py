"""Simulated futures of one system, each stopped at the start of its last spell.

The last wait's exact distribution function is averaged over the paths. With the same points
behind every theta, quantiles are smooth in theta.
"""

from collections.abc import Iterator

import attrs
import numpy as np

from pointproc._base.arrays import Array
from pointproc.data.state import State, map_memory, map_state, with_memory
from pointproc.models.base import IntensityModel
from pointproc.models.calls import call, invalid_result
from pointproc.models.history import Present, next_state
from pointproc.models.simulation import hazard_survived, wait_for
from pointproc.numerics.roots import solve_increasing

_BLOCKS = 8


@attrs.frozen(eq=False)
class Paths:
    """Arrays that broadcast to (rows, paths). Times are lags after the system's end.

    ``start`` is negative for the spell that is already running, and infinite where an earlier
    failure never came. ``stop`` is one simulated end of the spell.
    """

    model: IntensityModel
    theta: Array
    state: State
    start: Array
    survived: Array
    stop: Array

    def take(self, rows: Array) -> "Paths":
        def pick(array: Array) -> Array:
            return array[..., rows, :] if np.ndim(array) >= 2 and array.shape[-2] > 1 else array

        if len(rows) == len(self.stop) and np.array_equal(rows, np.arange(len(rows))):
            return self
        return Paths(
            self.model,
            pick(self.theta),
            map_state(pick, self.state),
            pick(self.start),
            pick(self.survived),
            self.stop[rows],
        )

    def survival(self, lag: Array) -> tuple[Array, Array]:
        """Each path's chance that the spell is still running at the lag, and its density there."""
        wait = lag[:, None] - self.start
        begun = np.broadcast_to(wait > 0, self.stop.shape)
        wait = np.where(begun, wait, lag[:, None])
        hazard = call(self.model, "cumulative_hazard", self.theta, self.state, wait, wait.shape)
        survival = np.where(begun, np.exp(np.minimum(self.survived - hazard, 0.0)), 1.0)
        if np.isnan(survival.sum()):
            raise invalid_result(self.model, "cumulative_hazard", survival, self.theta, self.state, wait)
        intensity = call(self.model, "intensity", self.theta, self.state, wait, wait.shape)
        return survival, np.where(begun & (survival > 0), intensity * survival, 0.0)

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

        lags = np.exp(solve_increasing(gap, np.log(np.where(np.isfinite(rough), rough, 1.0)), 1e-4))
        return lags, np.where(np.isfinite(lags + errors), errors, 0.0)


def walk(
    model: IntensityModel, present: Present, theta: Array, uniforms: Array, needed: Array
) -> Iterator[tuple[Array, Paths]]:
    """For one failure after another, the rows that still need it and their paths.

    ``theta`` has shape (parameters, rows, 1 or paths), and ``uniforms`` (steps, paths) or (steps, rows, paths).
    """
    state = present.state(model, theta[..., None])
    state = with_memory(state, map_memory(lambda array: array[..., 0], state.memory))
    rows, start = np.arange(len(needed)), -present.elapsed
    survived = hazard_survived(model, theta, state, present.elapsed)
    for step in range(needed.max()):
        shape = (len(rows), uniforms.shape[-1])
        wait = wait_for(model, theta, state, np.broadcast_to(survived - np.log1p(-uniforms[step]), shape), shape)
        paths = Paths(model, theta, state, start, survived, np.maximum(start + wait, 0.0))
        yield rows, paths
        going = np.flatnonzero(needed[rows] > step + 1)
        if not len(going):
            return
        paths, rows, wait = paths.take(going), rows[going], wait[going]
        theta, start, survived = paths.theta, paths.stop, np.zeros(1)
        state = next_state(model, theta, paths.state, np.where(start < np.inf, wait, 0.0))
