"""Mixtures of multivariate t distributions, fitted to weighted points, as proposals for a sampler."""

import attrs
import numpy as np
from scipy import special

from pointproc._base.arrays import TINY, Array
from pointproc.numerics.derivatives import square_root
from pointproc.numerics.sobol import uniforms

_LIGHT_SHARE, _LIGHT_DEGREES = 0.92, 8.0
_DEFENCE_SHARE, _DEFENCE_DEGREES, _DEFENCE_WIDTH = 0.08, 2.0, 1.7
_EM_STEPS, _EM_DEGREES = 10, 30.0  # nearly normal parts, but no point is so far out that it belongs to none
_NEGLIGIBLE_WEIGHT = 1e-6  # as a share of the largest
# Floors that keep the overall covariance, each part's mass and its covariance from vanishing.
_LEAST_VARIANCE, _LEAST_MASS, _LEAST_SPREAD = 1e-18, 1e-12, 1e-6


@attrs.frozen(eq=False)
class Mixture:
    shares: Array
    centres: Array
    roots: Array
    degrees: Array

    @classmethod
    def defended(cls, shares: Array, centres: Array, roots: Array) -> "Mixture":
        """Light-tailed parts, and one wide, heavy-tailed part that keeps the importance weights bounded."""
        mean = shares @ centres
        spread = np.einsum("k,kij,klj->il", shares, roots, roots) + (shares * (centres - mean).T) @ (centres - mean)
        return cls(
            np.append(_LIGHT_SHARE * shares, _DEFENCE_SHARE),
            np.vstack([centres, mean]),
            np.concatenate([roots, _DEFENCE_WIDTH * square_root(spread)[None]]),
            np.append(np.full(len(shares), _LIGHT_DEGREES), _DEFENCE_DEGREES),
        )

    def draw(self, count: int, generator: np.random.Generator) -> Array:
        part = generator.choice(len(self.shares), count, p=self.shares / self.shares.sum())
        chi_square = generator.chisquare(self.degrees[part])
        return self._placed(part, chi_square, generator.standard_normal((count, self.centres.shape[1])))

    def spread_evenly(self, count: int) -> Array:
        """Draws from Sobol points, so that averages over them settle sooner."""
        shares, chances = self.shares / self.shares.sum(), uniforms(self.centres.shape[1] + 2, count)
        part = np.minimum(np.searchsorted(shares.cumsum(), chances[0]), len(shares) - 1)
        return self._placed(part, special.chdtri(self.degrees[part], chances[1]), special.ndtri(chances[2:]).T)

    def _placed(self, part: Array, chi_square: Array, normal: Array) -> Array:
        """A t variable is a normal one over the root of a mean chi-square."""
        standard = normal * np.sqrt(self.degrees[part] / chi_square)[:, None]
        return np.asarray(self.centres[part] + np.einsum("nij,nj->ni", self.roots[part], standard))

    def log_parts(self, points: Array) -> Array:
        size, degrees = points.shape[1], self.degrees[:, None]
        standard = np.linalg.inv(self.roots) @ (points.T - self.centres[:, :, None])
        constant = special.gammaln((degrees + size) / 2) - special.gammaln(degrees / 2) - size / 2 * np.log(degrees)
        constant += (np.log(self.shares) - np.linalg.slogdet(self.roots)[1])[:, None]
        return np.asarray(constant - (degrees + size) / 2 * np.log1p((standard**2).sum(axis=1) / degrees))

    def log_density(self, points: Array) -> Array:
        parts = self.log_parts(points)
        top = parts.max(axis=0)
        return np.asarray(top + np.log(np.exp(parts - top).sum(axis=0)))


def fit_mixture(points: Array, weights: Array, parts: int, generator: np.random.Generator) -> Mixture:
    """A few steps of weighted expectation-maximisation, from centres drawn far apart."""
    used = weights > _NEGLIGIBLE_WEIGHT * weights.max()
    points, weights = points[used], weights[used] / weights[used].sum()
    size = points.shape[1]
    offsets = points - weights @ points
    overall = (weights * offsets.T) @ offsets + _LEAST_VARIANCE * np.eye(size)
    standard = offsets @ np.linalg.inv(square_root(overall)).T
    distances = [((standard - standard[generator.choice(len(points), p=weights)]) ** 2).sum(axis=1)]
    while len(distances) < parts:
        chances = weights * np.min(distances, axis=0) + TINY
        centre = standard[generator.choice(len(points), p=chances / chances.sum())]
        distances.append(((standard - centre) ** 2).sum(axis=1))
    belonging = 1.0 * (np.arange(parts)[:, None] == np.argmin(distances, axis=0))
    for _ in range(1 if parts == 1 else _EM_STEPS):
        mass = belonging * weights + _LEAST_MASS * weights
        shares = mass.sum(axis=1)
        centres = mass @ points / shares[:, None]
        offsets = points - centres[:, None]
        spreads = (mass[:, None, :] * offsets.swapaxes(1, 2)) @ offsets / shares[:, None, None]
        # A part that rests on few points borrows its shape from the rest, so that it cannot collapse.
        support = (shares**2 / (mass**2).sum(axis=1))[:, None, None]
        typical = np.einsum("k,kij->ij", shares, spreads) + _LEAST_SPREAD * overall
        roots = np.array([square_root(each) for each in (support * spreads + size * typical) / (support + size)])
        log_parts = Mixture(shares, centres, roots, np.full(parts, _EM_DEGREES)).log_parts(points)
        belonging = np.exp(log_parts - log_parts.max(axis=0))
        belonging /= belonging.sum(axis=0)
    return Mixture.defended(shares / shares.sum(), centres, roots)
