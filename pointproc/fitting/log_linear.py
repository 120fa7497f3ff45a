"""Maximum likelihood with exact derivatives, for birth processes that declare a linear log rate."""

import attrs
import numpy as np

from pointproc._base.arrays import Array, quiet
from pointproc.data.spells import Spells
from pointproc.fitting.spell_sum import SpellSum
from pointproc.models.calls import call
from pointproc.models.traits import has_constant_rate
from pointproc.numerics.derivatives import solve


@attrs.frozen(eq=False)
class LogRates:
    """The spells' log rates, as ``offset + design @ (theta - origin)`` in the free parameters."""

    origin: Array
    offset: Array
    design: Array

    @classmethod
    def of(cls, criterion: SpellSum, origin: Array) -> "LogRates | None":
        """Read the design off the model, if it has one."""
        model, spells = criterion.model, criterion.spells
        if not (model.log_linear and has_constant_rate(model) and spells.is_plain):
            return None
        steps = np.ones(len(origin))
        state = spells.state if spells.wait.ndim == 1 else spells.replicates(slice(1)).state
        for _ in range(12):
            theta = criterion.free.whole(np.vstack([origin, origin + np.diag(steps)])).T[:, :, None]
            with quiet():
                logs = np.log(call(model, "intensity", theta, state, np.zeros(1), (len(origin) + 1, len(spells))))
                changes = logs[1:] - logs[0]
            sizes = np.abs(changes).max(axis=1)
            if np.all((sizes > 0.01) & (sizes < 100)):
                return cls(origin, logs[0], (changes / steps[:, None]).T)
            steps *= np.where(sizes <= 0.01, 1e3, np.where(sizes < 100, 1.0, 1e-3))
        return None

    def maximise(self, spells: Spells, tolerance: float) -> Array:
        """Newton's method without bounds, for each replicate. NaN where it finds no maximum."""
        exposure = np.atleast_2d(spells.wait)
        scale = np.abs(self.design).max(axis=0)
        orthogonal, triangle = np.linalg.qr(self.design / scale)
        size = len(self.origin)
        if triangle.shape != (size, size) or np.abs(triangle.diagonal()).min() < 1e-7:
            return np.full((len(exposure), size), np.nan)
        products = (orthogonal[:, :, None] * orthogonal[:, None, :]).reshape(len(orthogonal), -1)
        observed = np.atleast_2d(spells.failed) @ orthogonal
        position, rows = np.zeros((len(exposure), size)), np.arange(len(exposure))
        with quiet():
            expected = exposure * np.exp(self.offset)
            for _ in range(60):
                step = solve((expected @ products).reshape(-1, size, size), observed[rows] - expected @ orthogonal)
                change = step @ orthogonal.T
                largest = np.abs(change).max(axis=1)
                # This damping makes every step an ascent, so no line search is needed.
                damping = np.where(largest > 0.5, np.log1p(largest) / largest, 1.0)[:, None]
                position[rows] += damping * step
                going = largest > tolerance
                if not going.all():
                    rows, expected, change, damping = rows[going], expected[going], change[going], damping[going]
                if not len(rows):
                    break
                expected *= np.exp(damping * change)
            # A maximum at infinity shows as some spell's expected count falling out of the arithmetic.
            position[np.abs(position @ orthogonal.T).max(axis=1) > 200] = np.nan
        position[rows] = np.nan
        return np.asarray(self.origin + position @ np.linalg.inv(triangle).T / scale)

    def information_root(self, weights: Array) -> Array | None:
        """A square root of the inverse of the information with these weights, unless it is singular."""
        scale = np.abs(self.design).max(axis=0)
        triangle = np.asarray(np.linalg.qr(self.design / scale * np.sqrt(weights)[:, None], mode="r"))
        if np.abs(triangle.diagonal()).min() < 1e-6:
            return None
        return np.asarray(np.linalg.inv(triangle) / scale[:, None])
