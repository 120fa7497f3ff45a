"""Maximum likelihood with exact derivatives, where the log rate is linear in the parameters."""

from collections.abc import Callable
from typing import Protocol

import attrs
import numpy as np

from pointproc._base.arrays import BATCH, Array, batches, quiet
from pointproc.numerics.derivatives import solve
from pointproc.process.likelihood import Process
from pointproc.process.spells.spells import Spells

_PRECISIONS, _FINE = ((np.float32, 6), (np.float64, 200)), 1e-3  # each with the largest change in a log rate
_NO_EFFECT = 1e20  # a parameter has none if a step this long changes nothing
_FEW_PRODUCTS, _NONE = 3_000_000, np.empty(0)


class Exposed(Protocol):
    """Spells or quadrature nodes: the time and the failures that each stands for."""

    @property
    def wait(self) -> Array: ...

    @property
    def failed(self) -> Array: ...


@attrs.frozen(eq=False)
class LogRates:
    """The spells' log rates, as ``offset + design @ (theta - origin)`` in the free parameters."""

    origin: Array
    offset: Array
    design: Array
    contrasts: Array = _NONE
    at_origin: Array = _NONE

    @classmethod
    def of(cls, process: Process, whole: Callable[[Array], Array], origin: Array) -> "LogRates | None":
        """Read the design off the model, if it has one. ``whole`` adds the fixed parameters to the free ones."""
        spells = process.spells
        if not (process.model.log_linear and process.has_constant_rate and spells.is_plain) or process.counts:
            return None
        state = spells.state if spells.wait.ndim == 1 else spells.replicates(slice(1)).state

        def log_rates(points: Array) -> Array:
            theta, shape = whole(points).T[:, :, None], (len(points), len(spells))
            return np.asarray(np.log(process.call("intensity", theta, state, np.zeros(1), shape)))

        found = probed(log_rates, origin)
        return found and found[0]

    def penalised(self, contrasts: Array, at_origin: Array) -> "LogRates":
        """For a likelihood less half the sum of the squares of ``at_origin + contrasts @ (theta - origin)``."""
        return attrs.evolve(self, contrasts=contrasts, at_origin=at_origin)

    def maximise(self, spells: Exposed, tolerance: float) -> Array:
        """Newton's method without bounds, for each replicate. NaN where it finds no maximum."""
        exposure, size = np.atleast_2d(spells.wait), len(self.origin)
        stacked, scale = self._stacked(self.design)
        orthogonal, triangle = np.linalg.qr(stacked)
        if triangle.shape != (size, size) or np.abs(triangle.diagonal()).min() < 1e-7:
            return np.full((len(exposure), size), np.nan)
        orthogonal, contrasts = np.split(orthogonal, [len(self.design)])
        observed = orthogonal.sum(axis=0) if np.all(spells.failed == 1) else spells.failed @ orthogonal
        observed = np.broadcast_to(observed - self.at_origin @ contrasts, (len(exposure), size))
        with quiet():
            expected = (exposure * np.exp(self.offset)).T
            position, rows = np.empty((len(exposure), size)), np.arange(len(exposure))
            # Single precision is far quicker, and is enough for a rough answer that lies near the origin.
            for kind, farthest in _PRECISIONS[tolerance < _FINE :]:
                some = slice(None) if len(rows) == len(position) else rows
                design = orthogonal.astype(kind)
                position[rows] = _newton(design, observed[some], expected[:, some], contrasts, tolerance)
                # A maximum at infinity shows as some spell's expected count falling out of the arithmetic.
                rows = rows[~(np.linalg.norm(position[rows], axis=1) < farthest)]  # which bounds every change
                rows = rows[~(np.abs(orthogonal @ position[rows].T).max(axis=0) < farthest)]
                if not len(rows):
                    break
        position[rows] = np.nan
        return np.asarray(self.origin + position @ np.linalg.inv(triangle).T / scale)

    def information_root(self, weights: Array) -> Array | None:
        """A square root of the inverse of the information with these weights, unless it is singular."""
        stacked, scale = self._stacked(self.design * np.sqrt(weights)[:, None])
        triangle = np.asarray(np.linalg.qr(stacked, mode="r"))
        if len(triangle) < len(scale) or np.abs(triangle.diagonal()).min() < 1e-6:
            return None
        return np.asarray(np.linalg.inv(triangle) / scale[:, None])

    def _stacked(self, rows: Array) -> tuple[Array, Array]:
        """Above the contrasts, with each column divided by a scale; and those scales."""
        scale = np.abs(self.design).max(axis=0)
        scale[scale == 0] = 1.0
        return (np.vstack([rows, self.contrasts]) if len(self.at_origin) else rows) / scale, scale


def probed(log_rates: Callable[[Array], Array], origin: Array) -> tuple[LogRates, Array] | None:
    """The design of a linear function of points in rows, and for each parameter a step that moves it by 1 at most."""
    steps, units = np.ones(len(origin)), np.ones(len(origin))
    with quiet():
        offset, axes = log_rates(origin[None])[0], np.arange(len(origin))
        design = np.zeros((len(origin), len(offset)))
        for _ in range(12 * bool(np.isfinite(offset).all() and len(offset))):
            changes = log_rates(origin + np.diag(steps)[axes]) - offset
            sizes = np.abs(changes).max(axis=1)
            done = (sizes > 0.01) & (sizes < 100)
            read = axes[done]
            design[read], units[read] = changes[done] / steps[read, None], steps[read] / sizes[done]
            steps[axes] *= np.where(sizes <= 0.01, 1e3, 1e-3)
            if not len(axes := axes[~done & ((sizes != 0) | (steps[axes] < _NO_EFFECT))]):
                return LogRates(origin, offset, design.T), units
    return None


@attrs.frozen(eq=False)
class ExactExpansion:
    """For free parameters in rows, the log-likelihood, and its gradients and Hessians along ``basis``."""

    rates: LogRates
    spells: Spells
    basis: Array

    def __call__(self, points: Array) -> tuple[Array, Array, Array]:
        (count, size), rates, spells = points.shape, self.rates, self.spells
        values, gradients, hessians = np.empty(count), np.empty((count, size)), np.empty((count, size, size))
        slopes = self.basis.T @ rates.design.T
        for part in batches(count, BATCH // len(spells)):
            logs = rates.offset + (points[part] - rates.origin) @ rates.design.T
            hazards = spells.wait * np.exp(logs)
            values[part] = (spells.failed * logs - hazards).sum(axis=1)
            gradients[part] = (spells.failed - hazards) @ slopes.T
            hessians[part] = -(hazards[:, None] * slopes) @ slopes.T
        return values, gradients, hessians


def _newton(design: Array, observed: Array, expected: Array, contrasts: Array, tolerance: float) -> Array:
    """For ``expected`` counts with a column for each replicate, the coefficients that fit the ``observed`` sums."""
    count, size = observed.shape
    bends, is_batch = contrasts.T @ contrasts, count > 1 and design.size * size < _FEW_PRODUCTS
    products = (design[:, :, None] * design[:, None, :]).reshape(len(design), -1) if is_batch else design
    position, rows, expected = np.zeros((count, size)), np.arange(count), expected.astype(design.dtype)
    for _ in range(60):
        sums = expected.T @ products if is_batch else np.array([(design.T * each) @ design for each in expected.T])
        slopes = observed[rows] - expected.T @ design - position[rows] @ bends
        step = solve(sums.reshape(-1, size, size) + bends, slopes)
        largest = np.abs(design @ step.T.astype(design.dtype)).max(axis=0)
        # This damping makes every step an ascent, so no line search is needed.
        step *= np.where(largest > 0.5, np.log1p(largest) / largest, 1.0)[:, None]
        position[rows] += step
        if not (going := largest > tolerance).all():
            rows, expected, step = rows[going], expected.compress(going, axis=1), step[going]
        if not len(rows):
            break
        expected *= np.exp(design @ step.T.astype(design.dtype))
    position[rows] = np.nan
    return position
